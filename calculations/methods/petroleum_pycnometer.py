"""Liquid, viscous and solid petroleum products by pycnometer (GOST 3900-85, 2.2)."""

from collections.abc import Callable

import numpy as np

from calculations import amounts, pycnometry
from calculations.batch import Batch, Observed
from calculations.declarations import Quantity
from calculations.estimates import Estimate
from calculations.petroleum import contents, determinations, precision, recording
from calculations.procedures import Extension
from calculations.pycnometry import HEAVIEST, PYCNOMETER
from calculations.wording import Text

Ratio = Callable[[int, Observed, Estimate, Estimate], Estimate]
"""The mass ratio, from a determination's index, its chief weighing, the empty weight and the water number."""


def _liquid(batch: Batch) -> None:
    def ratio(index: int, filled: Observed, empty: Estimate, water: Estimate) -> Estimate:
        found = (batch.within(filled, 0, HEAVIEST) - empty) / water
        batch.step(Text("Mass ratio"), found, "", Text("(filled − empty) / water number"), places=10)
        return found

    _weigh(batch, batch.readings("pycnometer_filled"), ratio, precision.PYCNOMETER_LIQUID)


def _solid(batch: Batch) -> None:
    part_filled = batch.readings("pycnometer_part_filled")
    topped_up = determinations.for_each(batch, "pycnometer_topped_up", len(part_filled), shared=False)

    def ratio(index: int, chief: Observed, empty: Estimate, water: Estimate) -> Estimate:
        batch.same_instrument(chief, topped_up[index])
        part = batch.within(chief, 0, HEAVIEST)
        added = batch.within(topped_up[index], 0, HEAVIEST) - part
        for row in batch.sound_rows((added.value < 0) | (added.value >= water.value)):
            cause = Text("{reading} must exceed the part-filled weight by less than the water number.")
            batch.refuse_outside(topped_up[index], row, cause, part.value[row], (part + water).value[row])
        found = (part - empty) / (water - added)
        how = Text("(part-filled − empty) / (water number − topped-up + part-filled)")
        batch.step(Text("Mass ratio"), found, "", how, places=10)
        return found

    _weigh(batch, part_filled, ratio, precision.PYCNOMETER_SOLID)


def _weigh(batch: Batch, chiefs: list[Observed], ratio: Ratio, limits: precision.Limits) -> None:
    """`chiefs` are the weighings with the sample, one for each determination, which name the pycnometer."""
    count = len(chiefs)
    empties = determinations.for_each(batch, "pycnometer_empty", count)
    temperatures = determinations.temperatures(batch, count)
    held = contents.read(batch)
    found = []
    for index, (chief, empty, t) in enumerate(zip(chiefs, empties, temperatures, strict=True)):
        determinations.begin(batch, index, count, t)
        batch.same_instrument(chief, empty)
        water = pycnometry.water_number(batch, chief)
        weighed = ratio(index, chief, batch.within(empty, 0, HEAVIEST), water.mass)
        density = pycnometry.density(batch, weighed, water, t)
        determinations.refuse_implausible(batch, density, chief)
        found.append(determinations.from_true_density(batch, density, t))

    determinations.flag_unsuited(batch, "vapour_pressure", Text("vapour pressure"), "kPa", 50, at_most=True)
    determinations.flag_unsuited(
        batch, "boiling_point", Text("initial boiling point"), "°C", 40, at_most=False
    )
    sample = determinations.conclude(batch, found)
    determinations.judge(batch, found, np.array(limits))
    contents.give(batch, sample, held)


EXTENSION = Extension(
    procedures=(
        *amounts.both_versions(
            recording.procedure(
                "petroleum_pycnometer",
                1,
                Text("Liquid petroleum by pycnometer"),
                _liquid,
                ("pycnometer_empty", "pycnometer_filled"),
                chosen_by=("pycnometer_filled",),
            )
        ),
        *amounts.both_versions(
            recording.procedure(
                "petroleum_pycnometer_solid",
                1,
                Text("Solid or viscous petroleum by pycnometer"),
                _solid,
                ("pycnometer_empty", "pycnometer_part_filled", "pycnometer_topped_up"),
                chosen_by=("pycnometer_part_filled", "pycnometer_topped_up"),
            )
        ),
    ),
    families=(recording.PETROLEUM,),
    quantities=(
        recording.TEMPERATURE_AFTER,
        Quantity(
            "pycnometer_part_filled",
            Text("Part-filled pycnometer"),
            ("g",),
            (PYCNOMETER.name,),
            Text(
                "Weighed in air, about half full of the sample. Name the pycnometer: "
                "its certificate holds the water number."
            ),
        ),
        Quantity(
            "pycnometer_topped_up",
            Text("Topped-up pycnometer"),
            ("g",),
            (PYCNOMETER.name,),
            Text("Weighed in air, with the sample and water to the mark."),
        ),
    ),
)
