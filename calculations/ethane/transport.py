"""Viscosity and thermal conductivity (GSSSD equations 27 to 37), on flat arrays without range checks."""

import numpy as np

from calculations.arrays import Array
from calculations.ethane.helmholtz import Isotherms, Thermodynamics, powers, total
from calculations.ethane.tables import (
    CRITICAL_COMPRESSIBILITY,
    CRITICAL_DENSITY,
    CRITICAL_TEMPERATURE,
    MOLAR_MASS,
    columns,
)

_VISCOSITY = {name: column[:, None] for name, column in columns("viscosity_terms").items()}
_DILUTE = columns("conductivity_dilute_terms")
_EXCESS = columns("conductivity_excess_terms")
_EXCESS_I, _EXCESS_J = _EXCESS["i"].astype(np.intp), _EXCESS["j"].astype(np.intp)

_WELL_DEPTH = 264.7  # K
_REFERENCE_TEMPERATURE = 457.983  # K
_REFERENCE = Isotherms.at(np.array([_REFERENCE_TEMPERATURE]))
_BOLTZMANN = 1.380658e-23  # J/K, as the standard has it


def viscosity(temperature: Array, omega: Array) -> Array:
    """μPa·s."""
    theta, terms = CRITICAL_TEMPERATURE / temperature, _VISCOSITY
    exponents = terms["r"] * np.log(omega) + terms["t"] * np.log(theta) + terms["g"] * omega
    exponents -= np.minimum(terms["alpha"] * np.square(omega - 1) + terms["beta"] * np.abs(theta - 1), 300.0)
    return total(terms["b"] * np.exp(exponents))


def conductivity(temperature: Array, omega: Array, state: Thermodynamics, viscosity: Array) -> Array:
    """mW/(m·K)."""
    half_log = np.log(temperature / CRITICAL_TEMPERATURE) / 2
    dilute = total(_DILUTE["a"][:, None] * np.exp(_DILUTE["i"][:, None] * half_log))
    by_density = powers(omega * (CRITICAL_DENSITY / MOLAR_MASS), int(_EXCESS_I.max()))[_EXCESS_I]
    by_temperature = powers(_WELL_DEPTH / temperature, int(_EXCESS_J.max()))[_EXCESS_J]
    excess = total(_EXCESS["b"][:, None] * by_density * by_temperature)
    return dilute + excess + _critical_enhancement(temperature, omega, state, viscosity)


def _critical_enhancement(temperature: Array, omega: Array, state: Thermodynamics, viscosity: Array) -> Array:
    # χ(T) − χ(Tref)·Tref/T, in which both terms share the factor ω·zc·Tc/T.
    softness = 1 / (1 + state.residual.a1) - 1 / _REFERENCE.mechanical(omega)[1]
    excess = omega * CRITICAL_COMPRESSIBILITY * CRITICAL_TEMPERATURE / temperature * softness / 0.0541
    enhanced = excess > 0
    length = 0.19e-9 * np.exp(0.63 / 1.239 * np.log(np.where(enhanced, excess, 1.0)))
    y = length / 0.40e-9
    ratio = state.cv / state.cp
    crossover = (1 - ratio) * np.arctan(y) + ratio * y + np.expm1(-1 / (1 / y + np.square(y / omega) / 3))
    heat_per_volume = omega * CRITICAL_DENSITY * state.cp * 1e3
    diffusivity = _BOLTZMANN * 1.03 * temperature / (6 * np.pi * length * viscosity * 1e-6)
    return np.where(enhanced, 1e3 * heat_per_volume * diffusivity * (2 / np.pi) * crossover, 0.0)
