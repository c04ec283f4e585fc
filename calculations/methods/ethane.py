"""The contents of an ethane vessel: in one phase at a measured pressure, or saturated."""

import numpy as np

from calculations import amounts, pressure, rounding
from calculations.arrays import SLACK, Array, Mask
from calculations.batch import Batch, Observed
from calculations.decimals import numbers, plain
from calculations.declarations import MASS, Family, Method, Slot, Value
from calculations.estimates import Estimate, derived
from calculations.ethane import phases, states, tolerances
from calculations.ethane.helmholtz import Thermodynamics, ideal_pressure, thermodynamics
from calculations.ethane.phases import HIGHEST_SATURATION
from calculations.ethane.tables import CRITICAL_DENSITY, CRITICAL_TEMPERATURE, GAS_CONSTANT
from calculations.inputs import Rules
from calculations.procedures import Extension, Figures, Procedure
from calculations.wording import Text, cite

STANDARD = Text("GSSSD standard reference data for ethane, 91–675 K, to 100 MPa")
NEAR_SATURATION = "near_saturation"

_OWN_UNCERTAINTY = Text("GSSSD equations")
_ZERO_CELSIUS = 273.15
_PHASES = {"liquid": Text("liquid"), "vapour": Text("vapour")}
_OF_PHASE = {"liquid": Text("{label} of the liquid"), "vapour": Text("{label} of the vapour")}
_PROPERTIES = (
    (Value("density", Text("Density"), "kg/m³"), "206.18 · ω", "5"),
    (Value("enthalpy", Text("Enthalpy"), "kJ/kg"), "h_0 + A3 · RT", "8"),
    (Value("entropy", Text("Entropy"), "kJ/(kg·K)"), "s_0 + A4 · R", "9"),
    (Value("cv", Text("Isochoric heat capacity"), "kJ/(kg·K)"), "c_v0 + A5 · R", "11"),
    (Value("cp", Text("Isobaric heat capacity"), "kJ/(kg·K)"), "c_v + R(1 + A2)² / (1 + A1)", "10"),
    (Value("sound_speed", Text("Speed of sound"), "m/s"), "√[1000 · RT · c_p(1 + A1) / c_v]", "12"),
    (Value("viscosity", Text("Viscosity"), "μPa·s"), "Σ b · φ(ω, θ)", "27"),
    (Value("conductivity", Text("Thermal conductivity"), "mW/(m·K)"), "λ_0 + Δλ + Δλ_c", "29"),
)


def _single_phase(batch: Batch) -> None:
    celsius, kelvin = _temperature(batch, states.HOTTEST, Text("ethane"))
    reading = batch.reading("pressure")
    p = batch.within(reading, states.LOWEST_PRESSURE, states.HIGHEST_PRESSURE, Text("ethane"))
    melting = phases.melting_pressure(kelvin.value)
    for row in batch.sound_rows(p.value > melting + SLACK):
        cause = Text("{reading} would make ethane solid at {temperature} K.")
        batch.refuse_outside(
            reading,
            row,
            cause,
            states.LOWEST_PRESSURE,
            float(melting[row]),
            temperature=plain(kelvin.value[row]),
        )
    amount = amounts.gauge(batch)
    batch.step(Text("Absolute pressure, p"), p, "MPa")

    omega = phases.reduced_density(kelvin.value, p.value)
    figures, state = states.evaluate(kelvin.value, omega)
    batch.refuse(
        states.is_critical(state), reading, lambda row: states.at_critical_point(reading.describe(row))
    )
    _flag_near_saturation(batch, reading, kelvin, p)
    if batch.explaining:
        condensed = _PHASES["liquid" if omega[0] > 1 else "vapour"]
        batch.step(
            Text("Phase"), condensed if kelvin.value[0] < CRITICAL_TEMPERATURE else Text("supercritical")
        )
    conducts = _warm_enough(kelvin) & (p.value <= states.CONDUCTIVITY_HIGHEST_PRESSURE + SLACK)
    stated = tolerances.single_phase(kelvin.value, p.value, figures)
    density = _give_properties(batch, "", kelvin, p, omega, figures, stated, conducts)
    if amount is not None:
        volume = amounts.true_volume(batch, amount, celsius)
        batch.give("mass", volume * density / 1000, f"{amount.symbol} · ρ / 1000")


def _saturated(batch: Batch) -> None:
    celsius, kelvin = _temperature(batch, HIGHEST_SATURATION, Text("saturated ethane"))
    amount = amounts.gauge(batch)
    p, *omegas = _boiling(kelvin)
    batch.give(
        "saturation_pressure",
        (p + batch.uncertain(_OWN_UNCERTAINTY, p.value * tolerances.PRESSURE / 2)) * 1000,
        Text("Equal pressure and Gibbs energy in both phases"),
        cite("GSSSD", "equation", "6"),
    )
    densities = []
    for phase, omega in zip(_PHASES, omegas, strict=True):
        figures, _ = states.evaluate(kelvin.value, omega)
        stated = tolerances.saturated(kelvin.value, phase, figures)
        densities.append(
            _give_properties(batch, phase, kelvin, p, omega, figures, stated, _warm_enough(kelvin))
        )
    if amount is None:
        return

    capacity = numbers(batch.vessel_setting("capacity"))
    batch.refuse(
        np.isnan(capacity),
        "capacity",
        Text("A saturated vessel needs its capacity, because vapour fills what the liquid leaves."),
    )
    space = capacity - amount.indicated
    space = space.moved_to(np.fmax(space.value, 0.0))
    batch.step(Text("Capacity of the vessel"), capacity, "L")
    shell = amounts.shell_factor(batch, celsius)
    liquid = amount.indicated * shell * densities[0] / 1000
    vapour = space * shell * densities[1] / 1000
    batch.give("liquid_mass", liquid, "V · [1 + β(t_vessel − 20)] · ρ_liquid / 1000")
    batch.give("vapour_mass", vapour, Text("(capacity − V) · [1 + β(t_vessel − 20)] · ρ_vapour / 1000"))
    batch.give("mass", liquid + vapour, Text("liquid + vapour"))


def _temperature(batch: Batch, hottest: float, of: str) -> tuple[Estimate, Estimate]:
    """In °C and in K. The standard is on ITS-90, so a site's conversion for spirits does not apply."""
    reading = batch.reading("vessel_temperature")
    celsius = batch.within(reading, states.COLDEST - _ZERO_CELSIUS, hottest - _ZERO_CELSIUS, of)
    # Rounding gives back the very kelvins that were read, and so the standard's own rows.
    kelvin = celsius.moved_to((celsius.value + _ZERO_CELSIUS).round(9))
    batch.step(Text("Vessel temperature, t_vessel"), celsius, "°C")
    batch.step(Text("Absolute temperature, T"), kelvin, "K", "t_vessel + 273.15")
    return celsius, kelvin


def _warm_enough(kelvin: Estimate) -> Mask:
    return kelvin.value >= states.CONDUCTIVITY_COLDEST


def _boiling(kelvin: Estimate) -> tuple[Estimate, Array, Array]:
    """The vapour pressure, with its slope by Clapeyron's equation, and both reduced densities."""
    p, liquid, vapour = phases.saturated(kelvin.value)
    entropy = thermodynamics(kelvin.value, vapour).entropy - thermodynamics(kelvin.value, liquid).entropy
    return derived(p, (kelvin, entropy * CRITICAL_DENSITY / (1 / vapour - 1 / liquid) / 1000)), liquid, vapour


def _flag_near_saturation(batch: Batch, reading: Observed, kelvin: Estimate, p: Estimate) -> None:
    """There a small error in either reading puts the whole contents in the wrong phase."""
    boiling, _, _ = _boiling(kelvin.moved_to(np.minimum(kelvin.value, HIGHEST_SATURATION)))
    gap = p - boiling
    doubtful = np.abs(gap.value) <= np.maximum(0.02 * boiling.value, batch.expanded(gap))
    batch.flag(
        doubtful & (kelvin.value < CRITICAL_TEMPERATURE),
        NEAR_SATURATION,
        lambda row: Text(
            "{reading} is close to the vapour pressure, {pressure} MPa, so the phase is in doubt. "
            "If the vessel holds liquid and vapour, use the method ethane_saturated."
        ).format(reading=reading.describe(row), pressure=plain(boiling.value[row])),
    )


def _give_properties(
    batch: Batch,
    phase: str,
    kelvin: Estimate,
    p: Estimate,
    omega: Array,
    figures: Array,
    stated: Array,
    conducts: Mask,
) -> Estimate:
    """Gives the eight properties of one phase, and answers with its density."""
    t = kelvin.value
    state = thermodynamics(t, omega)
    sums = state.residual
    stiffness = 1 + sums.a1
    reduced = derived(
        omega, (p, 1 / (ideal_pressure(t) * stiffness)), (kelvin, -omega * (1 + sums.a2) / (t * stiffness))
    )
    # Differences along temperature and density, unlike along pressure, cannot cross into the other phase.
    dt, dw = 1e-4, 1e-5 * omega
    by_t = (states.evaluate(t + dt, omega)[0] - states.evaluate(t - dt, omega)[0]) / (2 * dt)
    by_omega = (states.evaluate(t, omega + dw)[0] - states.evaluate(t, omega - dw)[0]) / (2 * dw)

    how = "" if phase else Text("Solves p = ρRT(1 + A0) / 1000")
    label = Text("{label}, {symbol}").format(label=_in_phase(phase, Text("Reduced density")), symbol="ω")
    batch.step(label, omega, "", how, places=12)
    _show_parts(batch, t, state)
    estimates = []
    for index, (value, formula, equation) in enumerate(_PROPERTIES):
        estimate = derived(figures[index], (kelvin, by_t[index]), (reduced, by_omega[index]))
        estimates.append(estimate + batch.uncertain(_OWN_UNCERTAINTY, stated[index] / 2))
        where = conducts if value.name == "conductivity" else None
        source = cite("GSSSD", "equation", "6" if phase and not index else equation)
        batch.give(_name(phase, value), estimates[-1], formula, source, where)
    if not conducts[0]:
        batch.step(
            Text("Thermal conductivity"),
            Text("not given"),
            formula=Text("Tabulated only from 100 K and to 70 MPa"),
        )
    return estimates[0]


def _show_parts(batch: Batch, t: Array, state: Thermodynamics) -> None:
    sums, r = state.residual, GAS_CONSTANT
    for name in ("a0", "a1", "a2", "a3", "a4", "a5"):
        batch.step(name.upper(), getattr(sums, name), source=Text("GSSSD, equations 17 to 22"), places=9)
    source = Text("GSSSD, equations 13 to 16, with R = {constant} kJ/(kg·K)").format(constant=r)
    batch.step(Text("As an ideal gas, h_0"), state.enthalpy - sums.a3 * r * t, "kJ/kg", source=source)
    batch.step(Text("As an ideal gas, s_0"), state.entropy - sums.a4 * r, "kJ/(kg·K)", source=source)
    batch.step(Text("As an ideal gas, c_v0"), state.cv - sums.a5 * r, "kJ/(kg·K)", source=source)


def _name(phase: str, value: Value) -> str:
    return f"{phase}_{value.name}" if phase else value.name


def _in_phase(phase: str, label: str) -> str:
    return _OF_PHASE[phase].format(label=label) if phase else label


def _declare(values: Figures, aids: Figures, rules: Rules) -> dict[str, str]:
    return {"mass": rounding.half_up(values["mass"], 3)} if "mass" in values else {}


def _describe(aids: Figures, rules: Rules) -> dict[str, str]:
    return {"mass": Text("Mass, rounded half up to 0.001")}


ETHANE = Family("ethane", Text("Ethane"))
_TEMPERATURE = Slot("vessel_temperature", 1, 1, Text("State"))

_SINGLE_PHASE = Method(
    "ethane",
    1,
    Text("Ethane in one phase"),
    STANDARD,
    ETHANE.name,
    (_TEMPERATURE, Slot("pressure", 1, 1, Text("State")), *amounts.VOLUME_SLOTS),
    (*(value for value, _, _ in _PROPERTIES), MASS),
    headline=("mass", "density"),
)
_SATURATED = Method(
    "ethane_saturated",
    1,
    Text("Saturated ethane"),
    STANDARD,
    ETHANE.name,
    (_TEMPERATURE, *(Slot(name, 0, 1, Text("Liquid")) for name in ("volume", "dip", "ullage"))),
    (
        Value("saturation_pressure", Text("Vapour pressure"), "kPa"),
        *(
            Value(_name(phase, value), _in_phase(phase, value.label), value.unit)
            for phase in _PHASES
            for value, _, _ in _PROPERTIES
        ),
        Value("liquid_mass", Text("Mass of the liquid"), "kg"),
        Value("vapour_mass", Text("Mass of the vapour"), "kg"),
        MASS,
    ),
    headline=("mass", "liquid_density", "saturation_pressure"),
)

EXTENSION = Extension(
    procedures=(
        Procedure(_SINGLE_PHASE, _single_phase, ("pressure", "vessel_temperature"), _declare, _describe),
        # Chosen only by name, so that a forgotten pressure never turns a vessel of gas into one of liquid.
        Procedure(_SATURATED, _saturated, (), _declare, _describe),
    ),
    families=(ETHANE,),
    units=pressure.UNITS,
    quantities=(pressure.PRESSURE,),
    instrument_kinds=(pressure.GAUGE,),
)
