"""A certificate's calibration points from a sheet. The kind of instrument declares the columns."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import IO

from calculations.declarations import InstrumentKind

from .headings import Field
from .profiles import Profile
from .refusals import Notice, Refusal, SheetError
from .registers import Record, read_register

_SYNONYMS = {
    "indication": ("reading", "indicated", "indicated value", "instrument reading", "nominal", "wskazanie"),
    "correction": ("poprawka", "поправка"),
    "uncertainty": ("expanded uncertainty", "u", "u k 2", "uncertainty k 2", "niepewność"),
    "error": ("measurement error", "indication error", "error of indication", "błąd", "błąd wskazania"),
    "reference": ("reference value", "true value", "standard"),
}
_KELVIN_STEPS = {"K": "degC"}
"""A difference in kelvin is the same number in degrees Celsius."""


@dataclass(slots=True)
class PointsDraft:
    unit: str
    points: list[dict[str, str]]
    lines: list[int]
    """The file's line for each point."""
    notices: list[Notice]


def negated(value: str) -> str:
    """A correction is the negative of an error."""
    number = Decimal(value)
    return f"{number.copy_negate() if number else abs(number):f}"


def read_points(
    stream: IO[bytes], kind: InstrumentKind, profile: Profile | None = None, *, unit: str = ""
) -> PointsDraft:
    """Raises `SheetError` with every fault. `unit` serves where the file states none."""
    fields = {column.name: Field.of(column) for column in kind.point_columns}
    corrects = kind.corrects
    if corrects:
        fields["correction"] = replace(fields["correction"], required=False)
        fields |= {name: Field(name, "number") for name in ("error", "reference")}
    scaled = [name for name in _SYNONYMS if name in fields and not fields[name].units]
    for name in scaled:
        units = tuple(dict.fromkeys((unit or kind.calibration_units[0], *kind.calibration_units)))
        fields[name] = replace(fields[name], synonyms=fields[name].synonyms + _SYNONYMS[name], units=units)
    register = read_register(stream, fields.values(), profile)
    faults, notices, headings = register.refusals, register.notices, register.headings
    if corrects and "correction" not in headings:
        if "error" in headings:
            notices.append(Notice("Each correction is the negative of the error.", column=headings["error"]))
        elif "reference" in headings:
            cause = "Each correction is the reference value less the indication."
            notices.append(Notice(cause, column=headings["reference"]))
        else:
            raise SheetError(
                Refusal("There is no column for correction, error or reference.", option="columns")
            )

    stated = [record.units[name] for name in scaled for record in register.records if name in record.units]
    chosen = stated[0] if stated else unit or next(iter(kind.calibration_units), "")
    if not stated and not unit and len(kind.calibration_units) > 1:
        notices.append(Notice(f"The points were read in {chosen}.", option="unit"))
    elif chosen == "K" and not any("indication" in record.units for record in register.records):
        # Certificates give differences in kelvin beside indications in degrees Celsius.
        chosen = unit or kind.calibration_units[0]
    for record in register.records:
        for name in scaled:
            own = record.units.get(name, chosen)
            same_step = _KELVIN_STEPS.get(own, own) == _KELVIN_STEPS.get(chosen, chosen)
            if own != chosen and (name in ("indication", "reference") or not same_step):
                cause = f"This is in {own}, but the certificate is in {chosen}."
                faults.append(Refusal(cause, record.line, headings[name]))
        if corrects and not record.refusals:
            faults += _derive_correction(record, headings)
    if faults:
        raise SheetError(*sorted(faults, key=lambda fault: fault.line or 0))
    records = register.records
    if corrects:
        records.sort(key=lambda record: Decimal(record.values["indication"]))
    return PointsDraft(
        chosen, [record.values for record in records], [record.line for record in records], notices
    )


def _derive_correction(record: Record, headings: dict[str, str]) -> list[Refusal]:
    values = record.values
    error, reference = values.pop("error", ""), values.pop("reference", "")
    implied = {"correction": values.get("correction", ""), "error": error and negated(error)}
    if reference:
        implied["reference"] = f"{Decimal(reference) - Decimal(values['indication']):f}"
    given = [(name, value) for name, value in implied.items() if value]
    if not given:
        heading = next(headings[name] for name in ("correction", "error", "reference") if name in headings)
        return [Refusal("The row has no correction.", record.line, heading)]
    values["correction"] = correction = given[0][1]
    # Each is rounded on its own, so they may differ in the last digit; a wrong sign differs by more.
    digit = max(Decimal(1).scaleb(-len(value.partition(".")[2])) for _, value in given)
    return [
        Refusal(f"This gives a correction of {value}, not {correction}.", record.line, headings[name])
        for name, value in given
        if abs(Decimal(value) - Decimal(correction)) > digit
    ]
