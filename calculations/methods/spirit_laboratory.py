"""Spirit whose true strength is known from a laboratory. No obscuration is added to it."""

from calculations.alcohol import spirit
from calculations.alcohol.spirit import STANDARD, STRENGTH_UNITS
from calculations.batch import Batch
from calculations.declarations import Quantity
from calculations.procedures import Extension
from calculations.vocabulary import indicating_kind
from calculations.wording import Text, cite


def _known_strength(batch: Batch) -> None:
    reading = batch.reading("strength")
    strength = batch.within(reading, 0, 100)
    thermometer = batch.optional("sample_temperature")
    sample = None if thermometer is None else spirit.temperature(batch, thermometer)
    held = spirit.contents(batch, sample)
    if held.amount and held.temperature is None:
        message = Text("A temperature is missing: an amount needs vessel_temperature or sample_temperature.")
        batch.refuse_all("sample_temperature", message)
        return

    unit = reading.column.unit
    p = spirit.mass_fraction(strength, unit.name)
    batch.step(Text("Known strength"), strength, unit.label)
    batch.step(
        Text("Mass fraction, p"),
        p,
        source=cite(STANDARD, "table", "IVb") if unit.name == "%vol" else "",
        places=10,
    )
    if sample and sample is not held.temperature:
        spirit.refuse_frozen(batch, p, sample)
    spirit.finish(batch, p, held, obscured=False)


EXTENSION = Extension(
    procedures=(
        spirit.procedure(
            "known_strength",
            1,
            Text("Known strength"),
            _known_strength,
            ("strength",),
            needs_temperature=False,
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
)
