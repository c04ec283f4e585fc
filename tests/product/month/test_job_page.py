"""What the month does not reach of a job's page: picking among many casks, refusals, and corrections."""

import re
from datetime import date

import pytest
from playwright.sync_api import expect

from measurements.gauging.models import Gauging
from measurements.jobs.floor.choices import ON_THE_PAGE
from measurements.jobs.models import Job
from measurements.sites.users import set_password
from measurements.stock.models import Movement, Sighting
from measurements.stock.pack_sizes import create_pack_size
from measurements.vessels.models import Vessel
from measurements.vessels.services import CapacityTableDraft, record_capacity_table
from tests.measurements.jobs.floor import Floor, all_of, gauged, read
from tests.measurements.stock.bond import Bond

pytestmark = pytest.mark.browser

PASSWORD = "thick walls, no signal"
MARKUP = '<img src=x onerror="boom()">'


@pytest.fixture
def floor(live, w1, api, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    set_password(actor=None, user=w1.user("operator"), password=PASSWORD)
    return Floor(Bond(w1), api)


@pytest.fixture
def hand(floor, hand_of):
    return hand_of("operator", PASSWORD, "phone")


def picked(page):
    return page.locator(".a-vessel-head .a-strong")


def pick(page, text):
    page.locator("#job").get_by_role("searchbox").last.fill(text)
    page.keyboard.press("Enter")


def test_casks_are_picked_by_range_and_rack_among_more_than_the_page_holds(floor, hand):
    many = range(ON_THE_PAGE + 20)
    Vessel.objects.bulk_create(
        Vessel(
            site=floor.bond.site,
            code=f"26-{n:04}",
            kind="cask",
            material="wood",
            location=f"R{n // 3}-{n % 3}",
        )
        for n in many
    )
    floor.bond.cask(MARKUP, location=MARKUP)
    page, last = hand.page, many[-1]
    page.goto("/admin/jobs/job/add/?kind=sight")
    pick(page, f"26-{last - 2:04} to {last}")
    expect(picked(page)).to_have_count(3)
    pick(page, "r2, c1")
    pick(page, MARKUP)
    chosen = [*(f"26-{n:04}" for n in (last - 2, last - 1, last, 6, 7, 8)), "C1", MARKUP]
    expect(picked(page)).to_have_text(chosen)
    pick(page, "C9")
    hand.sees("No vessel, range or rack is called that.")
    page.reload()
    expect(picked(page)).to_have_text(chosen)
    hand.press("Save")
    hand.sees("Sighting of 8 casks")
    assert {each.vessel.code for each in Sighting.objects.all()} == set(chosen)

    floor.produce()
    page.goto("/admin/jobs/job/add/?kind=regauge&vessels=V1")
    volume = page.get_by_label("V1 Volume")
    volume.fill("1,800")
    hand.press("Save")
    expect(page.get_by_role("group", name="V1", exact=True)).to_contain_text("1,800 could be 1800 or 1.800")
    expect(volume).to_be_focused()
    volume.fill("1800")
    hand.sees("V1: a loss of 100")
    page.get_by_label("I have checked this").check()
    # The tick was for that figure, and not for this one.
    volume.fill("180")
    hand.sees("V1: a loss of 910")
    hand.press("Save")
    hand.sees("Check what is marked")
    assert not Job.objects.filter(kind="regauge").exists()


def test_a_job_of_any_shape_opens_for_correction_and_saves_unchanged(floor, hand):
    manager = floor.bond.manager
    table = CapacityTableDraft("V1", "T-1", date(2026, 1, 1), [["0", "0"], ["5000", "5000"]])
    record_capacity_table(actor=manager, site="W1", draft=table)
    create_pack_size(actor=manager, site="W1", code="P", bottles=6, size="0.7", strength="50", product="NMS")
    at_20 = read(strength=50, sample_temperature=20)
    by_glass = [
        {"quantity": "apparent_strength", "value": "50", "instrument": "A1"},
        {"quantity": "sample_temperature", "value": "68", "unit": "degF"},
    ]
    with_before = {"vessel": "V1", "before": at_20 + read(dip=2000), "readings": at_20 + read(dip=3000)}
    weighed = {"vessel": "N1", "new": {"capacity": "250"}, "readings": read(gross_weight=230, tare_weight=50)}
    papers = {"vessel": "N2", "new": {}, "declared": {"quantity": "120", "filled_on": "2020-01-01"}}
    in_a_stocktake = [gauged("V1", 1190), "C1", {"vessel": "V3", "empty": True}]
    jobs = [
        floor.produce(lot=MARKUP, note="Two\nlines"),
        floor.do("produce", 3, into=[with_before]),
        floor.do(
            "fill", 4, source=["V1"], readings=by_glass, into=[weighed, gauged("C1", 100)], location="R1"
        ),
        floor.do("receive", 5, product="NMS", into=[papers], cases={"pack": "P", "cases": 10}),
        floor.do("transfer", 6, source=[gauged("V1", 100)], into=["V2"]),
        floor.do("reduce", 7, source=all_of("V2"), into=[gauged("V3", 100, 40)]),
        floor.do(
            "bottle",
            8,
            source=all_of("V3"),
            cases={"cases": 59, "bottles": 6, "size": "0.7", "strength": "40"},
        ),
        floor.do("sample", 9, source=[{"vessel": "C1", "readings": read(volume="0.2")}]),
        floor.do("sell", 10, vessels=["N2"], owner="OWN1"),
        floor.do("dispatch", 11, source=["N2"], cases={"pack": "P", "cases": 2}, dispatched_to="exported"),
        floor.do("move", 12, vessels=["C1"], location="R2"),
        floor.do("stocktake", 13, vessels=in_a_stocktake, cases={"pack": "P", "cases": 8}),
    ]
    before = floor.stock()
    for job in jobs:
        hand.page.goto(f"/admin/jobs/job/{job['id']}/correct/")
        hand.page.get_by_label("Reason").fill("To look at it")
        hand.press("Save")
        expect(hand.page).to_have_url(re.compile("/change/$"))
    assert Job.objects.exclude(supersedes=None).count() == len(jobs)
    assert [
        str(row) for model in (Gauging, Movement, Sighting) for row in model.objects.exclude(supersedes=None)
    ] == []
    assert floor.stock() == before
