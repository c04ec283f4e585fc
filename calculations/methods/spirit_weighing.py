"""Spirit by weighing against water: the pycnometer and the hydrostatic balance."""

import numpy as np

from calculations import amounts, pycnometry
from calculations.alcohol import spirit
from calculations.batch import Batch, Observed
from calculations.declarations import InstrumentKind, Quantity
from calculations.procedures import Extension
from calculations.pycnometry import HEAVIEST, PYCNOMETER
from calculations.wording import Text

BALANCE = pycnometry.weighed_kind(
    "hydrostatic_balance",
    Text("Hydrostatic balance"),
    ("in_water", Text("Sinker in water")),
    ("in_air", Text("Sinker in air")),
)


def _pycnometer(batch: Batch) -> None:
    empty, filled = batch.reading("pycnometer_empty"), batch.reading("pycnometer_filled")
    _weigh(batch, PYCNOMETER, empty, filled, chief=filled, how=Text("(filled − empty) / water number"))


def _hydrostatic_balance(batch: Batch) -> None:
    in_air, immersed = batch.reading("sinker_in_air"), batch.reading("sinker_in_sample")
    _weigh(
        batch, BALANCE, immersed, in_air, chief=immersed, how=Text("(in air − in the sample) / water number")
    )


def _weigh(
    batch: Batch, kind: InstrumentKind, lighter: Observed, heavier: Observed, *, chief: Observed, how: str
) -> None:
    """`chief` is the weighing with the sample, which names the instrument."""
    sample_weight = batch.within(heavier, 0, HEAVIEST) - batch.within(lighter, 0, HEAVIEST)
    batch.same_instrument(chief, lighter if chief is heavier else heavier)
    water = pycnometry.water_number(batch, chief, kind)
    sample = spirit.temperature(batch, batch.reading("sample_temperature"))
    held = spirit.contents(batch, sample)
    ratio = sample_weight / water.mass
    batch.step(Text("Mass ratio"), ratio, "", how, places=10)
    density = pycnometry.density(batch, ratio, water, sample.celsius)

    def reading_for(row: int, wanted: float) -> float:
        per_gram = np.asarray(density.partials[chief.number])[row]
        return float(chief.value[row] + (wanted - density.value[row]) / per_gram)

    spirit.finish_from_density(batch, density, chief, sample, held, reading_for)


EXTENSION = Extension(
    procedures=(
        *amounts.both_versions(
            spirit.procedure(
                "spirit_pycnometer",
                1,
                Text("Pycnometer"),
                _pycnometer,
                ("pycnometer_empty", "pycnometer_filled"),
            )
        ),
        *amounts.both_versions(
            spirit.procedure(
                "hydrostatic_balance",
                1,
                Text("Hydrostatic balance"),
                _hydrostatic_balance,
                ("sinker_in_air", "sinker_in_sample"),
            )
        ),
    ),
    quantities=(
        Quantity("sinker_in_air", Text("Sinker in air"), ("g",), (BALANCE.name,)),
        Quantity(
            "sinker_in_sample",
            Text("Sinker in the sample"),
            ("g",),
            (BALANCE.name,),
            Text("Name the balance: its certificate holds the sinker's loss of weight in water."),
        ),
    ),
    instrument_kinds=(BALANCE,),
)
