"""Petroleum by hydrometer (GOST 3900-85, section 1), and from a true density that is known already."""

from dataclasses import replace

import numpy as np

from calculations import amounts, graduation
from calculations.batch import Batch, Observed
from calculations.declarations import Property
from calculations.estimates import Estimate
from calculations.petroleum import contents, determinations, precision, recording, table
from calculations.petroleum.determinations import STANDARD, Determination, glass_factor
from calculations.procedures import Extension
from calculations.vocabulary import GLASS, GLASS_EXPANSION, GLASS_OPTION
from calculations.wording import Text, cite

_ANNEX_1 = Text("annex 1 of {standard}").format(standard=STANDARD)
_MENISCUS_CORRECTIONS = {"upper": 0.0, "lower_0.5": 0.7, "lower_1": 1.4}
MENISCUS = Property(
    "meniscus",
    Text("Graduated at"),
    choices={
        "upper": Text("The upper meniscus"),
        "lower_0.5": Text("The lower meniscus, in divisions of 0.5 kg/m³"),
        "lower_1": Text("The lower meniscus, in divisions of 1 kg/m³"),
    },
    default="upper",
    help=Text("Petroleum is read at the upper meniscus, so one graduated at the lower needs a correction."),
)


def _hydrometer(batch: Batch) -> None:
    readings = batch.readings("apparent_density")
    temperatures = determinations.temperatures(batch, len(readings))
    thermometers = determinations.for_each(batch, "sample_temperature", len(readings))
    held = contents.read(batch)
    found = []
    for index, (reading, t) in enumerate(zip(readings, temperatures, strict=True)):
        determinations.begin(batch, index, len(readings), t)
        found.append(_float(batch, reading, t))
        cell = found[-1].cell
        for row in batch.sound_rows(~cell.found):
            cause = Text("{reading} is out of range for {subject} at a reading of {density}.")
            ends = cell.coldest[row], cell.hottest[row]
            batch.refuse_outside(
                thermometers[index], row, cause, *ends, subject=_ANNEX_1, density=reading.as_read(row)
            )

    sample = determinations.conclude(batch, found)
    limits = [precision.HYDROMETER[name or "clear"] for name in batch.product_setting("appearance")]
    determinations.judge(batch, found, np.array(limits))
    coarse = np.max([item.cell.unit for item in found], axis=0) == 1
    batch.aid("places", np.where(coarse, "0", "1").tolist())
    contents.give(batch, sample, held)


def _float(batch: Batch, reading: Observed, t: Estimate) -> Determination:
    meniscus = np.array([_MENISCUS_CORRECTIONS[name] for name in _setting(batch, reading, MENISCUS)])
    expansion = np.array([GLASS_EXPANSION[name] for name in _setting(batch, reading, GLASS)])
    t_0 = graduation.reference_temperature(batch, reading)
    glass = glass_factor(t, expansion) + expansion * (t_0 - 20)
    # Exactly 1 for the table's own glass, so that a tie between two columns stays a tie.
    to_soda_lime = glass / glass_factor(t)
    low, high = (end / to_soda_lime.value - meniscus for end in (table.LIGHTEST, table.HEAVIEST))
    level = batch.within(reading, low, high, _ANNEX_1)
    apparent = (level + meniscus) * to_soda_lime
    density = (level + meniscus) * glass

    batch.step(Text("Hydrometer reading"), level, "kg/m³")
    batch.step(Text("Meniscus correction"), meniscus, "kg/m³", source=cite(STANDARD, "table", "2"), places=1)
    batch.step(Text("Expansion of the glass, α"), expansion, Text("per °C"))
    how = (
        Text("(reading + meniscus) · [1 − α(t − 20)]")
        if t_0[0] == 20
        else Text("(reading + meniscus) · [1 − α(t − t_0)]")
    )
    batch.step(Text("True density, ρ_t"), density, "kg/m³", how)
    batch.step(Text("As a soda-lime hydrometer reads, ρ′"), apparent, "kg/m³", "ρ_t / [1 − 25·10⁻⁶(t − 20)]")
    return determinations.look_up(batch, apparent, density, t)


def _setting(batch: Batch, reading: Observed, item: Property) -> list[str]:
    return [own or batch.options[item.name] for own in reading.setting(item.name)]


def _known_density(batch: Batch) -> None:
    readings = batch.readings("density")
    temperatures = determinations.temperatures(batch, len(readings))
    held = contents.read(batch)
    found = []
    for index, (reading, t) in enumerate(zip(readings, temperatures, strict=True)):
        determinations.begin(batch, index, len(readings), t)
        density = batch.within(reading, table.LIGHTEST, determinations.DENSEST, Text("petroleum"))
        batch.step(Text("True density, ρ_t"), density, "kg/m³")
        found.append(determinations.from_true_density(batch, density, t))
    contents.give(batch, determinations.conclude(batch, found), held)


EXTENSION = Extension(
    procedures=(
        *amounts.both_versions(
            recording.procedure(
                "petroleum_hydrometer",
                1,
                Text("Petroleum by hydrometer"),
                _hydrometer,
                ("apparent_density",),
                chosen_by=("apparent_density",),
                options=(GLASS_OPTION, replace(MENISCUS, help=GLASS_OPTION.help)),
            ),
            graduation.OPTION,
        ),
        *amounts.both_versions(
            recording.procedure(
                "petroleum_density",
                1,
                Text("Petroleum of known density"),
                _known_density,
                ("density",),
                chosen_by=("density",),
                has_precision=False,
            )
        ),
    ),
    families=(recording.PETROLEUM,),
    quantities=(recording.TEMPERATURE_AFTER,),
    kind_properties={"hydrometer": (MENISCUS,)},
)
