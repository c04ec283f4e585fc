"""Units of readings and certificates."""

from dataclasses import dataclass
from typing import TypeVar

from calculations.arrays import Array
from calculations.wording import Text

Number = TypeVar("Number", float, Array)


@dataclass(frozen=True, slots=True)
class Unit:
    """A value x in this unit is (x − zero) · size in the base unit of its dimension."""

    name: str
    label: str
    dimension: str
    size: float = 1.0
    zero: float = 0.0

    def convert(self, value: Number, to: "Unit") -> Number:
        if to is self:
            return value
        return (value - self.zero) * (self.size / to.size) + to.zero


COMMON_UNITS = (
    # The two strengths are not proportional, so a certificate in one cannot correct the other.
    Unit("%vol", Text("% vol"), "strength by volume"),
    Unit("%mass", Text("% mass"), "strength by mass"),
    Unit("kg/m3", "kg/m³", "density"),
    Unit("g/cm3", "g/cm³", "density", 1000.0),
    Unit("degC", "°C", "temperature"),
    Unit("degF", "°F", "temperature", 5 / 9, 32.0),
    Unit("K", "K", "temperature", 1.0, 273.15),
    Unit("L", "L", "volume"),
    Unit("hL", "hL", "volume", 100.0),
    Unit("m3", "m³", "volume", 1000.0),
    Unit("dal", "dal", "volume", 10.0),
    Unit("mL", "mL", "volume", 0.001),
    # 231 cubic inches.
    Unit("usgal", Text("US gal"), "volume", 3.785411784),
    Unit("impgal", Text("imp gal"), "volume", 4.54609),
    Unit("mm", "mm", "length"),
    Unit("cm", "cm", "length", 10.0),
    Unit("m", "m", "length", 1000.0),
    Unit("in", "in", "length", 25.4),
    Unit("kg", "kg", "mass"),
    Unit("g", "g", "mass", 0.001),
    Unit("lb", "lb", "mass", 0.45359237),
    Unit("t", "t", "mass", 1000.0),
)
