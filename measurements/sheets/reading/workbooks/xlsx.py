"""XLSX, Transitional or Strict: they differ in their namespaces, which are therefore not looked at."""

import re
from collections.abc import Generator, Iterator
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import from_ISO8601

from ..cells import Row, formatted_moment
from .markup import elements, local
from .package import Package, Styles
from .worksheets import NO_RESULT, Merge, Worksheet, place

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})""")
_YES = ("1", "true")


class Xlsx:
    def __init__(self, stream: IO[bytes]) -> None:
        self._package = package = Package(ZipFile(stream))
        self._sheets: list[dict[str, str]] = []
        settings: dict[str, str] = {}
        for element in elements(package.open(package.workbook), ("sheet", "workbookPr", "calcPr")):
            attributes = {local(name): value for name, value in element.items()}
            if local(element.tag) == "sheet":
                self._sheets.append(attributes)
            else:
                settings |= attributes
        # A program that cannot calculate stores 0 for each formula, and leaves the rest to the spreadsheet.
        self._uncalculated = settings.get("fullCalcOnLoad") in _YES
        self._styles = _styles(package.held("styles"), from_1904=settings.get("date1904") in _YES)
        shared = package.held("sharedStrings")
        self._texts = [_text(item) for item in elements(shared, ("si",))] if shared else []

    def worksheets(self) -> list[Worksheet]:
        return [
            Worksheet(
                _unescaped(sheet["name"]),
                sheet.get("state", "visible") != "visible",
                partial(self._rows, link.part),
                partial(self._merges, link.part),
            )
            for sheet in self._sheets
            if (link := self._package.links.get(sheet.get("id", ""))) and link.kind == "worksheet"
        ]

    def _rows(self, part: str) -> Generator[Row, None, None]:
        line = 0
        with self._package.open(part) as content:
            for row in elements(content, ("row",)):
                line = int(float(row.get("r") or line + 1))
                cells: list[str] = []
                column = 0
                for cell in row:
                    letters = cell.get("r", "").strip("$0123456789")
                    column = column_index_from_string(letters) if letters else column + 1
                    if len(cell):
                        place(cells, column - 1, self._cell(cell))
                yield line, cells

    def _merges(self, part: str) -> Iterator[Merge]:
        # They follow all the rows, which are too slow to parse a second time.
        with self._package.open(part) as content:
            rest = b""
            while chunk := content.read(1 << 20):
                text, _, rest = (rest[-200:] + chunk).rpartition(b">")
                for first, line, last in _MERGE.findall(text):
                    start, end = (column_index_from_string(each.decode()) - 1 for each in (first, last))
                    yield int(line), start, end

    def _cell(self, cell: Element) -> str:
        kind, stored, formula = cell.get("t", "n"), "", False
        for child in cell:
            name = local(child.tag)
            if name == "v":
                stored = stored or child.text or ""
            elif name == "is":
                return _text(child)
            elif name == "f":
                formula = True
        if formula and self._is_placeholder(stored, kind):
            return NO_RESULT
        if not stored:
            return ""
        if kind == "s":
            return self._texts[int(stored)]
        if kind == "b":
            return "FALSE" if stored in ("0", "false") else "TRUE"
        try:
            if kind == "n":
                value = int(stored) if stored.lstrip("-").isdecimal() else float(stored)
                return self._styles.cell(value, int(cell.get("s") or 0))
            if kind == "d" and (moment := from_ISO8601(stored)) is not None:
                return formatted_moment(moment, self._styles.format_of(int(cell.get("s") or 0)))
        except (OverflowError, ValueError):
            return "#VALUE!"
        return _unescaped(stored)

    def _is_placeholder(self, stored: str, kind: str) -> bool:
        return not stored.strip("0.") if self._uncalculated else not stored and kind != "str"


def _styles(part: IO[bytes] | None, *, from_1904: bool) -> Styles:
    used: list[int] = []
    custom: dict[int, str] = {}
    for group in elements(part, ("numFmts", "cellXfs")) if part else ():
        if local(group.tag) == "numFmts":
            custom = {int(one.get("numFmtId", 0)): _unescaped(one.get("formatCode", "")) for one in group}
        else:
            used = [int(one.get("numFmtId") or 0) for one in group]
    return Styles(used, custom, from_1904=from_1904)


def _text(item: Element) -> str:
    # Run by run: splitting `_x000A_` between two is how a writer keeps it from being an escape.
    return "".join(map(_unescaped, _runs(item)))


def _runs(item: Element) -> Iterator[str]:
    """Without the phonetic ones, which only say how the text is pronounced."""
    for child in item:
        if local(child.tag) == "t":
            yield child.text or ""
        elif local(child.tag) == "r":
            yield from _runs(child)


def _unescaped(text: str) -> str:
    """Excel writes what XML cannot hold, such as a carriage return, as `_x000D_`: in UTF-16's units."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
