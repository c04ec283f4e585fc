"""What stands, among every version of the gaugings, results and movements that are known."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, ROUND_UP, Context, Decimal
from operator import itemgetter
from typing import NamedTuple

from calculations.catalogue import FAMILIES
from calculations.declarations import Value
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import ZERO, Record

_ROOTS = Context(prec=16)
_MILLILITRE = Decimal("0.001")

LIQUID_MASS = "liquid_mass"
"""The one unrounded value of a result that the book reads."""

Order = tuple[str, int]
"""When a record's first version was recorded, and its id: what happened at one instant follows this."""


class Uncertainty(NamedTuple):
    """The square of an expanded uncertainty. Gaugings are taken to be independent, so squares add."""

    square: Decimal = ZERO
    complete: bool = True

    def plus(self, other: "Uncertainty") -> "Uncertainty":
        return Uncertainty(self.square + other.square, self.complete and other.complete)

    @property
    def uncertainty(self) -> Decimal | None:
        """None where nothing at all is stated."""
        if not self.square and not self.complete:
            return None
        return self.square.sqrt(_ROOTS).quantize(_MILLILITRE, ROUND_UP)


class Liquid(NamedTuple):
    strength: Decimal | None = None
    volume: Decimal | None = None
    """Bulk litres at 20 °C."""

    @classmethod
    def of(cls, strength: str | None, volume: str | None) -> "Liquid":
        return cls(Decimal(strength) if strength else None, Decimal(volume) if volume else None)


class Source(NamedTuple):
    """The version of a gauging, and the result, from which a figure was taken."""

    reference: str
    gauging: int
    result: int | None


class Gauged(NamedTuple):
    """The latest version of a gauging, with its declared quantity."""

    source: Source
    order: Order
    vessel: str
    product: str
    at: str
    day: date
    purpose: str
    empty: bool
    voided: bool
    quantity: Decimal | None
    doubt: Uncertainty
    exceptions: frozenset[str]
    liquid: Liquid = Liquid()
    without_vapour: tuple[Decimal, Uncertainty] | None = None
    """Where `quantity` also holds the vapour above the liquid."""
    date_only: bool = False

    @property
    def is_count(self) -> bool:
        """Whether it sets its vessel's book."""
        return not self.voided and (self.empty or self.purpose in terms.COUNTING_PURPOSES)


@dataclass
class Facts:
    """Ledger records of one site: every version of evidence, and the latest state of each register."""

    products: Mapping[str, Record]
    gaugings: Sequence[Record] = ()
    results: Sequence[Record] = ()
    movements: Sequence[Record] = ()
    allowances: Sequence[Record] = ()
    vessels: Mapping[str, Record] = field(default_factory=dict)
    version: int = terms.VERSION

    def stock_figure(self, product: str) -> Value:
        return FAMILIES[self.products[product]["family"]].stock

    def standing_movements(self) -> list[tuple[Order, Record]]:
        return [(order, chain[-1]) for order, chain in self.standing_chains()]

    def standing_chains(self) -> list[tuple[Order, list[Record]]]:
        """Every version of each movement that stands."""
        standing = [(order, chain) for order, chain in _chains(self.movements) if not chain[-1]["voided"]]
        return sorted(standing, key=itemgetter(0))

    def gauged(self) -> dict[str, Gauged]:
        """By reference, which a gauging keeps through its corrections."""
        results = defaultdict(list)
        for result in sorted(self.results, key=itemgetter("id")):
            results[result["gauging"]].append(result)
        return {
            chain[-1]["reference"]: self._gauged(order, chain, results)
            for order, chain in _chains(self.gaugings)
        }

    def _gauged(self, order: Order, chain: Sequence[Record], results: Mapping[int, list[Record]]) -> Gauged:
        latest = chain[-1]
        own = results.get(latest["id"])
        status = own[-1]["status"] if own else terms.PENDING
        exceptions = set() if status == "ok" else {status}
        good = [
            result
            for version in chain
            if version["product"] == latest["product"]
            for result in results.get(version["id"], ())
            if result["status"] != terms.FAILED
        ]
        source, quantity, doubt = Source(latest["reference"], latest["id"], None), None, Uncertainty()
        empty = latest["method"] == terms.EMPTY_METHOD
        liquid, without_vapour = Liquid(), None
        if good:
            result, name = good[-1], self.stock_figure(latest["product"]).name
            source = Source(latest["reference"], result["gauging"], result["id"])
            liquid = Liquid.of(*map(result["declared"].get, ("strength_by_volume", "volume_20")))
            if self.version > 1 and (mass := result.get("values", {}).get(LIQUID_MASS)):
                rounded = Decimal(mass).quantize(_MILLILITRE, ROUND_HALF_UP)
                without_vapour = rounded, _doubt(result["uncertainty"], LIQUID_MASS)
            if name not in result["declared"]:
                exceptions.add(terms.NO_QUANTITY)
            else:
                quantity = Decimal(result["declared"][name])
                doubt = Uncertainty() if empty else _doubt(result["uncertainty"], name)
        return Gauged(
            source,
            order,
            latest["vessel"],
            latest["product"],
            latest["taken_at"],
            date.fromisoformat(latest["day"]),
            latest["purpose"],
            empty,
            latest["voided"],
            quantity,
            doubt,
            frozenset(exceptions),
            liquid,
            without_vapour,
            latest.get("date_only", False),
        )


def _doubt(budget: Record, name: str) -> Uncertainty:
    expanded = budget.get("expanded", {}).get(name)
    if expanded is None:
        return Uncertainty(complete=False)
    return Uncertainty(Decimal(expanded) ** 2, not budget.get("missing"))


def _chains(records: Iterable[Record]) -> Iterator[tuple[Order, list[Record]]]:
    chains = defaultdict(list)
    for record in sorted(records, key=itemgetter("id")):
        chains[record["reference"]].append(record)
    for chain in chains.values():
        yield (chain[0]["recorded_at"], chain[0]["id"]), chain
