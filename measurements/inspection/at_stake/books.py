"""A group's records, folded into its holdings' books."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from math import inf
from typing import NamedTuple

from measurements.inspection.at_stake.records import Group, Logged
from measurements.inspection.at_stake.site import Site, by
from measurements.stock.bookkeeping.allowances import WOOD
from measurements.stock.bookkeeping.events import Event, Moved, timeline
from measurements.stock.bookkeeping.facts import Facts, Gauged
from measurements.stock.bookkeeping.folding import fold_in_steps
from measurements.stock.bookkeeping.postings import Posted, State
from measurements.stock.bookkeeping.terms import Record
from measurements.stock.bookkeeping.valuing import Leg, Valued, holdings_of


class Turn(NamedTuple):
    """One event of one holding."""

    event: Event
    entry: Logged
    before: State
    after: State
    postings: Sequence[Posted]

    @property
    def day(self) -> date:
        return self.event.day

    @property
    def legs(self) -> list[Leg]:
        event = self.event
        return [leg for leg in (event.leaving, event.arriving) if leg] if isinstance(event, Moved) else []


class Holding(NamedTuple):
    key: str
    start: State
    events: Sequence[Event]
    turns: Sequence[Turn]
    """Up to the period's end."""
    vessel: Logged | None

    @property
    def end(self) -> State:
        return self.turns[-1].after if self.turns else self.start

    @property
    def in_wood(self) -> bool:
        return self.vessel is not None and self.vessel.record["material"] == WOOD


def day_of(record: Record) -> date:
    return date.fromisoformat(record["day"])


def records_of(entries: Iterable[Logged]) -> list[Record]:
    return [entry.record for entry in entries]


class Books:
    def __init__(self, site: Site, group: Group) -> None:
        self.site, self.period = site, site.period
        kinds: dict[str, list[Logged]] = defaultdict(list)
        for entry in sorted(group.entries, key=lambda each: each.position):
            kinds[entry.kind].append(entry)
        self.gaugings, self.movements = by("reference", kinds["gauging"]), by("reference", kinds["movement"])
        self.results = by("gauging", kinds["result"])
        self.vessels = by("id", kinds["vessel"])
        self.tables = {each.record["id"]: each for each in kinds["capacity_table"]}
        self.sightings = by("vessel", kinds["sighting"])
        vessels = {states[-1].record["code"]: states[-1] for states in self.vessels.values()}
        self.facts = Facts(
            site.products,
            records_of(kinds["gauging"]),
            records_of(kinds["result"]),
            records_of(kinds["movement"]),
            site.allowances_before(inf),
            {code: vessel.record for code, vessel in vessels.items()},
        )
        self.gauged = self.facts.gauged()
        events, self.valued = timeline(self.facts)
        self.named = {reference for each in self.valued for reference in each.movement["gaugings"]}
        self.holdings = {
            key: self._folded(key, start or State(), events.get(key, ()), vessels.get(key))
            for key, start in group.starts.items()
        }
        self.own_movements = [
            each for each in self.valued if each.movement["day"] in self.period and self.owns(each.movement)
        ]
        """Those of the period. Each belongs to one group, that of its first holding."""
        self.own_gaugings = [
            each
            for each in self.gauged.values()
            if each.day in self.period and each.vessel in self.holdings and not each.voided
        ]
        valuing = {
            name
            for each in self.valued
            if each.movement["day"] in self.period
            for name in each.movement["gaugings"]
        }
        self.counts = [
            each for each in self.own_gaugings if each.is_count and each.source.reference not in valuing
        ]
        """Those of the period, apart from any that value one of its movements."""

    def _folded(self, key: str, start: State, events: Sequence[Event], vessel: Logged | None) -> Holding:
        own = [event for event in events if event.at > start.last_at and event.day <= self.period.last]
        _state, postings, steps = fold_in_steps(key, own, self.facts, start)
        posted = defaultdict(list)
        for posting in postings:
            posted[posting.movement_id or posting.reference].append(posting)
        named = {e.source.reference if isinstance(e, Gauged) else e.valued.movement["id"]: e for e in own}
        turns, before = [], start
        for step in steps:
            name = step.movement_id or step.reference
            entry = (self.movements if step.movement_id else self.gaugings)[step.reference][-1]
            turns.append(Turn(named[name], entry, before, step.state, posted[name]))
            before = step.state
        return Holding(key, start, own, turns, vessel)

    def owns(self, movement: Record) -> bool:
        return min(holdings_of(movement)) in self.holdings

    def turns(self) -> Iterator[tuple[Holding, Turn]]:
        """Those of the period."""
        for holding in self.holdings.values():
            yield from ((holding, turn) for turn in holding.turns if turn.day in self.period)

    def gauging(self, gauged: Gauged) -> Logged:
        return self.gaugings[gauged.source.reference][-1]

    def movement(self, valued: Valued) -> Logged:
        return self.movements[valued.movement["reference"]][-1]

    def behind(self, valued: Valued) -> list[Logged]:
        """A movement, and the gaugings that it names."""
        return [self.movement(valued), *(self.gaugings[name][-1] for name in valued.movement["gaugings"])]

    def stake(self, amount: Decimal, product: str) -> tuple[Decimal, str]:
        return amount, self.site.unit(product)

    def as_known_at(self, position: int, references: Iterable[str]) -> Facts:
        """These gaugings, as they had been entered before this entry of the ledger."""
        chains = (self.gaugings[reference] for reference in set(references))
        versions = [
            each for chain in chains for each in chain if each.position < position or each is chain[0]
        ]
        results = [result.record for each in versions for result in self.results.get(each.record["id"], ())]
        return Facts(self.facts.products, records_of(versions), results)
