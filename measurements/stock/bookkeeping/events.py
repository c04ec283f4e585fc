"""Each holding's events, in the order in which they are posted."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from operator import attrgetter, itemgetter
from typing import NamedTuple

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.facts import Facts, Gauged, Order
from measurements.stock.bookkeeping.terms import Record
from measurements.stock.bookkeeping.valuing import Leg, Valued, value


class Moved(NamedTuple):
    """A movement as one holding sees it. With both legs, its contents were processed where they stood."""

    valued: Valued
    at: str
    day: date
    leaving: Leg | None
    arriving: Leg | None

    @property
    def span(self) -> tuple[str, str] | None:
        leg = self.leaving or self.arriving
        return leg.span if leg else None


Event = Gauged | Moved
_Name = str | int
"""A count's reference, or a movement's id."""


def reference_of(event: Event) -> str:
    return event.source.reference if isinstance(event, Gauged) else event.valued.movement["reference"]


class Timeline(NamedTuple):
    events: Mapping[str, Sequence[Event]]
    """By holding."""
    movements: Sequence[Valued]


def timeline(facts: Facts) -> Timeline:
    """Events follow their times. At one instant they follow the order in which they were first recorded,
    except that a count stands on its proper side of each movement that it values.
    """
    gauged = facts.gauged()
    placed: dict[str, list[tuple[tuple[str, Order, int], Event]]] = defaultdict(list)
    beside: dict[str, tuple[Order, int]] = {}
    follows: dict[tuple[str, _Name], list[_Name]] = defaultdict(list)
    movements = []
    for order, (*earlier, movement) in facts.standing_chains():
        valued = value(movement, gauged, earlier)
        movements.append(valued)
        at, day = movement["moved_at"], date.fromisoformat(movement["day"])
        leaving = {leg.holding: leg for leg in valued.sources}
        arriving = {leg.holding: leg for leg in valued.destinations}
        for holding in leaving | arriving:
            moved = Moved(valued, at, day, leaving.get(holding), arriving.get(holding))
            placed[holding].append(((at, order, 0), moved))
        for reference, side in sides(movement):
            if gauged[reference].at == at and gauged[reference].is_count:
                beside.setdefault(reference, (order, side))
                first, then = (reference, movement["id"]) if side < 0 else (movement["id"], reference)
                follows[gauged[reference].vessel, then].append(first)
    for reference, count in gauged.items():
        if count.is_count:
            placed[count.vessel].append(((count.at, *beside.get(reference, (count.order, 2))), count))
    events = {
        holding: [event for _, event in sorted(found, key=itemgetter(0))] for holding, found in placed.items()
    }
    for holding in {holding for holding, _ in follows}:
        events[holding] = list(_in_turn(holding, events[holding], follows))
    for found in events.values():
        if len(found) > 1:
            _mark_interruptions(found)
    return Timeline(events, movements)


def _in_turn(
    holding: str, events: Sequence[Event], follows: Mapping[tuple[str, _Name], Sequence[_Name]]
) -> Iterator[Event]:
    """As they come, but each after those that it `follows`."""
    waiting = {e.source.reference if isinstance(e, Gauged) else e.valued.movement["id"]: e for e in events}
    for name in list(waiting):
        path = [(name, waiting.pop(name))] if name in waiting else []
        while path:
            first = next((each for each in follows.get((holding, path[-1][0]), ()) if each in waiting), None)
            if first is None:
                yield path.pop()[1]
            else:
                path.append((first, waiting.pop(first)))


def interruptions(events: Sequence[Event]) -> Iterator[tuple[int, int]]:
    """A difference between two gaugings also holds whatever else happened between them.

    Gives the position of each movement that is valued so, with that of each such other event.
    """
    for position, event in enumerate(events):
        if isinstance(event, Moved) and (span := event.span):
            first = bisect_left(events, span[0], key=attrgetter("at"))
            end = bisect_right(events, span[1], key=attrgetter("at"))
            for other in range(first, end):
                if other != position and _lies_within(events[other], *span):
                    yield position, other


def _lies_within(event: Event, start: str, end: str) -> bool:
    """What is dated at either end may have come just outside, unless its own gaugings show otherwise."""
    own = event.span if isinstance(event, Moved) else None
    return start < event.at < end or (own is not None and start <= own[0] < own[1] <= end)


def _mark_interruptions(events: list[Event]) -> None:
    """Of each two, the later is marked, so that no posting depends on what comes after it."""
    for position in set(map(max, interruptions(events))):
        events[position] = _interrupted(events[position])


def _interrupted(event: Event) -> Event:
    if isinstance(event, Gauged):
        return event._replace(exceptions=event.exceptions | {terms.INTERRUPTED})
    leaving, arriving = (
        leg and replace(leg, exceptions=leg.exceptions | {terms.INTERRUPTED})
        for leg in (event.leaving, event.arriving)
    )
    return event._replace(leaving=leaving, arriving=arriving)


def sides(movement: Record) -> Iterator[tuple[str, int]]:
    """Each gauging that a movement names: -1 if it shows the stock before the movement, 1 if after."""
    for end, alone in (("sources", -1), ("destinations", 1)):
        for leg in movement[end]:
            for role, side in (("gauging", alone), ("before", -1), ("after", 1)):
                if leg[role]:
                    yield leg[role], side
