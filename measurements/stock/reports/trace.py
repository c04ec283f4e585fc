"""Tracing stock: back to the runs and receipts that it came from, or forward to wherever any of it went."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from django.db import connection
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.refusals import Fault, Refused, refuse_any
from measurements.sites.models import Site
from measurements.sites.services import find_at_site, find_site
from measurements.stock.book import following, steps
from measurements.stock.book.carrying import LOT, ORIGIN
from measurements.stock.book.loading import among
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.contents import Contents, Part
from measurements.stock.bookkeeping.postings import Flow
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.models import Holding, Movement, Step, Valuation
from measurements.text import CODE_LENGTH, text_fault
from measurements.vessels.models import Vessel

MOST_PASSAGES = 1000
"""Of the way back. The lots and origins are whole however long the way was."""
_MOST_ROUNDS, _ARRIVALS_AT_ONCE = 60, 50
_MILLILITRE = Decimal("0.001")
_WHOLE = Decimal(1)

_ARRIVALS = f"""
    SELECT wanted.key, wanted.number, step.steps, step.movement_id, step.flow
    FROM unnest(%s::text[], %s::int[]) AS wanted(key, number), LATERAL (
        SELECT steps, movement_id, flow FROM stock_step
        WHERE site_id = %s AND key = wanted.key AND steps <= wanted.number
            AND NULLIF(flow, '')::json ->> {Flow._fields.index("took")} IS NOT NULL
        ORDER BY steps DESC LIMIT {_ARRIVALS_AT_ONCE}
    ) AS step ORDER BY wanted.key, wanted.number, step.steps DESC
"""


class Moved(NamedTuple):
    """What a trace shows of a movement."""

    pk: int
    reference: str
    kind: str
    day: date
    dispatched_to: str
    party: str
    document: str


class Lot(NamedTuple):
    lot: str
    share: Decimal
    quantity: Decimal


class Origin(NamedTuple):
    movement: Moved | None
    """None for what a count found."""
    lot: str
    quantity: Decimal


class Passage(NamedTuple):
    """So much of the traced stock went through one movement, between these holdings."""

    movement: Moved
    sources: Mapping[str, Decimal]
    destinations: Mapping[str, Decimal]
    quantity: Decimal


class Held(NamedTuple):
    holding: Holding
    quantity: Decimal


@dataclass
class Trace:
    site: Site
    forward: bool
    unit: str = "L"
    lots: Sequence[Lot] = ()
    origins: Sequence[Origin] = ()
    passages: Sequence[Passage] = ()
    """In order of time."""
    held: Sequence[Held] = ()
    """Of a trace forward: where some of it still is."""
    complete: bool = True
    """False where the way back was cut short."""

    @property
    def left_the_site(self) -> list[Passage]:
        return [passage for passage in self.passages if passage.movement.kind in terms.OUTWARD]


def trace(
    *, actor: Actor, site: str, vessel: str = "", movement: str = "", lot: str = "", day: date | None = None
) -> Trace:
    """Forward from a `lot`, or a `movement` from outside. Back from any other movement, or a `vessel`."""
    place, asked = find_site(actor, site), {"vessel": vessel, "movement": movement, "lot": lot}
    refuse_any(Fault(name, why) for name, text in asked.items() if (why := text_fault(text, CODE_LENGTH)))
    if sum(map(bool, asked.values())) != 1:
        raise Refused(Fault("", _("Give one of these: a vessel, a movement or a lot.")))
    if day and not vessel:
        raise Refused(Fault("day", _("Only a vessel is traced from a day.")))
    following.catch_up(Site.objects.filter(pk=place.pk))
    if vessel:
        return _back_from_vessel(place, find_at_site(Vessel, place, vessel).code, day or date.max)
    valuations = Valuation.objects.filter(movement__site=place)
    if lot:
        return _forward(place, Q(lot=lot, contents=""), LOT + lot, lambda part: lot in (part.lot, part.name))
    if (
        valuation := valuations.select_related("movement").filter(movement__reference=movement).first()
    ) is None:
        message = _("Site %(site)s has no standing movement “%(name)s”.")
        raise Refused(Fault("movement", message % {"site": place.code, "name": movement}))
    if valuation.movement.kind in terms.FROM_OUTSIDE:
        return _forward(place, Q(pk=valuation.pk), ORIGIN + movement, lambda part: part.origin == movement)
    return _back_from_movement(place, valuation)


def _back_from_vessel(site: Site, key: str, day: date) -> Trace:
    taken = Step.objects.filter(site=site, key=key, day__lte=day).annotate(made_of=steps.latest_contents())
    if (step := taken.order_by("-steps").first()) is None or step.balance <= 0:
        return Trace(site, False)
    way = _WayBack(site)
    way.wanted[key, step.steps] = step.balance
    return way.traced(steps.read_contents(step.made_of), step.balance, step.unit)


def _back_from_movement(site: Site, valuation: Valuation) -> Trace:
    way, quantity = _WayBack(site), valuation.quantity
    legs = _legs([valuation.pk])[valuation.pk]
    if all(flow.gave is None for _key, _number, flow in legs):
        # Nothing moved, so it is what these holdings held.
        way.wanted.update({(key, number): flow.kept for key, number, flow in legs})
        quantity = sum((flow.kept for _key, _number, flow in legs), ZERO)
    else:
        way.into[valuation.pk] = defaultdict(
            Decimal, {key: f.took for key, _number, f in legs if f.took is not None}
        )
        way.ask_sources({valuation.pk: quantity})
    return way.traced(steps.read_contents(valuation.contents), quantity, valuation.unit)


def _by_movement() -> dict[int, dict[str, Decimal]]:
    return defaultdict(lambda: defaultdict(Decimal))


@dataclass
class _WayBack:
    """Shares a quantity out among its holding's arrivals, those among their sources, and so on."""

    site: Site
    wanted: dict[tuple[str, int], Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    """So much of what a holding held after that step of its own."""
    into: dict[int, dict[str, Decimal]] = field(default_factory=_by_movement)
    out_of: dict[int, dict[str, Decimal]] = field(default_factory=_by_movement)

    def traced(self, contents: Contents, whole: Decimal, unit: str) -> Trace:
        for _round in range(_MOST_ROUNDS):
            if not self.wanted or len(self.into) > MOST_PASSAGES:
                break
            self.ask_sources(self._arrivals())
        passages = _passages(
            {pk: (self.out_of[pk], self.into[pk]) for pk in self.into.keys() | self.out_of.keys()}
        )
        lots = [Lot(*each) for each in contents.lots(whole)] if contents.parts else []
        return Trace(
            self.site, False, unit, lots, _origins(self.site, contents, whole), passages, (), not self.wanted
        )

    def _arrivals(self) -> dict[int, Decimal]:
        left, self.wanted = self.wanted, defaultdict(Decimal)
        with connection.cursor() as cursor:
            cursor.execute(_ARRIVALS, [*map(list, zip(*left, strict=True)), self.site.pk])
            rows = cursor.fetchall()
        brought: dict[int, Decimal] = defaultdict(Decimal)
        reached = {}
        for key, number, own_number, movement, text in rows:
            if left[key, number] < _MILLILITRE / 2:
                continue
            flow = steps.read_flow(text)
            took = flow.took or ZERO
            part = left[key, number] * (took / (took + flow.kept) if flow.kept > 0 else _WHOLE)
            left[key, number] -= part
            reached[key, number] = own_number - 1
            if movement is not None and part:
                brought[movement] += part
                self.into[movement][key] += part
        for (key, number), earlier in reached.items():
            self._want(key, earlier, left[key, number])
        return brought

    def ask_sources(self, brought: Mapping[int, Decimal]) -> None:
        for movement, legs in _legs(brought).items():
            givers = [(key, number, flow.gave) for key, number, flow in legs if flow.gave]
            given = sum((gave for _key, _number, gave in givers), ZERO)
            for key, number, gave in givers:
                self.out_of[movement][key] += (part := brought[movement] * gave / given)
                self._want(key, number - 1, part)

    def _want(self, key: str, number: int, quantity: Decimal) -> None:
        if quantity >= _MILLILITRE / 2:
            self.wanted[key, number] += quantity


def _forward(site: Site, first: Q, mark: str, is_traced: Callable[[Part], bool]) -> Trace:
    """`first` finds the movements that brought it from outside, and `mark` those that took any of it on."""

    def share_in(text: str) -> Decimal:
        return sum((part.share for part in steps.read_contents(text).parts if is_traced(part)), ZERO)

    valuations = Valuation.objects.filter(
        first | Q(marks__isnull=False, marks__contains=[mark]), movement__site=site
    )
    found = list(valuations.values_list("movement", "contents", "lot", "quantity", "unit"))
    legs, ends, reached = _legs([row[0] for row in found]), {}, set[str]()
    shares = {pk: share_in(contents) if contents else _WHOLE for pk, contents, *_rest in found}
    for pk, own in legs.items():
        gave, took = (
            {key: getattr(f, end) for key, _n, f in own if getattr(f, end)} for end in ("gave", "took")
        )
        reached.update(key for key, _number, _flow in own)
        if gave or took:
            ends[pk] = gave, took
    # Of several sources, not every one held any.
    several = Step.objects.filter(
        among((pk for pk, (gave, _took) in ends.items() if len(gave) > 1), "movement")
    )
    own_shares = {
        (pk, key): share_in(text) for pk, key, text in several.values_list("movement", "key", "contents")
    }

    def sources(pk: int, gave: Mapping[str, Decimal]) -> dict[str, Decimal]:
        """Where none did, the lot is the name that this movement gave them all."""
        own = {key: part for key, each in gave.items() if (part := each * own_shares.get((pk, key), ZERO))}
        return own or {key: each * shares[pk] for key, each in gave.items()}

    passages = _passages(
        {
            pk: (sources(pk, gave), {key: each * shares[pk] for key, each in took.items()})
            for pk, (gave, took) in ends.items()
        }
    )
    moved = {passage.movement.pk: passage.movement for passage in passages}
    origins = [
        Origin(moved[pk], lot, quantity)
        for pk, contents, lot, quantity, _unit in found
        if not contents and pk in moved
    ]
    holdings = Holding.objects.filter(site=site, key__in=reached, balance__gt=0).select_related(
        "vessel", "site"
    )
    held = [
        Held(holding, _rounded(holding.balance * share))
        for holding in holdings.annotate(made_of=steps.latest_contents()).order_by("key")
        if (share := share_in(holding.made_of))
    ]
    brought = Contents(
        tuple(Part("", each.lot, each.lot, each.quantity) for each in origins if each.quantity)
    )
    whole = sum((each.quantity for each in origins), ZERO)
    lots = [Lot(lot, part / whole, quantity) for lot, part, quantity in brought.lots(whole)] if whole else []
    return Trace(site, True, found[0][-1] if found else "L", lots, origins, passages, held)


def _legs(movements: Iterable[int]) -> dict[int, list[tuple[str, int, Flow]]]:
    found = defaultdict(list)
    taken = Step.objects.filter(among(movements, "movement")).exclude(flow="")
    for movement, key, number, flow in taken.values_list("movement", "key", "steps", "flow"):
        found[movement].append((key, number, steps.read_flow(flow)))
    return found


def _moved(movements: QuerySet[Movement]) -> list[Moved]:
    return list(map(Moved._make, movements.order_by("moved_at", "id").values_list(*Moved._fields)))


def _passages(ends: Mapping[int, tuple[Mapping[str, Decimal], Mapping[str, Decimal]]]) -> list[Passage]:
    passages = []
    for movement in _moved(Movement.objects.filter(among(ends))):
        sources, destinations = (
            {key: _rounded(end[key]) for key in sorted(end)} for end in ends[movement.pk]
        )
        quantity = sum((ends[movement.pk][1] or ends[movement.pk][0]).values(), ZERO)
        passages.append(Passage(movement, sources, destinations, _rounded(quantity)))
    return passages


def _origins(site: Site, contents: Contents, whole: Decimal) -> list[Origin]:
    quantities: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for part, quantity in contents.quantities(whole) if contents.parts else ():
        quantities[part.origin, part.lot] += quantity
    standing = site.movements.filter(
        reference__in={origin for origin, _lot in quantities}, valuation__isnull=False
    )
    moved = {movement.reference: movement for movement in _moved(standing)}
    origins = [Origin(moved.get(origin), lot, quantity) for (origin, lot), quantity in quantities.items()]
    return sorted(origins, key=lambda origin: -origin.quantity)


def _rounded(quantity: Decimal) -> Decimal:
    return quantity.quantize(_MILLILITRE, ROUND_HALF_UP)
