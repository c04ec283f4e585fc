"""ODS, a row at a time. Each cell holds its value beside the text that it shows."""

import re
from collections.abc import Generator, Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from measurements.web.literal_text import ERROR_VALUE

from .. import limits
from ..cells import Row, formatted_moment, shown_number
from .markup import elements
from .worksheets import NO_RESULT, Worksheet, too_large

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


class Ods:
    def __init__(self, archive: ZipFile | IO[bytes]) -> None:
        """`archive` is the zip, or the one XML file of a flat ODS."""
        self._source = archive
        self._start = 0 if isinstance(archive, ZipFile) else archive.tell()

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
        if isinstance(self._source, ZipFile):
            content = self._source.open("content.xml")
        else:
            content = self._source
            content.seek(self._start)
        return elements(content, ("style", "table-row"), ("table",))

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
    # A spreadsheet writes what it shows. A program that cannot calculate leaves that out, or stores 0.
    if element.get(f"{_TABLE}formula") and not paragraphs:
        stored = element.get(f"{_OFFICE}value")
        if kind is None or (kind == "float" and not (stored or "").strip("0.")):
            return NO_RESULT
    if kind in ("float", "percentage", "currency"):
        return shown_number(element.attrib[f"{_OFFICE}value"], shown, percent=kind == "percentage")
    if kind == "date":
        return formatted_moment(datetime.fromisoformat(element.attrib[f"{_OFFICE}date-value"]))
    if kind == "time" and (span := _DURATION.fullmatch(element.get(f"{_OFFICE}time-value", ""))):
        return formatted_moment(timedelta(hours=int(span[1]), minutes=int(span[2]), seconds=float(span[3])))
    return shown or element.get(f"{_OFFICE}string-value", "")


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    if element.tag in (f"{_TEXT}tab", f"{_TEXT}line-break"):
        return "\t" if element.tag == f"{_TEXT}tab" else "\n"
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
