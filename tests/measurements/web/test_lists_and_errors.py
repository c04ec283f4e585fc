import base64
import re
from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from measurements.gauging import lists
from measurements.gauging.models import Gauging, reading_record
from measurements.gauging.recording import record_gaugings
from measurements.instruments.services import create_instrument
from measurements.ledger.appending import log_records, logged
from measurements.ledger.models import INSTRUMENT_PLACES, Entry
from tests.warehouse import TAKEN_AT, gauging_body, gauging_draft, text_of

GAUGINGS = "/api/v1/gaugings/"


def record(w1, first, count):
    drafts = [gauging_draft(f"G-{n}") for n in range(first, first + count)]
    record_gaugings(actor=w1.manager, site="W1", drafts=drafts)


def paged_through(client, url):
    """Every row, once the way back has given the same pages."""
    pages = []
    while url:
        pages.append(client.get(url).json())
        url = pages[-1]["next"]
    assert pages[0]["previous"] is None
    for earlier, later in pairwise(pages):
        assert client.get(later["previous"]).json() == earlier
    return [each for page in pages for each in page["results"]]


def test_pages_hold_every_row_once_in_both_directions_though_all_share_one_time(api, w1):
    record(w1, 0, 23)
    rows = paged_through(api(), f"{GAUGINGS}?page_size=5")
    assert [each["reference"] for each in rows] == [f"G-{n}" for n in range(22, -1, -1)]


def test_a_list_that_is_read_in_parts_keeps_its_order(api, w1, monkeypatch):
    monkeypatch.setattr(lists, "_FEW", 3)
    minutes = [5, 1, 8, 3, 9, 2, 7, 4, 6]
    for minute in minutes:
        draft = gauging_draft(f"G-{minute}", taken_at=TAKEN_AT + timedelta(minutes=minute))
        draft.readings[0].instrument = "" if minute in (3, 7) else "A1"
        record_gaugings(actor=w1.manager, site="W1", drafts=[draft])
    rows = paged_through(api(), f"{GAUGINGS}?instrument=A1&page_size=2")
    assert [each["reference"] for each in rows] == [f"G-{minute}" for minute in (9, 8, 6, 5, 4, 2, 1)]


def test_the_timeline_finds_an_instrument_among_any_number_of_others(api, w1):
    def thermometer(site, code):
        return create_instrument(actor=w1.manager, site=site, code=code, kind="thermometer")

    def logged_with(instruments):
        readings = [reading_record("sample_temperature", "20", "degC", i.code, i.pk) for i in instruments]
        with logged():
            log_records(Gauging, [gauging | {"readings": readings}], "recorded", actor=None)
        return Entry.objects.latest("index").index

    gauging = w1.gauge().record()
    others = [thermometer("W1", f"N{number}") for number in range(len(INSTRUMENT_PLACES) + 1)]
    twins = [thermometer(site, "LAST") for site in ("W1", "W2")]
    added = Entry.objects.filter(kind="instrument", record_id__in=[twin.pk for twin in twins])
    expected = sorted(entry.index for entry in added)
    for count in range(len(others) + 1):
        expected.append(logged_with([*others[:count], twins[0]]))
        logged_with(others)
    for route, order in (("entries", 1), ("timeline", -1)):
        rows = paged_through(api(), f"/api/v1/{route}/?instrument=LAST&page_size=2")
        assert [each["index"] for each in rows] == expected[::order]


@pytest.mark.parametrize("url", [GAUGINGS, "/admin/gauging/gauging/"])
def test_a_list_takes_the_same_queries_however_long(browser_of, w1, url):
    browser, counts = browser_of(), []
    for first, count in ((0, 1), (1, 20)):
        record(w1, first, count)
        with CaptureQueriesContext(connection) as queries:
            assert browser.get(url).status_code == 200
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    "query",
    [
        {"cursor": "!"},
        {"cursor": base64.urlsafe_b64encode(b'[false,"never","1"]').decode()},
        {"cursor": base64.urlsafe_b64encode(b"7").decode()},
        {"day_from": "yesterday"},
        {"search": "a\x00"},
        {"status": "fine"},
    ],
)
def test_a_bad_filter_is_an_error_and_never_an_unfiltered_list(api, browser_of, w1, query):
    w1.gauge()
    answer = api().get(GAUGINGS, query)
    assert (answer.status_code, answer.json()["faults"][0]["field"]) == (400, *query)
    page = browser_of().get("/admin/gauging/gauging/", query)
    assert (b"errorlist" in page.content, "G-1" in text_of(page)) == (True, False)


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        (b"{", 400, "parse_error"),
        (b"[]", 400, "invalid"),
        (b"null", 400, "invalid"),
        (b"[" * 100_000, 400, "parse_error"),
        (b'{"site": "W1", "site": "W2"}', 400, "parse_error"),
        (b'{"\\ud800": 1}', 400, "parse_error"),
        (b" " * (5 * 1024 * 1024 + 1), 413, "too_large"),
    ],
    ids=["cut off", "a list", "null", "too deep", "a repeated key", "a lone surrogate", "too large"],
)
def test_a_bad_body_gets_the_one_shape_of_error(api, body, status, code):
    answer = api().post(GAUGINGS, body, content_type="application/json")
    assert (answer.status_code, answer.json()["code"]) == (status, code)
    assert answer.json().keys() == {"code", "detail", "faults"}


def test_every_other_error_has_that_shape_too(api, client):
    answers = [
        client.get(GAUGINGS),
        api("inspector").post(GAUGINGS, gauging_body()),
        api().get(f"{GAUGINGS}999999/"),
        api().get("/api/v1/nothing/"),
        api().get("/api/v1/sites/a%00/"),
        api().put(GAUGINGS, {}),
        api().post(GAUGINGS, "a=1", content_type="text/plain"),
    ]
    assert [answer.status_code for answer in answers] == [401, 403, 404, 404, 404, 405, 415]
    assert all(answer.json().keys() == {"code", "detail", "faults"} for answer in answers)


def test_an_answer_and_its_ledger_entry_share_the_request_id(api):
    answer = api().post(GAUGINGS, gauging_body(), headers={"X-Request-ID": "chosen"})
    assert (
        Entry.objects.get(action="gauging.recorded").content["request"] == answer["X-Request-ID"] != "chosen"
    )


def test_an_export_of_one_sites_gaugings_is_logged_at_that_site(api, w1):
    w1.gauge()
    api().get(GAUGINGS, {"site": "W1", "export": "csv"}).getvalue()
    assert Entry.objects.order_by("index").last().site == "W1"


def test_a_time_that_belongs_to_no_site_is_in_the_zone_of_the_readers_sites(browser_of, w1):
    w1.manager.last_login = datetime.fromisoformat("2026-03-02T08:30Z")
    page = f"/admin/sites/user/{w1.manager.pk}/change/"
    browsers = {name: browser_of(name) for name in ("inspector", "stranger", "manager")}
    w1.manager.save(update_fields=["last_login"])
    for name, shown in (("inspector", "09:30 CET"), ("stranger", "08:30 GMT"), ("manager", "08:30 UTC")):
        assert f"Last login 2026-03-02 {shown}" in text_of(browsers[name].get(page))


def test_a_certificate_says_whether_it_is_valid_today(browser_of, w1):
    today = w1.site.today()
    for name, first, last in (("PAST", -9, -1), ("NOW", 0, 0), ("NEXT", 1, 9)):
        w1.calibrate(
            certificate=name, valid_from=today + timedelta(first), valid_until=today + timedelta(last)
        )
    for name, state in (("PAST", "Ended"), ("NOW", "Valid"), ("NEXT", "Not yet valid")):
        shown = text_of(browser_of().get("/admin/instruments/calibration/", {"search": name}))
        assert re.search(rf"{name} A1 W1 — \S+ \S+ {state}", shown)
