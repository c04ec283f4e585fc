"""Headings of several rows, titles that state a unit, and the rows below that are not data."""

import pytest

from measurements.sheets.reading.fields import Field
from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import Caution, SheetError
from measurements.sheets.reading.registers import read_register
from tests.measurements.sheets.saving import text


def read(*lines, **options):
    return GaugingSheet(
        text("\n".join(lines) + "\n"), Profile(**options), makes_references=True, table_of=lambda _: "dip"
    )


def names(*lines, **options):
    return ", ".join(column.name for column in read(*lines, **options).columns)


def cautions(sheet):
    return [notice for notice in sheet.notices if isinstance(notice, Caution)]


WEIGHED = "reference, gross_weight [lb], tare_weight [lb], sample_temperature, apparent_strength"


@pytest.mark.parametrize(
    "headings",
    [
        [";Weight (lb);;Sample;", "Ref;Gross;Tare;Temp;Observed ABV"],
        [";Weight (lb);Weight (lb);Sample;Sample", "Ref;Gross;Tare;Temp;Observed ABV"],
        ["Ref;Weight (lb);;Temp;Observed ABV", ";Gross;Tare;;"],
        [";lb;;;", "Ref;Gross;Tare;Temp;Observed ABV"],
        [";;Weight in lb;;", "Ref;Gross;Tare;Temp;Observed ABV"],
        [";Weight;;Sample;Observed", "Ref;Gross;Tare;Temp;ABV", ";lb;lb;;"],
        ["Ref;Weight;;Sample;Observed", ";Gross;Tare;Temp;ABV", ";(lb);(lb);;"],
        ["Gauging;Gross;Tare;Sample;Observed", "no;weight, lb;weight, lb;temperature;strength"],
        ["Regauge sheet", ";Weight (lb);;;", "Ref;Gross;Tare;Temp;Observed ABV"],
        ["All weights in lb", "", "Ref;Gross;Tare;Temp;Observed ABV"],
        ["Units:;pounds", "Ref;Gross;Tare;Temp;Observed ABV"],
    ],
)
def test_a_unit_or_a_subject_is_taken_from_wherever_above_the_figures_it_stands(headings):
    assert names(*headings, "G1;504;101;18;58.9") == WEIGHED
    assert len(list(read(*headings, "G1;504;101;18;58.9"))) == 1


@pytest.mark.parametrize(
    ("headings", "meant"),
    [
        ([";Temperature (°F);", "Ref;Sample;Tank"], "sample_temperature [degF], vessel_temperature [degF]"),
        ([";Sample;Tank", "Ref;Temp;Temp"], "sample_temperature, vessel_temperature"),
        ([";Tank;", "Ref;Dip;Temp"], "dip, sample_temperature"),
        (["Ref;Density;", ";1;2"], "density_1, density_2"),
        ([";Volume (hL);", "Ref;Bulk volume;Temp"], "volume [hL], sample_temperature"),
        ([";Weight (lb);", "Ref;Gross;Tare (kg)"], "gross_weight [lb], tare_weight [kg]"),
        ([";Capacity;Bulk", "Ref;litres;litres"], "volume [L]"),
        (["A;F;B", "Ref;Temp;Dip"], "sample_temperature, dip"),
        (["Tank:;V1;", "Ref;Temp;Dip"], "sample_temperature, dip"),
        (["Capacity 250 hL", "Ref;Temp;Volume"], "sample_temperature, volume"),
        (["Duty per hL", "Ref;Temp;Volume"], "sample_temperature, volume"),
    ],
)
def test_an_upper_cell_covers_only_the_columns_that_it_makes_sense_of(headings, meant):
    assert names(*headings, "G1;20;20") == f"reference, {meant}"


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([";Weight (oz);", "Ref;Gross;Tare", "G1;2;1"], "not a unit"),
        ([";Weight (stone);", "Ref;Gross;Tare", "G1;2;1"], "not a unit"),
        ([";Weight (lb);", "Ref;Gross (kg);Tare", "G1;2;1"], "would be read in"),
        (["Ref;Temp;Volume", ";°C;bushels", "G1;2;1"], "not a unit"),
        (
            [";Weight (lb);", "Ref;Gross;Tare", "G1;2;1", ";Weight (kg);", "Ref;Gross;Tare", "G2;2;1"],
            "differ",
        ),
        (["Ref;Gross;Tare", "G1;2;1", "All weights are in lb"], "names a unit"),
        (["Weights in lb or kg", "Ref;Gross;Tare", "G1;2;1"], "Say which unit"),
    ],
)
def test_a_unit_that_cannot_be_followed_refuses_the_file(lines, cause):
    with pytest.raises(SheetError, match=cause):
        read(*lines)


def test_an_unfilled_first_row_is_not_taken_for_headings():
    sheet = read("Cask;How;Litres", "C1;dip;", "C2;dip;200")
    assert [draft.vessel for draft in sheet] == ["C1", "C2"]


def test_a_profile_maps_a_heading_whole_or_by_its_lower_part_and_keeps_the_unit_above():
    lines = ";Poids (lb);", "Ref;Plein;Vide", "G1;504;101"
    mapping = {"Plein": "gross_weight", "Poids (lb) Vide": "tare_weight"}
    assert names(*lines, columns=mapping) == "reference, gross_weight [lb], tare_weight [lb]"


def test_a_register_has_headings_of_several_rows_too():
    fields = [Field("code", synonyms=("cask no",)), Field("capacity", "number", units=("L", "hL"))]
    [record] = read_register(text("Cask;Capacity\nno;hL\nC1;2,5\n"), fields).records
    assert (record.values, record.units) == ({"code": "C1", "capacity": "2.5"}, {"capacity": "hL"})


def test_a_unit_in_a_column_of_its_own_serves_its_row():
    sheet = read("Ref;Volume;Unit", "A;2,5;hL", "B;250;L")
    assert [(draft.readings[0].value, draft.readings[0].unit) for draft in sheet] == [
        ("2.5", "hL"),
        ("250", "L"),
    ]
    assert not [notice for notice in sheet.notices if "Ignored" in notice.cause]


def test_a_bare_gallon_is_asked_about():
    for lines in (["Ref;Volume (gal)", "A;5"], ["Volumes in gallons", "Ref;Volume", "A;5"]):
        with pytest.raises(SheetError) as error:
            read(*lines)
        assert [refusal.option for refusal in error.value.refusals] == ["gallon"]
        assert names(*lines, gallon="imperial") == "reference, volume [impgal]"
    assert next(iter(read("Ref;Volume", "A;5 gal"))).refusals[0].option == "gallon"
    assert next(iter(read("Ref;Volume", "A;5 gal", gallon="us"))).readings[0].unit == "usgal"


def test_headings_that_recur_with_other_ignored_columns_are_skipped():
    sheet = read(
        "Ref;Ash;Strength", "A;1;12", "Ref;Extract;Strength", "B;2;13", "REF;Page 3;strength", "C;3;14"
    )
    assert [(draft.reference, draft.refusals) for draft in sheet] == [("A", []), ("B", []), ("C", [])]
    with pytest.raises(SheetError, match="differ"):
        read("Ref;Ash;Strength", "A;1;12", "Ref;Litres;Strength", "B;2;13")


def lines_read(*rows, headings="Tank;Rep;Strength", **options):
    sheet = read(headings, *rows, **options)
    lines = [draft.line for draft in sheet]
    assert sheet.row_count == len(lines)
    return lines


@pytest.mark.parametrize(
    "labels",
    [("Mean", "Sd"), ("Mittelwert", "s"), ("Średnia", "RSD %"), ("Average", "Max"), ("Среднее", "СКО")],
)
def test_no_row_of_statistics_is_a_gauging(labels):
    assert lines_read("V1;1;12.41", "V1;2;12.45", *(f"V1;{label};12.43" for label in labels)) == [2, 3]
    assert lines_read("A;x;12.41", "B;x;12.45", *(f"{label};x;12.43" for label in labels)) == [2, 3]


def test_statistics_are_known_by_their_samples_name_and_in_every_batch():
    assert lines_read("V1 a;;12.41", "V1 b;;12.45", "V1 mean;;12.43") == [2, 3]
    rows = [f"V{n};{rep};12" for n in range(1500) for rep in ("Mean", "1", "2")]
    assert len(lines_read(*rows)) == 3000


def test_a_mean_is_read_where_its_sample_has_no_single_readings():
    assert lines_read("V1;Mean;12.43", "V1;Sd;0.02", "V2;Mean;13.43") == [2, 4]
    assert lines_read("V1;1;12.41", "V1;Mean;12.41", "V2;Mean;13.43") == [2, 4]


@pytest.mark.parametrize("heading", ["Operator", "Witness", "Note"])
def test_a_name_or_initials_are_no_statistic(heading):
    assert lines_read("V1;Max;12", "V2;SD;12", "V3;Ann;12", headings=f"Tank;{heading};Strength") == [2, 3, 4]


@pytest.mark.parametrize(
    ("rows", "lines"), [("rep=mean", [4]), ("Rep=1|2", [2, 3, 6]), ("Rep=1; vessel!=V1", [6])]
)
def test_a_profile_picks_rows_by_a_columns_value(rows, lines):
    assert lines_read("V1;1;12.41", "V1;2;12.45", "V1;Mean;12.43", "V1;Sd;0.02", "V2;1;9", rows=rows) == lines


@pytest.mark.parametrize(
    ("rows", "cause"), [("Rep", "HEADING=VALUE"), ("Run=1", "no column"), ("Rep=9", "No row")]
)
def test_a_pick_that_cannot_be_followed_is_refused(rows, cause):
    with pytest.raises(SheetError, match=cause):
        lines_read("V1;1;12.41", rows=rows)


@pytest.mark.parametrize(
    "heading",
    ["Temp 2nd probe", "Obscuration", "Proof", "U (k=2)", "± %", "SG 60/60 °F", "Füllung (kg)", "Gravity"],
)
def test_an_unused_column_that_looks_like_a_reading_is_a_caution(heading):
    assert [each.column for each in cautions(read(f"Ref;Strength;{heading}", "A;40;0.5"))] == [heading]
    assert not cautions(read(f"Ref;Strength;{heading}", "A;40;0.5", columns={heading: ""}))
    assert not cautions(read(f"Ref;Strength;{heading}", "A;40;yes"))


@pytest.mark.parametrize("heading", ["Age", "Rack", "Price per litre", "pH"])
def test_other_numbers_are_only_listed(heading):
    assert not cautions(read(f"Ref;Strength;{heading}", "A;40;3"))


def test_a_reference_temperature_in_a_title_is_a_caution():
    [caution] = cautions(read("Volumes at 15 °C", "Ref;Volume", "A;40"))
    assert caution.line == 1


@pytest.mark.parametrize(
    ("lines", "option"),
    [
        (["Ref;Volume (bbl)", "A;1"], ""),
        (["Ref;Volume (about)", "A;1"], "columns"),
        (["1;2", "3;4"], ""),
        (["Bulk;Rack", "yes;R1"], "columns"),
        (["a;b", "3;4"], "columns"),
    ],
)
def test_a_refusal_names_an_option_only_if_it_would_help(lines, option):
    with pytest.raises(SheetError) as error:
        read(*lines)
    assert [refusal.option for refusal in error.value.refusals] == [option]


def test_a_tare_that_states_no_unit_is_in_that_of_the_gross_weight():
    sheet = read("Ref;Gross (lb);Tare", "A;504;101")
    assert ([each.column for each in cautions(sheet)], sheet.columns[-1].unit) == (["Tare"], "lb")


def test_an_instruments_recurring_title_is_no_gauging():
    assert lines_read("Calibration;;", "A;1;12", "Calibration;;", "B;1;12", headings="Ref;Rep;Ethanol") == [
        3,
        5,
    ]


@pytest.mark.parametrize(
    ("title", "more", "cell"),
    [
        ("Values in pounds sterling", "Rack", "R1"),
        ("Stock at 20 °C", "Qty", "1"),
        ("Bulk", "Bulk", "yes"),
        ("G", "Regauge ABV", "63.5"),
        ("Weight;;Strength", "Gallons", "44"),
        ("Tank;V1", "Level", "2"),
    ],
)
def test_a_title_or_a_loose_word_leaves_a_plain_sheets_readings_as_they_are(title, more, cell):
    [draft] = read(title, f"Net;Ref;ABV;Temp;{more}", f"182;A;41.3;12.5;{cell}")
    assert [(each.quantity, each.unit) for each in draft.readings] == [
        ("net_weight", "kg"),
        ("apparent_strength", "%vol"),
        ("sample_temperature", "degC"),
    ]
    assert not draft.refusals
