"""OIML R 22 as it is written, slowly and with none of the engine's code, and its printed cells."""

import csv
import math
from pathlib import Path

import calculations

DATA = Path(__file__).parent / "data"
SHIPPED = Path(calculations.__file__).parent / "alcohol" / "data"


def rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))[1:]


TERMS = [(int(of_p), int(of_t), float(value)) for _, of_p, of_t, value in rows(SHIPPED / "coefficients.csv")]


def density(p: float, t: float) -> float:
    return math.fsum(value * p**of_p * (t - 20) ** of_t for of_p, of_t, value in TERMS)


ETHANOL = density(1, 20)


def by_volume(p: float) -> float:
    return 100 * p * density(p, 20) / ETHANOL


def root(rising) -> float:
    low, high = 0.0, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return low


def fraction_of_density(rho: float, t: float) -> float:
    return root(lambda p: rho - density(p, t))


def fraction_of_strength(percent: float) -> float:
    return root(lambda p: by_volume(p) - percent)


def strength_of_density(rho: float, t: float) -> float:
    return by_volume(fraction_of_density(rho, t))
