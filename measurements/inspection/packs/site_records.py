"""A site's entries in a pack, as `at_stake` asks for them. The pack must hold all of the site's records."""

from collections.abc import Iterator
from datetime import date

from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.inspection.at_stake.finding import find
from measurements.inspection.at_stake.records import Group, Logged, Period
from measurements.inspection.at_stake.rules.documents import in_capitals
from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.shelf import MALFORMED, Shelf, Shown
from measurements.inspection.packs.stock import holding_groups
from measurements.ledger.copying import collector_paused
from measurements.stock.bookkeeping import terms


def add_findings(shelf: Shelf, checked: Findings) -> None:
    """Which days have passed is told by this computer's clock, and not by the keeper's."""
    scope = shelf.scope
    if checked.faults or (scope.format == 1 and scope.site is not None):
        return
    days = date.fromisoformat(scope.first_day), date.fromisoformat(scope.last_day)
    for site in sorted({each.envelope["site"] for each in shelf.of_kind("site")}):
        try:
            with collector_paused():
                checked.at_stake[site] = find(PackedRecords(shelf, site), *days, timezone.now())
        except MALFORMED:
            message = _("The findings of %(site)s could not be worked out: one of its records is malformed.")
            checked.caution(message, site=site)


class PackedRecords:
    def __init__(self, shelf: Shelf, site: str) -> None:
        self._shelf, self._site = shelf, site

    def of_kind(self, kind: str) -> list[Logged]:
        return sorted(map(_logged, self._own(kind)))

    def jobs(self, period: Period) -> Iterator[Logged]:
        references = {each.record["reference"] for each in self._own("job") if each.record["day"] in period}
        return (_logged(each) for each in self._own("job") if each.record["reference"] in references)

    def dispatches(self, period: Period) -> Iterator[Logged]:
        documents = {document for document, each in self._dispatches() if each.record["day"] in period}
        return (_logged(each) for document, each in self._dispatches() if document in documents)

    def groups(self, period: Period, *, from_the_start: bool) -> Iterator[Group]:
        """Every book is folded from its first entry."""
        for holdings, found in holding_groups(self._shelf, self._site, _logged):
            entries = list(found)
            for pk in {each.record["id"] for each in entries if each.kind == "vessel"}:
                for kind in ("capacity_table", "sighting"):
                    entries += map(_logged, self._shelf.belonging(kind, pk))
            yield Group(dict.fromkeys(holdings), entries)

    def _own(self, kind: str) -> Iterator[Shown]:
        return (each for each in self._shelf.of_kind(kind) if each.envelope["site"] in (self._site, None))

    def _dispatches(self) -> Iterator[tuple[str, Shown]]:
        for each in self._own("movement"):
            record = each.record
            if (
                record["kind"] == terms.DISPATCH
                and record["document"]
                and self._shelf.state(each) == "current"
            ):
                yield in_capitals(record["document"]), each


def _logged(shown: Shown) -> Logged:
    envelope = shown.envelope
    return Logged.of(shown.index, envelope["time"], envelope["kind"], shown.body["actor"] or "", shown.record)
