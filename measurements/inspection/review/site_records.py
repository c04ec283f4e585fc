"""A site's entries of the ledger, as `at_stake` asks for them. The tables only say which to read."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from datetime import datetime
from typing import Any

import orjson
from django.db import connection
from django.db.models import Exists, OuterRef, Q, QuerySet

from measurements.gauging.lists import during
from measurements.gauging.models import Gauging, Result
from measurements.inspection.at_stake.records import Group, Logged, Period
from measurements.inspection.at_stake.rules.holdings import LONG, SEEN_IS_COUNTED
from measurements.ledger.canonical import timestamp
from measurements.ledger.copying import binary_rows, id_array, text_array
from measurements.ledger.models import Entry
from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.book.changes import in_groups
from measurements.stock.book.groups import HOLDINGS_AT_ONCE, light_enough
from measurements.stock.book.loading import COUNTS, among, named, naming, of_cased_goods, versions_of
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.postings import State
from measurements.stock.bookkeeping.valuing import holdings_of
from measurements.stock.models import Movement, Sighting, Step
from measurements.stock.movements.documents import dispatched_again, dispatched_under
from measurements.vessels.models import CapacityTable

_AT_ONCE = 500
_WEIGHT_OF_A_STEP = 8
"""Readings and inputs are read too, which makes the records several times as large as the book's."""
_STANDING = [each.name for each in fields(State) if hasattr(Step, each.name)]
_BEFORE_THE_LAST_COUNT = f"""
SELECT earlier.id FROM unnest(%(keys)s::text[]) AS wanted,
LATERAL (
    SELECT day FROM stock_step
    WHERE key = wanted AND site_id = %(site)s AND day < %(first)s AND counted_on = day AND (
        movement_id IS NULL OR (SELECT kind FROM stock_movement WHERE id = movement_id) = '{terms.CASE_COUNT}'
    ) ORDER BY steps DESC LIMIT 1
) AS counted,
LATERAL (
    SELECT id FROM stock_step WHERE key = wanted AND site_id = %(site)s AND day < counted.day
    ORDER BY steps DESC LIMIT 1
) AS earlier
"""


class SiteRecords:
    """As they were when the ledger had `size` entries."""

    def __init__(self, site: Site, size: int) -> None:
        self._site, self._size = site, size

    def of_kind(self, kind: str) -> Iterator[Logged]:
        entries = Entry.objects.filter(kind=kind, site="" if kind == "product" else self._site.code)
        return self._in_order(entries)

    def jobs(self, period: Period) -> Iterator[Logged]:
        dated = self._site.jobs.filter(during("at", period.first, period.last))
        versions = self._site.jobs.filter(reference__in=dated.values("reference"))
        return self._in_order(Entry.objects.filter(kind="job", record_id__in=versions.values("pk")))

    def dispatches(self, period: Period) -> list[Logged]:
        documents = set(dispatched_again(self._moved(period)).values_list("document", flat=True))
        return self._read(
            "movement", {pk for each in documents for pk in _ids(dispatched_under(self._site, each))}
        )

    def groups(self, period: Period, *, from_the_start: bool) -> Iterator[Group]:
        gauged = self._site.gaugings.filter(_dated("taken_at", period))
        weights = Counter(gauged.values_list("vessel__code", flat=True))
        for ids in in_groups(_ids(self._moved(period)), _AT_ONCE):
            weights.update(key for each in self._read("movement", ids) for key in holdings_of(each.record))
        # The book stands still only while the starts are read, so that no job waits for the rest.
        with following.current(self._site):
            keys = {*weights, *self._unwatched(period)}
            if from_the_start:
                keys.update(
                    Step.objects.filter(site=self._site, day__lt=period.first).values_list("key", flat=True)
                )
            starts = {} if from_the_start or self._is_overtaken(period) else self._starts(keys, period)
            steps = dict(self._site.holdings.filter(named(keys, "key")).values_list("key", "steps"))
        for key in keys:
            spared = starts[key].steps if key in starts else 0
            weights[key] = _WEIGHT_OF_A_STEP * max(weights[key], steps.get(key, 0) - spared)
        for alike in (sorted(keys - starts.keys()), sorted(starts, key=lambda key: starts[key].last_at)):
            for some in in_groups(alike, HOLDINGS_AT_ONCE):
                for light in light_enough({key: weights[key] for key in some}):
                    own = {key: starts.get(key) for key in light}
                    yield Group(own, self._bearing_on(own, period))

    def _is_overtaken(self, period: Period) -> bool:
        """Whether the book has followed entries beyond `size` that may have changed it before the period."""
        later = Entry.objects.filter(index__gte=self._size, site=self._site.code)
        earlier = Q(day__lt=period.first) | Q(action__endswith=".corrected")
        return later.filter(earlier, kind__in=["gauging", "result", "movement"]).exists()

    def _moved(self, period: Period) -> Any:
        return self._site.movements.filter(_dated("moved_at", period))

    def _unwatched(self, period: Period) -> Iterable[str]:
        """The holdings with stock at the period's end that may be long uncounted, or were retired."""
        since = period.last - LONG
        seen = Sighting.objects.standing().filter(vessel=OuterRef("vessel"), day__range=(since, period.last))
        watched = (
            Q(counted_on__gte=since) | Q(filled_on__gte=since) | Q(Exists(seen), vessel__kind=SEEN_IS_COUNTED)
        )
        held = Step.objects.filter(
            site=self._site, day__lte=period.last, until__gt=period.last, balance__gt=0
        )
        return held.filter(~watched | Q(vessel__retired_on__lte=period.last)).values_list("key", flat=True)

    def _starts(self, keys: Iterable[str], period: Period) -> dict[str, State]:
        """A step keeps no allowance or uncertainty. The count that follows it starts both afresh."""
        with connection.cursor() as cursor:
            asked: dict[str, Any] = {"keys": text_array(keys), "site": self._site.pk, "first": period.first}
            cursor.execute(_BEFORE_THE_LAST_COUNT, asked)
            steps = Step.objects.filter(among(pk for (pk,) in cursor.fetchall()))
        return {
            key: State(timestamp(at), day, **dict(zip(_STANDING, standing, strict=True)))
            for key, at, day, *standing in steps.values_list("key", "at", "day", *_STANDING)
        }

    def _bearing_on(self, starts: Mapping[str, State | None], period: Period) -> list[Logged]:
        site = self._site
        vessels = dict(site.vessels.filter(named(starts, "code")).values_list("code", "pk"))
        after = min(start.last_at if start else "" for start in starts.values())

        def within(field: str) -> Q:
            since = Q((f"{field}__gt", datetime.fromisoformat(after))) if after else Q()
            return since & during(field, None, period.last)

        gaugings = Gauging.objects.filter(among(vessels.values(), "vessel"), within("taken_at"))
        gauged = set(gaugings.filter(COUNTS | Q(day__gte=period.first)).values_list("reference", flat=True))
        concerned = [
            Movement.objects.filter(naming("vessels", vessels), within("moved_at")),
            Movement.objects.filter(naming("gaugings", gauged)),
        ]
        if cased := starts.keys() - vessels.keys():
            concerned.append(of_cased_goods(site, cased).filter(within("moved_at")))
        references = {
            name for each in concerned for name, at in each.values_list("reference", "site") if at == site.pk
        }
        movements = self._read("movement", _ids(site.movements.filter(named(references, "reference"))))
        gauged.update(name for each in movements for name in each.record["gaugings"])
        versions = self._read("gauging", _ids(versions_of(site, gauged)))
        results = Result.objects.filter(among((each.record["id"] for each in versions), "gauging"))
        places = {*vessels.values(), *(each.record["vessel_id"] for each in versions)}
        seen = Sighting.objects.filter(among(vessels.values(), "vessel"), day__gte=period.last - LONG)
        later = Sighting.objects.filter(among(vessels.values(), "vessel"), supersedes__isnull=False)
        return [
            *movements,
            *versions,
            *self._read("result", _ids(results)),
            *self._read("vessel", places),
            *self._read("capacity_table", _ids(CapacityTable.objects.filter(among(places, "vessel")))),
            *self._read("sighting", _ids(seen | later)),
        ]

    def _in_order(self, entries: QuerySet[Entry]) -> Iterator[Logged]:
        for indexes in in_groups(sorted(entries.values_list("index", flat=True)), _AT_ONCE):
            yield from self._select(f"index = ANY({id_array(indexes)})")

    def _read(self, kind: str, ids: Iterable[int]) -> list[Logged]:
        listed = list(ids)
        return self._select(f"kind = '{kind}' AND record_id = ANY({id_array(listed)})") if listed else []

    def _select(self, condition: str) -> list[Logged]:
        rows = sorted(
            binary_rows(f"SELECT index, time, kind, actor, body FROM ledger_entry WHERE {condition}")
        )
        return [
            Logged.of(index, timestamp(time), kind, actor, orjson.loads(body)["record"])
            for index, time, kind, actor, body in rows
            if index < self._size
        ]


def _dated(field: str, period: Period) -> Q:
    """The time lets an index do the work."""
    return during(field, period.first, period.last) & Q(day__range=(period.first, period.last))


def _ids(rows: QuerySet[Any]) -> list[int]:
    return list(rows.values_list("pk", flat=True))
