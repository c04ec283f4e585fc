"""Jobs behind thick walls: nothing that was typed is lost, and each is recorded once, at its true time."""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from django.contrib.sessions.models import Session
from django.utils import timezone
from playwright.sync_api import Error, expect

from measurements.gauging.models import Gauging
from measurements.jobs.floor import keeping
from measurements.jobs.models import Job
from measurements.vessels.models import Vessel
from tests.product.floor.phone import PLAIN_HOST
from tests.servers import eventually

pytestmark = pytest.mark.browser

WAITS, SENT, REFUSED, LOG_IN = "Waits for a signal", "Sent", "Not recorded", "Log in to send it"


def done():
    """The jobs that came from the phone."""
    return list(Job.objects.filter(reference__startswith="J-").order_by("id"))


def see(phone, vessel):
    phone.pick(vessel)
    phone.has_rows(vessel)
    phone.press("Save")
    phone.has_rows()


def test_a_stocktake_outlasts_the_signal_a_reload_the_browser_and_a_wrong_clock(phone, relay, floor):
    phone.walk_in(signal="good", hours_fast=7)
    phone.open("stocktake")
    reached = {}

    def reach(vessel, litres=None):
        before = timezone.now()
        phone.scan(phone.label(vessel))
        if litres:
            phone.gauge(vessel, litres)
        phone.has_rows(*reached, vessel)
        reached[vessel] = (before, timezone.now())

    reach("V1", 1199)
    reach("C1")
    relay.signal = "none"
    reach("C2", 199)
    phone.sees("No signal. Figures will follow.")
    phone.page.reload()
    phone.sees("Opened with no signal")
    reach("C3")
    phone.switch_off()

    phone.switch_on(hours_fast=7)
    phone.page.goto("/admin/")
    phone.press("Stocktake")
    phone.has_rows(*reached)
    reach("C4")
    phone.press("Save")
    phone.has_queue(WAITS)
    saved = timezone.now()
    phone.switch_off()

    phone.switch_on(hours_fast=7)
    phone.page.goto("/admin/")
    phone.has_queue(WAITS)
    assert done() == []
    relay.signal = "until a save"
    phone.page.evaluate("jobQueue.flush()")
    phone.has_queue(WAITS)
    assert len(done()) == 1
    phone.walk_out()
    phone.has_queue(SENT)

    (job,) = done()
    assert relay.saves >= 2
    assert [row["vessel"] for row in job.vessels] == list(reached)
    # The phone knows the server's time only as of an answer that took a while to come.
    late = timedelta(seconds=2)
    assert reached["C4"][0] - late <= job.at <= saved
    for row in job.vessels:
        assert (
            reached[row["vessel"]][0] - late <= datetime.fromisoformat(row["at"]) <= reached[row["vessel"]][1]
        )
    counted = Gauging.objects.filter(purpose="stocktake").order_by("taken_at")
    assert [each.vessel.code for each in counted] == ["V1", "C2"]
    assert len(job.parts_of("sighting")) == 3
    assert floor.stock() == {"V1": Decimal("599.5"), "C1": 100, "C2": Decimal("99.5"), "C3": 100, "C4": 100}


def test_each_kind_opens_unvisited_and_they_are_sent_in_order(phone, floor):
    phone.walk_in()
    phone.page.goto(phone.label("C1"))
    phone.press("Regauge")
    phone.gauge("C1", 198)
    phone.press("Save")
    phone.has_queue(WAITS)
    phone.open("sight")
    see(phone, "C2")
    phone.open("sample", "&site=W1&from=C3")
    phone.type("C3 Sample", "500")
    phone.press("Save")
    phone.has_queue(*[WAITS] * 3)
    for cask in ("C5", "C6"):
        phone.open("fill", "&from=V1")
        phone.type("How many", "1")
        phone.page.get_by_label("How the casks are measured").select_option("volume")
        phone.type(f"{cask} Volume moved", "190")
        phone.press("Save")
        phone.has_rows()
    phone.open("move")
    phone.pick("C5-C6")
    phone.type("Rack or place", "R9")
    phone.press("Save")
    phone.has_queue(*[WAITS] * 6)
    phone.page.goto("/admin/jobs/job/add/?kind=dispatch")
    phone.sees("The server cannot be reached")

    phone.walk_out()
    phone.has_queue(*[SENT] * 6)
    assert [job.kind for job in done()] == ["regauge", "sight", "sample", "fill", "fill", "move"]
    assert floor.stock() == {
        "V1": 410,
        "C1": 99,
        "C2": 100,
        "C3": Decimal("99.75"),
        "C4": 100,
        "C5": 95,
        "C6": 95,
    }
    assert {each.code for each in Vessel.objects.filter(location="R9")} == {"C5", "C6"}


def test_a_job_that_is_refused_or_doubted_later_waits_to_be_mended(phone, relay, floor):
    phone.walk_in()
    phone.open("regauge", "&vessels=C1")
    phone.gauge("C1", 150)
    phone.press("Save")
    phone.open("sight")
    see(phone, "C77")
    see(phone, "C2")
    typed = timezone.now()
    phone.walk_out()
    phone.has_queue(REFUSED, REFUSED, SENT)
    phone.sees("C77")

    phone.press("Mend")
    phone.page.get_by_label("I have checked this").check()
    phone.press("Save")
    phone.sees("Confirmed by operator")
    relay.signal = "none"
    phone.press("Mend")
    phone.sees("Opened with no signal")
    phone.press("Remove C77")
    see(phone, "C3")
    phone.has_queue(WAITS)
    phone.walk_out()
    phone.has_queue(SENT)
    assert [job.codes for job in done()] == [["C2"], ["C1"], ["C3"]]
    assert all(job.at < typed for job in done())
    assert floor.stock()["C1"] == 75


def test_a_queue_outlasts_its_login_and_is_never_sent_as_another_users(phone, relay):
    phone.walk_in()
    phone.open("sight")
    see(phone, "C1")
    Session.objects.all().delete()
    phone.walk_out()
    phone.has_queue(LOG_IN)

    # The operator's tab stays open, and tries again while the manager is logged in.
    left_open, phone.page = phone.page, phone.context.new_page()
    phone.log_in("manager")
    phone.sees("Jobs that wait until this user logs in here: operator (1)")
    saves = relay.saves
    left_open.evaluate("jobQueue.flush()")
    assert (relay.saves > saves, done()) == (True, [])
    left_open.close()

    phone.log_out()
    phone.log_in("operator")
    phone.has_queue(SENT)
    assert [(job.codes, job.recorded_by.username) for job in done()] == [(["C1"], "operator")]


def test_kept_pages_go_with_their_user(phone, relay):
    def shown(site):
        relay.signal = "none"
        phone.page.goto(f"/admin/jobs/job/add/?kind=move&site={site}")
        relay.signal = "good"
        return phone.page.content()

    phone.switch_on()
    phone.log_in("manager")
    phone.get_ready()
    assert "X1" in shown("W2")
    Session.objects.all().delete()
    phone.page.reload()
    assert "Logging in or out needs a signal" in shown("W2")
    phone.log_in("operator")
    phone.get_ready()
    assert "Warehouse 2" not in shown("W2")
    assert '"C4"' in shown("W1")
    relay.signal = "none"
    phone.log_out()
    assert "Logging in or out needs a signal" in shown("W1")
    assert phone.page.evaluate("caches.keys()") == []


def test_a_signal_that_hangs_is_no_signal(phone):
    phone.walk_in(signal="good")
    phone.open("sight")
    phone.page.wait_for_load_state("networkidle")
    phone.relay.signal = "weak"
    see(phone, "C1")
    phone.open("move")
    phone.sees("Opened with no signal")
    phone.has_queue(WAITS)


def test_pages_are_kept_anew_only_after_a_job_or_a_release(phone, relay, monkeypatch):
    def fetches():
        return sum(path.endswith("/kept/?site=W1") for path in relay.asked)

    phone.walk_in(signal="good")
    assert phone.context.new_cdp_session(phone.page).send("Page.getInstallabilityErrors") == {
        "installabilityErrors": []
    }
    phone.get_ready()
    assert fetches() == 1
    phone.open("move", "&vessels=C1")
    phone.type("Rack or place", "R7")
    phone.press("Save")
    phone.sees("It is on the record")
    phone.get_ready()
    assert fetches() == 2

    (before,) = phone.page.evaluate("caches.keys()")
    monkeypatch.setattr(keeping, "_release", lambda: "next")
    relay.asked.clear()
    # The browser does this by itself, a while after each page.
    phone.page.evaluate("navigator.serviceWorker.ready.then((each) => each.update()).then(() => {})")
    eventually(lambda: before not in phone.page.evaluate("caches.keys()"))
    assert "/static/jobs/floor.js" in relay.asked
    relay.signal = "none"
    phone.open("move", "&vessels=C1")
    expect(phone.page.get_by_role("group", name="C1")).to_contain_text("R7")
    assert "It is on the record" not in phone.page.content()


def test_plain_http_keeps_drafts_and_the_queue(phone, relay):
    phone.switch_on(host=PLAIN_HOST)
    phone.log_in()
    phone.open("sight")
    assert phone.page.evaluate("[isSecureContext, 'serviceWorker' in navigator]") == [False, False]
    expect(phone.page.get_by_role("button", name="Scan")).to_be_hidden()
    phone.scan(phone.label("C1"))
    phone.has_rows("C1")
    phone.page.reload()
    phone.has_rows("C1")
    relay.signal = "none"
    phone.press("Save")
    phone.has_queue(WAITS)
    see(phone, "C2")
    phone.pick("C3")
    phone.has_rows("C3")
    with pytest.raises(Error, match="net::ERR"):
        phone.page.reload()
    phone.switch_off()

    relay.signal = "good"
    phone.switch_on(host=PLAIN_HOST)
    phone.open("sight")
    phone.has_queue(SENT, SENT)
    phone.has_rows("C3")
    assert [job.codes for job in done()] == [["C1"], ["C2"]]
