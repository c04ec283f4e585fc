"""Files that would read without a fault, but as something else than was meant."""

import csv
import io
from datetime import date

import pytest

from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import SheetError
from measurements.web.spreadsheets import Sheet, csv_chunks, xlsx_chunks
from tests.measurements.sheets.saving import text


def read(content, **options):
    return GaugingSheet(text(content), Profile(**options))


def options_named(sheet):
    return [[refusal.option for refusal in draft.refusals] for draft in sheet]


def mapped(heading, target):
    (draft,) = read(f"ref;{heading}\nG1;12,5\n", columns={heading: target})
    return draft.readings[0].unit


@pytest.mark.parametrize(
    ("heading", "target", "unit"),
    [
        *((heading, "volume", "hL") for heading in ("Menge hl", "Menge/hl", "Menge_hl", "Menge (hl) netto")),
        *((heading, "sample_temperature", "degF") for heading in ("Probe °F", "Probe°F", "Probe F")),
        ("Gewicht t", "net_weight", "t"),
        ("Waage G", "net_weight", "kg"),
        ("Stand in Tank", "dip", "mm"),
        ("Dichte g/cm³ 20 °C", "density", "g/cm3"),
        ("Alkohol % m/m", "strength", "%mass"),
        ("Menge bei 20 °C", "volume", "L"),
        ("Probe T", "sample_temperature", "degC"),
        ("Probe F", "sample_temperature [degC]", "degC"),
    ],
)
def test_a_mapped_heading_keeps_its_unit(heading, target, unit):
    assert mapped(heading, target) == unit


@pytest.mark.parametrize(
    ("heading", "target"), [("Menge hl", "volume [L]"), ("Menge gal", "volume"), ("Gewicht oz", "net_weight")]
)
def test_a_mapping_that_contradicts_its_heading_is_refused(heading, target):
    with pytest.raises(SheetError, match=f'"{heading.split()[1]}"'):
        mapped(heading, target)


def dated(*days, **options):
    return read("ref,date,dip\n" + "".join(f"G{n},{day} 09:00,1\n" for n, day in enumerate(days)), **options)


@pytest.mark.parametrize("days", [["26/03/02"], ["03.03.26"], ["13/04/26", "28/04/26"]])
def test_dates_that_could_be_year_first_get_a_notice(days):
    sheet = dated(*days)
    assert not any(options_named(sheet))
    assert [notice.option for notice in sheet.notices] == ["date_order"]


def test_dates_that_only_year_first_keeps_together_are_refused_until_the_order_is_stated():
    days = "26/03/02", "26/03/15"
    assert options_named(dated(*days)) == [["date_order"]] * 2
    for order, last in (("year-first", date(2026, 3, 15)), ("day-first", date(2015, 3, 26))):
        assert list(dated(*days, date_order=order))[1].taken_at.date() == last


@pytest.mark.parametrize(
    ("after", "rows"),
    [("note", ["1,250"]), ("note", ["125,000.5"]), ("seal", ["1,250"]), ("cask", ["1,250", "840,V1"])],
)
def test_a_thousand_that_may_be_split_is_refused_until_the_separator_is_stated(after, rows):
    content = f"ref,volume,{after}\n" + "".join(f"G{n},{row}\n" for n, row in enumerate(rows))
    assert options_named(read(content))[0] == ["separator"]
    assert not any(options_named(read(content, separator="comma")))


@pytest.mark.parametrize(
    "content",
    [
        "ref,volume,cask\nG1,840,007\nG2,50,008\n",
        "ref,volume,seal\nG1,840,123\nG2,835,124\n",
        "ref,volume,note\nG1,84,123\nG2,83.5,124\nG3,80,\n",
        "ref,temp,note\nG1,12,250\n",
        "ref;volume;note\nG1;1;250\n",
    ],
)
def test_ordinary_codes_after_a_number_are_read(content):
    assert not any(options_named(read(content)))


@pytest.mark.parametrize(
    ("headings", "short", "full"),
    [
        ("ref,strength,volume,net_weight", "G2,40,800", "G1,40,,900"),
        ("ref,strength,volume,vessel_temperature", "G2,40,15", ""),
        ("ref,strength,volume,temp,note", "G2,40,15,", "G1,40,1000,15,"),
        ("ref,strength,volume,temp,note,witness", "G2,40,15,,Ann", "G1,40,1000,15,,Ann"),
        ("ref;strength;volume;seal", "G2;40;5012", "G1;40;1000;5011"),
    ],
)
def test_a_row_whose_figures_may_have_moved_left_is_refused_until_the_separator_is_stated(
    headings, short, full
):
    content = f"{headings}\n{short}\n{full}\n"
    assert options_named(read(content)) == [["separator"], *([[]] if full else [])]
    stated = read(content, separator="semicolon" if ";" in headings else "comma")
    assert not any(options_named(stated))
    assert "Fewer cells than headings: line 2." in [notice.cause for notice in stated.notices]


@pytest.mark.parametrize(
    "content",
    [
        "ref,strength,volume,note\nG1,40,1000,Oak\nG2,40,1000\n",
        "ref,volume,cask,note\nG1,84,007,Oak\nG2,84,008\n",
        "ref,cask,method,volume\nG1,V1,,84\nG2,V2,empty\n",
    ],
)
def test_a_row_that_leaves_off_cells_where_no_figure_could_belong_is_read_with_a_notice(content):
    sheet = read(content)
    assert options_named(sheet) == [[], []]
    assert [notice.cause for notice in sheet.notices] == ["Fewer cells than headings: line 3."]


def test_a_separator_after_the_last_heading_makes_no_row_short():
    sheet = read("ref,strength,volume,\nG1,40,1000\n")
    assert (options_named(sheet), sheet.notices) == ([[]], [])


def test_a_bare_strength_beside_a_temperature_stays_true_with_a_notice():
    sheet = read("ref,Strength,Temp\nG1,41.3,12.5\n")
    assert next(iter(sheet)).readings[0].quantity == "strength"
    assert [notice.column for notice in sheet.notices] == ["Strength"]
    assert not read("ref,True strength,Temp\nG1,41.3,12.5\n").notices


@pytest.mark.parametrize("note", ["x;=1+1;", "x;'=1", 'x;"=1"', "x\t@A1", "x\n-1+1", "=1;+2", "a;'b"])
def test_exported_text_is_no_formula_under_any_separator_and_is_read_back(note):
    sheet = Sheet("", ["reference", "volume", "note"], [["G1", 1, note]])
    exported = b"".join(csv_chunks(sheet))
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(exported.decode(), newline=""), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    for content in (exported, b"".join(xlsx_chunks(sheet))):
        assert [draft.note for draft in GaugingSheet(io.BytesIO(content))] == [note]
