"""XLS, of Excel 2003 and before. The format holds 65,536 rows, and is read whole."""

import io
import struct
from collections.abc import Generator
from datetime import timedelta
from functools import partial
from typing import IO, Any

import xlrd

from ..cells import Row, formatted_moment, formatted_number
from .worksheets import NO_RESULT, Merge, Worksheet

_FORMULA, _END_OF_SHEET, _CALCULATE_ON_LOAD = 0x06, 0x0A, 0x02
_XLWT = b"\x5c\0\x70\0None "
_EMPTY_TEXT = b"\x03\0\0\0\0\0\xff\xff"


class Xls:
    def __init__(self, stream: IO[bytes]) -> None:
        # xlrd's own log would land in standard output, among the results.
        self._book: Any = xlrd.open_workbook(
            file_contents=stream.read(),
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            logfile=io.StringIO(),
        )

    def worksheets(self) -> list[Worksheet]:
        return [
            Worksheet(
                sheet.name, sheet.visibility != 0, partial(self._rows, sheet), partial(self._merges, sheet)
            )
            for sheet in self._book.sheets()
        ]

    def _rows(self, sheet: Any) -> Generator[Row, None, None]:
        placeholders = self._placeholders(sheet)
        for index in range(sheet.nrows):
            cells = [self._cell(cell) for cell in sheet.row(index)]
            for column in placeholders.get(index, ()):
                cells[column] = NO_RESULT
            yield index + 1, cells

    def _merges(self, sheet: Any) -> list[Merge]:
        return [(top + 1, left, right - 1) for top, _, left, right in sheet.merged_cells]

    def _placeholders(self, sheet: Any) -> dict[int, list[int]]:
        """The columns of each row's formulas, if no formula was calculated. xlrd shows none as a formula.

        Programs that cannot calculate store 0 and ask for it to be done on loading. xlwt, which signs its
        workbooks `None`, stores an empty text.
        """
        book, found = self._book, dict[int, list[int]]()
        if book.biff_version < 50:
            return {}
        by_xlwt = _XLWT in book.mem[book.base : book.base + 200]
        at, kind = book._sh_abs_posn[sheet.number], 0
        while kind != _END_OF_SHEET and at + 4 <= len(book.mem):
            kind, size = struct.unpack_from("<HH", book.mem, at)
            if kind == _FORMULA:
                row, column, result, flags = struct.unpack_from("<HH2x8sH", book.mem, at + 4)
                zero = not any(result) and flags & _CALCULATE_ON_LOAD
                if not (zero or (result == _EMPTY_TEXT and by_xlwt)):
                    return {}
                found.setdefault(row, []).append(column)
            at += 4 + size
        return found

    def _cell(self, cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
            return formatted_number(cell.value, (style and style.format_str) or "General")
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                if 0 <= cell.value < 1:
                    return formatted_moment(timedelta(cell.value))
                return formatted_moment(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
            except (OverflowError, ValueError):
                return "#VALUE!"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        return str(cell.value)
