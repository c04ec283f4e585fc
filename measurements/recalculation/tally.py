"""What a stage of a run comes to. Amounts are sums of declared figures, in decimal."""

from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any

from calculations.rounding import EXACT

STOCKS = {"pure_alcohol": "L", "mass": "kg"}
"""The figures in which stock is accounted, and their units. They are never added to each other."""


@dataclass
class Tally:
    examined: int = 0
    changed: int = 0
    failed: int = 0
    """Of the changed, those that can no longer be calculated."""
    skipped: int = 0
    """Corrected, voided or recalculated since the stage before, and so left alone."""
    unforeseen: int = 0
    """On applying, those that came out otherwise than the report said."""
    pure_alcohol_before: Decimal = Decimal(0)
    pure_alcohol_after: Decimal = Decimal(0)
    mass_before: Decimal = Decimal(0)
    mass_after: Decimal = Decimal(0)

    def add(self, **amounts: int | str) -> None:
        """Takes what `plain` gives, or any part of it."""
        for name in amounts.keys() & _NAMES:
            own, more = getattr(self, name), amounts[name]
            setattr(self, name, own + int(more) if isinstance(own, int) else EXACT.add(own, Decimal(more)))

    def plain(self) -> dict[str, Any]:
        totals = {name: own if isinstance(own, int) else f"{own:f}" for name, own in vars(self).items()}
        return totals | {
            f"{stock}_change": change(str(totals[f"{stock}_before"]), str(totals[f"{stock}_after"]))
            for stock in STOCKS
        }


_NAMES = frozenset(field.name for field in fields(Tally))


def change(before: str, after: str) -> str:
    return f"{EXACT.subtract(Decimal(after), Decimal(before)):f}"


def signed(amount: str) -> str:
    return f"+{amount}" if Decimal(amount) > 0 else amount
