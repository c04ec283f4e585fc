from datetime import date

import pytest
from django.utils import timezone

from measurements.home import vessel_page
from measurements.stock.movements.drafts import DeclaredDraft, LegDraft
from measurements.vessels.models import Vessel
from measurements.vessels.places import move_vessels
from measurements.web import figures
from tests.measurements.jobs.floor import Floor, gauged
from tests.measurements.stock.bond import Bond, at
from tests.warehouse import text_of


@pytest.fixture
def floor(w1, api):
    return Floor(Bond(w1), api)


def page_of(browser, code, **query):
    return browser.get(f"/admin/vessels/vessel/{Vessel.objects.get(code=code).pk}/change/", query)


def story_of(answer):
    return [
        (str(each.what), *(figure and figures.readable(figure) for figure in (each.change, each.balance)))
        for each in answer.context["story"].happenings
    ]


def test_a_cask_leads_with_its_contents_then_jobs_then_story_and_ends_with_proofs(floor, browser_of):
    bond = floor.bond
    floor.produce(lot="26-044")
    floor.fill(C1=100, C2=110)
    floor.do("move", 4, vessels=["C1"], location="R2")
    floor.do("sell", 5, by="manager", vessels=["C1"], owner="<b>Smith")
    floor.void(floor.do("regauge", 6, vessels=[gauged("C1", 99.9)]))
    floor.do("sight", 7, vessels=["C1"])
    bond.gauge("C1", 99.5, at(8), "regauge")
    move_vessels(actor=bond.manager, site="W1", vessels=["C1"], location="R3", day=date(2026, 3, 9))
    bond.dispatch("C1", 10, at(10))
    bond.gauge("C1", 80, at(11), "check")

    answer = page_of(browser_of("operator"), "C1")
    assert [(what.split()[0], *rest) for what, *rest in story_of(answer)] == [
        ("Routine", None, None),
        ("Export", "-10.00", "89.50"),
        ("Moved", None, None),
        ("Regauge", "-0.50", "99.50"),
        ("Sighting", None, None),
        ("Regauge", None, None),
        ("Sale", None, "100.00"),
        ("Move", None, None),
        ("Filling", "+100.00", "100.00"),
    ]
    shown = text_of(answer)
    in_order = (
        "New make spirit Pure alcohol 89.50 LPA Strength 50 % vol",
        "Owner <b>Smith Location R3 Lot 26-044",
        "Regauge",
        "Its story",
        "Voided",
        "Owner: <b>Smith",
        "Filling of 2 casks",
        "History",
        "Matches the ledger",
    )
    places = [shown.index(each) for each in in_order]
    assert places == sorted(places)
    assert "kind=regauge" not in page_of(browser_of("inspector"), "C1").content.decode()


def test_a_long_story_is_cut_with_the_right_figures_and_goes_on_when_asked(floor, browser_of, monkeypatch):
    monkeypatch.setitem(vessel_page._LENGTHS, "", 1)
    papers = DeclaredDraft(quantity="100", filled_on=date(2020, 1, 1), original="120")
    floor.bond.move("opening", [], [LegDraft("C1", declared=papers)], product="NMS", moved_at=at(1))
    for day in range(2, 11):
        floor.bond.gauge("C1", 100 - day, at(day), "regauge")
    short = page_of(browser_of(), "C1")
    assert (story_of(short), "Show earlier" in text_of(short)) == (
        [("Regauge of C1", "-1.00", "90.00")],
        True,
    )
    whole = page_of(browser_of(), "C1", story="long")
    assert story_of(whole)[-2:] == [
        ("Opening stock of C1", "+100.00", "100.00"),
        ("Filled, by its papers", None, None),
    ]
    assert "Show earlier" not in text_of(whole)


def test_home_gives_an_operator_jobs_and_a_manager_what_needs_attention(floor, browser_of):
    floor.produce()
    floor.bond.w1.gauge(vessel="V2", taken_at=timezone.now())
    operator, manager = (browser_of(role).get("/admin/") for role in ("operator", "manager"))
    assert "kind=fill" in operator.content.decode()
    assert "Production into V1" in text_of(operator)
    assert "Pure alcohol in stock" not in text_of(operator)
    assert "Needs attention Flagged gaugings of the last 30 days 1 " in text_of(manager)
    assert "Pure alcohol in stock 1,444.95 LPA" in text_of(manager)
