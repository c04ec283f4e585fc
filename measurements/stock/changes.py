"""Which holdings a stretch of the ledger touches, and from when."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import TypeVar

from django.db.models import Q, QuerySet

from measurements.gauging.models import Gauging, Result
from measurements.ledger.models import Entry
from measurements.sites.models import Site
from measurements.stock.bookkeeping.valuing import holdings_of
from measurements.stock.loading import COUNTS
from measurements.stock.models import Allowance, Holding, Movement
from measurements.vessels.models import Vessel

T = TypeVar("T")

ALWAYS = datetime.min.replace(tzinfo=UTC)
_ENTRIES_AT_ONCE = 20_000
_KINDS = [model.ledger_kind for model in (Gauging, Result, Movement, Allowance, Vessel)]


def in_groups(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while group := list(islice(remaining, size)):
        yield group


class Touched(dict[str, datetime]):
    """By holding, the time of the earliest event that has changed."""

    def mark(self, holding: str, since: datetime = ALWAYS) -> None:
        if since < self.setdefault(holding, since):
            self[holding] = since

    def by_movements(self, movements: QuerySet[Movement]) -> None:
        for movement in Movement.records(movements):
            for holding in holdings_of(movement):
                self.mark(holding, datetime.fromisoformat(movement["moved_at"]))

    def by_gaugings(self, site: Site, new: set[int], with_new_results: set[int]) -> None:
        """Also the versions that `new` ones supersede, and the movements that either kind values."""
        corrections = Gauging.objects.filter(pk__in=new).values_list("supersedes", flat=True)
        # A movement that names a new gauging is itself new, and is found as such.
        older = (with_new_results - new) | {pk for pk in corrections if pk}
        counts = Gauging.objects.filter(COUNTS, pk__in=new | older)
        for vessel, taken_at in counts.values_list("vessel__code", "taken_at"):
            self.mark(vessel, taken_at)
        if references := list(Gauging.objects.filter(pk__in=older).values_list("reference", flat=True)):
            self.by_movements(Movement.objects.filter(site=site, gaugings__overlap=references))


def touched_between(site: Site, start: int, end: int) -> Touched:
    touched = Touched()
    for first in range(start, end, _ENTRIES_AT_ONCE):
        entries = Entry.objects.filter(
            index__gte=first, index__lt=min(first + _ENTRIES_AT_ONCE, end), site=site.code
        )
        ids: dict[str, set[int]] = {kind: set() for kind in _KINDS}
        for kind, pk in entries.values_list("kind", "record_id"):
            if kind in ids and pk is not None:
                ids[kind].add(pk)
        gauged = Result.objects.filter(pk__in=ids[Result.ledger_kind]).values_list("gauging", flat=True)
        touched.by_gaugings(site, ids[Gauging.ledger_kind], set(gauged))
        if moved := ids[Movement.ledger_kind]:
            earlier = list(Movement.objects.filter(pk__in=moved).values_list("supersedes", flat=True))
            touched.by_movements(Movement.objects.filter(pk__in=[*moved, *filter(None, earlier)]))
        # A vessel's kind, material and capacity decide its allowances.
        ruled = Q(site=site) if ids[Allowance.ledger_kind] else Q(vessel__in=ids[Vessel.ledger_kind])
        for key in Holding.objects.filter(ruled).values_list("key", flat=True):
            touched.mark(key)
    return touched
