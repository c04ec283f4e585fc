"""The quantities, instrument kinds and properties that several methods share."""

from calculations.declarations import InstrumentKind, Property, Quantity

LARGEST = 1_000_000_000
"""The bound on any amount or certificate's figure: several times the litres of the largest tank."""

MATERIALS = {
    "steel": "Steel",
    "wood": "Wood",
    "copper": "Copper",
    "aluminium": "Aluminium",
    "glass": "Glass",
    "plastic": "Plastic",
    "concrete": "Concrete",
    "other": "Other",
}

TEMPERATURE_SCALES = {
    "as_read": "As read, like users of the printed tables",
    "its90": "ITS-90, converted to the IPTS-68 of the alcoholometric formula",
}

VESSEL_PROPERTIES = (
    Property("capacity", "Capacity", "L", minimum="0.001", maximum=str(LARGEST)),
    Property(
        "expansion",
        "Cubical expansion",
        "per °C",
        minimum="0",
        maximum="0.001",
        help="Of the shell. Without it, steel takes 0.000036 and another material none.",
    ),
)

CAPACITY_TABLE_PROPERTIES = (
    Property(
        "uncertainty",
        "Uncertainty",
        "%",
        minimum="0",
        maximum="20",
        help="Expanded (k = 2), as a percentage of the volume.",
    ),
)

GLASS_EXPANSION = {"soda_lime": 25e-6, "borosilicate": 10e-6}
GLASS = Property(
    "glass", "Glass", choices={"soda_lime": "Soda-lime", "borosilicate": "Borosilicate"}, default="soda_lime"
)

COVERAGE_FACTOR = Property(
    "coverage_factor",
    "Coverage factor",
    minimum="1",
    maximum="10",
    default="2",
    help="The k of the certificate's expanded uncertainties.",
)

_LOW, _HIGH = str(-LARGEST), str(LARGEST)
POINT_COLUMNS = (
    Property("indication", "Indication", minimum=_LOW, maximum=_HIGH, required=True),
    Property(
        "correction",
        "Correction",
        minimum=_LOW,
        maximum=_HIGH,
        required=True,
        help="True value = indication + correction.",
    ),
    Property("uncertainty", "Uncertainty", minimum="0", maximum=_HIGH, help="Expanded."),
)


def resolution(unit: str, help: str = "The smallest step to which it is read.") -> Property:
    """In the unit of the kind's first calibration unit."""
    return Property("resolution", "Resolution", unit, minimum="0", maximum="1000", help=help)


def indicating_kind(
    name: str, label: str, units: tuple[str, ...], resolution_unit: str, *properties: Property
) -> InstrumentKind:
    """A kind whose certificates list corrections by indication."""
    return InstrumentKind(
        name, label, units, POINT_COLUMNS, (COVERAGE_FACTOR,), (resolution(resolution_unit), *properties)
    )


def stem(scale_unit: str) -> tuple[Property, Property]:
    """The dimensions that the surface tension correction needs."""
    return (
        Property(
            "stem_diameter",
            "Stem diameter",
            "mm",
            minimum="1",
            maximum="30",
            help="With the scale length, turns on the surface tension correction for spirits.",
        ),
        Property("scale_length", "Scale length", f"mm per {scale_unit}", minimum="0.1", maximum="200"),
    )


DENSITY_UNITS = ("kg/m3", "g/cm3")
TEMPERATURE_UNITS = ("degC", "degF", "K")
VOLUME_UNITS = ("L", "hL", "m3")
LEVEL_UNITS = ("mm", "cm")

COMMON_KINDS = (
    indicating_kind("hydrometer", "Hydrometer", DENSITY_UNITS, "kg/m³", GLASS, *stem("kg/m³")),
    indicating_kind("density_meter", "Density meter", DENSITY_UNITS, "kg/m³"),
    indicating_kind("thermometer", "Thermometer", TEMPERATURE_UNITS, "°C"),
    indicating_kind("scale", "Scale", ("kg",), "kg"),
    indicating_kind("flow_meter", "Flow meter", VOLUME_UNITS, "L"),
    indicating_kind("volume_gauge", "Volume gauge", VOLUME_UNITS, "L"),
    indicating_kind("dipstick", "Dipstick or level gauge", LEVEL_UNITS, "mm"),
)

COMMON_QUANTITIES = (
    Quantity(
        "apparent_density",
        "Apparent density",
        DENSITY_UNITS,
        ("hydrometer",),
        "A glass hydrometer's reading.",
    ),
    Quantity(
        "density",
        "Density",
        DENSITY_UNITS,
        ("density_meter",),
        "True density (in vacuum) at the sample's temperature.",
    ),
    Quantity(
        "density_in_air",
        "Density in air",
        DENSITY_UNITS,
        ("density_meter",),
        "Conventional density in air, as UK meters show it.",
    ),
    Quantity("sample_temperature", "Sample temperature", TEMPERATURE_UNITS, ("thermometer",)),
    Quantity(
        "vessel_temperature",
        "Vessel temperature",
        TEMPERATURE_UNITS,
        ("thermometer",),
        "Without it, the sample's temperature stands for both.",
    ),
    Quantity(
        "volume",
        "Volume",
        VOLUME_UNITS,
        ("volume_gauge", "flow_meter"),
        "As indicated, at the vessel's temperature.",
    ),
    Quantity("dip", "Dip", LEVEL_UNITS, ("dipstick",), "Read against the vessel's capacity table."),
    Quantity("ullage", "Ullage", LEVEL_UNITS, ("dipstick",), "Read against the vessel's capacity table."),
    Quantity("meter_opening", "Opening meter reading", VOLUME_UNITS, ("flow_meter",)),
    Quantity(
        "meter_closing",
        "Closing meter reading",
        VOLUME_UNITS,
        ("flow_meter",),
        "The meter's certificate corrects the volume delivered.",
        counted_from="meter_opening",
    ),
    Quantity("net_weight", "Net weight", ("kg",), ("scale",), "Weighed in air."),
    Quantity("gross_weight", "Gross weight", ("kg",), ("scale",), "Weighed in air."),
    Quantity("tare_weight", "Tare weight", ("kg",), ("scale",), "Weighed in air."),
)
