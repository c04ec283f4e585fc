"""The words that records, postings and statements are written in."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

Record = Mapping[str, Any]

ZERO = Decimal(0)

PRODUCTION, RECEIPT, DISPATCH, TRANSFER = "production", "receipt", "dispatch", "transfer"
REDUCTION, BLENDING, BOTTLING, DENATURING = "reduction", "blending", "bottling", "denaturing"
SAMPLE, SPILLAGE, DESTRUCTION = "sample", "spillage", "destruction"
RECLASSIFICATION, CASE_COUNT = "reclassification", "case_count"

INWARD = frozenset({PRODUCTION, RECEIPT})
RECORDED_LOSSES = frozenset({SAMPLE, SPILLAGE, DESTRUCTION})
OUTWARD = RECORDED_LOSSES | {DISPATCH}
PROCESSES = frozenset({REDUCTION, BLENDING, BOTTLING, DENATURING})
"""What comes out of these may be another product than what went in."""
INTERNAL = PROCESSES | {TRANSFER}

SUSPENDED, PAID, DENATURED = "suspended", "paid", "denatured"
UNDER_SUSPENSION = "under_suspension"

IN, OUT, LOSS, GAIN, NIL = "in", "out", "loss", "gain", "nil"
"""The columns. `nil` holds what changed nothing, such as a stocktake that found the book."""

# A posting's cause is its movement's kind, where a dispatch went, or one of these.
STOCKTAKE, REGAUGE, EMPTIED, BROUGHT_ON, ROUNDING = (
    "stocktake",
    "regauge",
    "emptied",
    "brought_on",
    "rounding",
)

COUNTING_PURPOSES = (STOCKTAKE, REGAUGE)
EMPTY_METHOD = "empty"

# The exceptions: why a posting deserves a second look.
PENDING, FAILED, FLAGGED, NO_QUANTITY = "pending", "failed", "flagged", "no_quantity"
REVERSED, OVERDRAWN, MIXED, OTHER_STOCK = "reversed", "overdrawn", "mixed", "other_stock"
INTERRUPTED = "interrupted"

ROLES = ("gauging", "before", "after")
"""The keys under which a movement's leg names gaugings."""

STANDING = ("product", "duty_status")
"""What only a manager may reclassify."""


def written(figure: Decimal) -> str:
    """Every digit, and at least three decimals, so that equal figures are equal text."""
    whole, _, fraction = f"{figure:zf}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(3, '0')}"
