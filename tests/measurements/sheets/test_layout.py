"""Headings, the rows that are not data, and import profiles."""

import pytest

from calculations.catalogue import METHODS, QUANTITIES
from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import SheetError
from tests.measurements.sheets.saving import delimited, text


def readings(draft):
    assert not draft.refusals
    return [(one.quantity, one.value, one.unit, one.instrument) for one in draft.readings]


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("SAMPLE TEMPERATURE", "sample_temperature"),
        ("SampleTemperature [degF]", "sample_temperature [degF]"),
        ("Temp. °F", "sample_temperature [degF]"),
        ("Temp (°F) 1", "sample_temperature_1 [degF]"),
        ("Temp (tank)", "vessel_temperature"),
        ("Tank temp\n(℃)", "vessel_temperature [degC]"),
        ("Density, g/mL", "density [g/cm3]"),
        ("Density in air", "density_in_air"),
        ("Volume in hL", "volume [hL]"),
        ("volume_m3", "volume [m3]"),
        ("Litres", "volume [L]"),
        ("Vol %", "strength [%vol]"),
        ("Cask No.", "vessel"),
        ("Date (dd/mm/yyyy)", "taken_at"),
        ("Density instrument", "density_instrument"),
    ],
)
def test_a_heading_is_understood_however_it_is_spelt(heading, name):
    sheet = GaugingSheet(delimited([["reference", "dip", heading], ["A", "1", ""]]))
    assert sheet.columns[-1].name == name


def test_every_quantity_unit_and_option_of_the_catalogue_has_a_column():
    for quantity in QUANTITIES.values():
        for unit in quantity.units:
            headings = ["reference", f"{quantity.name} [{unit}]", f"{quantity.name}_instrument"]
            [draft] = GaugingSheet(delimited([headings, ["A", "1.50", "I1"]]))
            assert readings(draft) == [(quantity.name, "1.50", unit, "I1")]
    for method in METHODS.values():
        options = {option.name: next(iter(option.choices), "1.5") for option in method.options}
        rows = [
            ["reference", "volume", "method", *options],
            ["A", "1", method.name.upper(), *options.values()],
        ]
        [draft] = GaugingSheet(delimited(rows))
        assert (draft.method, draft.options) == (method.name, options)


@pytest.mark.parametrize(
    "heading", ["Density 4", "Density 20/20", "declared_volume_20", "Colour", "Time (UTC)"]
)
def test_a_column_that_is_not_understood_is_reported(heading):
    sheet = GaugingSheet(delimited([["reference", "volume", heading, ""], ["A", "1", "2", "3"]]))
    assert len(next(iter(sheet)).readings) == 1
    assert f'Ignored columns: "{heading}", D (no heading).' in [notice.cause for notice in sheet.notices]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("reference,volume (gal)\nA,1", 1, "not a unit of volume"),
        ("reference,volume gal\nA,1", 1, "not a unit of volume"),
        ("reference,cask,tank,volume\nA,1,2,3", 1, "also gives vessel"),
        ("cask,volume\nA,1", 1, "no column for reference"),
        ("a,b\n1,2", 1, "No row of headings"),
        ("reference,volume\n", 1, "no rows"),
        ("reference,temp\nA,1\nreference,temp °F\nB,2", 3, "differ"),
        ("reference,temp,dip\nA,1,1\ndip,reference,temp,volume\n1,B,2,3", 3, "differ"),
        ("reference,temp\n,°C\nA,1\nreference,temp\n,°F\nB,2", 5, "differ"),
    ],
)
def test_headings_that_leave_a_doubt_refuse_the_file(content, line, cause):
    with pytest.raises(SheetError, match=cause) as error:
        GaugingSheet(text(content))
    assert error.value.refusals[0].line == line


def test_titles_blanks_repeated_headings_and_totals_are_not_gaugings():
    page = "Stocktake\nProduct:,NMS\n\nreference,product,temp\n,,°F\n"
    sheet = GaugingSheet(text(f"{page}A,,50\n,,\nSubtotal,,50\n{page}B,Total,60\n,Total:,110\n"))
    assert [(draft.line, readings(draft)[0][1:3]) for draft in sheet] == [
        (6, ("50", "degF")),
        (14, ("60", "degF")),
    ]
    assert sheet.row_count == 2
    assert "Skipped as totals: lines 8, 15." in [notice.cause for notice in sheet.notices]


@pytest.mark.parametrize(
    ("headings", "abv", "quantity"),
    [("ABV,temp", "", "apparent_strength"), ("ABV,litres", "", "strength"), ("ABV,temp", "true", "strength")],
)
def test_what_abv_was_taken_for_is_never_left_unsaid(headings, abv, quantity):
    sheet = GaugingSheet(text(f"ref,{headings}\nA,40,20"), Profile(abv=abv))
    assert readings(next(iter(sheet)))[0][0] == quantity
    assert any(notice.option == "abv" for notice in sheet.notices) == (not abv)


def test_numbered_columns_repeat_a_quantity_in_their_order():
    content = "ref,density_2,density 1,density_instrument,density_2_instrument\nA,2,1,D,E\nB,,1,D,\nC,2,,D,"
    both, one, gap = GaugingSheet(text(content))
    assert readings(both) == [("density", "1", "kg/m3", "D"), ("density", "2", "kg/m3", "E")]
    assert len(readings(one)) == 1
    assert gap.refusals[0].column == "density_2"


def test_a_row_may_use_either_of_two_units_but_not_both():
    either, both = GaugingSheet(text("ref,volume [L],volume [hL]\nA,,2\nB,1,2"))
    assert readings(either) == [("volume", "2", "hL", "")]
    assert "also gives volume" in both.refusals[0].cause


def test_every_fault_of_every_row_is_found_in_one_pass():
    drafts = GaugingSheet(text('ref,date,temp,note\n,x,y,\nB,,1,"two\nlines"\nC,,,\nD,,1,"a"b\nE,,1,\n'))
    faults = [(refusal.line, refusal.column) for draft in drafts for refusal in draft.refusals]
    assert faults == [(2, "ref"), (2, "date"), (2, "temp"), (5, "temp"), (6, "")]


@pytest.mark.parametrize("row", ["A,41,3,20,1000", "A,41,3,20,"])
def test_an_unquoted_decimal_comma_does_not_shift_the_row(row):
    [draft] = GaugingSheet(text(f"ref,apparent_strength,temp,volume\n{row}"))
    assert "quotation marks" in draft.refusals[0].cause


def test_an_unclosed_quote_does_not_swallow_rows_unseen():
    [draft] = GaugingSheet(text('ref,volume,note\nA,1,"oak\nB,2,\nC,3,\n'))
    assert "up to 4" in draft.refusals[0].cause


def test_a_repeated_reference_names_its_first_line():
    assert [draft.repeats_line for draft in GaugingSheet(text("ref,dip\nA,1\nB,1\n A ,2"))] == [None, None, 2]


def test_a_profile_maps_an_instruments_export():
    data = {
        "columns": {"Probe": "reference", "Dichte": "density [g/cm3]", "T (°F)": "temp", "Volume": ""},
        "fixed": {"density_instrument": "DM1", "product": "NMS", "vessel_temperature [K]": "285.150"},
    }
    assert Profile.from_data(data).to_data() == data
    content = "Probe;Dichte;T (°F);Volume;Product\nA;0,94805;68;2;\nB;0,9;68;2;GIN"
    first, second = GaugingSheet(text(content), Profile.from_data(data))
    assert readings(first) == [
        ("density", "0.94805", "g/cm3", "DM1"),
        ("sample_temperature", "68", "degF", ""),
        ("vessel_temperature", "285.150", "K", ""),
    ]
    assert (first.product, second.product) == ("NMS", "GIN")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "JSON object"),
        ({"colour": "red"}, "not known"),
        ({"decimal_mark": ";"}, "point, comma"),
        ({"encoding": "zlib"}, "not known"),
        ({"time_zone": "../x"}, "Europe/Warsaw"),
        ({"fixed": {"temp": 20}}, "texts"),
        ({"fixed": {"temp": "20,5"}}, "decimal point"),
        ({"columns": {"dip": "depth"}}, "not one of the columns"),
        ({"columns": {"dip": "dip [ft]"}}, "not a unit"),
        ({"columns": {"Dichte": "density"}}, "no column"),
    ],
)
def test_a_wrong_profile_is_refused_with_its_cause(data, cause):
    with pytest.raises(SheetError, match=cause):
        GaugingSheet(text("ref,dip\nA,1"), Profile.from_data(data))
