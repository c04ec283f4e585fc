"""Page, API, report and verifier give one list. A manager answers a finding, and cannot remove it."""

import re
from contextlib import suppress
from datetime import timedelta
from io import StringIO
from pathlib import Path

import pytest
from django.core.management import call_command
from django.db import DatabaseError, connection, transaction

from measurements.gauging.results import compute_pending
from measurements.inspection.at_stake.codes import TITLES
from measurements.inspection.models import Answer
from measurements.inspection.review import site_records
from measurements.inspection.review.answers import findings_at
from measurements.ledger.checking import check_records
from measurements.ledger.tree import current_size
from measurements.refusals import Refused
from measurements.stock.book import following
from measurements.stock.movements.documents import dispatched_again
from tests.measurements.at_stake.distillery import agreed
from tests.measurements.inspection.packing import Pack
from tests.measurements.jobs.floor import faults
from tests.measurements.stock.bond import APRIL, Bond, at
from tests.measurements.stock.test_any_history import FIRST, History
from tests.printing import pages_of
from tests.warehouse import form_values, text_of

ASKED = {"site": "W1", "first_day": "2026-03-01", "last_day": "2026-03-31"}
PAGE = "/admin/findings/?site=W1&first_day=2026-03-01&last_day=2026-03-31"


def listed(client, **query):
    answer = client.get("/api/v1/findings/", ASKED | query)
    assert answer.status_code == 200, answer.json()
    return answer.json()


@pytest.fixture
def short(site):
    """A receipt that is 30 L short of its advice. Gives its gauging."""
    gauging = site.gauge("V1", 1000, 2, "receipt")
    site.move("receipt", destinations=[{"gauging": gauging["id"]}], advised="1030")
    return gauging


def correct(site, gauging, alcohol):
    again = {"reference": gauging["reference"], "supersedes": gauging["id"], "reason": "Misread"}
    site.gauge("V1", alcohol, 2, "receipt", **again)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_server_spares_itself_old_history_and_still_finds_what_the_whole_ledger_gives(
    w1, seed, monkeypatch
):
    monkeypatch.setattr(site_records, "HOLDINGS_AT_ONCE", 2)
    history = History(Bond(w1), seed)
    for _ in range(5):
        with suppress(Refused):
            history.receive()
    for _ in range(60):
        history.step()
    compute_pending()
    weeks = [(FIRST + timedelta(start), FIRST + timedelta(start + 13)) for start in range(0, 98, 14)]
    found = [each for own in agreed(w1.manager, *weeks) for each in own]
    assert len({each.code for each in found}) >= 8
    assert all(each.amount > 0 and each.evidence for each in found)


def test_findings_as_of_an_earlier_size_ignore_what_the_book_has_followed_since(site):
    site.produce()
    site.gauge("V1", 1000, 20, "stocktake")
    site.gauge("V1", 1000, 25, "stocktake")
    site.gauge("V1", 900, at(5, month=4), "check")
    size = current_size()
    site.move(
        "reclassification", "manager", destinations=[{"vessel": "V1"}], product="VOD", moved_at=str(at(22))
    )
    site.gauge("V1", 900, 26, "stocktake")
    with following.current(site.w1.site):
        found = findings_at(site.w1.site, size, *APRIL)
    assert [(each.code, each.amount) for each in found] == [("check_differs", 100)]


def test_the_checklist_and_the_findings_take_the_same_dispatches_for_repeats(site):
    site.produce()
    site.produce(vessel="V2")
    for vessel, day, document in (("V1", 5, "é-1"), ("V2", 5, "É-1"), ("V1", 5, "é-1"), ("V2", 6, "é-1")):
        site.release(10, day, vessel, document=document)
    repeats = {each.evidence[0].title for each in site.findings()}
    assert len(repeats) == 2
    assert repeats == {each.reference for each in dispatched_again(site.w1.site.movements.all())}


def test_the_api_pages_narrows_and_refuses(site, api):
    for alcohol in (10, 30, 20):
        site.gauge("V1", alcohol, 2, "dispatch")
    client = api("inspector")
    first = listed(client, page_size=2)
    last = client.get(first["next"]).json()
    assert [each["pure_alcohol"] for each in first["results"] + last["results"]] == [
        "30.000",
        "20.000",
        "10.000",
    ]
    assert (first["count"], last["next"]) == (3, None)
    assert listed(client, code="override")["results"] == []
    entry = client.get(f"/api/v1/timeline/{first['results'][0]['evidence'][0]['entry']}/").json()
    assert entry["summary"] == "Gauging G2 (V1) was recorded"
    assert "last_day" in faults(client.get("/api/v1/findings/", ASKED | {"last_day": "2026-02-01"}))
    assert "from" in faults(client.get("/api/v1/findings/", {"site": "W1", "from": "2026-02-01"}))
    assert api("stranger").get("/api/v1/findings/", ASKED).status_code == 403
    assert listed(client, first_day="9999-12-31", last_day="9999-12-31")["count"] == 0


def test_an_answer_stays_with_its_finding_and_shows_when_the_litres_change(site, short, api):
    manager = api()
    (finding,) = listed(manager)["results"]
    said = ASKED | {"finding": finding["id"], "text": "The consignor agrees."}
    assert api("operator").post("/api/v1/answers/", said).status_code == 403
    assert "text" in faults(manager.post("/api/v1/answers/", said | {"text": " "}))
    assert "finding" in faults(manager.post("/api/v1/answers/", said | {"finding": "0" * 16}))
    assert "amount" in faults(manager.post("/api/v1/answers/", said | {"amount": "29"}), 409)
    assert [manager.post("/api/v1/answers/", said).status_code for _ in range(2)] == [201, 200]

    (now,) = listed(manager)["results"]
    assert (now["pure_alcohol"], now["answered"], now["answers"][0]["changed"]) == ("30.000", True, False)
    correct(site, short, 900)
    (now,) = listed(manager)["results"]
    assert (now["id"], now["pure_alcohol"], now["answered"]) == (finding["id"], "130.000", False)
    assert (now["answers"][0]["amount"], now["answers"][0]["changed"]) == ("30.000", True)
    assert site.findings()[0].answers[0]["text"] == "The consignor agrees."

    assert not check_records([Answer.objects.get()]).faults
    with pytest.raises(DatabaseError, match="refused"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("DELETE FROM inspection_answer")


def test_a_manager_answers_on_the_page(site, short, browser_of):
    manager, inspector = browser_of(), browser_of("inspector")
    assert "/admin/findings/" in inspector.get("/admin/").content.decode()
    shown = manager.get(PAGE)
    (each,) = shown.context["findings"]
    assert "Short of the advice 30.00 LPA M2 received 1,000 LPA, where 1,030 LPA were advised." in text_of(
        shown
    )
    assert [manager.get(link.url).status_code for link in each["evidence"]] == [200, 200]
    assert "/answer/add/" not in inspector.get(PAGE).content.decode()

    typed = form_values(manager.get(each["answer_url"])) | {"text": "<b>Claimed</b> from the carrier"}
    correct(site, short, 990)
    refused = manager.post(each["answer_url"], typed)
    assert "has changed since you read it" in text_of(refused)
    saved = manager.post(each["answer_url"], form_values(refused), follow=True)
    assert "Answered 40.00 LPA" in text_of(saved)
    assert "<b>Claimed</b> from the carrier manager" in text_of(inspector.get(PAGE))
    exported = b"".join(inspector.get(f"{PAGE}&export=csv").streaming_content).decode()
    assert "short_of_advice,40.000" in exported
    assert "manager: <b>Claimed</b> from the carrier" in exported


def test_page_api_report_and_verifier_agree(site, short, api, browser_of, tmp_path):
    site.release(336, 10)
    for alcohol in range(1, 22):
        site.gauge("V1", alcohol, 11, "dispatch")
    site.bond.close()
    worst = listed(api())["results"][0]
    site.post("answers", "manager", **ASKED, finding=worst["id"], text="Claimed.\nThe pack is sound.")
    found = [(each["id"], each["pure_alcohol"], each["code"]) for each in listed(api())["results"]]
    assert [amount for _id, amount, _code in found] == [f"{n}.000" for n in (30, *range(21, 0, -1))]

    shown = [each["finding"] for each in browser_of("inspector").get(PAGE).context["findings"]]
    assert [(each.id, str(each.amount), each.code) for each in shown] == found

    pack = Pack(tmp_path)
    first, *others = pages_of(pack.files["report.pdf"])
    in_a_table = re.compile(r"([0-9.]+) L ([0-9a-f]{16})")
    assert in_a_table.findall(first) == [(amount, pk) for pk, amount, _code in found[:8]]
    assert in_a_table.findall(" ".join(others)) == [(amount, pk) for pk, amount, _code in found]
    assert first.index("NMS Suspended L 336.000") < first.index("Opening") < first.index("manager: Claimed.")

    for flags, count in (([], 20), (["--all-findings"], 22)):
        call_command("verify_pack", pack.path, *flags, stdout=(output := StringIO()))
        printed = re.findall(r"(?m)^  ([0-9.]+) L  (\w+)  (\w+)", output.getvalue())
        assert [(pk, amount, code) for amount, code, pk in printed] == found[:count]
    assert "    Answered by manager: Claimed.\\nThe pack is sound.\n" in output.getvalue()


def test_the_manual_lists_every_code():
    manual = (Path(__file__).parents[3] / "docs" / "findings.md").read_text()
    assert [code for code in TITLES if f"`{code}`" not in manual] == []
