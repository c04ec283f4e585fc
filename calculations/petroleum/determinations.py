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
        label = readings[0].column.quantity.label
        made = "one determination" if count == 1 else "two determinations"
        times = "once" if len(readings) == 1 else "twice"
        batch.refuse_all(readings[-1], f"{label} is given {times} for {made}: give one for each.", "quantity")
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
        lambda row: f"Tested at {plain(hottest[row])} °C; Table 1 of {STANDARD} allows 90 °C at most.",
    )
    return found


def _flag_unsteady(batch: Batch, drift: Array) -> None:
    batch.flag(
        drift > STEADY + SLACK,
        TEMPERATURE_UNSTEADY,
        lambda row: f"The temperature moved by {plain(drift[row])} °C; it must hold within {STEADY} °C.",
    )


def begin(batch: Batch, index: int, count: int, temperature: Estimate) -> None:
    """Opens a determination's part of the working."""
    batch.step("Determination", f"{index + 1} of {count}")
    how = "Mean of before and after" if batch.readings("sample_temperature_after") else ""
    batch.step("Sample temperature, t", temperature, "°C", how)


def flag_unsuited(batch: Batch, setting: str, label: str, unit: str, limit: float, *, at_most: bool) -> None:
    """Flags the products whose declared property is beyond what the method serves for."""
    declared = numbers(batch.product_setting(setting))
    batch.flag(
        declared > limit if at_most else declared < limit,
        METHOD_UNSUITED,
        lambda row: (
            f"The product's {label} is {plain(declared[row])} {unit}; this method serves "
            f"{'up to' if at_most else 'from'} {plain(limit)} {unit}."
        ),
    )


def glass_factor(temperature: Estimate, expansion: Array | float = table.GLASS_EXPANSION) -> Estimate:
    """True density over a glass hydrometer's reading."""
    return 1 - (temperature - 20) * expansion


def table_error(batch: Batch, name: str, cell: table.Cell, temperature: Estimate, used: Mask) -> Estimate:
    """A zero that carries what a look-up gets wrong: the cell's last digit, and the row's distance."""
    rounding = np.where(cell.temperature == 20, 0.0, cell.unit / np.sqrt(12))
    off_row = cell.slope * (temperature.value - cell.temperature) / 2
    standard = np.sqrt(np.square(rounding) + np.square(off_row))
    return batch.uncertain(name, standard, np.where(used & (standard > 0), name, "").tolist())


def look_up(batch: Batch, reading: Estimate, density: Estimate, temperature: Estimate) -> Determination:
    """To 20 °C by annex 1, from what a soda-lime hydrometer reads."""
    cell = table.by_reading(reading.value, temperature.value)
    # At 20 °C there is nothing to convert, even for a product heavier than the table's last column.
    at_20 = cell.temperature == 20
    value = np.where(at_20, reading.value, cell.density_20 + (reading.value - cell.reading))
    found = derived(value, (reading, 1.0), (temperature, cell.slope))
    found += table_error(batch, "table of annex 1", cell, temperature, cell.found | at_20)
    if cell.found[0]:
        source = f"{STANDARD}, annex 1"
        batch.step("Row of the table", cell.temperature, "°C", "t to the nearest 0.5", places=1)
        batch.step("Column of the table", cell.reading, "kg/m³", "ρ′ to the nearest 10", places=0)
        batch.step("Cell of the table", cell.density_20, "kg/m³", source=source, places=1)
        batch.step("This determination at 20 °C", found, "kg/m³", "cell + (ρ′ − column)", source)
    return Determination(temperature, density, found, cell.found | at_20, cell)


def from_true_density(batch: Batch, density: Estimate, temperature: Estimate) -> Determination:
    reading = density / glass_factor(temperature)
    batch.step("As a soda-lime hydrometer would read, ρ′", reading, "kg/m³", "ρ_t / [1 − 25·10⁻⁶(t − 20)]")
    return look_up(batch, reading, density, temperature)


def refuse_implausible(batch: Batch, density: Estimate, reading: Observed) -> None:
    """For weighings, which have no range of their own."""
    batch.refuse(
        ~((density.value >= table.LIGHTEST) & (density.value <= DENSEST)),
        reading,
        lambda row: (
            f"{reading.describe(row)} gives a density of {plain(density.value[row], 1)} kg/m³, which is out "
            f"of range for petroleum. Allowed: {plain(table.LIGHTEST)} to {plain(DENSEST)} kg/m³."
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
    how = "Mean of the two determinations" if len(determinations) > 1 else ""
    batch.give("test_temperature", sample.temperature, how)
    batch.give("density", sample.density, how)
    batch.give("density_20", sample.density_20, how, f"{STANDARD}, annex 1", sample.has_20)
    batch.flag(
        ~sample.has_20,
        NO_DENSITY_20,
        f"Annex 1 of {STANDARD} has no cell for this density and temperature, so none at 20 °C is given.",
    )

    t, source = sample.temperature, f"{STANDARD}, 2.2.4.3 and annex 3"
    tabulated = (t.value >= -SLACK) & (t.value <= 40 + SLACK)
    at, colder, warmer = (clip(t.value + offset, 0.0, 40.0) for offset in (0.0, -0.5, 0.5))
    rise = pycnometry.water_density(warmer) - pycnometry.water_density(colder)
    water = derived(pycnometry.water_density(at), (t, rise / np.maximum(warmer - colder, 0.5)))
    if tabulated[0]:
        batch.step("Density of water at the test temperature", water, "kg/m³", source=source)
    batch.give("relative_density", sample.density / water, "ρ_t / water's at t", source, tabulated)
    water_20 = pycnometry.water_density(np.array([20.0]))
    formula = f"ρ_20 / {plain(water_20[0])}"
    batch.give("relative_density_20", sample.density_20 / water_20, formula, source, sample.has_20)
    return sample


def judge(batch: Batch, determinations: Sequence[Determination], limits: Array) -> None:
    """`limits` has each row's repeatability and reproducibility, or NaN where the standard states none."""
    repeatability, reproducibility = np.broadcast_to(limits, (batch.size, 2)).T
    stated = ~np.isnan(repeatability)
    batch.flag(
        ~stated, PRECISION_NOT_STATED, f"{STANDARD} states no precision for this method at this density."
    )
    batch.give("repeatability", repeatability, source=STANDARD, where=stated)
    batch.give("reproducibility", reproducibility, source=STANDARD, where=stated)
    if len(determinations) == 1:
        batch.flag(
            True, SINGLE_DETERMINATION, f"{STANDARD} takes the mean of two determinations; this is one."
        )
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
        lambda row: (
            f"The determinations differ by {plain(difference[row], 3)} kg/m³; the repeatability is "
            f"{plain(repeatability[row])} kg/m³."
        ),
    )
