"""From a sample's density and a gauged amount to mass, standard volumes and the figures for export."""

from dataclasses import dataclass

import numpy as np

from calculations import amounts
from calculations.amounts import AIR_DENSITY, WEIGHTS_BUOYANCY, Amount
from calculations.arrays import SLACK, Array, Mask
from calculations.batch import Batch, Observed
from calculations.decimals import plain
from calculations.estimates import Estimate, derived
from calculations.petroleum import export, table
from calculations.petroleum.determinations import STANDARD, STEADY, Sample, glass_factor, table_error
from calculations.wording import Text, cite, mid_sentence

DENSITY_CARRIED = "density_carried"
NO_DENSITY_15 = "no_density_15"

ISO = "ISO 91-1 (ASTM D1250-80)"
SOLVES_15 = Text("Solves ρ_t = ρ_15 · exp[−aΔ(1 + 0.8aΔ)], Δ = t − 15")
_ANNEX_2 = cite(STANDARD, "annex", "2")


@dataclass(frozen=True, slots=True)
class Contents:
    """What was read of the vessel. It is taken first, so that its problems are found with the sample's."""

    amount: Amount | None
    reading: Observed | None
    temperature: Estimate | None


def read(batch: Batch) -> Contents:
    reading = batch.optional("vessel_temperature")
    temperature = None if reading is None else batch.within(reading, table.COLDEST, table.HOTTEST, STANDARD)
    return Contents(amounts.gauge(batch), reading, temperature)


def give(batch: Batch, sample: Sample, held: Contents) -> None:
    give_amounts(batch, sample, held, *_density_15(batch, sample))


def give_amounts(
    batch: Batch, sample: Sample, held: Contents, at_15: Estimate, has_15: Mask, *, carried: str = ""
) -> None:
    """`carried` says how the sample's density was brought to the vessel's temperature, if it has been."""
    if held.amount is None:
        return
    batch.aid("amount", held.amount.indicated)
    has_factor = has_15 & (at_15.value <= export.MASS_FACTOR_DENSITIES[1] + SLACK)
    if held.amount.way == "weighed":
        mass = _weighed(batch, held.amount.indicated, sample, at_15, has_factor)
    else:
        if held.amount.way == "corrected":
            message = Text(
                "A volume at 20 °C needs the density at 20 °C, for which annex 1 has no cell here."
            )
            batch.refuse(~sample.has_20, batch.reading("volume_20"), message)
            mass = held.amount.indicated * sample.density_20 / 1000
            batch.give("mass", mass, "m = V · ρ_20 / 1000")
        else:
            density, temperature = _in_vessel(batch, sample, held, carried)
            mass = amounts.true_volume(batch, held.amount, temperature) * density / 1000
            batch.give("mass", mass, f"m = {held.amount.symbol} · ρ_vessel / 1000", f"{STANDARD}, 1.3")
        factor = export.mass_factor("vacuum_to_air", at_15.value)
        batch.give("mass_in_air", mass * factor, f"m · {plain(factor[0])}", _ANNEX_2, has_factor)
    batch.give("volume_20", mass * 1000 / sample.density_20, "1000 · m / ρ_20", STANDARD, sample.has_20)
    volume_15 = mass * 1000 / at_15
    batch.give("volume_15", volume_15, "V_15 = 1000 · m / ρ_15", ISO, has_15)
    batch.give("barrels", volume_15 / export.BARREL, f"V_15 / {export.BARREL}", ISO, has_15)


def carried_to_15(batch: Batch, true: Estimate, temperature: Estimate) -> tuple[Estimate, Mask, Array]:
    """The density at 15 °C, whether the product's group covers it, and the expansion there."""
    names = np.array(batch.product_setting("group"))
    value, by_density, by_t, a = np.ones((4, batch.size))
    covered = np.zeros(batch.size, dtype=np.bool_)
    for name, group in export.GROUPS.items():
        rows = names == name
        if rows.any():
            density, t = true.value[rows], temperature.value[rows]
            low, high = group.span(t)
            covered[rows] = (density >= low - SLACK) & (density <= high + SLACK)
            value[rows] = group.solve(density, t)
            _, by_density[rows], by_t[rows] = group.density(value[rows], t)
            a[rows] = group.expansion(value[rows])[0]
    return derived(value, (true, 1 / by_density), (temperature, -by_t / by_density)), covered, a


def _density_15(batch: Batch, sample: Sample) -> tuple[Estimate, Mask]:
    names = np.array(batch.product_setting("group"))
    found, covered, a = carried_to_15(batch, sample.density, sample.temperature)

    def uncovered(row: int) -> str:
        group = export.GROUPS[names[row]]
        return Text(
            "{standard} covers {products} from {low} to {high} kg/m³ at 15 °C, "
            "so no figure at 15 °C is given."
        ).format(standard=ISO, products=group.plural, low=plain(group.lightest), high=plain(group.heaviest))

    batch.flag(~covered, NO_DENSITY_15, uncovered)
    if batch.explaining and covered[0]:
        label = Text("Expansion at 15 °C ({group}), a").format(
            group=mid_sentence(export.GROUPS[names[0]].label)
        )
        batch.step(label, a, Text("per °C"), "K0/ρ_15² + K1/ρ_15 + K2", ISO, places=10)
    batch.give("density_15", found, SOLVES_15, ISO, covered)
    return found, covered


def _weighed(batch: Batch, weight: Estimate, sample: Sample, at_15: Estimate, has_factor: Mask) -> Estimate:
    # Beyond the annex, the buoyancy formula that its bands are rounded from serves.
    formula = WEIGHTS_BUOYANCY + AIR_DENSITY / sample.density.value
    factor = np.where(has_factor, export.mass_factor("air_to_vacuum", at_15.value), formula)
    mass = weight * factor
    batch.give("mass_in_air", weight, "W")
    if has_factor[0]:
        batch.give("mass", mass, f"m = W · {plain(factor[0])}", _ANNEX_2)
    else:
        batch.give("mass", mass, "m = W · [1 − 1.2(1/8000 − 1/ρ_t)]")
    return mass


def _in_vessel(batch: Batch, sample: Sample, held: Contents, how: str) -> tuple[Estimate, Estimate]:
    """The true density where the volume was measured, and the temperature there."""
    label, as_tested = Text("Density in the vessel, ρ_vessel"), Text("As tested")
    reading, t = held.reading, held.temperature
    if reading is None or t is None:
        batch.step(label, sample.density, "kg/m³", how or as_tested)
        return sample.density, sample.temperature

    batch.step(Text("Vessel temperature, t_vessel"), t, "°C")
    carried = np.abs(t.value - sample.temperature.value) > STEADY + SLACK
    cell = table.by_density(sample.density_20.value, t.value)
    batch.refuse(
        carried & ~(sample.has_20 & cell.found),
        reading,
        lambda row: Text(
            "{reading} is out of range for annex 1 at this density, so the density cannot be carried there. "
            "Allowed: {range}; or test at that temperature."
        ).format(reading=reading.describe(row), range=reading.span(*_reach(sample, row))),
    )
    batch.flag(
        carried,
        DENSITY_CARRIED,
        lambda row: Text(
            "The density was tested at {tested} °C and carried by the table to the vessel's {vessel} °C; "
            "{standard} wants it tested at that temperature."
        ).format(tested=plain(sample.temperature.value[row]), vessel=plain(t.value[row]), standard=STANDARD),
    )
    value = cell.reading + (sample.density_20.value - cell.density_20)
    apparent = derived(value, (sample.density_20, 1.0), (t, -cell.slope))
    apparent += table_error(batch, Text("table of annex 1, read backwards"), cell, t, carried)
    there = apparent * glass_factor(t)
    # The two thermometers' errors count even where their readings agree.
    fall = sample.slope + table.GLASS_EXPANSION * sample.density.value
    here = sample.density - (t - sample.temperature) * fall
    share = carried.astype(np.float64)
    density = derived(np.where(carried, there.value, sample.density.value), (there, share), (here, 1 - share))
    if carried[0]:
        batch.step(Text("Row of the table for the vessel"), cell.temperature, "°C", places=1)
        batch.step(
            Text("Its cell nearest to ρ_20"),
            cell.density_20,
            "kg/m³",
            "",
            cite(STANDARD, "annex", "1"),
            places=1,
        )
        batch.step(Text("That cell's column"), cell.reading, "kg/m³", places=0)
    how = Text("(column + ρ_20 − cell) · [1 − 25·10⁻⁶(t_vessel − 20)]") if carried[0] else as_tested
    batch.step(label, density, "kg/m³", how)
    return density, t


def _reach(sample: Sample, row: int) -> tuple[float, float]:
    """The vessel temperatures to which a row's density can be carried."""
    temperatures = np.arange(table.COLDEST, table.HOTTEST + 0.5, 0.5)
    low, high = table.density_range(temperatures)
    density = sample.density_20.value[row]
    reached = temperatures[(low <= density) & (density <= high) & sample.has_20[row]]
    if reached.size:
        return float(reached[0]), float(reached[-1])
    tested = float(sample.temperature.value[row])
    return tested - STEADY, tested + STEADY
