"""Spirit or petroleum whose density is known at 15 or 20 °C, as a certificate of quality states it."""

import numpy as np

from calculations import amounts
from calculations.alcohol import formula, inversion, spirit
from calculations.alcohol.formula import NOISE, evaluate
from calculations.alcohol.mixtures import density_range
from calculations.arrays import SLACK, Array, clip
from calculations.batch import Batch, Observed
from calculations.declarations import Quantity
from calculations.estimates import Estimate, derived
from calculations.petroleum import contents, recording, table
from calculations.petroleum.contents import ISO
from calculations.petroleum.determinations import Sample
from calculations.petroleum.export import GROUPS
from calculations.procedures import Extension
from calculations.vocabulary import DENSITY_UNITS
from calculations.wording import Text, cite

_TEMPERATURES = {"density_15": 15.0, "density_20": 20.0}


def _reading(batch: Batch) -> tuple[Observed, float] | None:
    """With the temperature that it refers to."""
    found = [(reading, t) for name, t in _TEMPERATURES.items() for reading in batch.readings(name)]
    if not found:
        batch.refuse_all("density_15", Text("Density is missing: give density_15 or density_20."))
    elif len(found) > 1:
        message = Text("The readings density_15 and density_20 compete: give only one.")
        batch.refuse_rival(found[1][0], message)
    return found[0] if len(found) == 1 else None


def _spirit(batch: Batch) -> None:
    if (found := _reading(batch)) is None:
        return
    reading, t = found
    low, high = density_range(t)
    density = batch.within(reading, low - NOISE, high + NOISE, Text("ethanol and water"))
    thermometer = batch.optional("sample_temperature")
    held = spirit.contents(batch, None if thermometer is None else spirit.temperature(batch, thermometer))
    batch.step(reading.column.quantity.label, density, "kg/m³")
    temperature = np.full(batch.size, t)
    fraction, _ = evaluate(inversion.solve, density.value, temperature)
    _, by_p, _ = evaluate(formula.density_with_slopes, fraction, temperature)
    p = derived(fraction, (density, 1 / by_p))
    source = cite(spirit.STANDARD, "table", "VI")
    batch.step(Text("Mass fraction, p"), p, "", Text("Solves ρ(p, t) = ρ_t"), source, places=10)
    spirit.finish(batch, p, held, obscured=True)


def _petroleum(batch: Batch) -> None:
    if (found := _reading(batch)) is None:
        return
    reading, reference = found
    groups = np.array(batch.product_setting("group"))
    t = np.full(batch.size, reference)
    low, high = np.ones((2, batch.size))
    for name, group in GROUPS.items():
        low[groups == name], high[groups == name] = group.span(t[groups == name])
    given = batch.within(reading, low, high, ISO)
    batch.step(reading.column.quantity.label, given, "kg/m³")
    at_15 = given if reference == 15 else contents.carried_to_15(batch, given, Estimate(t))[0]
    batch.give("density_15", at_15, "" if reference == 15 else contents.SOLVES_15, ISO)
    at_20 = given if reference == 20 else _carried(groups, at_15, Estimate(np.full(batch.size, 20.0)))
    batch.give("density_20", at_20, "" if reference == 20 else _CARRIES, ISO)

    read = [*batch.readings("vessel_temperature"), *batch.readings("sample_temperature")]
    temperatures = [batch.within(each, table.COLDEST, table.HOTTEST, ISO) for each in read]
    amount = amounts.gauge(batch)
    if amount is None:
        return
    if amount.way in ("gauged", "metered") and not temperatures:
        message = Text("A temperature is missing: a volume needs vessel_temperature or sample_temperature.")
        batch.refuse_all("vessel_temperature", message)
        return
    there = temperatures[0] if temperatures else Estimate(t)
    density = _carried(groups, at_15, there)
    if temperatures:
        batch.step(Text("Vessel temperature, t_vessel"), there, "°C")
    everywhere = np.ones(batch.size, dtype=np.bool_)
    sample = Sample(there, density, at_20, everywhere, np.zeros(batch.size))
    held = contents.Contents(amount, None, None)
    contents.give_amounts(batch, sample, held, at_15, everywhere, carried=_CARRIES)


_CARRIES = "ρ_15 · exp[−aΔ(1 + 0.8aΔ)], Δ = t − 15"


def _carried(groups: Array, at_15: Estimate, t: Estimate) -> Estimate:
    value, by_density, by_t = np.ones((3, len(groups)))
    for name, group in GROUPS.items():
        rows = groups == name
        within = clip(at_15.value[rows], group.lightest - SLACK, group.heaviest + SLACK)
        value[rows], by_density[rows], by_t[rows] = group.density(within, t.value[rows])
    return derived(value, (at_15, by_density), (t, by_t))


_HELP = Text("True density (in vacuum), already referred to that temperature.")
EXTENSION = Extension(
    procedures=(
        amounts.with_volume_20(
            spirit.procedure(
                "spirit_reference_density",
                1,
                Text("Density at 15 or 20 °C"),
                _spirit,
                tuple(_TEMPERATURES),
                either=True,
                needs_temperature=False,
            ),
            version=1,
        ),
        recording.from_reference_density(
            "petroleum_reference_density",
            Text("Petroleum of known density at 15 or 20 °C"),
            ISO,
            _petroleum,
            tuple(_TEMPERATURES),
        ),
    ),
    quantities=(
        Quantity("density_15", Text("Density at 15 °C"), DENSITY_UNITS, ("density_meter",), _HELP),
        Quantity("density_20", Text("Density at 20 °C"), DENSITY_UNITS, ("density_meter",), _HELP),
    ),
)
