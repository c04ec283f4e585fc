"""Spirit by a density meter, which shows the density in vacuum or in air."""

import numpy as np

from calculations import amounts, flags
from calculations.alcohol import spirit
from calculations.amounts import AIR_DENSITY, WEIGHTS_BUOYANCY
from calculations.arrays import SLACK
from calculations.batch import Batch, Observed
from calculations.decimals import numbers
from calculations.procedures import Extension
from calculations.wording import Text


def _density_meter(batch: Batch) -> None:
    in_vacuum, in_air = batch.optional("density"), batch.optional("density_in_air")
    sample = spirit.temperature(batch, batch.reading("sample_temperature"))
    held = spirit.contents(batch, sample)
    reading = in_air or in_vacuum
    if reading is None:
        batch.refuse_all("density", Text("Density is missing: give density or density_in_air."))
        return
    if in_air and in_vacuum:
        batch.refuse_rival(in_air, Text("The readings density and density_in_air compete: give only one."))
        return

    factor, offset, how = 1.0, 0.0, ""
    if in_air:
        batch.step(Text("Density in air, ρ_air"), reading, "kg/m³")
        factor, offset, how = WEIGHTS_BUOYANCY, AIR_DENSITY, "ρ_air · (1 − 1.2/8000) + 1.2"
    density = reading * factor + offset
    batch.step(Text("Density at the sample's temperature, ρ_t"), density, "kg/m³", how)
    _flag_conditions(batch, sample.reading, in_air=in_air is not None)
    spirit.finish_from_density(batch, density, reading, sample, held, lambda _, end: (end - offset) / factor)


def _flag_conditions(batch: Batch, temperature: Observed, *, in_air: bool) -> None:
    """Some rules expect a meter's density in air, at one temperature."""
    expected = [gauging.rules.get("meter_in_air", {}) for gauging in batch.gaugings]
    wanted, tolerance = (
        numbers([item.get(key) for item in expected]) for key in ("temperature", "tolerance")
    )
    message = (
        Text(
            "The {rules} rules expect a meter's density in air at {wanted} °C; this one is in air at {read}."
        )
        if in_air
        else Text(
            "The {rules} rules expect a meter's density in air at {wanted} °C; "
            "this one is in vacuum at {read}."
        )
    )
    batch.flag(
        np.abs(temperature.value - wanted) > tolerance + SLACK if in_air else ~np.isnan(wanted),
        flags.METER_CONDITIONS,
        lambda row: message.format(
            rules=batch.gaugings[row].rules["name"],
            wanted=expected[row]["temperature"],
            read=temperature.as_read(row),
        ),
    )


EXTENSION = Extension(
    procedures=(
        *amounts.both_versions(
            spirit.procedure(
                "density_meter",
                1,
                Text("Density meter"),
                _density_meter,
                ("density", "density_in_air"),
                either=True,
            )
        ),
    ),
)
