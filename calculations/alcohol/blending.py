"""Dilution and blending. Masses add and volumes do not, so everything goes by mass.

Volumes are litres at their liquid's temperature, with no vessel term; weights are kilograms in air.
Every argument is a decimal string, and so is every figure, to three decimals.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from calculations.alcohol import formula, mixtures
from calculations.alcohol.conversions import refuse_frozen, shown
from calculations.amounts import AIR_DENSITY, WEIGHTS_DENSITY
from calculations.declarations import Property, Value
from calculations.errors import RefusedError
from calculations.properties import checked
from calculations.vocabulary import LARGEST
from calculations.wording import Text

_RESULT = (
    Value("strength_by_volume", Text("Strength by volume"), Text("% vol")),
    Value("strength_by_mass", Text("Strength by mass"), Text("% mass")),
    Value("density_20", Text("Density at 20 °C"), "kg/m³"),
    Value("volume_20", Text("Volume at 20 °C"), "L"),
    Value("weight", Text("Weight in air"), "kg"),
    Value("pure_alcohol", Text("Pure alcohol"), "L"),
    Value("contraction", Text("Contraction at 20 °C"), "L"),
)
_PARTS = (
    Value("spirit_volume", Text("Spirit to take"), "L"),
    Value("spirit_weight", Text("Spirit to take, weighed in air"), "kg"),
    Value("water_volume", Text("Water to add"), "L"),
    Value("water_weight", Text("Water to add, weighed in air"), "kg"),
)
FIGURES = {value.name: value for value in _PARTS + _RESULT}
"""The label and unit of each figure that `dilute` and `blend` give."""

_OF_COMPONENT = (
    Text("Component {number}: strength"),
    Text("Component {number}: temperature"),
    Text("Component {number}: volume"),
)


@dataclass(frozen=True, slots=True)
class Component:
    """Litres at a temperature in °C, of a true strength in % vol. Water has the strength 0."""

    volume: str
    strength: str
    temperature: str = "20"


@dataclass(frozen=True, slots=True)
class _Liquid:
    mass: float
    p: float
    t: float

    @property
    def volume(self) -> float:
        return 1000 * self.mass / formula.density(self.p, self.t)

    @property
    def volume_20(self) -> float:
        return 1000 * self.mass / formula.density(self.p, 20.0)

    @property
    def weight(self) -> float:
        return self.mass / (1 - AIR_DENSITY * (1 / WEIGHTS_DENSITY - 1 / formula.density(self.p, self.t)))


def blend(components: Sequence[Component]) -> dict[str, str]:
    """What the components make together. The `RefusedError` names, say, `components[0].volume`."""
    liquids = []
    for index, component in enumerate(components):
        name = f"components[{index}]."
        labels = [label.format(number=index + 1) for label in _OF_COMPONENT]
        p = _fraction(name + "strength", labels[0], component.strength)
        t = _temperature(name + "temperature", labels[1], component.temperature, p)
        volume = _volume(name + "volume", labels[2], component.volume)
        liquids.append(_Liquid(volume * formula.density(p, t) / 1000, p, t))
    if not any(liquid.mass for liquid in liquids):
        raise RefusedError(
            "components", Text("A blend needs at least one component with a volume above 0 L.")
        )
    return _mixed(liquids)


def dilute(
    strength: str,
    target_strength: str,
    *,
    volume: str | None = None,
    target_volume: str | None = None,
    temperature: str = "20",
    water_temperature: str = "20",
) -> dict[str, str]:
    """The spirit and water that reduce a true strength in % vol to a target, and what they make.

    Give either the spirit's `volume` at its `temperature`, or the `target_volume` to make, at 20 °C.
    The `RefusedError` names the argument.
    """
    p = _fraction("strength", Text("Strength"), strength, low="0.001")
    target = _fraction(
        "target_strength", Text("Target strength"), target_strength, low="0.001", high=strength
    )
    t = _temperature("temperature", Text("Temperature"), temperature, p)
    water_t = _temperature("water_temperature", Text("Water temperature"), water_temperature, 0.0)
    if volume is not None and target_volume is None:
        mass = _volume("volume", Text("Volume"), volume, low="0.001") * formula.density(p, t) / 1000
    elif target_volume is not None and volume is None:
        litres = _volume("target_volume", Text("Target volume"), target_volume, low="0.001")
        mass = litres * formula.density(target, 20.0) / 1000 * target / p
    else:
        raise RefusedError(
            "volume", Text("Give either the volume of spirit or the volume to make, and not both.")
        )

    spirit, water = _Liquid(mass, p, t), _Liquid(mass * (p / target - 1), 0.0, water_t)
    parts = spirit.volume, spirit.weight, water.volume, water.weight
    return {value.name: shown(figure) for value, figure in zip(_PARTS, parts, strict=True)} | _mixed(
        [spirit, water]
    )


def _mixed(liquids: Sequence[_Liquid]) -> dict[str, str]:
    mass = math.fsum(liquid.mass for liquid in liquids)
    p = math.fsum(liquid.mass * liquid.p for liquid in liquids) / mass
    mixture, q = _Liquid(mass, p, 20.0), formula.volume_fraction(p)
    figures = {
        "strength_by_volume": 100 * q,
        "strength_by_mass": 100 * p,
        "density_20": formula.density(p, 20.0),
        "volume_20": mixture.volume,
        "weight": mixture.weight,
        "pure_alcohol": mixture.volume * q,
        "contraction": math.fsum(liquid.volume_20 for liquid in liquids) - mixture.volume,
    }
    return {name: shown(figure) for name, figure in figures.items()}


def _fraction(name: str, label: str, text: str, low: str = "0", high: str = "100") -> float:
    strength = float(checked(Property(name, label, Text("% vol"), minimum=low, maximum=high), text))
    return mixtures.volume_to_mass(strength) / 100


def _temperature(name: str, label: str, text: str, p: float) -> float:
    t = float(checked(Property(name, label, "°C", minimum="-20", maximum="40"), text))
    refuse_frozen(p, t, name)
    return t


def _volume(name: str, label: str, text: str, low: str = "0") -> float:
    return float(checked(Property(name, label, "L", minimum=low, maximum=str(LARGEST)), text))
