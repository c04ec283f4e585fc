"""Ethane's properties with their ranges checked, for scalars or broadcast arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calculations.arrays import Array, Mask
from calculations.errors import RefusedError
from calculations.ethane import phases, tolerances, transport
from calculations.ethane.helmholtz import Thermodynamics, thermodynamics
from calculations.ethane.phases import HIGHEST_SATURATION
from calculations.ethane.tables import CRITICAL_DENSITY, CRITICAL_PRESSURE, CRITICAL_TEMPERATURE
from calculations.ranges import Shape, flattened, require, shaped
from calculations.wording import Text

COLDEST, HOTTEST = 91.0, 675.0
LOWEST_PRESSURE, HIGHEST_PRESSURE = 1e-6, 100.0
CONDUCTIVITY_COLDEST, CONDUCTIVITY_HIGHEST_PRESSURE = 100.0, 70.0

_CRITICAL_POINT = Text(
    "{reading} is at the critical point, {temperature} K and {pressure} MPa, where cp has no finite value. "
    "Allowed: 0.01 K or 0.001 MPa away from it."
)

# The arrays of 44 terms then stay in the processor's cache.
_CHUNK = 1024


@dataclass(frozen=True)
class Properties:
    """Floats for scalar arguments, otherwise arrays."""

    density: Any
    """kg/m³."""
    enthalpy: Any
    """kJ/kg."""
    entropy: Any
    """kJ/(kg·K), as are cv and cp."""
    cv: Any
    cp: Any
    sound_speed: Any
    """m/s."""
    viscosity: Any
    """μPa·s."""
    _conductivity: Any = field(repr=False)
    _state: tuple[Array, Array] = field(repr=False)
    _tolerances: Callable[[], "Properties"] | None = field(repr=False)

    @property
    def conductivity(self) -> Any:
        """mW/(m·K). Raises unless every state is at 100 K or more, and 70 MPa or less."""
        temperature, pressure = self._state
        require("temperature_k", temperature, CONDUCTIVITY_COLDEST, HOTTEST, "K", "the conductivity")
        require(
            "pressure_mpa",
            pressure,
            LOWEST_PRESSURE,
            CONDUCTIVITY_HIGHEST_PRESSURE,
            "MPa",
            "the conductivity",
        )
        return self._conductivity

    @property
    def uncertainty(self) -> "Properties":
        """The standard's expanded uncertainty (95 %) of each property, in the property's own unit."""
        if self._tolerances is None:
            raise AttributeError("An uncertainty has no uncertainty of its own.")
        return self._tolerances()


@dataclass(frozen=True)
class Saturation:
    pressure_mpa: Any
    liquid: Properties
    vapour: Properties

    @property
    def pressure_uncertainty_mpa(self) -> Any:
        return self.pressure_mpa * tolerances.PRESSURE


def properties(temperature_k: ArrayLike, pressure_mpa: ArrayLike) -> Properties:
    """The stable phase at 91 to 675 K and 1 Pa to 100 MPa absolute, unless it is solid (Table 9)."""
    shape, (temperature, pressure) = flattened(temperature_k=temperature_k, pressure_mpa=pressure_mpa)
    temperature = require("temperature_k", temperature, COLDEST, HOTTEST, "K")
    pressure = require("pressure_mpa", pressure, LOWEST_PRESSURE, HIGHEST_PRESSURE, "MPa")
    melting = phases.melting_pressure(temperature)
    require("pressure_mpa", pressure, LOWEST_PRESSURE, melting, "MPa", "ethane that cold, which is solid")

    def solve(temperature: Array, pressure: Array) -> Array:
        omega = phases.reduced_density(temperature, pressure)
        with np.errstate(divide="ignore", invalid="ignore"):
            figures, state = evaluate(temperature, omega)
        if (critical := is_critical(state)).any():
            at = f"pressure_mpa {pressure[critical][0]:.10g} MPa at {temperature[critical][0]:.10g} K"
            raise RefusedError("pressure_mpa", at_critical_point(at))
        return figures

    figures = _in_chunks(solve, 8, temperature, pressure)
    return _properties(
        shape, temperature, pressure, figures, lambda: tolerances.single_phase(temperature, pressure, figures)
    )


def saturation(temperature_k: ArrayLike) -> Saturation:
    """Liquid and vapour in equilibrium at 91 to 305.32 K (Table 8)."""
    shape, (temperature,) = flattened(temperature_k=temperature_k)
    temperature = require("temperature_k", temperature, COLDEST, HIGHEST_SATURATION, "K", "saturation")

    def solve(temperature: Array) -> Array:
        pressure, *omegas = phases.saturated(temperature)
        return np.vstack([pressure, *(evaluate(temperature, omega)[0] for omega in omegas)])

    rows = _in_chunks(solve, 17, temperature)

    def phase(name: str, figures: Array) -> Properties:
        return _properties(
            shape, temperature, rows[0], figures, lambda: tolerances.saturated(temperature, name, figures)
        )

    return Saturation(shaped(rows[0], shape), phase("liquid", rows[1:9]), phase("vapour", rows[9:]))


def evaluate(temperature: Array, omega: Array) -> tuple[Array, Thermodynamics]:
    """A row for each of the eight properties, in the order of `Properties`. Nothing is checked."""
    state = thermodynamics(temperature, omega)
    viscosity = transport.viscosity(temperature, omega)
    conductivity = transport.conductivity(temperature, omega, state, viscosity)
    caloric = state.enthalpy, state.entropy, state.cv, state.cp, state.sound_speed
    return np.array([omega * CRITICAL_DENSITY, *caloric, viscosity, conductivity]), state


def is_critical(state: Thermodynamics) -> Mask:
    """Where the isotherm is so flat that the pressure no longer fixes the density."""
    return ~(1 + state.residual.a1 > 1e-5)


def at_critical_point(reading: str) -> str:
    return _CRITICAL_POINT.format(
        reading=reading, temperature=CRITICAL_TEMPERATURE, pressure=CRITICAL_PRESSURE
    )


def _in_chunks(function: Callable[..., Array], rows: int, *arguments: Array) -> Array:
    found = np.empty((rows, arguments[0].size))
    for start in range(0, found.shape[1], _CHUNK):
        chunk = slice(start, start + _CHUNK)
        found[:, chunk] = function(*(argument[chunk] for argument in arguments))
    return found


def _properties(
    shape: Shape, temperature: Array, pressure: Array, figures: Array, stated: Callable[[], Array] | None
) -> Properties:
    density, enthalpy, entropy, cv, cp, speed, viscosity, conductivity = (
        shaped(row, shape) for row in figures
    )
    later = None if stated is None else lambda: _properties(shape, temperature, pressure, stated(), None)
    return Properties(
        density, enthalpy, entropy, cv, cp, speed, viscosity, conductivity, (temperature, pressure), later
    )
