from urllib.parse import parse_qsl, urlsplit

import pytest

from measurements.gauging.recording import void_gauging
from measurements.recalculation.runs import start_run
from measurements.sites.services import change_site
from measurements.stock.models import Closing
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.movements.recording import void_movement
from tests.measurements.jobs.floor import Floor
from tests.measurements.stock.bond import at, got, held
from tests.warehouse import form_values, text_of

CLOSE = "/admin/stock/closing/add/"
TEN_CASES = CasesDraft(10, 6, "0.7", "40")


@pytest.fixture
def stocked(bond):
    """From February: 1,000 L in V1, 100 L in C1 and 110 L in C2."""
    for vessel, litres in (("V1", 1000), ("C1", 100), ("C2", 110)):
        bond.receive(vessel, litres, at(1, month=2))
    return bond


def open_checks(client):
    checks = got(client, "closings/checklist", last_day="2026-03-31")["checks"]
    return {each["code"]: (each["count"], each["pure_alcohol"]) for each in checks if each["count"]}


def test_each_slip_is_counted_with_its_litres_and_its_link_lists_just_those(stocked, api, browser_of):
    bond = stocked
    bond.gauge("V2", 714, at(3), "production")
    bond.gauge("V2", 5, at(1, month=4), "production")
    bond.move("bottling", [LegDraft("V1")], cases=TEN_CASES, moved_at=at(4))
    bond.gauge("C1", 120, at(5), "regauge")
    bond.dispatch("V1", 10, at(20, month=2), document="Inv 7")
    bond.dispatch("V1", 11, at(6), document="INV 7")
    bond.move("spillage", [bond.gauge("V1", 2, at(7))])
    bond.gauge("C2", 109, at(2, month=4), "regauge")
    change_site(actor=bond.manager, site=bond.site, requires_approval=True, reason="Four eyes")
    void_gauging(actor=bond.manager, target=bond.gauging(bond.gauge("V3", 1, at(8), "check")), reason="No")
    start_run(actor=bond.manager, site="W1", reason="To be sure")
    assert open_checks(api("inspector")) == {
        "unbooked_gaugings": (1, "714.000"),
        "unseen_casks": (1, "110.000"),
        "uncounted_vessels": (1, "960.200"),
        "uncounted_cases": (1, "16.800"),
        "large_gains": (1, "20.000"),
        "duplicate_documents": (1, "11.000"),
        "waiting_approvals": (1, None),
        "waiting_recalculations": (1, None),
        "missing_allowances": (1, "2.000"),
    }
    browser = browser_of()
    for check in got(api(), "closings/checklist", last_day="2026-03-31")["checks"]:
        shown = browser.get(check["page"]).context
        cased = [row for table in shown.get("tables") or () for row in table.items]
        assert len(shown["rows"]) + len(cased) == 1, check


def test_a_month_that_is_in_order_is_clear(stocked, api, browser_of):
    Floor(stocked, api).do("sight", 30, vessels=["C1"])
    stocked.gauge("C2", 110, at(30), "check")
    stocked.gauge("V1", 999, at(31), "stocktake")
    stocked.allow("ALL", "daily_balances", "0.01")
    assert got(api(), "closings/checklist", last_day="2026-03-31")["clear"]
    assert "nothing stands out" in text_of(browser_of().get(f"{CLOSE}?last_day=2026-03-31"))


def test_one_load_of_several_movements_is_no_duplicate_but_the_same_goods_again_are(stocked, api):
    stocked.move("bottling", [LegDraft("V1")], cases=CasesDraft(30, 6, "0.7", "40"), moved_at=at(4))
    cased = {"cases": TEN_CASES, "moved_at": at(6), "dispatched_to": "released", "document": "7"}
    stocked.dispatch("C1", 10, at(6), document="7")
    stocked.move("dispatch", **cased)
    stocked.dispatch("C2", 1, at(7))
    stocked.dispatch("C2", 1, at(8))
    assert "duplicate_documents" not in open_checks(api())
    again = stocked.move("dispatch", **cased)
    assert open_checks(api())["duplicate_documents"] == (1, "16.800")
    assert len(got(api(), "movements", dispatched_again="false", kind="dispatch")["results"]) == 4
    void_movement(actor=stocked.manager, target=again, reason="Twice")
    assert "duplicate_documents" not in open_checks(api())


def test_a_seen_cask_is_done_on_the_stocktake_until_its_sighting_is_voided(stocked, api):
    floor = Floor(stocked, api)
    seen = floor.do("sight", 10, vessels=["C1", "V1"])

    def left(**query):
        return {
            code: row["seen_on"] for code, row in held(api(), "stocktake", product="NMS", **query).items()
        }

    assert left(since="2026-03-01") == {"C2": None, "V1": "2026-03-10"}
    assert left(since="2026-03-11")["C1"] == left(since="2026-03-01", with_seen="true")["C1"] == "2026-03-10"
    assert open_checks(api())["unseen_casks"] == (1, "110.000")
    floor.void(seen)
    assert left(since="2026-03-01") == {"C1": None, "C2": None, "V1": None}
    assert open_checks(api())["unseen_casks"] == (2, "210.000")


def test_the_page_shows_the_statement_and_the_checklist_and_closes_just_those_days(stocked, browser_of):
    stocked.gauge("V2", 714, at(3), "production")
    browser = browser_of()
    shown = browser.get(f"{CLOSE}?site=W1&last_day=2026-03-31")
    assert "= Closing 1,210.00" in text_of(shown)
    assert "1 Gaugings not in the account yet 714.00 LPA" in text_of(shown)
    assert not Closing.objects.exists()
    browser.post(CLOSE, form_values(shown))
    assert str(Closing.objects.get()) == "W1 2026-03-01 – 2026-03-31"

    following = browser.get(CLOSE)
    assert form_values(following)["last_day"] == "2026-04-30"
    unbooked = following.context["checks"][0][0]
    assert (unbooked.count, dict(parse_qsl(urlsplit(unbooked.url).query))["day_from"]) == (1, "2026-03-03")
    assert "closed up to 2026-03-31" in text_of(browser.get(f"{CLOSE}?last_day=2026-03-15"))
    unfinished = text_of(browser.get(f"{CLOSE}?last_day=9999-12-31"))
    assert "once its last day is over" in unfinished
    assert "Close the period" not in unfinished
