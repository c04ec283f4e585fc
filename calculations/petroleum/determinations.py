"""What every petroleum method shares: from one or two determinations to the result of the test."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calculations import pycnometry
from calculations.arrays import SLACK, Array, Mask, clip
from calculations.batch import Batch, Observed
from calculations.decimals import numbers, plain
from calculations.estimates import Estimate, derived
from calculations.petroleum import table
from calculations.wording import Text, cite

STANDARD = "GOST 3900-85"

SINGLE_DETERMINATION = "single_determination"
REPEATABILITY_EXCEEDED = "repeatability_exceeded"
PRECISION_NOT_STATED = "precision_not_stated"
TEMPERATURE_UNSTEADY = "temperature_unsteady"
TEST_TOO_HOT = "test_too_hot"
METHOD_UNSUITED = "method_unsuited"
NO_DENSITY_20 = "no_density_20"

DENSEST = 1500.0
"""kg/m³: above any bitumen or creosote."""

STEADY = 0.2
"""°C within which the standard takes a temperature to be one and the same."""


@dataclass(frozen=True, slots=True)
class Determination:
    temperature: Estimate
    density: Estimate
    """True, at that temperature."""
    density_20: Estimate
    has_20: Mask
    cell: table.Cell


@dataclass(frozen=True, slots=True)
class Sample:
    """The mean of the determinations."""

    temperature: Estimate
    density: Estimate
    density_20: Estimate
    has_20: Mask
    slope: Array
    """Of the density at 20 °C against the temperature of the test."""


def for_each(batch: Batch, quantity: str, count: int, *, shared: bool = True) -> list[Observed]:
    """A reading for each of `count` determinations. With `shared`, one may stand for both."""
    readings = batch.readings(quantity)
    if len(readings) == count:
        return readings
    if not shared or len(readings) > count:
        # A slot takes one or two, so there are only these two ways to differ.
        message = (
            Text("{label} is given twice for one determination: give one for each.")
            if count == 1
            else Text("{label} is given once for two determinations: give one for each.")
        )
        batch.refuse_all(readings[-1], message.format(label=readings[0].column.quantity.label), "quantity")
    return readings[:1] * count


def temperatures(batch: Batch, count: int) -> list[Estimate]:
    """Each determination's: the mean of those read before and after it."""
    befores = for_each(batch, "sample_temperature", count)
    found = [batch.within(item, table.COLDEST, table.HOTTEST, STANDARD) for item in befores]
    if batch.readings("sample_temperature_after"):
        for index, reading in enumerate(for_each(batch, "sample_temperature_after", count)):
            after = batch.within(reading, table.COLDEST, table.HOTTEST, STANDARD)
            _flag_unsteady(batch, np.abs(after.value - found[index].value))
            found[index] = (found[index] + after) / 2
    hottest = np.max([item.value for item in found], axis=0)
    batch.flag(
        hottest > 90 + SLACK,
        TEST_TOO_HOT,
        lambda row: Text("Tested at {temperature} °C; Table 1 of {standard} allows 90 °C at most.").format(
            temperature=plain(hottest[row]), standard=STANDARD
        ),
    )
    return found


def _flag_unsteady(batch: Batch, drift: Array) -> None:
    batch.flag(
        drift > STEADY + SLACK,
        TEMPERATURE_UNSTEADY,
        lambda row: Text("The temperature moved by {drift} °C; it must hold within {most} °C.").format(
            drift=plain(drift[row]), most=STEADY
        ),
    )


def begin(batch: Batch, index: int, count: int, temperature: Estimate) -> None:
    """Opens a determination's part of the working."""
    batch.step(Text("Determination"), Text("{number} of {count}").format(number=index + 1, count=count))
    how = Text("Mean of before and after") if batch.readings("sample_temperature_after") else ""
    batch.step(Text("Sample temperature, t"), temperature, "°C", how)


def flag_unsuited(batch: Batch, setting: str, label: str, unit: str, limit: float, *, at_most: bool) -> None:
    """Flags the products whose declared property is beyond what the method serves for."""
    declared = numbers(batch.product_setting(setting))
    message = (
        Text("The product's {label} is {value} {unit}; this method serves up to {limit} {unit}.")
        if at_most
        else Text("The product's {label} is {value} {unit}; this method serves from {limit} {unit}.")
    )
    batch.flag(
        declared > limit if at_most else declared < limit,
        METHOD_UNSUITED,
        lambda row: message.format(label=label, value=plain(declared[row]), unit=unit, limit=plain(limit)),
    )


def glass_factor(temperature: Estimate, expansion: Array | float = table.GLASS_EXPANSION) -> Estimate:
    """True density over a glass hydrometer's reading."""
    return 1 - (temperature - 20) * expansion


def table_error(batch: Batch, name: str, cell: table.Cell, temperature: Estimate, used: Mask) -> Estimate:
    """A zero that carries what a look-up gets wrong: the cell's last digit, and the row's distance."""
    rounding = np.where(cell.temperature == 20, 0.0, cell.unit / np.sqrt(12))
    off_row = cell.slope * (temperature.value - cell.temperature) / 2
    standard = np.sqrt(np.square(rounding) + np.square(off_row))
    sources = [name if counts else "" for counts in (used & (standard > 0)).tolist()]
    return batch.uncertain(name, standard, sources)


def look_up(batch: Batch, reading: Estimate, density: Estimate, temperature: Estimate) -> Determination:
    """To 20 °C by annex 1, from what a soda-lime hydrometer reads."""
    cell = table.by_reading(reading.value, temperature.value)
    # At 20 °C there is nothing to convert, even for a product heavier than the table's last column.
    at_20 = cell.temperature == 20
    value = np.where(at_20, reading.value, cell.density_20 + (reading.value - cell.reading))
    found = derived(value, (reading, 1.0), (temperature, cell.slope))
    found += table_error(batch, Text("table of annex 1"), cell, temperature, cell.found | at_20)
    if cell.found[0]:
        source = cite(STANDARD, "annex", "1")
        batch.step(Text("Row of the table"), cell.temperature, "°C", Text("t to the nearest 0.5"), places=1)
        batch.step(Text("Column of the table"), cell.reading, "kg/m³", Text("ρ′ to the nearest 10"), places=0)
        batch.step(Text("Cell of the table"), cell.density_20, "kg/m³", source=source, places=1)
        batch.step(Text("This determination at 20 °C"), found, "kg/m³", Text("cell + (ρ′ − column)"), source)
    return Determination(temperature, density, found, cell.found | at_20, cell)


def from_true_density(batch: Batch, density: Estimate, temperature: Estimate) -> Determination:
    reading = density / glass_factor(temperature)
    batch.step(
        Text("As a soda-lime hydrometer would read, ρ′"), reading, "kg/m³", "ρ_t / [1 − 25·10⁻⁶(t − 20)]"
    )
    return look_up(batch, reading, density, temperature)


def refuse_implausible(batch: Batch, density: Estimate, reading: Observed) -> None:
    """For weighings, which have no range of their own."""
    batch.refuse(
        ~((density.value >= table.LIGHTEST) & (density.value <= DENSEST)),
        reading,
        lambda row: Text(
            "{reading} gives a density of {density} kg/m³, which is out of range for petroleum. "
            "Allowed: {low} to {high} kg/m³."
        ).format(
            reading=reading.describe(row),
            density=plain(density.value[row], 1),
            low=plain(table.LIGHTEST),
            high=plain(DENSEST),
        ),
    )


def conclude(batch: Batch, determinations: Sequence[Determination]) -> Sample:
    """Gives the densities and relative densities."""
    first, last = determinations[0], determinations[-1]
    sample = Sample(
        (first.temperature + last.temperature) / 2,
        (first.density + last.density) / 2,
        (first.density_20 + last.density_20) / 2,
        first.has_20 & last.has_20,
        (first.cell.slope + last.cell.slope) / 2,
    )
    how = Text("Mean of the two determinations") if len(determinations) > 1 else ""
    batch.give("test_temperature", sample.temperature, how)
    batch.give("density", sample.density, how)
    batch.give("density_20", sample.density_20, how, cite(STANDARD, "annex", "1"), sample.has_20)
    batch.flag(
        ~sample.has_20,
        NO_DENSITY_20,
        Text(
            "Annex 1 of {standard} has no cell for this density and temperature, so none at 20 °C is given."
        ).format(standard=STANDARD),
    )

    t, source = sample.temperature, Text("{standard}, 2.2.4.3 and annex 3").format(standard=STANDARD)
    tabulated = (t.value >= -SLACK) & (t.value <= 40 + SLACK)
    at, colder, warmer = (clip(t.value + offset, 0.0, 40.0) for offset in (0.0, -0.5, 0.5))
    rise = pycnometry.water_density(warmer) - pycnometry.water_density(colder)
    water = derived(pycnometry.water_density(at), (t, rise / np.maximum(warmer - colder, 0.5)))
    if tabulated[0]:
        batch.step(Text("Density of water at the test temperature"), water, "kg/m³", source=source)
    batch.give("relative_density", sample.density / water, Text("ρ_t / water's at t"), source, tabulated)
    water_20 = pycnometry.water_density(np.array([20.0]))
    formula = f"ρ_20 / {plain(water_20[0])}"
    batch.give("relative_density_20", sample.density_20 / water_20, formula, source, sample.has_20)
    return sample


def judge(batch: Batch, determinations: Sequence[Determination], limits: Array) -> None:
    """`limits` has each row's repeatability and reproducibility, or NaN where the standard states none."""
    repeatability, reproducibility = np.broadcast_to(limits, (batch.size, 2)).T
    stated = ~np.isnan(repeatability)
    unstated = Text("{standard} states no precision for this method at this density.")
    batch.flag(~stated, PRECISION_NOT_STATED, unstated.format(standard=STANDARD))
    batch.give("repeatability", repeatability, source=STANDARD, where=stated)
    batch.give("reproducibility", reproducibility, source=STANDARD, where=stated)
    if len(determinations) == 1:
        single = Text("{standard} takes the mean of two determinations; this is one.")
        batch.flag(True, SINGLE_DETERMINATION, single.format(standard=STANDARD))
        return
    first, second = determinations
    converted = first.has_20 & second.has_20
    gap = np.where(
        converted, (first.density_20 - second.density_20).value, (first.density - second.density).value
    )
    difference = np.abs(gap).round(6)
    batch.give("difference", difference)
    batch.flag(
        difference > repeatability,
        REPEATABILITY_EXCEEDED,
        lambda row: Text(
            "The determinations differ by {difference} kg/m³; the repeatability is {limit} kg/m³."
        ).format(difference=plain(difference[row], 3), limit=plain(repeatability[row])),
    )
