"""Calibration points from a Digital Calibration Certificate (the PTB's XML schema, with D-SI values)."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from calculations.declarations import InstrumentKind

from . import limits
from .points import negated
from .refusals import Refusal, SheetError, quote

_NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_UNITS = {
    r"\degreecelsius": "degC",
    r"\kelvin": "K",
    r"\kilogram\metre\tothe{-3}": "kg/m3",
    r"\kilogram\per\metre\tothe{3}": "kg/m3",
    r"\gram\centi\metre\tothe{-3}": "g/cm3",
    r"\kilogram": "kg",
    r"\gram": "g",
    r"\litre": "L",
    r"\metre\tothe{3}": "m3",
    r"\milli\metre": "mm",
    r"\centi\metre": "cm",
    r"\mega\pascal": "MPa",
    r"\metre\second\tothe{-1}": "m/s",
}
_NUMBER = re.compile(r"[+-]?(\d{1,20}\.?\d{0,20}|\.\d{1,20})([eE][+-]?\d{1,2})?", re.ASCII)


@dataclass(frozen=True, slots=True)
class Results:
    unit: str
    points: list[dict[str, str]]
    """Each has `indication`, `correction` and, where it is stated, `uncertainty`."""
    coverage_factor: str
    """Of the uncertainties; empty where there are none."""


@dataclass(frozen=True, slots=True)
class Certificate:
    identifier: str
    laboratory: str
    serial_numbers: list[str]
    """Every identification of the calibrated item, to compare with the instrument's own."""
    calibrated_on: date | None
    as_left: Results
    """How the instrument reads from now on."""
    as_found: Results | None
    """How it read before the laboratory adjusted or repaired it, if it did."""


class _Series(NamedTuple):
    values: list[str]
    uncertainties: list[str]
    coverage_factors: list[str]


def read_certificate(stream: IO[bytes], kind: InstrumentKind) -> Certificate:
    """Raises `SheetError`. An XML signature, if there is one, is not checked."""
    root = _parse(stream)
    found: list[Element] = []
    left: list[Element] = []
    for measurement in root.iterfind(".//dcc:measurementResult", _NAMES):
        before = after = False
        for condition in measurement.iterfind("dcc:influenceConditions/dcc:influenceCondition", _NAMES):
            status = _text(condition, "dcc:status")
            after = after or status.startswith("after")
            if status.startswith("before"):
                # The status either heads a table of its own, or describes this measurement's results.
                found += (tables := _tables(condition))
                before = before or not tables
        for result in measurement.iterfind("dcc:results/dcc:result", _NAMES):
            (found if before and not after else left).extend(_tables(result))
    if len(left) != 1 or len(found) > 1:
        count = max(len(left), len(found)) if left else "no"
        raise _refuse(
            f"The certificate has {count} tables of final results; one is needed. Use a sheet of points."
        )
    core = "dcc:administrativeData/dcc:coreData"
    identifications = "dcc:administrativeData/dcc:items//dcc:identification/dcc:value"
    try:
        day = date.fromisoformat(_text(root, f"{core}/dcc:endPerformanceDate")[:10])
    except ValueError:
        day = None
    return Certificate(
        identifier=_text(root, f"{core}/dcc:uniqueIdentifier"),
        laboratory=_text(root, ".//dcc:calibrationLaboratory/dcc:contact/dcc:name/dcc:content"),
        serial_numbers=[(value.text or "").strip() for value in root.iterfind(identifications, _NAMES)],
        calibrated_on=day,
        as_left=_results(left[0], kind),
        as_found=_results(found[0], kind) if found else None,
    )


def _refuse(cause: str) -> SheetError:
    return SheetError(Refusal(cause))


def _parse(stream: IO[bytes]) -> Element:
    stream.seek(0)
    content = stream.read(limits.CERTIFICATE_BYTES + 1)
    if len(content) > limits.CERTIFICATE_BYTES:
        raise _refuse(f"The certificate is larger than {limits.CERTIFICATE_BYTES // limits.MB} MB.")
    try:
        root = fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise _refuse(
            "The XML has a DOCTYPE, which no certificate needs and which can expand without bound."
        ) from None
    except ParseError as error:
        raise SheetError(Refusal("The file is not well-formed XML.", error.position[0])) from None
    except (LookupError, ValueError):
        raise _refuse("The XML declares an encoding that cannot be read. Save it as UTF-8.") from None
    if root.tag != f"{{{_NAMES['dcc']}}}digitalCalibrationCertificate":
        raise _refuse("The XML is not a Digital Calibration Certificate.")
    return root


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "", _NAMES).strip()


def _quantity(table: Element, role: str) -> Element | None:
    quantities = table.iterfind("dcc:quantity", _NAMES)
    return next((one for one in quantities if f"basic_{role}" in one.get("refType", "").split()), None)


def _tables(holder: Element) -> list[Element]:
    places = [*holder.iterfind("dcc:data", _NAMES), *holder.iterfind("dcc:data/dcc:list", _NAMES)]
    return [place for place in places if _quantity(place, "measuredValue") is not None]


def _numbers(text: str) -> list[str]:
    for word in text.split():
        if not _NUMBER.fullmatch(word):
            raise _refuse(f"{quote(word)} in the certificate's results is not a number.")
    return [f"{Decimal(word):f}" for word in text.split()]


def _series(table: Element, role: str) -> dict[str, _Series]:
    """A quantity's values by unit: a certificate may give the same ones in kelvin and in Celsius."""
    quantity = _quantity(table, role)
    if quantity is None:
        return {}
    by_unit = {}
    for tag, suffix in (("real", ""), ("realListXMLList", "XMLList")):
        for real in (
            *quantity.iterfind(f"si:{tag}", _NAMES),
            *quantity.iterfind(f"si:hybrid/si:{tag}", _NAMES),
        ):
            unit = " ".join(dict.fromkeys(_text(real, f"si:unit{suffix}").split()))
            # D-SI 2.2 renamed the expanded uncertainty.
            expanded = _text(real, f".//si:uncertainty{suffix}") or _text(
                real, f".//si:valueExpandedMU{suffix}"
            )
            by_unit[_UNITS.get(unit, unit)] = _Series(
                _numbers(_text(real, f"si:value{suffix}")),
                _numbers(expanded),
                _numbers(_text(real, f".//si:coverageFactor{suffix}")),
            )
    return by_unit


def _in_steps_of(unit: str, series: dict[str, _Series]) -> _Series | None:
    """A difference is the same number in kelvin and in degrees Celsius."""
    return series.get(unit) or series.get({"degC": "K", "K": "degC"}.get(unit, ""))


def _results(table: Element, kind: InstrumentKind) -> Results:
    measured, references = _series(table, "measuredValue"), _series(table, "referenceValue")
    unit = next((unit for unit in kind.calibration_units if unit in measured), None)
    if unit is None:
        raise _refuse(
            f"The certificate is in {', '.join(map(quote, measured)) or 'no unit'}, but this kind of "
            f"instrument ({kind.name}) is calibrated in {', '.join(kind.calibration_units)}."
        )
    indications = measured[unit].values
    stated = _series(table, "measurementError")
    errors = _in_steps_of(unit, stated)
    if errors:
        corrections = [negated(error) for error in errors.values]
    elif unit in references and len(references[unit].values) == len(indications):
        pairs = zip(references[unit].values, indications, strict=True)
        corrections = [f"{Decimal(reference) - Decimal(indication):f}" for reference, indication in pairs]
    else:
        raise _refuse(f"The certificate gives neither errors nor reference values in {unit}.")
    spread = errors if errors and errors.uncertainties else measured[unit]
    # One uncertainty stands for every point.
    uncertainties = spread.uncertainties * (len(indications) if len(spread.uncertainties) == 1 else 1)
    if (
        not indications
        or len(corrections) != len(indications)
        or len(uncertainties) not in (0, len(indications))
    ):
        raise _refuse("The certificate's lists of values, errors and uncertainties differ in length.")
    if len(set(map(Decimal, spread.coverage_factors))) > 1:
        raise _refuse("The certificate's points have different coverage factors. Use a sheet of points.")
    points = [{"indication": i, "correction": c} for i, c in zip(indications, corrections, strict=True)]
    for point, uncertainty in zip(points, uncertainties, strict=False):
        point["uncertainty"] = uncertainty
    points.sort(key=lambda point: Decimal(point["indication"]))
    return Results(unit, points, next(iter(spread.coverage_factors), ""))
