from contextlib import contextmanager
from datetime import datetime
from unittest import mock

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from measurements.gauging import circumstances
from measurements.gauging.recording import void_gauging
from measurements.gauging.results import Computed, store_results
from measurements.inspection.review.exceptions import ExceptionListing
from measurements.ledger.appending import log_event, logged
from measurements.ledger.models import Entry
from measurements.sites.tokens import issue_token
from measurements.sites.users import change_user
from measurements.vessels.services import change_vessel
from tests import warehouse
from tests.tampering import superuser
from tests.warehouse import text_of

TIMELINE, EXCEPTIONS, AS_KNOWN = "/admin/ledger/entry/", "/admin/exceptions/", "/admin/as-known/"


@contextmanager
def at(moment):
    with mock.patch("django.utils.timezone.now", return_value=datetime.fromisoformat(moment)):
        yield


@pytest.fixture
def w1(db):
    """Set up on 1 March, so that a test can go on from there day by day."""
    with at("2026-03-01T12:00Z"):
        return warehouse.build()


def recalculate(gauging, reason="New certificate"):
    record = gauging.record()
    with logged():
        (outcome,) = circumstances.compute([record])
        store_results([Computed(record, *outcome, gauging.results.latest("pk").pk)], reason=reason)


@pytest.fixture
def history(w1):
    """G-1 is corrected on the 3rd, recalculated on the 4th and voided on the 5th. G-2 is a day late."""
    with at("2026-03-02T10:00Z"):
        first = w1.gauge(by="operator")
    with at("2026-03-03T22:59Z"):
        second = w1.gauge(strength="42.3", supersedes=first.pk, reason="Misread <b>")
        w1.gauge("G-IN-TIME")
    # Just after midnight in Warsaw.
    with at("2026-03-03T23:01Z"):
        w1.calibrate("A1", "0.50")
        w1.calibrate("T1")
        recalculate(second)
        w1.gauge("G-2")
    with at("2026-03-05T10:00Z"):
        void_gauging(actor=w1.manager, target=second, reason="Wrong tank")
    return first, second


def listed(client, route, **filters):
    response = client.get(f"/api/v1/{route}/", filters)
    assert response.status_code == 200, response.content
    return response.json()["results"]


def summaries(client, route="timeline", **filters):
    return [entry["summary"] for entry in listed(client, route, **filters)]


def test_a_correction_is_told_with_before_after_and_reason(history, api, browser_of):
    (told,) = listed(api("inspector"), "timeline", action="gauging.corrected")
    assert (told["summary"], told["user"], told["reason"], told["time"]) == (
        "Gauging G-1 (V1) was corrected",
        "manager",
        "Misread <b>",
        "2026-03-03T23:59:00+01:00",
    )
    assert told["changes"] == [
        {"field": "apparent strength", "before": "41.3 %vol (A1)", "after": "42.3 %vol (A1)"}
    ]
    browser = browser_of("inspector")
    for url in (f"{TIMELINE}?action=gauging.corrected", f"{TIMELINE}{told['index']}/change/"):
        assert "Reason: Misread <b> What Before After Apparent strength 41.3 %vol" in text_of(
            browser.get(url)
        )


def test_the_timeline_is_filtered_by_site_days_user_action_instrument_and_vessel(history, api):
    client = api()
    assert summaries(client, user="operator") == ["Gauging G-1 (V1) was recorded"]
    assert summaries(client, site="W2") == [
        f"{n} was added" for n in ("Instrument B1", "Vessel X1", "Site W2")
    ]
    assert summaries(client, vessel="X1") == ["Vessel X1 was added"]
    assert summaries(client, vessel="X1", site="W1") == summaries(client, instrument="none") == []
    assert summaries(client, instrument="T1", day_to="2026-03-02")[::-1] == [
        "Instrument T1 was added",
        "Gauging G-1 (V1) was recorded",
        "The result of G-1 was computed",
    ]
    day = {"day_from": "2026-03-04", "day_to": "2026-03-04", "action": "gauging.recorded"}
    assert summaries(client, **day) == ["Gauging G-2 (V1) was recorded"]
    assert summaries(client, search="g-2") == [
        "The result of G-2 was computed",
        "Gauging G-2 (V1) was recorded",
    ]
    assert summaries(client, search="1") == ["Site W1 was added"]


def test_a_user_reads_only_own_sites_products_and_the_accounts_that_reach_them(w1, api, browser_of):
    for name in ("operator", "stranger"):
        user = w1.user(name)
        issue_token(actor=w1.manager, user=user)
        change_user(actor=w1.manager, user=user, full_name="Zoë", reason="Named")
        log_event("user.password_set", {"user": name}, actor=w1.manager)
        log_event("export.made", {"what": f"lists of {name}", "format": "CSV"}, actor=user)
        browser_of(name)
    log_event("export.made", {"what": "lists of all", "format": "CSV"}, actor=w1.manager)

    def read_by(name):
        client = api(name)
        entries = listed(client, "entries")
        assert [each["index"] for each in entries] == [each["index"] for each in listed(client, "timeline")][
            ::-1
        ]
        return " | ".join(summaries(client))

    inspector, metrologist = read_by("inspector"), read_by("metrologist")
    for words in (
        "NMS",
        "V1",
        "operator logged in",
        "password of operator",
        "(operator)",
        "lists of operator",
    ):
        assert words in inspector
    for words in ("stranger", "W2", "X1", "lists of all"):
        assert words not in inspector + metrologist
        assert words in read_by("manager")
    assert "operator" not in metrologist
    theirs = Entry.objects.filter(site="W2").first().index
    for route in ("timeline/{}", "entries/{}", "entries/{}/proof"):
        assert api("inspector").get(f"/api/v1/{route.format(theirs)}/").status_code == 404
    assert browser_of("inspector").get(f"{TIMELINE}{theirs}/change/").status_code == 404


@pytest.mark.parametrize("url", [TIMELINE, EXCEPTIONS, AS_KNOWN, "/api/v1/timeline/", "/api/v1/exceptions/"])
def test_a_longer_list_takes_no_more_queries(history, w1, browser_of, url):
    browser = browser_of("inspector")

    def queries():
        with CaptureQueriesContext(connection) as asked:
            assert browser.get(url).status_code == 200
        return len(asked)

    before = min(queries(), queries())
    for number in range(4):
        gauging = w1.gauge(f"N-{number}")
        w1.gauge(f"N-{number}", "43", supersedes=gauging.pk, reason="Misread")
        change_vessel(actor=w1.manager, vessel=gauging.vessel, name=str(number), reason="Named")
    assert queries() == before


def test_as_known_on_a_day_shows_the_version_and_the_figures_that_stood_then(history, api, browser_of):
    first, second = history
    client = api("inspector")

    def known_on(day):
        rows = listed(client, "as-known", known_on=day, reference="G-1")
        return [(row["id"], row["result"]["id"], row["since"]) for row in rows]

    computed, recalculated = second.results.order_by("pk")
    assert known_on("2026-03-01") == []
    assert known_on("2026-03-02") == [(first.pk, first.result.pk, "corrected")]
    assert known_on("2026-03-03") == [(second.pk, computed.pk, "voided")]
    assert known_on("2026-03-04") == [(second.pk, recalculated.pk, "voided")]
    assert known_on("2026-03-05") == []
    assert listed(api("stranger"), "as-known") == []
    shown = text_of(browser_of("inspector").get(AS_KNOWN, {"known_on": "2026-03-02"}))
    assert "444.95 LPA Flagged Corrected" in shown


def test_as_known_on_a_day_tells_of_a_later_recalculation_and_of_a_result_still_to_come(w1, api, browser_of):
    with at("2026-03-02T10:00Z"):
        gauging = w1.gauge()
        w1.gauge("G-2", compute=False)
    w1.calibrate("A1", "0.50")
    recalculate(gauging)
    waiting, changed = listed(api(), "as-known", known_on="2026-03-02")
    assert (waiting["result"], waiting["since"]) == (None, None)
    assert (changed["result"]["values"]["pure_alcohol"], changed["since"]) == ("444.950312", "recalculated")
    assert "Recalculated" in text_of(browser_of().get(AS_KNOWN, {"known_on": "2026-03-02"}))


def test_each_kind_of_exception_is_listed_and_what_is_ordinary_is_not(history, w1, api, browser_of):
    with at("2026-03-05T11:00Z"):
        ordinary = w1.gauge("G-3", taken_at=datetime.fromisoformat("2026-03-04T08:00Z"))
    client = api("inspector")

    def of(kind):
        found = listed(client, "exceptions", exception=kind)
        assert found == [each for each in listed(client, "exceptions") if kind in each["exceptions"]]
        return [each["summary"] for each in found]

    assert of("corrected") == ["Gauging G-1 (V1) was corrected"]
    assert of("voided") == ["Gauging G-1 (V1) was voided"]
    assert of("late") == ["Gauging G-2 (V1) was recorded"]
    assert of("recalculated") == ["The result of G-1 was recalculated"]
    assert of("doubtful_instrument") == [
        f"The result of {n} was computed" for n in ("G-IN-TIME", "G-1", "G-1")
    ]
    assert of("failed") == summaries(client, "exceptions", search="G-3") == []
    assert listed(api("stranger"), "exceptions") == []

    w1.calibrate("T1", "40", certificate="C-2", valid_from=datetime.fromisoformat("2026-03-04").date())
    recalculate(ordinary)
    assert of("failed") == ["The result of G-3 was recalculated"]
    shown = text_of(browser_of("inspector").get(EXCEPTIONS))
    assert "It is of 2026-03-02, and was recorded 2 days later." in shown
    assert "This result has been superseded since." in shown


@pytest.mark.parametrize(
    ("kind", "index"), [("", "exceptional"), ("late", "exceptional"), ("failed", "not_ok")]
)
def test_exceptions_are_found_by_an_index_of_their_own(history, w1, kind, index):
    found = ExceptionListing({"exception": kind}, ExceptionListing.visible(w1.manager)).qs.order_by("-index")
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE ledger_entry; SET LOCAL enable_seqscan = off; SET LOCAL enable_sort = off")
    assert index in found.explain()


@pytest.mark.parametrize("route", ["timeline", "exceptions", "as-known", "entries"])
def test_odd_filters_are_answered_or_refused(history, api, route):
    client = api("inspector")
    for name in ("day_from", "day_to", "known_on", "search", "index_from", "action", "exception", "cursor"):
        for value in ("0001-01-01", "9999-12-31", "9" * 30, "\0", "²"):
            assert client.get(f"/api/v1/{route}/", {name: value}).status_code in (200, 400)


@pytest.mark.parametrize(
    ("url", "cell"),
    [
        (f"{TIMELINE}?action=gauging.corrected", "apparent strength: 41.3 %vol (A1) → 42.3 %vol (A1)"),
        (f"{EXCEPTIONS}?exception=late", "Late entry"),
        (f"{AS_KNOWN}?known_on=2026-03-02", "Corrected"),
        ("/api/v1/as-known/?known_on=2026-03-03&reference=G-1", "Voided"),
    ],
)
def test_each_view_is_exported_as_it_is_filtered(history, browser_of, url, cell):
    _headings, row = browser_of("inspector").get(f"{url}&export=csv").getvalue().decode().splitlines()
    assert cell in row


def test_an_entry_that_was_spoiled_does_not_break_the_lists(history, browser_of):
    superuser("UPDATE ledger_entry SET body = '[]' WHERE kind IN ('gauging', 'result')")
    for url in (TIMELINE, EXCEPTIONS):
        assert "gauging.corrected (it cannot be read)" in text_of(browser_of().get(url))
