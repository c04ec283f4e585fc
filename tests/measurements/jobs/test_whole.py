"""A job is stored, refused, confirmed, corrected and voided as one."""

from decimal import Decimal

import pytest

from measurements.gauging.models import Gauging
from measurements.jobs.models import Job
from measurements.sites.services import change_site
from measurements.stock.models import Movement, Sighting
from measurements.vessels.models import Vessel
from tests.measurements.jobs.floor import all_of, faults, gauged, read, spirit
from tests.measurements.stock.bond import at, recomputed


def test_the_same_job_again_is_recorded_once_and_another_under_its_reference_is_refused(floor):
    job = floor.produce()
    again = floor.post(floor.last)
    assert (again.status_code, again.json()) == (200, job)
    assert "reference" in faults(floor.post(floor.last | {"lot": "Other"}), 409)
    assert floor.stock() == {"V1": 1000}


def test_a_bad_reading_of_the_last_cask_is_named_and_nothing_is_stored(floor):
    floor.produce()
    into = [
        {"vessel": f"N{n}", "new": {}, "readings": read(volume=litres)}
        for n, litres in enumerate((200, "2o0"))
    ]
    sent = {"source": ["V1"], "into": into, "readings": read(strength=50, sample_temperature=20)}
    assert list(faults(floor.send("fill", 3, **sent))) == ["into[1].readings[0].value"]
    assert not Vessel.objects.filter(code="N0").exists()
    sent["readings"] = read(strength=150)
    assert "readings[0].value" in faults(floor.send("fill", 3, **sent | {"into": into[:1]}))


@pytest.mark.parametrize(
    ("kind", "stated", "field"),
    [
        ("produce", {"into": [gauged("V2", 1)]}, "product"),
        ("produce", {"product": "NONE", "into": [gauged("V2", 1)]}, "product"),
        ("produce", {"into": ["V1"]}, "into[0].readings"),
        ("produce", {"into": [gauged("V9", 1)]}, "into[0].vessel"),
        ("produce", {"into": [gauged("V1", 1)], "advised": "1"}, "advised"),
        ("produce", {"into": [gauged("V1", 1)], "at": "2999-01-01T00:00"}, "at"),
        ("produce", {"into": [{"vessel": "V1", "readings": read(strength=50)}]}, "into[0].readings"),
        ("produce", {"into": [{"vessel": "V1", "readings": read(volume=50)}]}, "into[0].readings"),
        ("fill", {"source": ["V1"], "into": [gauged("C1", 1), gauged("C1", 1)]}, "into"),
        (
            "fill",
            {"source": ["V1"], "into": [gauged("N1", 1, new={"capacity": "x"})]},
            "into[0].new.properties.capacity",
        ),
        ("dispatch", {"source": ["V1"], "dispatched_to": "released"}, "from[0].readings"),
        ("dispatch", {"source": all_of("V1")}, "dispatched_to"),
        ("regauge", {"into": [gauged("V1", 1)]}, "vessels"),
        ("reduce", {"vessels": ["V1"], "target": "60", "dry_run": True}, "target"),
        ("move", {"vessels": ["C1"]}, "location"),
        ("bottle", {"source": ["V1"], "cases": {"pack": "none", "cases": 1}}, "cases[0].pack"),
    ],
)
def test_a_refusal_names_its_place_in_the_request(floor, kind, stated, field):
    floor.produce()
    assert field in faults(floor.send(kind, 3, **stated))


def test_a_number_that_is_in_use_is_not_given_to_a_new_cask(floor):
    floor.produce()
    floor.fill(C1=10)
    assert "into[0].vessel" in faults(
        floor.send("fill", 4, source=["V1"], into=[gauged("C1", 10, new={})]), 409
    )


def test_only_a_manager_takes_more_than_the_book_holds(floor):
    floor.produce(alcohol=100)
    stated = {"source": ["V1"], "into": [gauged("C1", 110)]}
    assert "10.000 L more from V1" in faults(floor.send("fill", 3, **stated), 409)[""]
    assert floor.send("fill", 3, override="Run not booked", **stated).status_code == 403
    floor.do("fill", 3, by="manager", override="Run not booked", **stated)
    assert floor.stock() == {"V1": -10, "C1": 110}


def test_an_operator_cannot_produce_stock_as_duty_paid(floor):
    sent = {"product": "NMS", "into": [gauged("V1", 5)], "duty_status": "paid", "confirmed": ["unreleased"]}
    assert floor.send("produce", **sent).status_code == 403


def test_a_dry_run_gives_the_figures_and_warnings_and_stores_nothing(floor):
    floor.produce("C1", 100)
    answer = floor.send("regauge", 3, vessels=[gauged("C1", 80)], dry_run=True)
    assert (answer.status_code, answer.json()["figures"]["difference"]) == (200, "-20.000")
    assert [warning["code"] for warning in answer.json()["warnings"]] == ["large_loss"]
    assert (floor.stock(), Gauging.objects.count()) == ({"C1": 100}, 1)


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("kind", "stated", "codes"),
    [
        ("regauge", {"vessels": [gauged("C1", 100)], "product": "VOD"}, ["other_product"]),
        ("produce", {"into": [gauged("V1", 10)], "product": "VOD"}, ["other_product"]),
        ("fill", {"source": ["V1"], "into": [gauged("C2", 10)], "product": "VOD"}, ["other_product"]),
        ("fill", {"source": ["V1"], "into": [gauged("C2", 140)]}, ["overfull"]),
        ("fill", {"source": ["V1"], "into": [gauged("C1", 40)]}, ["overfull"]),
        ("regauge", {"vessels": [gauged("C1", 140)]}, ["overfull", "large_gain"]),
        ("regauge", {"vessels": [gauged("C1", 107)]}, ["large_gain"]),
        ("regauge", {"vessels": [gauged("C1", 93)]}, ["large_loss"]),
        ("transfer", {"source": [gauged("V1", 100)], "into": [gauged("V2", 90)]}, ["large_loss"]),
        ("transfer", {"source": [gauged("V1", 10)], "into": [gauged("V2", 100)]}, ["large_gain"]),
        ("disgorge", {"source": ["C1"], "into": [gauged("V2", 10)]}, ["large_loss"]),
        ("receive", {"into": [gauged("V2", 90)], "product": "NMS", "advised": "100"}, ["large_loss"]),
    ],
)
def test_a_slip_must_be_confirmed_and_the_confirmation_is_kept(floor, strict, kind, stated, codes):
    change_site(actor=floor.bond.manager, site=floor.bond.site, strict=strict, reason="To test")
    floor.produce()
    floor.fill(C1=100)
    assert floor.warned(kind, 4, **stated) == codes


def test_years_of_evaporation_are_no_slip(floor):
    floor.produce("C1", 100, at="2021-03-02T12:00")
    floor.do("regauge", 3, vessels=[gauged("C1", 88)])


def test_the_same_document_is_not_dispatched_twice_unawares(floor):
    floor.produce("C1", 100)
    floor.produce("C2", 100)
    first = floor.do("dispatch", 3, source=["C1"], dispatched_to="released", document="INV-7")
    assert floor.correct(first, party="Shop").status_code == 201
    assert floor.warned("dispatch", 4, source=["C2"], dispatched_to="released", document="inv-7") == [
        "duplicate_document"
    ]


def test_confirming_another_product_does_not_mix_owners(floor):
    floor.produce(owner="A")
    sent = {"into": [gauged("V1", 10)], "product": "VOD", "owner": "B", "confirmed": ["other_product"]}
    assert "would mix" in faults(floor.send("produce", 3, **sent), 409)[""]


def test_a_correction_supersedes_only_what_differs(floor):
    floor.produce()
    job = floor.fill(C1=100, C2=110)
    answer = floor.correct(job, into=[gauged("C1", 100), gauged("C2", 101)])
    assert (answer.status_code, floor.post(floor.last).status_code) == (201, 200)
    assert floor.stock() == {"V1": 799, "C1": 100, "C2": 101}
    assert list(Gauging.objects.exclude(supersedes=None).values_list("reference", "reason")) == [
        ("J2/2", "Misread")
    ]
    assert not Movement.objects.exclude(supersedes=None).exists()
    assert "supersedes" in faults(floor.correct(job, note="Late"), 409)


def test_a_correction_can_change_the_vessels_the_time_and_the_labels(floor):
    floor.produce()
    job = floor.fill(C1=100, C2=110)
    changed = {"into": [gauged("C2", 110), gauged("V3", 5)], "at": at(9).isoformat(), "lot": "F-1"}
    assert floor.correct(job, **changed).status_code == 201
    assert floor.stock() == {"V1": 885, "C2": 110, "V3": 5}
    assert (floor.rows()["C2"]["lot"], floor.rows(route="casks")["C2"]["filled_on"]) == ("F-1", "2026-03-09")
    assert Gauging.objects.latest_versions().get(reference="J2/1").voided


def test_a_corrected_job_takes_the_book_as_it_was_before_the_job(floor):
    floor.produce("C1", 100)
    job = floor.do("disgorge", 3, source=["C1"], into=[gauged("V2", 99)])
    assert floor.correct(job, into=[gauged("V2", 98)], at=at(5).isoformat()).status_code == 201
    assert (floor.stock(), floor.total("losses")) == ({"V2": 98}, 2)


def test_a_correction_cannot_take_away_what_later_jobs_rest_on(floor):
    job = floor.produce()
    floor.fill(C1=100)
    assert "J2 would take" in faults(floor.correct(job, into=[gauged("V1", 50)]), 409)[""]
    assert "J2 would take" in faults(floor.void(job), 409)[""]
    assert floor.stock() == {"V1": 900, "C1": 100}


def test_a_dispatch_by_the_book_says_when_that_figure_has_changed_and_takes_it_anew(floor):
    filling = floor.produce("C1", 100)
    job = floor.do("dispatch", 5, source=["C1"], dispatched_to="exported")
    assert floor.correct(filling, into=[gauged("C1", 102)]).status_code == 201
    assert (floor.stock(), floor.total("exported"), floor.total("losses")) == ({}, 100, 2)
    assert "stale_book" in floor.bond.exceptions()
    assert floor.correct(job).status_code == 201
    assert (floor.total("exported"), floor.total("losses"), floor.bond.exceptions()) == (102, 0, {})


def test_a_record_that_was_corrected_on_its_own_is_not_put_back_unawares(floor):
    job = floor.produce()
    body = {"site": "W1", "vessel": "V1", "product": "NMS", "taken_at": job["at"], "purpose": "production"}
    body |= {"readings": spirit(900), "supersedes": job["parts"][0]["id"], "reason": "Misread"}
    assert floor.clients["manager"].post("/api/v1/gaugings/", body).status_code == 201
    assert [each["code"] for each in floor.correct(job, lot="A").json()["warnings"]] == ["changed_outside"]


def test_a_voiding_undoes_all_of_a_job_and_a_correction_brings_it_back(floor):
    floor.produce()
    job = floor.do(
        "fill", 3, source=["V1"], into=[gauged("N1", 100, new={}), gauged("C2", 90)], location="R1"
    )
    voided = floor.void(job)
    assert (voided.status_code, floor.void(job).status_code, floor.stock()) == (201, 200, {"V1": 1000})
    assert (Gauging.objects.standing().count(), Vessel.objects.get(code="C2").location) == (1, "")
    assert floor.correct(job, supersedes=voided.json()["id"]).status_code == 201
    assert floor.stock() == {"V1": 810, "N1": 100, "C2": 90}
    assert Vessel.objects.get(code="C2").location == "R1"


def test_moves_and_sights_are_corrected_and_voided_too(floor):
    floor.do("move", 2, vessels=["C1", "C2"], location="R1")
    corrected = floor.correct(floor.do("move", 3, vessels=["C1"], location="R2"), vessels=["C2"]).json()
    places = Vessel.objects.filter(kind="cask").order_by("code").values_list("location", flat=True)
    assert list(places.all()) == ["R1", "R2"]
    floor.void(corrected)
    assert list(places.all()) == ["R1", "R1"]
    corrected = floor.correct(floor.do("sight", vessels=["C1", "V1"]), vessels=["V1", "C2"]).json()
    assert {each.vessel.code for each in Sighting.objects.standing()} == {"V1", "C2"}
    floor.void(corrected)
    assert not Sighting.objects.standing().exists()


def test_one_approval_carries_out_the_whole_correction_or_voiding(floor):
    floor.produce()
    job = floor.fill(C1=100, C2=110)
    change_site(actor=floor.bond.manager, site=floor.bond.site, requires_approval=True, reason="Two people")

    def approved(proposal):
        assert proposal.status_code == 202, proposal.json()
        before = floor.stock()
        answer = floor.clients["manager"].post(f"/api/v1/proposals/{proposal.json()['id']}/approve/", {})
        assert answer.status_code == 200, answer.json()
        return before, floor.stock()

    assert floor.correct(job, into=[gauged("C1", 1), {"vessel": "C2"}]).status_code == 400
    was, corrected = approved(floor.correct(job, into=[gauged("C1", 101), gauged("C2", 111)]))
    assert (was["C1"], corrected) == (100, {"V1": 788, "C1": 101, "C2": 111})
    latest = Job.objects.latest("id")
    assert {row.approved_by.username for row in (latest, Gauging.objects.latest("id"))} == {"manager"}
    assert approved(floor.void({"id": latest.pk})) == (corrected, {"V1": 1000})


def test_a_closed_month_of_jobs_recomputes_from_the_ledger(floor):
    floor.produce()
    floor.fill(C1=120, C2=80)
    floor.do("disgorge", 10, source=["C1", "C2"], into=[gauged("V1", 997, whole=True)])
    floor.do("reduce", 11, vessels=[gauged("V1", 996, 40)])
    floor.do("dispatch", 12, source=all_of("V1"), dispatched_to="released")
    closing = floor.bond.close()
    assert recomputed(closing) == closing.statement
    assert (floor.total("released"), floor.total("losses")) == (Decimal(996), 4)
