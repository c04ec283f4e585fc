"""Surface tension of ethanol and water, and its pull on a floating instrument (OIML R 22, annex II)."""

import numpy as np

from calculations.alcohol.formula import DATA
from calculations.arrays import Array, read_columns

GRAVITY = 9.80665


def _load() -> Array:
    """mN/m by tens of % mass and of °C from −20. The frozen cells are continued along t."""
    strengths, temperatures, values = read_columns(
        DATA / "surface_tension.csv", "mass_percent", "temperature_c", "surface_tension_mn_m"
    )
    grid = np.full((11, 7), np.nan)
    grid[(strengths // 10).astype(int), (temperatures // 10 + 2).astype(int)] = values
    for column in (1, 0):
        continued = 2 * grid[:, column + 1] - grid[:, column + 2]
        grid[:, column] = np.where(np.isnan(grid[:, column]), continued, grid[:, column])
    return grid


_GRID = _load()


def surface_tension(p: Array, t: Array) -> tuple[Array, Array]:
    """γ in mN/m, bilinear in a mass fraction and a temperature within range, and its slope per °C."""
    down, across = p * 10, t / 10 + 2
    row, column = np.minimum(down.astype(np.intp), 9), np.minimum(across.astype(np.intp), 5)
    colder, warmer = (
        _GRID[row, edge] + (_GRID[row + 1, edge] - _GRID[row, edge]) * (down - row)
        for edge in (column, column + 1)
    )
    return colder + (warmer - colder) * (across - column), (warmer - colder) / 10


def sinking(stem_diameter: Array, density: Array) -> Array:
    """The mm that an instrument sinks for each mN/m more, with a stem in mm, in a liquid in kg/m³."""
    return 4000 / (GRAVITY * stem_diameter * density)
