"""What a holding's stock is made of: its lots, its owner, and the age of its youngest spirit.

These pass from holding to holding, so flows are taken across the whole site, in order of time. A loss falls
on every lot alike, and so a count changes nothing here.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Protocol, TypeVar

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.postings import Flow, Posted
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.bookkeeping.valuing import apportioned

_WHOLE = Decimal(1)
_PLACES = Decimal("1e-15")
LEAST_SHARE = Decimal("1e-10")
"""A millilitre in ten million litres. Without a floor, a vat that is never emptied would keep every run."""


class Part(NamedTuple):
    origin: str
    """The reference of the movement that brought it to the site. Empty if a count found it."""
    lot: str
    name: str
    """The lot under which it now goes, such as a blend's."""
    share: Decimal


class Contents(NamedTuple):
    parts: tuple[Part, ...] = ()
    owner: str = ""
    age: int = 0
    """The days that its youngest spirit had spent in wood by `ageing_since`, or for good without that."""
    ageing_since: date | None = None
    former: frozenset[tuple[str, int]] = frozenset()
    """Lots and owners that it had, each with the id of the movement that corrected it, or 0 if none did."""

    @property
    def lot(self) -> str:
        """The name under which most of it goes."""
        if len(self.parts) == 1:
            return self.parts[0].name
        return _largest((part.name, part.share) for part in self.parts)

    def age_on(self, day: date) -> int:
        return self.age + (max((day - self.ageing_since).days, 0) if self.ageing_since else 0)

    def quantities(self, whole: Decimal) -> list[tuple[Part, Decimal]]:
        """They add up to `whole` exactly."""
        places = len(terms.written(whole).partition(".")[2])
        shares = [part.share for part in self.parts]
        return list(zip(self.parts, apportioned(whole, shares, places), strict=True))

    def lots(self, whole: Decimal) -> list[tuple[str, Decimal, Decimal]]:
        """Each with its share and its quantity, the largest first."""
        shares = _summed((part.lot, part.share) for part in self.parts)
        merged = Contents(tuple(Part("", lot, lot, share) for lot, share in sorted(shares.items())))
        found = [(part.lot, part.share, quantity) for part, quantity in merged.quantities(whole)]
        return sorted(found, key=lambda each: -each[1])


def carry(day: date, legs: Sequence[tuple[Flow, Contents]]) -> tuple[Contents, list[Contents]]:
    """From one event's flows, each with its holding's contents before: what moved, and each one's after."""
    flow = legs[0][0]
    if flow.kind == terms.RECLASSIFICATION and all(each.gave is None for each, _ in legs):
        after = [_reclassified(held, flow) for _, held in legs]
        return _mixed([(each.kept, held) for (each, _), held in zip(legs, after, strict=True)], day), after
    legs = [(each, _unknown(each, day) if each.was_empty else held) for each, held in legs]
    if given := [(each.gave, held) for each, held in legs if each.gave is not None]:
        moved = _as_stated(_mixed(given, day), flow, agreed=len({held.owner for _, held in given} - {""}) < 2)
    else:
        origin = flow.reference if flow.kind in terms.FROM_OUTSIDE else ""
        moved = Contents(
            (Part(origin, flow.lot, flow.lot, _WHOLE),), flow.owner, former=frozenset(flow.former)
        )
    return moved, [held if each.took is None else _poured(moved, each, held, day) for each, held in legs]


def stands_alone(flow: Flow) -> bool:
    """Whether its contents depend on no other flow: stock from outside, in an empty holding."""
    return flow.was_empty and (flow.kind in terms.FROM_OUTSIDE or not flow.kind)


def _unknown(flow: Flow, day: date) -> Contents:
    """Of what leaves a holding that is empty by the book."""
    return Contents((Part("", flow.lot, flow.lot, _WHOLE),), flow.owner, 0, day if flow.in_wood else None)


def _mixed(given: Sequence[tuple[Decimal, Contents]], day: date) -> Contents:
    """As it is on `day`, between vessels."""
    present = [each for each in given if each[0] > 0] or [(_WHOLE, held) for _, held in given]
    parts = present[0][1].parts
    if any(held.parts != parts for _, held in present):
        whole = sum((quantity for quantity, _ in present), ZERO)
        sums = _summed((part[:3], part.share * quantity) for quantity, held in present for part in held.parts)
        shares = ((key, (amount / whole).quantize(_PLACES)) for key, amount in sorted(sums.items()))
        parts = tuple(Part(*key, share) for key, share in shares if share >= LEAST_SHARE)
    return Contents(
        parts,
        _largest((held.owner, quantity) for quantity, held in present if held.owner),
        min(held.age_on(day) for _, held in present),
        None,
        frozenset[tuple[str, int]]().union(*(held.former for _, held in present)),
    )


def _as_stated(moved: Contents, flow: Flow, *, agreed: bool) -> Contents:
    """With the lot and owner that the movement gives it. Those that it took from the book are not its own."""
    lot, owner = (_own(flow, name, moved) for name in terms.FOLLOWED)
    if not agreed:
        owner = flow.owner if flow.stated is None or "owner" in flow.stated else ""
    if flow.stated is None and any(lot in (part.lot, part.name) for part in moved.parts):
        lot = ""
    if flow.kind in terms.OUTWARD:
        # What leaves is whose it was.
        owner = moved.owner or owner
    parts = _named(moved.parts, lot, anew=flow.kind == terms.RECLASSIFICATION)
    return moved._replace(parts=parts, owner=owner or moved.owner, former=moved.former.union(flow.former))


def _own(flow: Flow, name: str, moved: Contents) -> str:
    """A label that only repeated what the stock then had is corrected with the stock."""
    label: str = getattr(flow, name)
    if flow.stated is None:
        return "" if any(label == old for old, _until in moved.former) else label
    repeated = any(label == old and (flow.movement or 0) < until for old, until in moved.former)
    return label if name in flow.stated and not repeated else ""


def _named(parts: tuple[Part, ...], lot: str, *, anew: bool) -> tuple[Part, ...]:
    """A blend's lot names it, and the lots in it stay what they were. A reclassification replaces them."""
    if not lot:
        return parts
    sums = _summed(((part.origin, lot if anew else part.lot or lot), part.share) for part in parts)
    return tuple(Part(*key, lot, share) for key, share in sorted(sums.items()))


def _reclassified(held: Contents, flow: Flow) -> Contents:
    replaced = {(name, 0) for name in (held.lot, held.owner) if name and flow.stated is not None}
    return held._replace(
        parts=_named(held.parts or (Part("", "", "", _WHOLE),), flow.lot, anew=True),
        owner=flow.owner or held.owner,
        former=held.former.union(flow.former, replaced),
    )


def _poured(moved: Contents, flow: Flow, held: Contents, day: date) -> Contents:
    assert flow.took is not None
    came = moved._replace(age=moved.age + flow.age)
    owner = moved.owner or (held.owner if flow.kept else "")
    if flow.kept > 0:
        came = _mixed([(flow.kept, held), (flow.took, came)], day)
        # Unless the movement names an owner, a few litres do not take a vat from its own.
        named = owner == flow.owner and (flow.stated is None or "owner" in flow.stated)
        owner = owner if named else came.owner
    return came._replace(owner=owner, ageing_since=day if flow.in_wood else None)


def changes_hands(flow: Flow, before: Contents, after: Contents) -> bool:
    """Whether what the holding kept has another owner now, although no posting of the event says so."""
    return bool(flow.kept) and not flow.reposted and before.owner != after.owner


def labels_of(posted: Posted, flow: Flow, before: Contents, came: str, after: Contents) -> tuple[str, str]:
    """The lot and owner of one of a flow's postings. `came` is the lot of what moved."""
    if flow.kind in ("", terms.CASE_COUNT):
        side = before if posted.column == terms.LOSS else after
    elif posted.cause == terms.RECLASSIFICATION and flow.reposted:
        side = after if posted.column == terms.IN else before
    elif posted.column in (terms.IN, terms.GAIN) and posted.cause == flow.kind:
        return came, after.owner
    else:
        side = _unknown(flow, posted.day) if flow.was_empty else before
    return side.lot, side.owner


class Placed(Protocol):
    """A flow, where it stands in its holding's book."""

    @property
    def key(self) -> str: ...

    @property
    def number(self) -> int: ...

    @property
    def movement_id(self) -> int | None: ...


P = TypeVar("P", bound=Placed)
K = TypeVar("K")


def in_turn(instant: Iterable[P]) -> Iterator[list[P]]:
    """The flows of one instant, an event at a time, in an order that every holding's own book agrees with."""
    events: dict[int | tuple[str, int], list[P]] = defaultdict(list)
    numbers = defaultdict(list)
    for each in sorted(instant, key=lambda each: (each.movement_id or 0, each.key, each.number)):
        events[each.movement_id or (each.key, each.number)].append(each)
        numbers[each.key].append(each.number)
    for waiting in numbers.values():
        waiting.sort(reverse=True)
    left = list(events.values())
    while left:
        later = []
        for event in left:
            if all(numbers[each.key][-1] == each.number for each in event):
                yield event
                for each in event:
                    numbers[each.key].pop()
            else:
                later.append(event)
        if len(later) == len(left):
            # Two books disagree, each by a count of its own. The movement that was recorded first goes first.
            first = next(event for event in later if event[0].movement_id)
            later.remove(first)
            yield first
            for each in first:
                numbers[each.key].remove(each.number)
        left = later


def _summed(amounts: Iterable[tuple[K, Decimal]]) -> dict[K, Decimal]:
    sums: dict[K, Decimal] = defaultdict(Decimal)
    for key, amount in amounts:
        sums[key] += amount
    return sums


def _largest(amounts: Iterable[tuple[str, Decimal]]) -> str:
    return min(_summed(amounts).items(), key=lambda each: (-each[1], each[0]), default=("", ZERO))[0]
