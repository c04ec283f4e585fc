"""Whatever jobs are saved, back-dated, corrected and voided, the book follows from their records."""

import random
from collections import Counter, defaultdict
from datetime import timedelta
from decimal import Decimal

import pytest

from measurements.jobs import figures as job_figures
from measurements.jobs.models import Job
from measurements.jobs.warnings import CODES
from measurements.stock.book.verification import discrepancies
from measurements.stock.models import Holding
from tests.measurements.jobs.floor import all_of, gauged
from tests.measurements.stock.bond import at, figures, recomputed

VESSELS, STEPS = ("V1", "V2", "V3", "C1", "C2"), 36


class History:
    """An operator confirms every warning. Jobs are at noon, so that many share an instant."""

    def __init__(self, floor, seed):
        self.floor, self.chance = floor, random.Random(seed)
        self.today, self.latest, self.done = 1, {}, Counter()

    def book(self):
        self.floor.bond.site.refresh_from_db()
        names = ("key", "balance", "product", "lot", "owner", "strength", "volume", "filled_on", "earned")
        return sorted(Holding.objects.exclude(product="").values_list(*names))

    def job(self):
        """One that would suit the stock as it now is. At an earlier time it may not."""
        chance, stock = self.chance, defaultdict(int)
        stock.update(Holding.objects.filter(key__in=VESSELS).values_list("key", "balance"))
        full = [code for code in VESSELS if stock[code] > 20]
        chance.shuffle(full)
        into = chance.choice([code for code in VESSELS if code not in full[:2]])

        def arriving(litres):
            return chance.choice([gauged(into, litres), gauged(into, stock[into] + litres, whole=True)])

        if len(full) < 2 or chance.random() < 0.15:
            run = arriving(chance.randint(60, 120))
            return chance.choice(["produce", "receive"]), {"into": [run], "product": "NMS", "lot": self.lot()}
        one, other = full[:2]
        held, part = int(stock[one]), chance.randint(2, 15)
        drawn = [gauged(one, part), gauged(one, held - part, whole=True)]
        cases = {"cases": 0, "loose": held - 1, "bottles": 6, "size": "2", "strength": "50"}
        return chance.choice(
            [
                ("transfer", {"source": [chance.choice(drawn)], "into": [arriving(part - 1)]}),
                ("transfer", {"source": all_of(one), "into": [into]}),
                ("fill", {"source": [one], "into": [arriving(part)]}),
                ("disgorge", {"source": [one, other], "into": [arriving(held + int(stock[other]) - 1)]}),
                ("reduce", {"vessels": [gauged(one, held - 1, 40)]}),
                ("bottle", {"source": all_of(one), "cases": cases}),
                ("sample", {"source": [gauged(one, 1)]}),
                ("dispatch", {"source": [chance.choice(drawn + all_of(one))], "dispatched_to": "exported"}),
                ("regauge", {"vessels": [gauged(one, held - chance.randint(-1, 3))]}),
                ("stocktake", {"vessels": [gauged(one, held - 1), other]}),
                ("sell", {"vessels": [one], "owner": "Acme"}),
            ]
        )

    def lot(self):
        return self.chance.choice("ABC")

    def day(self):
        return self.today if self.chance.random() < 0.75 else self.chance.randint(1, self.today)

    def kept(self, answer, act):
        assert answer.status_code in (201, 400, 409), answer.json()
        if answer.status_code != 201:
            return None
        job = answer.json()
        self.latest[job["reference"]] = job
        self.done.update([act, job["kind"]])
        assert not [line for line in job["figures"]["lines"] if "stale_book" in line["exceptions"]], job
        return job

    def record(self):
        kind, stated = self.job()
        return self.kept(self.floor.send(kind, self.day(), confirmed=CODES, **stated), "record")

    def record_and_void(self):
        before = self.book()
        if job := self.record():
            assert self.void(job)
            assert self.book() == before
            self.done["undone"] += 1

    def void(self, job=None):
        job = job or self.chance.choice(list(self.latest.values()))
        if voiding := self.kept(self.floor.void(job), "void"):
            self.floor.bodies[voiding["id"]] = self.floor.bodies[job["id"]]
        return voiding

    def correct(self):
        """With no change, it takes the book's figures anew. A voided job comes back."""
        job = self.chance.choice(list(self.latest.values()))
        changes = [{}, {"at": at(self.day()).isoformat()}]
        if job["kind"] in ("produce", "receive"):
            changes += [{"lot": self.lot()}, {"into": [gauged(job["into"][0]["vessel"], 130)]}]
        self.kept(self.floor.correct(job, **self.chance.choice(changes)), "correct")

    def step(self):
        acts = [self.record] * 5 + [
            self.record_and_void,
            *[self.correct, self.correct, self.void] * bool(self.latest),
        ]
        self.today += self.chance.random() < 0.6
        self.chance.choice(acts)()


def replayed_lots():
    """Each vessel's litres by lot. What leaves a vessel, or is lost from it, is of all its lots alike."""
    lots = defaultdict(Counter)

    def portion(mixed, litres):
        whole = sum(mixed.values())
        return Counter({lot: own * litres / whole for lot, own in mixed.items()} if whole else {"": litres})

    for job in sorted(Job.objects.standing(), key=lambda job: (job.at, job.versions()[0].pk)):
        lines = [line for line in job_figures.as_booked(job).lines if line.end != "cases" and line.product]
        given = [portion(lots[line.holding], line.quantity) for line in lines if line.end == "from"]
        moved = sum(given, Counter()) or Counter({job.lot: Decimal(1)})
        for line in lines:
            took = line.quantity if line.end == "into" else 0
            lots[line.holding] = portion(lots[line.holding], line.balance - took) + portion(moved, took)
    return {vessel: dict(own) for vessel, own in lots.items() if own}


@pytest.mark.parametrize("seed", range(2))
def test_any_history_of_jobs_adds_up(floor, seed):
    history, bond = History(floor, seed), floor.bond
    bond.allow("STORE", "daily_balances", "0.05")
    for _ in range(STEPS // 2):
        history.step()
    closing = bond.close((at(1).date(), at(history.today).date()))
    for _ in range(STEPS // 2):
        history.step()
    assert min(history.done[act] for act in ("correct", "void", "undone")) > 0, history.done
    assert bond.site.movements.filter(sources__0__has_key="book").exists()

    assert list(discrepancies()) == []
    assert recomputed(closing) == closing.statement
    (filed,), (total,) = (
        statement["totals"]
        for statement in (closing.statement, bond.statement((closing.last_day + timedelta(1), at(31).date())))
    )
    for line in (filed, total):
        opening, came, went, losses, gains, adjustments, closed = figures(line)
        assert opening + came - went - losses + gains + adjustments == closed
    assert total["opening"] == filed["closing"]
    assert closed == sum(Holding.objects.values_list("balance", flat=True))

    rows, replayed = floor.rows(), replayed_lots()
    assert rows.keys() - {None} == replayed.keys()
    for vessel, expected in replayed.items():
        found = {each["lot"]: Decimal(each["pure_alcohol"]) for each in rows[vessel]["lots"]}
        assert sum(found.values()) == Decimal(rows[vessel]["book"])
        assert found == pytest.approx(expected, abs=Decimal("0.002")), vessel
