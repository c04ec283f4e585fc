"""One strength in every scale, for people: decimal strings in and out."""

import math
from dataclasses import replace

from calculations.alcohol import formula, mixtures
from calculations.amounts import AIR_DENSITY, WEIGHTS_DENSITY
from calculations.arrays import SLACK
from calculations.decimals import inwards, plain
from calculations.declarations import Property
from calculations.errors import RefusedError
from calculations.properties import checked
from calculations.rounding import half_up

SIXTY_FAHRENHEIT = (60 - 32) / 1.8
PLACES = 3

PROOF_NOTE = "Twice the % vol at 60 °F, by the OIML formula. These are not the legal tables of 27 CFR 30."

SCALES = {
    item.name: item
    for item in (
        Property("strength_by_volume", "Strength by volume", "% vol", minimum="0", maximum="100"),
        Property("strength_by_mass", "Strength by mass", "% mass", minimum="0", maximum="100"),
        Property("density", "Density", "kg/m³", help="In vacuum, at the given temperature."),
        Property("density_in_air", "Density in air", "kg/m³", help="At the given temperature."),
        Property("density_20", "Density at 20 °C", "kg/m³", help="In vacuum."),
        Property("us_proof", "US proof", "proof", minimum="0", maximum="200", help=PROOF_NOTE),
    )
}
"""What can be converted from, and what a conversion gives."""

_SCALE = Property("scale", "Scale", choices={name: item.label for name, item in SCALES.items()})
_TEMPERATURE = Property("temperature", "Temperature", "°C", minimum="-20", maximum="40")
_IN_AIR = 1 - AIR_DENSITY / WEIGHTS_DENSITY
_ETHANOL_60F = formula.density(1.0, SIXTY_FAHRENHEIT)


def convert(value: str, scale: str, temperature: str = "20") -> dict[str, str]:
    """The figure on each of `SCALES`, to three decimals.

    The `RefusedError` names `value`, `scale` or `temperature`.
    """
    declared = SCALES[checked(_SCALE, scale)]
    number = float(checked(replace(declared, name="value"), value))
    t = float(checked(_TEMPERATURE, temperature))
    p = _mass_fraction(number, scale, t)
    refuse_frozen(p, t, "temperature")
    density = formula.density(p, t)
    figures = {
        "strength_by_volume": 100 * formula.volume_fraction(p),
        "strength_by_mass": 100 * p,
        "density": density,
        "density_in_air": (density - AIR_DENSITY) / _IN_AIR,
        "density_20": formula.density(p, 20.0),
        "us_proof": 200 * p * formula.density(p, SIXTY_FAHRENHEIT) / _ETHANOL_60F,
    }
    return {name: shown(figure) for name, figure in figures.items()}


def shown(figure: float) -> str:
    """Rounded like a declared figure: in decimal, from six places."""
    return half_up(f"{figure:z.6f}", PLACES)


def refuse_frozen(p: float, t: float, argument: str) -> None:
    coldest = formula.coldest_liquid(p)
    if t < coldest - SLACK:
        raise RefusedError(
            argument,
            f"A mixture of {plain(100 * formula.volume_fraction(p), 2)} % vol is frozen at {plain(t)} °C. "
            f"Allowed: {plain(math.ceil(coldest * 100 - SLACK) / 100)} to 40 °C.",
        )


def _mass_fraction(number: float, scale: str, t: float) -> float:
    if scale == "strength_by_mass":
        return number / 100
    if scale == "strength_by_volume":
        return mixtures.volume_to_mass(number) / 100
    if scale == "us_proof":
        return _from_proof(number)

    at = 20.0 if scale == "density_20" else t
    factor, offset = (_IN_AIR, AIR_DENSITY) if scale == "density_in_air" else (1.0, 0.0)
    try:
        return mixtures.strength_by_mass(number * factor + offset, at) / 100
    except RefusedError:
        low, high = ((end - offset) / factor for end in mixtures.density_range(at))
        message = (
            f"{SCALES[scale].label} {plain(number)} kg/m³ is not that of liquid ethanol and water at "
            f"{plain(at)} °C. Allowed: {inwards(low, high, 3)} kg/m³."
        )
        raise RefusedError("value", message) from None


def _from_proof(proof: float) -> float:
    """Newton's method, from the strength by volume at 20 °C, which is within 0.001."""
    p = formula.mass_fraction(proof / 200)
    for _ in range(3):
        density, slope, _ = formula.density_with_slopes(p, SIXTY_FAHRENHEIT)
        p -= (p * density - proof / 200 * _ETHANOL_60F) / (density + p * slope)
    return min(max(p, 0.0), 1.0)
