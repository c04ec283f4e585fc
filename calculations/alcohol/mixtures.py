"""The formula and its inverses with their ranges checked, in % and °C, for scalars or broadcast arrays."""

import math
from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from calculations.alcohol import formula, inversion
from calculations.alcohol.formula import COLDEST, NOISE, WARMEST
from calculations.arrays import SLACK
from calculations.decimals import inwards
from calculations.errors import RefusedError
from calculations.ranges import as_array

# The twenty or so arrays of a step then stay in the processor's second-level cache.
_CHUNK = 6144


@overload
def density(strength_by_mass: float, temperature: float) -> float: ...
@overload
def density(strength_by_mass: ArrayLike, temperature: ArrayLike) -> Any: ...
def density(strength_by_mass: ArrayLike, temperature: ArrayLike) -> Any:
    """kg/m³ in vacuum, for 0 to 100 % mass at −20 to 40 °C, unless frozen (Table I)."""
    return _apply(_density, strength_by_mass=strength_by_mass, temperature=temperature)


@overload
def strength_by_mass(density: float, temperature: float) -> float: ...
@overload
def strength_by_mass(density: ArrayLike, temperature: ArrayLike) -> Any: ...
def strength_by_mass(density: ArrayLike, temperature: ArrayLike) -> Any:
    """% mass from kg/m³ in vacuum at −20 to 40 °C (Table VI).

    Up to 0.05 kg/m³ beyond water's or ethanol's density gives 0 or 100.
    """
    return _apply(lambda rho, t: _invert(rho, t) * 100, density=density, temperature=temperature)


@overload
def strength_by_volume(density: float, temperature: float) -> float: ...
@overload
def strength_by_volume(density: ArrayLike, temperature: ArrayLike) -> Any: ...
def strength_by_volume(density: ArrayLike, temperature: ArrayLike) -> Any:
    """% vol from kg/m³ in vacuum at −20 to 40 °C (Table VII), with the range of `strength_by_mass`."""
    return _apply(
        lambda rho, t: _percent(formula.volume_fraction(_invert(rho, t))),
        density=density,
        temperature=temperature,
    )


@overload
def mass_to_volume(strength_by_mass: float) -> float: ...
@overload
def mass_to_volume(strength_by_mass: ArrayLike) -> Any: ...
def mass_to_volume(strength_by_mass: ArrayLike) -> Any:
    """% vol from 0 to 100 % mass (Table IIIb)."""
    return _apply(
        lambda strength: _percent(formula.volume_fraction(_fraction("strength_by_mass", strength, "% mass"))),
        strength_by_mass=strength_by_mass,
    )


@overload
def volume_to_mass(strength_by_volume: float) -> float: ...
@overload
def volume_to_mass(strength_by_volume: ArrayLike) -> Any: ...
def volume_to_mass(strength_by_volume: ArrayLike) -> Any:
    """% mass from 0 to 100 % vol (Table IVb)."""
    return _apply(
        lambda strength: _percent(formula.mass_fraction(_fraction("strength_by_volume", strength, "% vol"))),
        strength_by_volume=strength_by_volume,
    )


def density_range(temperature: float) -> tuple[float, float]:
    """The densities that can be inverted at a temperature within range."""
    weakest = float(formula.weakest_liquid(np.array(temperature)))
    densest = formula.density(weakest, temperature) + (0.0 if weakest else NOISE)
    return formula.density(1.0, temperature) - NOISE, densest


def _apply(function: Callable[..., Any], **arguments: ArrayLike) -> Any:
    """Floats go straight through. Arrays go a chunk at a time, and are never broadcast in memory."""
    if all(isinstance(argument, float | int) for argument in arguments.values()):
        return function(*map(float, arguments.values()))  # type: ignore[arg-type]
    arrays = [as_array(name, argument) for name, argument in arguments.items()]
    if all(array.ndim == 0 for array in arrays):
        return function(*map(float, arrays))
    try:
        answer = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
    except ValueError:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in zip(arguments, arrays, strict=True))
        raise RefusedError(next(iter(arguments)), f"The shapes of {shapes} do not broadcast.") from None
    access: Any = [["readonly"]] * len(arrays) + [["writeonly"]]
    with np.nditer(
        [*arrays, answer], ["external_loop", "buffered", "zerosize_ok"], access, buffersize=_CHUNK
    ) as chunks:
        for *inputs, output in chunks:
            output[...] = function(*inputs)
    return answer


def _checked(name: str, values: Any, low: float, high: float, unit: str) -> Any:
    """Written so that NaN fails."""
    scalar = isinstance(values, float)
    least, most = (values, values) if scalar else (values.min(), values.max())
    if least >= low and most <= high:
        return values
    if least >= low - SLACK and most <= high + SLACK:
        return min(max(values, low), high) if scalar else values.clip(low, high)
    worst = most if least >= low - SLACK else least
    raise RefusedError(
        name, f"{name} {worst:.10g} {unit} is out of range. Allowed: {low:g} to {high:g} {unit}."
    )


def _fraction(name: str, strength: Any, unit: str) -> Any:
    return _checked(name, strength, 0.0, 100.0, unit) / 100


def _percent(fraction: Any) -> Any:
    return 100 * (min(fraction, 1.0) if isinstance(fraction, float) else np.minimum(fraction, 1.0))


def _first_frozen(p: Any, t: Any) -> int | None:
    # Nothing of 29 % mass or more freezes in range, which spares most points the look-up.
    doubtful = (t < 0) & (p < formula.NEVER_FROZEN)
    if doubtful is False:
        return None
    rows = np.flatnonzero(doubtful)
    frozen = np.ravel(p)[rows] < formula.weakest_liquid(np.ravel(t)[rows]) - SLACK
    return int(rows[frozen.argmax()]) if frozen.any() else None


def _density(strength: Any, temperature: Any) -> Any:
    p = _fraction("strength_by_mass", strength, "% mass")
    t = _checked("temperature", temperature, COLDEST, WARMEST, "°C")
    if (row := _first_frozen(p, t)) is not None:
        at = np.ravel(t)[row]
        raise RefusedError(
            "strength_by_mass",
            f"strength_by_mass {np.ravel(strength)[row]:.10g} % mass is frozen at {at:.10g} °C. "
            f"Allowed: {inwards(100 * float(formula.weakest_liquid(at)), 100, 3)} % mass.",
        )
    return formula.density(p, t)


def _invert(rho: Any, temperature: Any) -> Any:
    t = _checked("temperature", temperature, COLDEST, WARMEST, "°C")
    if isinstance(rho, float) and math.isnan(rho):
        raise _bad_density(rho, t, "is out of range")
    p, outside = inversion.solve(rho, t)
    if not (outside if isinstance(rho, float) else outside.max()) <= NOISE + SLACK:
        worst = np.argmax(outside)
        raise _bad_density(np.ravel(rho)[worst], np.ravel(t)[worst], "is out of range")
    if (row := _first_frozen(p, t)) is not None:
        raise _bad_density(np.ravel(rho)[row], np.ravel(t)[row], "is that of a frozen mixture")
    return p


def _bad_density(rho: float, t: float, cause: str) -> RefusedError:
    allowed = f"{inwards(*density_range(float(t)), 3)} kg/m³"
    return RefusedError("density", f"density {rho:.10g} kg/m³ {cause} at {t:.10g} °C. Allowed: {allowed}.")
