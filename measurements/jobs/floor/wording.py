"""A job's figures in words, for the bar and the rows of its page."""

from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from measurements.jobs.figures import Figures, Line, unit_of
from measurements.web import figures
from measurements.web.figures import in_words


def difference_in_words(difference: Decimal | None, unit: str, uncertainty: Decimal | None = None) -> str:
    if difference is None:
        return ""
    if not difference:
        return _("No loss")
    amount = in_words(figures.stock(abs(difference), unit))
    if uncertainty:
        amount += f" (± {figures.readable(figures.uncertainty(figures.stock(uncertainty, unit)))})"
    return (_("Gain %(amount)s") if difference > 0 else _("Loss %(amount)s")) % {"amount": amount}


def advice_in_words(found: Figures) -> str:
    if found.against_advice is None:
        return ""
    amount = {"amount": in_words(figures.stock(abs(found.against_advice), found.unit))}
    if not found.against_advice:
        return _("As advised")
    message = (
        _("%(amount)s over the advice") if found.against_advice > 0 else _("%(amount)s short of the advice")
    )
    return message % amount


def worded(found: Figures) -> dict[str, Any]:
    water = ""
    if found.water:
        water = _("Add %(litres)s L of water (%(weight)s kg), to make %(makes)s at 20 °C.") % {
            "litres": figures.readable(figures.rounded(found.water["water_volume"], places=1)),
            "weight": figures.readable(figures.rounded(found.water["water_weight"], places=1)),
            "makes": in_words(figures.bulk(found.water["volume_20"])),
        }
    return {
        "total": "" if found.quantity is None else in_words(figures.stock(found.quantity, found.unit)),
        "difference": advice_in_words(found) or difference_in_words(found.difference, found.unit),
        "water": water,
        "lines": {line.holding: _line(line, found.unit) for line in found.lines if line.product},
        "flags": list(dict.fromkeys(flag for line in found.lines for flag in line.flags)),
    }


def _line(line: Line, unit: str) -> dict[str, str]:
    unit = unit or unit_of(line.product)
    gauged = (
        line.quantity is not None and figures.stock(line.quantity, unit),
        line.strength and figures.strength(line.strength),
        line.volume and figures.bulk(line.volume),
    )
    return {
        "figures": " · ".join(in_words(figure) for figure in gauged if figure),
        "difference": difference_in_words(
            line.difference, unit, line.uncertainty if line.uncertainty_complete else None
        ),
    }
