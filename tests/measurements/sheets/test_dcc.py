"""Digital Calibration Certificates."""

import io
from datetime import date
from pathlib import Path

import pytest

from calculations.catalogue import INSTRUMENT_KINDS
from measurements.sheets.reading.dcc import read_certificate
from measurements.sheets.reading.refusals import SheetError
from tests.measurements.sheets.saving import text

SPECIMENS = Path(__file__).parents[4] / "shared" / "samples" / "dcc"
THERMOMETER = INSTRUMENT_KINDS["thermometer"]


def specimen(name):
    if not SPECIMENS.is_dir():
        pytest.skip("The PTB's specimen certificates are LGPL, so they are kept outside the repository.")
    content = (SPECIMENS / f"dcc_gp_temperature_{name}_v12.xml").read_bytes()
    return read_certificate(io.BytesIO(content), THERMOMETER)


def measurement(status="", unit=r"\degreecelsius", **roles):
    quantities = "".join(
        f'<quantity refType="basic_{role}"><si:realListXMLList><si:valueXMLList>{values}</si:valueXMLList>'
        f"<si:unitXMLList>{unit}</si:unitXMLList></si:realListXMLList></quantity>"
        for role, values in roles.items()
    )
    return (
        f"<measurementResult><influenceConditions><influenceCondition><status>{status}</status>"
        "</influenceCondition></influenceConditions>"
        f"<results><result><data><list>{quantities}</list></data></result></results></measurementResult>"
    )


def certificate(*measurements):
    return (
        '<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si">'
        f"<measurementResults>{''.join(measurements)}</measurementResults></digitalCalibrationCertificate>"
    )


@pytest.mark.parametrize("name", ["simplified", "typical", "typical_adjustment"])
def test_a_specimens_errors_become_corrections_in_celsius(name):
    results = specimen(name).as_left
    assert (results.unit, results.coverage_factor) == ("degC", "2")
    assert results.points[0] == {"indication": "33.17", "correction": "-0.072", "uncertainty": "0.061"}
    assert [point["correction"] for point in results.points[1:]] == ["-0.089", "-0.107", "0.009", "0.084"]


def test_results_before_an_adjustment_are_kept_apart():
    adjusted = specimen("typical_adjustment")
    assert adjusted.as_found.points[0] == {
        "indication": "33.2",
        "correction": "-0.105",
        "uncertainty": "0.89",
    }
    assert adjusted.calibrated_on == date(1957, 8, 13)
    assert "string-manufacturer-item" in adjusted.serial_numbers
    assert specimen("typical").as_found is None


def test_a_whole_measurement_may_be_marked_as_before_the_adjustment():
    after = measurement("afterAdjustment", measuredValue="20.1", referenceValue="20.00")
    before = measurement("beforeAdjustment", measuredValue="20.5", measurementError="0.5")
    read = read_certificate(text(certificate(after, before)), THERMOMETER)
    assert read.as_left.points == [{"indication": "20.1", "correction": "-0.10"}]
    assert read.as_found.points == [{"indication": "20.5", "correction": "-0.5"}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<a", "well-formed"),
        ("<a/>", "not a Digital"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        (certificate(), "no tables"),
        (certificate(measurement("beforeAdjustment", measuredValue="1", measurementError="0")), "no tables"),
        (certificate(*[measurement(measuredValue="1", measurementError="0")] * 2), "2 tables"),
        (certificate(measurement(measuredValue="1 2", measurementError="0")), "differ in length"),
        (certificate(measurement(measuredValue="1", measurementError="NaN")), "not a number"),
        (certificate(measurement(measuredValue="1")), "neither errors"),
        (
            certificate(measurement(unit=r"\kilogram", measuredValue="1", measurementError="0")),
            "calibrated in",
        ),
    ],
)
def test_a_certificate_that_cannot_be_used_is_refused_with_its_cause(content, cause):
    with pytest.raises(SheetError, match=cause):
        read_certificate(text(content), THERMOMETER)
