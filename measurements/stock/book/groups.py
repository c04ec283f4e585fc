"""Folding stored holdings again, a group at a time, from as late a point as is safe."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from operator import attrgetter
from typing import Any

import orjson

from measurements.ledger.canonical import timestamp
from measurements.ledger.copying import jsonb
from measurements.sites.models import Site
from measurements.stock.book.changes import Touched, in_groups
from measurements.stock.book.loading import Loader, named
from measurements.stock.bookkeeping.events import Event
from measurements.stock.bookkeeping.facts import Facts, Source
from measurements.stock.bookkeeping.postings import Posted, State
from measurements.stock.bookkeeping.recomputing import MARGIN
from measurements.stock.bookkeeping.valuing import Valued
from measurements.stock.models import Holding, Posting, Valuation
from measurements.stock.models.derived import BETWEEN_OWNERS

HOLDINGS_AT_ONCE = 1000
VALUATION_FIELDS = ("unit", "quantity", "expected", "uncertainty", "uncertainty_complete", "exceptions")
_RECORDS_AT_ONCE, _RECORDS_OF_A_STEP = 12_000, 3
_AS_POSTED = {
    **dict.fromkeys(("day", "booked_on"), "date"),
    **dict.fromkeys(("reference", "product", "duty_status", "lot", "owner"), "text"),
    **dict.fromkeys(("column", "cause", "adjustment", "detail", "pool"), "text"),
    **dict.fromkeys(("amount", "balance", "expected", "found", "uncertainty"), "numeric"),
    **dict.fromkeys(("allowance", "chargeable"), "numeric"),
    **dict.fromkeys(("counted", "uncertainty_complete", "no_rule"), "bool"),
    "movement_id": "int8",
}
_as_posted = attrgetter(*_AS_POSTED)
POSTING_COLUMNS = {
    **dict.fromkeys(("site_id", "holding_id"), "int8"),
    **{"at": "timestamptz", "sources": "jsonb", "exceptions": "text"},
    **_AS_POSTED,
}


@dataclass
class Group:
    """Holdings that are loaded together."""

    stored: Mapping[str, Holding]
    starts: Mapping[str, State | None]
    """For each of its holdings, the state from which it carries on, or None to begin at the beginning."""
    vessels: dict[str, int]

    @property
    def refolded(self) -> list[Holding]:
        """Those with a stored book that begin again at the beginning."""
        return [self.stored[key] for key, start in self.starts.items() if not start and key in self.stored]

    def facts(self, loader: Loader) -> Facts:
        after = min(start.last_at if start else "" for start in self.starts.values())
        cased = self.starts.keys() - self.vessels.keys()
        return loader.facts(self.vessels, cased, datetime.fromisoformat(after) if after else None)

    def events_of(self, key: str, events: Mapping[str, Sequence[Event]]) -> list[Event]:
        start = self.starts[key]
        return [event for event in events.get(key, ()) if start is None or event.at > start.last_at]


def groups(site: Site, touched: Mapping[str, datetime], closed_until: date | None) -> Iterator[Group]:
    """A holding carries on from its stored state if all that changed is later, and in the open period."""
    known = Counter[str]()
    if isinstance(touched, Touched) and touched.weight > _RECORDS_AT_ONCE:
        known = touched.weights
    for keys in in_groups(sorted(touched), HOLDINGS_AT_ONCE):
        stored = {holding.key: holding for holding in Holding.objects.filter(named(keys, "key"), site=site)}
        vessels = dict(site.vessels.filter(named(keys, "code")).values_list("code", "pk"))
        later = {
            key: holding.state()
            for key, holding in stored.items()
            if "" < holding.last_at < timestamp(touched[key])
            and not holding.provisional
            and (closed_until is None or touched[key].date() >= closed_until + MARGIN)
        }
        for starts in (later, dict.fromkeys(key for key in keys if key not in later)):
            weights = {key: known[key] for key in starts}
            for key in starts.keys() & stored.keys() - later.keys():
                weights[key] += _RECORDS_OF_A_STEP * stored[key].steps
            for light in light_enough(weights):
                own = {key: vessels[key] for key in light if key in vessels}
                yield Group(stored, {key: starts[key] for key in light}, own)


def light_enough(weights: Mapping[str, int]) -> Iterator[list[str]]:
    """Vats with years of fillings would not fit in memory together."""
    keys, load = list[str](), 0
    for key, weight in weights.items():
        if keys and load + weight > _RECORDS_AT_ONCE:
            yield keys
            keys, load = [], 0
        keys.append(key)
        load += weight
    if keys:
        yield keys


def stored_postings(holdings: Iterable[Holding], **conditions: date) -> dict[str, list[Posted]]:
    """By holding, in the order in which they were posted."""
    keys = {holding.pk: holding.key for holding in holdings}
    rows = Posting.objects.filter(holding__in=list(keys), **conditions).exclude(BETWEEN_OWNERS).order_by("id")
    found = defaultdict(list)
    for holding, *values in rows.values_list("holding", *Posted._fields):
        raw = Posted(*values)
        found[keys[holding]].append(
            raw._replace(
                at=timestamp(values[0]),
                sources=tuple(Source(*source) for source in raw.sources),
                exceptions=frozenset(str(raw.exceptions).split()),
            )
        )
    return found


def posting_row(site: int, holding: int, posted: Posted) -> tuple[Any, ...]:
    return (
        site,
        holding,
        datetime.fromisoformat(posted.at),
        jsonb(orjson.dumps([tuple(source) for source in posted.sources])),
        " ".join(sorted(posted.exceptions)),
        *_as_posted(posted),
    )


def valuation_row(valued: Valued, facts: Facts) -> tuple[Any, ...]:
    """The movement's id, the `VALUATION_FIELDS`, and the lot, owner and contents before `carrying`."""
    movement = valued.movement
    return (
        movement["id"],
        facts.stock_figure(movement["product"]).unit,
        valued.quantity,
        valued.expected,
        valued.doubt.uncertainty,
        valued.doubt.complete,
        " ".join(sorted(valued.exceptions)),
        movement["lot"],
        movement["owner"],
        "",
    )


def valuation_of(valued: Valued, facts: Facts) -> Valuation:
    names = ("movement_id", *VALUATION_FIELDS, "lot", "owner", "contents")
    return Valuation(**dict(zip(names, valuation_row(valued, facts), strict=True)))
