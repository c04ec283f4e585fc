"""Whether a vessel can hold so much."""

from decimal import Decimal

MARGIN = Decimal("1.1")
"""A cask's capacity is nominal, and coopers differ. Versions of the bookkeeping rest on this figure."""


def overfills(litres: Decimal, capacity: str | None) -> bool:
    return capacity is not None and litres > Decimal(capacity) * MARGIN
