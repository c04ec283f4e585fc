import errno
import re
import stat
from datetime import timedelta
from html import unescape

import psycopg
import pytest
from django.utils import timezone

from measurements.downloads import exports, making, services
from measurements.downloads.models import Download, downloads_folder
from measurements.gauging.recording import record_gaugings
from measurements.inspection.packs import download as packs
from measurements.inspection.packs import selecting
from measurements.ledger.models import Entry
from measurements.sites import users
from tests.servers import eventually
from tests.warehouse import gauging_draft, text_of

LATER = {"headers": {"Prefer": "wait=5, Respond-Async"}}
EXPORT = "/api/v1/gaugings/?export=csv"
PACK = {"site": "W1", "from": "2026-03-01", "to": "2026-03-31"}


@pytest.fixture
def gauged(w1):
    record_gaugings(actor=w1.manager, site="W1", drafts=[gauging_draft(f"G-{n}") for n in range(5)])
    return w1


def made(client, answer):
    making.make(answer.json()["id"])
    return client.get(answer["Location"]).json()


def watched(monkeypatch, look):
    """`look` is called each time that the worker has said how far it has got."""
    tell = making._Teller.__call__
    monkeypatch.setattr(making, "TELLING_SECONDS", 0)
    monkeypatch.setattr(making._Teller, "__call__", lambda *said: (tell(*said), look()))


def files():
    return [path for path in downloads_folder().rglob("*") if path.is_file()]


def test_a_real_worker_makes_a_pack_that_verifies_and_the_same_export(live, gauged, api, tmp_path):
    client = api("inspector")
    pack, export = client.post("/api/v1/packs/", PACK, **LATER), client.get(EXPORT, **LATER)
    assert (pack.status_code, pack["Preference-Applied"]) == (202, "respond-async")
    assert pack.json()["url"] == pack["Location"]
    assert client.get(pack["Location"]).json().items() >= {"state": "waiting", "file": None}.items()
    assert client.get(f"{pack['Location']}file/").status_code == 409

    live.worker("batches")
    eventually(lambda: not Download.objects.filter(kept_until=None).exists())
    fetched = [client.get(client.get(each["Location"]).json()["file"]) for each in (pack, export)]
    assert fetched[0]["Content-Disposition"] == 'attachment; filename="pack-W1-2026-03-01-2026-03-31.zip"'
    (tmp_path / "pack.zip").write_bytes(fetched[0].getvalue())
    assert live.run("verify_pack", tmp_path / "pack.zip").returncode == 0
    logged = Entry.objects.get(action="pack.exported", actor="inspector")
    assert logged.content["request"] == pack["X-Request-ID"]

    waited_for = client.get(EXPORT)
    assert fetched[1].getvalue() == waited_for.getvalue()
    for header in ("Content-Type", "Content-Disposition", "Content-Security-Policy"):
        assert fetched[1][header] == waited_for[header]
    assert {stat.S_IMODE(path.stat().st_mode) for path in files()} == {0o600}


def test_a_packs_progress_can_be_read_while_it_is_made(live, gauged, api, monkeypatch):
    client, seen = api(), []
    answer = client.post("/api/v1/packs/", PACK | {"site": None}, **LATER)
    monkeypatch.setattr(selecting, "_CHUNK", 10)
    watched(monkeypatch, lambda: seen.append(client.get(answer["Location"]).json()))
    size = Entry.objects.count()
    assert made(client, answer).items() >= {"state": "ready", "done": size, "total": size}.items()
    assert {each["state"] for each in seen} == {"running"}
    assert [(each["stage"], each["done"], each["total"]) for each in seen] == [
        *(("reading", done, size) for done in range(0, size, 10)),
        ("reporting", 0, None),
        *(("writing", done, size) for done in range(0, size, 10)),
    ]


def test_pages_hand_over_only_large_files_and_bare_addresses_never(live, gauged, browser_of, monkeypatch):
    browser, bare = browser_of("inspector"), "/admin/gauging/gauging/?search=G&export=csv"
    listed = browser.get("/admin/gauging/gauging/?search=G").content.decode()
    link = "/admin/gauging/gauging/" + unescape(re.search(r'href="([^"]+)">CSV', listed)[1])
    monkeypatch.setattr(exports, "MANY_ROWS", 5)
    assert browser.get(link).streaming
    assert browser.fill("/admin/inspection/pack/", PACK).streaming

    monkeypatch.setattr(exports, "MANY_ROWS", 4)
    monkeypatch.setattr(packs, "MANY_ENTRIES", 4)
    assert browser.get(bare).streaming
    assert browser.post("/admin/inspection/pack/", PACK).streaming
    assert "ends before" in text_of(browser.fill("/admin/inspection/pack/", PACK | {"to": "2026-02-01"}))
    assert "No worker serves the queue “batches”" in text_of(browser.fill("/admin/inspection/pack/", PACK))
    address = browser.get(link)["Location"]

    shown = []
    watched(monkeypatch, lambda: shown.append(text_of(browser.get(address.replace("change", "progress")))))
    making.make(Download.objects.latest("pk").pk)
    assert [re.match(r"Writing the file: (\d+) %", each)[1] for each in shown] == [
        "0",
        "20",
        "40",
        "60",
        "80",
    ]
    saving = re.search(r'href="([^"]+)">Save the file', browser.get(address).content.decode())[1]
    assert browser.get(saving).getvalue() == browser.get(bare).getvalue()
    browser.fill(address)
    assert (browser.get(saving).status_code, files()) == (404, [])


def test_every_list_of_the_api_can_be_a_download(gauged, api):
    client = api()
    for route in client.get("/api/v1/").json().values():
        if client.get(route, {"export": "xlsx"}).streaming:
            found = made(client, client.get(route, {"export": "xlsx"}, **LATER))
            assert (found["state"], found["name"][-5:]) == ("ready", ".xlsx"), (route, found)
    assert Download.objects.count() == services.MOST_FOR_A_USER


def test_what_would_be_refused_is_refused_at_once(api):
    assert api().get(f"{EXPORT}&state=lost", **LATER).status_code == 400
    assert api().post("/api/v1/packs/", PACK | {"to": "2026-02-01"}, **LATER).status_code == 400
    assert api("operator").post("/api/v1/packs/", PACK, **LATER).status_code == 403
    assert api("inspector").post("/api/v1/packs/", PACK | {"site": None}, **LATER).status_code == 403
    assert not Download.objects.exists()


def test_a_download_is_its_owners_alone_and_holds_only_their_sites(gauged, api):
    stranger = api("stranger")
    answer = stranger.get(EXPORT, **LATER)
    file = made(stranger, answer)["file"]
    assert b"G-1" not in stranger.get(file).getvalue()
    assert api().get("/api/v1/downloads/").json()["results"] == []
    assert [api().get(file).status_code, api().delete(answer["Location"]).status_code] == [404, 404]


@pytest.mark.parametrize(
    ("change", "cause"), [({"role": "operator"}, "may not"), ({"disabled": True}, "disabled")]
)
def test_rights_that_are_lost_while_it_waits_count(api, w1, change, cause):
    pk = api("inspector").post("/api/v1/packs/", PACK, **LATER).json()["id"]
    users.change_user(actor=None, user=w1.user("inspector"), reason="Moved", **change)
    making.make(pk)
    assert (Download.objects.get().state, files()) == ("failed", [])
    assert cause in Download.objects.get().error


def test_the_same_request_is_made_once_and_no_more_than_ten_wait(api):
    client = api()
    answers = [client.get(f"{EXPORT}&search={n}", **LATER) for n in (0, *range(11))]
    assert [each.status_code for each in answers] == [202] * 11 + [409]
    assert answers[0].json() == answers[1].json()
    for _ in range(2):
        making.make(answers[0].json()["id"])
    assert Entry.objects.filter(action="export.made").count() == 1


def test_a_second_worker_keeps_out_and_cancelling_stops_the_first(gauged, api, monkeypatch):
    client, attempts = api(), []
    answer = client.get(EXPORT, **LATER)

    def meanwhile():
        making.make(answer.json()["id"])
        attempts.append(Download.objects.get().attempts)
        assert client.delete(answer["Location"]).status_code == 204

    watched(monkeypatch, meanwhile)
    making.make(answer.json()["id"])
    assert (attempts, Download.objects.count(), files()) == ([1], 0, [])


def test_after_a_killed_worker_the_sweep_has_it_made_again(live, gauged, api):
    client = api()
    answer = client.get(EXPORT, **LATER)
    with psycopg.connect(live.database_url) as rival:
        rival.execute("LOCK TABLE gauging_reading")
        first = live.worker("batches")
        eventually(lambda: list(downloads_folder().rglob("*.partial")))
        live.kill(first)
    assert client.get(answer["Location"]).json()["state"] == "running"
    live.worker("batches")

    def swept_and_ready():
        Download.objects.update(woken_at=timezone.now() - timedelta(minutes=1))
        services.sweep()
        return client.get(answer["Location"]).json()["file"]

    assert client.get(eventually(swept_and_ready)).getvalue() == client.get(EXPORT).getvalue()
    assert len(files()) == 1


@pytest.mark.parametrize(
    ("error", "cause"),
    [(OSError(errno.ENOSPC, "No space left on device"), "No space left"), (KeyError("x"), "Its log names")],
)
def test_a_failure_names_its_cause_and_leaves_no_part(api, monkeypatch, error, cause):
    def failing(user, asked, output):
        output.write(b"half")
        raise error

    client = api()
    monkeypatch.setitem(making.MAKERS, exports.KIND, failing)
    answer = client.get(EXPORT, **LATER)
    assert (made(client, answer)["state"], files()) == ("failed", [])
    assert cause in client.get(f"{answer['Location']}file/").json()["detail"]


def test_one_that_kills_every_worker_is_given_up(api):
    client = api()
    answer = client.get(EXPORT, **LATER)
    Download.objects.update(state="running", attempts=making.MOST_ATTEMPTS)
    assert "broke off each time" in made(client, answer)["error"]


def test_a_file_is_kept_for_a_day(api, monkeypatch):
    client, now = api(), timezone.now()
    kept, lost = (made(client, client.get(f"{EXPORT}&search={n}", **LATER)) for n in range(2))
    Download.objects.get(pk=lost["id"]).path.unlink()
    assert "Ask for it again" in client.get(lost["file"]).json()["detail"]
    for hours, status, count in ((23, 200, 1), (25, 404, 0)):
        monkeypatch.setattr(timezone, "now", lambda hours=hours: now + timedelta(hours=hours))
        services.sweep()
        fetched = client.get(kept["file"])
        assert (fetched.status_code, bool(fetched.getvalue()), len(files())) == (status, True, count)
