"""When an instrument is likely to leave its tolerance, by the trend of its certificates."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from django.utils.translation import gettext as _

from calculations import certificates, drift, inputs
from calculations.catalogue import UNITS
from calculations.certificates import Curve
from measurements.instruments.as_found import is_as_found
from measurements.instruments.models import Calibration, Instrument
from measurements.language import translated
from measurements.web.cells import unit_sign

TONES = {
    "not_applicable": "",
    "too_few": "",
    "no_tolerance": "",
    "steady": "good",
    "unclear": "",
    "drifting": "",
    "leaves_early": "warn",
    "outside": "bad",
}
"""Each verdict, with the colour of its note."""

_YEAR = 365.25
_HORIZON = 10 * _YEAR
"""A few certificates say nothing about the days beyond this."""


@dataclass(frozen=True)
class Trend:
    """At one indication of the newest certificate."""

    indication: str
    correction: str
    yearly: str
    yearly_low: str
    yearly_high: str
    leaves_on: date | None
    earliest: date | None
    """At the steepest slope that the certificates allow."""
    is_clear: bool


@dataclass(frozen=True)
class Outlook:
    verdict: str
    message: str
    certificates: int
    unit: str
    leaves_on: date | None = None
    trends: list[Trend] = field(default_factory=list)

    @property
    def tone(self) -> str:
        return TONES[self.verdict]


def outlook_of(instrument: Instrument) -> Outlook:
    unit = instrument.declaration.calibration_units[0]
    if not instrument.declaration.corrects:
        return Outlook("not_applicable", _("The certificates of this kind list no corrections."), 0, unit)
    standing = list(Calibration.objects.standing().filter(instrument=instrument).order_by("valid_from", "id"))
    # The newest decides the scale, since % vol and % mass cannot be compared.
    if standing and UNITS[standing[-1].unit].dimension != UNITS[unit].dimension:
        unit = standing[-1].unit
    visits = _visits(instrument.kind, standing, unit)
    stated = instrument.properties.get("tolerance")
    tolerance = None if stated is None else float(stated)
    newest = visits[max(visits)][1] if visits else None
    places = newest.indications if newest else []
    trends = [trend for indication in places if (trend := _trend(visits, indication, tolerance))]

    def outlook(verdict: str, message: str, at: str = "", day: date | None = None) -> Outlook:
        sign = translated(unit_sign(unit))
        words = {
            "tolerance": f"±{stated} {sign}",
            "at": f"{at} {sign}",
            "count": len(visits),
            "least": drift.FEWEST,
        }
        words["month"] = f"{day:%Y-%m}" if day else ""
        return Outlook(
            verdict, message % words, len(visits), unit, None if verdict == "unclear" else day, trends
        )

    if newest and tolerance is not None:
        worst = max(places, key=lambda indication: abs(newest.at(indication)[0]))
        if round(abs(newest.at(worst)[0]), 9) > tolerance:
            message = _("Its newest certificate shows it outside its tolerance of %(tolerance)s, at %(at)s.")
            return outlook("outside", message, _plain(worst), max(visits))
    if not trends:
        message = _(
            "There are too few certificates to tell its drift: it takes %(least)d over the same range."
        )
        return outlook("too_few", message)
    if tolerance is None:
        return outlook(
            "no_tolerance", _("Give the instrument a tolerance, to see when it is likely to leave it.")
        )
    if leaving := [
        (trend.leaves_on, trend.indication, trend.is_clear) for trend in trends if trend.leaves_on
    ]:
        day, at, clear = min(leaving)
        message = _(
            "By the trend of %(count)d certificates, it is likely to leave its tolerance of %(tolerance)s "
            "around %(month)s, first at %(at)s."
        )
        if not clear:
            message = f"{message} {_('The certificates scatter, so that is only a rough guide.')}"
        if day > max(each.valid_until for each in standing):
            return outlook("drifting", message, at, day)
        sooner = _("That is before its certificate ends, so have it calibrated sooner.")
        return outlook("leaves_early", f"{message} {sooner}", at, day)
    if doubtful := [(trend.earliest, trend.indication) for trend in trends if trend.earliest]:
        day, at = min(doubtful)
        message = _(
            "Its %(count)d certificates show no steady drift towards its tolerance of %(tolerance)s. "
            "At the fastest rate that they allow, it would leave that around %(month)s, at %(at)s."
        )
        return outlook("unclear", message, at, day)
    message = _(
        "By the trend of %(count)d certificates, it stays within its tolerance of %(tolerance)s for ten "
        "years or more."
    )
    return outlook("steady", message)


def _visits(kind: str, standing: list[Calibration], unit: str) -> dict[date, tuple[Curve, Curve]]:
    """How it read on each day of calibration, as found and as left. Of two alike, the later one counts."""
    starts = [each.valid_from for each in standing if not is_as_found(each)]
    found: dict[date, Curve] = {}
    left: dict[date, Curve] = {}
    for each in standing:
        given = inputs.Calibration(
            "", each.unit, each.valid_from, each.valid_until, each.points, each.properties
        )
        curve = certificates.prepare(kind, given, UNITS[unit])
        if isinstance(curve, Curve) and is_as_found(each):
            # They apply to earlier days, but were measured at the calibration that follows those.
            found[next((day for day in starts if day > each.valid_from), each.valid_until)] = curve
        elif isinstance(curve, Curve):
            left[each.valid_from] = curve
    return {day: ((left | found)[day], (found | left)[day]) for day in sorted({*found, *left})}


def _trend(
    visits: dict[date, tuple[Curve, Curve]], indication: float, tolerance: float | None
) -> Trend | None:
    series = [
        drift.Visit(day.toordinal(), found.at(indication)[0], left.at(indication)[0])
        for day, (found, left) in visits.items()
        if _covers(found, indication) and _covers(left, indication)
    ]
    if len(series) < drift.FEWEST:
        return None
    line = drift.fit(series)

    def reached(*slopes: float) -> date | None:
        if (
            tolerance is None
            or (days := min(line.days_within(tolerance, each) for each in slopes)) > _HORIZON
        ):
            return None
        return date.min + timedelta(min(series[-1].day + round(days), date.max.toordinal()) - 1)

    return Trend(
        _plain(indication),
        _plain(series[-1].left),
        _plain(line.slope * _YEAR, 2),
        _plain(line.low * _YEAR, 2),
        _plain(line.high * _YEAR, 2),
        leaves_on=reached(line.slope),
        earliest=reached(line.low, line.high),
        is_clear=line.is_clear,
    )


def _covers(curve: Curve, indication: float) -> bool:
    """A laboratory's points fall a little differently each time."""
    margin = (curve.high - curve.low) / 10
    return curve.low - margin <= indication <= curve.high + margin


def _plain(value: float, digits: int = 9) -> str:
    return f"{Decimal(f'{round(value, 11):.{digits}g}'):zf}"
