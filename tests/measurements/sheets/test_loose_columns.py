"""A column that is known only by a loose name never has a sheet refused that can be read without it."""

import io
from datetime import date

import pytest

from calculations.catalogue import INSTRUMENT_KINDS
from measurements.gauging.models import Gauging
from measurements.sheets.reading.capacity import read_capacity_table
from measurements.sheets.reading.points import read_points
from measurements.vessels.models import Vessel
from measurements.vessels.services import CapacityTableDraft, record_capacity_table
from tests.measurements.sheets.importing import HEADINGS, counts, record, step, upload
from tests.measurements.sheets.test_own_results import WHERE

LEVELS = "reference,strength,temp,Poziom\nA,40,20,500\nB,40,20,250\n"
LEFT_OUT = "This column was not used, because rows are refused with it."


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("Poziom", ("12", "13"), "capacity table"),
        ("Creux", ("", "13"), "capacity table"),
        ("Brut", ("12", "13"), "tare_weight is missing"),
        ("Weight gross", ("12", "13"), "tare_weight is missing"),
        ("Bulk", ("-1", "-3"), "out of range"),
        ("Tanktemperatur", ("950", "951"), "out of range"),
        ("Temperatura probki", ("12", "13"), "Another column"),
        ("ABV @ 60F", ("40.1", "40.1"), "Another column"),
    ],
)
def test_it_is_left_out_with_a_warning_where_it_cannot_be_used(calculate, heading, cells, cause):
    outcome = calculate(f"reference,strength,temp,{heading}\nA,40,15,{cells[0]}\nB,41,15,{cells[1]}\n")
    assert [row["declared_strength_by_volume"] for row in outcome.rows] == ["40.00", "41.00"]
    [warning] = (line for line in outcome.messages.splitlines() if LEFT_OUT in line)
    assert warning.startswith(f'Warning: column "{heading}"')
    assert cause in warning


def test_a_unit_that_it_cannot_have_leaves_it_out_too(calculate):
    outcome = calculate("reference,strength,temp,Objetosc (szt)\nA,40,15,12\n")
    assert outcome.rows[0]["declared_strength_by_volume"] == "40.00"
    assert 'Warning: column "Objetosc (szt)"' in outcome.messages


def test_it_is_found_where_only_late_rows_fill_it(calculate):
    rows = "".join(f"R{n},40,15,{'' if n < 150 else 12}\n" for n in range(152))
    assert len(calculate(f"reference,strength,temp,Poziom\n{rows}").rows) == 152


def test_the_other_loose_columns_are_still_read(calculate):
    outcome = calculate("reference,strength,temp,Bulk,Tanktemperatur\nA,40,20,100,950\n")
    assert outcome.rows[0]["declared_pure_alcohol"] == "40.000"


@pytest.mark.parametrize(
    ("content", "arguments", "refused"),
    [
        ("reference,strength,temp,dip\nA,40,15,12\n", [], "1 of 1"),
        ("reference,strength,temp,Dip cm\nA,40,15,12\n", [], "1 of 1"),
        (LEVELS, ["--column=Poziom=dip"], "2 of 2"),
        ("Probe;Wahrer Alkoholgehalt;Füllstand\nA;40;12\n", [], "1 of 1"),
        ("reference,strength,Volumen\nA,40,100\nB,40,1o0\n", [], "1 of 2"),
    ],
    ids=["named", "with a unit", "mapped", "all are loose", "one slip"],
)
def test_a_column_that_is_surely_a_reading_has_its_rows_refused(calculate, content, arguments, refused):
    messages = calculate(content, *arguments).messages
    assert f"Rows refused: {refused}" in messages
    assert LEFT_OUT not in messages


def test_an_import_records_what_it_previewed_and_later_knows_those_rows_again(w1, api):
    job = upload(api(), LEVELS, options=WHERE)
    assert counts(job) == {"new": 2}
    assert [each["column"] for each in job["understood"]["warnings"] if LEFT_OUT in each["cause"]] == [
        "Poziom"
    ]
    table = CapacityTableDraft("V1", "T-1", date(2026, 1, 1), [("0", "0"), ("1000", "2000")])
    record_capacity_table(actor=w1.manager, site="W1", draft=table)
    assert step(api(), job, "record").json()["recorded"] == 2
    assert not Gauging.objects.filter(readings__quantity="dip").exists()

    assert counts(upload(api(), LEVELS, options=WHERE)) == {"repeated": 2}
    fresh = upload(api(), LEVELS.replace("A,", "C,").replace("B,", "D,"), options=WHERE)
    assert fresh["preview"]["sample"][0]["declared"]["pure_alcohol"] == "400.000"


@pytest.mark.parametrize(("heading", "cell"), [("Zweck", "Abfüllung"), ("Zeit", "3 min"), ("Sample", "top")])
def test_an_import_leaves_out_a_loose_column_of_words(api, heading, cell):
    rows = "".join(f"2026-03-02 09:3{n},V1,NMS,41.3,12.5,1000,{cell}\n" for n in range(2))
    job = record(api(), f"{HEADINGS.removeprefix('reference,').strip()},{heading}\n{rows}")
    assert job["recorded"] == 2
    assert [each["column"] for each in job["understood"]["warnings"]] == [heading]


def test_a_list_of_vessels_leaves_one_out_too(api):
    content = "code,kind,material,Standort,Kapazität\nC7,cask,wood,Halle 1,-1\nC8,cask,wood,Halle 2,-1\n"
    job = record(api(), content, kind="vessels")
    assert [each["column"] for each in job["understood"]["warnings"]] == ["Kapazität"]
    assert Vessel.objects.get(code="C8").location == "Halle 2"


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("As found", "123"), ("As left", "123"), ("As found", "PPF"), ("Niepewnosc", "abc"), ("Unit", "ABC")],
)
def test_a_certificate_is_read_without_one(heading, cells):
    rows = "".join(f"{n}0,0.{n},{cell}\n" for n, cell in enumerate(cells, 1))
    content = io.BytesIO(f"indication,correction,{heading}\n{rows}".encode())
    draft = read_points(content, INSTRUMENT_KINDS["thermometer"])
    assert [point["correction"] for point in draft.points] == ["0.1", "0.2", "0.3"]
    assert draft.as_found is None
    assert any(heading in str(notice) for notice in draft.notices)


@pytest.mark.parametrize(
    ("content", "unused"),
    [
        ("level,litres,Volume at 20 °C\n0,0,0\n254,100,99\n", "Volume at 20 °C"),
        ("Objetosc,level,litres\n0,0,0\n1,254,100\n", "Objetosc"),
        ("Dip (in),ft,litres\n0,0,0\n10,0.83,100\n", "ft"),
    ],
)
def test_a_capacity_table_is_read_without_one(content, unused):
    draft = read_capacity_table(io.BytesIO(content.encode()))
    assert draft.rows == [("0", "0"), ("254", "100")]
    assert any(notice.column == unused for notice in draft.notices)
