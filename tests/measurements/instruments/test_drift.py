"""The trend of an instrument's certificates."""

import subprocess
import sys
from datetime import date

import pytest

from measurements.instruments.models import Instrument
from measurements.instruments.services import change_instrument
from tests.warehouse import text_of


@pytest.fixture
def outlook(w1, api):
    def of(*corrections, tolerance="0.2"):
        """A certificate a year, the last for 2026."""
        for year, correction in enumerate(corrections, 2027 - len(corrections)):
            w1.calibrate("T1", correction, valid_from=date(year, 1, 1), valid_until=date(year, 12, 31))
        instrument = Instrument.objects.get(code="T1")
        if tolerance:
            properties = {"tolerance": tolerance}
            change_instrument(actor=w1.manager, instrument=instrument, reason="Set", properties=properties)
        return api("inspector").get("/api/v1/drift/W1/T1/").json()

    return of


@pytest.mark.parametrize(
    ("corrections", "verdict", "month"),
    [
        ((), "too_few", None),
        (("0.00", "0.10"), "too_few", None),
        (("0.25",), "outside", "2026-01"),
        # 0.04 a year, with 0.09 to go: 2¼ years.
        (("0.03", "0.07", "0.11"), "drifting", "2028-04"),
        (("-0.03", "-0.07", "-0.11"), "drifting", "2028-04"),
        (("-0.05", "-0.01", "0.03", "0.19", "0.11", "0.15"), "drifting", "2027-04"),
        (("-0.05", "0.19", "0.03", "0.07", "0.11"), "drifting", "2028-04"),
        (("0.02", "0.10", "0.18"), "leaves_early", "2026-04"),
        (("0.02", "0.08", "0.03"), "unclear", None),
        (("0.02", "0.02", "0.02"), "steady", None),
        (("0.000", "0.001", "0.002"), "steady", None),
    ],
)
def test_the_verdict_follows_the_trend_and_not_one_odd_certificate(outlook, corrections, verdict, month):
    answer = outlook(*corrections)
    assert (answer["verdict"], answer["leaves_on"] and answer["leaves_on"][:7]) == (verdict, month)


def test_without_a_tolerance_only_the_rate_is_given(outlook):
    answer = outlook("0.03", "0.07", "0.11", tolerance="")
    assert (answer["verdict"], answer["trends"][0]["yearly"]) == ("no_tolerance", "0.04")


def test_an_adjustment_is_not_taken_for_drift(w1, outlook):
    spring = {"valid_from": date(2025, 3, 1), "valid_until": date(2025, 12, 31)}
    w1.calibrate("T1", "0.16", properties={"condition": "as_found"}, **spring)
    # 0.08 a year, and set back to -0.02 in 2026: 2¾ years to go.
    answer = outlook("0.00", "0.08", "-0.02")
    assert (answer["certificates"], answer["leaves_on"][:7]) == (3, "2028-10")


def test_certificates_in_other_units_count_and_those_of_another_range_do_not(w1, outlook):
    def certify(year, unit, *points):
        stated = [{"indication": indication, "correction": correction} for indication, correction in points]
        w1.calibrate(
            "T1", points=stated, unit=unit, valid_from=date(year, 1, 1), valid_until=date(year, 12, 31)
        )

    certify(2023, "degC", ("100", "0.19"), ("200", "0.19"))
    certify(2024, "degF", ("32", "0.00"), ("68", "0.09"))
    certify(2025, "K", ("273.15", "0.00"), ("293.15", "0.10"))
    certify(2026, "degC", ("0", "0.00"), ("20", "0.15"))
    trends = outlook()["trends"]
    assert [(each["indication"], each["yearly_low"], each["yearly_high"]) for each in trends] == [
        ("0", "0", "0"),
        ("20", "0.05", "0.05"),
    ]


def test_the_instruments_page_says_it(outlook, browser_of):
    outlook("0.03", "0.07", "0.11")
    page = browser_of("operator").get(
        f"/admin/instruments/instrument/{Instrument.objects.get(code='T1').pk}/change/"
    )
    assert "likely to leave its tolerance of ±0.2 °C around 2028-04, first at 20 °C" in text_of(page)


def test_scipy_is_not_loaded_until_a_trend_is_fitted():
    subprocess.run(
        [sys.executable, "-c", "import sys, calculations.drift; assert 'scipy' not in sys.modules"],
        check=True,
    )
