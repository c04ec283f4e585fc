"""Spirit whose true strength is known from a laboratory. No obscuration is added to it."""

from dataclasses import replace

from calculations import amounts, graduation
from calculations.alcohol import spirit
from calculations.alcohol.spirit import STANDARD, STRENGTH_UNITS
from calculations.batch import Batch
from calculations.declarations import Quantity
from calculations.procedures import Extension
from calculations.vocabulary import indicating_kind
from calculations.wording import Text, cite

STRENGTH_TEMPERATURE = replace(
    graduation.REFERENCE_TEMPERATURE,
    name="strength_temperature",
    label=Text("Strength refers to"),
    help=Text("The temperature of the volumes in its % vol, if not 20. For 60 °F, give 15.56."),
)


def _known_strength(batch: Batch) -> None:
    reading = batch.reading("strength")
    strength = batch.within(reading, 0, 100)
    thermometer = batch.optional("sample_temperature")
    sample = None if thermometer is None else spirit.temperature(batch, thermometer)
    held = spirit.contents(batch, sample)
    if held.amount and held.temperature is None and spirit.is_first_release(batch):
        message = Text("A temperature is missing: an amount needs vessel_temperature or sample_temperature.")
        batch.refuse_all("sample_temperature", message)
        return

    unit = reading.column.unit
    t_0 = graduation.reference_temperature(batch, reading, STRENGTH_TEMPERATURE)
    p, _ = spirit.on_scale_at(strength, unit.name, t_0)
    batch.step(Text("Known strength"), strength, unit.label)
    batch.step(
        Text("Mass fraction, p"),
        p,
        "",
        Text("Solves p · ρ(p, t_0) / ρ(1, t_0) = strength") if t_0[0] != 20 and unit.name == "%vol" else "",
        cite(STANDARD, "table", "IVb") if t_0[0] == 20 and unit.name == "%vol" else "",
        places=10,
    )
    if sample and sample is not held.temperature:
        spirit.refuse_frozen(batch, p, sample)
    spirit.finish(batch, p, held, obscured=False)


EXTENSION = Extension(
    procedures=(
        *amounts.both_versions(
            spirit.procedure(
                "known_strength",
                1,
                Text("Known strength"),
                _known_strength,
                ("strength",),
                needs_temperature=False,
            ),
            STRENGTH_TEMPERATURE,
        ),
    ),
    quantities=(
        Quantity(
            "strength",
            Text("Strength"),
            STRENGTH_UNITS,
            ("analyser",),
            Text("A true strength known from a laboratory."),
        ),
    ),
    instrument_kinds=(indicating_kind("analyser", Text("Laboratory alcohol analyser"), STRENGTH_UNITS, "%"),),
    kind_properties={"analyser": (graduation.REFERENCE_TEMPERATURE,)},
)
