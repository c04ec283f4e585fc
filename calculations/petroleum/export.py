"""Figures for export: the density at 15 °C (ISO 91-1, ASTM D1250-80) and annex 2 of GOST 3900-85."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calculations.arrays import SLACK, Array, clip, read_columns
from calculations.errors import RefusedError
from calculations.petroleum.table import COLDEST, HOTTEST
from calculations.ranges import flattened, require, shaped
from calculations.wording import Text

BARREL = 158.987
"""Litres."""

MASS_FACTOR_DENSITIES = 500.0, 1100.0


@dataclass(frozen=True, slots=True)
class Group:
    """Products that expand alike, by a = K0/ρ15² + K1/ρ15 + K2."""

    label: str
    plural: str
    lightest: float
    bands: tuple[tuple[float, float, float, float], ...]
    """Each band's highest density at 15 °C, then its K0, K1 and K2."""

    @property
    def heaviest(self) -> float:
        return self.bands[-1][0]

    def expansion(self, density_15: Array) -> tuple[Array, Array]:
        """a per °C, and its slope along the density."""
        bands = np.array(self.bands).T
        k0, k1, k2 = bands[1:, np.searchsorted(bands[0, :-1], density_15)]
        square = np.square(density_15)
        return k0 / square + k1 / density_15 + k2, -(2 * k0 / density_15 + k1) / square

    def density(self, density_15: Array, temperature: Array) -> tuple[Array, Array, Array]:
        """ρ_t, and its slopes along the density at 15 °C and the temperature."""
        a, by_density = self.expansion(density_15)
        rise = temperature - 15
        found = density_15 * np.exp(-a * rise * (1 + 0.8 * a * rise))
        by_product = -found * (1 + 1.6 * a * rise)
        return found, found / density_15 + by_product * rise * by_density, by_product * a

    def span(self, temperature: Array) -> tuple[Array, Array]:
        """The densities at a temperature that the group covers."""
        low, high = (np.full_like(temperature, end) for end in (self.lightest, self.heaviest))
        return self.density(low, temperature)[0], self.density(high, temperature)[0]

    def solve(self, density: Array, temperature: Array) -> Array:
        """By bisection: the usual substitution diverges for a hot product between petrol and jet fuel."""
        low, width = np.full_like(density, self.lightest), self.heaviest - self.lightest
        for _ in range(44):
            width /= 2
            low = np.where(self.density(low + width, temperature)[0] <= density, low + width, low)
        return (low + width / 2).round(9)


GROUPS = {
    "refined": Group(
        Text("Refined product"),
        Text("refined products"),
        653.0,
        (
            (770.35, 346.4228, 0.4388, 0.0),
            (787.52, 2680.3206, 0.0, -0.00336312),
            (838.31, 594.5418, 0.0, 0.0),
            (1075.0, 186.9696, 0.4862, 0.0),
        ),
    ),
    "crude": Group(Text("Crude oil"), Text("crude oils"), 610.5, ((1075.0, 613.9723, 0.0, 0.0),)),
    "lubricant": Group(
        Text("Lubricating oil"), Text("lubricating oils"), 800.0, ((1164.0, 0.0, 0.6278, 0.0),)
    ),
}

_FACTORS = {
    name: read_columns(Path(__file__).parent / "data" / f"{name}.csv", "density_15_from_g_cm3", "factor")
    for name in ("vacuum_to_air", "air_to_vacuum")
}


def density_at_15(density: ArrayLike, temperature: ArrayLike, group: str = "refined") -> Any:
    """kg/m³ from the true density at −25 to 125 °C, for a `refined`, `crude` or `lubricant` product."""
    if group not in GROUPS:
        raise RefusedError("group", f"group {group!r} is not known: use {', '.join(GROUPS)}.")
    shape, (densities, temperatures) = flattened(density=density, temperature=temperature)
    require("temperature", temperatures, COLDEST, HOTTEST, "°C")
    of = f"the group {group} at that temperature"
    require("density", densities, *GROUPS[group].span(temperatures), "kg/m³", of)
    return shaped(GROUPS[group].solve(densities, temperatures), shape)


def vacuum_to_air(density_15: ArrayLike) -> Any:
    """The factor from mass in vacuum to weight in air, for 500 to 1100 kg/m³ at 15 °C."""
    return _checked_factor("vacuum_to_air", density_15)


def air_to_vacuum(density_15: ArrayLike) -> Any:
    """The factor from weight in air to mass in vacuum, for 500 to 1100 kg/m³ at 15 °C."""
    return _checked_factor("air_to_vacuum", density_15)


def mass_factor(name: str, density_15: Array) -> Array:
    """Unchecked. The bands are printed to 0.1 kg/m³, so the density is rounded half up to that."""
    starts, factors = _FACTORS[name]
    density = clip(density_15, *MASS_FACTOR_DENSITIES)
    return factors[np.searchsorted(starts * 1000 - 0.05, density + SLACK) - 1]


def _checked_factor(name: str, density_15: ArrayLike) -> Any:
    shape, (densities,) = flattened(density_15=density_15)
    return shaped(mass_factor(name, require("density_15", densities, *MASS_FACTOR_DENSITIES, "kg/m³")), shape)
