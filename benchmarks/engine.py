"""The engine on calibrated three-reading gaugings, uncertainty included: python -m benchmarks.engine

Times are process time, best of several rounds. The inputs are built anew for each round, so preparing the
certificates counts.
"""

import random
import time
from datetime import date

from calculations import engine
from calculations.inputs import Calibration, Gauging, Instrument, Product, Reading, Vessel
from calculations.rounding import RULES

ROUNDS = 15
INSTRUMENTS_OF_A_KIND = 10
VESSELS = 200


def instruments(kind: str, unit: str, indications: range, chance: random.Random) -> list[Instrument]:
    made = []
    for number in range(INSTRUMENTS_OF_A_KIND):
        points = [
            {"indication": str(at), "correction": f"{chance.uniform(-0.2, 0.2):.2f}", "uncertainty": "0.05"}
            for at in indications
        ]
        certificate = Calibration(f"C-{number}", unit, date(2026, 1, 1), date(2026, 12, 31), points)
        made.append(Instrument(f"{kind}-{number}", kind, {"resolution": "0.1"}, certificate))
    return made


def gaugings(count: int) -> list[Gauging]:
    chance = random.Random(22)
    alcoholometers = instruments("alcoholometer", "%vol", range(30, 81, 10), chance)
    thermometers = instruments("thermometer", "degC", range(0, 41, 10), chance)
    vessels = [Vessel(properties={"capacity": "50000"}) for _ in range(VESSELS)]
    product = Product()
    return [
        Gauging(
            [
                Reading(
                    "apparent_strength",
                    f"{chance.uniform(35, 75):.1f}",
                    "%vol",
                    chance.choice(alcoholometers),
                ),
                Reading(
                    "sample_temperature", f"{chance.uniform(5, 30):.1f}", "degC", chance.choice(thermometers)
                ),
                Reading("volume", f"{chance.uniform(100, 40000):.1f}", "L"),
            ],
            product,
            chance.choice(vessels),
            RULES["oiml"],
            date(2026, 3, 2),
        )
        for _ in range(count)
    ]


def seconds_each(size: int) -> float:
    best = float("inf")
    for _ in range(ROUNDS):
        batch = gaugings(size)
        start = time.process_time()
        results = engine.calculate(batch)
        best = min(best, time.process_time() - start)
        if any(result.status != "ok" or not result.uncertainty["expanded"] for result in results):
            raise SystemExit("A gauging of the benchmark was not calculated in full.")
    return best / size


def main() -> None:
    for size in (1, 20, 200, 2000):
        each = seconds_each(size)
        print(f"batch of {size:5,}: {each * 1e6:7.1f} µs a gauging, {1 / each:7,.0f} a second")


if __name__ == "__main__":
    main()
