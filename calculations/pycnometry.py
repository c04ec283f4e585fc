"""Density from weighings against water: GOST 3900-85, 2.2.2.2 and 2.2.4, with its annexes 3 and 4."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calculations.amounts import AIR_DENSITY
from calculations.arrays import SLACK, Array, read_columns
from calculations.batch import Batch, Observed
from calculations.declarations import InstrumentKind, Property, Quantity
from calculations.errors import RefusedError
from calculations.estimates import Estimate, derived
from calculations.inputs import Calibration, Instrument
from calculations.properties import with_defaults
from calculations.results import Problem
from calculations.vocabulary import COVERAGE_FACTOR, resolution
from calculations.wording import Text, cite, mid_sentence

HEAVIEST = 10_000
"""Grams: beyond any analytical balance."""

_DATA = Path(__file__).parent / "data"
_WATER = read_columns(_DATA / "water_density.csv", "temperature_c", "air_free_kg_m3")
_BUOYANCY = read_columns(_DATA / "air_buoyancy.csv", "mass_ratio", "correction_kg_m3")

_EXPANSION = {"borosilicate": 10e-6, "borosilicate_14": 14e-6, "borosilicate_19": 19e-6, "soda_lime": 25e-6}
GLASS = Property(
    "glass",
    Text("Glass"),
    choices={
        "borosilicate": Text("Borosilicate, 10·10⁻⁶ per °C"),
        "borosilicate_14": Text("Borosilicate, 14·10⁻⁶ per °C"),
        "borosilicate_19": Text("Borosilicate, 19·10⁻⁶ per °C"),
        "soda_lime": Text("Soda-lime, 25·10⁻⁶ per °C"),
    },
    default="borosilicate",
)
_CERTIFICATE_PROPERTIES = (
    Property("temperature", Text("Temperature of the water"), "°C", minimum="0", maximum="40", default="20"),
    Property(
        "uncertainty",
        Text("Uncertainty of the water number"),
        "g",
        minimum="0",
        maximum="10",
        help=Text("Expanded. Without it, the scatter of the determinations is used."),
    ),
    COVERAGE_FACTOR,
)


def weighed_kind(
    name: str, label: str, lighter: tuple[str, str], heavier: tuple[str, str], uses: int | None = None
) -> InstrumentKind:
    """A kind calibrated with water: each point is two weighings, named and labelled, that differ by it."""

    def check(calibration: Calibration) -> list[Problem]:
        message = Text("{heavier} must be at least 0.1 g above {lighter}.").format(
            heavier=heavier[1], lighter=mid_sentence(lighter[1])
        )
        return [
            Problem.of_point(index, heavier[0], message)
            for index, point in enumerate(calibration.points)
            if float(point[heavier[0]]) - float(point[lighter[0]]) < 0.1 - SLACK
        ]

    columns = tuple(
        Property(*column, "g", minimum="0", maximum=str(HEAVIEST), required=True)
        for column in (lighter, heavier)
    )
    properties = (resolution("g", Text("The smallest step of the balance on which it is weighed.")), GLASS)
    return InstrumentKind(name, label, ("g",), columns, _CERTIFICATE_PROPERTIES, properties, uses, 3, check)


PYCNOMETER = weighed_kind(
    "pycnometer", Text("Pycnometer"), ("empty", Text("Empty")), ("with_water", Text("With water")), uses=20
)

QUANTITIES = (
    Quantity("pycnometer_empty", Text("Empty pycnometer"), ("g",), ("pycnometer",), Text("Weighed in air.")),
    Quantity(
        "pycnometer_filled",
        Text("Filled pycnometer"),
        ("g",),
        ("pycnometer",),
        Text("Weighed in air, with the sample. Name the pycnometer: its certificate holds the water number."),
    ),
)


@dataclass(frozen=True, slots=True)
class WaterNumber:
    """For each gauging, the grams of water that its instrument holds or displaces."""

    mass: Estimate
    temperature: Array
    water_density: Array
    expansion: Array


def water_density(temperature: Array) -> Array:
    """Air-free water in kg/m³ from 0 to 40 °C, linear in annex 3. The standard's water is freshly boiled."""
    if not np.all((temperature >= -SLACK) & (temperature <= 40 + SLACK)):
        raise RefusedError(
            "temperature", "temperature is out of range for water's density. Allowed: 0 to 40 °C."
        )
    return np.asarray(np.interp(temperature, _WATER[0], _WATER[1]))


def air_buoyancy(ratio: Array) -> Array:
    """C in kg/m³ by the mass ratio: linear in annex 4, and 1.2 · (1 − ratio) beyond its 0.60 to 0.99."""
    ratios, corrections = _BUOYANCY
    tabulated = (ratio >= ratios[0] - SLACK) & (ratio <= ratios[-1] + SLACK)
    return np.where(tabulated, np.interp(ratio, ratios, corrections), AIR_DENSITY * (1 - ratio))


def water_number(batch: Batch, reading: Observed, kind: InstrumentKind = PYCNOMETER) -> WaterNumber:
    """From the certificate of the reading's instrument. Refuses the rows that have none."""
    # An instrument that was refused has no properties, and its certificate may not be sound.
    known = {
        instrument: _determine(instrument, kind) if properties else None
        for instrument, properties in reading.properties.items()
    }
    found = [known[instrument] for instrument in reading.instruments]
    batch.refuse(
        np.array([item is None for item in found]),
        reading,
        Text("{label} needs a water number: name a {kind} that has a certificate.").format(
            label=reading.column.quantity.label, kind=mid_sentence(kind.label)
        ),
        "instrument",
    )
    mean, uncertainty, temperature = np.array([item or (1.0, np.nan, 20.0) for item in found]).T
    codes = [instrument.code if instrument else "" for instrument in reading.instruments]
    water = WaterNumber(
        batch.uncertain(Text("water number"), uncertainty, codes) + mean,
        temperature,
        water_density(temperature),
        np.array([_EXPANSION[glass or "borosilicate"] for glass in reading.setting("glass")]),
    )
    batch.step(
        Text("Water number"),
        water.mass,
        "g",
        Text("Mean of the certificate's determinations"),
        "GOST 3900-85, 2.2.2.2",
    )
    batch.step(Text("Temperature of the water number, t_c"), temperature, "°C")
    batch.step(
        Text("Density of water at t_c, ρ_c"),
        water.water_density,
        "kg/m³",
        source=cite("GOST 3900-85", "annex", "3"),
    )
    batch.step(Text("Expansion of the glass, α"), water.expansion, Text("per °C"))
    return water


def density(batch: Batch, ratio: Estimate, water: WaterNumber, temperature: Estimate) -> Estimate:
    """The true density in kg/m³ at the sample's temperature, from the ratio of its weight to water's."""
    buoyancy = derived(air_buoyancy(ratio.value), (ratio, -AIR_DENSITY))
    found = (ratio * water.water_density + buoyancy) / (
        1 + (temperature - water.temperature) * water.expansion
    )
    batch.step(Text("Air buoyancy, C"), buoyancy, "kg/m³", source=cite("GOST 3900-85", "annex", "4"))
    batch.step(
        Text("Density at the sample's temperature, ρ_t"),
        found,
        "kg/m³",
        Text("(ratio · ρ_c + C) / [1 − α(t_c − t)]"),
        "GOST 3900-85, 2.2.4",
    )
    return found


def _determine(instrument: Instrument | None, kind: InstrumentKind) -> tuple[float, float, float] | None:
    """The mean water number, its standard uncertainty and its temperature."""
    if instrument is None or instrument.calibration is None or instrument.kind != kind.name:
        return None
    lighter, heavier = (column.name for column in kind.point_columns)
    masses = [float(point[heavier]) - float(point[lighter]) for point in instrument.calibration.points]
    properties = with_defaults(kind.calibration_properties, instrument.calibration.properties)
    count = len(masses)
    mean = math.fsum(masses) / count
    if "uncertainty" in properties:
        uncertainty = float(properties["uncertainty"]) / float(properties["coverage_factor"])
    else:
        uncertainty = math.sqrt(math.fsum((mass - mean) ** 2 for mass in masses) / (count * (count - 1)))
    return mean, uncertainty, float(properties["temperature"])
