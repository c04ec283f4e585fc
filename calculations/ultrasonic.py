"""Density and compressibility along an isotherm from the speed of sound (J. Wehr, IPPT PAN 15/1967)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calculations.arrays import Array
from calculations.errors import RefusedError
from calculations.ranges import broadcast, require
from calculations.wording import Text

VARIANTS = {
    "converged": Text("Iterated to the limit (N)"),
    "first": Text("First approximation (I′)"),
    "second": Text("Second approximation (I″)"),
    "kappa_one": Text("With κ = 1"),
    "known_kappa": Text("With a known κ = cp/cv"),
}

# The paper states no ranges. These take in every liquid, and keep each step's equation well conditioned.
PRESSURES = 0.0, 2000.0
SOUND_SPEEDS = 100.0, 10_000.0
DENSITIES = 100.0, 20_000.0
KAPPAS = 1.0, 2.0
SPEED_RATIOS = 0.8, 3.0
SMALLEST_STEP = 1e-6
"""MPa."""


@dataclass(frozen=True, slots=True)
class Profile:
    """At each pressure, along the last axis."""

    density: Array
    """kg/m³."""
    compressibility: Array
    """Adiabatic, per Pa."""


def profile(
    pressure_mpa: ArrayLike,
    sound_speed: ArrayLike,
    initial_density: ArrayLike,
    *,
    variant: str = "converged",
    kappa: ArrayLike | None = None,
) -> Profile:
    """From rising pressures in MPa, the speed at each in m/s, and the density at the first in kg/m³.

    The series runs along the last axis. `initial_density` and `kappa` broadcast against the other axes.
    """
    check_variant(variant, has_kappa=kappa is not None)
    pressure, speed = map(np.atleast_1d, broadcast(pressure_mpa=pressure_mpa, sound_speed=sound_speed))
    count = pressure.shape[-1]
    if not count:
        raise RefusedError("pressure_mpa", "pressure_mpa is empty: give at least the first pressure.")
    _, start, kappas = broadcast(
        pressure_mpa=pressure[..., 0], initial_density=initial_density, kappa=1.0 if kappa is None else kappa
    )
    shape = (*start.shape, count)
    pressures, speeds = (
        np.broadcast_to(item, shape).reshape(-1, count).T.copy() for item in (pressure, speed)
    )
    pressures = require("pressure_mpa", pressures, *PRESSURES, "MPa")
    speeds = require("sound_speed", speeds, *SOUND_SPEEDS, "m/s")
    kappas = require("kappa", kappas.flatten(), *KAPPAS, "")

    density = np.empty_like(pressures)
    density[0] = require("initial_density", start.flatten(), *DENSITIES, "kg/m³")
    for i in range(1, count):
        modulus = density[i - 1] * np.square(speeds[i - 1]) / 1e6
        of = f"step {i} of the series"
        require("pressure_mpa", pressures[i], *next_pressures(pressures[i - 1], modulus), "MPa", of)
        require("sound_speed", speeds[i], *next_speeds(speeds[i - 1]), "m/s", of)
        a, q = np.square(speeds[i] / speeds[i - 1]), (pressures[i] - pressures[i - 1]) / modulus
        density[i] = density[i - 1] * compression(a, q, variant, kappas)[0]
    return Profile(density.T.reshape(shape), (1 / (density * np.square(speeds))).T.reshape(shape))


def check_variant(variant: str, *, has_kappa: bool) -> None:
    if variant not in VARIANTS:
        raise RefusedError("variant", f"variant {variant!r} is not known: use {', '.join(VARIANTS)}.")
    if has_kappa != (variant == "known_kappa"):
        raise RefusedError(
            "kappa", Text("kappa, from 1 to 2, goes with the variant known_kappa and with no other.")
        )


def next_pressures(pressure: Array, modulus: Array) -> tuple[Array, Array]:
    """The range of the following pressure: higher, by at most half the bulk modulus k1 in MPa."""
    return pressure + SMALLEST_STEP, np.minimum(pressure + modulus / 2, PRESSURES[1] + SMALLEST_STEP)


def next_speeds(speed: Array) -> tuple[Array, Array]:
    return (
        np.maximum(speed * SPEED_RATIOS[0], SOUND_SPEEDS[0]),
        np.minimum(speed * SPEED_RATIOS[1], SOUND_SPEEDS[1]),
    )


def compression(a: Array, q: Array, variant: str, kappa: Array | float) -> tuple[Array, Array, Array]:
    """ρ2/ρ1 = z/a over one step, and its slopes along a = (c2/c1)² and q = Δp/k1 (equations 18 to 28)."""
    log_a = np.log(a)
    log_z = log_a
    iterated = variant not in ("first", "second")
    # Newton's method on ln z. The count is fixed, so that a result does not depend on its batch.
    for _ in range(7 if iterated else 1):
        mean, mean_slope = (1.0, 0.0) if variant == "first" else _logarithmic_mean(log_z)
        x = q * mean
        if variant in ("kappa_one", "known_kappa"):
            log_u, by_x = kappa * x, kappa * np.ones_like(x)
        else:
            log_u, by_x = -np.log1p(-x), 1 / (1 - x)
        feedback = by_x * q * mean_slope
        log_z = log_z + (log_a + log_u - log_z) / (1 - feedback)
    ratio = np.exp(log_u)
    gain = ratio / (1 - feedback) if iterated else ratio
    return ratio, gain * feedback / a, gain * by_x * mean


def _logarithmic_mean(log_z: Array) -> tuple[Array, Array]:
    """ln z/(z − 1) and its slope along ln z. Near z = 1 both are 0/0, and come from their series."""
    near = np.abs(log_z) < 1e-4
    safe = np.where(near, 1.0, log_z)
    mean = safe / np.expm1(safe)
    return (
        np.where(near, 1 - log_z / 2 + log_z * log_z / 12, mean),
        np.where(near, log_z / 6 - 0.5, mean * (1 - mean - safe) / safe),
    )
