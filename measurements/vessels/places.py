"""Where vessels stand, and where they stood."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import F, Func, TextField, Value
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, may, require
from measurements.ledger import registers
from measurements.ledger.appending import logged
from measurements.ledger.models import Entry
from measurements.refusals import Fault, Refused, refuse_any
from measurements.sites.services import find_site, not_at_site
from measurements.text import CODE_LENGTH, NAME_LENGTH, text_fault
from measurements.vessels.models import Vessel

MOST_MOVED = 1000
EVER = date.min.isoformat()
"""From when a vessel is taken to have stood at its first location."""


def move_vessels(
    *,
    actor: Actor,
    site: str,
    vessels: Sequence[str],
    location: str,
    day: date | None = None,
    reason: str = "",
) -> list[Vessel]:
    """All of them or none, from `day`, by default today. An operator may move only casks."""
    place = find_site(actor, site, Duty.GAUGE if may(actor, Duty.GAUGE) else Duty.CALIBRATE)
    day, codes = day or place.today(), list(dict.fromkeys(vessels))
    if not 0 < len(codes) <= MOST_MOVED:
        raise Refused(Fault("vessels", _("Name from 1 to %(most)d vessels.") % {"most": MOST_MOVED}))
    if not date(1900, 1, 1) <= day <= place.today():
        raise Refused(Fault("day", _("Give a day between 1900 and today.")))
    texts = [("location", location, NAME_LENGTH), *(("vessels", code, CODE_LENGTH) for code in codes)]
    refuse_any(Fault(name, message) for name, text, most in texts if (message := text_fault(text, most)))
    with logged():
        rows = place.vessels.filter(code__in=codes).order_by("pk").select_for_update(no_key=True)
        found = {vessel.code: vessel for vessel in rows}
        refuse_any(Fault("vessels", not_at_site(Vessel, place, code)) for code in codes if code not in found)
        if any(vessel.kind != Vessel.Kind.CASK for vessel in found.values()):
            require(actor, Duty.CALIBRATE)
        why = reason or f"Moved on {day}."
        return [
            registers.change(vessel, placed_at(vessel, location, day), actor=actor, reason=why)
            for vessel in map(found.__getitem__, codes)
        ]


def placed_at(vessel: Vessel, location: str, day: date) -> dict[str, Any]:
    """The changes to a vessel that was put there on that day. A later move still stands."""
    stays = {stay["from"]: stay["location"] for stay in history(vessel)} | {day.isoformat(): location}
    listed = [{"from": start, "location": stays[start]} for start in sorted(stays)]
    return {"location": listed[-1]["location"], "locations": listed}


def history(vessel: Vessel) -> list[dict[str, str]]:
    """Its `locations`. Of a vessel that has none, each change on the ledger counts from its own day."""
    if vessel.locations:
        return list(vessel.locations)
    stays: dict[str, str] = {}
    for entry in Entry.objects.filter(kind=Vessel.ledger_kind, record_id=vessel.pk).order_by("index"):
        if [location := entry.content["record"]["location"]] != list(stays.values())[-1:]:
            stays[vessel.site.local(entry.time).date().isoformat() if stays else EVER] = location
    return [{"from": start, "location": location} for start, location in stays.items()]


class _LastBy(Func):
    template = (
        "(SELECT stay ->> 'location' FROM jsonb_array_elements(%(expressions)s "
        "ORDER BY stay ->> 'from' DESC LIMIT 1)"
    )
    arg_joiner = """) AS stay WHERE stay ->> 'from' <= """
    output_field = TextField()


def location_on(day: date, path: str) -> Coalesce:
    """`Vessel.location_on`, in a query that reaches the vessel by `path`."""
    stay = _LastBy(F(f"{path}__locations"), Value(day.isoformat()))
    return Coalesce(stay, f"{path}__location", output_field=TextField())
