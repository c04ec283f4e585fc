import csv
import io
from decimal import Decimal

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from measurements.ledger.models import Entry
from tests.measurements.stock.bond import at

MOVEMENTS, ACCOUNT = "/api/v1/movements/", "/api/v1/account/"
MARCH = {"site": "W1", "first_day": "2026-03-01", "last_day": "2026-03-31"}


@pytest.fixture
def receipt(bond):
    gauging = bond.gauging(bond.gauge("V1", 998.5, at(1)))
    stated = {"site": "W1", "reference": "R", "kind": "receipt", "advised": "1000", "document": "26PL1"}
    return {**stated, "destinations": [{"gauging": gauging.pk}]}


def test_a_movement_is_recorded_once_corrected_and_voided(api, receipt):
    client = api("operator")
    first = client.post(MOVEMENTS, receipt)
    worth = first.json()["valuation"]
    assert (first.status_code, worth["quantity"], worth["difference"]) == (201, "998.500", "-1.500")
    assert first.json()["destinations"][0].items() >= {"vessel": "V1", **receipt["destinations"][0]}.items()
    assert client.post(MOVEMENTS, receipt).status_code == 200
    assert client.post(MOVEMENTS, {**receipt, "advised": "999"}).status_code == 409
    correction = {**first.json(), "advised": "999", "supersedes": first.json()["id"], "reason": "Misread"}
    second = client.post(MOVEMENTS, correction)
    assert (second.status_code, second.json()["valuation"]["difference"]) == (201, "-0.500")
    assert client.get(f"{MOVEMENTS}{first.json()['id']}/").json()["valuation"] is None
    assert client.post(f"{MOVEMENTS}{second.json()['id']}/void/", {"reason": "Refused"}).status_code == 201
    assert client.get(ACCOUNT, MARCH).json()["lines"] == []


@pytest.mark.parametrize(
    ("search", "found"), [("rec", 1), ("ro", 1), ("l-", 1), ("R", 1), ("smith", 0), ("%", 0)]
)
def test_postings_are_found_once_by_the_start_of_a_reference_lot_or_owner(api, receipt, search, found):
    client = api()
    client.post(MOVEMENTS, {**receipt, "reference": "Receipt", "lot": "L-7", "owner": "Rose Smith"})
    postings = client.get("/api/v1/postings/", {"search": search}).json()["results"]
    assert [posting["amount"] for posting in postings] == ["998.500"] * found


@pytest.mark.parametrize(
    ("field", "wrong"),
    [
        ("destinations[0].gauging", {"destinations": [{"gauging": 10**9}]}),
        ("destinations[0].gauge", {"destinations": [{"gauge": 1}]}),
        ("destinations[0]", {"destinations": [None]}),
        ("advised", {"advised": "1e3"}),
        ("moved_at", {"moved_at": "9999-12-31T23:59:59-12:00"}),
        ("lot", {"lot": "a\x07"}),
        ("supersedes", {"supersedes": 10**9, "reason": "Why"}),
        (
            "cases.cases",
            {"destinations": [], "cases": {"cases": 10**30, "bottles": 6, "size": "1", "strength": "40"}},
        ),
    ],
)
def test_a_bad_movement_is_refused_by_field(api, receipt, field, wrong):
    answer = api().post(MOVEMENTS, {**receipt, **wrong})
    assert (answer.status_code, answer.json()["faults"][0]["field"]) == (400, field)


def test_others_neither_see_nor_change_a_sites_account(api, receipt, bond):
    pk = api().post(MOVEMENTS, receipt).json()["id"]
    bond.allow("A", "throughput", "1")
    closing, stranger = bond.close(), api("stranger")
    for route in ("movements", "postings", "stock", "casks", "closings", "allowances", "stocktake"):
        assert [
            row for row in stranger.get(f"/api/v1/{route}/").json()["results"] if row["site"] != "W2"
        ] == []
    for url in (f"{MOVEMENTS}{pk}/", f"/api/v1/closings/{closing.pk}/statement/", "/api/v1/allowances/W1/A/"):
        assert stranger.get(url).status_code == 404
    assert stranger.get(ACCOUNT, MARCH).status_code == stranger.post(MOVEMENTS, receipt).status_code == 403
    assert api("inspector").post(MOVEMENTS, receipt).status_code == 403
    assert api("operator").post("/api/v1/closings/", MARCH).status_code == 403


def test_a_period_is_closed_and_its_statement_comes_in_every_format(api, receipt):
    client = api()
    client.post(MOVEMENTS, receipt)
    rule = {"site": "W1", "code": "A", "basis": "daily_balances", "rate": "1", "valid_from": "2026-01-01"}
    assert client.post("/api/v1/allowances/", rule).status_code == 201
    assert (
        client.patch("/api/v1/allowances/W1/A/", {"product": "NMS", "reason": "Only"}).json()["product"]
        == "NMS"
    )
    closed = client.post("/api/v1/closings/", MARCH)
    assert (closed.status_code, client.post("/api/v1/closings/", MARCH).status_code) == (201, 200)
    closing = closed.json()
    assert int(closing["checkpoint"].splitlines()[1]) > closing["ledger_size"]
    shown = client.get(ACCOUNT, MARCH).json()
    assert shown == {**closing["statement"], "closed_period": closing["id"], "closed_until": "2026-03-31"}
    assert shown["lines"][0]["in"] == "998.500"

    url, inspector = f"/api/v1/closings/{closing['id']}/statement/", api("inspector")
    text = b"".join(inspector.get(url, {"export": "csv"}).streaming_content).decode("utf-8-sig")
    line = ["NMS", "Suspended", "L pure alcohol", "0.000", "998.500", *["0.000"] * 4, "998.500"]
    assert line in list(csv.reader(io.StringIO(text)))
    workbook = b"".join(inspector.get(f"{ACCOUNT}statement/", {**MARCH, "export": "xlsx"}).streaming_content)
    assert Decimal(str(load_workbook(io.BytesIO(workbook))["Account"]["J2"].value)) == Decimal("998.5")
    printed = "".join(page.extract_text() for page in PdfReader(io.BytesIO(inspector.get(url).content)).pages)
    assert "998.500" in printed
    assert closing["checkpoint"].splitlines()[2] in printed
    assert Entry.objects.filter(action="export.made", site="W1").count() == 3


@pytest.mark.parametrize(
    ("status", "query"),
    [
        (400, {"last_day": "2026-02-01"}),
        (400, {"product": "GIN"}),
        (400, {"vessel": "X1"}),
        (400, {"export": "doc"}),
        (200, {"first_day": "0001-01-01", "last_day": "9999-12-31"}),
    ],
)
def test_the_account_answers_any_question_or_says_what_is_wrong_with_it(api, bond, status, query):
    bond.receive("V1", 1, at(1))
    for url in (ACCOUNT, f"{ACCOUNT}statement/"):
        assert api().get(url, {**MARCH, **query}).status_code == status
