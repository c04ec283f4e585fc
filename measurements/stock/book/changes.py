"""Which holdings a stretch of the ledger touches, and from when."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import Any, TypeVar

from django.db.models import Count, Min, Q, QuerySet

from measurements.gauging.models import Gauging, Result
from measurements.ledger.copying import collector_paused
from measurements.ledger.models import Entry
from measurements.ledger.records import Record
from measurements.sites.models import Site
from measurements.stock.book.loading import COUNTS, among, logged_movements, naming, versions_of
from measurements.stock.bookkeeping.valuing import holdings_of
from measurements.stock.models import Allowance, Holding, Movement
from measurements.vessels.models import Vessel

T = TypeVar("T")

ALWAYS = datetime.min.replace(tzinfo=UTC)
_ENTRIES_AT_ONCE = 10_000
_KINDS = [model.ledger_kind for model in (Gauging, Result, Movement, Allowance, Vessel)]


def in_groups(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while group := list(islice(remaining, size)):
        yield group


class Touched(dict[str, datetime]):
    """By holding, the time of the earliest event that has changed."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.weights: Counter[str] = Counter()
        """By holding, about how many records those changes bring with them."""
        self.weight = 0
        """The same of all together. It is less than the sum, since a movement touches many."""

    def mark(self, holding: str, since: datetime = ALWAYS) -> None:
        if since < self.setdefault(holding, since):
            self[holding] = since

    def by_movements(self, movements: QuerySet[Movement]) -> None:
        if records := Movement.records(movements):
            self.by_records(Site(pk=records[0]["site_id"]), records)

    def by_records(self, site: Site, movements: Iterable[Record]) -> None:
        """A difference between two gaugings bears on all that has happened since the first."""
        befores = defaultdict(set)
        for movement in movements:
            for leg in (*movement["sources"], *movement["destinations"]):
                if leg["before"]:
                    befores[leg["before"]].add(leg["vessel"])
            moved_at = datetime.fromisoformat(movement["moved_at"])
            self.weight += 1 + len(movement["gaugings"])
            for holding in holdings_of(movement):
                self.mark(holding, moved_at)
                self.weights[holding] += 1 + len(movement["gaugings"])
        if befores:
            versions = versions_of(site, befores)
            for reference, taken_at in versions.values_list("reference", "taken_at"):
                for vessel in befores[reference]:
                    self.mark(vessel, taken_at)

    def by_gaugings(self, site: Site, new: set[int], with_new_results: set[int]) -> None:
        """Also the versions that `new` ones supersede, and the movements that either kind values."""
        if not new and not with_new_results:
            return
        corrections = Gauging.objects.filter(among(new), supersedes__isnull=False)
        # A movement that names a new gauging is itself new, and is found as such.
        older = (with_new_results - new).union(corrections.values_list("supersedes", flat=True))
        counts = Gauging.objects.filter(COUNTS, among(new | older))
        for vessel, earliest, number in counts.values_list("vessel__code").annotate(
            Min("taken_at"), Count("pk")
        ):
            self.mark(vessel, earliest)
            self.weights[vessel] += number
            self.weight += number
        if older:
            references = list(Gauging.objects.filter(among(older)).values_list("reference", flat=True))
            self.by_movements(Movement.objects.filter(naming("gaugings", references), site=site))


def touched_between(site: Site, start: int, end: int) -> Touched:
    touched, just_before = Touched(), set[int]()
    for first in range(start, end, _ENTRIES_AT_ONCE):
        just_before = _mark_stretch(touched, site, first, end, just_before)
    return touched


@collector_paused()
def _mark_stretch(touched: Touched, site: Site, first: int, end: int, just_before: set[int]) -> set[int]:
    """Gives its new gaugings, as `just_before` are those of the stretch before."""
    entries = Entry.objects.filter(
        index__gte=first, index__lt=min(first + _ENTRIES_AT_ONCE, end), site=site.code
    )
    ids: dict[str, set[int]] = {kind: set() for kind in _KINDS}
    for kind, pk in entries.values_list("kind", "record_id"):
        if kind in ids and pk is not None:
            ids[kind].add(pk)
    computed = ids[Result.ledger_kind]
    gauged = Result.objects.filter(among(computed)).values_list("gauging", flat=True) if computed else ()
    touched.by_gaugings(site, ids[Gauging.ledger_kind], set(gauged) - just_before)
    if moved := ids[Movement.ledger_kind]:
        records = logged_movements(moved, end)
        earlier = logged_movements(filter(None, (record["supersedes"] for record in records)), end)
        touched.by_records(site, [*records, *earlier])
    # A vessel's kind, material and capacity decide its allowances.
    ruled = Q(site=site) if ids[Allowance.ledger_kind] else among(ids[Vessel.ledger_kind], "vessel")
    for key in Holding.objects.filter(ruled).values_list("key", flat=True):
        touched.mark(key)
    return ids[Gauging.ledger_kind]
