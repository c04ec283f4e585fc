"""One strength in every scale, for people: decimal strings in and out."""

import math
from dataclasses import replace

from calculations.alcohol import formula, mixtures
from calculations.amounts import AIR_DENSITY, WEIGHTS_BUOYANCY
from calculations.arrays import SLACK
from calculations.decimals import inwards, plain
from calculations.declarations import Property
from calculations.errors import RefusedError
from calculations.properties import checked
from calculations.rounding import half_up
from calculations.wording import Text

SIXTY_FAHRENHEIT = (60 - 32) / 1.8
PLACES = 3

PROOF_NOTE = Text(
    "Twice the % vol at 60 °F, by the OIML formula. These are not the legal tables of 27 CFR 30."
)

SCALES = {
    item.name: item
    for item in (
        Property("strength_by_volume", Text("Strength by volume"), Text("% vol"), minimum="0", maximum="100"),
        Property("strength_by_mass", Text("Strength by mass"), Text("% mass"), minimum="0", maximum="100"),
        Property("density", Text("Density"), "kg/m³", help=Text("In vacuum, at the given temperature.")),
        Property("density_in_air", Text("Density in air"), "kg/m³", help=Text("At the given temperature.")),
        Property("density_20", Text("Density at 20 °C"), "kg/m³", help=Text("In vacuum.")),
        Property("us_proof", Text("US proof"), Text("proof"), minimum="0", maximum="200", help=PROOF_NOTE),
    )
}
"""What can be converted from, and what a conversion gives."""

_SCALE = Property("scale", Text("Scale"), choices={name: item.label for name, item in SCALES.items()})
_TEMPERATURE = Property("temperature", Text("Temperature"), "°C", minimum="-20", maximum="40")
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
        "density_in_air": (density - AIR_DENSITY) / WEIGHTS_BUOYANCY,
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
            Text(
                "A mixture of {strength} % vol is frozen at {temperature} °C. Allowed: {low} to 40 °C."
            ).format(
                strength=plain(100 * formula.volume_fraction(p), 2),
                temperature=plain(t),
                low=plain(math.ceil(coldest * 100 - SLACK) / 100),
            ),
        )


def _mass_fraction(number: float, scale: str, t: float) -> float:
    if scale == "strength_by_mass":
        return number / 100
    if scale == "strength_by_volume":
        return mixtures.volume_to_mass(number) / 100
    if scale == "us_proof":
        return _from_proof(number)

    at = 20.0 if scale == "density_20" else t
    factor, offset = (WEIGHTS_BUOYANCY, AIR_DENSITY) if scale == "density_in_air" else (1.0, 0.0)
    try:
        return mixtures.strength_by_mass(number * factor + offset, at) / 100
    except RefusedError:
        low, high = ((end - offset) / factor for end in mixtures.density_range(at))
        message = Text(
            "{label} {value} kg/m³ is not that of liquid ethanol and water at {temperature} °C. "
            "Allowed: {range} kg/m³."
        ).format(
            label=SCALES[scale].label, value=plain(number), temperature=plain(at), range=inwards(low, high, 3)
        )
        raise RefusedError("value", message) from None


def _from_proof(proof: float) -> float:
    """Newton's method, from the strength by volume at 20 °C, which is within 0.001."""
    p = formula.mass_fraction(proof / 200)
    for _ in range(3):
        density, slope, _ = formula.density_with_slopes(p, SIXTY_FAHRENHEIT)
        p -= (p * density - proof / 200 * _ETHANOL_60F) / (density + p * slope)
    return min(max(p, 0.0), 1.0)
