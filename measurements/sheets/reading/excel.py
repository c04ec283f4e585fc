"""XLSX and XLS, read with their number formats: without them 41.3 % is 0.413 and cask 007 is 7."""

import io
from collections.abc import Generator, Iterator
from datetime import date, time, timedelta
from functools import cached_property, partial
from itertools import islice
from typing import IO, Any

import openpyxl
import xlrd

from . import limits
from .cells import Row, formatted_moment, formatted_number
from .worksheets import NO_RESULT, Worksheet, too_large


class Xlsx:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._formulas = openpyxl.load_workbook(stream, read_only=True, keep_links=False)

    def worksheets(self) -> list[Worksheet]:
        return [
            Worksheet(sheet.title, sheet.sheet_state != "visible", partial(self._rows, sheet.title))
            for sheet in self._formulas.worksheets
        ]

    @cached_property
    def _results(self) -> openpyxl.Workbook:
        # openpyxl gives formulas or their results, and in the results a missing one looks like a blank.
        return openpyxl.load_workbook(self._stream, read_only=True, keep_links=False, data_only=True)

    def _rows(self, name: str) -> Generator[Row, None, None]:
        results, results_line, cells = None, 0, 0
        for line, row in enumerate(_stored_rows(self._formulas[name]), 1):
            cells += len(row)
            if line > limits.LINES or cells > limits.WORKBOOK_CELLS:
                raise too_large()
            if any(cell.data_type == "f" for cell in row):
                results = results or _stored_rows(self._results[name])
                computed = next(islice(results, line - results_line - 1, None))
                results_line = line
                yield line, [_result(cell, result) for cell, result in zip(row, computed, strict=True)]
            elif row:
                yield line, [_xlsx_cell(cell) for cell in row]


def _stored_rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # The size that a worksheet declares may be too small, which loses rows, or absurdly large.
    sheet.reset_dimensions()
    yield from sheet.iter_rows()


def _result(cell: Any, result: Any) -> str:
    if cell.data_type == "f" and result.value is None and result.data_type != "str":
        return NO_RESULT
    return _xlsx_cell(result)


def _xlsx_cell(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, date | time | timedelta):
        return formatted_moment(value, cell.number_format or "")
    return formatted_number(value, cell.number_format or "General")


class Xls:
    def __init__(self, stream: IO[bytes]) -> None:
        # xlrd's own log would land in standard output, among the results.
        self._book = xlrd.open_workbook(
            file_contents=stream.read(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )

    def worksheets(self) -> list[Worksheet]:
        return [
            Worksheet(sheet.name, sheet.visibility != 0, partial(self._rows, sheet))
            for sheet in self._book.sheets()
        ]

    def _rows(self, sheet: Any) -> Generator[Row, None, None]:
        for index in range(sheet.nrows):
            yield index + 1, [self._cell(cell) for cell in sheet.row(index)]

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
