"""Annex 1 of GOST 3900-85: the density at 20 °C for a soda-lime hydrometer's reading, and back."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calculations.arrays import SLACK, Array, Mask, clip
from calculations.ranges import flattened, require, shaped

COLDEST, HOTTEST = -25.0, 125.0
LIGHTEST, HEAVIEST = 495.0, 1095.0
"""Readings in kg/m³, half a column beyond the first and the last."""

GLASS_EXPANSION = 25e-6
"""Of the hydrometer that the table was made for."""

_ROWS, _COLUMNS = 301, 60
_READINGS = np.arange(500, 1100, 10, dtype=np.float64)
_TEMPERATURES = COLDEST + np.arange(_ROWS) / 2
_Index = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class _Table:
    cells: Array
    """kg/m³ by row and column; NaN where none is printed."""
    units: Array
    """Of each cell's last printed digit: 1 or 0.1 kg/m³."""
    first_rows: _Index
    last_rows: _Index


@cache
def _table() -> _Table:
    text = (Path(__file__).parent / "data" / "density_at_20.csv").read_text(encoding="utf-8")
    lines = [line.split(",") for line in text.splitlines()[1:]]
    readings, temperatures, densities = np.array(lines, dtype=np.float64).T
    places = _row(temperatures), _column(readings * 1000)
    cells, units = np.full((2, _ROWS, _COLUMNS), np.nan)
    cells[places] = (densities * 1000).round(1)
    units[places] = [0.1 if len(line[2]) == len("0.8500") else 1.0 for line in lines]
    printed = ~np.isnan(cells)
    return _Table(cells, units, printed.argmax(axis=0), _ROWS - 1 - printed[::-1].argmax(axis=0))


def _nearest(steps: Array, count: int) -> _Index:
    """Ties go upward, even those that binary arithmetic has left a hair short."""
    return np.floor(clip(steps, 0, count - 1) + 0.5 + SLACK).astype(np.intp)


def _row(temperature: Array) -> _Index:
    return _nearest((temperature - COLDEST) * 2, _ROWS)


def _column(reading: Array) -> _Index:
    return _nearest((reading - _READINGS[0]) / 10, _COLUMNS)


@dataclass(frozen=True, slots=True)
class Cell:
    """The printed cell that each look-up uses. Where `found` is false, it is only a stand-in."""

    found: Mask
    temperature: Array
    reading: Array
    density_20: Array
    unit: Array
    slope: Array
    """Of the density at 20 °C against temperature, over 10 °C of the column so that rounding evens out."""
    coldest: Array
    hottest: Array
    """The ends of the column."""


def _cell(row: _Index, column: _Index, inside: Mask) -> Cell:
    table = _table()
    first, last = table.first_rows[column], table.last_rows[column]
    printed = np.clip(row, first, last)
    low, high = np.maximum(printed - 10, first), np.minimum(printed + 10, last)
    return Cell(
        inside & (printed == row),
        _TEMPERATURES[row],
        _READINGS[column],
        table.cells[printed, column],
        table.units[printed, column],
        (table.cells[high, column] - table.cells[low, column]) * 2 / (high - low),
        _TEMPERATURES[first],
        _TEMPERATURES[last],
    )


def by_reading(reading: Array, temperature: Array) -> Cell:
    inside = (reading >= LIGHTEST - SLACK) & (reading <= HEAVIEST + SLACK)
    return _cell(_row(temperature), _column(reading), inside)


def by_density(density_20: Array, temperature: Array) -> Cell:
    """The cell of the temperature's row that is nearest to the density."""
    row = _row(temperature)
    gaps = np.nan_to_num(np.abs(_table().cells[row] - density_20[:, None]).round(9), nan=np.inf)
    lightest, heaviest = density_range(temperature)
    inside = (density_20 >= lightest - SLACK) & (density_20 <= heaviest + SLACK)
    return _cell(row, _COLUMNS - 1 - gaps[:, ::-1].argmin(axis=1), inside)


def density_range(temperature: Array) -> tuple[Array, Array]:
    """The densities at 20 °C that the temperature's row covers."""
    cells, row = _table().cells, _row(temperature)
    return np.nanmin(cells, axis=1)[row] - 5, np.nanmax(cells, axis=1)[row] + 5


def density_at_20(reading: ArrayLike, temperature: ArrayLike) -> Any:
    """kg/m³, for a reading of 495 to 1095 kg/m³ at −25 to 125 °C, wherever the table has a cell.

    The nearest cell, plus what rounding to its column took from the reading.
    """
    shape, (readings, temperatures) = flattened(reading=reading, temperature=temperature)
    require("reading", readings, LIGHTEST, HEAVIEST, "kg/m³")
    require("temperature", temperatures, COLDEST, HOTTEST, "°C")
    cell = by_reading(readings, temperatures)
    of = "the table at that reading"
    require(
        "temperature",
        temperatures[~cell.found],
        cell.coldest[~cell.found],
        cell.hottest[~cell.found],
        "°C",
        of,
    )
    return shaped(cell.density_20 + (readings - cell.reading), shape)


def reading_at(density_20: ArrayLike, temperature: ArrayLike) -> Any:
    """What a soda-lime hydrometer would read, in kg/m³: the table read backwards."""
    shape, (densities, temperatures) = flattened(density_20=density_20, temperature=temperature)
    require("temperature", temperatures, COLDEST, HOTTEST, "°C")
    require("density_20", densities, *density_range(temperatures), "kg/m³", "the table at that temperature")
    cell = by_density(densities, temperatures)
    return shaped(cell.reading + (densities - cell.density_20), shape)
