from dataclasses import replace
from datetime import date

import pytest

from calculations import engine
from calculations.checks import check_calibration, check_capacity_table, check_properties
from calculations.declarations import Property
from calculations.flags import DOUBTFUL_INSTRUMENT
from calculations.inputs import CapacityTable
from calculations.results import Correction
from tests.calculations.building import (
    certificate,
    flag_codes,
    gauging,
    instrument,
    problem,
    pycnometer,
    result,
)

A1 = instrument("A1", "alcoholometer", certificate("%vol", ("50", "0.10"), ("40", "-0.10"), ("60", "0.05")))


def read(value, used=A1, **more):
    return {"apparent_strength": (value, used), "sample_temperature": "20", **more}


@pytest.mark.parametrize(
    ("indication", "true", "codes"),
    [
        ("40", "39.900000", []),
        ("42.5", "42.450000", []),
        ("55", "55.075000", []),
        ("60", "60.050000", []),
        ("39.9", "39.800000", ["outside_calibration"]),
        ("70", "70.050000", ["outside_calibration"]),
    ],
)
def test_a_correction_is_linear_between_points_and_the_end_value_beyond(indication, true, codes):
    assert result(**read(indication)).values["strength_by_volume"] == true
    assert flag_codes(**read(indication)) == codes


def test_a_one_point_certificate_applies_throughout():
    found = result(**read("70", instrument("A2", "alcoholometer", certificate("%vol", ("40", "-0.2")))))
    assert (found.values["strength_by_volume"], found.status) == ("69.800000", "ok")


@pytest.mark.parametrize("given", ["10", "50 degF", "283.15 K"])
@pytest.mark.parametrize(
    "calibration",
    [
        certificate("degC", ("0", "0", "0.1"), ("10", "0.5", "0.1")),
        certificate("K", ("273.15", "0", "0.1"), ("283.15", "0.5", "0.1")),
        certificate("degF", ("32", "0", "0.18"), ("50", "0.9", "0.18")),
    ],
)
def test_a_certificate_converts_to_the_unit_of_the_reading(calibration, given):
    found = result(density="900", sample_temperature=(given, instrument("T1", "thermometer", calibration)))
    plain = instrument("T1", "thermometer", certificate("degC", ("0", "0", "0.1")))
    assert found == result(density="900", sample_temperature=("10.5", plain))


def test_a_certificate_in_grams_corrects_a_density_in_kilograms():
    meter = instrument("D1", "density_meter", certificate("g/cm3", ("0.8", "0"), ("1.0", "0.0002")))
    assert result(density=("900", meter), sample_temperature="20").values["density_20"] == "900.100000"


def test_a_certificate_by_volume_cannot_correct_a_strength_by_mass():
    found = problem(**read("40 %mass"))
    assert (found.field, found.part) == ("apparent_strength", "instrument")
    assert "% vol" in found.message


@pytest.mark.parametrize(
    ("day", "codes"),
    [
        (date(2025, 12, 31), ["calibration_expired"]),
        (date(2026, 1, 1), []),
        (date(2026, 12, 31), []),
        (date(2027, 1, 1), ["calibration_expired"]),
        (None, []),
    ],
)
def test_both_end_days_count_and_a_lapsed_certificate_still_corrects(day, codes):
    assert flag_codes(**read("40", day=day)) == codes
    assert result(**read("40", day=day)).values["strength_by_volume"] == "39.900000"


def test_a_doubtful_instrument_flags_once_and_does_not_block():
    doubtful = replace(instrument("T1", "thermometer"), withdrawn=True)
    codes = flag_codes(
        density="900", sample_temperature=("20", doubtful), vessel_temperature=("10", doubtful)
    )
    assert codes == ["instrument_withdrawn", "uncalibrated"]
    assert set(codes) < DOUBTFUL_INSTRUMENT


def test_a_reading_that_names_no_instrument_is_not_flagged():
    assert result(**read("40", None)).status == "ok"


def test_the_working_shows_each_correction_in_the_unit_read():
    thermometer = instrument("T1", "thermometer", certificate("K", ("293.15", "-0.5")))
    readings = read("42.5") | {"sample_temperature": ("68 degF", thermometer), "volume": "10.0"}
    assert engine.explain(gauging(**readings)).corrections == [
        Correction(0, "-0.05", "42.45", "C-1"),
        Correction(1, "-0.9", "67.1", "C-1"),
        Correction(2, "0", "10.0", ""),
    ]


def located(problems):
    return [(found.field, found.position, found.part) for found in problems]


@pytest.mark.parametrize(
    ("calibration", "expected"),
    [
        (certificate("%vol", ("50", "0"), ("40", "0", "0.1"), coverage_factor="2.1"), []),
        (certificate("%vol"), [("points", None, "value")]),
        (certificate("kg", ("40", "0")), [("unit", None, "value")]),
        (certificate("%vol", ("40", "0"), ("40.0", "1")), [("points", 1, "indication")]),
        (
            certificate("%vol", ("40",), ("50", "1e-1")),
            [("points", 0, "correction"), ("points", 1, "correction")],
        ),
        (certificate("%vol", ("40", "9" * 24)), [("points", 0, "correction")]),
        (certificate("%vol", ("40", "0", "-0.1")), [("points", 0, "uncertainty")]),
        (certificate("%vol", ("40", "0"), coverage_factor="0"), [("coverage_factor", None, "value")]),
        (
            replace(certificate("%vol", ("40", "0")), valid_until=date(2025, 1, 1)),
            [("valid_until", None, "value")],
        ),
    ],
)
def test_a_certificates_faults_are_located(calibration, expected):
    assert located(check_calibration("alcoholometer", calibration)) == expected


def test_a_water_number_takes_three_determinations_that_hold_water():
    def problems(*masses):
        return located(check_calibration("pycnometer", pycnometer(*masses).calibration))

    assert problems("50", "50", "50") == []
    assert problems("50", "50") == [("points", None, "value")]
    assert problems("50", "0", "50") == [("points", 1, "with_water")]


@pytest.mark.parametrize(
    ("measures", "rows", "expected"),
    [
        ("dip", [("0", "0"), ("5", "0"), ("10", "7")], []),
        ("ullage", [("0", "7"), ("10", "0")], []),
        ("height", [("0", "0"), ("10", "7")], [("measures", None, "value")]),
        ("dip", [("0", "0")], [("rows", None, "value")]),
        ("dip", [("0", "0"), ("0.0", "7")], [("rows", 1, "level")]),
        ("dip", [("0", "7"), ("10", "0")], [("rows", 1, "volume")]),
        ("ullage", [("0", "0"), ("10", "7")], [("rows", 1, "volume")]),
        (
            "dip",
            [("0", "-1"), ("x", "7"), ("5",)],
            [("rows", 0, "volume"), ("rows", 1, "level"), ("rows", 2, "level")],
        ),
    ],
)
def test_a_capacity_tables_faults_are_located(measures, rows, expected):
    assert located(check_capacity_table(CapacityTable("CT-1", measures, rows))) == expected


def test_settings_are_checked_against_their_declarations():
    declared = [
        Property("size", "Size", "mm", minimum="1", maximum="5"),
        Property("shape", "Shape", choices={"round": "Round"}),
        Property("depth", "Depth", required=True),
    ]
    assert check_properties(declared, {"size": "5.0", "shape": "round", "depth": "0"}) == []
    problems = check_properties(declared, {"size": "5.01", "shape": "square", "colour": "red"})
    assert [found.field for found in problems] == ["size", "shape", "colour", "depth"]
    assert "1 to 5 mm" in problems[0].message
