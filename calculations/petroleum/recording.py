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

PETROLEUM = Family(
    "petroleum",
    "Oil or petroleum product",
    (
        Property(
            "group",
            "Group",
            choices={name: group.label for name, group in GROUPS.items()},
            default="refined",
            help="Sets the expansion for the figures at 15 °C.",
        ),
        Property(
            "appearance",
            "Appearance",
            choices={"clear": "Clear", "dark": "Dark or opaque"},
            default="clear",
            help="Sets the precision of the hydrometer method.",
        ),
        Property("vapour_pressure", "Vapour pressure", "kPa", minimum="0", maximum="2000"),
        Property("boiling_point", "Initial boiling point", "°C", minimum="-100", maximum="700"),
        Property("viscosity", "Kinematic viscosity", "mm²/s", minimum="0", help="At the test temperature."),
    ),
)

TEMPERATURE_AFTER = Quantity(
    "sample_temperature_after",
    "Sample temperature afterwards",
    TEMPERATURE_UNITS,
    ("thermometer",),
    "Read again after the determination. It must hold within 0.2 °C.",
)

_PRECISION = (
    Value("difference", "Difference between the determinations", "kg/m³"),
    Value("repeatability", "Repeatability", "kg/m³"),
    Value("reproducibility", "Reproducibility", "kg/m³"),
)
_DENSITIES = (
    Value("density_20", "Density at 20 °C", "kg/m³"),
    Value("density", "Density at the test temperature", "kg/m³"),
    Value("test_temperature", "Test temperature", "°C"),
    Value("density_15", "Density at 15 °C (ISO 91-1)", "kg/m³"),
    Value("relative_density", "Relative density at the test temperature", ""),
    Value("relative_density_20", "Relative density at 20 °C", ""),
)
_AMOUNTS = (
    MASS,
    Value("mass_in_air", "Mass in air", "kg"),
    Value("volume_20", "Volume at 20 °C", "L"),
    Value("volume_15", "Volume at 15 °C (ISO 91-1)", "L"),
    Value("barrels", "Barrels at 15 °C (ISO 91-1)", "bbl"),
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
        *(Slot(quantity, 1, 2, "Density") for quantity in (*readings, "sample_temperature")),
        Slot(TEMPERATURE_AFTER.name, 0, 2, "Density"),
        *amounts.SLOTS,
        Slot("vessel_temperature", 0, 1, "Amount"),
    )
    values = _DENSITIES + _AMOUNTS + (_PRECISION if has_precision else ())
    headline = ("mass", "density_20", "volume_20")
    method = Method(name, version, label, STANDARD, PETROLEUM.name, slots, values, options, headline=headline)
    return Procedure(method, calculate, chosen_by, _declare, _describe)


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
    places = "the places that the table prints" if "places" in aids else "four significant figures"
    steps = (
        dict.fromkeys(_SIGNIFICANT, places)
        | {"density_15": "0.1"}
        | {item.name: "0.001" for item in _AMOUNTS}
    )
    return {name: f"Rounded half up to {step}" for name, step in steps.items()}
