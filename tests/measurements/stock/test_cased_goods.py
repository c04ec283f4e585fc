import pytest
from django.core.exceptions import PermissionDenied

from measurements.parties.services import create_party
from measurements.refusals import Refused
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from tests.measurements.stock.bond import amounts, at, figures, got
from tests.warehouse import text_of

PACK = {"site": "W1", "code": "6x70", "product": "VOD", "bottles": 6, "size": "0.7", "strength": "46"}


@pytest.fixture
def cased(book, api):
    """515 cases and 4 bottles of lot B: 3,094 × 0.7 L × 46 % is 996.268 L."""
    assert api().post("/api/v1/pack-sizes/", PACK).status_code == 201
    book.receive("V1", 1000, at(1), owner="Own")
    cases = CasesDraft(515, loose=4, pack="6x70")
    stated = {"cases": cases, "moved_at": at(2), "lot": "B", "location": "Bay 1"}
    book.move("bottling", [LegDraft("V1", emptied=True)], **stated)
    return book


def goods(client):
    rows = got(client, "stock", cased="true")["results"]
    return {(row["lot"], row["owner"], row["duty_status"]): (row["bottles"], row["location"]) for row in rows}


def test_a_bottling_counts_loose_bottles_and_shows_its_own_loss(cased, api):
    assert goods(api()) == {("B", "Own", "suspended"): (3094, "Bay 1")}
    total = cased.total()
    assert (total["closing"], [(part["cause"], part["amount"]) for part in total["losses_by_cause"]]) == (
        "996.268",
        [("bottling", "3.732")],
    )
    sent = {"site": "W1", "reference": "D", "kind": "dispatch", "dispatched_to": "released"}
    sent |= {"moved_at": at(3).isoformat(), "cases": {"cases": 0, "loose": 4, "pack": "6x70"}}
    assert [api("operator").post("/api/v1/movements/", sent).status_code for _ in range(2)] == [201, 200]
    assert cased.total()["released"] == "1.288"


def test_part_of_them_changes_owner_or_duty_status(cased, api):
    def reclassify(cases, **stated):
        part = CasesDraft(cases, pack="6x70", from_owner="Own", from_duty_status="suspended")
        return cased.move("reclassification", cases=part, moved_at=at(3), **stated)

    reclassify(100, owner="Bell", by="operator")
    with pytest.raises(PermissionDenied):
        reclassify(10, duty_status="paid", by="operator")
    reclassify(10, duty_status="paid", location="Shop")
    assert goods(api()) == {
        ("B", "Own", "suspended"): (2434, "Bay 1"),
        ("B", "Bell", "suspended"): (600, "Bay 1"),
        ("B", "Own", "paid"): (60, "Shop"),
    }
    assert cased.total(owner="Bell")["closing"] == "193.200"
    assert figures(cased.total(), "within_site", "closing") == amounts(0, 996.268)
    with pytest.raises(Refused, match="more from the cased goods"):
        reclassify(406, owner="Bell")


def test_they_are_moved_all_together(cased, api):
    def move(*count):
        cases = CasesDraft(count[0], loose=count[1], pack="6x70")
        cased.move("reclassification", cases=cases, moved_at=at(3), location="Bay 2", by="operator")

    with pytest.raises(Refused, match="Move all 3094 bottles"):
        move(10, 0)
    move(515, 4)
    assert goods(api()) == {("B", "Own", "suspended"): (3094, "Bay 2")}
    assert [
        len(got(api(), "stock", location="Bay 1", day=day)["results"]) for day in ("2026-03-02", "2026-03-03")
    ] == [1, 0]


def test_a_count_under_other_capitals_is_of_the_same_lot(cased, api):
    count = {"cases": CasesDraft(515, pack="6x70"), "moved_at": at(9), "lot": "b", "reference": "COUNT"}
    assert cased.move("case_count", **count) == cased.move("case_count", **count)
    assert goods(api()) == {("B", "Own", "suspended"): (3090, "Bay 1")}
    assert cased.total()["brought_on"] == "0.000"


def test_the_stocktake_lists_them_until_they_are_counted(cased, api, browser_of):
    asked = {"since": "2026-03-01"}
    assert [row["lot"] for row in got(api(), "stocktake/cases", **asked)["results"]] == ["B"]
    assert "Cased, 0.7 L at 46 % vol" in text_of(browser_of().get("/admin/stock/stocktake/", asked))
    cased.move("case_count", cases=CasesDraft(515, loose=4, pack="6x70"), moved_at=at(9))
    assert got(api(), "stocktake/cases", **asked)["results"] == []


def test_a_corrected_receipt_relabels_what_has_already_left(book, api):
    cases = CasesDraft(10, 6, "0.5", "50")
    receipt = book.move("receipt", cases=cases, product="VOD", lot="X", owner="Acme", moved_at=at(1))
    book.move("dispatch", cases=CasesDraft(4, 6, "0.5", "50"), dispatched_to="exported", moved_at=at(2))
    book.correct(receipt, cases=cases, product="VOD", lot="Y", owner="Bell", by="operator")
    assert goods(api()) == {("Y", "Bell", "suspended"): (36, "")}
    assert book.total(owner="Bell")["exported"] == "6.000"


def test_the_second_of_two_sales_to_one_buyer_can_be_corrected(cased, api):
    sales = [CasesDraft(count, pack="6x70", from_owner="Own") for count in (10, 5)]
    *_, second = (cased.move("reclassification", cases=each, moved_at=at(3), owner="Bell") for each in sales)
    cased.correct(second, cases=sales[1], owner="Cole")
    assert {owner: bottles for (_, owner, _), (bottles, _) in goods(api()).items()} == {
        "Own": 3004,
        "Bell": 60,
        "Cole": 30,
    }


def test_goods_under_two_spellings_can_still_leave_once_those_are_linked(book, api):
    stated = {"cases": CasesDraft(10, 6, "0.5", "50"), "product": "VOD"}
    for owner in ("ACME", "Acme Ltd"):
        book.move("receipt", owner=owner, moved_at=at(1), **stated)
    create_party(actor=book.manager, code="A1", name="Acme", aliases=["ACME", "Acme Ltd"])
    for owner in ("Acme Ltd", "A1"):
        book.move("dispatch", owner=owner, moved_at=at(2), dispatched_to="exported", **stated)
    assert goods(api()) == {}
