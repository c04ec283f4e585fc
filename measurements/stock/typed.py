"""Checks on the figures that are typed into movements and allowances."""

from decimal import Decimal

from django.utils.translation import gettext as _

from calculations.decimals import is_decimal, not_decimal
from calculations.vocabulary import LARGEST
from measurements.refusals import Fault

_LARGEST = Decimal(LARGEST)


def figure_faults(
    field: str, text: str, *, most: Decimal = _LARGEST, places: int = 4, zero: bool = True
) -> list[Fault]:
    if not is_decimal(text):
        return [Fault(field, not_decimal(_("The figure"), text))]
    figure = Decimal(text)
    if not 0 <= figure <= most or not (zero or figure):
        message = (
            _("Give a figure from 0 to %(most)s.") if zero else _("Give a figure above 0, up to %(most)s.")
        )
        return [Fault(field, message % {"most": most})]
    if figure != round(figure, places):
        return [Fault(field, _("Give at most %(places)d decimals.") % {"places": places})]
    return []
