"""Runs and schedules as the API, the admin and the command offer them."""

import io

import pytest
from django.core.management import CommandError, call_command

from measurements.gauging.models import Result
from measurements.recalculation import chunks, working
from measurements.recalculation.models import Difference, Run, Schedule, Stage, Trigger
from tests.measurements.recalculation.stocking import add_meter, certify_meter, stock
from tests.warehouse import text_of

API, ADMIN = "/api/v1/", "/admin/recalculation/"


@pytest.fixture(autouse=True)
def _stale(w1, monkeypatch):
    monkeypatch.setattr(chunks, "SIZES", dict.fromkeys(Stage, 1))
    add_meter(w1)
    stock(w1, 3)
    certify_meter(w1, "-10", "<b>M-1")
    Trigger.objects.all().delete()


def test_the_api_starts_a_run_shows_its_progress_and_applies_it(api):
    client = api()
    started = client.post(f"{API}recalculations/", {"site": "W1", "instrument": "M1", "reason": "Reads high"})
    assert (started.status_code, started.json()["progress"]) == (201, {"done": 0, "size": None})
    url = f"{API}recalculations/{started.json()['id']}/"
    assert client.post(f"{url}apply/").status_code == 409

    working.advance()
    assert client.get(url).json()["progress"] == {"done": 1, "size": 3}
    assert client.get(f"{url}progress/").json()["totals"]["pure_alcohol_change"] == "-4.000"
    working.work_off()
    run = client.get(url).json()
    assert (run["state"], run["progress"], run["report"]["pure_alcohol_change"]) == (
        "waiting",
        None,
        "-12.000",
    )

    first = client.get(f"{API}differences/", {"recalculation": run["id"], "page_size": 2}).json()
    (last,) = client.get(first["next"]).json()["results"]
    assert (last["reference"], last["change"], last["causes"][0]["code"]) == ("G-2", "-4.000", "calibration")
    assert [last[side]["declared"]["volume_20"] for side in ("old", "new")] == ["1000.000", "990.000"]

    assert [client.post(f"{url}apply/").json()["state"] for _ in range(2)] == ["applying"] * 2
    working.work_off()
    assert client.get(f"{url}progress/").json() == {
        "state": "applied",
        "done": 3,
        "size": 3,
        "totals": run["report"],
    }


def test_the_api_cancels_and_dismisses(api, report):
    client = api()
    pk = client.post(f"{API}recalculations/", {"site": "W1", "reason": "A slip"}).json()["id"]
    assert client.post(f"{API}recalculations/{pk}/cancel/").json()["state"] == "cancelled"
    url = f"{API}recalculations/{report().pk}/dismiss/"
    assert client.post(url).status_code == 400
    assert client.post(url, {"reason": "Disputed"}).json()["state"] == "dismissed"


def test_another_site_sees_neither_runs_nor_differences(api, browser_of, report):
    run, stranger = report(), api("stranger")
    assert [
        stranger.get(f"{API}{name}/").json()["results"] for name in ("recalculations", "differences")
    ] == [[], []]
    assert stranger.post(f"{API}recalculations/{run.pk}/apply/").status_code == 404
    assert browser_of("stranger").get(f"{ADMIN}run/{run.pk}/progress/").status_code == 404
    assert api("operator").post(f"{API}recalculations/{run.pk}/apply/").status_code == 403
    assert len(api("inspector").get(f"{API}differences/").json()["results"]) == 3


@pytest.mark.parametrize(
    "query", ["recalculation=1e400", f"recalculation={10**30}", "search=%00", "cursor=x"]
)
def test_a_bad_filter_is_no_server_error(api, query):
    assert api().get(f"{API}differences/?{query}").status_code in (200, 400)


def test_the_api_keeps_schedules(api):
    client = api()
    body = {"site": "W1", "code": "weekly", "cron": "0 5 * * SUN", "vessel": "V1"}
    assert "T05:00:00+0" in client.post(f"{API}schedules/", body).json()["next_due"]
    assert client.post(f"{API}schedules/", body).status_code == 409
    assert client.post(f"{API}schedules/", {"site": "W1", "code": "x"}).status_code == 400
    changes = {"vessel": None, "apply": True, "retired_on": "2026-01-01", "reason": "Wider"}
    changed = client.patch(f"{API}schedules/W1/weekly/", changes).json()
    assert [changed[name] for name in ("vessel", "apply", "next_due")] == [None, True, None]


def test_a_manager_reports_and_applies_in_the_admin(browser_of):
    browser = browser_of()
    refused = browser.fill(f"{ADMIN}run/add/?site=W1", instrument="M9", reason="Reads high")
    assert "Site W1 has no instrument “M9”" in text_of(refused)
    page = browser.fill(f"{ADMIN}run/add/?site=W1&instrument=M1", reason="Reads high")
    assert "No worker serves the queue “batches”" in text_of(page)
    url = f"{ADMIN}run/{Run.objects.get().pk}/"
    working.advance()
    assert "Reporting: 1 of 3 gaugings" in text_of(browser.get(f"{url}progress/"))
    assert "Reporting 33 %" in text_of(browser.get(f"{ADMIN}run/"))
    working.work_off()

    shown = text_of(browser.get(f"{url}change/"))
    assert "Pure alcohol -12.00 LPA from 1,200.00 LPA to 1,188.00 LPA" in shown
    assert "400.00 LPA 396.00 LPA -4.00 LPA OK Calibration M1: M-0" in shown
    assert "→ <b>M-1" in shown
    figures = text_of(browser.get(f"{ADMIN}difference/{Difference.objects.first().pk}/change/"))
    assert "declared 1,000.000 bulk L 990.000 bulk L" in figures

    browser.fill(f"{url}apply/")
    working.advance()
    assert "It did not get to the end" in text_of(browser.fill(f"{url}cancel/"))
    assert Result.objects.count() == 4


def test_a_manager_edits_a_schedule_in_the_admin(browser_of):
    browser = browser_of()
    typed = {"site": "W1", "code": "weekly", "instrument": "M1"}
    assert "Bad hour" in text_of(browser.fill(f"{ADMIN}schedule/add/", typed, cron="0 25 * * *"))
    assert "At 05:00 on Sunday" in text_of(browser.fill(f"{ADMIN}schedule/add/", typed, cron="0 5 * * SUN"))
    browser.fill(f"{ADMIN}schedule/{Schedule.objects.get().pk}/edit/", apply="on", reason="Trusted")
    assert Schedule.objects.values_list("apply", "instrument__code").get() == (True, "M1")


def recalculate(*arguments, user="manager"):
    out = io.StringIO()
    call_command("recalculate", "--user", user, *arguments, stdout=out, stderr=io.StringIO())
    return out.getvalue()


def test_the_command_reports_each_site_and_applies_only_when_told_with_no_worker():
    report = recalculate()
    assert "Pure alcohol: -12.000 L" in report
    assert "G-0  2026-03-02  V1  400.000 → 396.000 (-4.000 L)" in report
    assert ("at W2: No difference" in report, Result.objects.count()) == (True, 3)
    applied = recalculate(
        "--instrument", "M1", "--from", "2026-03-02", "--apply", "--reason", "Reads high", "--all"
    )
    assert ("at W1: Applied" in applied, "W2" in applied, Result.objects.count()) == (True, False, 6)


@pytest.mark.parametrize(
    ("user", "arguments", "message"),
    [
        ("nobody", [], "no user"),
        ("operator", [], "may not"),
        ("stranger", ["--site", "W1"], "does not cover"),
        ("manager", ["--vessel", "V9"], "no vessel"),
        ("manager", ["--from", "yesterday"], "not a day"),
    ],
)
def test_the_command_refuses_with_the_cause_and_starts_nothing(user, arguments, message):
    with pytest.raises(CommandError, match=message):
        recalculate(*arguments, user=user)
    assert not Run.objects.exists()
