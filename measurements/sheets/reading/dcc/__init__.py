"""Calibration points from a Digital Calibration Certificate (the PTB's XML schema, with D-SI values).

`tables` finds the results, `si` reads their values and units, and `results` makes points of them.
"""

import re
from dataclasses import dataclass, field
from datetime import date
from typing import IO
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from calculations.declarations import InstrumentKind

from .. import limits
from ..refusals import Caution, Notice, Refusal, SheetError, quote
from ..signed import unwrapped
from ..workbooks.markup import local
from .results import Results, placing_figures, results_of, unit_for
from .tables import Table, tables_in

__all__ = ["Certificate", "Results", "is_certificate", "read_certificate"]

_ROOT = "digitalCalibrationCertificate"
_DEEPEST = 100
_WORKBOOK = re.compile(rb"<((\w+:)?workbook|html|table|office:document)[\s>]", re.IGNORECASE)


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
    notices: list[Notice] = field(default_factory=list, compare=False)


def is_certificate(stream: IO[bytes]) -> bool:
    """Whether the file is XML, signed or not, and no workbook."""
    start = unwrapped(stream)[0].read(64 * 1024).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    return start.startswith(b"<") and (_ROOT.encode() in start or not _WORKBOOK.search(start))


def read_certificate(
    stream: IO[bytes], kind: InstrumentKind, *, unit: str = "", table: str = ""
) -> Certificate:
    """Raises `SheetError`. No signature is checked.

    `unit` settles a bare per cent, and `table` is the number of the one to read where there are several.
    """
    stream, notices = unwrapped(stream)
    root = _parse(stream)
    if not kind.corrects:
        raise _refuse(f"This kind of instrument ({kind.name}) has no corrections. Use a sheet of points.")
    tables = tables_in(root, by_name=True)
    if all(one.before for one in tables):
        # An instrument that needed no adjustment is left as it was found.
        tables = tables_in(root, by_name=False)
    final = _usable([one for one in tables if not one.before], kind, notices)
    found = [one for one in tables if one.before and unit_for(one, kind)]
    position = _chosen(final, table, notices)
    as_found = None
    if len(found) == len(final):
        try:
            as_found = results_of(found[position], unit_for(found[position], kind, unit))
        except SheetError as error:
            notices.append(Caution(f"The results from before the adjustment cannot be used. {error}"))
    elif found:
        notices.append(
            Caution("The tables from before the adjustment do not match the final ones: none was read.")
        )
    core = "administrativeData/coreData"
    try:
        day = date.fromisoformat(_text(root, f"{core}/endPerformanceDate")[:10])
    except ValueError:
        day = None
    identifications = root.iterfind("administrativeData/items//identification/value")
    return Certificate(
        identifier=_text(root, f"{core}/uniqueIdentifier"),
        laboratory=_text(root, ".//calibrationLaboratory/contact/name/content"),
        serial_numbers=[(value.text or "").strip() for value in identifications],
        calibrated_on=day,
        as_left=results_of(final[position], unit_for(final[position], kind, unit)),
        as_found=as_found,
        notices=notices,
    )


def _usable(tables: list[Table], kind: InstrumentKind, notices: list[Notice]) -> list[Table]:
    """A density meter's certificate, for one, also has a table for its thermometer."""
    if not tables:
        raise _refuse("The certificate has no tables of final results; one is needed. Use a sheet of points.")
    usable = [one for one in tables if unit_for(one, kind)]
    others = {
        figure.spelling: None for one in tables if not unit_for(one, kind) for figure in placing_figures(one)
    }
    spellings = ", ".join(quote(spelling) for spelling in list(others)[:5] if spelling) or "no unit"
    if not usable:
        raise _refuse(
            f"The certificate is in {spellings}, but this kind of "
            f"instrument ({kind.name}) is calibrated in {', '.join(kind.calibration_units)}."
        )
    if len(usable) < len(tables):
        notices.append(
            Notice(f"The results in {spellings} are not of this kind of instrument, and were left out.")
        )
    return usable


def _chosen(tables: list[Table], number: str, notices: list[Notice]) -> int:
    numbered = {str(n): one for n, one in enumerate(tables, 1)}
    if len(tables) == 1 and number in ("", "1"):
        return 0
    chief = [n for n, one in numbered.items() if one.marks_its_indications]
    if not number and len(chief) == 1:
        cause = (
            f"Of {len(tables)} tables, table {chief[0]} was read: only it lists the instrument's indications."
        )
        notices.append(Caution(cause, option="table"))
        return int(chief[0]) - 1
    if number not in numbered:
        listed = ", ".join(
            f"{n} {quote(one.title)}" if one.title else n for n, one in list(numbered.items())[:20]
        )
        count = f"{len(tables)} tables" if len(tables) > 1 else "one table"
        cause = f"The certificate has {count} of final results: {listed}. Give the number of the one to read."
        raise SheetError(Refusal(cause, option="table"))
    notices.append(Notice(f"Table {number} of {len(tables)} was read.", option="table"))
    return int(number) - 1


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
    # Versions and drafts of the schema differ in their namespaces, and not in these names.
    level = [root]
    for _ in range(_DEEPEST):
        for element in level:
            element.tag = local(element.tag)
        level = [child for element in level for child in element]
    if level:
        raise _refuse("The XML is nested more deeply than any certificate.")
    # An XML signature may enclose what it signs.
    if (certificate := next(root.iter(_ROOT), None)) is None:
        raise _refuse("The XML is not a Digital Calibration Certificate.")
    return certificate


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()
