"""Each holding's events, in the order in which they are posted."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from operator import itemgetter
from typing import NamedTuple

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


Event = Gauged | Moved


class Timeline(NamedTuple):
    events: Mapping[str, Sequence[Event]]
    """By holding."""
    movements: Sequence[Valued]


def timeline(facts: Facts) -> Timeline:
    """Events follow their times. At one instant they follow the order in which they were first recorded,
    except that a stocktake which values a movement stands on its proper side of it.
    """
    gauged = facts.gauged()
    placed: dict[str, list[tuple[tuple[str, Order, int], Event]]] = defaultdict(list)
    beside: dict[str, tuple[Order, int]] = {}
    movements = []
    for order, movement in facts.standing_movements():
        valued = value(movement, gauged)
        movements.append(valued)
        at, day = movement["moved_at"], date.fromisoformat(movement["day"])
        leaving = {leg.holding: leg for leg in valued.sources}
        arriving = {leg.holding: leg for leg in valued.destinations}
        for holding in leaving | arriving:
            moved = Moved(valued, at, day, leaving.get(holding), arriving.get(holding))
            placed[holding].append(((at, order, 0), moved))
        for reference, side in sides(movement):
            if gauged[reference].at == at:
                beside.setdefault(reference, (order, side))
    for reference, count in gauged.items():
        if count.is_count:
            placed[count.vessel].append(((count.at, *beside.get(reference, (count.order, 2))), count))
    events = {
        holding: [event for _, event in sorted(found, key=itemgetter(0))] for holding, found in placed.items()
    }
    return Timeline(events, movements)


def sides(movement: Record) -> Iterator[tuple[str, int]]:
    """Each gauging that a movement names: -1 if it shows the stock before the movement, 1 if after."""
    for end, alone in (("sources", -1), ("destinations", 1)):
        for leg in movement[end]:
            for role, side in (("gauging", alone), ("before", -1), ("after", 1)):
                if leg[role]:
                    yield leg[role], side
