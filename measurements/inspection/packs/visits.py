"""Recomputing an inspector's own regauges, and what their visits show."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _

from calculations.catalogue import FAMILIES
from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.layout import Record
from measurements.inspection.packs.replaying import Batch
from measurements.inspection.packs.shelf import Shelf
from measurements.visits.conclusion import SHORT, conclude


def check_visits(shelf: Shelf, findings: Findings) -> None:
    batch, checks = Batch(shelf, findings), defaultdict(list)
    for check in shelf.of_kind("spot_check"):
        record, found = check.record, "0"
        checks[record["visit"]].append(record)
        if result := record["result"]:
            batch.add(replace(check, record={**result, "gauging": None}), check)
            found = result["declared"][FAMILIES[result["inputs"]["product"]["family"]].stock.name]
        if Decimal(found) != Decimal(record["found"]):
            findings.fault(_("%(entry)s states another quantity than its readings give."), entry=check)
    batch.replay()
    findings.visits = [_told(visit.record, checks[visit.record["id"]]) for visit in shelf.in_period("visit")]


def _told(visit: Record, checks: list[Record]) -> str:
    found = conclude(visit, checks)
    names = {**visit, **vars(found), "drawn": len(found.vessels)}
    names["short"] = sum(each.verdict == SHORT for each in found.vessels)
    message = _(
        "Visit to %(site)s on %(day)s by %(recorded_by)s: of %(drawn)d vessels, %(short)d were short and "
        "%(waiting)d not checked. With %(confidence)s %% confidence, the %(total)s %(unit)s in vessels "
        "were short by at most %(short_at_most)s %(unit)s."
    )
    return message % names
