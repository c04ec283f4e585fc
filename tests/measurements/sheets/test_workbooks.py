"""Workbooks as other programs write them."""

import base64
import io
import struct
import tracemalloc
import zipfile
from datetime import datetime
from email.message import EmailMessage

import pytest
import xlwt
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7

from measurements.sheets.reading.files import open_page
from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import SheetError
from measurements.sheets.reading.workbooks.worksheets import NO_RESULT
from tests.measurements.sheets import saving
from tests.measurements.sheets.saving import SAMPLES, repacked, signed, text, xlsx

ROWS = [["reference", "volume"], ["A", 1.5]]
CELLS = [["reference", "volume"], ["A", "1.5"]]


def cells(stream):
    return [row for _, row in open_page(stream, Profile(), lambda row: 1).rows() if row]


def replaced(workbook, *pairs):
    def change(name, content):
        for old, new in pairs:
            name, content = name.replace(old, new), content.replace(old.encode(), new.encode())
        return name, content

    return repacked(workbook, change)


def with_cell(cell, *pairs):
    return replaced(xlsx(Data=[[7]]), ('<c r="A1" t="n"><v>7</v></c>', cell), *pairs)


@pytest.mark.parametrize("name", ["strict.xlsx", "heading_with_cr.xlsx"])
def test_the_samples_give_every_reading(name):
    with (SAMPLES / "field" / name).open("rb") as stream:
        [draft] = GaugingSheet(stream, figures_only=True)
    assert [(one.quantity, one.value) for one in draft.readings] == [
        ("apparent_strength", "41.3"),
        ("sample_temperature", "54.5"),
        ("volume", "1000"),
    ]


def test_the_zero_that_stands_for_an_uncalculated_formula_refuses_its_row():
    with (SAMPLES / "field" / "formula_not_calculated.xlsx").open("rb") as stream:
        [draft] = GaugingSheet(stream, figures_only=True)
    assert [(one.line, one.column, one.cause) for one in draft.refusals] == [
        (2, "sample_temperature", NO_RESULT)
    ]


@pytest.mark.parametrize(
    ("kind", "stored", "value"), [("n", "0", "0"), ("str", "0", "0"), ("b", "0", "FALSE")]
)
def test_a_zero_is_a_result_only_in_a_workbook_that_was_calculated(kind, stored, value):
    cell = f'<c t="{kind}"><f>1-1</f><v>{stored}</v></c>'
    assert cells(with_cell(cell)) == [[NO_RESULT]]
    assert cells(with_cell(cell, (' fullCalcOnLoad="1"', ""))) == [[value]]


def test_an_xls_formula_that_was_never_calculated_is_no_value():
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "A")
    sheet.write(0, 1, xlwt.Formula("1+1"))
    book.save(out)
    assert cells(out) == [["A", NO_RESULT]]
    for result, flags, cell in ((0, 3, NO_RESULT), (0, 0, "0"), (2, 3, "2")):
        other = out.getvalue().replace(b"\x03\0\0\0\0\0\xff\xff\0\0", struct.pack("<dH", result, flags))
        assert cells(io.BytesIO(other)) == [["A", cell]]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("<t>a_x000D_\nb_x0009_c</t>", "a\r\nb\tc"),
        ("<t>_x005F_x000D_</t>", "_x000D_"),
        ("<r><t>_x00</t></r><r><t>0D_</t></r>", "_x000D_"),
        ("<t>_xD83E__xDD43_ _xD83E_</t>", "🥃 \ufffd"),
        ("<t>樽</t><rPh><t>タル</t></rPh>", "樽"),
    ],
)
def test_excels_escapes_are_undone_once(written, meant):
    assert cells(with_cell(f'<c t="inlineStr"><is>{written}</is></c>')) == [[meant]]


def test_rows_that_share_a_number_are_all_read():
    book = replaced(
        xlsx(Data=[["a"], ["b"], ["c"]]), ('<row r="1"', '<row r="0"'), ('<row r="3"', '<row r="2"')
    )
    assert list(open_page(book, Profile(), len).rows()) == [(1, ["a"]), (2, ["b"]), (3, ["c"])]


def test_a_strict_workbook_holds_its_dates_as_text():
    assert cells(with_cell('<c t="d"><v>2026-03-02T09:29:59.99999999979</v></c>')) == [
        ["2026-03-02 09:30:00"]
    ]


@pytest.mark.parametrize(
    "make",
    [
        lambda book: replaced(book, ("xl/", "books/"), ("workbook.xml", "main.xml")),
        lambda book: replaced(book, ("xl/worksheets/sheet1", "data"), ("xl/styles", "xl/Styles")),
        lambda book: replaced(book, ('"/xl/worksheets', '"xl/worksheets')),
        lambda book: repacked(book, lambda name, content: (name.upper().replace("/", "\\"), content)),
        lambda book: repacked(book, lambda name, content: (name.replace("[Content", "[Lost"), content)),
        lambda book: replaced(book, ("<fill>", '<fill><odd colour="none"/>')),
    ],
)
def test_parts_are_found_wherever_the_package_puts_them(make):
    book = xlsx(Data=[["Cask", saving.Formatted(7, "000", "007")]])
    assert cells(make(book)) == [["Cask", "007"]]


def test_an_xlsb_gives_texts_numbers_and_dates():
    row = ["Żółta", -123, 41.3, 2**33, datetime.fromisoformat("2026-03-02 09:30"), True]
    assert cells(saving.xlsb(Data=[list("abcdef"), row]))[1] == [
        *("Żółta", "-123", "41.3", "8589934592", "2026-03-02 09:30:00", "TRUE")
    ]


def record(kind, layout="", *values):
    body = struct.pack(f"<{layout}", *values)
    return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(body)]) + body


def built_xlsb(*cells, uncalculated=False, end=146):
    """Style 1 shows a percentage, and style 2 three digits."""
    parts = {
        "xl/workbook.bin": record(156, "II I2s I2s", 0, 1, 1, b"r\0", 1, b"S\0")
        + record(157, "24xH", uncalculated),
        "xl/_rels/workbook.bin.rels": '<all><Relationship Id="r" Type="x/worksheet" Target="1.bin"/></all>',
        "xl/styles.bin": record(44, "HI6s", 164, 3, "000".encode("utf-16-le"))
        + record(47, "HH", 0, 14)
        + record(617)
        + b"".join(record(47, "HH", 0, number) for number in (0, 10, 164))
        + record(618),
        "xl/1.bin": record(0, "I", 0) + b"".join(cells) + record(end),
    }
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out


def test_an_xlsb_keeps_its_formats_errors_and_formulas():
    row = [
        record(5, "IId", 0, 1, 0.413),
        record(13, "Ii", 2, 7 << 2 | 2),
        record(2, "IIi", 3, 0, -1250 << 2 | 3),
        record(3, "IIB", 4, 0, 7),
        record(9, "IId", 5, 0, 0.0),
    ]
    assert cells(built_xlsb(*row)) == [["41.30%", "007", "", "-12.5", "#DIV/0!", "0"]]
    assert cells(built_xlsb(*row, uncalculated=True))[0][-1] == NO_RESULT
    with pytest.raises(SheetError, match="damaged"):
        cells(built_xlsb(*row, end=200))


def test_the_xml_of_excel_2003_places_cells_by_their_index_and_merges():
    content = """
    <?xml version="1.0" encoding="windows-1250"?>
    <ss:Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
    <ss:Styles><ss:Style ss:ID="p"><ss:NumberFormat ss:Format="Percent"/></ss:Style></ss:Styles>
    <ss:Worksheet ss:Name="Old"><ss:Table>
    <ss:Row><ss:Cell><ss:Data ss:Type="String">x</ss:Data></ss:Cell></ss:Row>
    </ss:Table><WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions></ss:Worksheet>
    <ss:Worksheet ss:Name="New"><ss:Table><ss:Column ss:Index="3" ss:StyleID="p"/><ss:Row ss:Index="4">
    <ss:Cell ss:MergeAcross="1"><ss:Data ss:Type="String"><B>Żół</B>ta</ss:Data></ss:Cell>
    <ss:Cell><ss:Comment><ss:Data>9</ss:Data></ss:Comment><ss:Data ss:Type="Number">0.413</ss:Data></ss:Cell>
    <ss:Cell ss:Index="5" ss:Formula="=1+1"/></ss:Row></ss:Table></ss:Worksheet></ss:Workbook>"""
    page = open_page(text(content, "cp1250"), Profile(), len)
    assert (page.worksheet, list(page.rows())) == ("New", [(4, ["Żółta", "", "41.30%", "", NO_RESULT])])


def test_a_flat_ods_is_read_as_a_zipped_one():
    content = zipfile.ZipFile(saving.ods(Data=ROWS)).read("content.xml")
    assert cells(io.BytesIO(content.replace(b"office:document-content", b"office:document"))) == CELLS


@pytest.mark.parametrize(
    ("page", "rows"),
    [
        ("<TABLE><TR><TH>reference<TH>volume<TR><TD>A<TD>&nbsp;\n1.5", [CELLS[0], ["A", "\xa0 1.5"]]),
        (
            "<html><title>x</title><style>td {}</style><h1>In hL</h1><table><tr><td>a<br>b</table><p>Page 1",
            [["In hL"], ["a\nb"]],
        ),
        (
            "<table><tr><td rowspan=2>a<td colspan=2>b<td>c<tr><td>d<td>e<td>f<tr><td>g</table>",
            [["a", "b", "", "c"], ["", "d", "e", "f"], ["g"]],
        ),
        ("<table><tr><td><table><tr><td>a<td>b</table></table><table><tr><td>c</table>", [["a", "b"], ["c"]]),
        ("<table><tr><td>m<sup>3</sup><td>41<sup>1</sup><td><b>4</b>1</table>", [["m³", "41¹", "41"]]),
    ],
)
def test_a_web_pages_tables_are_laid_out_as_a_browser_does(page, rows):
    assert cells(text(page)) == rows


def test_a_web_page_gives_the_value_behind_a_rounded_figure_but_not_behind_a_date():
    page = (
        """<table><tr><td x:num="0.41347">41%<td sdval="1250.5">1.251<td x:num="46083">02.03.2026</table>"""
    )
    [[strength, volume, day]] = cells(text(page))
    assert (strength.digits, volume.digits, type(day)) == ("41.347", "1250.5", str)


@pytest.mark.parametrize(
    ("declared", "encoding"), [("windows-1250", "cp1250"), ("windows-1252", "utf-8"), ("", "utf-16")]
)
def test_a_web_pages_declared_encoding_holds_unless_its_bytes_show_another(declared, encoding):
    assert cells(text(f'<meta charset="{declared}"><table><td>Pręt</table>', encoding)) == [["Pręt"]]


def test_a_web_page_in_one_file_is_opened():
    archive = EmailMessage()
    archive.set_content(saving.web_page(ROWS).getvalue().decode(), "html", cte="quoted-printable")
    assert cells(io.BytesIO(bytes(archive))) == CELLS


@pytest.mark.parametrize(
    "wrap",
    [
        signed,
        lambda content: signed(content, encoding=Encoding.PEM),
        lambda content: io.BytesIO(base64.encodebytes(signed(content).getvalue())),
        lambda content: signed(signed(content).getvalue()),
    ],
)
def test_a_signed_file_is_opened_and_said_to_be_unchecked(wrap):
    page = open_page(wrap(xlsx(Data=ROWS).getvalue()), Profile(), len)
    assert [row for _, row in page.rows()] == CELLS
    assert "signature was not checked" in page.notices[0].cause


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: signed(b"a,b", pkcs7.PKCS7Options.DetachedSignature), "only a signature"),
        (lambda: signed(b"%PDF-1.7"), "PDF"),
        (lambda: io.BytesIO(signed(b"a,b").getvalue()[:200]), r"\.p7m\) is damaged"),
        (lambda: text('<?xml version="1.0"?><invoice/>'), "holds no table"),
        (lambda: text("<html><p>Signed out</p></html>"), "holds no table"),
        (lambda: io.BytesIO(saving.spreadsheet_xml(Data=ROWS).getvalue()[:-30]), "not well-formed"),
        (lambda: text('<!DOCTYPE a [<!ENTITY b "c">]><Workbook a="&b;"/>'), "entities"),
        (lambda: replaced(xlsx(Data=ROWS), ("workbook", "document"), ("<sheet ", "<p ")), "not an XLSX"),
    ],
)
def test_what_holds_no_table_is_named_for_what_it_is(make, cause):
    with pytest.raises(SheetError, match=cause):
        cells(make())


@pytest.mark.parametrize("save", [saving.web_page, lambda rows: saving.spreadsheet_xml(Data=rows)])
def test_memory_does_not_grow_with_the_rows_of_a_marked_up_file(save):
    def peak(count):
        stream = save([["x" * 1000, n] for n in range(count)])
        tracemalloc.start()
        try:
            assert sum(1 for _ in open_page(stream, Profile(), len).rows()) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(6_000) < peak(3_000) * 1.2
