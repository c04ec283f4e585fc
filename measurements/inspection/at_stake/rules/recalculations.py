"""Differences that a recalculation reported, and that nobody applied."""

from datetime import date
from decimal import Decimal

from calculations.catalogue import FAMILIES
from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.listing import Listing
from measurements.inspection.at_stake.records import Logged, Records
from measurements.inspection.at_stake.site import Site

_STOPPED = (
    codes.RECALCULATION_DISMISSED,
    Text("Recalculation #{id} found differences, but stopped early: {why}."),
)
_STATES = {
    "waiting": (
        codes.RECALCULATION_WAITING,
        Text("Recalculation #{id} found differences, and waits: {why}."),
    ),
    "dismissed": (
        codes.RECALCULATION_DISMISSED,
        Text("Recalculation #{id} found differences, and {user} dismissed it: {why}."),
    ),
    "cancelled": _STOPPED,
    "failed": _STOPPED,
}
_STOCKS = {family.stock.name: family.stock.unit for family in FAMILIES.values()}


def look(records: Records, site: Site, listing: Listing) -> None:
    """A run is listed for all the days that it covers, and for the day on which it started."""
    open_runs: dict[int, Logged] = {}
    for entry in records.of_kind("recalculation"):
        open_runs.pop(entry.record["id"], None)
        if entry.record["state"] in _STATES and entry.record["report"]:
            open_runs[entry.record["id"]] = entry
    for entry in open_runs.values():
        run = entry.record
        started = date.fromisoformat(run["started_at"][:10])
        first, last = (date.fromisoformat(run[end]) if run[end] else None for end in ("day_from", "day_to"))
        last = min(last or started, started)
        if started not in site.period and (
            last < site.period.first or site.period.last < (first or date.min)
        ):
            continue
        code, sentence = _STATES[run["state"]]
        worded = sentence.format(id=run["id"], user=entry.actor, why=run["reason"].rstrip("."))
        for name, unit in _STOCKS.items():
            reported, applied = (
                Decimal((run[s] or {}).get(f"{name}_change", 0)) for s in ("report", "applied")
            )
            listing.add(
                code, (run["id"],), worded, (abs(reported - applied), unit), [first or last, last], [entry]
            )
