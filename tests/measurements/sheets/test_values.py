"""Numbers and dates, and the decisions that take the whole file."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.profiles import Profile
from tests.measurements.sheets.saving import delimited, text

WARSAW = ZoneInfo("Europe/Warsaw")


def column(heading, *cells, **options):
    rows = [["reference", heading], *([f"G-{n}", cell] for n, cell in enumerate(cells))]
    return list(GaugingSheet(delimited(rows), Profile(**options)))


def dated(*cells, zone=None, **options):
    rows = [["reference", "taken_at", "volume"], *([f"G-{n}", cell, 1] for n, cell in enumerate(cells))]
    return list(GaugingSheet(delimited(rows), Profile(**options), zone=zone))


@pytest.mark.parametrize(
    ("heading", "cell", "value", "unit"),
    [
        ("apparent_strength", "40.10", "40.10", "%vol"),
        ("apparent_strength", "41,3 %", "41.3", "%vol"),
        ("apparent_strength [%mass]", "41.3%", "41.3", "%mass"),
        ("apparent_strength", "41.3 % m/m", "41.3", "%mass"),
        ("apparent_strength", "4.130E+01", "41.30", "%vol"),
        ("apparent_strength", "４１．３", "41.3", "%vol"),
        ("temp", "12.5°C", "12.5", "degC"),
        ("temp", "54,5 ºF", "54.5", "degF"),
        ("temp", "−4,5", "-4.5", "degC"),
        ("temp", "(4.5)", "-4.5", "degC"),
        ("temp", "4.5-", "-4.5", "degC"),
        ("temp", "+.5", "0.5", "degC"),
        ("temp", "20.000", "20.000", "degC"),
        ("density", "948,045", "948.045", "kg/m3"),
        ("density", "1,025 g/cm³", "1.025", "g/cm3"),
        ("volume", "24\xa0310,5", "24310.5", "L"),
        ("volume", "24'310.5", "24310.5", "L"),
        ("volume", "1.024.310", "1024310", "L"),
        ("volume", "1,24,310.5", "124310.5", "L"),
        ("volume", "0,250 m³", "0.250", "m3"),
    ],
)
def test_a_number_keeps_its_digits_however_it_is_written(heading, cell, value, unit):
    [draft] = column(heading, cell)
    assert [(reading.value, reading.unit) for reading in draft.readings] == [(value, unit)]


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "4_0.1", "1e999", "10²", "1 2", "1.2.3", "40-41", "<5", "ca. 40", "#N/A", "9" * 50]
)
def test_what_is_not_a_number_is_refused_with_its_line_and_column(cell):
    [refusal] = column("Litres", cell)[0].refusals
    assert (refusal.line, refusal.column) == (2, "Litres")
    assert "a number" in refusal.cause


@pytest.mark.parametrize(
    ("heading", "cell"), [("volume", "5 gal"), ("temp [degC]", "54 °F"), ("volume", "5%")]
)
def test_a_cell_in_a_wrong_unit_is_refused(heading, cell):
    assert "unit" in column(heading, cell)[0].refusals[0].cause


@pytest.mark.parametrize("cell", ["1,250", "1.250"])
def test_three_decimals_alone_are_refused_naming_the_option(cell):
    assert [refusal.option for refusal in column("volume", cell, "840")[0].refusals] == ["decimal_mark"]


@pytest.mark.parametrize(("other", "value"), [("2,5", "1.250"), ("2.5", "1250"), ("1,000,000", "1250")])
def test_the_last_row_can_decide_the_decimal_mark_of_the_first(other, value):
    assert column("volume", "1,250", *["7"] * 2500, other)[0].readings[0].value == value


def test_a_file_with_both_marks_decides_nothing():
    doubtful, comma, point = column("volume", "1,250", "2,5", "3.5")
    assert "both marks" in doubtful.refusals[0].cause
    assert (comma.readings[0].value, point.readings[0].value) == ("2.5", "3.5")


def test_a_stated_decimal_mark_settles_the_doubt_and_refuses_the_other():
    settled, other = column("volume", "1,250", "2.5", decimal_mark="comma")
    assert settled.readings[0].value == "1.250"
    assert other.refusals[0].option == "decimal_mark"


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-13T14:40",
        "2026/03/13 14:40:00",
        "13.03.2026 14.40",
        "13. 3. 2026, 14:40",
        "13/03/26 14:40",
        "3/13/2026 2:40 PM",
        "13-Mar-26 14:40",
        "Friday, March 13th, 2026 at 2:40pm",
        "13 marca 2026 r. 14:40",
        "20260313T144000",
        "46094.6111111111",
    ],
)
def test_the_usual_spellings_of_a_date_agree(cell):
    assert dated(cell, zone=WARSAW)[0].taken_at == datetime(2026, 3, 13, 13, 40, tzinfo=UTC)


@pytest.mark.parametrize(
    "cell", ["2026-02-30 10:00", "2026-03-13 25:00", "13/13/2026", "March", "12", "09:30"]
)
def test_what_is_not_a_date_is_refused(cell):
    assert "is not a date" in dated(cell)[0].refusals[0].cause


@pytest.mark.parametrize("cell", ["03/04/2026", "03.04.2026", "26-03-13"])
def test_a_date_that_can_be_two_days_is_refused_naming_the_option(cell):
    assert dated(cell)[0].refusals[0].option == "date_order"


@pytest.mark.parametrize(("other", "month"), [("13/04/2026", 4), ("04/13/2026", 3)])
def test_another_row_decides_the_order_of_day_and_month(other, month):
    assert dated("03/04/2026", other)[0].taken_at.month == month


def test_a_file_with_both_orders_decides_nothing():
    assert "both orders" in dated("03/04/2026", "13/04/2026", "04/13/2026")[0].refusals[0].cause


def test_a_stated_order_settles_the_doubt():
    assert dated("03/04/2026", date_order="month-first")[0].taken_at.month == 3


def test_a_time_that_occurs_twice_is_refused_until_one_is_chosen():
    cell = "2026-10-25 02:30"
    assert dated(cell, zone=WARSAW)[0].refusals[0].option == "repeated_hour"
    for choice, hour in (("first", 0), ("second", 1)):
        [draft] = dated(cell, zone=WARSAW, repeated_hour=choice)
        assert draft.taken_at == datetime(2026, 10, 25, hour, 30, tzinfo=UTC)


def test_a_time_that_never_occurred_is_refused_until_the_clock_has_a_fixed_offset():
    cell = "2026-03-29 02:30"
    assert dated(cell, zone=WARSAW)[0].refusals[0].option == "time_zone"
    assert dated(cell, zone=WARSAW, time_zone="+01:00")[0].taken_at == datetime(
        2026, 3, 29, 1, 30, tzinfo=UTC
    )


def test_an_offset_in_the_cell_wins_over_the_zone():
    assert dated("2026-10-25T02:30-05:00", zone=WARSAW)[0].taken_at == datetime(
        2026, 10, 25, 7, 30, tzinfo=UTC
    )


def test_date_and_time_may_stand_in_two_columns():
    good, timeless = GaugingSheet(text("ref,Time,Date,litres\nA,9:30,13/3/2026,1\nB,,13/3/2026,1"), zone=UTC)
    assert good.taken_at == datetime(2026, 3, 13, 9, 30, tzinfo=UTC)
    assert timeless.refusals[0].column == "Time"


def test_a_time_column_may_repeat_the_whole_timestamp():
    [draft] = GaugingSheet(text("ref,date,time,litres\nA,2026-03-13 09:30,2026-03-13 09:30:00,1"), zone=UTC)
    assert draft.taken_at == datetime(2026, 3, 13, 9, 30, tzinfo=UTC)


def test_a_lone_time_column_may_hold_the_whole_timestamp():
    [draft] = GaugingSheet(text("ref,Time,litres\nA,2026-03-13 09:30,1"), zone=UTC)
    assert draft.taken_at == datetime(2026, 3, 13, 9, 30, tzinfo=UTC)
