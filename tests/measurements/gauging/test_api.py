import json
from datetime import date, timedelta

import pytest
from django.utils import timezone

from measurements.gauging import lists
from measurements.gauging.models import Gauging, Pending, Reading
from measurements.gauging.results import compute_pending
from measurements.ledger.models import Entry
from measurements.vessels.services import change_vessel
from tests.warehouse import gauging_body

GAUGINGS = "/api/v1/gaugings/"


def reading(quantity, value, **more):
    return {"quantity": quantity, "value": value, **more}


STRENGTH, TEMPERATURE = reading("apparent_strength", "41.3"), reading("sample_temperature", "12.5")


def test_a_gauging_has_no_result_until_it_is_computed_and_then_the_standards(api):
    client = api("operator")
    recorded = client.post(GAUGINGS, gauging_body())
    assert recorded.status_code == 201
    assert recorded.json()["result"] is None
    assert recorded.json()["taken_at"] == "2026-03-02T09:30:00+01:00"

    assert compute_pending() == 1
    result = client.get(f"{GAUGINGS}{recorded.json()['id']}/").json()["result"]
    assert result["values"] == {
        "strength_by_volume": "44.260348",
        "strength_by_mass": "37.127772",
        "density_20": "940.859000",
        "volume_20": "1005.302330",
        "pure_alcohol": "444.950312",
    }
    assert result["declared"] == {
        "strength_by_volume": "44.26",
        "volume_20": "1005.302",
        "pure_alcohol": "444.950",
    }
    assert (result["method"], result["method_version"]) == ("alcoholometer", 2)
    assert client.get(f"{GAUGINGS}{recorded.json()['id']}/results/").json()["results"] == [result]
    assert compute_pending() == 0


def test_a_calculation_gives_the_same_result_and_stores_nothing(api):
    client = api("inspector")
    entries = Entry.objects.count()
    answer = client.post("/api/v1/calculations/", gauging_body())
    assert answer.status_code == 200
    assert answer.json()["values"]["pure_alcohol"] == "444.950312"
    assert (Gauging.objects.count(), Entry.objects.count()) == (0, entries)


def test_a_reading_keeps_its_digits_even_as_a_json_number(api):
    body = json.dumps(gauging_body(strength="STRENGTH")).replace('"STRENGTH"', "40.10")
    answer = api().post(GAUGINGS, body, content_type="application/json")
    assert answer.json()["readings"][0] == reading("apparent_strength", "40.10", unit="%vol", instrument="A1")


def test_a_time_without_an_offset_is_on_the_sites_clock_and_decides_the_day(api):
    answer = api().post(GAUGINGS, gauging_body(taken_at="2026-07-01T00:30")).json()
    assert (answer["taken_at"], answer["day"]) == ("2026-07-01T00:30:00+02:00", "2026-07-01")


def test_the_same_gauging_again_is_recorded_once_even_after_a_correction(api):
    client = api()
    first = client.post(GAUGINGS, gauging_body()).json()
    same_instant = gauging_body(taken_at="2026-03-02T08:30:00Z")
    same_instant["readings"].reverse()
    again = client.post(GAUGINGS, same_instant)
    assert (again.status_code, again.json()["id"]) == (200, first["id"])

    correction = gauging_body(strength="41.8", supersedes=first["id"], reason="Misread")
    corrected = client.post(GAUGINGS, correction)
    assert corrected.status_code == 201
    assert client.post(GAUGINGS, correction).status_code == 200
    again = client.post(GAUGINGS, gauging_body())
    assert (again.status_code, again.json()["superseded_by"]) == (200, corrected.json()["id"])
    assert Gauging.objects.count() == 2


@pytest.mark.parametrize("change", [{"strength": "41.30"}, {"volume": "999"}, {"purpose": "receipt"}])
def test_a_different_gauging_under_a_used_reference_is_a_conflict(api, change):
    client = api()
    client.post(GAUGINGS, gauging_body())
    answer = client.post(GAUGINGS, gauging_body(**change))
    assert (answer.status_code, answer.json()["faults"][0]["field"]) == (409, "reference")


def test_a_reference_is_unique_only_within_its_site(api):
    client = api()
    client.post(GAUGINGS, gauging_body())
    elsewhere = gauging_body(site="W2", vessel="X1", readings=[STRENGTH, TEMPERATURE])
    assert client.post(GAUGINGS, elsewhere).status_code == 201


def test_a_correction_needs_a_reason_keeps_the_reference_and_happens_once(api, w1):
    client, first = api(), w1.gauge()

    def correct(**changes):
        return client.post(GAUGINGS, gauging_body(**{"supersedes": first.pk, "reason": "Misread", **changes}))

    assert correct(strength="42", reason="").json()["faults"][0]["field"] == "reason"
    assert correct(reference="G-2").json()["faults"][0]["field"] == "reference"
    assert correct(supersedes=first.pk + 99).json()["faults"][0]["field"] == "supersedes"
    assert correct(strength="42").json()["reference"] == "G-1"
    assert correct(strength="43").status_code == 409
    assert [each["readings"][0]["value"] for each in client.get(GAUGINGS).json()["results"]] == ["42"]
    assert len(client.get(GAUGINGS, {"state": "all"}).json()["results"]) == 2


def test_a_voiding_supersedes_and_leaves_the_original_readable(api, w1):
    client, gauging = api("operator"), w1.gauge()
    url = f"{GAUGINGS}{gauging.pk}/"
    assert client.post(f"{url}void/", {}).status_code == 400
    voided = client.post(f"{url}void/", {"reason": "Wrong vessel"})
    assert (voided.status_code, voided.json()["state"], voided.json()["readings"]) == (201, "voided", [])
    assert client.post(f"{url}void/", {"reason": "Wrong vessel"}).status_code == 200
    assert client.post(f"{url}void/", {"reason": "Another"}).status_code == 409
    assert client.get(url).json()["result"]["declared"]["pure_alcohol"] == "444.950"
    assert client.get(GAUGINGS, {"state": "current"}).json()["results"] == []


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"strength": "413"}, "readings[0].value", ["413", "0 to 100"]),
        ({"temperature": "45"}, "readings[1].value", ["45", "40"]),
        ({"strength": "10.0", "temperature": "-15"}, "readings[", ["frozen"]),
        ({"strength": "NaN"}, "readings[0].value", ["NaN"]),
        ({"strength": "4_0.1"}, "readings[0].value", ["4_0.1"]),
        ({"volume": "-5"}, "readings[2].value", ["-5"]),
        ({"readings": [STRENGTH]}, "readings.sample_temperature", ["emperature"]),
        ({"readings": [{**STRENGTH, "unit": "kg"}, TEMPERATURE]}, "readings[0].unit", ["%vol"]),
        ({"readings": [{**STRENGTH, "instrument": "T1"}, TEMPERATURE]}, "readings[0].instrument", ["T1"]),
        (
            {"readings": [{**STRENGTH, "instrument": "B1"}, TEMPERATURE]},
            "readings[0].instrument",
            ["W1", "B1"],
        ),
        ({"readings": [STRENGTH, reading("strength", "44"), TEMPERATURE]}, "readings", ["strength"]),
        ({"readings": [reading("colour", "1")]}, "readings[0].quantity", ["colour"]),
        ({"readings": [STRENGTH] * 501}, "readings", ["500"]),
        ({"taken_at": (timezone.now() + timedelta(days=1)).isoformat()}, "taken_at", ["future"]),
        ({"taken_at": "2025-10-26T02:30"}, "taken_at", ["twice", "+0200", "+0100"]),
        ({"taken_at": "2026-03-29T02:30"}, "taken_at", ["does not occur"]),
        ({"taken_at": "0001-01-01T00:00:00+14:00"}, "taken_at", ["1900"]),
        ({"vessel": "X1"}, "vessel", ["W1", "X1"]),
        ({"product": "GIN"}, "product", ["GIN"]),
        ({"site": "W9"}, "site", ["W9"]),
        ({"reference": "a\tb"}, "reference", ["U+0009"]),
        ({"supercedes": 1}, "supercedes", ["supersedes"]),
    ],
)
def test_bad_input_names_its_field_and_cause_and_stores_nothing(api, changes, field, words):
    client = api()
    entries = Entry.objects.count()
    answer = client.post(GAUGINGS, gauging_body(**changes))
    assert answer.status_code == 400
    fault = answer.json()["faults"][0]
    assert fault["field"].startswith(field)
    assert all(word in fault["message"] for word in words), fault
    assert (Gauging.objects.count(), Reading.objects.count(), Pending.objects.count()) == (0, 0, 0)
    assert Entry.objects.count() == entries


def test_a_bare_nan_is_refused_by_its_field(api):
    body = json.dumps(gauging_body(strength=float("nan")))
    answer = api().post(GAUGINGS, body, content_type="application/json")
    assert answer.json()["faults"][0]["field"] == "readings[0].value"


def test_a_retired_vessel_is_refused_from_its_day_but_a_resent_gauging_is_not(api, w1):
    client, vessel = api(), w1.gauge().vessel
    change_vessel(actor=w1.manager, vessel=vessel, retired_on=date(2026, 3, 2), reason="Scrapped")
    assert client.post(GAUGINGS, gauging_body()).status_code == 200
    assert client.post(GAUGINGS, gauging_body("G-2")).json()["faults"][0]["field"] == "vessel"
    assert client.post(GAUGINGS, gauging_body("G-3", taken_at="2026-03-01T23:59")).status_code == 201


def test_the_working_names_each_correction_with_its_certificate(api, w1):
    calibration = w1.calibrate("A1", "-0.20", certificate="C-26-001")
    working = api().get(f"{GAUGINGS}{w1.gauge(strength='41.5').pk}/working/").json()
    first = working["readings"][0]
    assert (first["calibration"], first["certificate"]) == (calibration.pk, "C-26-001")
    assert (float(first["correction"]), float(first["corrected"])) == (-0.2, 41.3)
    assert "444.950312" in [step["value"] for step in working["steps"]]


@pytest.mark.parametrize(
    ("query", "references"),
    [
        ({}, ["H-2", "G-1"]),
        ({"search": "g-"}, ["G-1"]),
        ({"search": "v1"}, ["H-2", "G-1"]),
        ({"reference": "H-2"}, ["H-2"]),
        ({"instrument": "A1"}, ["G-1"]),
        ({"status": "flagged"}, ["G-1"]),
        ({"status": "pending"}, ["H-2"]),
        ({"purpose": "receipt"}, ["H-2"]),
        ({"day_from": "2026-03-03"}, ["H-2"]),
        ({"day_to": "2026-03-02"}, ["G-1"]),
        ({"site": "W2"}, []),
    ],
)
@pytest.mark.parametrize("few", [1, lists._FEW], ids=["by range", "by ids"])
def test_the_list_filters(api, w1, query, references, few, monkeypatch):
    monkeypatch.setattr(lists, "_FEW", few)
    w1.gauge()
    later = gauging_body(
        "H-2", taken_at="2026-03-03T00:10", purpose="receipt", readings=[STRENGTH, TEMPERATURE]
    )
    client = api()
    client.post(GAUGINGS, later)
    assert [each["reference"] for each in client.get(GAUGINGS, query).json()["results"]] == references


def test_the_answer_to_a_post_is_the_gauging_as_it_is_then_read(api):
    client = api()
    first = client.post("/api/v1/gaugings/", gauging_body(options={"glass": "soda_lime"}, note="Ä")).json()
    assert first == client.get(f"/api/v1/gaugings/{first['id']}/").json()
    body = gauging_body(strength="41.4", supersedes=first["id"], reason="Misread")
    second = client.post("/api/v1/gaugings/", body).json()
    assert second == client.get(f"/api/v1/gaugings/{second['id']}/").json()
