"""Sheets of calibration points as laboratories write them."""

import pytest

from calculations.catalogue import INSTRUMENT_KINDS
from measurements.sheets.reading.points import read_points
from measurements.sheets.reading.refusals import SheetError
from tests.measurements.sheets.saving import SAMPLES, text

POINTS = [("10.32", "-0.30"), ("20.43", "-0.40")]


def read(content, kind="thermometer", **options):
    return read_points(text(content), INSTRUMENT_KINDS[kind], **options)


def pairs(draft):
    return [(point["indication"], point["correction"]) for point in draft.points]


def test_a_nominal_value_is_not_the_indication_beside_a_measured_one():
    assert pairs(read((SAMPLES / "field" / "points_nominal.csv").read_text())) == [
        *POINTS,
        ("30.48", "-0.50"),
    ]


def test_a_nominal_value_is_the_indication_where_there_is_no_other():
    assert pairs(read("Nominal,True value\n40.0,39.95", "alcoholometer")) == [("40.0", "-0.05")]


def test_a_repeated_ice_point_is_one_point():
    assert pairs(read((SAMPLES / "field" / "points_ice_twice.csv").read_text())) == [
        ("0.00", "0.02"),
        ("20.00", "0.05"),
    ]
    draft = read("indication,correction,U\n0.00,0.02,0.03\n20.00,0.05,0.03\n0.00,0.05,0.04")
    assert draft.points[0] == {"indication": "0.00", "correction": "0.035", "uncertainty": "0.04"}
    assert any("mean" in notice.cause and notice.line == 4 for notice in draft.notices)


@pytest.mark.parametrize(
    "content",
    [
        "Sollwert;Bezugswert;Anzeige;Messabweichung\n10;10,02;10,32;0,30\n20;20,03;20,43;0,40",
        "Wartość odniesienia;Błąd pomiaru\n°C;°C\n10,02;0,30\n20,03;0,40",
        "Эталонное значение, °С;Показания прибора, °С\n10,02;10,32\n20,03;20,43",
        "Valeur de référence;Valeur lue;Écart\n1;2;3\n10,02;10,32;0,30\n20,03;20,43;0,40",
        "Nominal,Mean reading,Reference temperature (°C)\n10,10.32,10.02\n20,20.43,20.03",
        "Nominal,Reference,Correction\n10,10.02,-0.30\n20,20.03,-0.40",
        "Temperature (°C),\nReference,Reading\n10.02,10.32\n20.03,20.43",
        "Reading,Correction,,Reading,Correction\n10.32,-0.30,,20.43,-0.40",
        "Ref,Indication,Correction,Deviation\nA,10.32,-0.30,0.01\nB,20.43,-0.40,0.01",
        "Test point,Indication,Correction\nice,10.32,-0.30\nbath,20.43,-0.40\nSigned by the laboratory",
    ],
)
def test_every_layout_gives_the_same_points(content):
    assert pairs(read(content)) == POINTS


@pytest.mark.parametrize(
    ("heading", "cell", "footnote", "uncertainty", "factor"),
    [
        ("U", "±0.05", "", "0.05", ""),
        ("Uncertainty (k=3)", "0.06", "", "0.06", "3"),
        ("U (k = 2) / mK", "50", "", "0.05", "2"),
        ("Expanded uncertainty (± °C, k=2, 95 %)", "0.05", "", "0.05", "2"),
        ("U95", "0.05", "Stated with k = 2.1", "0.05", "2.1"),
        ("Messunsicherheit in K", "0.05", "", "0.05", ""),
        ("Standard uncertainty", "0.025", "", "0.05", "2"),
        ("U;k", "0.06;3", "", "0.06", "3"),
    ],
)
def test_an_uncertainty_keeps_its_unit_and_its_factor(heading, cell, footnote, uncertainty, factor):
    draft = read(f"Reading;Correction;{heading}\n20.00;0.10;{cell}\n{footnote}")
    assert (draft.points[0]["uncertainty"], draft.coverage_factor) == (uncertainty, factor)


@pytest.mark.parametrize(
    ("kind", "content", "unit", "point"),
    [
        ("scale", "Reading (kg),Error (g)\n100.05,50", "kg", ("100.05", "-0.05")),
        ("scale", "Applied load (lb),Reading (lb)\n100,100.2", "lb", ("100.2", "-0.2")),
        ("flow_meter", "Reference (dal),Error (%)\n100,0.2", "dal", ("100.2", "-0.2")),
        ("alcoholometer", "Reading (%),Error (%)\n40.0,0.2", "%vol", ("40.0", "-0.2")),
        ("dipstick", "All in inches\nReading,Correction\n10,0.1", "in", ("10", "0.1")),
    ],
)
def test_a_difference_is_brought_to_the_unit_of_its_indication(kind, content, unit, point):
    draft = read(content, kind)
    assert (draft.unit, pairs(draft)) == (unit, [point])


@pytest.mark.parametrize(
    "content",
    [
        "Reference,As found,As left\n10.02,10.52,10.32\n20.03,20.53,20.43",
        "Reference (as found),As found (°C),Reference (as left),As left (°C)\n"
        "10.02,10.52,10.02,10.32\n20.03,20.53,20.03,20.43",
        "Reference,Error as found,Error as left\n10.02,0.50,0.30\n20.03,0.50,0.40",
        ",As found,,As left,\nReference,Reading,Error,Reading,Error\n"
        "10.02,10.52,0.50,10.32,0.30\n20.03,20.53,0.50,20.43,0.40",
    ],
)
def test_results_from_before_an_adjustment_are_kept_apart(content):
    draft = read(content)
    assert (pairs(draft), pairs(draft.as_found)) == (POINTS, [("10.52", "-0.50"), ("20.53", "-0.50")])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("indication,correction\n0.00,0.02\n0.00,0.50", "disagree"),
        ("Nominal,Probe 7,Reference\n10,10.32,10.02\n20,20.43,20.03", "may hold the indications"),
        ("Nominal,Measured value\n10,10.32", "no column for correction"),
        ("Bezugswert;Anzeige;Abweichung\n10,02;10,32;-0,30", "-0.30, not 0.30"),
        ("Reading,Error,Reading,Error\n0.01,0.01,0.02,0.02\n20.03,0.03,20.05,0.05", "two probes"),
        ("Reading,Error\n10.0,0.1\n2O.0,0.1", "2O.0"),
        ("Reading;Error\n10;0\n1.250;1.250", "decimal"),
    ],
)
def test_points_that_are_in_doubt_are_refused(content, cause):
    with pytest.raises(SheetError, match=cause):
        read(content, "scale" if cause == "decimal" else "thermometer")
