"""Short ways to write the engine's inputs."""

from datetime import date

from calculations import catalogue, engine
from calculations.inputs import Calibration, CapacityTable, Gauging, Instrument, Product, Reading, Vessel
from calculations.results import Problem, Result
from calculations.rounding import RULES

DAY = date(2026, 3, 2)
YEAR = date(2026, 1, 1), date(2026, 12, 31)


def certificate(unit: str, *points: tuple[str, ...], **properties: str) -> Calibration:
    """Each point is an indication, a correction and perhaps an uncertainty."""
    rows = [dict(zip(("indication", "correction", "uncertainty"), point, strict=False)) for point in points]
    return Calibration("C-1", unit, *YEAR, rows, properties)


def instrument(code: str, kind: str, calibration: Calibration | None = None, **properties: str) -> Instrument:
    return Instrument(code, kind, properties, calibration)


def pycnometer(
    *water_numbers: str, uses: int = 0, glass: str = "borosilicate", **properties: str
) -> Instrument:
    """It weighs 30 g empty."""
    points = [{"empty": "30", "with_water": f"{30 + float(mass):.4f}"} for mass in water_numbers]
    calibration = Calibration("W-1", "g", *YEAR, points, properties)
    return Instrument("P1", "pycnometer", {"glass": glass, "resolution": "0.0001"}, calibration, False, uses)


def balance(*water_numbers: str) -> Instrument:
    """Its sinker weighs 50 g in air."""
    points = [{"in_air": "50", "in_water": f"{50 - float(mass):.4f}"} for mass in water_numbers]
    return instrument(
        "B1", "hydrostatic_balance", Calibration("W-2", "g", *YEAR, points), resolution="0.0001"
    )


def tank(measures: str = "dip", **properties: str) -> Vessel:
    """10 L a millimetre up to 1,000 mm, then 20 L a millimetre up to 2,000 mm."""
    rows = [("0", "0"), ("1000", "10000"), ("2000", "30000")]
    if measures == "ullage":
        rows = [("0", "30000"), ("1000", "10000"), ("2000", "0")]
    return Vessel(capacity_table=CapacityTable("CT-1", measures, rows, properties))


def reading(quantity: str, given: str | tuple) -> Reading:
    """`given` is a value, or a value with a unit after a space, either perhaps paired with an instrument."""
    text, used = given if isinstance(given, tuple) else (given, None)
    value, _, unit = text.partition(" ")
    return Reading(quantity, value, unit or catalogue.QUANTITIES[quantity].units[0], used)


def gauging(
    *,
    product: Product | None = None,
    vessel: Vessel | None = None,
    rules: str = "oiml",
    day: date | None = DAY,
    scale: str = "as_read",
    method: str | None = None,
    options: dict[str, str] | None = None,
    **readings: str | tuple,
) -> Gauging:
    found = [reading(quantity, given) for quantity, given in readings.items()]
    return Gauging(
        found, product or Product(), vessel or Vessel(), RULES[rules], day, scale, method, None, options or {}
    )


def result(**arguments) -> Result:
    """Of a gauging that must succeed."""
    (found,) = engine.calculate([gauging(**arguments)])
    assert not found.problems
    return found


def figure(name: str, **arguments) -> float:
    return float(result(**arguments).values[name])


def problem(**arguments) -> Problem:
    """Of a gauging that must have exactly one."""
    (found,) = engine.calculate([gauging(**arguments)])
    assert not found.values
    assert len(found.problems) == 1, found.problems
    return found.problems[0]


def flag_codes(**arguments) -> list[str]:
    return [flag["code"] for flag in result(**arguments).flags]
