"""What a movement moved, from the gaugings that it names or the cases that it counts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Decimal
from functools import reduce

from calculations import rounding
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.facts import Gauged, Liquid, Source, Uncertainty
from measurements.stock.bookkeeping.liquids import scaled, together
from measurements.stock.bookkeeping.terms import ZERO, Record

SEPARATOR = "\x1f"
"""Between the parts of the key of cased goods. No code can hold it, so no vessel has such a key."""

_EXACT, _UNKNOWN = Uncertainty(), Liquid()
_SQUARE_PLACES = Decimal("1e-12")


@dataclass(frozen=True, slots=True)
class Leg:
    """One end of a movement, at one holding."""

    holding: str
    """A vessel's code, or the key of cased goods."""
    quantity: Decimal = ZERO
    doubt: Uncertainty = _EXACT
    sources: tuple[Source, ...] = ()
    exceptions: frozenset[str] = frozenset()
    valued: bool = False
    """False where it takes its quantity from the other end."""
    product: str = ""
    """As it was gauged."""
    bottles: int = 0
    emptied: bool = False
    share: Decimal = ZERO
    """Its part of what was lost on the way, at a source, or gained, at a destination."""
    share_uncertainty: Decimal | None = None
    span: tuple[str, str] | None = None
    """When its gaugings before and after were taken."""
    keeps: Sequence[str] = ()
    """What a reclassification leaves as the book has it."""
    liquid: Liquid = _UNKNOWN
    """Of what moved."""
    left: Liquid = _UNKNOWN
    """Of all that the vessel held at its gauging after."""
    declared: Record | None = None
    """What its papers say of stock that came from outside."""
    book: Decimal | None = None
    """What the book held before, when the movement was recorded, where the leg rests on that."""


@dataclass(frozen=True, slots=True)
class Valued:
    movement: Record
    sources: Sequence[Leg]
    destinations: Sequence[Leg]
    quantity: Decimal
    """What arrived, or else what left."""
    expected: Decimal | None
    """What was advised, or what was sent where both ends were measured."""
    doubt: Uncertainty
    earlier: Sequence[Record] = ()
    """The versions that it supersedes."""

    @property
    def exceptions(self) -> frozenset[str]:
        return _exceptions([*self.sources, *self.destinations])


def cased_labels(movement: Record, end: str) -> Record:
    """Those under which the cased goods that it takes `from`, or brings `into`, were first booked."""
    return movement["cases"].get(end) or movement


def cased_key(movement: Record, end: str = "") -> str:
    """Bottles are one holding when they agree in all of this, however they are packed."""
    labels = cased_labels(movement, end or _cased_ends(movement)[-1])
    bottle = (terms.written(Decimal(movement["cases"][name])) for name in ("size", "strength"))
    return SEPARATOR.join([*(labels[name] for name in terms.LABELS), *bottle])


def _cased_ends(movement: Record) -> tuple[str, ...]:
    if not movement["cases"]:
        return ()
    if movement["kind"] == terms.RECLASSIFICATION:
        return "from", "into"
    return ("from",) if movement["kind"] in terms.OUTWARD else ("into",)


def holdings_of(movement: Record) -> set[str]:
    vessels = {leg["vessel"] for leg in (*movement["sources"], *movement["destinations"])}
    return vessels | {cased_key(movement, end) for end in _cased_ends(movement)}


def value(movement: Record, gauged: Mapping[str, Gauged], earlier: Sequence[Record] = ()) -> Valued:
    givers, takers = ({leg["vessel"] for leg in movement[end]} for end in ("sources", "destinations"))
    sources = [_leg(leg, gauged, takers, leaving=True) for leg in movement["sources"]]
    destinations = [_leg(leg, gauged, givers, leaving=False) for leg in movement["destinations"]]
    for end in _cased_ends(movement):
        (sources if end == "from" else destinations).append(_cased_leg(movement, end))
    sent, found = _total(sources), _total(destinations)
    doubt = reduce(Uncertainty.plus, (leg.doubt for leg in (*sources, *destinations)))
    expected = Decimal(movement["advised"]) if movement["advised"] else None
    if sources and destinations:
        if destinations[0].valued and all(leg.book and not leg.sources for leg in sources):
            sources, expected = _emptied_into(sources, destinations, doubt), sent
        elif not sources[0].valued:
            sources = [_taking(sources[0], destinations, doubt)]
        elif not destinations[0].valued:
            # Water or a denaturant was added, so the sources do not tell the strength.
            diluted = movement["kind"] in (terms.REDUCTION, terms.DENATURING)
            liquid = _UNKNOWN if diluted else together((leg.quantity, leg.liquid) for leg in sources)
            destinations, found = [replace(_taking(destinations[0], sources, doubt), liquid=liquid)], sent
        else:
            expected = sent
            if sent > found:
                sources = _sharing(sources, sent - found, doubt, destinations)
            elif found > sent:
                destinations = _sharing(destinations, found - sent, doubt, sources)
    return Valued(movement, sources, destinations, found if destinations else sent, expected, doubt, earlier)


def _leg(leg: Record, gauged: Mapping[str, Gauged], other_end: set[str], *, leaving: bool) -> Leg:
    named, declared = [gauged[leg[role]] for role in terms.ROLES if leg[role]], leg.get("declared")
    if not named and declared:
        return Leg(
            leg["vessel"],
            Decimal(declared["quantity"]),
            Uncertainty(complete=False),
            valued=True,
            liquid=Liquid.of(declared.get("strength"), declared.get("volume")),
            declared=declared,
        )
    book = Decimal(leg["book"]["quantity"]) if leg.get("book") else None
    if book is not None:
        return _by_the_book(leg, book, named[0] if named else None, leaving=leaving)
    if not named:
        return Leg(leg["vessel"], emptied=leg["emptied"], keeps=leg.get("keeps", ()))
    whole = not leg["gauging"] or leg["vessel"] in other_end or named[0].is_count
    if named[0].without_vapour and not whole:
        named = [named[0]._replace(quantity=named[0].without_vapour[0], doubt=named[0].without_vapour[1])]
    exceptions = frozenset[str]().union(*(each.exceptions for each in named))
    # The gauging of the fuller vessel tells what the product is.
    fuller, *less = named if leaving else named[::-1]
    quantity = ZERO
    if all(each.quantity is not None for each in named):
        quantity = (fuller.quantity or ZERO) - sum(each.quantity or ZERO for each in less)
    if quantity < 0:
        quantity, exceptions = ZERO, exceptions | {terms.REVERSED}
    return Leg(
        leg["vessel"],
        quantity,
        reduce(Uncertainty.plus, (each.doubt for each in named)),
        tuple(each.source for each in named),
        exceptions,
        valued=True,
        product=fuller.product,
        emptied=leg["emptied"],
        span=(named[0].at, named[1].at) if leg["before"] else None,
        liquid=scaled(fuller.liquid, quantity, fuller.quantity or ZERO) if less else fuller.liquid,
        left=named[1].liquid if less else _UNKNOWN,
        declared=declared,
    )


def _by_the_book(leg: Record, book: Decimal, after: Gauged | None, *, leaving: bool) -> Leg:
    """The book stands in for a gauging before. With no gauging after, all of it left."""
    liquid = Liquid.of(leg["book"].get("strength"), leg["book"].get("volume"))
    if after is None:
        return Leg(leg["vessel"], book, valued=True, emptied=True, liquid=liquid, book=book)
    quantity, exceptions = ZERO, after.exceptions
    if after.quantity is not None:
        quantity = book - after.quantity if leaving else after.quantity - book
    if quantity < 0:
        quantity, exceptions = ZERO, exceptions | {terms.REVERSED}
    return Leg(
        leg["vessel"],
        quantity,
        after.doubt,
        (after.source,),
        exceptions,
        valued=True,
        product="" if after.empty else after.product,
        liquid=scaled(liquid, quantity, book)
        if leaving
        else scaled(after.liquid, quantity, after.quantity or ZERO),
        left=after.liquid,
        book=book,
    )


def _emptied_into(legs: Sequence[Leg], others: Sequence[Leg], doubt: Uncertainty) -> list[Leg]:
    """Vessels that were emptied ungauged are taken to have held what arrived, in the ratio of their books."""
    books = [leg.quantity for leg in legs]
    theirs = _sources(others) if 1 in (len(legs), len(others)) else ()
    ratios = (rounding.EXACT.divide(book, sum(books, ZERO)) for book in books)
    return [
        replace(
            leg,
            quantity=part,
            doubt=Uncertainty((doubt.square * ratio * ratio).quantize(_SQUARE_PLACES), doubt.complete),
            sources=theirs,
            exceptions=_exceptions(others),
            valued=False,
        )
        for leg, part, ratio in zip(legs, apportioned(_total(others), books), ratios, strict=True)
    ]


def _cased_leg(movement: Record, end: str) -> Leg:
    cases = movement["cases"]
    bottles = cases["cases"] * cases["bottles"] + cases.get("loose", 0)
    litres = rounding.EXACT.multiply(bottles, Decimal(cases["size"]))
    alcohol = rounding.EXACT.multiply(litres, Decimal(cases["strength"]) / 100)
    quantity = rounding.apply(cases["rounding"], alcohol)
    return Leg(
        cased_key(movement, end),
        quantity,
        valued=True,
        product=cased_labels(movement, end)["product"],
        bottles=bottles,
        liquid=Liquid(Decimal(cases["strength"]), litres),
    )


def _total(legs: Iterable[Leg]) -> Decimal:
    return sum((leg.quantity for leg in legs), ZERO)


def _exceptions(legs: Iterable[Leg]) -> frozenset[str]:
    return frozenset[str]().union(*(leg.exceptions for leg in legs))


def _sources(legs: Iterable[Leg]) -> tuple[Source, ...]:
    return tuple(source for leg in legs for source in leg.sources)


def _taking(leg: Leg, others: Sequence[Leg], doubt: Uncertainty) -> Leg:
    return replace(
        leg, quantity=_total(others), doubt=doubt, sources=_sources(others), exceptions=_exceptions(others)
    )


def _sharing(
    legs: Sequence[Leg], difference: Decimal, doubt: Uncertainty, others: Sequence[Leg]
) -> list[Leg]:
    """Spread a difference over the legs by their quantities. It rests on the other end's gaugings too."""
    weights = [leg.quantity for leg in legs]
    uncertainty = doubt.uncertainty
    uncertainties = apportioned(uncertainty or ZERO, weights)
    # Many to many, naming each at each would grow as the square; the movement itself names them all.
    theirs = _sources(others) if 1 in (len(legs), len(others)) else ()
    exceptions = _exceptions(others)
    return [
        replace(
            leg,
            share=share,
            share_uncertainty=None if uncertainty is None else part,
            sources=leg.sources + theirs,
            exceptions=leg.exceptions | exceptions,
        )
        for leg, share, part in zip(legs, apportioned(difference, weights), uncertainties, strict=True)
    ]


def apportioned(whole: Decimal, weights: Sequence[Decimal], places: int | None = None) -> list[Decimal]:
    """Rounding the running total, not each part, makes the parts add up to the whole."""
    places = places or max(len(terms.written(figure).partition(".")[2]) for figure in (whole, *weights))
    step, total = Decimal(1).scaleb(-places), sum(weights, ZERO)
    parts, weighed, given = [], ZERO, ZERO
    for weight in weights:
        weighed += weight
        exact = rounding.EXACT.divide(rounding.EXACT.multiply(whole, weighed), total)
        parts.append(exact.quantize(step, ROUND_HALF_UP) - given)
        given += parts[-1]
    return parts
