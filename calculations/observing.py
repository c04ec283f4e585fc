"""Readings taken from text to corrected arrays, with their instruments' fitness and uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from calculations import certificates, flags
from calculations.arrays import Array
from calculations.batch import Batch, Column, Observed
from calculations.catalogue import INSTRUMENT_KINDS, UNITS
from calculations.certificates import Curve
from calculations.decimals import is_decimal, not_decimal, plain, quoted
from calculations.inputs import Calibration, Instrument, Reading
from calculations.properties import check_properties, with_defaults
from calculations.results import Correction, Problem
from calculations.uncertainty import Input
from calculations.wording import Text, mid_sentence, one_of

# Makes 0.9480 g/cm³ the very number that 948.0 kg/m³ is, and keeps a tie of a printed table a tie.
_KEPT_PLACES = 11


@dataclass(slots=True)
class Standing:
    """What an instrument means for the readings of one column."""

    code: str = ""
    fault: str = ""
    properties: dict[str, str] = field(default_factory=dict)
    flags: list[tuple[str, str]] = field(default_factory=list)
    calibration: Calibration | None = None
    curve: Curve | None = None
    corrects: bool = True
    rounding: float = 0.0
    """The standard uncertainty of reading to its resolution, in the column's base unit."""


def reading_problems(column: Column, reading: Reading) -> list[Problem]:
    """What can be said of a reading whose gauging goes no further."""
    name = column.quantity.name
    problems = []
    if not is_decimal(reading.value):
        problems.append(Problem(name, not_decimal(column.quantity.label, reading.value), column.position))
    if fault := _standing(column, reading.instrument).fault:
        problems.append(Problem(name, fault, column.position, "instrument"))
    return problems


def observe(batch: Batch, columns: Sequence[Column]) -> list[Correction]:
    """Fills the batch with its readings. Answers with their corrections if it is being explained."""
    readings = {
        column.position: [gauging.readings[column.position] for gauging in batch.gaugings]
        for column in columns
    }
    parsed = {column.position: _parse(batch, column, readings[column.position]) for column in columns}
    by_quantity = {column.quantity.name: column for column in columns}
    openings = {column.quantity.counted_from for column in columns}

    shown = []
    for column in columns:
        indications = parsed[column.position]
        counted: Array | None = indications
        if opening := by_quantity.get(column.quantity.counted_from):
            counted = indications - opening.unit.convert(parsed[opening.position], column.unit)
        elif column.quantity.name in openings:
            counted = None
        shown += _correct(batch, column, readings[column.position], indications, counted)
    return shown


def _parse(batch: Batch, column: Column, readings: Sequence[Reading]) -> Array:
    values = np.array([float(item.value) if is_decimal(item.value) else math.nan for item in readings])
    for row in np.isnan(values).nonzero()[0].tolist():
        message = not_decimal(column.quantity.label, readings[row].value)
        batch.add_problem(row, Problem(column.quantity.name, message, column.position))
        values[row] = 1.0
    return values


def _correct(
    batch: Batch, column: Column, readings: Sequence[Reading], indications: Array, counted: Array | None
) -> list[Correction]:
    """`counted` is what a certificate is entered with; a counter's opening reading has none."""
    instruments = [reading.instrument for reading in readings]
    known = {instrument: _standing(column, instrument) for instrument in dict.fromkeys(instruments)}
    standings = [known[instrument] for instrument in instruments]
    _judge(batch, column, standings)

    corrections, stated = [0.0] * batch.size, [math.nan] * batch.size
    for row, indication in enumerate([] if counted is None else counted.tolist()):
        curve = standings[row].curve
        if curve is not None:
            corrections[row], stated[row] = curve.at(indication)
            if not curve.low <= indication <= curve.high:
                batch.add_flag(
                    row, flags.OUTSIDE_CALIBRATION, _outside(column, standings[row], curve, indication)
                )

    unit, base = column.unit, column.base
    corrected = indications + np.array(corrections)
    batch.observed.append(
        Observed(
            unit.convert(corrected, base).round(_KEPT_PLACES),
            len(batch.inputs),
            column,
            unit.convert(indications, base).round(_KEPT_PLACES),
            [reading.value for reading in readings],
            instruments,
            {instrument: standing.properties for instrument, standing in known.items()},
        )
    )
    batch.inputs.append(_input(column, standings, np.array(stated), certified=counted is not None))

    if not batch.explaining:
        return []
    calibration = standings[0].calibration if standings[0].curve and counted is not None else None
    if calibration is None:
        return [Correction(column.position, "0", readings[0].value, "")]
    return [
        Correction(column.position, plain(corrections[0], 9), plain(corrected[0], 9), calibration.certificate)
    ]


def _input(column: Column, standings: Sequence[Standing], stated: Array, *, certified: bool) -> Input:
    unstated = np.isnan(stated)
    pairs = list(zip(standings, unstated.tolist(), strict=True))
    return Input(
        column.quantity.name,
        [standing.code if standing.rounding or not lacks else "" for standing, lacks in pairs],
        np.where(unstated, 0.0, stated) * (column.unit.size / column.base.size),
        np.array([standing.rounding for standing in standings]),
        # Where no certificate corrects the reading, its resolution is all that there is to state.
        [certified and (lacks if standing.corrects else not standing.rounding) for standing, lacks in pairs],
    )


def _judge(batch: Batch, column: Column, standings: Sequence[Standing]) -> None:
    lapses: dict[tuple[int, bool], str] = {}
    for row, (standing, gauging) in enumerate(zip(standings, batch.gaugings, strict=True)):
        if standing.fault:
            batch.add_problem(
                row, Problem(column.quantity.name, standing.fault, column.position, "instrument")
            )
        for code, message in standing.flags:
            batch.add_flag(row, code, message)
        calibration, day = standing.calibration, gauging.day
        if calibration and day and not calibration.valid_from <= day <= calibration.valid_until:
            key = id(standing), day < calibration.valid_from
            if key not in lapses:
                lapses[key] = _lapsed(standing.code, calibration, day)
            batch.add_flag(row, flags.CALIBRATION_EXPIRED, lapses[key])


def _standing(column: Column, instrument: Instrument | None) -> Standing:
    if instrument is None:
        return Standing()
    code, quantity = instrument.code, column.quantity
    if instrument.kind not in quantity.instrument_kinds:
        allowed = one_of(quantity.instrument_kinds or [Text("no instrument")])
        fault = Text("{label} cannot be read with {code}, of kind {kind}: use {names}.").format(
            label=quantity.label, code=code, kind=quoted(instrument.kind), names=allowed
        )
        return Standing(fault=fault)
    kind = INSTRUMENT_KINDS[instrument.kind]
    if problems := check_properties(kind.properties, instrument.properties):
        fault = Text("Instrument {code} cannot be used. {cause}").format(code=code, cause=problems[0].message)
        return Standing(fault=fault)

    properties = with_defaults(kind.properties, instrument.properties)
    own = UNITS[kind.calibration_units[0]]
    step = float(properties.get("resolution", "0"))
    if own.dimension == column.base.dimension:
        step *= own.size / column.base.size
    calibration = instrument.calibration
    standing = Standing(code, "", properties, [], calibration, None, kind.corrects, step / math.sqrt(12))

    if instrument.withdrawn:
        message = Text("{code} was withdrawn from service.").format(code=code)
        standing.flags.append((flags.INSTRUMENT_WITHDRAWN, message))
    if calibration is None:
        message = Text("{code} has no certificate; it is taken as read.").format(code=code)
        standing.flags.append((flags.UNCALIBRATED, message))
        return standing
    prepared = certificates.prepare(kind.name, calibration, column.unit)
    if isinstance(prepared, Problem):
        fault = Text("Certificate {certificate} of {code} cannot be used for the {label}. {cause}").format(
            certificate=calibration.certificate,
            code=code,
            label=mid_sentence(quantity.label),
            cause=prepared.message,
        )
        return Standing(fault=fault)
    standing.curve = prepared
    if kind.uses_per_calibration is not None and instrument.earlier_uses >= kind.uses_per_calibration:
        message = Text("Certificate {certificate} of {code} was due for renewal after {count} uses.").format(
            certificate=calibration.certificate, code=code, count=kind.uses_per_calibration
        )
        standing.flags.append((flags.CALIBRATION_EXPIRED, message))
    return standing


def _lapsed(code: str, calibration: Calibration, day: date) -> str:
    if day < calibration.valid_from:
        message, end = (
            Text("Certificate {certificate} of {code} was not valid until {day}."),
            calibration.valid_from,
        )
    else:
        message, end = Text("Certificate {certificate} of {code} expired on {day}."), calibration.valid_until
    return message.format(certificate=calibration.certificate, code=code, day=end)


def _outside(column: Column, standing: Standing, curve: Curve, indication: float) -> str:
    return Text(
        "{label} {value} {unit} is outside the {low} to {high} {unit} that {code} is calibrated for; "
        "the nearest point's correction applies."
    ).format(
        label=Text("The metered volume") if column.quantity.counted_from else column.quantity.label,
        value=plain(indication),
        unit=column.unit.label,
        low=plain(curve.low),
        high=plain(curve.high),
        code=standing.code,
    )
