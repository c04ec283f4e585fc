from datetime import datetime

import pytest

from measurements.ledger.models import Entry
from measurements.sites.models import Site
from tests.warehouse import gauging_body, text_of

CALIBRATION = {
    "site": "W1",
    "instrument": "A1",
    "certificate": "C-1",
    "valid_from": "2026-01-01",
    "valid_until": "2026-12-31",
    "points": [{"indication": "40", "correction": "0"}],
}
WRITES = {
    "gaugings": (gauging_body(), {"operator"}),
    "calibrations": (CALIBRATION, {"metrologist"}),
    "instruments": ({"site": "W1", "code": "T2", "kind": "thermometer"}, {"metrologist"}),
    "vessels": ({"site": "W1", "code": "V2", "kind": "tank", "material": "steel"}, {"metrologist"}),
    "products": ({"code": "GIN", "name": "Gin", "family": "spirit"}, set()),
    "sites": ({"code": "W3", "name": "Third", "time_zone": "Europe/Warsaw", "rules": "oiml"}, set()),
    "users": ({"username": "anna", "role": "operator", "sites": ["W1"]}, set()),
}


@pytest.mark.parametrize("role", ["operator", "metrologist", "inspector", "manager"])
def test_each_role_writes_what_it_may_and_nothing_else(api, role):
    client = api(role)
    answers = {
        route: client.post(f"/api/v1/{route}/", body).status_code for route, (body, _) in WRITES.items()
    }
    assert answers == {
        route: 201 if role in {"manager", *roles} else 403 for route, (_, roles) in WRITES.items()
    }


def test_a_change_needs_a_reason_and_logs_the_whole_new_state(api):
    client = api()
    assert client.patch("/api/v1/sites/W1/", {"name": "Dock"}).json()["faults"][0]["field"] == "reason"
    assert (
        client.patch("/api/v1/sites/W1/", {"code": "W9", "reason": "Why"}).json()["faults"][0]["field"]
        == "code"
    )
    for _ in range(2):
        assert (
            client.patch("/api/v1/sites/W1/", {"name": "Dock", "reason": "Renamed"}).json()["name"] == "Dock"
        )
    logged = Entry.objects.get(action="site.changed").content
    assert (logged["reason"], logged["record"]["name"], logged["record"]["time_zone"]) == (
        "Renamed",
        "Dock",
        "Europe/Warsaw",
    )
    assert client.delete("/api/v1/sites/W1/").status_code == 405


@pytest.mark.parametrize(
    ("changes", "status", "field"),
    [
        ({"code": "W1"}, 409, "code"),
        ({"code": "a/b"}, 400, "code"),
        ({"time_zone": "CEST"}, 400, "time_zone"),
        ({"rules": "x"}, 400, "rules"),
    ],
)
def test_a_bad_site_is_refused_by_its_field(api, changes, status, field):
    answer = api().post("/api/v1/sites/", WRITES["sites"][0] | changes)
    assert (answer.status_code, answer.json()["faults"][0]["field"]) == (status, field)


def test_later_rules_apply_from_their_day(api, w1):
    change = {"later_rules": [{"valid_from": "2026-03-03", "rules": "uk"}], "reason": "Moved"}
    assert api().patch("/api/v1/sites/W1/", change).json()["later_rules"] == change["later_rules"]
    before = w1.gauge("before", taken_at=datetime.fromisoformat("2026-03-02T23:59+01:00"))
    after = w1.gauge("after", taken_at=datetime.fromisoformat("2026-03-03T00:00+01:00"))
    assert before.result.declared["strength_by_volume"] == "44.26"
    # 1005.30 L at 44.2 %, both rounded down.
    assert after.result.declared == {
        "strength_by_volume": "44.2",
        "volume_20": "1005.30",
        "pure_alcohol": "444.3426",
    }


def test_a_site_is_added_and_changed_in_the_admin(browser_of):
    browser = browser_of()
    browser.fill("/admin/sites/site/add/", code="W3", name="<i>Łódź</i>", time_zone="Europe/Warsaw")
    url = f"/admin/sites/site/{Site.objects.get(code='W3').pk}/edit/"
    assert "both the day and the rules" in text_of(browser.fill(url, {"from-0": "2027-01-01"}, reason="Half"))
    shown = text_of(browser.fill(url, {"from-0": "2027-01-01", "rules-0": "canada"}, reason="Moving"))
    assert "<i>Łódź</i>" in shown
    assert "Rounding from 2027-01-01" in shown
