import csv
import io
from datetime import date, datetime
from decimal import Decimal
from itertools import count, islice

import openpyxl
import pytest

from measurements.sheets.reading.fields import Field
from measurements.sheets.reading.registers import read_register
from measurements.web import xlsx
from measurements.web.cells import Badge, Figure, Link
from measurements.web.downloads import download
from measurements.web.listing import Column
from measurements.web.spreadsheets import Sheet, csv_chunks, sheet_of, xlsx_chunks

MOMENT = datetime.fromisoformat("2026-03-02T09:30:00+01:00")
TRICKY = ["=1+1", "+48 600", "-x", "@a", "'=a", '="007"', "#N/A", "007", "a_x000A_b", "<b>&", "it's", 'a,"b"']


def as_workbook(*sheets):
    return openpyxl.load_workbook(io.BytesIO(b"".join(xlsx_chunks(*sheets))))


def as_rows(*sheets):
    return list(csv.reader(io.StringIO(b"".join(csv_chunks(*sheets)).decode("utf-8-sig"))))


def test_numbers_and_dates_keep_their_type_and_digits():
    row = [Figure("40.10"), Decimal("-0.000010"), 0, MOMENT, date(2026, 3, 2), Figure("1234567890.1234567")]
    sheet = Sheet("S", list("abcdef"), [row])
    assert as_rows(sheet)[1] == [
        *("40.10", "-0.000010", "0", "2026-03-02 09:30:00+01:00", "2026-03-02", "1234567890.1234567")
    ]
    cells = as_workbook(sheet).active[2]
    assert [(cell.value, cell.number_format) for cell in cells[:3]] == [
        *((40.1, "0.00"), (-0.00001, "0.000000"), (0, "0"))
    ]
    assert (cells[3].value, cells[4].value.date()) == (MOMENT.replace(tzinfo=None), MOMENT.date())
    assert "+01:00" in cells[3].number_format
    assert cells[5].value == "1234567890.1234567"


def test_figures_get_a_column_for_their_units():
    columns = [
        Column("Name", lambda item: Link(Badge(item[0]), "/")),
        Column("Amount", lambda item: item[1], numeric=True),
        Column("Count", lambda item: 3, numeric=True),
    ]
    items = [("a", None), ("b", Figure("1.50", "%vol")), ("c", Figure("2", "kg"))]
    assert as_rows(sheet_of("S", columns, items)) == [
        ["Name", "Amount", "Amount: unit", "Count"],
        ["a", "", "", "3"],
        ["b", "1.50", "% vol", "3"],
        ["c", "2", "kg", "3"],
    ]


@pytest.mark.parametrize("chunks", [csv_chunks, xlsx_chunks])
def test_text_comes_back_unchanged_through_the_reader(chunks):
    written = b"".join(chunks(Sheet("S", ["code"], [[text] for text in TRICKY])))
    register = read_register(io.BytesIO(written), [Field("code")])
    assert [record.values["code"] for record in register.records] == TRICKY


def test_no_text_becomes_a_formula():
    sheet = Sheet("S", ["=code"], [[text] for text in TRICKY])
    assert {cell.data_type for (cell,) in as_workbook(sheet).active} == {"s"}
    assert not any(text.startswith(("=", "+", "-", "@")) for (text,) in as_rows(sheet))


def test_rows_past_a_worksheets_limit_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(xlsx, "MOST_ROWS", 3)
    book = as_workbook(Sheet("A/B", ["n"], [[n] for n in range(4)]), Sheet("None", ["n"], []))
    assert {sheet.title: [n for (n,) in sheet.values] for sheet in book} == {
        "A B": ["n", 0, 1],
        "A B (2)": ["n", 2, 3],
        "None": ["n"],
    }


@pytest.mark.parametrize("chunks", [csv_chunks, xlsx_chunks])
def test_bytes_are_sent_before_the_last_row_is_read(chunks):
    numbers = count()
    assert all(islice(filter(None, chunks(Sheet("S", ["n"], ([n] for n in numbers)))), 3))
    assert next(numbers) < 100_000


def test_a_file_name_cannot_leave_its_header():
    disposition = download('../a"\r\nSet-Cookie: b.pdf', [])["Content-Disposition"]
    assert disposition == 'attachment; filename="_a___Set-Cookie_ b.pdf"'


def test_a_wide_sheet_keeps_each_cell_in_its_column():
    numbers = list(range(800))
    book = openpyxl.load_workbook(io.BytesIO(b"".join(xlsx_chunks(Sheet("Wide", numbers, [numbers])))))
    assert [cell.value for cell in book.active[2]] == numbers
