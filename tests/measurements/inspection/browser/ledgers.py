"""Random ledgers as plain records, with the statements that the Python gives for them.

They need no database, so there can be hundreds, and they are wilder than the server would allow.
"""

import random
from datetime import UTC, datetime, timedelta
from itertools import count

from measurements.stock.bookkeeping.recomputing import recompute
from measurements.stock.bookkeeping.valuing import holdings_of

START = datetime(2026, 3, 20, tzinfo=UTC)
PRODUCTS = {"NMS": "spirit", "VOD": "spirit", "GAS": "ethane"}
VESSELS = {"V1": ("tank", "steel", ""), "V2": ("tank", "steel", "900"), "C1": ("cask", "wood", "250")}
VESSELS |= {"C2": ("cask", "wood", "700")}
WITHDRAWALS = ("dispatch", "dispatch", "sample", "spillage", "destruction")


def written(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%S.%f}Z"


class Ledger:
    def __init__(self, seed):
        self.chance, self.entries, self.ids, self.today = random.Random(seed), [], count(1), 0
        self.latest = {"gauging": {}, "movement": {}}
        for code, family in PRODUCTS.items():
            self.add("product", code=code, name=code.title(), family=family, excise_code="", cn_code="")
        for code, (kind, material, capacity) in VESSELS.items():
            properties = {"capacity": capacity} if capacity else {}
            self.add("vessel", code=code, kind=kind, material=material, properties=properties)

    def pick(self, *choices):
        return self.chance.choice(choices)

    def rarely(self, usual, *others):
        return self.pick(*others) if self.chance.random() < 0.12 else usual

    def litres(self, most=400):
        return self.rarely(f"{self.chance.uniform(1, most):.{self.pick(3, 3, 4)}f}", "100.000", "0.000")

    def moment(self):
        """Few enough that many records share one."""
        day = self.rarely(self.today, self.chance.randint(0, self.today))
        return START + timedelta(days=day, hours=self.pick(8, 9, 10, 11))

    def add(self, kind, /, **record):
        recorded_at = written(START + timedelta(seconds=len(self.entries) // 3))
        record |= {"id": next(self.ids), "site": "W1", "recorded_at": recorded_at}
        self.entries.append((len(self.entries), kind, record))
        if kind in self.latest:
            self.latest[kind][record["reference"]] = record
        return record

    def gauge(self, vessel, when, purpose=None, litres=None, method=""):
        gauging = self.add(
            "gauging",
            **{"reference": f"G{len(self.entries)}", "supersedes": None, "voided": False, "vessel": vessel},
            **{"taken_at": written(when), "day": f"{when:%F}", "date_only": self.rarely(False, True)},
            product=self.rarely("NMS", "VOD", "GAS"),
            purpose=purpose or self.pick("other", "other", "other", "regauge"),
            method=method,
        )
        self.compute(gauging, litres)
        return gauging["reference"]

    def compute(self, gauging, litres=None):
        status = self.rarely("ok", "flagged", "failed", "pending", "no amount")
        measure = "mass" if gauging["product"] == "GAS" else "pure_alcohol"
        declared = {measure: "0.000" if gauging["method"] == "empty" else litres or self.litres()}
        values = declared | ({"liquid_mass": f"{self.litres()}45"} if measure == "mass" else {})
        expanded = self.rarely({name: f"{self.chance.uniform(0, 3):.6f}" for name in values}, {})
        uncertainty = {"expanded": expanded, "missing": self.rarely([], ["volume"])}
        if status in ("failed", "no amount"):
            declared, values, uncertainty = {}, {}, {}
        if status != "pending":
            figures = {"declared": declared, "values": values, "uncertainty": uncertainty, "flags": []}
            self.add("result", gauging=gauging["id"], status=status.replace("no amount", "ok"), **figures)

    def leg(self, vessel, when, *forms, source=False):
        leg = {"vessel": vessel, "gauging": "", "before": "", "after": "", "emptied": False}
        form, hours = self.pick(*forms), [timedelta(hours=self.pick(0, 0, 1, 2)) for _ in range(2)]
        if form == "gauging":
            leg["gauging"] = self.gauge(vessel, when, litres=self.litres(150))
        if form == "both":
            leg["before"] = self.gauge(vessel, when - hours[0], litres=self.pick("100.000", "300.500"))
        if form in ("both", "after"):
            leg["after"] = self.gauge(vessel, when + hours[1], method=self.rarely("", "empty"))
        if form in ("book", "after"):
            leg["book"] = {"quantity": self.pick("100.000", self.litres())}
        if form == "declared":
            gauged_on = self.pick({}, {"gauged_on": "2026-01-15"})
            leg["declared"] = {"quantity": self.litres(), **gauged_on}
        leg["emptied"] = source and (form == "book" or self.rarely(False, True))
        return leg

    def labels(self):
        return {
            "product": self.rarely("NMS", "VOD", "GAS"),
            "duty_status": self.rarely("suspended", "paid", "denatured"),
            "owner": self.rarely("", "Acme", "Bell"),
            "lot": self.rarely("", "L1"),
        }

    def move(self, kind, when, sources=(), destinations=(), **stated):
        names = {leg[role] for leg in (*sources, *destinations) for role in ("gauging", "before", "after")}
        where = self.pick("released", "exported", "under_suspension") if kind == "dispatch" else ""
        record = {
            **{"reference": f"M{len(self.entries)}", "supersedes": None, "voided": False, "kind": kind},
            **{"moved_at": written(when), "day": f"{when:%F}", "gaugings": sorted(names - {""})},
            **{"sources": list(sources), "destinations": list(destinations), "cases": None},
            **{"dispatched_to": where, "document": self.pick("", "D-1"), "party": "", "override": ""},
            "advised": self.pick("", "120.5") if kind == "receipt" else "",
        }
        self.add("movement", **record | self.labels() | stated)

    def arrive(self, when, vessels):
        kind = self.pick("production", "receipt", "opening")
        forms = ("gauging", "gauging", "both", "after", *["declared"] * 2 * (kind != "production"))
        self.move(kind, when, [], [self.leg(each, when, *forms) for each in vessels[: self.pick(1, 2)]])

    def withdraw(self, when, vessels):
        leg = self.leg(vessels[0], when, "gauging", "gauging", "both", "after", "book", source=True)
        self.move(self.pick(*WITHDRAWALS), when, [leg])

    def pour(self, when, vessels):
        kind = self.pick("transfer", "transfer", "blending", "reduction", "denaturing")
        ends = [vessels[: self.pick(1, 2)], vessels[self.pick(2, 3) :]]
        if kind in ("reduction", "denaturing") and self.pick(True, False):
            ends = [vessels[:1], vessels[:1]]
        unvalued = self.pick(None, None, 0, 1)
        forms = [self.pick(["book"], ["gauging", "both", "after", "book"]), ["gauging", "both", "after"]]
        legs = [
            [self.leg(end[0], when, "none", source=not n)]
            if n == unvalued
            else [self.leg(each, when, *forms[n], source=not n) for each in end]
            for n, end in enumerate(ends)
        ]
        self.move(kind, when, *legs)

    def handle_cases(self, when, vessels):
        kind = self.pick("bottling", "bottling", "receipt", "case_count", "reclassification", *WITHDRAWALS)
        cases = {"cases": self.pick(0, 1, 1, 2), "bottles": 6, "loose": self.pick(0, 0, 3)}
        cases |= {"size": self.pick("0.7", "0.70"), "strength": "40.05"}
        cases["rounding"] = self.pick({"mode": "half_up", "places": 3}, {"mode": "down", "places": 4})
        if kind == "reclassification":
            cases["from"] = self.labels() | {"product": "NMS"}
        forms = ("gauging", "book", "none")
        sources = [self.leg(vessels[0], when, *forms, source=True)] if kind == "bottling" else []
        self.move(kind, when, sources, cases=cases, product=self.rarely("NMS", "VOD"))

    def reclassify(self, when, vessels):
        keeps = self.pick({}, {"keeps": ["product"]}, {"keeps": ["product", "duty_status"]})
        self.move("reclassification", when, [], [self.leg(vessels[0], when, "none") | keeps])

    def take_stock(self, when, vessels):
        method = self.rarely("", "empty")
        self.gauge(vessels[0], when, self.pick("stocktake", "regauge", "other"), method=method)

    def allow(self, when, vessels):
        basis = self.pick("daily_balances", "year_in_wood", "throughput")
        on = self.pick("issue", "intake", "sample", "transfer", "receipt") if basis == "throughput" else ""
        self.add(
            "allowance",
            **{"code": f"A{self.chance.randint(1, 5)}", "basis": basis, "on": on},
            **{"rate": f"{self.chance.uniform(0, 3):.3f}", "product": self.rarely(None, "NMS", "VOD")},
            **{"vessel_kind": self.rarely("", "tank"), "material": self.rarely("", "wood")},
            **{"store": self.pick("", "", "S", "T"), "settled": self.pick("month", "quarter", "year")},
            up_to=self.rarely("", "250", "800"),
            valid_from=self.pick("2026-01-01", "2026-02-01", f"{when:%F}"),
            retired_on=self.rarely(None, f"{when + timedelta(4):%F}"),
        )

    def change(self, when, vessels):
        kind = self.pick("gauging", "movement")
        if not self.latest[kind]:
            return
        old = self.pick(*self.latest[kind].values())
        time = {"day": f"{when:%F}", "taken_at" if kind == "gauging" else "moved_at": written(when)}
        changes = [time, {"voided": True}]
        changes += [{"product": "VOD"}, {}] if kind == "gauging" else [{"duty_status": "paid"}]
        new = self.add(kind, **old | {"supersedes": old["id"], "voided": False} | self.pick(*changes))
        for _ in range(self.pick(1, 2) * (kind == "gauging" and not new["voided"])):
            self.compute(new)

    def closings(self, versions, steps=14):
        """Goes on recording, and closes a period by each of those versions of the bookkeeping."""
        acts = [self.arrive, self.withdraw, self.pour, self.handle_cases, self.take_stock] * 2
        acts += [self.reclassify, self.allow, self.change, self.change]
        first, previous = START + timedelta(self.pick(0, 2)), None
        for version in versions:
            for _ in range(steps):
                self.today += self.pick(0, 0, 1, 2)
                self.pick(*acts)(self.moment(), self.chance.sample(list(VESSELS), len(VESSELS)))
            last = max(first, START + timedelta(self.today - self.pick(0, 1, 4)))
            closing = {"site": "W1", "first_day": f"{first:%F}", "last_day": f"{last:%F}"}
            closing |= {"ledger_size": len(self.entries), "statement": {"format": version}}
            moved = [record for _, kind, record in self.entries if kind == "movement"]
            holdings = {*VESSELS, *(key for record in moved for key in holdings_of(record))}
            closing["statement"] = recompute(closing, previous, self.entries, [(holdings, [])])
            yield closing
            first, previous = last + timedelta(1), closing


def history(seed, steps=14):
    ledger = Ledger(seed)
    closings = list(ledger.closings([(1, 1, 1), (1, 2, 2), (2, 2, 2)][seed % 3], steps))
    entries = [{"index": n, "kind": kind, "site": "W1", "record": each} for n, kind, each in ledger.entries]
    return {"seed": seed, "entries": entries, "closings": closings}
