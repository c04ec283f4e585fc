"""How much there is: a volume, a dip or ullage, a metered delivery or a weight."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from calculations import capacity, flags
from calculations.batch import Batch, Observed
from calculations.capacity import Strapping
from calculations.decimals import numbers, plain
from calculations.declarations import Property, Slot
from calculations.estimates import Estimate, derived
from calculations.procedures import Procedure
from calculations.results import Problem
from calculations.vocabulary import LARGEST
from calculations.wording import Text, all_of, mid_sentence

AIR_DENSITY = 1.2
WEIGHTS_DENSITY = 8000.0
WEIGHTS_BUOYANCY = 1 - AIR_DENSITY / WEIGHTS_DENSITY
"""What is left of a balance's weights in air."""
STEEL_EXPANSION = 36e-6

VOLUME_SLOTS = tuple(
    Slot(name, 0, 1, Text("Amount")) for name in ("volume", "dip", "ullage", "meter_opening", "meter_closing")
)
WEIGHT_SLOTS = tuple(
    Slot(name, 0, 1, Text("Amount")) for name in ("net_weight", "gross_weight", "tare_weight")
)
SLOTS = VOLUME_SLOTS + WEIGHT_SLOTS


@dataclass(frozen=True, slots=True)
class Amount:
    indicated: Estimate
    """Litres before the vessel's expansion, or kilograms in air; instruments' corrections are in."""
    way: Literal["gauged", "metered", "weighed", "corrected"]
    """A `corrected` one is in litres at 20 °C."""
    rigid: tuple[str, ...] = ()
    """The materials that are taken not to expand, with no flag, where the vessel states no expansion."""

    @property
    def symbol(self) -> str:
        """Of its `true_volume`, in the working."""
        return "V" if self.way == "metered" else "V_t"


def with_volume_20(procedure: Procedure, *options: Property, version: int = 2) -> Procedure:
    """The version of a method that also takes litres which are at 20 °C already, and these options."""
    method = procedure.method
    place = method.slots.index(SLOTS[-1]) + 1
    slots = (*method.slots[:place], Slot("volume_20", 0, 1, Text("Amount")), *method.slots[place:])
    method = replace(method, version=version, slots=slots, options=(*method.options, *options))
    return replace(procedure, method=method)


def both_versions(procedure: Procedure, *options: Property) -> tuple[Procedure, Procedure]:
    return procedure, with_volume_20(procedure, *options)


def gauge(batch: Batch) -> Amount | None:
    """The amount that the readings give. None if there is none, or if they compete or lack their pair."""
    present = [
        (names, read, found)
        for names, read in _WAYS.items()
        if (found := [reading for name in names for reading in batch.readings(name)])
    ]
    if not present:
        return None
    if len(present) > 1:
        rivals = all_of(found[0].column.quantity.name for _, _, found in present)
        message = Text("The amounts {names} compete: give only one.").format(names=rivals)
        batch.refuse_rival(present[-1][2][0], message)
        return None
    names, read, found = present[0]
    if len(found) < len(names):
        given = found[0].column.quantity.name
        absent = next(name for name in names if name != given)
        message = Text("The reading {absent} is missing: {given} needs it.")
        batch.refuse_all(absent, message.format(absent=absent, given=given))
        return None
    return read(batch, *found)


def true_volume(batch: Batch, amount: Amount, temperature: Estimate) -> Estimate:
    """The litres that a gauged or metered amount fills at the vessel's temperature, in °C."""
    if amount.way == "metered":
        # What passes through a meter is not measured by the vessel's shell.
        return amount.indicated
    volume = amount.indicated * shell_factor(batch, temperature, amount.rigid)
    batch.step(Text("Volume at the vessel's temperature, V_t"), volume, "L", "V · [1 + β(t_vessel − 20)]")
    return volume


def shell_factor(batch: Batch, temperature: Estimate, rigid: tuple[str, ...] = ()) -> Estimate:
    """How much more than at 20 °C the vessel holds at its temperature, in °C."""
    own = numbers(batch.vessel_setting("expansion"))
    steel = np.array([gauging.vessel.material == "steel" for gauging in batch.gaugings])
    known = np.array([gauging.vessel.material in rigid for gauging in batch.gaugings]) if rigid else steel
    batch.flag(
        np.isnan(own) & ~steel & ~known,
        flags.VESSEL_EXPANSION_UNKNOWN,
        Text("The vessel is not of steel and has no expansion of its own, so none is allowed for."),
    )
    expansion = np.where(np.isnan(own), STEEL_EXPANSION * steel, own)
    batch.step(Text("Expansion of the vessel, β"), expansion, Text("per °C"), places=9)
    return 1 + (temperature - 20) * expansion


def mass(batch: Batch, amount: Amount, density: Estimate, temperature: Estimate) -> Estimate:
    """Kilograms in vacuum, from the true density in kg/m³ at the vessel's temperature."""
    if amount.way == "weighed":
        found = amount.indicated * (WEIGHTS_BUOYANCY + AIR_DENSITY / density)
        formula = "W · [1 − 1.2(1/8000 − 1/ρ_vessel)]"
    else:
        found = true_volume(batch, amount, temperature) * density / 1000
        formula = f"{amount.symbol} · ρ_vessel / 1000"
    batch.step(Text("Mass in vacuum, m"), found, "kg", formula)
    return found


def _not_negative(batch: Batch, reading: Observed) -> Estimate:
    return _floored(batch.within(reading, 0, LARGEST, as_indicated=True))


def _floored(amount: Estimate) -> Estimate:
    """A negative correction does not make an empty vessel hold less than nothing."""
    return amount.moved_to(np.maximum(amount.value, 0.0))


def _gauged(batch: Batch, volume: Estimate, formula: str = "", source: str = "") -> Amount:
    capacities = batch.vessel_setting("capacity")
    batch.flag(
        volume.value.round(6) > numbers(capacities),
        flags.OVER_CAPACITY,
        lambda row: Text("Volume {volume} L is more than the vessel's {capacity} L.").format(
            volume=plain(volume.value[row]), capacity=capacities[row]
        ),
    )
    batch.step(Text("Volume, V"), volume, "L", formula, source)
    return Amount(volume, "gauged")


def _by_volume(batch: Batch, reading: Observed) -> Amount:
    return _gauged(batch, _not_negative(batch, reading))


def _by_volume_20(batch: Batch, reading: Observed) -> Amount:
    return replace(_by_volume(batch, reading), way="corrected")


def _by_level(batch: Batch, reading: Observed) -> Amount:
    strappings = _strappings(batch, reading)
    ends = np.array([(item.levels[0], item.levels[-1]) for item in strappings])
    # As with a volume, a correction does not carry a level of zero below zero.
    reading.value = np.where(reading.indicated >= 0, np.maximum(reading.value, 0.0), reading.value)
    level = batch.within(reading, ends[:, 0], ends[:, 1], Text("the capacity table"))
    found = np.array([item.at(mm) for item, mm in zip(strappings, level.value.tolist(), strict=True)])
    relative = np.array([item.relative_uncertainty for item in strappings])
    volume = derived(found[:, 0], (level, found[:, 1])) + batch.uncertain(
        Text("capacity table"), found[:, 0] * relative
    )
    batch.step(reading.column.quantity.label, level, "mm")
    table = batch.gaugings[0].vessel.capacity_table
    source = Text("Capacity table {certificate}").format(certificate=table.certificate) if table else ""
    return _gauged(batch, volume, Text("Linear between rows"), source)


_STAND_IN = Strapping((0.0, 1.0), (0.0, 0.0), np.nan)


def _strappings(batch: Batch, reading: Observed) -> list[Strapping]:
    quantity = reading.column.quantity
    tables = [gauging.vessel.capacity_table for gauging in batch.gaugings]
    prepared = {table: capacity.prepare(table) for table in set(tables) if table is not None}
    strappings = []
    for row, table in enumerate(tables):
        if table is None:
            message = Text(
                "{label} needs a capacity table, but the vessel has none for that day. Give a volume instead."
            ).format(label=quantity.label)
        elif isinstance(item := prepared[table], Problem):
            message = Text(
                "{label} needs a capacity table, but table {table} cannot be used. {cause}"
            ).format(label=quantity.label, table=table.certificate, cause=item.message)
        elif table.measures != quantity.name:
            message = Text(
                "{label} needs a capacity table, but table {table} is by {level}. Give the {level} instead."
            ).format(label=quantity.label, table=table.certificate, level=capacity.MEASURES[table.measures])
        else:
            strappings.append(item)
            continue
        batch.add_problem(row, Problem(quantity.name, message, reading.column.position))
        strappings.append(_STAND_IN)
    return strappings


def _difference(batch: Batch, lesser: Observed, greater: Observed, low: Estimate, high: Estimate) -> Estimate:
    batch.refuse(
        greater.indicated < lesser.indicated,
        greater,
        lambda row: Text("{reading} is too small: it must be at least the {label}, {value} {unit}.").format(
            reading=greater.describe(row),
            label=mid_sentence(lesser.column.quantity.label),
            value=lesser.texts[row],
            unit=lesser.column.unit.label,
        ),
    )
    return _floored(high - low)


def _by_meter(batch: Batch, opening: Observed, closing: Observed) -> Amount:
    ends = [batch.within(reading, 0, LARGEST, as_indicated=True) for reading in (opening, closing)]
    batch.same_instrument(closing, opening)
    volume = _difference(batch, opening, closing, *ends)
    batch.step(Text("Metered volume, V"), volume, "L", Text("closing − opening"))
    return Amount(volume, "metered")


def _by_net_weight(batch: Batch, reading: Observed) -> Amount:
    weight = _not_negative(batch, reading)
    batch.step(Text("Net weight in air, W"), weight, "kg")
    return Amount(weight, "weighed")


def _by_gross_weight(batch: Batch, gross: Observed, tare: Observed) -> Amount:
    ends = [batch.within(reading, 0, LARGEST, as_indicated=True) for reading in (tare, gross)]
    weight = _difference(batch, tare, gross, *ends)
    batch.step(Text("Net weight in air, W"), weight, "kg", Text("gross − tare"))
    return Amount(weight, "weighed")


_WAYS: dict[tuple[str, ...], Callable[..., Amount]] = {
    ("volume",): _by_volume,
    ("dip",): _by_level,
    ("ullage",): _by_level,
    ("meter_opening", "meter_closing"): _by_meter,
    ("net_weight",): _by_net_weight,
    ("gross_weight", "tare_weight"): _by_gross_weight,
    ("volume_20",): _by_volume_20,
}
