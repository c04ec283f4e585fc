"""Rows saved as each kind of file, by libraries other than the ones that read them where possible."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path

import openpyxl
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

SAMPLES = Path(__file__).parents[2] / "samples"


@dataclass
class Formatted:
    value: float
    number_format: str
    shown: str


Rows = Sequence[Sequence[object]]


def text(content: str, encoding: str = "utf-8") -> io.BytesIO:
    return io.BytesIO(content.encode(encoding))


def delimited(rows: Rows, encoding: str = "utf-8", **dialect) -> io.BytesIO:
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows)
    return text(out.getvalue(), encoding)


def xlsx(**sheets: Rows) -> io.BytesIO:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for line, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                if isinstance(value, Formatted):
                    sheet.cell(line, column, value.value).number_format = value.number_format
                elif value != "":
                    sheet.cell(line, column, value)
    return _saved(book)


def xls(**sheets: Rows) -> io.BytesIO:
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                if isinstance(value, Formatted):
                    sheet.write(line, column, value.value, xlwt.easyxf(num_format_str=value.number_format))
                elif isinstance(value, datetime | time):
                    sheet.write(line, column, value, xlwt.easyxf(num_format_str="dd/mm/yy hh:mm"))
                elif value != "":
                    sheet.write(line, column, value)
    return _saved(book)


def ods(**sheets: Rows) -> io.BytesIO:
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        table = Table(name=name)
        for row in rows:
            element = TableRow()
            for value in row:
                element.addElement(_ods_cell(value))
            # As LibreOffice does, fill the sheet to its edges with repeated blanks.
            element.addElement(TableCell(numbercolumnsrepeated=16_000))
            table.addElement(element)
        rest = TableRow(numberrowsrepeated=1_000_000)
        rest.addElement(TableCell(numbercolumnsrepeated=16_384))
        table.addElement(rest)
        book.spreadsheet.addElement(table)
    return _saved(book)


WORKBOOKS = [xlsx, xls, ods]


def _ods_cell(value: object) -> TableCell:
    shown = str(value)
    if isinstance(value, Formatted):
        shown = value.shown
        cell = TableCell(valuetype="percentage" if shown.endswith("%") else "float", value=value.value)
    elif isinstance(value, datetime):
        shown = f"{value:%m/%d/%y}"
        cell = TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, time):
        cell = TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
    elif isinstance(value, int | float):
        cell = TableCell(valuetype="float", value=value)
    else:
        cell = TableCell(valuetype="string")
    cell.addElement(P(text=shown))
    return cell


def _saved(book) -> io.BytesIO:
    out = io.BytesIO()
    book.save(out)
    return out
