"""A year of distilling, filling, bottling and dispatching.

It is the same every time for the same first day, and records sent twice are recorded once, so a load that
was interrupted is finished by running it again.
"""

import math
import random
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from measurements.demo.liquids import Spirit
from measurements.demo.registers import CASKS, CASKS_A_MONTH, INSTRUMENTS, PACK, SITE, litres_a_millimetre
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gaugings
from measurements.sites.models import User
from measurements.stock.movements.drafts import CasesDraft, LegDraft, MovementDraft
from measurements.stock.movements.recording import record_movement

LEAKING_CASK = "C047"
REGAUGE_MONTH = 10
DRIFT_MONTH = 9
"""From this month on, the casks' thermometer reads high, and nobody knows."""
DRIFT = 0.3

_FILLING_STRENGTH = 63.5
_SALE_MONTH = 5


def month_start(start: date, month: int) -> date:
    years, index = divmod(start.month - 1 + month, 12)
    return date(start.year + years, index + 1, 1)


def record_all(actor: User, drafts: Sequence[GaugingDraft]) -> None:
    for examined in record_gaugings(actor=actor, site=SITE, drafts=drafts):
        if examined.refusal is not None:
            raise examined.refusal


class Year:
    def __init__(self, operator: User, start: date) -> None:
        self._operator, self._start = operator, start
        self._random = random.Random(22)
        self._now = datetime.combine(start, time(7))
        self._gaugings: list[GaugingDraft] = []
        self._movements: list[MovementDraft] = []
        self._tanks = {"R1": Spirit(3400, 69.0), "N1": Spirit(2500, 96.2)}
        self._casks: dict[str, tuple[Spirit, date, float]] = {}

    def record(self) -> None:
        self._take_stock()
        for month in range(12):
            first = month_start(self._start, month)
            plan = {3: self._distil, 9: self._fill_casks, 20: self._dispatch_in_bulk, 28: self._take_stock}
            if month % 3 == 1:
                plan |= {12: self._receive, 15: self._bottle, 24: self._sell}
            if month == _SALE_MONTH:
                plan[22] = self._sell_casks
            if month == REGAUGE_MONTH:
                plan[26] = self._regauge
            for day, work in sorted(plan.items()):
                self._now = datetime.combine(first.replace(day=day), time(7))
                work()
        record_all(self._operator, self._gaugings)
        for draft in self._movements:
            record_movement(actor=self._operator, site=SITE, draft=draft)

    def _distil(self) -> None:
        made = Spirit(self._random.uniform(4700, 5200), self._random.uniform(68, 70))
        self._tanks["R1"] = self._tanks["R1"].plus(made)
        leg = LegDraft(gauging=self._metered("R1", "NMS", "production", made))
        self._move("production", destinations=[leg], lot=f"RUN-{self._now:%y%m}", owner="OWN")

    def _fill_casks(self) -> None:
        codes = [code for code in CASKS if code not in self._casks][:CASKS_A_MONTH]
        fillings = [Spirit(self._random.uniform(154, 159), _FILLING_STRENGTH) for _ in codes]
        needed = sum(filling.pure_alcohol for filling in fillings) * 1.0025
        lot = f"{self._now:%y%m}"
        self._reduce("R1", "NMS", "F1", "NMS", Spirit(needed, _FILLING_STRENGTH), lot=lot)
        legs = []
        for code, filling in zip(codes, fillings, strict=True):
            self._casks[code] = filling, self._now.date(), round(self._random.uniform(52, 58), 1)
            legs.append(LegDraft(gauging=self._weighed(code, "filling", filling)))
        self._move("transfer", sources=[LegDraft("F1", emptied=True)], destinations=legs)

    def _dispatch_in_bulk(self) -> None:
        load = Spirit(self._random.uniform(1500, 1900), self._tanks["R1"].strength)
        self._tanks["R1"] = self._tanks["R1"].less(load.pure_alcohol * 1.0003)
        leg = LegDraft(gauging=self._metered("R1", "NMS", "dispatch", load))
        self._move(
            "dispatch",
            sources=[leg],
            dispatched_to="under_suspension",
            party="BLENDER",
            carrier="HAULIER",
            document=self._arc(),
        )

    def _receive(self) -> None:
        load = Spirit(self._random.uniform(2350, 2450), 96.2)
        self._tanks["N1"] = self._tanks["N1"].plus(load)
        leg = LegDraft(gauging=self._metered("N1", "GNS", "receipt", load))
        advised = f"{load.pure_alcohol * 1.001:.3f}"
        self._move(
            "receipt",
            destinations=[leg],
            advised=advised,
            owner="OWN",
            party="RECTIFIER",
            document=self._arc(),
        )

    def _bottle(self) -> None:
        cases = CasesDraft(1400, loose=2, pack=PACK)
        self._reduce(
            "N1",
            "GNS",
            "B1",
            "VODKA",
            Spirit(1400 * 6 * 0.7 * 0.4 * 1.003 + 0.8, 40.0),
            lot=f"V{self._now:%y%m}",
        )
        sample = self._gauge(
            "B1", "VODKA", "sample", Spirit(0.8, 40.0), "T1", lambda t: [ReadingDraft("volume", "2.00")]
        )
        self._move("sample", sources=[LegDraft(gauging=sample)])
        self._move(
            "bottling",
            sources=[LegDraft("B1", emptied=True)],
            cases=cases,
            location="Case store",
            moved_at=self._tick(),
        )

    def _sell(self) -> None:
        self._move(
            "dispatch",
            cases=CasesDraft(1200, pack=PACK),
            product="VODKA",
            lot=f"V{self._now:%y%m}",
            dispatched_to="released",
            party="WHOLESALE",
            document=f"INV-{self._now:%y%m}",
            moved_at=self._tick(),
        )

    def _sell_casks(self) -> None:
        sold = [LegDraft(code) for code in CASKS[:3]]
        self._move(
            "reclassification", destinations=sold, owner="CLUB", document="DO-1", moved_at=self._tick()
        )

    def _take_stock(self) -> None:
        for tank, product in (("R1", "NMS"), ("N1", "GNS")):
            self._tanks[tank] = self._tanks[tank].less(self._tanks[tank].pure_alcohol * 0.0002)
            self._dipped(tank, product, "stocktake", self._tanks[tank])

    def _regauge(self) -> None:
        for code, (filling, filled_on, _tare) in self._casks.items():
            years = (self._now.date() - filled_on).days / 365
            loss = 0.22 if code == LEAKING_CASK else self._random.gauss(0.027, 0.003)
            if years > 0.2:
                self._weighed(
                    code,
                    "regauge",
                    Spirit(filling.pure_alcohol * (1 - loss * years), filling.strength - 0.5 * years),
                )

    def _reduce(self, source: str, product: str, vat: str, becomes: str, made: Spirit, lot: str) -> None:
        before = self._dipped(source, product, "reduction", self._tanks[source])
        self._tanks[source] = self._tanks[source].less(made.pure_alcohol * 1.0003)
        leg = LegDraft(before=before, after=self._dipped(source, product, "reduction", self._tanks[source]))
        found = LegDraft(gauging=self._dipped(vat, becomes, "reduction", made))
        self._move("reduction", sources=[leg], destinations=[found], product=becomes, lot=lot)

    def _dipped(self, tank: str, product: str, purpose: str, held: Spirit) -> str:
        def dip(t: float) -> list[ReadingDraft]:
            return [_read("dip", "DIP1", held.litres_in_steel(t) / litres_a_millimetre(tank), 0)]

        return self._gauge(tank, product, purpose, held, "T1", dip)

    def _metered(self, tank: str, product: str, purpose: str, passed: Spirit) -> str:
        opening = 180_000 + 150 * len(self._gaugings)

        def counters(t: float) -> list[ReadingDraft]:
            litres = int(_read("volume", "M1", passed.litres(t), 0).value)
            return [
                ReadingDraft("meter_opening", str(opening), "", "M1"),
                ReadingDraft("meter_closing", str(opening + litres), "", "M1"),
            ]

        return self._gauge(tank, product, purpose, passed, "T1", counters)

    def _weighed(self, cask: str, purpose: str, held: Spirit) -> str:
        tare = self._casks[cask][2]

        def weights(t: float) -> list[ReadingDraft]:
            return [
                _read("gross_weight", "S1", tare + held.weight(t), 1),
                _read("tare_weight", "S1", tare, 1),
            ]

        return self._gauge(cask, "NMS", purpose, held, "T2", weights)

    def _gauge(
        self, vessel: str, product: str, purpose: str, spirit: Spirit, thermometer: str, amount: Any
    ) -> str:
        season = math.cos(2 * math.pi * (self._now.timetuple().tm_yday - 205) / 365)
        t = 12 + 6 * season + self._random.gauss(0, 0.4)
        drifted = thermometer == "T2" and self._now.date() >= month_start(self._start, DRIFT_MONTH)
        readings = [
            _read("apparent_strength", "A1", spirit.apparent_strength(t), 1),
            _read("sample_temperature", thermometer, t + DRIFT * drifted, 1),
            *amount(t),
        ]
        reference = f"G-{len(self._gaugings) + 1:04}"
        self._gaugings.append(GaugingDraft(reference, vessel, product, self._tick(), readings, purpose))
        return reference

    def _move(self, kind: str, **details: Any) -> None:
        self._movements.append(MovementDraft(f"M-{len(self._movements) + 1:03}", kind, **details))

    def _tick(self) -> datetime:
        self._now += timedelta(minutes=3)
        return self._now

    def _arc(self) -> str:
        return f"{self._now:%y}XXMADEUP{len(self._movements):011}"


def _read(quantity: str, instrument: str, true_value: float, decimals: int) -> ReadingDraft:
    """What the instrument shows, given the error that its certificate states."""
    curve = np.array(
        [(point["indication"], point["correction"]) for point in INSTRUMENTS[instrument][2]], float
    )
    shown = true_value - np.interp(true_value, *curve.T)
    return ReadingDraft(quantity, f"{shown:.{decimals}f}", "", instrument)
