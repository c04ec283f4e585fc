"""The readable part of a pack. Its long tables are cut short, since the schedules hold every row."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from itertools import islice
from typing import Any
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from calculations.catalogue import PROCEDURES
from measurements.gauging.models import Gauging
from measurements.inspection.packs.layout import LEDGER, Record
from measurements.inspection.packs.schedules import SCHEDULES, gaugings_with_results
from measurements.inspection.packs.shelf import Shelf
from measurements.jobs.models import kind_choices
from measurements.ledger.notes import PublicKey, TreeHead, encoded
from measurements.stock import labels
from measurements.web.cells import Figure, state_badge
from measurements.web.pdf import Document

MOST_ROWS = 1000

_STATUSES = ("ok", "flagged", "failed", "pending", "superseded", "voided")
_PURPOSES = dict(Gauging.Purpose.choices)
_WORDING: dict[str, Callable[[Any], Any]] = {
    "state": state_badge,
    "purpose": lambda code: _PURPOSES.get(code, code),
    "kind": lambda code: labels.KINDS.get(code) or kind_choices().get(code, code),
    "duty_status": lambda code: labels.DUTY_STATUSES.get(code, code),
    "action": lambda code: code.replace("_", " ").replace(".", " ").capitalize(),
    "files": lambda names: len(names.split()),
}
_TIMES = ("taken_at", "moved_at", "at", "time")


class Report:
    def __init__(self, shelf: Shelf, head: TreeHead, key: PublicKey, user: str, now: datetime) -> None:
        self._shelf, scope = shelf, shelf.scope
        self._sites = {each.record["code"]: each.record for each in shelf.of_kind("site")}
        site = self._sites.get(scope.site, {})
        names = " · ".join(filter(None, map(site.get, ("code", "name", "excise_number"))))
        place = names or scope.site or _("All sites")
        period = _("%(first)s to %(last)s") % {"first": scope.first_day, "last": scope.last_day}
        self._document = Document(
            _("Inspection pack"),
            subtitle=f"{place} · {period}",
            footer=f"{_('Inspection pack')} · {scope.site or place} · {period}",
            landscape=True,
        )
        signed = _("%(size)d entries, root %(root)s") % {"size": head.size, "root": encoded(head.root)}
        self._document.facts(
            [
                (_("Exported"), [self._local(scope.site, now.isoformat()), user]),
                (_("Ledger"), head.origin),
                (_("Checkpoint"), signed),
                (_("Key's fingerprint"), key.fingerprint),
            ]
        )

    def render(self) -> bytes:
        advice = _(
            "To check this pack, run “alcoserver verify_pack FILE --key KEY” with a key that you were given "
            "beforehand. It recomputes every result and statement from the raw readings in %(ledger)s. "
            "The ledger is tamper-evident up to the last checkpoint held outside the warehouse. "
            "This report is the site's own statement, and not an approval by any authority."
        )
        self._document.paragraph(advice % {"ledger": LEDGER}, small=True)
        counts, gaugings, doubtful = self._gaugings()
        self._document.heading(_("Gaugings of the period, by status"))
        self._document.table(list(map(state_badge, _STATUSES)), [[counts[status] for status in _STATUSES]])
        self._figures()
        self._schedule(
            _("Corrections, voidings and recalculations"),
            "changes",
            {"reference": _("Record"), "day": _("Day"), "action": _("Change"), "time": _("Made")}
            | {"actor": _("By"), "approved_by": _("Approved by"), "reason": _("Reason")},
        )
        self._confirmed_warnings()
        named = {"reference": _("Reference"), "taken_at": _("Taken"), "vessel": _("Vessel")}
        count = counts["flagged"] + counts["failed"] + counts["pending"]
        title = _("Flagged, failed or not yet computed")
        self._section(title, "gaugings", named | {"why": _("Why")}, {}, doubtful, count)
        self._schedule(
            _("Calibrations and capacity tables"),
            "certificates",
            {"of": _("Instrument or vessel"), "certificate": _("Certificate"), "laboratory": _("Laboratory")}
            | {"valid_from": _("Valid from"), "valid_until": _("Valid until"), "state": _("State")},
            {"files": _("Attached files")},
        )
        self._schedule(
            _("Movements"),
            "movements",
            {"reference": _("Reference"), "moved_at": _("Moved"), "kind": _("Kind"), "product": _("Product")}
            | {"sources": _("From"), "destinations": _("To"), "document": _("Document"), "state": _("State")},
            {"quantity": _("Pure alcohol or mass"), "unit": _("Unit")},
        )
        named |= {"product": _("Product"), "purpose": _("Purpose"), "readings": _("Readings")}
        named |= {"declared": _("Declared"), "state": _("Status")}
        self._section(_("Gaugings"), "gaugings", named, {}, gaugings, counts.total())
        return self._document.render()

    def _figures(self) -> None:
        self._schedule(
            _("Closed periods, in litres of pure alcohol or kilograms"),
            "statements",
            {"first_day": _("From"), "last_day": _("To"), "product": _("Product")}
            | {"duty_status": _("Duty status"), "unit": _("Unit")},
            {"opening": _("Opening"), "in": _("In"), "out": _("Out"), "losses": _("Losses")}
            | {"gains": _("Gains"), "adjustments": _("Adjustments"), "closing": _("Closing")}
            | {"chargeable": _("Chargeable")},
        )
        self._schedule(
            _("Declared figures of the current gaugings (a vessel gauged twice counts twice)"),
            "totals",
            {"product": _("Product"), "purpose": _("Purpose")},
            {"gaugings": _("Gaugings"), "without_amount": _("Without an amount")}
            | {"declared_volume_20": _("Volume at 20 °C, L"), "declared_pure_alcohol": _("Pure alcohol, L")}
            | {"declared_mass": _("Mass, kg")},
        )

    def _confirmed_warnings(self) -> None:
        schedule = SCHEDULES["schedules/jobs.csv"]
        jobs = (dict(zip(schedule.headings, row, strict=True)) for row in schedule.rows(self._shelf))
        warned = (job for job in jobs if job["confirmed"])
        if first := list(islice(warned, MOST_ROWS)):
            texts = {"reference": _("Job"), "at": _("When"), "kind": _("Kind"), "warnings": _("Warnings")}
            texts |= {"recorded_by": _("Confirmed by"), "state": _("State")}
            count = len(first) + sum(1 for _job in warned)
            self._section(_("Jobs that were saved despite a warning"), "jobs", texts, {}, first, count)

    def _gaugings(self) -> tuple[Counter[str], list[Record], list[Record]]:
        """How many there are of each status, the first of them, and the first doubtful ones."""
        counts: Counter[str] = Counter()
        first: list[Record] = []
        doubtful: list[Record] = []
        for gauging, state, result in gaugings_with_results(self._shelf):
            status = state if state != "current" else result["status"] if result else "pending"
            counts[status] += 1
            row = {**gauging.record, "entry": gauging.index, "state": status}
            if status in ("flagged", "failed", "pending") and len(doubtful) < MOST_ROWS:
                why = (
                    " ".join(flag["message"] for flag in result["flags"][:4])
                    if result
                    else state_badge(status)
                )
                doubtful.append(row | {"why": why, "readings": None})
            if len(first) < MOST_ROWS:
                readings = [Figure(each["value"], each["unit"]) for each in row["readings"]]
                shown = (
                    readings if len(readings) <= 12 else _("%(count)d readings") % {"count": len(readings)}
                )
                first.append(row | {"readings": shown, "declared": result and "\n".join(_headline(result))})
        return counts, first, doubtful

    def _schedule(
        self, title: str, name: str, texts: dict[str, str], figures: Mapping[str, str] = {}
    ) -> None:
        schedule = SCHEDULES[f"schedules/{name}.csv"]
        rows = iter(schedule.rows(self._shelf))
        first = [dict(zip(schedule.headings, row, strict=True)) for row in islice(rows, MOST_ROWS)]
        self._section(title, name, texts, figures, first, len(first) + sum(1 for _row in rows))

    def _section(
        self,
        title: str,
        name: str,
        texts: dict[str, str],
        figures: Mapping[str, str],
        rows: Iterable[Record],
        count: int,
    ) -> None:
        """`texts` and `figures` are the headings of its columns, by their keys in a row."""
        self._document.heading(title)
        if not count:
            self._document.paragraph(_("None."))
            return
        if count > MOST_ROWS:
            message = _("The first %(shown)d of %(count)d. All are in schedules/%(name)s.csv.")
            self._document.paragraph(message % {"shown": MOST_ROWS, "count": count, "name": name})
        if self._shelf.scope.site is None:
            texts = {"site": _("Site"), **texts}
        columns = {**texts, **figures} | ({} if name == "totals" else {"entry": _("Entry")})
        self._document.table(
            list(columns.values()),
            ([self._cell(row, key) for key in columns] for row in rows),
            numeric=range(len(texts), len(columns)),
        )

    def _cell(self, row: Record, key: str) -> Any:
        if key in _TIMES:
            return self._local(row["site"], row[key])
        return _WORDING[key](row[key]) if key in _WORDING else row[key]

    def _local(self, site: str | None, time: str) -> datetime:
        zone = ZoneInfo(self._sites[site]["time_zone"]) if site in self._sites else UTC
        return datetime.fromisoformat(time).astimezone(zone)


def _headline(result: Record) -> Iterator[str]:
    if procedure := PROCEDURES.get((result["method"], result["method_version"])):
        for value in procedure.method.values:
            if value.name in procedure.method.headline and value.name in result["declared"]:
                yield f"{value.label} {Figure(result['declared'][value.name], value.unit)}"
