from datetime import date, datetime, timedelta

import pytest
from django.utils import timezone

from measurements.instruments.models import Calibration, Instrument
from tests.warehouse import form_values, text_of

CALIBRATIONS = "/api/v1/calibrations/"
BODY = {
    "site": "W1",
    "instrument": "A1",
    "certificate": "C-26-001",
    "unit": "%vol",
    "valid_from": "2026-01-01",
    "valid_until": "2026-12-31",
    "points": [
        {"indication": "40.0", "correction": "-0.10", "uncertainty": "0.05"},
        {"indication": "50.0", "correction": "0.10", "uncertainty": "0.05"},
    ],
}


def test_a_certificate_keeps_its_digits_and_is_recorded_once(api):
    client = api("metrologist")
    first, again = client.post(CALIBRATIONS, BODY), client.post(CALIBRATIONS, BODY)
    assert (first.status_code, again.status_code, again.json()["id"]) == (201, 200, first.json()["id"])
    assert first.json()["points"] == BODY["points"]
    assert client.get("/api/v1/instruments/W1/A1/").json()["calibrated_until"] == "2026-12-31"


def test_a_certificate_is_corrected_once_and_can_be_voided(api):
    client = api("metrologist")
    first = client.post(CALIBRATIONS, BODY).json()["id"]
    correction = {**BODY, "valid_until": "2026-11-30", "supersedes": first}
    assert client.post(CALIBRATIONS, correction).json()["faults"][0]["field"] == "reason"
    second = client.post(CALIBRATIONS, {**correction, "reason": "Mistyped"}).json()["id"]
    assert client.post(CALIBRATIONS, {**correction, "note": "Rival", "reason": "Mistyped"}).status_code == 409
    assert client.get(f"{CALIBRATIONS}{first}/").json()["superseded_by"] == second
    assert client.post(f"{CALIBRATIONS}{second}/void/", {"reason": "Recalled"}).json()["state"] == "voided"
    assert client.get("/api/v1/instruments/W1/A1/").json()["calibrated_until"] is None
    assert client.post(CALIBRATIONS, BODY).status_code == 201


def test_a_correction_stays_with_its_instrument(api, w1):
    other = w1.calibrate("T1")
    answer = api().post(CALIBRATIONS, {**BODY, "supersedes": other.pk, "reason": "Wrong one"})
    assert (answer.status_code, answer.json()["faults"][0]["field"]) == (400, "supersedes")


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"unit": "kg"}, "unit"),
        ({"points": []}, "points"),
        ({"valid_until": "2025-12-31"}, "valid_until"),
        ({"instrument": "B1"}, "instrument"),
        ({"points": [{"indication": "40", "correction": "NaN"}]}, "points[0].correction"),
        ({"points": [{"indication": "40", "correction": "0", "uncertainty": "-1"}]}, "points[0].uncertainty"),
        ({"points": [{"indication": "40", "correction": "0", "błąd": "1"}]}, "points[0].błąd"),
        ({"points": [{"indication": "40", "correction": "0"}] * 2}, "points[1].indication"),
        ({"properties": {"coverage_factor": "0"}}, "properties.coverage_factor"),
    ],
)
def test_a_bad_certificate_is_refused_by_its_field(api, changes, field):
    answer = api().post(CALIBRATIONS, BODY | changes)
    assert (answer.status_code, answer.json()["faults"][0]["field"]) == (400, field)
    assert not Calibration.objects.exists()


def test_an_instruments_properties_are_those_of_its_kind(api):
    body = {"site": "W1", "code": "T2", "kind": "thermometer", "properties": {"glass": "borosilicate"}}
    client = api()
    assert client.post("/api/v1/instruments/", body).json()["faults"][0]["field"] == "properties.glass"
    assert client.post("/api/v1/instruments/", {**body, "kind": "hydrometer"}).status_code == 201
    assert client.post("/api/v1/instruments/", {**body, "kind": "hydrometer"}).status_code == 409
    assert (
        client.post("/api/v1/instruments/", {**body, "kind": "hydrometer", "site": "W2"}).status_code == 201
    )


def test_the_list_finds_what_falls_due(api, w1):
    today = w1.site.today()
    w1.calibrate("A1", valid_until=today + timedelta(days=10))
    w1.calibrate("T1", valid_until=today + timedelta(days=100))
    due = api().get("/api/v1/instruments/", {"due_by": today + timedelta(days=30)}).json()["results"]
    assert [instrument["code"] for instrument in due] == ["A1"]


def test_an_instrument_and_its_certificates_are_entered_in_the_admin(browser_of):
    browser = browser_of("metrologist")
    browser.fill(
        "/admin/instruments/instrument/add/",
        {"hydrometer-glass": "borosilicate"},
        code="H1",
        kind="hydrometer",
    )
    instrument = Instrument.objects.get(code="H1", properties={"glass": "borosilicate"})

    url = f"/admin/instruments/calibration/add/?instrument={instrument.pk}"
    typed = {"certificate": "C-9", "valid_from": "2026-01-01", "valid_until": "2026-12-31"}
    typed |= {"point-0-indication": "900", "point-0-correction": "−0,10", "point-2-indication": "950"}
    refused = browser.fill(url, typed)
    assert refused.context["form"].errors.keys() == {"point-2-correction"}
    assert form_values(refused).items() >= typed.items()

    assert "950 kg/m³ 0.20 kg/m³" in text_of(browser.fill(url, typed | {"point-2-correction": "0.20"}))
    first = Calibration.objects.get()
    assert first.points[0] == {"indication": "900", "correction": "-0.10"}
    corrected = browser.fill(
        f"/admin/instruments/calibration/{first.pk}/correct/", {"point-1-correction": "0.3"}, reason="Typo"
    )
    assert "Points 2 correction 0.20, indication 950 correction 0.3, indication 950" in text_of(corrected)


def test_an_instruments_page_draws_its_curves_and_their_drift(browser_of, w1):
    def points(low, high):
        return [{"indication": "50", "correction": high}, {"indication": "30", "correction": low}]

    first = w1.calibrate(points=points("0", "0.2"))
    w1.calibrate(
        points=points("0.1", "0.4"), certificate="C-2", valid_from=first.valid_from + timedelta(days=1)
    )
    curves, drift = (
        browser_of().get(f"/admin/instruments/instrument/{first.instrument_id}/change/").context["charts"]
    )
    assert curves.data()["series"][0]["points"] == [{"x": 30, "y": 0.1}, {"x": 50, "y": 0.4}]
    assert [point["y"] for point in drift.data()["series"][-1]["points"]] == [0.2, 0.4]


def test_the_corrected_content_sent_as_new_is_not_a_second_certificate(api):
    client, corrected = api(), {**BODY, "laboratory": "GUM"}
    first = client.post(CALIBRATIONS, BODY).json()["id"]
    second = client.post(CALIBRATIONS, {**corrected, "supersedes": first, "reason": "Left out"}).json()["id"]
    again = client.post(CALIBRATIONS, corrected)
    assert (again.status_code, again.json()["id"]) == (200, second)


def test_a_certificate_counts_from_the_sites_own_midnight(api, w1, monkeypatch):
    w1.calibrate(valid_from=date(2026, 3, 3))
    client = api()
    for moment, until in (("2026-03-02T22:59Z", None), ("2026-03-02T23:00Z", "2026-12-31")):
        monkeypatch.setattr(timezone, "now", lambda moment=moment: datetime.fromisoformat(moment))
        assert client.get("/api/v1/instruments/W1/A1/").json()["calibrated_until"] == until
