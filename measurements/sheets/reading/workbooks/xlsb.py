"""XLSB: the parts of an XLSX, each written as binary records. Their layout is Microsoft's [MS-XLSB]."""

import io
import struct
from collections.abc import Generator, Iterator
from functools import partial
from typing import IO
from zipfile import ZipFile

from xlrd import error_text_from_code

from .. import limits
from ..cells import Row
from .package import Package, Styles
from .worksheets import NO_RESULT, Worksheet, place

_ROW, _BLANK, _RK, _ERROR, _BOOL, _REAL, _TEXT, _SHARED = range(8)
_FORMULAS = {8: _TEXT, 9: _REAL, 10: _BOOL, 11: _ERROR}
_FOLLOWING = range(12, 19)
"""The seven plain cells again, without a column: each stands after the cell before it."""
_SHARED_TEXT, _FORMAT, _STYLE, _RICH_TEXT, _END_OF_ROWS = 19, 44, 47, 62, 146
_PROPERTIES, _SHEET, _CALCULATION, _CELL_STYLES, _END_OF_CELL_STYLES = 153, 156, 157, 617, 618


class Xlsb:
    def __init__(self, stream: IO[bytes]) -> None:
        self._package = package = Package(ZipFile(stream))
        self._sheets: list[Worksheet] = []
        from_1904 = self._uncalculated = False
        for kind, body in _records(package.open(package.workbook)):
            if kind == _PROPERTIES:
                from_1904 = bool(body[0] & 1)
            elif kind == _CALCULATION:
                self._uncalculated = len(body) > 24 and bool(body[24] & 1)
            elif kind == _SHEET and (link := package.links.get(_text(body, 8))) and link.kind == "worksheet":
                name = _text(body, 12 + 2 * _whole(body, 8))
                self._sheets.append(Worksheet(name, bool(_whole(body)), partial(self._rows, link.part)))
        self._styles = _styles(package.held("styles"), from_1904=from_1904)
        shared = _records(package.held("sharedStrings"))
        self._texts = [_text(body, 1) for kind, body in shared if kind == _SHARED_TEXT]

    def worksheets(self) -> list[Worksheet]:
        return self._sheets

    def _rows(self, part: str) -> Generator[Row, None, None]:
        line, column = 0, -1
        cells: list[str] = []
        for kind, body in _records(self._package.open(part)):
            if kind in (_ROW, _END_OF_ROWS):
                yield line, cells
                if kind == _END_OF_ROWS:
                    return
                line, column, cells = _whole(body) + 1, -1, []
            elif kind in _FOLLOWING:
                column += 1
                place(cells, column, self._cell(kind - _FOLLOWING.start + _BLANK, body))
            elif kind < _FOLLOWING.start or kind == _RICH_TEXT:
                column = _whole(body)
                empty = kind in _FORMULAS and self._uncalculated and _is_nothing(_FORMULAS[kind], body[8:])
                place(cells, column, NO_RESULT if empty else self._cell(_FORMULAS.get(kind, kind), body[4:]))
        raise EOFError("The worksheet ends among its rows.")

    def _cell(self, kind: int, body: bytes) -> str:
        """`body` is a style's number in three bytes, a byte of flags, and the value."""
        if kind in (_RK, _REAL):
            value = _packed_number(body[4:8]) if kind == _RK else struct.unpack_from("<d", body, 4)[0]
            return self._styles.cell(value, _whole(body) & 0xFFFFFF)
        if kind == _SHARED:
            return self._texts[_whole(body, 4)]
        if kind in (_TEXT, _RICH_TEXT):
            return _text(body, 4 if kind == _TEXT else 5)
        if kind == _BOOL:
            return "TRUE" if body[4] else "FALSE"
        return str(error_text_from_code.get(body[4], "#VALUE!")) if kind == _ERROR else ""


def _is_nothing(kind: int, value: bytes) -> bool:
    return kind != _ERROR and not any(value[: {_REAL: 8, _TEXT: 4, _BOOL: 1}[kind]])


def _styles(part: IO[bytes] | None, *, from_1904: bool) -> Styles:
    used: list[int] = []
    custom: dict[int, str] = {}
    of_cells = False
    for kind, body in _records(part):
        if kind == _FORMAT:
            custom[int.from_bytes(body[:2], "little")] = _text(body, 2)
        elif kind in (_CELL_STYLES, _END_OF_CELL_STYLES):
            of_cells = kind == _CELL_STYLES
        elif kind == _STYLE and of_cells:
            used.append(int.from_bytes(body[2:4], "little"))
    return Styles(used, custom, from_1904=from_1904)


def _records(part: IO[bytes] | None) -> Iterator[tuple[int, bytes]]:
    if part is None:
        return
    with io.BufferedReader(part) as stream:  # type: ignore[type-var]
        while stream.peek(1):
            kind, size = _varying(stream), _varying(stream)
            if size > limits.MB or len(body := stream.read(size)) < size:
                raise EOFError("A record is longer than it can be.")
            yield kind, body


def _varying(stream: IO[bytes]) -> int:
    """Seven bits a byte, the lowest first. The eighth says that another byte follows."""
    value = 0
    for shift in (0, 7, 14, 21):
        byte = stream.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value


def _whole(body: bytes, at: int = 0) -> int:
    return int(struct.unpack_from("<I", body, at)[0])


def _text(body: bytes, at: int) -> str:
    return body[at + 4 : at + 4 + 2 * _whole(body, at)].decode("utf-16-le", "replace")


def _packed_number(packed: bytes) -> float:
    """Thirty bits of an integer or of a double, and two that say which, and whether they are hundredths."""
    bits = int.from_bytes(packed, "little", signed=True)
    value: float = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<4xi", bits & ~3))[0]
    return value / 100 if bits & 1 else value
