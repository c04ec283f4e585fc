"""What every spirit method shares: from a density or a strength to litres of pure alcohol."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from calculations import amounts, flags
from calculations.alcohol import declaring, formula, inversion
from calculations.alcohol.formula import COLDEST, ETHANOL_20, NOISE, WARMEST, evaluate
from calculations.alcohol.mixtures import density_range
from calculations.amounts import AIR_DENSITY, WEIGHTS_BUOYANCY, Amount
from calculations.arrays import SLACK, Array, Mask, clip
from calculations.batch import Batch, Observed
from calculations.decimals import numbers, plain
from calculations.declarations import Family, Method, Property, Slot, Value
from calculations.estimates import Estimate, derived
from calculations.procedures import Procedure
from calculations.wording import Text, cite

STANDARD = "OIML R 22 (1973)"
ITS90_TO_IPTS68 = 1.00024
STRENGTH_UNITS = ("%vol", "%mass")

PURE_ALCOHOL = Value("pure_alcohol", Text("Pure alcohol"), "L")
VALUES = (
    Value("strength_by_volume", Text("Strength by volume"), Text("% vol")),
    Value("strength_by_mass", Text("Strength by mass"), Text("% mass")),
    Value("density_20", Text("Density at 20 °C"), "kg/m³"),
    Value("volume_20", Text("Volume at 20 °C"), "L"),
    PURE_ALCOHOL,
)
OBSCURATION = Property(
    "obscuration",
    Text("Obscuration"),
    Text("% vol"),
    minimum="0",
    maximum="50",
    help=Text("How much too weak sugar or extract makes it read. Added to a strength found from density."),
)
SPIRIT = Family("spirit", Text("Spirit"), (OBSCURATION,), PURE_ALCOHOL)


def procedure(
    name: str,
    version: int,
    label: str,
    calculate: Callable[[Batch], None],
    readings: tuple[str, ...],
    *,
    either: bool = False,
    needs_temperature: bool = True,
    options: tuple[Property, ...] = (),
) -> Procedure:
    """A spirit method that finds the strength from all of `readings`, or from `either` of them."""
    slots = (
        *(Slot(quantity, 0 if either else 1, 1, Text("Strength")) for quantity in readings),
        Slot("sample_temperature", int(needs_temperature), 1, Text("Strength")),
        *amounts.SLOTS,
        Slot("vessel_temperature", 0, 1, Text("Amount")),
    )
    headline = ("pure_alcohol", "strength_by_volume", "volume_20")
    method = Method(name, version, label, STANDARD, SPIRIT.name, slots, VALUES, options, headline=headline)
    return Procedure(method, calculate, readings, declaring.declare, declaring.describe)


@dataclass(frozen=True, slots=True)
class Temperature:
    reading: Observed
    celsius: Estimate
    """On the formula's scale, and within its range."""
    scale: float
    """The factor that took it to that scale."""


def temperature(batch: Batch, reading: Observed) -> Temperature:
    scale = ITS90_TO_IPTS68 if batch.temperature_scale == "its90" else 1.0
    celsius = batch.within(reading, COLDEST / scale, WARMEST / scale, Text("the alcoholometric formula"))
    if scale != 1:
        celsius = (celsius * scale).moved_to(clip(celsius.value * scale, COLDEST, WARMEST))
    if batch.explaining:
        quantity = reading.column.quantity
        symbol = "t" if quantity.name == "sample_temperature" else "t_vessel"
        how = "t68 = 1.00024 · t90" if scale != 1 else ""
        batch.step(Text("{label}, {symbol}").format(label=quantity.label, symbol=symbol), celsius, "°C", how)
    return Temperature(reading, celsius, scale)


@dataclass(frozen=True, slots=True)
class Contents:
    """What was read of the vessel. It is taken first, so that its problems are found with the sample's."""

    amount: Amount | None
    temperature: Temperature | None


def contents(batch: Batch, sample: Temperature | None) -> Contents:
    reading = batch.optional("vessel_temperature")
    amount = amounts.gauge(batch)
    if amount and not is_first_release(batch):
        # Wood swells with damp far more than with warmth, and nobody knows a cask's coefficient.
        amount = replace(amount, rigid=("wood",))
    return Contents(amount, sample if reading is None else temperature(batch, reading))


def is_first_release(batch: Batch) -> bool:
    """Whether it is a version that flags a wooden vessel, and takes no amount without a temperature."""
    return all(slot.quantity != "volume_20" for slot in batch.method.slots)


def mass_fraction(strength: Estimate, unit: str) -> Estimate:
    """p from a strength of 0 to 100 in `%vol` or `%mass`."""
    if unit == "%mass":
        return strength / 100
    p = clip(evaluate(formula.mass_fraction, strength.value / 100), 0.0, 1.0)
    at_20, slope = evaluate(formula.density_20_with_slope, p)
    return derived(p, (strength, ETHANOL_20 / 100 / (at_20 + p * slope)))


def density_20(p: Estimate) -> Estimate:
    value, slope = evaluate(formula.density_20_with_slope, p.value)
    return derived(value, (p, slope))


def on_scale_at(strength: Estimate, unit: str, t: Array) -> tuple[Estimate, Estimate]:
    """p, and the density at t, of a strength whose volumes are those at t °C rather than at 20."""
    usual = mass_fraction(strength, unit)
    at_20 = density_20(usual)
    if (t == 20).all():
        return usual, at_20
    p = usual
    if unit == "%vol":
        ethanol, found = evaluate(formula.density, np.ones_like(t), t), usual.value
        # Newton's method, from the fraction at 20 °C, which is within 0.003.
        for _ in range(4):
            value, slope, _ = evaluate(formula.density_with_slopes, found, t)
            found = clip(
                found - (found * value - strength.value / 100 * ethanol) / (value + found * slope), 0, 1
            )
        p = derived(found, (strength, ethanol / 100 / (value + found * slope)))
    value, slope, _ = evaluate(formula.density_with_slopes, p.value, t)
    share = (t != 20).astype(np.float64)

    def either(own: Estimate, other: Estimate) -> Estimate:
        return derived(np.where(t != 20, own.value, other.value), (own, share), (other, 1 - share))

    return either(p, usual), either(derived(value, (p, slope)), at_20)


def finish_from_density(
    batch: Batch,
    density: Estimate,
    reading: Observed,
    sample: Temperature,
    held: Contents,
    reading_for: Callable[[int, float], float],
) -> None:
    """Gives every value from the sample's true density.

    To word a refusal, `reading_for` finds the reading at which a row would have another density.
    """
    t = sample.celsius
    fraction, outside = evaluate(inversion.solve, clip(density.value, 0.0, 2000.0), t.value)
    beyond = ~(outside <= NOISE + SLACK)
    frozen = fraction < formula.weakest_liquid(t.value) - SLACK
    for row in ((beyond | frozen) & _unquestioned(batch)).nonzero()[0].tolist():
        cause = (
            Text("{reading} is out of range for ethanol and water at {temperature}.")
            if beyond[row]
            else Text("{reading} would be frozen at {temperature}.")
        )
        ends = [reading_for(row, end) for end in density_range(float(t.value[row]))]
        batch.refuse_outside(
            reading, row, cause, min(ends), max(ends), temperature=sample.reading.as_read(row)
        )

    found, by_p, by_t = evaluate(formula.density_with_slopes, fraction, t.value)
    p = derived(fraction, (density, 1 / by_p), (t, -by_t / by_p))
    batch.step(
        Text("Mass fraction, p"),
        p,
        "",
        Text("Solves ρ(p, t) = ρ_t"),
        cite(STANDARD, "table", "VI"),
        places=10,
    )
    in_vessel = density.moved_to(found) if held.temperature is sample else None
    finish(batch, p, held, in_vessel=in_vessel, obscured=True)


def _unquestioned(batch: Batch) -> Mask:
    """The rows whose density means something: those whose only problems concern the vessel."""
    of_vessel = {slot.quantity for slot in amounts.SLOTS} | {"volume_20", "vessel_temperature"}
    rows = batch.sound.copy()
    for row, problems in batch.problems.items():
        rows[row] = all(problem.field in of_vessel for problem in problems)
    return rows


def refuse_frozen(batch: Batch, p: Estimate, where: Temperature) -> None:
    reading = where.reading
    frozen = p.value < formula.weakest_liquid(where.celsius.value) - SLACK
    for row in batch.sound_rows(frozen):
        fraction = float(p.value[row])
        cause = Text("{reading} would freeze a mixture of {strength} % vol.")
        ends = formula.coldest_liquid(fraction) / where.scale, WARMEST / where.scale
        batch.refuse_outside(
            reading, row, cause, *ends, strength=plain(100 * formula.volume_fraction(fraction), 2)
        )


def finish(
    batch: Batch, p: Estimate, held: Contents, *, obscured: bool, in_vessel: Estimate | None = None
) -> None:
    """Gives every value from the mass fraction. `in_vessel` is the density there, if it is known already."""
    at_20 = density_20(p)
    batch.give("density_20", at_20, "ρ_20 = ρ(p, 20)", cite(STANDARD, "table", "IIIa"))
    by_mass = p * 100
    by_volume = by_mass * at_20 / ETHANOL_20
    formulas = "100 · p", "q = 100 · p · ρ_20 / 789.2391233"

    obscuration = numbers(batch.product_setting("obscuration"), 0.0)
    if obscured and obscuration.any():
        _refuse_overproof(batch, by_volume, obscuration)
        batch.step(Text("Strength before obscuration"), by_volume, Text("% vol"), formulas[1])
        batch.step(Text("Obscuration"), obscuration, Text("% vol"))
        by_volume, by_mass = by_volume + obscuration, by_mass + obscuration * ETHANOL_20 / at_20
        formulas = (
            Text("100 · p + obscuration · 789.2391233 / ρ_20"),
            Text("q = strength before obscuration + obscuration"),
        )
    batch.give("strength_by_mass", by_mass, formulas[0])
    batch.give("strength_by_volume", by_volume, formulas[1], cite(STANDARD, "table", "IIIb"))

    if held.temperature and in_vessel is None:
        refuse_frozen(batch, p, held.temperature)
    if held.amount is None:
        return
    if held.amount.way == "corrected" or (held.temperature is None and held.amount.way != "weighed"):
        _give_as_read(batch, held.amount, at_20, by_volume)
        return
    if held.temperature is None:
        # A weight needs the temperature only for the air's buoyancy, which ten degrees change by 0.002 %.
        t, in_vessel = Estimate(np.full(batch.size, 20.0)), at_20
        batch.step(Text("Vessel temperature, t_vessel"), Text("not read"), "", Text("Buoyancy as at 20 °C"))
    else:
        t = held.temperature.celsius
    if in_vessel is None:
        value, by_p, by_t = evaluate(formula.density_with_slopes, p.value, t.value)
        in_vessel = derived(value, (p, by_p), (t, by_t))
    batch.step(
        Text("Density in the vessel, ρ_vessel"),
        in_vessel,
        "kg/m³",
        "ρ(p, t_vessel)",
        cite(STANDARD, "table", "I"),
    )
    volume = amounts.mass(batch, held.amount, in_vessel, t) * 1000 / at_20
    _aid_declaring(batch, held.amount, in_vessel, at_20)
    batch.give("volume_20", volume, "V_20 = 1000 · m / ρ_20")
    table = "XII" if held.amount.way == "weighed" else "XI"
    batch.give("pure_alcohol", volume * by_volume / 100, "V_20 · q / 100", cite(STANDARD, "table", table))


def _give_as_read(batch: Batch, amount: Amount, at_20: Estimate, by_volume: Estimate) -> None:
    """For litres that need no correction to 20 °C, or that have no temperature to be corrected from."""
    corrected = amount.way == "corrected"
    batch.flag(
        not corrected,
        flags.VOLUME_NOT_CORRECTED,
        Text("No temperature was read, so the volume is not corrected to 20 °C."),
    )
    _aid_declaring(batch, amount, at_20, at_20)
    batch.give("volume_20", amount.indicated, "V" if corrected else Text("V, not corrected for temperature"))
    batch.give("pure_alcohol", amount.indicated * by_volume / 100, "V_20 · q / 100")


def _refuse_overproof(batch: Batch, by_volume: Estimate, obscuration: Array) -> None:
    batch.refuse(
        by_volume.value + obscuration > 100 + SLACK,
        "obscuration",
        lambda row: Text(
            "Obscuration {obscuration} % vol would raise {strength} % vol above 100. "
            "Allowed: 0 to {most} % vol."
        ).format(
            obscuration=plain(obscuration[row]),
            strength=plain(by_volume.value[row], 2),
            most=plain(100 - by_volume.value[row], 2),
        ),
    )


def _aid_declaring(batch: Batch, amount: Amount, in_vessel: Estimate, at_20: Estimate) -> None:
    """The factor that rules with a rounded factor start from: Canada's A by weight, and its C by volume."""
    if amount.way == "weighed":
        factor = 1000 / at_20.value * WEIGHTS_BUOYANCY / (1 - AIR_DENSITY / in_vessel.value)
        how = "A = (1000 / ρ_20)(1 − 1.2/8000) / (1 − 1.2/ρ_vessel)"
    else:
        factor, how = in_vessel.value / at_20.value, "C = ρ_vessel / ρ_20"
    batch.aid("amount", amount.indicated)
    batch.aid("factor", factor, places=12)
    if "factor" in batch.gaugings[0].rules:
        batch.step(Text("Factor for the declared volume"), factor, "", how, places=9)
