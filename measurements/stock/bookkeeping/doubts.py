"""Entries that the book takes, but that deserve a second look."""

from datetime import date
from decimal import Decimal

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.postings import State
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.bookkeeping.valuing import Valued

_GAIN, _LEAST_GAIN, _UNCERTAINTIES = Decimal("0.05"), Decimal(1), 3
_USUAL_SHARE = {True: Decimal("0.02"), False: Decimal("0.05")}
"""Of the quantity, by whether the uncertainty is complete."""
_EVAPORATION_A_YEAR = Decimal("0.03")


def is_large_gain(gain: Decimal, expected: Decimal, uncertainty: Decimal | None) -> bool:
    return gain > max(_LEAST_GAIN, _GAIN * expected, _UNCERTAINTIES * (uncertainty or ZERO))


def usual_difference(held: Decimal, uncertainty: Decimal | None, *, complete: bool) -> Decimal:
    """The most that may be lost or gained without remark. No statement rests on it."""
    return max(_LEAST_GAIN, _UNCERTAINTIES * (uncertainty or ZERO), _USUAL_SHARE[complete] * held)


def usual_evaporation(state: State, day: date) -> Decimal:
    """The share that a wooden vessel may well have lost since its last figure."""
    return _EVAPORATION_A_YEAR * state.days_unmeasured(day) / 365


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
