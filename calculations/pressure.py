"""Pressure as a reading, which the ethane and ultrasonic methods share."""

from calculations.declarations import Quantity
from calculations.units import Unit
from calculations.vocabulary import indicating_kind
from calculations.wording import Text

TECHNICAL_ATMOSPHERE = 0.0980665
"""MPa."""

UNITS = (
    Unit("MPa", "MPa", "pressure"),
    Unit("kPa", "kPa", "pressure", 0.001),
    Unit("bar", "bar", "pressure", 0.1),
    Unit("at", "at", "pressure", TECHNICAL_ATMOSPHERE),
)
_NAMES = tuple(unit.name for unit in UNITS)

GAUGE = indicating_kind("pressure_gauge", Text("Pressure gauge"), _NAMES, "MPa")
PRESSURE = Quantity(
    "pressure",
    Text("Pressure"),
    _NAMES,
    (GAUGE.name,),
    Text("Absolute for ethane. A series of sound speeds may use absolute or gauge pressures throughout."),
)
