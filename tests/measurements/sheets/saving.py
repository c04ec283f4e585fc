"""Rows saved as each kind of file, by libraries other than the ones that read them where possible."""

import csv
import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time
from html import escape
from pathlib import Path

import openpyxl
import xlwt
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs7
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P
from pyxlsbwriter import XlsbWriter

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


def repacked(workbook: io.BytesIO, change) -> io.BytesIO:
    """`change` takes each part's name and content, and gives both."""
    out = io.BytesIO()
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(*change(name, source.read(name)))
    return out


def strict(**sheets: Rows) -> io.BytesIO:
    def change(name, content):
        for family, last in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships")):
            old = b"http://schemas.openxmlformats.org/%s/2006/%s" % (family, last)
            content = content.replace(old, b"http://purl.oclc.org/ooxml/%s/%s" % (family, last))
        return name, content

    return repacked(xlsx(**sheets), change)


def xlsb(**sheets: Rows) -> io.BytesIO:
    """Its writer knows no number formats but those of dates."""
    out = io.BytesIO()
    with XlsbWriter(out) as writer:
        for name, rows in sheets.items():
            writer.add_sheet(name)
            writer.write_sheet([list(row) for row in rows])
    return out


def spreadsheet_xml(**sheets: Rows) -> io.BytesIO:
    styles = []

    def cell(value):
        style, kind = "", "Number" if isinstance(value, int | float | Formatted) else "String"
        if isinstance(value, Formatted):
            style, number_format = f' ss:StyleID="s{len(styles)}"', escape(value.number_format)
            styles.append(
                f'<Style ss:ID="s{len(styles)}"><NumberFormat ss:Format="{number_format}"/></Style>'
            )
            value = value.value
        elif isinstance(value, datetime | time):
            kind, value = "DateTime", ("1899-12-31T" if isinstance(value, time) else "") + value.isoformat()
        return f'<Cell{style}><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    body = "".join(
        f'<Worksheet ss:Name="{name}"><Table>'
        + "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
        + "</Table></Worksheet>"
        for name, rows in sheets.items()
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return text(
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
        f"<Styles>{''.join(styles)}</Styles>{body}</Workbook>"
    )


def web_page(rows: Rows) -> io.BytesIO:
    cells = ("".join(f"<td>{escape(str(value))}</td>" for value in row) for row in rows)
    return text(f"<html><table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table></html>")


def signed(content: bytes, *options, encoding=serialization.Encoding.DER) -> io.BytesIO:
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=Laboratory")
    day = datetime(2026, 1, 1, tzinfo=UTC)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, day, day).sign(
        key, hashes.SHA256()
    )
    builder = pkcs7.PKCS7SignatureBuilder().set_data(content).add_signer(certificate, key, hashes.SHA256())
    return io.BytesIO(builder.sign(encoding, [pkcs7.PKCS7Options.Binary, *options]))


WORKBOOKS = [xlsx, xls, ods, strict, spreadsheet_xml]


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
