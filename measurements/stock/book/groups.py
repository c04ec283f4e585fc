"""Folding stored holdings again, a group at a time, from as late a point as is safe."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from measurements.ledger.canonical import timestamp
from measurements.sites.models import Site
from measurements.stock.book.changes import in_groups
from measurements.stock.book.loading import Loader
from measurements.stock.bookkeeping.events import Event
from measurements.stock.bookkeeping.facts import Facts, Source
from measurements.stock.bookkeeping.folding import Posted, State
from measurements.stock.bookkeeping.recomputing import MARGIN
from measurements.stock.bookkeeping.valuing import Valued
from measurements.stock.models import Holding, Posting, Valuation

HOLDINGS_AT_ONCE = 100


@dataclass
class Group:
    """Holdings that are loaded together."""

    stored: Mapping[str, Holding]
    starts: Mapping[str, State | None]
    """For each of its holdings, the state from which it carries on, or None to begin at the beginning."""
    vessels: dict[str, int]

    def facts(self, loader: Loader) -> Facts:
        after = min(start.last_at if start else "" for start in self.starts.values())
        cased = self.starts.keys() - self.vessels.keys()
        return loader.facts(self.vessels, cased, datetime.fromisoformat(after) if after else None)

    def events_of(self, key: str, events: Mapping[str, Sequence[Event]]) -> list[Event]:
        start = self.starts[key]
        return [event for event in events.get(key, ()) if start is None or event.at > start.last_at]


def groups(site: Site, touched: Mapping[str, datetime], closed_until: date | None) -> Iterator[Group]:
    """A holding carries on from its stored state if all that changed is later, and in the open period."""
    for keys in in_groups(sorted(touched), HOLDINGS_AT_ONCE):
        stored = {holding.key: holding for holding in Holding.objects.filter(site=site, key__in=keys)}
        vessels = dict(site.vessels.filter(code__in=keys).values_list("code", "pk"))
        later = {
            key: holding.state()
            for key, holding in stored.items()
            if "" < holding.last_at < timestamp(touched[key])
            and not holding.provisional
            and (closed_until is None or touched[key].date() >= closed_until + MARGIN)
        }
        for starts in (later, dict.fromkeys(key for key in keys if key not in later)):
            if starts:
                yield Group(stored, starts, {key: pk for key, pk in vessels.items() if key in starts})


def stored_postings(holdings: Iterable[Holding], **conditions: date) -> dict[str, list[Posted]]:
    """By holding, in the order in which they were posted."""
    keys = {holding.pk: holding.key for holding in holdings}
    rows = Posting.objects.filter(holding__in=list(keys), **conditions).order_by("id")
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


def valuation_of(valued: Valued, facts: Facts) -> Valuation:
    return Valuation(
        movement_id=valued.movement["id"],
        unit=facts.stock_figure(valued.movement["product"]).unit,
        quantity=valued.quantity,
        expected=valued.expected,
        uncertainty=valued.doubt.uncertainty,
        uncertainty_complete=valued.doubt.complete,
        exceptions=" ".join(sorted(valued.exceptions)),
    )
