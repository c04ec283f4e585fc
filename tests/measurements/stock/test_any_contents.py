"""Whatever the order of entry, and whatever was mistyped on the way, the stock is made of the same.

A seeded history is played in order of time by a plain model in exact fractions, which is written here.
"""

import random
from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction

import pytest
from django.db import transaction

from measurements.stock.book import following
from measurements.stock.book.verification import discrepancies
from measurements.stock.movements.drafts import LegDraft
from tests.measurements.stock.bond import at, got, held

VESSELS, WOODEN = ("V1", "V2", "V3", "C1", "C2"), ("C1", "C2")
LOTS, OWNERS = ("A", "B", "C", "D"), ("Acme", "Bell")
DAYS = 26
LAST_DAY = (at(1) + timedelta(DAYS)).date()


@dataclass
class Vessel:
    lots: Counter = field(default_factory=Counter)
    owner: str = ""
    age: int = 0

    @property
    def litres(self):
        return sum(self.lots.values())

    def take(self, litres):
        taken = Counter({lot: own * litres / self.litres for lot, own in self.lots.items()})
        self.lots -= taken
        return Vessel(taken, self.owner, self.age)

    def add(self, other, *, named=True):
        """Where no owner is named, the larger part's is the owner of it all."""
        self.age = min(self.age, other.age) if self.litres else other.age
        larger = min(self, other, key=lambda part: (-part.litres, part.owner))
        self.lots, self.owner = self.lots + other.lots, other.owner if named else larger.owner


class Model:
    def __init__(self, seed):
        self.chance, self.vessels = random.Random(seed), {code: Vessel() for code in VESSELS}
        self.made, self.gone, self.entries = Counter(), Counter(), []
        for day in range(DAYS):
            full = [code for code, vessel in self.vessels.items() if vessel.litres > 3]
            acts = [self.produce, *[self.pour] * 3, self.blend, self.dispatch, self.count, self.sell]
            (self.chance.choice(acts) if len(full) > 1 else self.produce)(at(1) + timedelta(day), full)
            for code in WOODEN:
                self.vessels[code].age += 1

    def some_of(self, code):
        litres = int(self.vessels[code].litres)
        return self.chance.choice([litres, self.chance.randint(1, litres - 1)])

    def produce(self, when, full):
        code, litres = self.chance.choice(VESSELS), self.chance.randint(20, 90)
        labels = {"lot": self.chance.choice(LOTS), "owner": self.chance.choice(OWNERS)}
        self.vessels[code].add(Vessel(Counter({labels["lot"]: Fraction(litres)}), labels["owner"]))
        self.made[labels["lot"]] += litres
        self.entries.append(("production", {}, {code: litres}, when, labels))

    def pour(self, when, full):
        source = self.chance.choice(full)
        into, litres = self.chance.choice([code for code in VESSELS if code != source]), self.some_of(source)
        self.vessels[into].add(self.vessels[source].take(litres), named=False)
        self.entries.append(("transfer", {source: litres}, {into: litres}, when, {}))

    def blend(self, when, full):
        parts = {code: self.some_of(code) for code in self.chance.sample(full, 2)}
        into, blend = self.chance.choice([code for code in VESSELS if code not in parts]), Vessel()
        for code, litres in parts.items():
            blend.add(self.vessels[code].take(litres))
        self.gone += blend.take(1).lots
        blend.owner = self.chance.choice(OWNERS)
        self.entries.append(("blending", parts, {into: int(blend.litres)}, when, {"owner": blend.owner}))
        self.vessels[into].add(blend)

    def dispatch(self, when, full):
        litres = self.some_of(code := self.chance.choice(full))
        self.gone += self.vessels[code].take(litres).lots
        self.entries.append(("dispatch", {code: litres}, {}, when, {"dispatched_to": "exported"}))

    def count(self, when, full):
        vessel = self.vessels[code := self.chance.choice(full)]
        self.gone += vessel.take(2).lots
        self.entries.append(("count", {code: int(vessel.litres)}, {}, when, {}))

    def sell(self, when, full):
        self.vessels[code := self.chance.choice(full)].owner = owner = self.chance.choice(OWNERS)
        self.entries.append(("reclassification", {}, {code: None}, when, {"owner": owner}))


def enter(bond, entries, chance):
    """A run is often mistyped first. A sale waits for its vessel's stock, without which it is refused."""
    mistyped = []
    for kind, sources, destinations, when, stated in sorted(
        entries, key=lambda e: e[0] == "reclassification"
    ):
        if kind == "count":
            bond.gauge(*next(iter(sources.items())), when, "stocktake")
            continue
        ends = (
            [bond.gauge(code, litres, when) if litres else LegDraft(code) for code, litres in end.items()]
            for end in (sources, destinations)
        )
        wrong = {"lot": "WRONG", "owner": "Nobody"} if kind == "production" and chance.random() < 0.5 else {}
        movement = bond.move(kind, *ends, moved_at=when, override="Out of order", **stated | wrong)
        mistyped += [(movement, stated)] * bool(wrong)
    for movement, stated in mistyped:
        bond.correct(movement, override="Out of order", **stated)


def shown(bond, client):
    period = at(1).date(), LAST_DAY
    accounts = {owner: bond.statement(period, owner=owner)["totals"] for owner in (*OWNERS, "Nobody", "")}
    assert list(discrepancies()) == []
    return held(client, day=LAST_DAY), accounts


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_lots_are_conserved_and_the_order_of_entry_does_not_matter(bond, api, seed):
    model, chance, client = Model(seed), random.Random(seed), api()
    with transaction.atomic():
        enter(bond, chance.sample(model.entries, len(model.entries)), chance)
        shuffled = shown(bond, client)
        transaction.set_rollback(True)
    enter(bond, model.entries, chance)
    stock, accounts = shown(bond, client)
    assert (stock, accounts) == shuffled
    following.rebuild(bond.site)
    assert shown(bond, client) == shuffled

    full = {code: vessel for code, vessel in model.vessels.items() if vessel.litres}
    assert {
        code: (Fraction(row["book"]), row["owner"], row["age_in_days"]) for code, row in stock.items()
    } == {code: (vessel.litres, vessel.owner, vessel.age) for code, vessel in full.items()}
    assert any(len(vessel.lots) > 1 for vessel in full.values())
    in_stock = Counter()
    for code, row in stock.items():
        found = {each["lot"]: Fraction(each["pure_alcohol"]) for each in row["lots"]}
        assert sum(found.values()) == full[code].litres
        assert found == pytest.approx(dict(full[code].lots), abs=0.001)
        in_stock.update(found)
    for lot, made in model.made.items():
        assert in_stock[lot] + model.gone[lot] == pytest.approx(made, abs=0.001 * len(VESSELS))
        forward = got(client, "trace", lot=lot)["stock"]
        assert sum(Fraction(row["pure_alcohol"]) for row in forward) == pytest.approx(
            in_stock[lot], abs=0.002 * len(VESSELS)
        )
    for owner in OWNERS:
        own = sum(vessel.litres for vessel in full.values() if vessel.owner == owner)
        assert sum(Fraction(total["closing"]) for total in accounts[owner]) == own
    assert accounts["Nobody"] == []
