"""Calendar days across sites, each of which has its own time zone."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from measurements.sites.models import Site

_FIRST, _LAST = date(1900, 1, 1), date(9000, 1, 1)


def site_zones() -> dict[str, ZoneInfo]:
    """By site code. What belongs to no site has the code "", and is told in UTC."""
    zones = Site.objects.values_list("code", "time_zone")
    return {"": ZoneInfo("UTC"), **{code: ZoneInfo(name) for code, name in zones}}


def sites_by_zone() -> dict[ZoneInfo, list[str]]:
    grouped: dict[ZoneInfo, list[str]] = {}
    for code, zone in site_zones().items():
        grouped.setdefault(zone, []).append(code)
    return grouped


def start_of(day: date, zone: ZoneInfo, *, days_later: int = 0) -> datetime:
    return datetime.combine(min(max(day, _FIRST), _LAST) + timedelta(days_later), time.min, zone)
