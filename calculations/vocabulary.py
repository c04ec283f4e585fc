"""The quantities, instrument kinds and properties that several methods share."""

from dataclasses import replace

from calculations.declarations import InstrumentKind, Property, Quantity
from calculations.wording import Text

LARGEST = 1_000_000_000
"""The bound on any amount or certificate's figure: several times the litres of the largest tank."""

MATERIALS = {
    "steel": Text("Steel"),
    "wood": Text("Wood"),
    "copper": Text("Copper"),
    "aluminium": Text("Aluminium"),
    "glass": Text("Glass"),
    "plastic": Text("Plastic"),
    "concrete": Text("Concrete"),
    "other": Text("Other"),
}

TEMPERATURE_SCALES = {
    "as_read": Text("As read, like users of the printed tables"),
    "its90": Text("ITS-90, converted to the IPTS-68 of the alcoholometric formula"),
}

VESSEL_PROPERTIES = (
    Property("capacity", Text("Capacity"), "L", minimum="0.001", maximum=str(LARGEST)),
    Property(
        "expansion",
        Text("Cubical expansion"),
        Text("per °C"),
        minimum="0",
        maximum="0.001",
        help=Text("Of the shell. Without it, steel takes 0.000036 and another material none."),
    ),
)

CAPACITY_TABLE_PROPERTIES = (
    Property(
        "uncertainty",
        Text("Uncertainty"),
        "%",
        minimum="0",
        maximum="20",
        help=Text("Expanded (k = 2), as a percentage of the volume."),
    ),
)

GLASS_EXPANSION = {"soda_lime": 25e-6, "borosilicate": 10e-6}
GLASS = Property(
    "glass",
    Text("Glass"),
    choices={"soda_lime": Text("Soda-lime"), "borosilicate": Text("Borosilicate")},
    default="soda_lime",
)

GLASS_OPTION = replace(GLASS, help=Text("Where no instrument is named."))

COVERAGE_FACTOR = Property(
    "coverage_factor",
    Text("Coverage factor"),
    minimum="1",
    maximum="10",
    default="2",
    help=Text("The k of the certificate's expanded uncertainties."),
)

CONDITION = Property(
    "condition",
    Text("Condition"),
    choices={"as_found": Text("As found, before an adjustment")},
    help=Text("Leave it empty for the results that apply from the calibration on."),
)

_LOW, _HIGH = str(-LARGEST), str(LARGEST)
POINT_COLUMNS = (
    Property("indication", Text("Indication"), minimum=_LOW, maximum=_HIGH, required=True),
    Property(
        "correction",
        Text("Correction"),
        minimum=_LOW,
        maximum=_HIGH,
        required=True,
        help=Text("True value = indication + correction."),
    ),
    Property("uncertainty", Text("Uncertainty"), minimum="0", maximum=_HIGH, help=Text("Expanded.")),
)


def resolution(unit: str, help: str = Text("The smallest step to which it is read.")) -> Property:
    """`unit` is the sign of the kind's first calibration unit."""
    return Property("resolution", Text("Resolution"), unit, minimum="0", maximum="1000", help=help)


def indicating_kind(
    name: str, label: str, units: tuple[str, ...], resolution_unit: str, *properties: Property
) -> InstrumentKind:
    """A kind whose certificates list corrections by indication."""
    tolerance = Property(
        "tolerance",
        Text("Tolerance"),
        resolution_unit,
        minimum="0",
        maximum=_HIGH,
        help=Text("The largest error that you accept, either way. Its drift is judged against this."),
    )
    own = (resolution(resolution_unit), tolerance, *properties)
    return InstrumentKind(name, label, units, POINT_COLUMNS, (COVERAGE_FACTOR, CONDITION), own)


def stem(scale_unit: str) -> tuple[Property, Property]:
    """The dimensions that the surface tension correction needs."""
    return (
        Property(
            "stem_diameter",
            Text("Stem diameter"),
            "mm",
            minimum="1",
            maximum="30",
            help=Text("With the scale length, turns on the surface tension correction for spirits."),
        ),
        Property(
            "scale_length",
            Text("Scale length"),
            Text("mm per {unit}").format(unit=scale_unit),
            minimum="0.1",
            maximum="200",
        ),
    )


DENSITY_UNITS = ("kg/m3", "g/cm3")
TEMPERATURE_UNITS = ("degC", "degF", "K")
VOLUME_UNITS = ("L", "hL", "m3", "dal", "mL", "usgal", "impgal")
LEVEL_UNITS = ("mm", "cm", "m", "in")
WEIGHT_UNITS = ("kg", "lb", "t", "g")

COMMON_KINDS = (
    indicating_kind("hydrometer", Text("Hydrometer"), DENSITY_UNITS, "kg/m³", GLASS, *stem("kg/m³")),
    indicating_kind("density_meter", Text("Density meter"), DENSITY_UNITS, "kg/m³"),
    indicating_kind("thermometer", Text("Thermometer"), TEMPERATURE_UNITS, "°C"),
    indicating_kind("scale", Text("Scale"), WEIGHT_UNITS, "kg"),
    indicating_kind("flow_meter", Text("Flow meter"), VOLUME_UNITS, "L"),
    indicating_kind("volume_gauge", Text("Volume gauge"), VOLUME_UNITS, "L"),
    indicating_kind("dipstick", Text("Dipstick or level gauge"), LEVEL_UNITS, "mm"),
)

COMMON_QUANTITIES = (
    Quantity(
        "apparent_density",
        Text("Apparent density"),
        DENSITY_UNITS,
        ("hydrometer",),
        Text("A glass hydrometer's reading."),
    ),
    Quantity(
        "density",
        Text("Density"),
        DENSITY_UNITS,
        ("density_meter",),
        Text("True density (in vacuum) at the sample's temperature."),
    ),
    Quantity(
        "density_in_air",
        Text("Density in air"),
        DENSITY_UNITS,
        ("density_meter",),
        Text("Conventional density in air, as UK meters show it."),
    ),
    Quantity("sample_temperature", Text("Sample temperature"), TEMPERATURE_UNITS, ("thermometer",)),
    Quantity(
        "vessel_temperature",
        Text("Vessel temperature"),
        TEMPERATURE_UNITS,
        ("thermometer",),
        Text("Without it, the sample's temperature stands for both."),
    ),
    Quantity(
        "volume",
        Text("Volume"),
        VOLUME_UNITS,
        ("volume_gauge", "flow_meter"),
        Text("As indicated, at the vessel's temperature."),
    ),
    Quantity(
        "volume_20",
        Text("Volume at 20 °C"),
        VOLUME_UNITS,
        ("volume_gauge", "flow_meter"),
        Text("Already corrected to 20 °C, as by a compensating meter."),
    ),
    Quantity(
        "dip", Text("Dip"), LEVEL_UNITS, ("dipstick",), Text("Read against the vessel's capacity table.")
    ),
    Quantity(
        "ullage",
        Text("Ullage"),
        LEVEL_UNITS,
        ("dipstick",),
        Text("Read against the vessel's capacity table."),
    ),
    Quantity("meter_opening", Text("Opening meter reading"), VOLUME_UNITS, ("flow_meter",)),
    Quantity(
        "meter_closing",
        Text("Closing meter reading"),
        VOLUME_UNITS,
        ("flow_meter",),
        Text("The meter's certificate corrects the volume delivered."),
        counted_from="meter_opening",
    ),
    Quantity("net_weight", Text("Net weight"), WEIGHT_UNITS, ("scale",), Text("Weighed in air.")),
    Quantity("gross_weight", Text("Gross weight"), WEIGHT_UNITS, ("scale",), Text("Weighed in air.")),
    Quantity("tare_weight", Text("Tare weight"), WEIGHT_UNITS, ("scale",), Text("Weighed in air.")),
)
