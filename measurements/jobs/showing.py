"""What a recorded job's page shows."""

from decimal import Decimal
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from measurements.gauging.models import Gauging
from measurements.jobs.drafts import TEXTS
from measurements.jobs.figures import CASES, Figures, Line, unit_of
from measurements.jobs.floor.wording import advice_in_words, difference_in_words
from measurements.jobs.kinds import FROM, INTO, VESSELS
from measurements.jobs.models import Job
from measurements.jobs.writing import GAUGING, MOVE, MOVEMENT, SIGHTING, latest_versions
from measurements.stock import labels
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Movement
from measurements.stock.titles import title_of
from measurements.web import figures
from measurements.web.cells import Badge, Figure, Link, choice_of, link_to, record_url
from measurements.web.listing import Column, Table
from measurements.web.record_admin import Facts

_ENDS = {FROM: _("From"), INTO: _("Into"), VESSELS: _("Vessels"), CASES: _("Cased goods")}
_CARRIED = {"strength": _("Last known strength"), "tare_weight": _("Known tare")}


def facts(job: Job) -> Facts:
    stated = [
        (capfirst(Job._meta.get_field(name).verbose_name), choice_of(job, name))  # type: ignore[union-attr]
        for name in (*TEXTS, "override")
        if getattr(job, name)
    ]
    return [(_("When"), job.site.local(job.at)), (_("Site"), job.site.code), *stated]


def context(job: Job, found: Figures) -> dict[str, Any]:
    latest = latest_versions(job)
    exceptions = {code for line in found.lines for code in line.exceptions} - {terms.FLAGGED, *terms.DOUBTS}
    return {
        "total": None if found.quantity is None else figures.stock(found.quantity, found.unit),
        "outcomes": list(
            filter(None, (advice_in_words(found), difference_in_words(found.difference, found.unit)))
        ),
        "exceptions": [labels.EXCEPTIONS[code] for code in sorted(exceptions)],
        "is_stale": terms.STALE_BOOK in exceptions,
        "flags": list(dict.fromkeys(flag for line in found.lines for flag in line.flags)),
        "lines": _lines(job, found),
        "movements": [link_to(row, title_of(row)) for row in latest.values() if isinstance(row, Movement)],
        "changed": [
            link_to(latest[kind, part["key"]])
            for kind in (GAUGING, MOVEMENT)
            for part in job.parts_of(kind)
            if job.state == "current" and latest[kind, part["key"]].pk != part["id"]
        ],
    }


def _lines(job: Job, found: Figures) -> list[Table]:
    vessels = {vessel.code: vessel for vessel in job.site.vessels.filter(code__in=job.codes)}
    parts: dict[str, list[Any]] = {}
    for part in job.parts:
        parts.setdefault(part.get("vessel", ""), []).append(part)

    def stock(line: Line, amount: Decimal | None) -> Figure | None:
        return None if amount is None else figures.stock(amount, found.unit or unit_of(line.product))

    def how(line: Line) -> list[Any]:
        told: list[Any] = []
        for part in parts.get(line.holding, ()):
            if part["kind"] == GAUGING:
                label = _("Readings before") if part["key"].endswith(" before") else _("Readings")
                told += [
                    Link(label, record_url(Gauging, part["id"])),
                    *(Badge(_CARRIED[n]) for n in part["carried"]),
                ]
            elif part["kind"] == SIGHTING:
                told.append(Badge(_("Seen"), "good"))
            elif part["kind"] == MOVE and part["was"]:
                told.append(_("From %(was)s to %(location)s") % part)
        by_the_book = any(
            each["vessel"] == line.holding and each["all"] and not each["readings"] for each in job.sources
        )
        return [*told, *[Badge(_("Emptied, not gauged"))] * by_the_book]

    columns = [
        Column(_("What"), lambda line: line.holding if line.end == CASES else link_to(vessels[line.holding])),
        Column(_("Quantity"), lambda line: stock(line, line.quantity), numeric=True),
        Column(_("Strength"), lambda line: line.strength and figures.strength(line.strength), numeric=True),
        Column(_("Volume"), lambda line: line.volume and figures.bulk(line.volume), numeric=True),
        Column(_("Gain or loss"), lambda line: stock(line, line.difference), numeric=True),
        Column(_("Holds after"), lambda line: stock(line, _if_it_adds(line)), numeric=True),
        Column(_("Details"), how),
    ]
    ends = {end: [line for line in found.lines if line.end == end] for end in _ENDS}
    return [
        Table(_ENDS[end], [each for each in columns if any(map(each.value, lines))], lines)
        for end, lines in ends.items()
        if lines
    ]


def _if_it_adds(line: Line) -> Decimal | None:
    return line.balance if line.balance and line.balance != line.quantity else None
