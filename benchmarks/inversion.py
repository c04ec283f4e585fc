"""Density to strength against SciPy's `brentq` on the same formula: python -m benchmarks.inversion

Times are process time, best of several rounds in which the contenders take turns. Exits 1 on a missed target.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq  # type: ignore[import-untyped,unused-ignore]

from calculations import alcohol
from calculations.alcohol import formula
from calculations.arrays import Array

POINTS = 1_000_000
BASELINE_POINTS = 3_000
ROUNDS = 7


def mixtures(count: int) -> tuple[Array, Array, Array]:
    """Densities, temperatures and true strengths by volume, spread over the whole liquid range."""
    random = np.random.default_rng(22)
    temperature = random.uniform(formula.COLDEST, formula.WARMEST, count)
    by_mass = random.uniform(100 * formula.weakest_liquid(temperature), 100)
    return alcohol.density(by_mass, temperature), temperature, alcohol.mass_to_volume(by_mass)


def by_brentq(density: float, temperature: float) -> float:
    """The engine's own formula, in Horner form on plain floats, solved to the same accuracy."""
    return 100 * formula.volume_fraction(
        float(brentq(lambda p: formula.density(p, temperature) - density, 0.0, 1.0, xtol=1e-11))
    )


def best_times(*contenders: Callable[[], object]) -> list[float]:
    best = [float("inf")] * len(contenders)
    for _ in range(ROUNDS):
        for index, contender in enumerate(contenders):
            start = time.process_time()
            contender()
            best[index] = min(best[index], time.process_time() - start)
    return best


def main() -> int:
    densities, temperatures, truth = mixtures(POINTS)
    tracemalloc.start()
    error = np.abs(alcohol.strength_by_volume(densities, temperatures) - truth).max()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()

    few = densities[:BASELINE_POINTS].tolist(), temperatures[:BASELINE_POINTS].tolist()
    array, scalar, baseline = best_times(
        lambda: alcohol.strength_by_volume(densities, temperatures),
        lambda: list(map(alcohol.strength_by_volume, *few)),
        lambda: list(map(by_brentq, *few)),
    )
    array, scalar, baseline = array / POINTS, scalar / BASELINE_POINTS, baseline / BASELINE_POINTS

    print(f"brentq            {baseline * 1e6:9.3f} µs a point")
    print(f"scalar call       {scalar * 1e6:9.3f} µs a point")
    print(f"{POINTS:,} points  {array * 1e6:9.3f} µs a point")
    targets = [
        (f"array: {baseline / array:.0f} times brentq (at least 250)", baseline / array >= 250),
        (f"scalar: {baseline / scalar:.1f} times brentq (at least 1)", scalar <= baseline),
        (f"largest error: {error:.1e} % vol (at most 1e-9)", error <= 1e-9),
        (f"memory above the inputs: {megabytes:.0f} MB (under 200)", megabytes < 200),
    ]
    for text, met in targets:
        print(f"{'met   ' if met else 'MISSED'} {text}")
    return 0 if all(met for _, met in targets) else 1


if __name__ == "__main__":
    sys.exit(main())
