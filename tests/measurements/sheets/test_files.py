"""Encodings, workbooks and limits."""

import io
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import UTC, datetime, time

import pytest

from measurements.sheets.reading import limits
from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import SheetError
from tests.measurements.sheets.saving import WORKBOOKS, Formatted, ods, repacked, text, xlsx

ROWS = [["reference", "volume"], ["A", 1]]
WORKSHEET = "xl/worksheets/sheet1.xml"


def with_vessel(name, encoding):
    return text(f"reference,vessel,volume\nA,{name},1\n", encoding)


def edited(workbook, part, old, new):
    assert old in zipfile.ZipFile(workbook).read(part)
    return repacked(workbook, lambda name, was: (name, was.replace(old, new, 1) if name == part else was))


def test_the_reader_imports_no_django():
    workbooks = (f"workbooks.{name}" for name in ("xlsx", "xlsb", "xls", "opendocument", "web_page"))
    modules = ", ".join(
        f"measurements.sheets.reading.{name}" for name in ("gaugings", "capacity", "dcc", *workbooks)
    )
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; assert 'django' not in sys.modules"], check=True
    )


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Żółta", encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250")),
        *((name, "cp1250") for name in ("Kadź", "Gdańsk", "Łódź", "BeczkaŻółta", "Dąb")),
        *((name, "cp1252") for name in ("Añejo", "Crème", "Fût", "Größe", "Chêne", "Øl", "Cœur", "5 m³")),
        *((name, "cp1251") for name in ("Бочка-7", "ЧАН № 2", "Ёмкость")),
    ],
)
def test_names_are_read_in_the_encoding_that_they_were_saved_in(name, encoding):
    [draft] = GaugingSheet(with_vessel(name, encoding))
    assert draft.vessel == name


@pytest.mark.parametrize(("name", "encoding"), [("Pręt", "cp1250"), ("Żółta", "cp852"), ("吟塞表", "cp932")])
def test_a_name_whose_code_page_cannot_be_told_is_refused_until_it_is_stated(name, encoding):
    [doubtful] = GaugingSheet(with_vessel(name, encoding))
    [settled] = GaugingSheet(with_vessel(name, encoding), Profile(encoding=encoding))
    assert (doubtful.refusals[0].option, settled.vessel) == ("encoding", name)


def test_a_stray_byte_in_utf8_costs_only_its_own_row():
    content = "reference,vessel,volume\nA,Żółta,1\nB,".encode() + b"Caf\xe9,1\n"
    good, stray = GaugingSheet(io.BytesIO(content))
    assert good.vessel == "Żółta"
    assert [(one.line, one.column, one.option) for one in stray.refusals] == [(3, "vessel", "encoding")]


@pytest.mark.parametrize("save", WORKBOOKS)
def test_a_workbooks_number_formats_are_honoured_but_never_round(save):
    row = [
        Formatted(12, '"G-"000', "G-012"),
        Formatted(7, "000", "007"),
        datetime.fromisoformat("2026-03-04"),
        time(9, 30),
        Formatted(0.413, "0.00%", "41,30%"),
        Formatted(54.5, '0.0" °F"', "54.5 °F"),
        Formatted(1250.125, "#,##0.0", "1,250.1"),
        Formatted(1250, "#,##0", "1,250"),
        1.255,
    ]
    headings = ["ref", "cask", "date", "time", "apparent_strength", "temp", "volume", "net", "dip"]
    [draft] = GaugingSheet(save(Data=[["March"], [], headings, row]), zone=UTC)
    assert (draft.line, draft.reference, draft.vessel) == (4, "G-012", "007")
    assert draft.taken_at == datetime(2026, 3, 4, 9, 30, tzinfo=UTC)
    assert [(reading.value, reading.unit) for reading in draft.readings] == [
        ("41.30", "%vol"),
        ("54.5", "degF"),
        ("1250.125", "L"),
        ("1250", "kg"),
        ("1.255", "mm"),
    ]


@pytest.mark.parametrize("save", WORKBOOKS)
def test_the_one_worksheet_with_gaugings_is_found_and_two_need_a_choice(save):
    sheet = GaugingSheet(save(Cover=[["Stocktake"]], March=ROWS))
    assert 'not "Cover"' in sheet.notices[0].cause
    two = save(March=ROWS, April=[ROWS[0], ["B", 2]])
    with pytest.raises(SheetError, match="option sheet"):
        GaugingSheet(two)
    assert [draft.reference for draft in GaugingSheet(two, Profile(sheet="april"))] == ["B"]


def test_a_formula_gives_its_stored_result_and_is_refused_without_one():
    book = xlsx(Data=[*ROWS, ["B", "=1+1"], ["C", "=2+2"], ["D", "#DIV/0!"]])
    _, stored, missing, error = GaugingSheet(edited(book, WORKSHEET, b"1+1</f><v />", b"1+1</f><v>2</v>"))
    assert stored.readings[0].value == "2"
    assert "no stored result" in missing.refusals[0].cause
    assert "error" in error.refusals[0].cause


@pytest.mark.parametrize("size", [b"A1:A1", b"A1:XFD1048576"])
def test_the_size_that_a_worksheet_declares_is_not_trusted(size):
    assert GaugingSheet(edited(xlsx(Data=ROWS), WORKSHEET, b"A1:B2", size)).row_count == 1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: text(""), "empty"),
        (lambda: text("%PDF-1.7"), "PDF"),
        (lambda: io.BytesIO(bytes(range(32)) * 9), "not a sheet"),
        (lambda: io.BytesIO(xlsx(Data=ROWS).getvalue()[:900]), "damaged"),
        (lambda: io.BytesIO(b"\xd0\xcf\x11\xe0" + bytes(600)), "damaged"),
        (lambda: text("reference,volume\n" + "1" * 200_000), "characters"),
        (lambda: text("reference,volume\n" + "A,1\n" * 2_000_200), "2,000,000 rows"),
        (lambda: edited(xlsx(Data=ROWS), WORKSHEET, b"<row", b" " * 20_000_000 + b"<row"), "unpacks"),
        (
            lambda: edited(xlsx(Data=ROWS), WORKSHEET, b"<work", b'<!DOCTYPE a [<!ENTITY b "c">]><work'),
            "entities",
        ),
        (
            lambda: edited(
                ods(Data=ROWS),
                "content.xml",
                b"-row><table:table-row",
                b'-row><table:table-row table:number-rows-repeated="999999999"',
            ),
            "2,000,000 rows",
        ),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(make, cause):
    with pytest.raises(SheetError, match=cause):
        GaugingSheet(make())


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("w+b") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
        with pytest.raises(SheetError, match="200 MB"):
            GaugingSheet(stream)


def test_memory_does_not_grow_with_the_rows_of_a_csv():
    def peak(count):
        stream = text("reference,volume,note\n" + "".join(f"G-{n},{n}.5,{'x' * 500}\n" for n in range(count)))
        tracemalloc.start()
        try:
            assert sum(1 for _ in GaugingSheet(stream)) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(15_000) < peak(5_000) * 1.2
