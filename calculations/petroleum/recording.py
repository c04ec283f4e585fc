"""What the petroleum methods declare alike: the family, the values, and the figures that are reported."""

from collections.abc import Callable
from decimal import ROUND_HALF_UP, Context, Decimal

from calculations import amounts, rounding
from calculations.batch import Batch
from calculations.declarations import MASS, Family, Method, Property, Quantity, Slot, Value
from calculations.inputs import Rules
from calculations.petroleum.determinations import STANDARD
from calculations.petroleum.export import GROUPS
from calculations.procedures import Figures, Procedure
from calculations.vocabulary import TEMPERATURE_UNITS
from calculations.wording import Text

PETROLEUM = Family(
    "petroleum",
    Text("Oil or petroleum product"),
    (
        Property(
            "group",
            Text("Group"),
            choices={name: group.label for name, group in GROUPS.items()},
            default="refined",
            help=Text("Sets the expansion for the figures at 15 °C."),
        ),
        Property(
            "appearance",
            Text("Appearance"),
            choices={"clear": Text("Clear"), "dark": Text("Dark or opaque")},
            default="clear",
            help=Text("Sets the precision of the hydrometer method."),
        ),
        Property("vapour_pressure", Text("Vapour pressure"), "kPa", minimum="0", maximum="2000"),
        Property("boiling_point", Text("Initial boiling point"), "°C", minimum="-100", maximum="700"),
        Property(
            "viscosity",
            Text("Kinematic viscosity"),
            "mm²/s",
            minimum="0",
            help=Text("At the test temperature."),
        ),
    ),
)

TEMPERATURE_AFTER = Quantity(
    "sample_temperature_after",
    Text("Sample temperature afterwards"),
    TEMPERATURE_UNITS,
    ("thermometer",),
    Text("Read again after the determination. It must hold within 0.2 °C."),
)

_PRECISION = (
    Value("difference", Text("Difference between the determinations"), "kg/m³"),
    Value("repeatability", Text("Repeatability"), "kg/m³"),
    Value("reproducibility", Text("Reproducibility"), "kg/m³"),
)
_DENSITIES = (
    Value("density_20", Text("Density at 20 °C"), "kg/m³"),
    Value("density", Text("Density at the test temperature"), "kg/m³"),
    Value("test_temperature", Text("Test temperature"), "°C"),
    Value("density_15", Text("Density at 15 °C (ISO 91-1)"), "kg/m³"),
    Value("relative_density", Text("Relative density at the test temperature"), ""),
    Value("relative_density_20", Text("Relative density at 20 °C"), ""),
)
_AMOUNTS = (
    MASS,
    Value("mass_in_air", Text("Mass in air"), "kg"),
    Value("volume_20", Text("Volume at 20 °C"), "L"),
    Value("volume_15", Text("Volume at 15 °C (ISO 91-1)"), "L"),
    Value("barrels", Text("Barrels at 15 °C (ISO 91-1)"), "bbl"),
)
_SIGNIFICANT = ("density_20", "density", "relative_density", "relative_density_20")
_FOUR_FIGURES = Context(prec=4, rounding=ROUND_HALF_UP)


def procedure(
    name: str,
    version: int,
    label: str,
    calculate: Callable[[Batch], None],
    readings: tuple[str, ...],
    *,
    chosen_by: tuple[str, ...],
    options: tuple[Property, ...] = (),
    has_precision: bool = True,
) -> Procedure:
    """A petroleum method. Each of `readings` is given once for each of one or two determinations."""
    slots = (
        *(Slot(quantity, 1, 2, Text("Density")) for quantity in (*readings, "sample_temperature")),
        Slot(TEMPERATURE_AFTER.name, 0, 2, Text("Density")),
        *amounts.SLOTS,
        Slot("vessel_temperature", 0, 1, Text("Amount")),
    )
    values = _DENSITIES + _AMOUNTS + (_PRECISION if has_precision else ())
    headline = ("mass", "density_20", "volume_20")
    method = Method(name, version, label, STANDARD, PETROLEUM.name, slots, values, options, headline=headline)
    return Procedure(method, calculate, chosen_by, _declare, _describe)


def from_reference_density(
    name: str, label: str, standard: str, calculate: Callable[[Batch], None], readings: tuple[str, ...]
) -> Procedure:
    """A method that makes no determination, but starts from either of `readings`."""
    slots = (
        *(Slot(quantity, 0, 1, Text("Density")) for quantity in readings),
        *amounts.SLOTS,
        *(Slot(quantity, 0, 1, Text("Amount")) for quantity in ("vessel_temperature", "sample_temperature")),
    )
    values = (*(value for value in _DENSITIES if value.name in readings), *_AMOUNTS)
    headline = ("mass", "density_15", "volume_15")
    method = Method(name, 1, label, standard, PETROLEUM.name, slots, values, headline=headline)
    return amounts.with_volume_20(Procedure(method, calculate, readings, _declare, _describe), version=1)


def _declare(values: Figures, aids: Figures, rules: Rules) -> dict[str, str]:
    """A hydrometer's aid `places` is the number of decimals in kg/m³ that the table prints there."""
    if "places" in aids:
        declared = {"density_20": rounding.half_up(values["density_20"], int(aids["places"]))}
    else:
        declared = {
            name: str(_FOUR_FIGURES.plus(Decimal(values[name]))) for name in _SIGNIFICANT if name in values
        }
    if "density_15" in values:
        declared["density_15"] = rounding.half_up(values["density_15"], 1)
    return declared | {
        item.name: rounding.half_up(values[item.name], 3) for item in _AMOUNTS if item.name in values
    }


def _describe(aids: Figures, rules: Rules) -> dict[str, str]:
    places = (
        Text("the places that the table prints") if "places" in aids else Text("four significant figures")
    )
    steps = (
        dict.fromkeys(_SIGNIFICANT, places)
        | {"density_15": "0.1"}
        | {item.name: "0.001" for item in _AMOUNTS}
    )
    return {name: Text("Rounded half up to {step}").format(step=step) for name, step in steps.items()}
