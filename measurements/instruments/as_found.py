"""Results from before an adjustment. They are a calibration of their own, over the days that are in doubt."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from django.utils.translation import gettext as _

from calculations.vocabulary import CONDITION
from measurements.access import Actor
from measurements.instruments.models import Calibration, Instrument
from measurements.instruments.services import CalibrationDraft, record_calibration
from measurements.refusals import Fault, Refused
from measurements.text import NAME_LENGTH

_SUFFIX = " (as found)"


def is_as_found(calibration: Calibration) -> bool:
    return CONDITION.name in calibration.properties


def last_before(instrument: Instrument, day: date) -> Calibration | None:
    earlier = Calibration.objects.standing().filter(instrument=instrument, valid_from__lt=day)
    return earlier.exclude(properties__has_key=CONDITION.name).order_by("valid_from", "id").last()


def record(
    *,
    actor: Actor,
    as_left: Calibration,
    since: date,
    unit: str,
    points: Sequence[Mapping[str, str]],
    properties: Mapping[str, str] | None = None,
) -> Calibration:
    """Record them from `since` until `as_left` begins. Any calibration starts a report of what it changes."""
    if since >= as_left.valid_from:
        message = _("The results from before the adjustment must apply from a day before %(day)s.")
        raise Refused(Fault("as_found_from", message % {"day": as_left.valid_from.isoformat()}))
    until = as_left.valid_from - timedelta(1)
    last = last_before(as_left.instrument, as_left.valid_from)
    if last and since <= last.valid_until:
        # They still correct the days after it lapsed, but must not hide that it did.
        until = min(until, last.valid_until)
    draft = CalibrationDraft(
        as_left.instrument.code,
        as_left.certificate[: NAME_LENGTH - len(_SUFFIX)] + _SUFFIX,
        since,
        until,
        points,
        unit,
        as_left.laboratory,
        {**(properties or {}), CONDITION.name: "as_found"},
    )
    return record_calibration(actor=actor, site=as_left.site.code, draft=draft).evidence
