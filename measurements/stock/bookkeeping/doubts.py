"""Entries that the book takes, but that deserve a second look."""

from decimal import Decimal

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.bookkeeping.valuing import Valued

_GAIN, _LEAST_GAIN, _UNCERTAINTIES = Decimal("0.05"), Decimal(1), 3


def is_large_gain(gain: Decimal, expected: Decimal, uncertainty: Decimal | None) -> bool:
    return gain > max(_LEAST_GAIN, _GAIN * expected, _UNCERTAINTIES * (uncertainty or ZERO))


def of_movement(valued: Valued) -> set[str]:
    """Those that its own records show, whatever the book holds."""
    movement, found = valued.movement, set()
    kind, status = movement["kind"], movement["duty_status"]
    came_suspended = any(
        version["kind"] in terms.FROM_OUTSIDE and version["duty_status"] == terms.SUSPENDED
        for version in valued.earlier
    )
    if status != terms.SUSPENDED and (kind == terms.PRODUCTION or came_suspended):
        found.add(terms.UNRELEASED)
    if kind == terms.DENATURING and not movement["document"].strip():
        found.add(terms.NO_DOCUMENT)
    if valued.sources and valued.expected is not None:
        gain = valued.quantity - valued.expected
        if is_large_gain(gain, valued.expected, valued.doubt.uncertainty):
            found.add(terms.LARGE_GAIN)
    return found
