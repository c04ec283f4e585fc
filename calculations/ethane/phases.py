"""Which phase is stable, and its density (GSSSD equations 5 to 7), on flat arrays without range checks."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from calculations.arrays import Array
from calculations.ethane.helmholtz import Isotherms, ideal_pressure
from calculations.ethane.tables import (
    CRITICAL_DENSITY,
    CRITICAL_PRESSURE,
    CRITICAL_TEMPERATURE,
    columns,
)

HIGHEST_SATURATION = 305.32
"""K. In the last 2 mK below the critical point, rounding errors swamp the difference between the phases."""

_DENSEST = 3.4
"""A reduced density above that of any liquid in range."""

_CLOSE_TO_SATURATION = 1e-3
"""Relative to the vapour pressure. Further off, the tabulated curve is good enough to tell the phase."""


def melting_pressure(temperature: Array) -> Array:
    """MPa, by Bücker and Wagner (2006). Above it ethane is solid."""
    x = temperature / 90.368
    return np.asarray(1.14e-6 * (1 + 2.23626315e8 * (x - 1) + 1.05262374e8 * np.expm1(2.55 * np.log(x))))


class _Curve:
    """The saturation curve, interpolated in coordinates that make it nearly straight."""

    def __init__(self, temperature: Array, pressure: Array, liquid: Array, vapour: Array) -> None:
        """From points by rising temperature; the critical point is added."""
        temperature = np.append(temperature, CRITICAL_TEMPERATURE)
        self._temperature = temperature
        self._nearness = self._nearness_to_critical(temperature)
        self._pressure = temperature * np.log(np.append(pressure / CRITICAL_PRESSURE, 1.0))
        self._liquid = np.append(liquid, 1.0)
        self._vapour = temperature * np.log(np.append(vapour, 1.0))

    @staticmethod
    def _nearness_to_critical(temperature: Array) -> Array:
        return -np.cbrt(1 - temperature / CRITICAL_TEMPERATURE)

    def at(self, temperature: Array) -> tuple[Array, Array, Array]:
        nearness = self._nearness_to_critical(temperature)
        pressure = np.interp(temperature, self._temperature, self._pressure)
        return (
            CRITICAL_PRESSURE * np.exp(pressure / temperature),
            np.interp(nearness, self._nearness, self._liquid),
            np.exp(np.interp(nearness, self._nearness, self._vapour) / temperature),
        )


def _equilibrate(temperature: Array, start: _Curve, steps: int) -> tuple[Array, Array, Array]:
    """Newton's method for equal pressure and Gibbs energy in both phases."""
    isotherms = Isotherms.at(temperature)
    _, liquid, vapour = start.at(temperature)
    for _ in range(steps):
        liquid_pressure, liquid_slope, liquid_energy = isotherms.mechanical(liquid)
        vapour_pressure, vapour_slope, vapour_energy = isotherms.mechanical(vapour)
        pressure_gap = liquid_pressure - vapour_pressure
        gibbs_gap = (
            (liquid_energy + liquid_pressure / liquid)
            - (vapour_energy + vapour_pressure / vapour)
            + np.log(liquid / vapour)
        )
        volume_gap = 1 / vapour - 1 / liquid
        liquid, vapour = (
            liquid + (gibbs_gap - pressure_gap / vapour) / (volume_gap * liquid_slope),
            vapour + (gibbs_gap - pressure_gap / liquid) / (volume_gap * vapour_slope),
        )
    # From the vapour: a cold liquid's pressure is the tiny difference of large terms.
    return isotherms.mechanical(vapour)[0] * ideal_pressure(temperature), liquid, vapour


@cache
def _curve() -> _Curve:
    """A fine table of the curve, solved from the printed Table 8 as first guess."""
    table = columns("saturation")
    whole = ~np.isnan(table["liquid_density_kg_m3"])
    printed = _Curve(
        table["temperature_k"][whole],
        table["pressure_mpa"][whole],
        table["liquid_density_kg_m3"][whole] / CRITICAL_DENSITY,
        table["vapour_density_kg_m3"][whole] / CRITICAL_DENSITY,
    )
    ends = np.cbrt(CRITICAL_TEMPERATURE - np.array([90.5, HIGHEST_SATURATION]))
    temperature = CRITICAL_TEMPERATURE - np.linspace(ends[0], ends[1], 600) ** 3
    return _Curve(temperature, *_equilibrate(temperature, printed, steps=10))


def saturated(temperature: Array) -> tuple[Array, Array, Array]:
    """The vapour pressure in MPa, and the reduced densities of liquid and vapour."""
    return _equilibrate(temperature, _curve(), steps=3)


def reduced_density(temperature: Array, pressure: Array) -> Array:
    """Of the stable phase. At exactly the vapour pressure, of the liquid."""
    boiling, liquid, vapour = _curve().at(np.minimum(temperature, CRITICAL_TEMPERATURE))
    tabulated = temperature <= HIGHEST_SATURATION
    close = tabulated & (np.abs(pressure / boiling - 1) < _CLOSE_TO_SATURATION)
    if close.any():
        boiling[close] = saturated(temperature[close])[0]

    # The isotherm has false roots between the phases. The brackets reach just far enough into the
    # metastable states to cover the error of the tabulated curve.
    subcritical = temperature < CRITICAL_TEMPERATURE
    is_liquid, is_vapour = subcritical & (pressure >= boiling), subcritical & (pressure < boiling)
    margin = 0.01 * (1 - vapour / liquid)
    low = np.where(is_liquid, np.where(tabulated, liquid * (1 - margin), 1.0), 0.0)
    high = np.where(is_vapour, np.where(tabulated, vapour * (1 + margin), 1.0), _DENSEST)
    target = pressure / ideal_pressure(temperature)
    start = np.where(is_liquid, np.maximum(liquid, 2.0), np.minimum(target, 2.0))
    return _solve(Isotherms.at(temperature), target, start, low, high)


def _solve(isotherms: Isotherms, target: Array, omega: Array, low: Array, high: Array) -> Array:
    """Newton's method, bisecting where it would leave the bracket.

    Each state stops by its own test, so that its result does not depend on its neighbours.
    """
    roots = np.empty_like(target)
    unsolved: NDArray[np.intp] = np.arange(target.size)
    for _ in range(200):
        pressure, slope, _energy = isotherms.mechanical(omega)
        low = np.where(pressure < target, omega, low)
        high = np.where(pressure > target, omega, high)
        step = (target - pressure) / np.maximum(slope, 1e-30)
        # Convergence is quadratic: after a step this small, what remains is below the last bit.
        settled = np.abs(step) <= 1e-9 * omega
        omega = omega + step
        omega = np.where(settled | ((low < omega) & (omega < high)), omega, (low + high) / 2)
        settled |= high - low <= 1e-13 * high
        roots[unsolved[settled]] = omega[settled]
        if settled.all():
            return roots
        if settled.any():
            rest = ~settled
            isotherms, unsolved = isotherms.select(rest), unsolved.compress(rest)
            target, omega, low, high = target[rest], omega[rest], low[rest], high[rest]
    raise ArithmeticError("The density of ethane did not converge.")
