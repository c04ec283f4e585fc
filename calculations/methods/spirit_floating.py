"""Spirit by a floating glass instrument: alcoholometer and hydrometer (OIML R 22, annexes I and II)."""

from collections.abc import Callable

import numpy as np

from calculations import amounts, graduation
from calculations.alcohol import formula, inversion, spirit
from calculations.alcohol.formula import evaluate
from calculations.alcohol.spirit import STANDARD, STRENGTH_UNITS
from calculations.alcohol.surface_tension import sinking, surface_tension
from calculations.arrays import Array, clip
from calculations.batch import Batch, Observed
from calculations.decimals import numbers
from calculations.declarations import Quantity
from calculations.estimates import Estimate, derived
from calculations.procedures import Extension
from calculations.vocabulary import GLASS, GLASS_EXPANSION, GLASS_OPTION, indicating_kind, stem
from calculations.wording import Text, cite


def _alcoholometer(batch: Batch) -> None:
    reading = batch.reading("apparent_strength")
    unit = reading.column.unit
    strength = batch.within(reading, 0, 100, Text("an alcoholometer"), as_indicated=True)
    sample = spirit.temperature(batch, batch.reading("sample_temperature"))
    held = spirit.contents(batch, sample)

    # A correction may carry a reading just off the scale; the density that it stands for then decides.
    on_scale = strength.moved_to(clip(strength.value, 0.0, 100.0))
    t_0 = graduation.reference_temperature(batch, reading)
    _, marked = spirit.on_scale_at(on_scale, unit.name, t_0)
    slope = np.asarray(marked.partials[reading.number])
    apparent = marked + slope * (strength.value - on_scale.value)
    table = "IIIa" if unit.name == "%mass" else "IVa"
    batch.step(Text("Apparent strength"), strength, unit.label)
    batch.step(
        Text("Apparent density, ρ′"),
        apparent,
        "kg/m³",
        Text("ρ at 20 °C of that strength") if t_0[0] == 20 else Text("ρ at t_0 of that strength at t_0"),
        cite(STANDARD, "table", table) if t_0[0] == 20 else STANDARD,
    )
    density, apparent_for = _true_density(batch, reading, apparent, sample.celsius, t_0, -slope)

    def reading_for(row: int, wanted: float) -> float:
        t = float(t_0[row])
        p, _ = inversion.solve(apparent_for(row, wanted), t)
        return 100 * float(p if unit.name == "%mass" else p * formula.density(p, t) / formula.density(1.0, t))

    spirit.finish_from_density(batch, density, reading, sample, held, reading_for)


def _hydrometer(batch: Batch) -> None:
    reading = batch.reading("apparent_density")
    sample = spirit.temperature(batch, batch.reading("sample_temperature"))
    held = spirit.contents(batch, sample)
    batch.step(Text("Apparent density, ρ′"), reading, "kg/m³")
    t_0 = graduation.reference_temperature(batch, reading)
    density, apparent_for = _true_density(batch, reading, reading, sample.celsius, t_0, 1.0)
    spirit.finish_from_density(batch, density, reading, sample, held, apparent_for)


def _true_density(
    batch: Batch,
    reading: Observed,
    apparent: Estimate,
    t: Estimate,
    t_0: Array,
    density_per_unit: Array | float,
) -> tuple[Estimate, Callable[[int, float], float]]:
    """The density at the sample's temperature, and the way back from one to a row's apparent density."""
    expansion = np.array(
        [GLASS_EXPANSION[glass or batch.options["glass"]] for glass in reading.setting("glass")]
    )
    glass = 1 - (t - t_0) * expansion
    batch.step(Text("Expansion of the glass, α"), expansion, Text("per °C"))

    diameter, length = (numbers(reading.setting(name)) for name in ("stem_diameter", "scale_length"))
    if np.isnan(diameter * length).all():
        batch.step(
            Text("Surface tension, K"),
            Text("not applied"),
            "",
            Text("Needs the stem's diameter and the scale's length"),
        )
        correction = Estimate(np.zeros(batch.size))
        how = "ρ′"
    else:
        correction = _surface_correction(batch, apparent, glass, t, t_0, diameter, length / density_per_unit)
        how = "(ρ′ + K)"
    how += f" · [1 − α(t − {'20' if t_0[0] == 20 else 't_0'})]"
    density = (apparent + correction) * glass
    batch.step(
        Text("Density at the sample's temperature, ρ_t"), density, "kg/m³", how, cite(STANDARD, "annex", "I")
    )
    return density, lambda row, wanted: float(wanted / glass.value[row] - correction.value[row])


def _surface_correction(
    batch: Batch, apparent: Estimate, glass: Estimate, t: Estimate, t_0: Array, diameter: Array, length: Array
) -> Estimate:
    """K in kg/m³, with `length` in mm per kg/m³. Zero in the rows that lack a dimension."""
    correction = np.zeros(batch.size)
    # K needs the strength, which needs K; each pass gains about two digits.
    for _ in range(4):
        density = clip((apparent.value + correction) * glass.value, 700.0, 1100.0)
        p = evaluate(inversion.solve, density, t.value)[0]
        at_t, per_degree = surface_tension(p, t.value)
        marked, _ = surface_tension(p, t_0)
        per_tension = np.nan_to_num(sinking(diameter, density) / length)
        correction = per_tension * (at_t - marked)
    source = cite(STANDARD, "annex", "II")
    batch.step(Text("Surface tension at t, γ_t"), at_t, "mN/m", source=source)
    usual = t_0[0] == 20
    label = Text("Surface tension at 20 °C, γ_20") if usual else Text("Surface tension at t_0, γ_0")
    batch.step(label, marked, "mN/m", source=source)
    batch.step(Text("Stem diameter, d"), diameter, "mm")
    batch.step(Text("Scale length, E"), length, Text("mm per kg/m³"))
    how = f"4000(γ_t − γ_{20 if usual else 0}) / (9.80665 · E · d · ρ_t)"
    batch.step(Text("Surface tension, K"), correction, "kg/m³", how, source)
    return derived(correction, (t, per_tension * per_degree))


EXTENSION = Extension(
    procedures=(
        *amounts.both_versions(
            spirit.procedure(
                "alcoholometer",
                1,
                Text("Alcoholometer"),
                _alcoholometer,
                ("apparent_strength",),
                options=(GLASS_OPTION,),
            ),
            graduation.OPTION,
        ),
        *amounts.both_versions(
            spirit.procedure(
                "spirit_hydrometer",
                1,
                Text("Hydrometer"),
                _hydrometer,
                ("apparent_density",),
                options=(GLASS_OPTION,),
            ),
            graduation.OPTION,
        ),
    ),
    families=(spirit.SPIRIT,),
    quantities=(
        Quantity(
            "apparent_strength",
            Text("Apparent strength"),
            STRENGTH_UNITS,
            ("alcoholometer",),
            Text("A glass alcoholometer's reading."),
        ),
    ),
    instrument_kinds=(
        indicating_kind("alcoholometer", Text("Alcoholometer"), STRENGTH_UNITS, "%", GLASS, *stem("%")),
    ),
    kind_properties=dict.fromkeys(("alcoholometer", "hydrometer"), (graduation.REFERENCE_TEMPERATURE,)),
)
