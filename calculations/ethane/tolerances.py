"""The standard's expanded uncertainties (95 %), between and beyond the cells for which it prints them.

`figures` and the answers have a row for each of the eight properties, in the properties' own units.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from calculations.arrays import SLACK, Array, Mask
from calculations.ethane.helmholtz import thermodynamics
from calculations.ethane.tables import CRITICAL_DENSITY, CRITICAL_TEMPERATURE, GAS_CONSTANT, columns

PRESSURE = 0.0002
"""Relative: of the vapour pressure throughout Table 8, and of the pressure near the critical point."""

_HEADINGS = (
    "density_pct",
    "enthalpy_kj_kg",
    "entropy_pct",
    "cv_pct",
    "cp_pct",
    "sound_speed_pct",
    "viscosity_pct",
    "conductivity_pct",
)
_DENSITY, _ENTHALPY, _ENTROPY = range(3)


@cache
def _table_9() -> tuple[Array, Array, Array]:
    """Temperatures, pressures, and the cells by property, temperature and pressure; 0 where there is none."""
    table = columns("single_phase_uncertainty")
    temperatures, rows = np.unique(table["temperature_k"], return_inverse=True)
    pressures, places = np.unique(table["pressure_mpa"], return_inverse=True)
    cells = np.zeros((len(_HEADINGS), temperatures.size, pressures.size))
    cells[:, rows, places] = np.nan_to_num([table[heading] for heading in _HEADINGS])
    return temperatures, pressures, cells


@cache
def _table_8(phase: str) -> tuple[Array, Array]:
    table = columns("saturation_uncertainty")
    return table["temperature_k"], np.nan_to_num([table[f"{phase}_{heading}"] for heading in _HEADINGS])


def _around(axis: Array, values: Array) -> list[NDArray[np.intp]]:
    """The printed lines on either side of each value: one and the same on a line, or beyond the last."""
    below, above = np.searchsorted(axis, values + SLACK) - 1, np.searchsorted(axis, values - SLACK)
    return [np.clip(index, 0, axis.size - 1) for index in (below, above)]


def _along_saturation(temperature: Array, phase: str) -> Array:
    temperatures, cells = _table_8(phase)
    return np.asarray(np.max([cells[:, row] for row in _around(temperatures, temperature)], axis=0))


def single_phase(temperature: Array, pressure: Array, figures: Array) -> Array:
    """The largest of the surrounding cells of Table 9."""
    temperatures, pressures, cells = _table_9()
    rows, places = _around(temperatures, temperature), _around(pressures, pressure)
    stated = np.max([cells[:, row, place] for row in rows for place in places], axis=0)
    # Below its lowest pressure the table's nearest cells may all be liquid, and say nothing of a vapour.
    thin = (pressure < pressures[0] - SLACK) & (temperature < CRITICAL_TEMPERATURE)
    thin &= figures[_DENSITY] < CRITICAL_DENSITY
    stated = np.where(thin, np.maximum(stated, _along_saturation(temperature, "vapour")), stated)
    on_a_cell = (temperatures[rows[0]] == temperature) & (pressures[places[0]] == pressure)
    return _in_units(stated, temperature, figures, ~on_a_cell)


def saturated(temperature: Array, phase: str, figures: Array) -> Array:
    """The larger of the neighbouring rows of Table 8, for `liquid` or `vapour`."""
    printed = np.isin(temperature, _table_8(phase)[0])
    return _in_units(_along_saturation(temperature, phase), temperature, figures, ~printed)


def _in_units(stated: Array, temperature: Array, figures: Array, unprinted: Mask) -> Array:
    found = np.abs(figures) * stated / 100
    found[_ENTHALPY] = stated[_ENTHALPY]
    # The peak around the critical point falls between the cells, so the standard's own rule applies too.
    omega = figures[_DENSITY] / CRITICAL_DENSITY
    near = unprinted & (np.abs(omega - 1) <= 0.5)
    if near.any():
        found[:3, near] = np.maximum(found[:3, near], near_critical(temperature[near], omega[near]))
    return found


def near_critical(temperature: Array, omega: Array) -> Array:
    """Of density, enthalpy and entropy, carried over from that of the pressure (equations 38 to 40)."""
    state = thermodynamics(temperature, omega)
    sums = state.residual
    ideal_entropy = state.entropy + GAS_CONSTANT * (np.log(omega) - sums.a4)
    relative = PRESSURE * (1 + sums.a0) / (1 + sums.a1)
    return np.array(
        [
            relative * omega * CRITICAL_DENSITY,
            0.1 + GAS_CONSTANT * temperature * np.abs(sums.a1 - sums.a2) * relative,
            0.0001 * ideal_entropy + GAS_CONSTANT * np.abs(1 + sums.a2) * relative,
        ]
    )
