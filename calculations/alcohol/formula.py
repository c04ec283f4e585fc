"""The density polynomial of OIML R 22, unchecked, in fractions (p by mass, q by volume) and °C.

Each function takes floats or arrays and does the same additions, multiplications and divisions in the same
order on either. So the two agree to the last bit, which a matrix product or a power would not.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calculations.arrays import Array, read_columns
from calculations.units import Number

COLDEST, WARMEST = -20.0, 40.0
NOISE = 0.05
"""How far beyond water's or ethanol's a density may lie and still give 0 or 100 %, in kg/m³."""

DATA = Path(__file__).parent / "data"
_FREEZING = read_columns(DATA / "freezing_limit.csv", "temperature_c", "lowest_mass_percent")
NEVER_FROZEN = float(_FREEZING[1].max() - 1) / 100


def _load() -> list[list[float]]:
    """For each power of p, the coefficients of the powers of t − 20, both from the highest down."""
    columns = read_columns(DATA / "coefficients.csv", "power_of_p", "power_of_dt", "value")
    rows: list[list[float]] = [[] for _ in range(int(columns[0].max()) + 1)]
    for of_p, _, value in sorted(zip(*columns, strict=True), reverse=True):
        rows[int(of_p)].append(float(value))
    return rows[::-1]


def horner(coefficients: Sequence[float | Number], x: Number) -> Number:
    """A polynomial of at least the first degree, highest power first."""
    total: Number = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= x
    total += coefficients[-1]
    return total


def horner_with_slope(coefficients: Sequence[Any], x: Number) -> tuple[Number, Number]:
    """A polynomial of at least the second degree, and its derivative."""
    slope: Number = coefficients[0] * x
    total: Number = slope + coefficients[1]
    slope += total
    total *= x
    total += coefficients[2]
    for coefficient in coefficients[3:]:
        slope *= x
        slope += total
        total *= x
        total += coefficient
    return total, slope


_TERMS = _load()
_TERMS_BY_T = [[value * (len(row) - 1 - index) for index, value in enumerate(row[:-1])] for row in _TERMS]
_AT_20 = [row[-1] for row in _TERMS]

ETHANOL_20 = horner(_AT_20, 1.0)
"""Unrounded: with the standard's quoted 789.24, over a hundred of its printed cells come out wrong."""
ETHANOL_BY_T = [math.fsum(row[-power] for row in _TERMS if len(row) >= power) for power in range(7, 0, -1)]
"""Pure ethanol's density as a polynomial in t − 20."""


def isotherm(t: Number) -> list[Number]:
    """The coefficients of the powers of p at a temperature."""
    dt = t - 20.0
    return [horner(row, dt) for row in _TERMS]


def density(p: Number, t: Number) -> Number:
    return horner(isotherm(t), p)


def density_with_slopes(p: Number, t: Number) -> tuple[Number, Number, Number]:
    """The density, and its derivatives by p and by t."""
    dt = t - 20.0
    by_t = [horner(row, dt) if len(row) > 1 else row[0] for row in _TERMS_BY_T]
    value, by_p = horner_with_slope(isotherm(t), p)
    return value, by_p, horner(by_t, p)


def density_20_with_slope(p: Number) -> tuple[Number, Number]:
    return horner_with_slope(_AT_20, p)


def volume_fraction(p: Number) -> Number:
    return p * horner(_AT_20, p) / ETHANOL_20


def mass_fraction(q: Number) -> Number:
    """Newton's method, from a cubic that is within 0.01. It may end a few bits outside 0 to 1."""
    p = q * (0.79 + 0.21 * q * q)
    for _ in range(4):
        at_20, slope = horner_with_slope(_AT_20, p)
        p = p - (p * at_20 - q * ETHANOL_20) / (at_20 + p * slope)
    return p


def weakest_liquid(t: Array) -> Array:
    """The lowest p accepted: 1 % mass under the lowest printed, since the true limit is in that step."""
    return np.asarray(np.maximum(np.interp(t, _FREEZING[0], _FREEZING[1]) - 1, 0.0) / 100)


def coldest_liquid(p: float) -> float:
    """The inverse of `weakest_liquid`."""
    return float(np.interp(100 * p + 1, _FREEZING[1][::-1], _FREEZING[0][::-1]))


_FEW = 12


def evaluate(function: Callable[..., Any], *arguments: Array) -> Array:
    """A function of this module over equal 1-D arrays. A few points are quicker as floats than in NumPy."""
    if len(arguments[0]) > _FEW:
        return np.asarray(function(*arguments))
    return np.array(list(map(function, *[argument.tolist() for argument in arguments]))).T
