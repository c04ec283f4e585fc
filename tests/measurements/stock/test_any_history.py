"""Whatever is recorded, corrected, recalculated and closed, in whatever order, the account adds up.

The closing stock is held against a plain replay, written here, that knows nothing of postings or periods.
"""

import random
from collections import Counter, defaultdict
from contextlib import suppress
from copy import deepcopy
from datetime import date, timedelta
from decimal import Decimal

import pytest

from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.models import Gauging
from measurements.gauging.recording import void_gauging
from measurements.gauging.results import compute_pending
from measurements.refusals import Refused
from measurements.sites.services import change_site
from measurements.stock.book import following
from measurements.stock.book.verification import discrepancies
from measurements.stock.models import Closing, Holding, Movement, Posting
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.movements.recording import void_movement
from tests.measurements.inspection.packing import Pack
from tests.measurements.stock.bond import at, figures, recomputed

VESSELS = ("V1", "V2", "V3", "C1", "C2")
FIRST, LAST = date(2026, 3, 1), date(2026, 11, 30)
STEPS = 60


class History:
    def __init__(self, bond, seed):
        self.bond, self.chance = bond, random.Random(seed)
        self.naming = random.Random(seed)
        self.today, self.filed, self.done = 1, {}, Counter()
        self.minutes = iter(self.chance.sample(range(0, 1200, 3), 400))

    def moment(self):
        """Mostly today, and otherwise any earlier day. No two are the same."""
        day = self.today if self.chance.random() < 0.65 else self.chance.randint(0, self.today)
        return at(1, 1) + timedelta(days=day, minutes=next(self.minutes))

    def readings(self, least, most):
        read = [
            ("apparent_strength", f"{self.chance.uniform(58, 62):.1f}", "%vol", "A1"),
            ("sample_temperature", f"{self.chance.uniform(5, 25):.1f}", "degC", "T1"),
            ("volume", f"{self.chance.uniform(least, most):.1f}"),
        ]
        return [ReadingDraft(*each) for each in read]

    def gauge(self, vessel, when, least, most, purpose="other"):
        stated = {"readings": self.readings(least, most), "compute": self.chance.random() < 0.85}
        return self.bond.gauge(vessel, 0, when, purpose, self.product(vessel), **stated)

    def product(self, vessel):
        return "VOD" if vessel == "V3" else "NMS"

    def move(self, kind, *ends, **stated):
        override = "Known" if self.chance.random() < 0.2 else ""
        self.bond.move(kind, *ends, override=override, **stated)

    def labels(self):
        return {
            "lot": self.naming.choice(["L1", "L2", ""]),
            "owner": self.naming.choice(["Acme"] * 4 + ["Bell", ""]),
        }

    def receive(self):
        kind, vessel = self.chance.choice(["receipt", "production"]), self.chance.choice(VESSELS)
        advised = "300.5" if kind == "receipt" else ""
        self.move(kind, [], [self.gauge(vessel, self.moment(), 400, 600)], advised=advised, **self.labels())

    def withdraw(self):
        kind = self.chance.choice(["dispatch", "dispatch", "sample", "spillage", "destruction"])
        vessel, when = self.chance.choice(VESSELS), self.moment()
        if self.chance.random() < 0.5:
            leg = LegDraft(gauging=self.gauge(vessel, when, 1, 200), emptied=self.chance.random() < 0.2)
        else:
            purpose = self.chance.choice(["other", "regauge"])
            before = self.gauge(vessel, when - timedelta(minutes=1), 450, 500, purpose)
            leg = LegDraft(
                before=before, after=self.gauge(vessel, when + timedelta(minutes=1), 300, 400, purpose)
            )
        self.move(kind, [leg], moved_at=when, dispatched_to="released" if kind == "dispatch" else "")

    def transfer(self):
        (source, other, destination), when = self.chance.sample(["V1", "V2", "C1", "C2"], 3), self.moment()
        if self.chance.random() < 0.5:
            into = self.chance.choice([LegDraft(destination), self.gauge(destination, when, 98, 102)])
            self.move("transfer", [self.gauge(source, when, 98, 102)], [into])
        else:
            parts = [self.gauge(vessel, when, 49, 51) for vessel in (source, other)]
            self.move("blending", parts, [self.gauge("V3", when, 98, 102)])

    def process(self):
        kind, when = self.chance.choice(["reduction", "reduction", "denaturing"]), self.moment()
        self.move(kind, [self.gauge("V2", when, 400, 402)], [self.gauge("V2", when, 399, 403)])

    def bottle(self):
        when = self.moment()
        if self.chance.random() < 0.5:
            self.move("bottling", [self.gauge("V3", when, 31, 33)], cases=CasesDraft(10, 6, "0.7", "45.0"))
        else:
            cases = CasesDraft(self.chance.randint(1, 8), 6, "0.7", "45.0")
            self.move("dispatch", cases=cases, moved_at=when, dispatched_to="exported", product="VOD")

    def count(self):
        vessel, when = self.chance.choice(VESSELS), self.moment()
        if self.chance.random() < 0.15:
            self.bond.gauge(vessel, None, when, "stocktake", self.product(vessel))
        else:
            self.gauge(vessel, when, 300, 900, self.chance.choice(["stocktake", "regauge"]))

    def reclassify(self):
        stated = self.chance.choice([self.labels(), {"duty_status": "paid"}])
        self.move(
            "reclassification", [], [LegDraft(self.chance.choice(VESSELS))], moved_at=self.moment(), **stated
        )

    def some_gauging(self):
        gaugings = Gauging.objects.standing().exclude(method="empty").exclude(purpose="check").order_by("pk")
        return self.chance.choice(list(gaugings))

    def correct_gauging(self):
        gauging = self.some_gauging()
        volume = float(gauging.readings.get(quantity="volume").value)
        changes = [{"readings": self.readings(volume * 0.95, volume * 1.05)}] * 2
        changes += [{"taken_at": self.moment()}, {"vessel": self.chance.choice(VESSELS)}]
        if gauging.purpose != "other":
            changes.append({"purpose": "check"})
        self.bond.regauge(
            gauging.reference, compute=self.chance.random() < 0.7, **self.chance.choice(changes)
        )

    def void(self):
        if self.chance.random() < 0.5:
            void_gauging(actor=self.bond.manager, target=self.some_gauging(), reason="Wrong")
        else:
            movement = self.chance.choice(list(Movement.objects.latest_versions().order_by("pk")))
            void_movement(actor=self.bond.manager, target=movement, reason="Wrong")

    def correct_movement(self):
        old = self.chance.choice(
            list(Movement.objects.latest_versions().filter(cases__isnull=True).order_by("pk"))
        )
        names = ("vessel", "gauging", "before", "after", "emptied")
        ends = ([LegDraft(*map(leg.get, names)) for leg in end] for end in (old.sources, old.destinations))
        stated = {"dispatched_to": old.dispatched_to and "exported", "moved_at": self.moment()}
        self.move(old.kind, *ends, reference="", supersedes=old.pk, reason="Another day", **stated)

    def recalculate(self):
        compute_pending()
        if self.chance.random() < 0.4:
            # With this certificate every reading is over 100 % vol.
            self.calibrate("45")
            self.bond.recalculate(self.some_gauging().reference)
        self.calibrate(f"{self.chance.uniform(-0.5, 0.5):.2f}")
        for _ in range(3):
            self.bond.recalculate(self.some_gauging().reference)

    def calibrate(self, correction):
        number = next(self.bond.numbers)
        start = FIRST - timedelta(999 - number)
        self.bond.w1.calibrate("A1", correction, certificate=f"C{number}", valid_from=start)

    def change_rules(self):
        if self.chance.random() < 0.5:
            rules = self.chance.choice(["oiml", "uk", "canada"])
            change_site(actor=self.bond.manager, site=self.bond.site, rules=rules, reason="Changed")
        else:
            basis = self.chance.choice(["daily_balances", "throughput", "year_in_wood"])
            rate, start = f"{self.chance.uniform(0, 2):.4f}", self.moment().date()
            self.bond.allow(
                f"A{next(self.bond.numbers)}",
                basis,
                rate,
                valid_from=start,
                store=self.naming.choice(["", "STORE"]),
            )

    def close(self):
        first = self.open_from()
        closing = self.bond.close(
            (first, max(first, FIRST + timedelta(self.today - self.chance.randint(0, 3))))
        )
        self.filed[closing.pk] = deepcopy(closing.statement)
        assert recomputed(closing) == closing.statement

    def open_from(self):
        latest = Closing.objects.order_by("last_day").last()
        return latest.last_day + timedelta(1) if latest else FIRST

    def step(self):
        weights = {
            **{
                self.receive: 4,
                self.withdraw: 4,
                self.transfer: 3,
                self.process: 1,
                self.bottle: 2,
                self.count: 4,
            },
            **{self.correct_gauging: 3, self.correct_movement: 2, self.void: 2, self.recalculate: 2},
            **{self.change_rules: 1, self.close: 2, self.reclassify: 2},
        }
        (act,) = self.chance.choices(list(weights), list(weights.values()))
        self.today += self.chance.randint(0, 3)
        with suppress(Refused):
            act()
            self.done[act.__name__] += 1

    def check(self, periods=None):
        carried = None
        closings = list(Closing.objects.order_by("last_day"))
        for period in [*((c.first_day, c.last_day) for c in closings), (self.open_from(), LAST)][
            -(periods or 0) :
        ]:
            statement = self.bond.statement(period)
            for line in (*statement["lines"], *statement["totals"]):
                opening, came, went, losses, gains, adjustments, closing = figures(line)
                assert opening + came - went - losses + gains + adjustments == closing
                assert min(losses, gains) >= 0
            assert carried in (None, stock_of(statement, "opening"))
            carried = stock_of(statement, "closing")
        assert {closing.pk: closing.statement for closing in closings} == self.filed

    def check_against_the_replay(self):
        self.check()
        compute_pending()
        expected = replayed()
        for vessel in VESSELS:
            statement = self.bond.statement((self.open_from(), LAST), vessel=vessel)
            assert sum(stock_of(statement, "closing").values()) == expected[vessel], vessel
        assert list(discrepancies()) == []
        # Through every closing and adjustment, each owner's postings add up to what that owner holds.
        posted, held = Counter(), Counter()
        for sums, rows in (
            (posted, Posting.objects.values_list("owner", "amount")),
            (held, Holding.objects.values_list("owner", "balance")),
        ):
            for owner, amount in rows:
                sums[owner] += amount
        assert posted == held
        # Each leg here was gauged in its own vessel, and no correction may part the two.
        vessels = dict(Gauging.objects.standing().values_list("reference", "vessel__code"))
        for movement in Movement.objects.standing().filter(supersedes=None):
            for leg in (*movement.sources, *movement.destinations):
                assert not leg["gauging"] or vessels[leg["gauging"]] == leg["vessel"]


def stock_of(statement, name):
    stock = {(line["product"], line["duty_status"]): Decimal(line[name]) for line in statement["lines"]}
    return {key: quantity for key, quantity in stock.items() if quantity}


def replayed():
    """Each vessel's stock, by the records as they now stand."""
    worth = {}
    for gauging in Gauging.objects.prefetch_related("results").order_by("pk"):
        for result in sorted(gauging.results.all(), key=lambda result: result.pk):
            if result.status != "failed":
                worth[gauging.reference] = Decimal(result.declared["pure_alcohol"])

    def quantity(leg, sign):
        if leg["before"]:
            return max(0, sign * (worth[leg["after"]] - worth[leg["before"]]))
        return worth.get(leg["gauging"])

    counts = Gauging.objects.standing().filter(purpose__in=["stocktake", "regauge"])
    steps = [(count.taken_at, count.vessel.code, "set", worth[count.reference]) for count in counts]
    for movement in Movement.objects.standing().exclude(kind="reclassification"):
        taking = {leg["vessel"] for leg in movement.destinations}
        for leg in movement.sources:
            cleared = leg["emptied"] or leg["vessel"] in taking
            steps.append(
                (movement.moved_at, leg["vessel"], *(("set", 0) if cleared else ("add", -quantity(leg, -1))))
            )
        for leg in movement.destinations:
            came = quantity(leg, 1) or quantity(movement.sources[0], -1)
            steps.append((movement.moved_at, leg["vessel"], "add", came))
    stock = defaultdict(Decimal)
    for _, vessel, how, amount in sorted(steps, key=lambda step: step[0]):
        stock[vessel] = amount + (stock[vessel] if how == "add" else 0)
    return stock


@pytest.mark.parametrize("seed", range(2))
def test_the_account_always_adds_up_and_no_closed_statement_changes(bond, seed, tmp_path):
    history = History(bond, seed)
    for _ in range(3):
        with suppress(Refused):
            history.receive()
    for step in range(1, STEPS + 1):
        history.step()
        if step % 25 == 0:
            history.close()
        # Some changes are followed one by one, and others pile up first.
        if history.chance.random() < 0.6:
            history.check(periods=2)
        if step % 15 == 0:
            history.check_against_the_replay()
    assert len(history.filed) >= 2
    assert len(history.done) >= 10
    assert bond.site.postings.exclude(adjustment="").exists()

    def derived():
        postings = bond.site.postings.values_list(
            "holding__key", "booked_on", "reference", "cause", "amount", "lot", "owner"
        )
        return sorted(postings), sorted(
            Holding.objects.exclude(product="").values_list("key", "balance", "earned", "lot", "owner")
        )

    followed = derived()
    following.rebuild(bond.site)
    assert derived() == followed
    findings = Pack(tmp_path, first_day=FIRST, last_day=LAST).verify()
    assert (findings.faults, findings.counts["statements"]) == ([], len(history.filed))
