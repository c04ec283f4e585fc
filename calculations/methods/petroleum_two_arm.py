"""Petroleum by graduated two-arm pycnometer (GOST 3900-85, 2.3)."""

import math
from datetime import date

import numpy as np

from calculations import amounts, flags, pycnometry
from calculations.amounts import AIR_DENSITY
from calculations.arrays import SLACK, Array
from calculations.batch import Batch, Observed
from calculations.decimals import plain
from calculations.declarations import Quantity
from calculations.estimates import Estimate, derived
from calculations.inputs import Calibration
from calculations.petroleum import contents, determinations, precision, recording
from calculations.petroleum.determinations import STANDARD
from calculations.petroleum.two_arm import KIND, LONGEST_ARM, MOST_SCATTER, Line
from calculations.procedures import Extension
from calculations.pycnometry import HEAVIEST
from calculations.units import Unit
from calculations.wording import Text, cite

_STAND_IN = Line(1.0, 1.0, [], [], 20.0, math.nan)


def _two_arm(batch: Batch) -> None:
    fills = batch.readings("two_arm_filled")
    count = len(fills)
    empties = determinations.for_each(batch, "two_arm_empty", count)
    arms = [determinations.for_each(batch, name, count, shared=False) for name in ("left_arm", "right_arm")]
    temperatures = determinations.temperatures(batch, count)
    held = contents.read(batch)
    found = []
    for index, (filled, empty, t) in enumerate(zip(fills, empties, temperatures, strict=True)):
        determinations.begin(batch, index, count, t)
        batch.same_instrument(filled, empty)
        weight = batch.within(filled, 0, HEAVIEST) - batch.within(empty, 0, HEAVIEST)
        left, right = (batch.within(arm[index], 0, LONGEST_ARM).value for arm in arms)
        water, water_density = _water_number(batch, filled, left + right, index)
        ratio = weight / water
        buoyancy = derived(pycnometry.air_buoyancy(ratio.value), (ratio, -AIR_DENSITY))
        density = ratio * water_density + buoyancy
        determinations.refuse_implausible(batch, density, filled)
        batch.step(Text("Mass ratio"), ratio, "", Text("(filled − empty) / water number"), places=10)
        batch.step(Text("Air buoyancy, C"), buoyancy, "kg/m³", source=cite(STANDARD, "annex", "4"))
        batch.step(Text("Density, ρ_t = ρ′"), density, "kg/m³", Text("ratio · ρ_c + C"), f"{STANDARD}, 2.3.4")
        # Like a hydrometer's reading, this still holds the glass's expansion, which the table takes out.
        found.append(determinations.look_up(batch, density, density, t))

    determinations.flag_unsuited(batch, "vapour_pressure", Text("vapour pressure"), "kPa", 130, at_most=True)
    determinations.flag_unsuited(batch, "viscosity", Text("viscosity"), "mm²/s", 50, at_most=True)
    sample = determinations.conclude(batch, found)
    low, high = precision.TWO_ARM_DENSITIES
    stated = sample.has_20 & (sample.density_20.value >= low) & (sample.density_20.value <= high)
    determinations.judge(batch, found, np.where(stated[:, None], precision.TWO_ARM, np.nan))
    contents.give(batch, sample, held)


def _water_number(batch: Batch, filled: Observed, sums: Array, index: int) -> tuple[Estimate, Array]:
    """Grams of water at each row's sum of the scales, and that water's density."""
    # A refused row's certificate may not be sound.
    calibrations = [
        instrument.calibration if instrument and sound else None
        for instrument, sound in zip(filled.instruments, batch.sound, strict=True)
    ]
    known = {item: Line.fit(item) if item else _STAND_IN for item in set(calibrations)}
    lines = [known[item] for item in calibrations]
    batch.refuse(
        np.array([line is _STAND_IN for line in lines]),
        filled,
        Text("{label} needs a water number: name one that has a certificate.").format(
            label=filled.column.quantity.label
        ),
        "instrument",
    )
    for row, instrument in enumerate(filled.instruments):
        if instrument and instrument.calibration and batch.sound[row]:
            _judge(batch, row, instrument.code, instrument.calibration, lines[row], float(sums[row]))

    intercept, slope, temperature = np.array([(ln.intercept, ln.slope, ln.temperature) for ln in lines]).T
    uncertainty = [line.uncertainty(total) for line, total in zip(lines, sums.tolist(), strict=True)]
    codes = [instrument.code if instrument else "" for instrument in filled.instruments]
    water = batch.uncertain(Text("water number"), np.array(uncertainty), codes) + (intercept + slope * sums)
    # Each arm is read to its smallest division.
    levels = Text("arm levels of determination {number}").format(number=index + 1)
    water += batch.uncertain(levels, slope * math.sqrt(2 / 12))
    water_density = pycnometry.water_density(temperature)

    batch.step(Text("Sum of both scales, S"), sums, "div", places=1)
    line = Text("{intercept} + {slope} · S, by least squares").format(
        intercept=plain(intercept[0], 9), slope=plain(slope[0], 11)
    )
    batch.step(Text("Water number"), water, "g", line, f"{STANDARD}, 2.3.2.2")
    batch.step(Text("Density of the water, ρ_c"), water_density, "kg/m³", source=cite(STANDARD, "annex", "3"))
    return water, water_density


def _judge(batch: Batch, row: int, code: str, calibration: Calibration, line: Line, total: float) -> None:
    if line.scatter > MOST_SCATTER + SLACK:
        message = Text(
            "Certificate {certificate} of {code} has a point {scatter} divisions off its line; "
            "over {most} makes it unfit."
        ).format(
            certificate=calibration.certificate, code=code, scatter=plain(line.scatter, 2), most=MOST_SCATTER
        )
        batch.add_flag(row, flags.INSTRUMENT_UNFIT, message)
    low, high = min(line.sums), max(line.sums)
    if not low - SLACK <= total <= high + SLACK:
        message = Text(
            "The sum of the scales, {total}, is outside the {low} to {high} that {code} is calibrated for; "
            "its line is continued."
        ).format(total=plain(total), low=plain(low), high=plain(high), code=code)
        batch.add_flag(row, flags.OUTSIDE_CALIBRATION, message)
    day = batch.gaugings[row].day
    # Past `valid_until` it is flagged already, like any certificate.
    if day and day <= calibration.valid_until and _over_a_year(calibration.valid_from, day):
        message = Text("Certificate {certificate} of {code} was due for renewal a year after {day}.").format(
            certificate=calibration.certificate, code=code, day=calibration.valid_from
        )
        batch.add_flag(row, flags.CALIBRATION_EXPIRED, message)


def _over_a_year(start: date, day: date) -> bool:
    return (day.year - 1, day.month, day.day) > (start.year, start.month, start.day)


_READINGS = (
    Quantity(
        "two_arm_empty", Text("Empty two-arm pycnometer"), ("g",), (KIND.name,), Text("Weighed in air.")
    ),
    Quantity(
        "two_arm_filled",
        Text("Filled two-arm pycnometer"),
        ("g",),
        (KIND.name,),
        Text(
            "Weighed in air, with the sample. Name the pycnometer: its certificate holds the water numbers."
        ),
    ),
    Quantity(
        "left_arm", Text("Level in the left arm"), ("div",), (), Text("In the scale's smallest divisions.")
    ),
    Quantity(
        "right_arm", Text("Level in the right arm"), ("div",), (), Text("In the scale's smallest divisions.")
    ),
)
_NAMES = tuple(quantity.name for quantity in _READINGS)

EXTENSION = Extension(
    procedures=(
        *amounts.both_versions(
            recording.procedure(
                "petroleum_two_arm",
                1,
                Text("Petroleum by two-arm pycnometer"),
                _two_arm,
                _NAMES,
                chosen_by=("two_arm_filled",),
            )
        ),
    ),
    families=(recording.PETROLEUM,),
    units=(Unit("div", Text("divisions"), "scale divisions"),),
    quantities=(recording.TEMPERATURE_AFTER, *_READINGS),
    instrument_kinds=(KIND,),
)
