"""The readable part of a pack: a page of figures and findings, and then the lists.

Long tables are cut short, since the schedules hold every row.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import islice
from operator import itemgetter
from textwrap import shorten
from typing import Any
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from calculations.catalogue import PROCEDURES
from measurements.gauging.models import Gauging
from measurements.inspection.at_stake.listing import Finding
from measurements.inspection.packs.layout import LEDGER, Record
from measurements.inspection.packs.schedules import SCHEDULES, gaugings_with_results
from measurements.inspection.packs.shelf import Shelf
from measurements.inspection.review.answers import findings_at
from measurements.jobs.models import kind_choices
from measurements.ledger.notes import PublicKey, TreeHead, encoded
from measurements.refusals import Conflict
from measurements.sites.models import Site
from measurements.stock import labels
from measurements.stock.bookkeeping.statement import across_the_boundary
from measurements.stock.bookkeeping.terms import RELEASED, written
from measurements.web.cells import Figure, state_badge
from measurements.web.pdf import Document

MOST_ROWS = 1000
ON_THE_FIRST_PAGE = 8

_LONGEST_ANSWER = 120
_DUTIABLE = {
    "released": gettext_lazy("Released"),
    "released_late": gettext_lazy("Released in earlier periods, as adjusted"),
    "chargeable": gettext_lazy("Chargeable losses"),
    "chargeable_adjustment": gettext_lazy("Chargeable in earlier periods, as adjusted"),
}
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
        self._head, self._key, self._user, self._now = head, key, user, now

    def render(self) -> bytes:
        findings = self._findings()
        self._statements()
        self._finding_table(_("Largest findings"), findings, ON_THE_FIRST_PAGE)
        advice = _(
            "This report is the site's own statement, and not an approval by any authority. "
            "“alcoserver verify_pack” works out the statement and the findings again, and prints its own."
        )
        self._document.paragraph(advice, small=True)
        self._document.new_page(_("The records"))
        self._provenance()
        if isinstance(findings, list) and len(findings) > ON_THE_FIRST_PAGE:
            self._finding_table(_("All findings"), findings, MOST_ROWS)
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

    def _provenance(self) -> None:
        head = self._head
        signed = _("%(size)d entries, root %(root)s") % {"size": head.size, "root": encoded(head.root)}
        self._document.facts(
            [
                (_("Exported"), [self._local(self._shelf.scope.site, self._now.isoformat()), self._user]),
                (_("Ledger"), head.origin),
                (_("Checkpoint"), signed),
                (_("Key's fingerprint"), self._key.fingerprint),
            ]
        )
        advice = _(
            "To check this pack, run “alcoserver verify_pack FILE --key KEY” with a key that you were given "
            "beforehand. It recomputes every result and statement from the raw readings in %(ledger)s. "
            "The ledger is tamper-evident up to the last checkpoint held outside the warehouse."
        )
        self._document.paragraph(advice % {"ledger": LEDGER}, small=True)

    def _statements(self) -> None:
        """Releases first, since duty is paid on them. A long run of periods is summed to fit the page."""
        closings = [each.record for each in self._shelf.in_period("closing")]
        if not closings:
            self._document.heading(_("Statement"))
            self._document.paragraph(_("No closed period ends within these days."))
            return
        lines = _summed(closings)
        self._document.heading(_("Released for consumption, and chargeable losses"))
        self._lines([each for each in lines if any(each[name] for name in _DUTIABLE)], _DUTIABLE)
        self._document.heading(_("Statement, in litres of pure alcohol or kilograms"))
        used = {name: label for name, label in labels.FLOWS.items() if any(each[name] for each in lines)}
        self._lines(lines, {"opening": labels.FLOWS["opening"], **used, "closing": labels.FLOWS["closing"]})

    def _lines(self, lines: Sequence[Record], figures: Mapping[str, Any]) -> None:
        if not lines:
            self._document.paragraph(_("None."))
            return
        texts = {"site": _("Site")} if self._shelf.scope.site is None else {}
        texts |= {"first_day": _("From"), "last_day": _("To"), "product": _("Product")}
        texts |= {"duty_status": _("Duty status"), "unit": _("Unit")}
        self._document.table(
            [*texts.values(), *figures.values()],
            ([*(self._cell(n, key) for key in texts), *(written(n[key]) for key in figures)] for n in lines),
            numeric=range(len(texts), len(texts) + len(figures)),
            tight=True,
        )

    def _findings(self) -> list[tuple[str, Finding]] | str:
        """With their sites, or else why there is no list."""
        scope = self._shelf.scope
        days = date.fromisoformat(scope.first_day), date.fromisoformat(scope.last_day)
        sites = Site.objects.filter(code__in=list(self._sites))
        try:
            found = [
                (site.code, each) for site in sites for each in findings_at(site, self._head.size, *days)
            ]
        except Conflict as damage:
            return str(damage)
        return sorted(found, key=lambda pair: pair[1].rank)

    def _finding_table(self, title: str, findings: list[tuple[str, Finding]] | str, most: int) -> None:
        self._document.heading(title)
        if isinstance(findings, str) or not findings:
            self._document.paragraph(findings or _("None."))
            return
        if len(findings) > most:
            self._document.paragraph(
                _("The first %(shown)d of %(count)d.") % {"shown": most, "count": len(findings)}
            )
        of_all = self._shelf.scope.site is None
        self._document.table(
            [_("At stake"), _("Finding"), _("What happened"), _("Entries"), _("Answer")],
            (
                [
                    Figure(written(each.amount), each.unit),
                    each.id,
                    f"{site}: {each.sentence}" if of_all else each.sentence,
                    " ".join(str(evidence.entry) for evidence in each.evidence[:4]),
                    _answer(each),
                ]
                for site, each in findings[:most]
            ),
            numeric=[0],
            tight=True,
        )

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


def _summed(closings: Iterable[Record]) -> list[Record]:
    """A line for each site, product and duty status, from the first of these periods to the last."""
    spans: dict[str, dict[str, str]] = {}
    sums: dict[tuple[str, ...], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for closing in sorted(closings, key=itemgetter("last_day")):
        site, is_first = closing["site"], closing["site"] not in spans
        spans.setdefault(site, {"first_day": closing["first_day"]})["last_day"] = closing["last_day"]
        for line in closing["statement"]["lines"]:
            own = sums[site, line["product"], line["duty_status"], line["unit"]]
            figures = {**line, **across_the_boundary(line)}
            for name in {*labels.FLOWS, *_DUTIABLE} - {"opening", "closing", "released_late"}:
                own[name] += Decimal(figures[name])
            late = (Decimal(part["amount"]) for part in line["adjusted"] if part["cause"] == RELEASED)
            own["released_late"] -= sum(late)
            own["opening"] += Decimal(line["opening"]) if is_first else 0
            own["closing"] += Decimal(line["closing"]) - (0 if is_first else Decimal(line["opening"]))
    names = ("site", "product", "duty_status", "unit")
    return [
        {**dict(zip(names, key, strict=True)), **spans[key[0]], **own} for key, own in sorted(sums.items())
    ]


def _answer(finding: Finding) -> str:
    if not finding.answers:
        return ""
    told = f"{finding.answers[-1]['recorded_by']}: {shorten(finding.answers[-1]['text'], _LONGEST_ANSWER)}"
    return told if finding.is_answered else f"{told} {_('The litres have changed since.')}"


def _headline(result: Record) -> Iterator[str]:
    if procedure := PROCEDURES.get((result["method"], result["method_version"])):
        for value in procedure.method.values:
            if value.name in procedure.method.headline and value.name in result["declared"]:
                yield f"{value.label} {Figure(result['declared'][value.name], value.unit)}"
