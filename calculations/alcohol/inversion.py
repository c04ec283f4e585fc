"""From density to mass fraction, unchecked: a tabulated first guess, then two steps of Newton's method.

The number is fixed, so that no point's answer depends on its neighbours in an array.
"""

from functools import cache
from typing import Any

import numpy as np

from calculations.alcohol import formula
from calculations.alcohol.formula import COLDEST, WARMEST, horner, horner_with_slope
from calculations.arrays import Array, clip

_ROWS_PER_DEGREE = 2
_ROWS = int(WARMEST - COLDEST) * _ROWS_PER_DEGREE
_COLUMNS = 512
_WIDTH = _COLUMNS + 2


@cache
def _guesses() -> Array:
    """p by temperature and by the density's place between water's and ethanol's, flattened.

    The last row and column are repeated, so that a point on the edge has a cell too.
    """
    p = np.linspace(0, 1, 4001)
    places = np.linspace(0, 1, _COLUMNS + 1)
    rows = []
    for t in np.linspace(COLDEST, WARMEST, _ROWS + 1).tolist():
        densities = horner(formula.isotherm(t), p)
        rows.append(np.interp(places, (densities[0] - densities) / (densities[0] - densities[-1]), p))
    return np.pad(rows, (0, 1), mode="edge").ravel()


def solve(density: Any, t: Any) -> tuple[Any, Any]:
    """For floats or equal arrays: p, and how far the density lies outside ethanol's to water's.

    A density outside gives the p of the nearer end. Good to 10⁻¹¹ wherever the mixture is liquid.
    """
    coefficients = formula.isotherm(t)
    water, ethanol = coefficients[-1], horner(formula.ETHANOL_BY_T, t - 20.0)
    scalar = not isinstance(density, np.ndarray)
    inside: Any = min(max(density, ethanol), water) if scalar else clip(density, ethanol, water)

    across = (water - inside) / (water - ethanol) * _COLUMNS
    down = (t - COLDEST) * _ROWS_PER_DEGREE
    p: Any = _guess_one(across, down) if scalar else _guess_many(across, down)

    coefficients[-1] = water - inside
    for _ in range(2):
        excess, slope = horner_with_slope(coefficients, p)
        excess /= slope
        p -= excess
    return (min(max(p, 0.0), 1.0) if scalar else clip(p, 0.0, 1.0)), abs(density - inside)


def _guess_one(across: float, down: float) -> float:
    column, row = int(across), int(down)
    cell, at = row * _WIDTH + column, _guesses().item
    return float(
        _bilinear(
            at(cell), at(cell + 1), at(cell + _WIDTH), at(cell + _WIDTH + 1), across - column, down - row
        )
    )


def _guess_many(across: Array, down: Array) -> Any:
    column, row = np.floor(across), np.floor(down)
    cell, guesses = (row * _WIDTH + column).astype(np.intp), _guesses()
    corners = [guesses[offset:].take(cell) for offset in (0, 1, _WIDTH, _WIDTH + 1)]
    return _bilinear(corners[0], corners[1], corners[2], corners[3], across - column, down - row)


def _bilinear(first: Any, right: Any, below: Any, last: Any, across: Any, down: Any) -> Any:
    upper = first + (right - first) * across
    return upper + (below + (last - below) * across - upper) * down
