"""How much two honest figures for the same stock may differ."""

from decimal import Decimal

from measurements.stock.bookkeeping.facts import Uncertainty
from measurements.stock.bookkeeping.terms import ZERO

_SHARE = {True: Decimal("0.002"), False: Decimal("0.005")}
"""Of the quantity, by whether the uncertainty is complete."""


def noise(quantity: Decimal, uncertainty: Uncertainty) -> Decimal:
    return max(uncertainty.uncertainty or ZERO, _SHARE[uncertainty.complete] * abs(quantity))
