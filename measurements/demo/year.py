"""A year of distilling, filling, bottling and dispatching, as the jobs that an operator would save.

It is the same every time for the same first day, and a job sent twice is recorded once, so a load that
was interrupted is finished by running it again.
"""

import math
import random
from datetime import date, datetime, time, timedelta
from functools import reduce
from typing import Any

import numpy as np

from measurements.demo import opening
from measurements.demo.liquids import Spirit
from measurements.demo.registers import CASKS, CASKS_A_MONTH, INSTRUMENTS, PACK, SITE, litres_a_millimetre
from measurements.gauging.drafts import ReadingDraft
from measurements.jobs.drafts import GoodsDraft, JobDraft, NewVessel, VesselDraft
from measurements.jobs.services import record_job
from measurements.jobs.warnings import LARGE_LOSS
from measurements.sites.models import User

LEAKING_CASK = "C047"
REGAUGE_MONTH = 10
DRIFT_MONTH = 9
"""From this month on, the casks' thermometer reads high, and nobody knows."""
DRIFT = 0.3

_HOGSHEAD = NewVessel(capacity="260", cask_type="Hogshead")
_FILLING_STRENGTH = 63.5
_OLDEST = list(opening.CASKS)[-3:]


def month_start(start: date, month: int) -> date:
    years, index = divmod(start.month - 1 + month, 12)
    return date(start.year + years, index + 1, 1)


class Year:
    def __init__(self, operator: User, start: date) -> None:
        self._operator, self._start = operator, start
        self._random = random.Random(22)
        self._now = datetime.combine(start, time(7))
        self._jobs, self._meter = 0, 180_000
        self._tanks = {"R1": Spirit(3400, 69.0), "N1": Spirit(2500, 96.2)}
        self._casks: dict[str, tuple[Spirit, date, float]] = {}

    def record(self) -> None:
        once = {
            3: {10: self._move_casks},
            5: {22: self._sell_casks},
            8: {14: self._bottle_the_oldest},
            REGAUGE_MONTH: {26: self._regauge, 27: self._see_casks},
        }
        self._take_stock()
        for month in range(12):
            first = month_start(self._start, month)
            plan = {3: self._distil, 9: self._fill_casks, 20: self._dispatch_in_bulk, 28: self._take_stock}
            if month % 3 == 1:
                plan |= {12: self._receive, 15: self._bottle_vodka, 24: self._dispatch_vodka}
            for day, work in sorted((plan | once.get(month, {})).items()):
                self._now = datetime.combine(first.replace(day=day), time(7))
                work()

    def _distil(self) -> None:
        made = Spirit(self._random.uniform(4700, 5200), self._random.uniform(68, 70))
        self._tanks["R1"] = self._tanks["R1"].plus(made)
        into = VesselDraft("R1", self._metered(made))
        self._do("produce", destinations=[into], product="NMS", lot=f"RUN-{self._now:%y%m}", owner="OWN")

    def _fill_casks(self) -> None:
        first, t = len(self._casks), self._temperature()
        fillings = {
            CASKS[first + number]: Spirit(self._random.uniform(154, 159), _FILLING_STRENGTH)
            for number in range(CASKS_A_MONTH)
        }
        vatted = Spirit(sum(each.pure_alcohol for each in fillings.values()) * 1.0025, _FILLING_STRENGTH)
        self._reduce("R1", "F1", vatted, lot=f"{self._now:%y%m}")
        casks = []
        for code, filling in fillings.items():
            tare = round(self._random.uniform(52, 58), 1)
            self._casks[code] = filling, self._now.date(), tare
            weights = [self._gross(code, filling, t), _read("tare_weight", "S1", tare, 1)]
            casks.append(VesselDraft(code, weights, new=_HOGSHEAD))
        self._do(
            "fill",
            sources=[VesselDraft("F1", all=True)],
            destinations=casks,
            readings=self._strength(vatted, t, "T2"),
            location=f"Rack {'ABCD'[first // 60]}",
        )

    def _dispatch_in_bulk(self) -> None:
        load = Spirit(self._random.uniform(1500, 1900), self._tanks["R1"].strength)
        self._tanks["R1"] = self._tanks["R1"].less(load.pure_alcohol * 1.0003)
        self._do(
            "dispatch",
            sources=[VesselDraft("R1", self._metered(load))],
            dispatched_to="under_suspension",
            party="BLENDER",
            carrier="HAULIER",
            document=self._arc(),
        )

    def _receive(self) -> None:
        load = Spirit(self._random.uniform(2350, 2450), 96.2)
        self._tanks["N1"] = self._tanks["N1"].plus(load)
        self._do(
            "receive",
            destinations=[VesselDraft("N1", self._metered(load))],
            product="GNS",
            advised=f"{load.pure_alcohol * 1.001:.3f}",
            owner="OWN",
            party="RECTIFIER",
            document=self._arc(),
        )

    def _bottle_vodka(self) -> None:
        vatted = Spirit(1400 * 6 * 0.7 * 0.4 * 1.003 + 0.8, 40.0)
        self._reduce("N1", "B1", vatted, product="VODKA", lot=f"V{self._now:%y%m}")
        sample = [*self._strength(vatted, self._temperature()), ReadingDraft("volume", "2.00")]
        self._do("sample", sources=[VesselDraft("B1", sample)])
        self._bottle(GoodsDraft(1400, loose=2, pack=PACK))

    def _dispatch_vodka(self) -> None:
        self._do(
            "dispatch",
            cases=[GoodsDraft(1200, pack=PACK, product="VODKA", lot=f"V{self._now:%y%m}")],
            dispatched_to="released",
            party="WHOLESALE",
            document=f"INV-{self._now:%y%m}",
        )

    def _bottle_the_oldest(self) -> None:
        """Nothing is gauged as it leaves, so each step rests on the book."""
        listed = reduce(Spirit.plus, (opening.CASKS[code].held for code in _OLDEST))
        vatted = listed.less(listed.pure_alcohol * 0.014)
        self._do(
            "disgorge",
            sources=[VesselDraft(code) for code in _OLDEST],
            destinations=[VesselDraft("F1", self._dipped("F1", vatted))],
            lot="OLD-VATTING",
        )
        self._do("transfer", sources=[VesselDraft("F1", all=True)], destinations=[VesselDraft("B1")])
        reduced = Spirit(vatted.pure_alcohol * 0.999, 46.0)
        self._do("reduce", vessels=[VesselDraft("B1", self._dipped("B1", reduced))], target="46")
        cases, loose = divmod(int(reduced.pure_alcohol * 0.994 / (0.7 * 0.46)), 6)
        self._bottle(GoodsDraft(cases, loose, bottles=6, size="0.7", strength="46"))

    def _bottle(self, goods: GoodsDraft) -> None:
        self._do("bottle", sources=[VesselDraft("B1", all=True)], cases=[goods], location="Case store")

    def _sell_casks(self) -> None:
        sold = [VesselDraft(code) for code in list(self._casks)[:3]]
        self._do("sell", vessels=sold, owner="CLUB", document="DO-1")

    def _move_casks(self) -> None:
        self._do("move", vessels=[VesselDraft(code) for code in list(opening.CASKS)[:4]], location="Loft")

    def _see_casks(self) -> None:
        self._do("sight", vessels=[VesselDraft(code) for code in opening.CASKS if code not in _OLDEST])

    def _take_stock(self) -> None:
        vats = []
        for tank, product in (("R1", "NMS"), ("N1", "GNS")):
            self._tanks[tank] = self._tanks[tank].less(self._tanks[tank].pure_alcohol * 0.0002)
            vats.append(VesselDraft(tank, self._dipped(tank, self._tanks[tank]), product=product))
        self._do("stocktake", vessels=vats)

    def _regauge(self) -> None:
        casks: list[VesselDraft] = []
        for code, (filling, filled_on, _tare) in self._casks.items():
            years = (self._now.date() - filled_on).days / 365
            loss = 0.22 if code == LEAKING_CASK else self._random.gauss(0.027, 0.003)
            if years > 0.2:
                held = Spirit(filling.pure_alcohol * (1 - loss * years), filling.strength - 0.5 * years)
                t, reached = self._temperature(), self._now + timedelta(minutes=2 * len(casks))
                readings = [*self._strength(held, t, "T2"), self._gross(code, held, t)]
                casks.append(VesselDraft(code, readings, at=reached))
        self._now += timedelta(minutes=2 * len(casks))
        self._do("regauge", vessels=casks, confirmed=[LARGE_LOSS], note=f"{LEAKING_CASK} is wet underneath.")

    def _reduce(self, source: str, vat: str, made: Spirit, **labels: str) -> None:
        before = self._dipped(source, self._tanks[source])
        self._tanks[source] = self._tanks[source].less(made.pure_alcohol * 1.0003)
        self._do(
            "reduce",
            sources=[VesselDraft(source, self._dipped(source, self._tanks[source]), before)],
            destinations=[VesselDraft(vat, self._dipped(vat, made))],
            target=str(made.strength),
            **labels,
        )

    def _dipped(self, tank: str, held: Spirit) -> list[ReadingDraft]:
        t = self._temperature()
        dip = _read("dip", "DIP1", held.litres_in_steel(t) / litres_a_millimetre(tank), 0)
        return [*self._strength(held, t), dip]

    def _metered(self, passed: Spirit) -> list[ReadingDraft]:
        t, was = self._temperature(), self._meter
        self._meter += int(_read("volume", "M1", passed.litres(t), 0).value)
        return [
            *self._strength(passed, t),
            ReadingDraft("meter_opening", str(was), "", "M1"),
            ReadingDraft("meter_closing", str(self._meter), "", "M1"),
        ]

    def _gross(self, cask: str, held: Spirit, t: float) -> ReadingDraft:
        return _read("gross_weight", "S1", self._casks[cask][2] + held.weight(t), 1)

    def _strength(self, spirit: Spirit, t: float, thermometer: str = "T1") -> list[ReadingDraft]:
        drifted = thermometer == "T2" and self._now.date() >= month_start(self._start, DRIFT_MONTH)
        return [
            _read("apparent_strength", "A1", spirit.apparent_strength(t), 1),
            _read("sample_temperature", thermometer, t + DRIFT * drifted, 1),
        ]

    def _temperature(self) -> float:
        season = math.cos(2 * math.pi * (self._now.timetuple().tm_yday - 205) / 365)
        return 12 + 6 * season + self._random.gauss(0, 0.4)

    def _do(self, kind: str, **details: Any) -> None:
        self._jobs += 1
        self._now += timedelta(minutes=50)
        draft = JobDraft(f"J-{self._jobs:03}", kind, self._now, **details)
        record_job(actor=self._operator, site=SITE, draft=draft)

    def _arc(self) -> str:
        return f"{self._now:%y}XXMADEUP{self._jobs:011}"


def _read(quantity: str, instrument: str, true_value: float, decimals: int) -> ReadingDraft:
    """What the instrument shows, given the error that its certificate states."""
    curve = np.array(
        [(point["indication"], point["correction"]) for point in INSTRUMENTS[instrument][2]], float
    )
    shown = true_value - np.interp(true_value, *curve.T)
    return ReadingDraft(quantity, f"{shown:.{decimals}f}", "", instrument)
