"""The equation of state (GSSSD equations 1 to 26), on flat arrays and without range checks.

ω is the reduced density ρ/ρc and θ the inverse reduced temperature Tc/T. Arrays of terms have a row
for each term and a column for each state.
"""

from dataclasses import dataclass

import numpy as np

from calculations.arrays import Array, Mask
from calculations.ethane.tables import CRITICAL_DENSITY, CRITICAL_TEMPERATURE, GAS_CONSTANT, columns

_TERMS = columns("residual_terms")
_B, _T, _BETA, _GAMMA = (_TERMS[name][:, None] for name in ("b", "t", "beta", "gamma"))
_BELL = slice(int(np.flatnonzero(_BETA)[0]), None)
"""The Gaussian terms, which come last."""

# The 44 terms hold only 7 different exponentials of density, so each of those is worked out once.
_SHAPES, _SHAPE_OF_TERM = np.unique(
    np.column_stack([_TERMS[name] for name in ("g", "l", "alpha", "epsilon")]), axis=0, return_inverse=True
)
_G, _L, _ALPHA, _EPSILON = _SHAPES.T[:, :, None]
_SHAPE_POWER = _L[:, 0].astype(np.intp)
_TERM_POWER = _TERMS["r"].astype(np.intp)
_R = _TERMS["r"][:, None]

_IDEAL = columns("ideal_terms")
_A1, _A2, _A3 = _IDEAL["a"][:3]
_EINSTEIN_A, _EINSTEIN_DELTA = _IDEAL["a"][3:, None], _IDEAL["delta"][3:, None]
_ENTHALPY_AT_ZERO = GAS_CONSTANT * 298.15 * 4.79067 + 968.426
_ENTROPY_AT_ZERO = 27.56


def total(terms: Array) -> Array:
    """Add up the rows, overwriting them.

    NumPy and BLAS choose their order of addition by the array's shape, which would make the last bits of a
    state depend on the size of its batch. Folding in halves has one order.
    """
    rows = len(terms)
    while rows > 1:
        half = rows // 2
        terms[:half] += terms[rows - half : rows]
        rows -= half
    return np.array(terms[0])


def powers(base: Array, highest: int) -> Array:
    """Row k holds base to the power k."""
    rows = np.empty((highest + 1, base.size))
    rows[0] = 1.0
    for k in range(highest):
        np.multiply(rows[k], base, out=rows[k + 1])
    return rows


def ideal_pressure(temperature: Array) -> Array:
    """MPa of an ideal gas at the critical density: the unit of reduced pressure on that isotherm."""
    return temperature * (CRITICAL_DENSITY * GAS_CONSTANT / 1000)


@dataclass(frozen=True, slots=True)
class Residual:
    """The residual Helmholtz energy, and the standard's sums A0 to A5 of its derivatives."""

    energy: Array
    a0: Array
    a1: Array
    a2: Array
    a3: Array
    a4: Array
    a5: Array


@dataclass(frozen=True, slots=True)
class Isotherms:
    """The part of each term that depends on temperature alone, so that iterating on density is cheap."""

    theta: Array
    weights: Array

    @classmethod
    def at(cls, temperature: Array) -> "Isotherms":
        theta = CRITICAL_TEMPERATURE / temperature
        exponents = _T * np.log(theta)
        # Far from the critical point these terms are nothing; subnormal numbers would only be slow.
        exponents[_BELL] -= np.minimum(_BETA[_BELL] * np.square(theta - _GAMMA[_BELL]), 300.0)
        return cls(theta, _B * np.exp(exponents))

    def select(self, chosen: Mask) -> "Isotherms":
        return Isotherms(self.theta[chosen], self.weights.compress(chosen, axis=1))

    def _terms(self, omega: Array) -> tuple[Array, Array, Array]:
        """b·φ, X and U of equations 4, 23 and 24."""
        raised = powers(omega, int(_TERM_POWER.max()))
        decay = _G * raised[_SHAPE_POWER]
        offset = omega - _EPSILON
        bell = 2 * _ALPHA * omega
        terms = np.exp(decay - _ALPHA * offset * offset)[_SHAPE_OF_TERM]
        terms *= raised[_TERM_POWER]
        terms *= self.weights
        x = (_L * decay - bell * offset)[_SHAPE_OF_TERM]
        x += _R
        return terms, x, (_L * _L * decay - bell * (omega + offset))[_SHAPE_OF_TERM]

    def mechanical(self, omega: Array) -> tuple[Array, Array, Array]:
        """Reduced pressure ω(1 + A0), its slope 1 + A1 against ω, and the residual energy."""
        terms, x, u = self._terms(omega)
        u *= terms
        first = terms * x
        x *= first
        x += u
        a0 = total(first)
        return omega * (1 + a0), 1 + a0 + total(x), total(terms)

    def residual(self, omega: Array) -> Residual:
        terms, x, u = self._terms(omega)
        theta = self.theta
        bell = 2 * _BETA[_BELL] * theta
        y = np.repeat(-_T, theta.size, axis=1)
        y[_BELL] += bell * (theta - _GAMMA[_BELL])
        curvature = y * (y + 1)
        curvature[_BELL] -= bell * (2 * theta - _GAMMA[_BELL])
        by_x = terms * x
        xx, xy = total(by_x * x + terms * u), total(by_x * y)
        a5, by_y = -total(terms * curvature), total(terms * y)
        a0, energy = total(by_x), total(terms)
        return Residual(energy, a0, a0 + xx, a0 + xy, a0 - by_y, -by_y - energy, a5)


@dataclass(frozen=True, slots=True)
class Thermodynamics:
    enthalpy: Array
    entropy: Array
    cv: Array
    cp: Array
    sound_speed: Array
    residual: Residual


def thermodynamics(temperature: Array, omega: Array) -> Thermodynamics:
    """Equations 8 to 16."""
    isotherms = Isotherms.at(temperature)
    theta, sums = isotherms.theta, isotherms.residual(omega)
    excited = np.exp(-_EINSTEIN_DELTA * theta)
    d = _EINSTEIN_DELTA * theta / (1 - excited)
    energy = _EINSTEIN_A * excited * d
    cv = GAS_CONSTANT * (_A3 + total(energy * d) + sums.a5)
    ideal_entropy = _A3 * (1 - np.log(theta)) - _A1 + total(energy - _EINSTEIN_A * np.log1p(-excited))
    ideal_enthalpy = 1 + _A3 + _A2 * theta + total(energy)
    cp = cv + GAS_CONSTANT * np.square(1 + sums.a2) / (1 + sums.a1)
    return Thermodynamics(
        enthalpy=GAS_CONSTANT * temperature * (ideal_enthalpy + sums.a3) + _ENTHALPY_AT_ZERO,
        entropy=GAS_CONSTANT * (ideal_entropy + _ENTROPY_AT_ZERO - np.log(omega) + sums.a4),
        cv=cv,
        cp=cp,
        sound_speed=np.sqrt(1000 * GAS_CONSTANT * temperature * cp * (1 + sums.a1) / cv),
        residual=sums,
    )
