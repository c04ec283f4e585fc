"""A liquid's density and compressibility at each pressure of a series of sound speeds."""

from calculations import pressure, rounding, ultrasonic
from calculations.arrays import SLACK, Array
from calculations.batch import Batch, Observed
from calculations.decimals import plain
from calculations.declarations import Family, Method, Property, Quantity, Slot, Value
from calculations.errors import RefusedError
from calculations.estimates import Estimate, derived
from calculations.inputs import Rules
from calculations.pressure import TECHNICAL_ATMOSPHERE
from calculations.procedures import Extension, Figures, Procedure
from calculations.units import Unit
from calculations.vocabulary import DENSITY_UNITS, indicating_kind
from calculations.wording import Text, cite, mid_sentence

STANDARD = "Wehr, IPPT PAN report 15/1967"
STEP_TOO_LARGE = "step_too_large"

_LONGEST = 40
_LIQUIDS = {"oil": Text("Oil"), "water": Text("Water")}
_STEP_LIMITS = {
    ("first", "oil"): 700,
    ("second", "oil"): 1400,
    ("first", "water"): 1000,
    ("second", "water"): 2000,
}
"""Technical atmospheres, from section 3 of the paper."""
_FORMULAS = {
    "converged": (Text("Solves z = a / [1 − (Δp/k1) · ln z/(z − 1)]"), 22),
    "first": ("a / (1 − Δp/k1)", 23),
    "second": ("a / [1 − (Δp/k1) · ln a/(a − 1)]", 24),
    "kappa_one": (Text("Solves z = a · exp[(Δp/k1) · ln z/(z − 1)]"), 31),
    "known_kappa": (Text("Solves z = a · exp[κ · (Δp/k1) · ln z/(z − 1)]"), 18),
}


def _profile(batch: Batch) -> None:
    pressures, speeds = batch.readings("pressure"), batch.readings("sound_speed")
    if len(pressures) != len(speeds):
        message = Text(
            "There are {pressures} pressures and {speeds} speeds of sound: give one speed for each pressure."
        )
        batch.refuse_all("sound_speed", message.format(pressures=len(pressures), speeds=len(speeds)))
        return
    try:
        ultrasonic.check_variant(batch.options["variant"], has_kappa="kappa" in batch.options)
    except RefusedError as error:
        batch.refuse_all(error.argument, error.message)
        return

    density = batch.within(batch.reading("initial_density"), *ultrasonic.DENSITIES)
    # A gauge that reads zero may well be corrected to just under it.
    p = batch.within(pressures[0], *ultrasonic.PRESSURES, as_indicated=True)
    speed = batch.within(speeds[0], *ultrasonic.SOUND_SPEEDS)
    batch.step(Text("Variant"), ultrasonic.VARIANTS[batch.options["variant"]])
    if "kappa" in batch.options:
        batch.step(Text("Ratio of heat capacities, κ"), batch.options["kappa"])
    batch.step(Text("Initial density"), density, "kg/m³")
    compressibility = _give_row(batch, p, speed, density)
    for number, readings in enumerate(zip(pressures[1:], speeds[1:], strict=True), 1):
        p, speed, density = _advance(batch, number, p, speed, density, *readings)
        compressibility = _give_row(batch, p, speed, density)
    batch.give("density", density)
    batch.give("compressibility", compressibility, "10¹² / (ρ · c²)", cite(STANDARD, "equation", "1"))


def _advance(
    batch: Batch,
    number: int,
    p: Estimate,
    speed: Estimate,
    density: Estimate,
    next_p: Observed,
    next_speed: Observed,
) -> tuple[Estimate, Estimate, Estimate]:
    variant = batch.options["variant"]
    modulus = density * speed * speed / 1e6
    for reading, ends in (
        (next_p, ultrasonic.next_pressures(p.value, modulus.value)),
        (next_speed, ultrasonic.next_speeds(speed.value)),
    ):
        # After a fault the later ranges mean nothing, so only a row's first is reported.
        outside = (reading.value < ends[0] - SLACK) | (reading.value > ends[1] + SLACK)
        for row in batch.sound_rows(outside):
            cause = Text(
                "{reading} cannot follow the reading before it in step {number} of a series of rising "
                "pressures."
            )
            batch.refuse_outside(reading, row, cause, float(ends[0][row]), float(ends[1][row]), number=number)

    rise, gain = next_p - p, next_speed / speed
    a, q = gain * gain, rise / modulus
    ratio, by_a, by_q = ultrasonic.compression(
        a.value, q.value, variant, float(batch.options.get("kappa", 1))
    )
    next_density = density * derived(ratio, (a, by_a), (q, by_q))
    _flag_large_step(batch, number, rise.value)

    if batch.explaining:
        formula, equation = _FORMULAS[variant]

        def label(figure: str) -> str:
            return Text("Step {number}: {figure}").format(number=number, figure=figure)

        batch.step(label(Text("rise of pressure, Δp")), rise, "MPa")
        batch.step(label(Text("bulk modulus, k1")), modulus, "MPa", "ρ1 · c1² / 10⁶")
        batch.step(label("a"), a, "", "(c2/c1)²", places=9)
        batch.step(label("z"), a.value * ratio, "", formula, cite(STANDARD, "equation", equation), places=9)
        batch.step(
            label(Text("density, ρ2")), next_density, "kg/m³", "ρ1 · z/a", cite(STANDARD, "equation", "28")
        )
    return next_p, next_speed, next_density


def _flag_large_step(batch: Batch, number: int, rise: Array) -> None:
    liquid = batch.options["liquid"]
    if limit := _STEP_LIMITS.get((batch.options["variant"], liquid)):
        batch.flag(
            rise > limit * TECHNICAL_ATMOSPHERE + SLACK,
            STEP_TOO_LARGE,
            lambda row: Text(
                "Step {number} is {rise} at; this approximation serves for steps of up to {limit} at "
                "({limit_mpa} MPa) in {liquid}."
            ).format(
                number=number,
                rise=plain(rise[row] / TECHNICAL_ATMOSPHERE, 1),
                limit=limit,
                limit_mpa=plain(limit * TECHNICAL_ATMOSPHERE, 1),
                liquid=mid_sentence(_LIQUIDS[liquid]),
            ),
        )


def _give_row(batch: Batch, p: Estimate, speed: Estimate, density: Estimate) -> Estimate:
    compressibility = 1e12 / (density * speed * speed)
    batch.give_series_row(
        {
            "pressure": p,
            "sound_speed": speed,
            "density": density,
            "density_uncertainty": batch.expanded(density),
            "compressibility": compressibility,
            "compressibility_uncertainty": batch.expanded(compressibility),
        }
    )
    return compressibility


def _declare(values: Figures, aids: Figures, rules: Rules) -> dict[str, str]:
    return {name: rounding.half_up(value, 0) for name, value in values.items()}


def _describe(aids: Figures, rules: Rules) -> dict[str, str]:
    return dict.fromkeys(
        ("density", "compressibility"), Text("Rounded half up to 1, as in the paper's tables")
    )


LIQUID = Family("liquid", Text("Other liquid"))
VELOCIMETER = indicating_kind("velocimeter", Text("Ultrasonic velocimeter"), ("m/s",), "m/s")

_METHOD = Method(
    "ultrasonic",
    1,
    Text("Speed of sound under pressure"),
    STANDARD,
    LIQUID.name,
    (
        Slot("initial_density", 1, 1, Text("At the first pressure")),
        Slot("pressure", 2, _LONGEST, Text("Series")),
        Slot("sound_speed", 2, _LONGEST, Text("Series")),
    ),
    (
        Value("density", Text("Density at the highest pressure"), "kg/m³"),
        Value("compressibility", Text("Adiabatic compressibility at the highest pressure"), "1/TPa"),
    ),
    options=(
        Property("variant", Text("Variant"), choices=ultrasonic.VARIANTS, default="converged"),
        Property(
            "kappa",
            Text("Ratio of heat capacities"),
            minimum="1",
            maximum="2",
            help=Text("For a known κ only."),
        ),
        Property(
            "liquid",
            Text("Kind of liquid"),
            choices=_LIQUIDS,
            default="oil",
            help=Text("Sets the largest step that the two approximations serve for."),
        ),
    ),
    series=(
        Value("pressure", Text("Pressure"), "MPa"),
        Value("sound_speed", Text("Speed of sound"), "m/s"),
        Value("density", Text("Density"), "kg/m³"),
        Value("density_uncertainty", Text("Uncertainty of the density"), "kg/m³"),
        Value("compressibility", Text("Adiabatic compressibility"), "1/TPa"),
        Value("compressibility_uncertainty", Text("Uncertainty of the compressibility"), "1/TPa"),
    ),
    headline=("density", "compressibility"),
    other_families=("petroleum",),
)

EXTENSION = Extension(
    procedures=(Procedure(_METHOD, _profile, ("sound_speed",), _declare, _describe),),
    families=(LIQUID,),
    units=(*pressure.UNITS, Unit("m/s", "m/s", "speed")),
    quantities=(
        pressure.PRESSURE,
        Quantity(
            "sound_speed",
            Text("Speed of sound"),
            ("m/s",),
            (VELOCIMETER.name,),
            Text("One for each pressure."),
        ),
        Quantity(
            "initial_density",
            Text("Initial density"),
            DENSITY_UNITS,
            ("density_meter",),
            Text("True density at the first pressure and the temperature of the series."),
        ),
    ),
    instrument_kinds=(pressure.GAUGE, VELOCIMETER),
)
