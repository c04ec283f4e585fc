from datetime import date

import pytest

from measurements.approvals.models import Proposal
from measurements.gauging.models import Gauging
from measurements.instruments.models import Calibration
from measurements.sites.services import change_site
from measurements.sites.users import change_user
from measurements.vessels.models import CapacityTable
from tests.warehouse import gauging_body, text_of


@pytest.fixture
def gauging(w1):
    change_site(actor=w1.manager, site=w1.site, requires_approval=True, reason="Four eyes")
    return w1.gauge(by="operator")


def propose(client, gauging, strength="42.0"):
    return client.post(
        "/api/v1/gaugings/", gauging_body(strength=strength, supersedes=gauging.pk, reason="Misread")
    )


def decide(client, proposal, verdict="approve", **body):
    return client.post(f"/api/v1/proposals/{proposal.json()['id']}/{verdict}/", body)


def test_a_correction_changes_nothing_until_a_second_person_approves(api, gauging):
    operator = api("operator")
    proposal = propose(operator, gauging)
    assert (proposal.status_code, proposal.json()["state"]) == (202, "waiting")
    assert propose(operator, gauging).json()["id"] == proposal.json()["id"]
    assert [
        decide(api(name), proposal).status_code
        for name in ("operator", "inspector", "metrologist", "stranger")
    ] == [403, 403, 403, 404]
    assert Gauging.objects.count() == 1

    approved = decide(api("manager"), proposal).json()
    corrected = operator.get(f"/api/v1/gaugings/{approved['decision']['outcome']}/").json()
    assert (corrected["recorded_by"], corrected["approved_by"]) == ("operator", "manager")
    assert (corrected["supersedes"], corrected["readings"][0]["value"]) == (gauging.pk, "42.0")
    assert decide(api("manager"), proposal).status_code == 409
    assert propose(operator, gauging).status_code == 200


def test_a_bad_correction_is_refused_at_once_and_not_held(api, gauging):
    assert propose(api("operator"), gauging, "420").status_code == 400
    assert not Proposal.objects.exists()


def test_of_two_proposals_about_one_record_only_one_can_be_carried_out(api, gauging):
    operator, manager = api("operator"), api("manager")
    first, second = propose(operator, gauging), propose(operator, gauging, "43.0")
    assert (decide(manager, first).status_code, decide(manager, second).status_code) == (200, 409)
    assert decide(manager, second, "reject").status_code == 400
    assert decide(operator, second, "reject", reason="Overtaken").json()["state"] == "rejected"
    assert Gauging.objects.count() == 2


def test_certificates_and_tables_wait_for_approval_too(api, w1, gauging):
    metrologist, manager = api("metrologist"), api("manager")
    calibration = w1.calibrate()
    held = metrologist.post(f"/api/v1/calibrations/{calibration.pk}/void/", {"reason": "Recalled"})
    assert Calibration.objects.standing().count() == 1
    decide(manager, held)
    assert Calibration.objects.standing().count() == 0

    table = {
        "site": "W1",
        "vessel": "V1",
        "certificate": "K",
        "valid_from": "2026-01-01",
        "rows": [["0", "0"], ["1", "1"]],
    }
    first = metrologist.post("/api/v1/capacity-tables/", table).json()["id"]
    correction = {**table, "valid_until": "2026-12-31", "supersedes": first, "reason": "It ends"}
    decide(manager, metrologist.post("/api/v1/capacity-tables/", correction))
    assert CapacityTable.objects.standing().get().valid_until == date(2026, 12, 31)


def test_the_approver_sees_what_would_change(browser_of, gauging):
    held = browser_of("operator").fill(
        f"/admin/gauging/gauging/{gauging.pk}/correct/", volume="900", reason="Misread"
    )
    assert "Nothing changes until a second person approves" in text_of(held)
    url = f"/admin/approvals/proposal/{Proposal.objects.get().pk}/"
    manager = browser_of()
    assert "What Now Proposed Volume 1000 L 900 L History" in text_of(manager.get(f"{url}change/"))
    assert "was approved" in text_of(manager.fill(f"{url}approve/"))
    assert Gauging.objects.standing().get().readings.get(quantity="volume").value == "900"


def test_the_approver_sees_every_change_however_many(api, browser_of, gauging):
    metrologist, table = api("metrologist"), {"site": "W1", "vessel": "V1", "certificate": "K"}
    rows = [[str(level), str(100 * level)] for level in range(40)]
    first = metrologist.post("/api/v1/capacity-tables/", {**table, "valid_from": "2026-01-01", "rows": rows})
    rows = [*([level, f"{volume}.0"] for level, volume in rows[:-1]), ["39", "9999"]]
    correction = {**table, "valid_from": "2020-01-01", "rows": rows, "supersedes": first.json()["id"]}
    held = metrologist.post("/api/v1/capacity-tables/", {**correction, "reason": "Decimals"}).json()
    shown = text_of(browser_of().get(f"/admin/approvals/proposal/{held['id']}/change/"))
    assert "Proposed Valid from 2026-01-01 2020-01-01" in shown
    assert "39, 9999" in shown


def test_a_proposal_whose_author_has_left_the_site_says_so(api, w1, gauging):
    proposal = propose(api("operator"), gauging)
    change_user(actor=w1.manager, user=w1.user("operator"), sites=["W2"], reason="Moved")
    answer = decide(api("manager"), proposal)
    assert (answer.status_code, "Its author, operator" in answer.json()["detail"]) == (409, True)
