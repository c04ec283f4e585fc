"""The XML Spreadsheet of Excel 2003, which many programs save under the name `.xls`."""

from collections.abc import Generator, Iterator
from datetime import date, datetime
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import from_excel

from ..cells import Row, formatted_moment, formatted_number
from .markup import elements, local
from .worksheets import NO_RESULT, Worksheet, place

_NAMED_FORMATS = {
    **dict.fromkeys(("General Number", "Scientific", "Yes/No", "True/False", "On/Off"), "General"),
    **dict.fromkeys(("Fixed", "Standard", "Currency", "Euro Currency"), "0.00"),
    "Percent": "0.00%",
}
_NO_DAY = date(1899, 12, 31)
"""The day of a time that has none."""


class SpreadsheetXml:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._start = stream.tell()
        self._formats: dict[str, str] = {}

    def worksheets(self) -> list[Worksheet]:
        sheets: list[Worksheet] = []
        hidden = False
        for element in self._elements():
            name = local(element.tag)
            if name == "Style":
                own = (_get(child, "Format") for child in element if local(child.tag) == "NumberFormat")
                stated = next(own, self._formats.get(_get(element, "Parent"), ""))
                self._formats[_get(element, "ID")] = _NAMED_FORMATS.get(stated, stated)
            elif name == "Visible":
                hidden = "Hidden" in (element.text or "")
            elif name == "Worksheet":
                sheets.append(Worksheet(_get(element, "Name"), hidden, partial(self._rows, len(sheets))))
                hidden = False
        return sheets

    def _elements(self) -> Iterator[Element]:
        self._stream.seek(self._start)
        return elements(self._stream, ("Style", "Column", "Row", "Visible"), ("Worksheet",))

    def _rows(self, position: int) -> Generator[Row, None, None]:
        line = column = 0
        styles: list[str] = []
        for element in self._elements():
            name = local(element.tag)
            if name == "Worksheet":
                if position == 0:
                    return
                position -= 1
            elif position == 0 and name == "Column":
                first = int(_get(element, "Index") or column + 1)
                column = first + int(_get(element, "Span") or 0)
                for index in range(first - 1, min(column, 256)):
                    place(styles, index, _get(element, "StyleID"))
            elif position == 0 and name == "Row":
                line = int(_get(element, "Index") or line + 1)
                yield line, self._cells(element, styles)
                line += int(_get(element, "Span") or 0)

    def _cells(self, row: Element, column_styles: list[str]) -> list[str]:
        cells: list[str] = []
        column = 0
        for cell in row:
            column = int(_get(cell, "Index") or column + 1)
            style = (
                _get(cell, "StyleID") or _get(row, "StyleID") or "".join(column_styles[column - 1 : column])
            )
            place(cells, column - 1, _cell(cell, self._formats.get(style or "Default") or "General"))
            column += int(_get(cell, "MergeAcross") or 0)
        return cells


def _get(element: Element, name: str) -> str:
    return next((value for key, value in element.items() if local(key) == name), "")


def _cell(cell: Element, number_format: str) -> str:
    data = next((child for child in cell if local(child.tag) == "Data"), None)
    text, kind = ("", "") if data is None else ("".join(data.itertext()), _get(data, "Type"))
    if not text:
        return NO_RESULT if kind != "String" and _get(cell, "Formula") else ""
    try:
        if kind == "Number" and is_date_format(number_format):
            return formatted_moment(from_excel(float(text)))
        if kind == "Number":
            return formatted_number(float(text), number_format)
        if kind == "DateTime":
            moment = datetime.fromisoformat(text.strip())
            return formatted_moment(moment.time() if moment.date() == _NO_DAY else moment)
    except (OverflowError, ValueError):
        # Such as 41,3 marked as a number, which the rules for text can still read.
        return text
    return {"0": "FALSE", "1": "TRUE"}.get(text, text) if kind == "Boolean" else text
