"""Jobs that arrive late, twice at once, or with a body that no page would send."""

import json
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from decimal import Decimal
from threading import Barrier

import pytest
from django.db import connection, transaction

from measurements.gauging.models import Gauging
from measurements.jobs.models import Job
from measurements.sites.services import change_site
from measurements.vessels.models import Vessel
from tests.measurements.jobs.floor import all_of, faults, gauged, read, spirit
from tests.measurements.stock.bond import at

AT_20 = read(strength=50, sample_temperature=20)


def weighed(vessel, **weights):
    return {"vessel": vessel, "readings": AT_20 + read(**weights)}


def test_a_vat_does_not_inherit_the_tare_of_the_last_tanker(floor):
    floor.do("receive", product="NMS", into=[weighed("V1", gross_weight=9000, tare_weight=8000)])
    assert "into[0].readings" in faults(floor.send("receive", 3, into=[weighed("V1", gross_weight=9500)]))


def test_a_corrected_tare_is_carried_over_although_a_regauge_had_the_wrong_one(floor):
    filling = floor.do("produce", product="NMS", into=[weighed("C1", gross_weight=236, tare_weight=50)])
    floor.do("regauge", 3, vessels=[weighed("C1", gross_weight=235)])
    floor.correct(filling, into=[weighed("C1", gross_weight=236, tare_weight=51)])
    floor.do("regauge", 4, vessels=[weighed("C1", gross_weight=234)])
    assert Gauging.objects.get(reference="J3/1").readings.get(quantity="tare_weight").value == "51"


def test_a_filling_that_arrives_late_cannot_use_the_numbers_of_a_later_one(floor):
    floor.produce()
    stated = {"source": ["V1"], "into": [gauged("N1", 10, new={})]}
    job = floor.do("fill", 9, **stated)
    assert "into[0].vessel" in faults(floor.send("fill", 4, **stated), 409)
    floor.do("sample", 10, source=[gauged("N1", 1)])
    assert floor.correct(job, lot="F-1").status_code == 201


def test_an_operator_adds_casks_with_a_job_but_no_vat_among_them(floor):
    into = [gauged("N1", 10, new={}), gauged("N2", 10, new={"kind": "vat"})]
    assert floor.send("receive", product="NMS", into=into).status_code == 403
    floor.do("receive", by="manager", product="NMS", into=into)
    assert floor.stock() == {"N1": 10, "N2": 10}


def test_a_correction_must_still_fit_another_movement_that_its_gauging_values(floor):
    job = floor.produce("C1", 100)
    floor.bond.move("dispatch", ["J1/1"], moved_at=at(9), dispatched_to="exported")
    assert "J1/1 would no longer fit" in floor.correct(job, product="VOD").json()["detail"]


def test_a_location_is_that_of_casks_and_cases_and_never_moves_a_vat(floor):
    cases = {"cases": 1, "bottles": 6, "size": "0.7", "strength": "40"}
    into = [gauged("V1", 10), gauged("C1", 10), gauged("C2", 10, new={"location": "R9"})]
    floor.do("receive", product="NMS", into=into, cases=cases, location="Bay")
    places = dict(Vessel.objects.exclude(location="").values_list("code", "location"))
    assert places == {"C1": "Bay", "C2": "R9"}


def test_what_a_bottling_leaves_of_a_wooden_vessels_book_is_a_bottling_loss(floor):
    floor.produce("C1", 100)
    floor.do(
        "bottle", 3, source=all_of("C1"), cases={"cases": 33, "bottles": 6, "size": "1", "strength": "50"}
    )
    assert [each["cause"] for each in floor.bond.total()["losses_by_cause"]] == ["bottling"]


def test_a_regauge_that_arrives_late_is_kept_although_more_has_left_than_it_found(floor):
    floor.produce()
    floor.do("dispatch", 9, source=[gauged("V1", 999)], dispatched_to="exported")
    job = floor.do("regauge", 5, vessels=[gauged("V1", 998)])
    assert (floor.stock(), list(floor.bond.exceptions())) == ({"V1": -1}, ["overdrawn"])
    assert floor.correct(job, vessels=[gauged("V1", 997)]).status_code == 409


def test_only_a_manager_voids_a_run_that_has_left_by_the_book(floor):
    floor.produce(alcohol=100)
    run = floor.produce(alcohol=900, day=3)
    floor.do("dispatch", 4, source=all_of("V1"), dispatched_to="exported")
    assert "J3 took the book's figure of V1" in faults(floor.void(run), 409)[""]
    assert (floor.void(run, by="manager").status_code, floor.total("gains")) == (201, 900)


def test_a_job_that_comes_back_takes_the_book_from_before_later_jobs_of_its_instant(floor):
    floor.produce()
    job = floor.do("transfer", 3, source=all_of("V1"), into=["V2"])
    voiding = floor.void(job).json()
    floor.produce(alcohol=50, day=3)
    assert floor.correct(job, supersedes=voiding["id"]).status_code == 201
    assert (floor.stock(), floor.bond.exceptions()) == ({"V1": 50, "V2": 1000}, {})


def test_a_job_that_is_corrected_in_a_closed_period_shows_its_figures_as_they_now_are(floor):
    floor.produce()
    job = floor.do("regauge", 3, vessels=[gauged("V1", 995)])
    floor.bond.close()
    (line,) = floor.correct(job, vessels=[gauged("V1", 1002)]).json()["figures"]["lines"]
    assert (line["quantity"], line["difference"], line["balance"]) == ("1002.000", "2.000", "1002.000")


def test_the_page_for_voiding_an_old_version_opens(floor, browser_of):
    job = floor.do("sight", vessels=["C1"])
    floor.correct(floor.correct(job, at=at(3).isoformat()).json(), at=at(4).isoformat())
    assert browser_of("operator").get(f"/admin/jobs/job/{job['id']}/void/").status_code == 200


def test_an_approved_correction_keeps_its_new_casks_papers_and_times(floor):
    papers = {"vessel": "N1", "new": {}, "declared": {"quantity": "120", "filled_on": "2020-03-02"}}
    received, seen = floor.do("receive", product="NMS", into=[papers]), floor.do("sight", 3, vessels=["C1"])
    change_site(actor=floor.bond.manager, site=floor.bond.site, requires_approval=True, reason="Two people")
    for proposal in (
        floor.correct(received, into=[papers, papers | {"vessel": "N2"}]),
        floor.correct(seen, vessels=[{"vessel": "C1", "at": "2026-03-03T09:00"}]),
    ):
        answer = floor.clients["manager"].post(f"/api/v1/proposals/{proposal.json()['id']}/approve/", {})
        assert answer.status_code == 200, answer.json()
    assert floor.rows(route="casks")["N2"]["filled_on"] == "2020-03-02"
    assert floor.bond.site.sightings.standing().get().seen_at == at(3, 9)


def test_the_same_job_from_two_phones_at_once_is_recorded_once(live, floor, api):
    floor.produce()
    body = {
        "site": "W1",
        "reference": "F",
        "kind": "fill",
        "from": ["V1"],
        "into": [gauged("N1", 100, new={})],
    }
    together = Barrier(2)

    def send(client):
        together.wait(60)
        try:
            return client.post("/api/v1/jobs/", body)
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(send, [api("operator"), api("operator")]))
    assert sorted(answer.status_code for answer in answers) == [200, 201]
    assert {answer.json()["id"] for answer in answers} == {Job.objects.get(reference="F").pk}
    assert floor.stock() == {"V1": 900, "N1": Decimal(100)}


_TEXTS = ["\x00", "\ud800", "9" * 60, "1e999"]
_WRONG = {
    str: [*_TEXTS, []],
    int: [10**30, -1, "x"],
    bool: ["x"],
    list: [{}, [None]],
    dict: [[], {"\x00": "1"}],
}
_TIMES = ["0001-01-01T00:00+14:00", "9999-12-31T23:59-12:00"]
_LABELS = {"product": "NMS", "lot": "A", "owner": "B", "duty_status": "suspended"}
_GOODS = {"cases": 1, "loose": 1, "bottles": 6, "size": "0.7", "strength": "40", "pack": "", **_LABELS}
_PAPERS = {"quantity": "9", "strength": "50", "volume": "18", "filled_on": "2020-03-02", "age_in_days": 9}
_NEW = {"kind": "cask", "material": "wood", "capacity": "250", "cask_type": "Butt", "location": "R1"}
_READING = {"quantity": "volume", "value": "2", "unit": "L", "instrument": ""}
BODIES = {
    "receive": {
        "into": [{"vessel": "N1", "new": _NEW, "declared": _PAPERS}],
        "cases": [_GOODS],
        **{"product": "NMS", "advised": "9", "party": "P", "location": "R", "note": "N", "options": {}},
    },
    "regauge": {
        "vessels": [{"vessel": "V1", "readings": [_READING], "at": "2026-03-03", "product": "NMS"}],
        **{"readings": AT_20, "method": "", "witness": "W", "confirmed": ["large_loss"]},
    },
    "reduce": {
        "vessels": [{"vessel": "V1", "whole": True, "before": [], "readings": spirit(1000, 40)}],
        **{"target": "40", "at": "2026-03-03", "reference": "R", "site": "W1", "reason": ""},
    },
}


def spoilt(part, name=""):
    """Copies of `part`, each with one value or container replaced."""
    yield from [*_WRONG[type(part)], *_TIMES * (name == "at")]
    for key in part if isinstance(part, dict) else range(len(part[:1])) if isinstance(part, list) else ():
        for wrong in spoilt(part[key], key):
            copy = deepcopy(part)
            copy[key] = wrong
            yield copy


@pytest.mark.parametrize("kind", BODIES)
def test_no_body_ends_in_a_server_error(floor, kind):
    floor.produce()
    client, crashed = floor.clients["operator"], []
    client.raise_request_exception = False

    def tried(body):
        with transaction.atomic():
            answer = client.post("/api/v1/jobs/", json.dumps(body), content_type="application/json")
            transaction.set_rollback(True)
        return answer

    sound = {"site": "W1", "reference": "X", "kind": kind, **BODIES[kind]}
    assert tried(sound).status_code == 201, tried(sound).json()
    for body in spoilt(sound):
        if (answer := tried(body)).status_code >= 500:
            crashed.append((ascii(body), answer.exc_info[1]))
    assert crashed == []
