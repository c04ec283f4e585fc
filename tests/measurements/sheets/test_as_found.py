"""Recording a certificate's results from before an adjustment."""

from datetime import date

import pytest

from measurements.inspection.verification import verify
from measurements.instruments.models import Calibration
from measurements.recalculation.models import Run
from measurements.recalculation.working import work_off
from tests.measurements.sheets.importing import record, step, upload
from tests.measurements.sheets.test_dcc import certificate, measurement
from tests.warehouse import text_of

FINAL = measurement("afterAdjustment", measuredValue="12.5", measurementError="0.0")
ADJUSTED = certificate(FINAL, measurement("beforeAdjustment", measuredValue="12.5", measurementError="0.5"))
DETAILS = {"certificate": "C-2", "valid_from": "2026-06-01", "valid_until": "2027-05-31"}
OF_T1 = {"kind": "calibration", "instrument": "T1"}


def standing():
    rows = Calibration.objects.order_by("id")
    return [(row.certificate, str(row.valid_from), str(row.valid_until)) for row in rows]


def test_they_are_offered_and_recording_them_starts_a_report(w1, api):
    w1.calibrate("T1")
    gauging = w1.gauge()
    job = record(api(), ADJUSTED, details=DETAILS, **OF_T1)
    assert job["preview"]["as_found"]["points"] == [{"indication": "12.5", "correction": "-0.5"}]
    work_off()
    assert (len(standing()), Run.objects.count()) == (2, 0)

    record(api(), ADJUSTED, details={**DETAILS, "as_found_from": "2026-02-01"}, **OF_T1)
    assert standing()[1:] == [
        ("C-2", "2026-06-01", "2027-05-31"),
        ("C-2 (as found)", "2026-02-01", "2026-05-31"),
    ]
    work_off()
    run = Run.objects.get()
    assert [each.gauging for each in run.differences.all()] == [gauging]
    # The spirit was colder than the thermometer showed, so there is more of it.
    assert float(run.report["pure_alcohol_change"]) > 0
    assert list(verify().findings) == []


def test_they_do_not_hide_that_the_old_certificate_had_lapsed(w1, api):
    w1.calibrate("T1", valid_until=date(2026, 3, 31))
    record(api(), ADJUSTED, details={**DETAILS, "as_found_from": "2026-01-01"}, **OF_T1)
    assert standing()[-1] == ("C-2 (as found)", "2026-01-01", "2026-03-31")


@pytest.mark.parametrize(("content", "day"), [(ADJUSTED, "2026-06-01"), (certificate(FINAL), "2026-01-01")])
def test_a_request_that_cannot_be_met_records_nothing(api, content, day):
    answer = step(api(), upload(api(), content, **OF_T1), "record", **DETAILS, as_found_from=day)
    assert (answer.status_code, standing()) == (400, [])
    assert "as_found_from" in answer.content.decode()


@pytest.mark.parametrize(
    ("ticked", "last"),
    [
        ({}, ("C-2", "2026-06-01", "2027-05-31")),
        ({"as_found": "on"}, ("C-2 (as found)", "2026-01-01", "2026-05-31")),
    ],
)
def test_the_page_offers_them_from_the_last_calibration(w1, api, browser_of, ticked, last):
    w1.calibrate("T1")
    job = upload(api(), ADJUSTED, **OF_T1)
    browser, url = browser_of("metrologist"), f"/admin/sheets/import/{job['id']}/change/"
    assert "As found, before the adjustment" in text_of(browser.get(url))
    browser.fill(url, DETAILS | ticked, step="confirm")
    assert standing()[-1] == last
