"""The words that records, postings and statements are written in."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

Record = Mapping[str, Any]

ZERO = Decimal(0)

VERSION = 2
"""Of these rules. A closing names its own as its statement's `format`, and is always recomputed by that.

Unlike version 1, version 2 values a gauging of what moved without the vessel's vapour, ends an allowance
when its vessel runs empty, marks the `DOUBTS`, and leaves owners out of a statement's exceptions. Only its
movements can have a leg that rests on the `book`.
"""

PRODUCTION, RECEIPT, DISPATCH, TRANSFER = "production", "receipt", "dispatch", "transfer"
REDUCTION, BLENDING, BOTTLING, DENATURING = "reduction", "blending", "bottling", "denaturing"
SAMPLE, SPILLAGE, DESTRUCTION = "sample", "spillage", "destruction"
RECLASSIFICATION, CASE_COUNT = "reclassification", "case_count"
OPENING = "opening"

INWARD = frozenset({PRODUCTION, RECEIPT})
FROM_OUTSIDE = INWARD | {OPENING}
RECORDED_LOSSES = frozenset({SAMPLE, SPILLAGE, DESTRUCTION})
OUTWARD = RECORDED_LOSSES | {DISPATCH}
PROCESSES = frozenset({REDUCTION, BLENDING, BOTTLING, DENATURING})
"""What comes out of these may be another product than what went in."""
INTERNAL = PROCESSES | {TRANSFER}

SUSPENDED, PAID, DENATURED = "suspended", "paid", "denatured"
UNDER_SUSPENSION, RELEASED, EXPORTED = "under_suspension", "released", "exported"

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

POOLED = "pooled"
"""In a statement, the cause of what a store owes as a whole."""
CHANGE_OF_OWNER = "change_of_owner"
"""Of what a vessel held when another owner's stock was poured in. Only owners' accounts show it."""

# A difference's `detail` is its movement's kind, or one of these.
EVAPORATION, STORAGE = "evaporation", "storage"

COUNTING_PURPOSES = (STOCKTAKE, REGAUGE)
EMPTY_METHOD = "empty"
IMPLIED_KINDS = {
    **{kind: kind for kind in (PRODUCTION, RECEIPT, DISPATCH, TRANSFER)},
    "filling": TRANSFER,
    **{kind: kind for kind in (REDUCTION, BLENDING, BOTTLING, DENATURING, SAMPLE)},
}
"""By a gauging's purpose, the kind of movement that it implies."""

# The exceptions: why a posting deserves a second look.
PENDING, FAILED, FLAGGED, NO_QUANTITY = "pending", "failed", "flagged", "no_quantity"
REVERSED, OVERDRAWN, MIXED, OTHER_STOCK = "reversed", "overdrawn", "mixed", "other_stock"
INTERRUPTED, STALE_BOOK = "interrupted", "stale_book"
OVERFULL, LARGE_GAIN, NO_TIME, NEW_CASES = "overfull", "large_gain", "no_time", "new_cases"
UNRELEASED, NO_DOCUMENT = "unreleased", "no_document"
DOUBTS = frozenset({OVERFULL, LARGE_GAIN, NO_TIME, NEW_CASES, UNRELEASED, NO_DOCUMENT})
"""Exceptions of entries that may well be right."""

ROLES = ("gauging", "before", "after")
"""The keys under which a movement's leg names gaugings."""

STANDING = ("product", "duty_status")
"""What only a manager may reclassify."""
FOLLOWED = ("lot", "owner")
"""What follows the stock from holding to holding, unless a movement states it."""
LABELS = ("product", "lot", "owner", "duty_status")


def written(figure: Decimal) -> str:
    """Every digit, and at least three decimals, so that equal figures are equal text."""
    whole, _, fraction = f"{figure:zf}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(3, '0')}"
