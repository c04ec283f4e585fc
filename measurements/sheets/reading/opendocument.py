"""ODS, a row at a time. Each cell holds its value beside the text that it shows."""

import re
from collections.abc import Generator, Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from measurements.web.literal_text import ERROR_VALUE

from . import limits
from .cells import Number, Row, formatted_moment, stored_decimal
from .worksheets import NO_RESULT, Worksheet, too_large

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive

    def worksheets(self) -> list[Worksheet]:
        hidden_styles, sheets = set(), list[Worksheet]()
        for element in self._elements():
            if element.tag == f"{_STYLE}style":
                if any(child.get(f"{_TABLE}display") == "false" for child in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table":
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                sheets.append(
                    Worksheet(element.get(f"{_TABLE}name", ""), hidden, partial(self._rows, len(sheets)))
                )
        return sheets

    def _elements(self) -> Iterator[Element]:
        """Styles, rows and tables as each ends. Each is then dropped, so the tree never grows."""
        wanted = (f"{_STYLE}style", f"{_TABLE}table-row", f"{_TABLE}table")
        parents: list[Element] = []
        with self._archive.open("content.xml") as content:
            for event, element in iterparse(content, ("start", "end")):
                if event == "start":
                    parents.append(element)
                    continue
                parents.pop()
                if element.tag in wanted:
                    yield element
                    parents[-1].remove(element)

    def _rows(self, position: int) -> Generator[Row, None, None]:
        line, total = 1, 0
        for element in self._elements():
            if element.tag == f"{_TABLE}table":
                if position == 0:
                    return
                position -= 1
            elif position == 0 and element.tag == f"{_TABLE}table-row":
                repeats = max(1, int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                if cells := _cells(element):
                    total += repeats * len(cells)
                    if line + repeats > limits.LINES or total > limits.WORKBOOK_CELLS:
                        raise too_large()
                    yield from ((line + step, cells.copy()) for step in range(repeats))
                line += repeats


def _cells(row: Element) -> list[str]:
    cells: list[str] = []
    position = 0
    for element in row:
        if element.tag in _CELLS:
            repeats = max(1, int(element.get(f"{_TABLE}number-columns-repeated", 1)))
            # A row usually ends in one blank cell repeated to the edge of the sheet.
            if cell := _cell(element):
                if position + repeats > limits.COLUMNS:
                    raise too_large()
                cells += [""] * (position - len(cells)) + [cell] * repeats
            position += repeats
    return cells


def _cell(element: Element) -> str:
    paragraphs = element.findall(f"{_TEXT}p")
    shown = "\n".join(map(_text, paragraphs))
    kind = element.get(f"{_OFFICE}value-type")
    if ERROR_VALUE.fullmatch(shown) and not shown.startswith("##"):
        return shown
    if kind in ("float", "percentage", "currency"):
        return _number(element.attrib[f"{_OFFICE}value"], shown, percent=kind == "percentage")
    if kind == "date":
        return formatted_moment(datetime.fromisoformat(element.attrib[f"{_OFFICE}date-value"]))
    if kind == "time" and (span := _DURATION.fullmatch(element.get(f"{_OFFICE}time-value", ""))):
        return formatted_moment(timedelta(hours=int(span[1]), minutes=int(span[2]), seconds=float(span[3])))
    if kind is None and not paragraphs and element.get(f"{_TABLE}formula"):
        return NO_RESULT
    return shown or element.get(f"{_OFFICE}string-value", "")


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    if element.tag in (f"{_TEXT}tab", f"{_TEXT}line-break"):
        return "\t" if element.tag == f"{_TEXT}tab" else "\n"
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _number(stored: str, shown: str, *, percent: bool) -> str:
    value = stored_decimal(float(stored))
    if not value.is_finite() or abs(value.adjusted()) > 30:
        return str(value)
    value = value.scaleb(2) if percent else value
    digits = f"{value:f}"
    parts = re.fullmatch(r"\D*?(\d(?:[\d\s.,'’]*\d)?)(?:[Ee][+-]\d+)?\)?\s*(\D.*)?", shown)
    if parts and (fraction := re.search(r"[.,](\d+)$", parts[1])):
        # The zeros that the cell shows are kept, if they are its decimals and not its thousands.
        as_shown = Decimal(re.sub(r"\D", "", parts[1])).scaleb(-len(fraction[1]))
        if as_shown == abs(value):
            digits = f"{as_shown.copy_sign(value):f}"
    unit = "%" if percent else (parts and parts[2]) or ""
    return Number(shown or digits, digits, unit)
