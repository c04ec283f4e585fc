"""Reading a site's wall clock."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from measurements.refusals import Fault, Refused

# A gauger's phone may run a little ahead of the server.
CLOCK_SLACK_SECONDS = 300


def past_moment(field: str, moment: datetime, zone: ZoneInfo, now: datetime) -> datetime:
    """`moment` in UTC, read in `zone` if it has no offset of its own. Refuses one that has not happened."""
    if not 1900 <= moment.year <= 9000:
        message = _("The year %(year)d is not between 1900 and today.")
        raise Refused(Fault(field, message % {"year": moment.year}))
    if moment.tzinfo is None:
        moment = _on_the_wall_clock(field, moment, zone)
    moment = moment.astimezone(UTC)
    if (moment - now).total_seconds() > CLOCK_SLACK_SECONDS:
        message = _("%(time)s is in the future. The latest time allowed is now, %(now)s.")
        raise Refused(Fault(field, message % {"time": _shown(moment, zone), "now": _shown(now, zone)}))
    return moment


def occurs_twice(wall: datetime, zone: ZoneInfo) -> bool:
    return wall.replace(tzinfo=zone, fold=0).timestamp() < wall.replace(tzinfo=zone, fold=1).timestamp()


def _on_the_wall_clock(field: str, wall: datetime, zone: ZoneInfo) -> datetime:
    first, second = wall.replace(tzinfo=zone, fold=0), wall.replace(tzinfo=zone, fold=1)
    if first.utcoffset() == second.utcoffset():
        return first
    if occurs_twice(wall, zone):
        message = _("%(time)s occurs twice in %(zone)s. Say which: offset %(first)s or %(second)s.")
    else:
        message = _("%(time)s does not occur in %(zone)s: the clocks went forward over it.")
    names = {
        "time": f"{wall:%Y-%m-%d %H:%M}",
        "zone": zone.key,
        "first": f"{first:%z}",
        "second": f"{second:%z}",
    }
    raise Refused(Fault(field, message % names))


def _shown(moment: datetime, zone: ZoneInfo) -> str:
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M %Z}"
