"""Lots, owners, age and strength follow the stock."""

from datetime import date

import pytest

from measurements.gauging.drafts import ReadingDraft
from measurements.parties.services import change_party, create_party
from measurements.refusals import Conflict, Refused
from measurements.stock.book.following import rebuild
from measurements.stock.book.verification import discrepancies
from measurements.stock.models import Holding, Movement, Posting, Step, Valuation
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.movements.recording import void_movement
from measurements.stock.reports.overview import vessel_history
from tests.measurements.stock.bond import APRIL, amounts, at, figures, got, held, lots, recomputed
from tests.warehouse import text_of

SIX_BOTTLES = (6, "0.5", "50")
"""A case of them holds 1.5 L of pure alcohol."""


def in_year(year, month=1):
    return at(1).replace(year=year, month=month)


def age(client, cask, day):
    return held(client, "casks", day=day)[cask]["age_in_days"]


def test_a_cask_is_as_old_as_its_youngest_spirit(book, api):
    book.produce("C1", 5, in_year(2014))
    book.produce("C1", 115, in_year(2026))
    assert age(api(), "C1", "2025-12-31") == (date(2025, 12, 31) - date(2014, 1, 1)).days
    assert age(api(), "C1", "2026-01-31") == 30


def test_racked_spirit_keeps_its_age_and_gains_none_in_steel(book, api):
    book.produce("C1", 100, in_year(2016))
    book.pour("C1", "V1", 100, in_year(2020), emptied=True)
    book.pour("V1", "C2", 100, in_year(2026), emptied=True)
    four_years = (date(2020, 1, 1) - date(2016, 1, 1)).days
    assert held(api(), day="2025-06-01")["V1"]["age_in_days"] == four_years
    assert age(api(), "C2", "2026-01-11") == four_years + 10
    book.produce("C1", 100, in_year(2026, 2))
    assert age(api(), "C1", "2026-02-03") == 2


def test_a_litre_of_one_lot_does_not_relabel_885_of_another(book, api):
    book.produce("V1", 885, at(1), lot="A")
    book.produce("V1", 1, at(2), lot="B")
    assert held(api())["V1"]["lot"] == "A"
    assert lots(api(), vessel="V1") == {"A": 885, "B": 1}
    book.gauge("V1", 443, at(3), "stocktake")
    assert lots(api(), vessel="V1") == {"A": 442.5, "B": 0.5}
    assert lots(api(), vessel="V1", day="2026-03-01") == {"A": 885}
    assert [row["amount"] for row in got(api(), "postings", lot="B")["results"]] == ["1.000"]


def test_a_blend_has_its_own_lot_and_keeps_those_in_it(book, api):
    book.produce("V1", 300, at(1), lot="A")
    book.produce("V2", 100, at(1), lot="B")
    parts = [book.gauge("V1", 150, at(2)), book.gauge("V2", 50, at(2))]
    book.move("blending", parts, [book.gauge("V3", 196, at(2))], lot="BLEND")
    assert held(api())["V3"]["lot"] == "BLEND"
    assert lots(api(), vessel="V3") == {"A": 147, "B": 49}
    book.sell(["V3"], at(3), lot="NEW")
    assert lots(api(), vessel="V3") == {"NEW": 196}


def test_strength_and_bulk_litres_are_as_last_known(book, api):
    def known():
        row = held(api())["V1"]
        return row["strength_by_volume"], row["volume_20"]

    def of(strength, volume):
        return [
            ReadingDraft("strength", strength),
            ReadingDraft("vessel_temperature", "20"),
            ReadingDraft("volume", volume),
        ]

    book.produce("V1", 100, at(1))
    assert known() == ("50.000", "200.000")
    book.dispatch("V1", 25, at(2))
    assert known() == ("50.000", "150.000")
    book.move("receipt", [], [book.gauge("V1", 0, at(3), readings=of("70", "50"))])
    assert known() == ("55.000", "200.000")
    book.gauge("V1", 0, at(4), "regauge", readings=of("55.2", "198"))
    assert known() == ("55.200", "198.000")


@pytest.fixture
def bottled(book):
    """Two runs, through two casks and a vat, into 60 cases, of which 20 have left."""
    book.run = book.produce("V1", 200, at(1), lot="A", owner="Acme")
    book.produce("V2", 100, at(1), lot="B", owner="Acme", reference="RUN-B")
    book.pour("V1", "C1", 90, at(2))
    book.pour("V2", "C2", 30, at(2))
    book.move("blending", [book.gauge("C1", 90, at(3)), book.gauge("C2", 30, at(3))], [LegDraft("V3")])
    book.bottling = book.move(
        "bottling", [LegDraft("V3")], cases=CasesDraft(60, *SIX_BOTTLES), moved_at=at(4)
    )
    sent = {"cases": CasesDraft(20, *SIX_BOTTLES), "dispatched_to": "released", "party": "Shop"}
    book.sale = book.move("dispatch", moved_at=at(5), **sent)
    return book


def test_a_trace_runs_from_a_bottling_back_to_casks_and_runs(bottled, api, browser_of):
    found = got(api(), "trace", movement=bottled.bottling.reference)
    assert [(o["movement"], o["lot"], o["pure_alcohol"]) for o in found["origins"]] == [
        (bottled.run.reference, "A", "67.500"),
        ("RUN-B", "B", "22.500"),
    ]
    assert [(m["kind"], m["sources"], m["destinations"], m["pure_alcohol"]) for m in found["movements"]] == [
        ("production", [], ["V1"], "67.500"),
        ("production", [], ["V2"], "22.500"),
        ("transfer", ["V1"], ["C1"], "67.500"),
        ("transfer", ["V2"], ["C2"], "22.500"),
        ("blending", ["C1", "C2"], ["V3"], "90.000"),
        ("bottling", ["V3"], [], "90.000"),
    ]
    assert found["complete"]
    page = browser_of("inspector").get(
        "/admin/stock/trace/", {"site": "W1", "movement": bottled.bottling.reference}
    )
    assert page.content.count(b"<rect") == 8
    assert "Production 2026-03-01 67.50 LPA" in text_of(page)


@pytest.mark.parametrize("start", [{"movement": "RUN-B"}, {"lot": "B"}])
def test_a_trace_runs_from_a_run_forward_to_every_dispatch_that_holds_any(bottled, api, browser_of, start):
    bottled.dispatch("V1", 10, at(6))
    bottled.dispatch("V2", 4, at(6))
    found = got(api(), "trace", **start)
    left = [(m["party"], m["pure_alcohol"]) for m in found["movements"] if m["kind"] == "dispatch"]
    assert left == [("Shop", "7.500"), ("", "4.000")]
    assert {row["vessel"]: row["pure_alcohol"] for row in found["stock"]} == {
        "V2": "66.000",
        "V3": "7.500",
        None: "15.000",
    }
    assert [m["sources"] for m in found["movements"] if m["kind"] == "blending"] == [["C2"]]
    sheet = browser_of().get("/admin/stock/trace/", {"site": "W1", **start, "export": "csv"})
    assert b"Shop" in sheet.getvalue()


@pytest.mark.parametrize("asked", [{}, {"vessel": "V1", "lot": "A"}, {"vessel": "X1"}, {"movement": "none"}])
def test_a_trace_needs_one_start_that_exists(bond, api, asked):
    assert api().get("/api/v1/trace/", {"site": "W1", **asked}).status_code == 400


def test_a_corrected_run_corrects_all_that_was_filled_from_it_and_no_filed_statement(bottled, api):
    closing = bottled.close()
    bottled.correct(bottled.run, lot="A2", owner="Bell")
    now = held(api())
    assert {vessel: (row["lot"], row["owner"]) for vessel, row in now.items()} == {
        "V1": ("A2", "Bell"),
        "V2": ("B", "Acme"),
        "V3": ("A2", "Bell"),
        None: ("A2", "Bell"),
    }
    assert figures(bottled.total(owner="Bell"), "produced", "released", "within_site", "closing") == amounts(
        200, 30, 30, 200
    )
    assert figures(bottled.total(owner="Acme"), "produced", "within_site", "closing") == amounts(100, -30, 70)
    assert got(api(), "movements", owner="Bell", kind="dispatch")["results"][0]["valuation"]["lot"] == "A2"
    assert bottled.total(APRIL)["adjusted"] == []
    assert recomputed(closing) == closing.statement
    # The cases are now found by their new labels, and the old ones are free for other goods.
    sent = {"cases": CasesDraft(10, *SIX_BOTTLES), "dispatched_to": "exported", "moved_at": at(1, month=4)}
    bottled.move("dispatch", owner="Bell", **sent)
    with pytest.raises(Conflict, match="more from the cased goods"):
        bottled.move("dispatch", product="NMS", lot="", owner="Acme", **sent)
    bottled.move(
        "receipt", cases=CasesDraft(1, *SIX_BOTTLES), product="NMS", owner="Acme", moved_at=at(2, month=4)
    )
    cased = got(api(), "stock", cased="true")["results"]
    assert {row["owner"]: row["bottles"] for row in cased} == {"Bell": 180, "Acme": 6}


def test_a_record_that_does_not_say_what_it_stated_still_follows_a_correction(book, api, monkeypatch):
    """Movements of the first release hold the lot and owner that the book then had."""
    store = Movement.save
    with monkeypatch.context() as first_release:
        first_release.setattr(
            Movement, "save", lambda row, **how: (setattr(row, "stated", None), store(row, **how))
        )
        run = book.produce("V1", 200, at(1), lot="A", owner="Acme")
        book.pour("V1", "C1", 50, at(2))
        book.pour("V1", "C2", 50, at(2), owner="Cora", lot="OWN")
    assert set(Movement.objects.values_list("stated", flat=True)) == {None}
    book.correct(run, lot="A2", owner="Bell")
    now = held(api())
    assert [(now[cask]["lot"], now[cask]["owner"]) for cask in ("C1", "C2")] == [
        ("A2", "Bell"),
        ("OWN", "Cora"),
    ]


def test_a_sale_covers_several_products_and_may_be_dated_before_a_sample(book, api):
    book.receive("C1", 100, at(1), owner="Own")
    book.receive("C2", 80, at(1), "VOD", owner="Own")
    book.move("sample", [book.gauge("C1", 1, at(9))])
    sale = book.sell(["C1", "C2"], at(5), owner="Bell", by="operator")
    assert {cask: (row["product"], row["owner"]) for cask, row in held(api()).items()} == {
        "C1": ("NMS", "Bell"),
        "C2": ("VOD", "Bell"),
    }
    assert figures(book.total(owner="Bell"), "within_site", "losses", "closing") == amounts(180, 1, 179)
    assert (book.total()["within_site"], book.exceptions()) == ("0.000", {})
    assert sorted(held(api(), owner="Own", day="2026-03-04")) == ["C1", "C2"]
    assert held(api(), owner="Own", day="2026-03-05") == {}
    assert min(level.book for level in vessel_history(book.site.vessels.get(code="C2"))) == 80
    void_movement(actor=book.manager, target=sale, reason="It fell through")
    assert book.total(owner="Own")["closing"] == "179.000"


def test_a_sale_cannot_be_dated_before_a_dispatch_that_names_the_old_owner(book):
    book.receive("C1", 100, at(1), owner="Own")
    book.dispatch("C1", 10, at(9), owner="Own")
    with pytest.raises(Conflict, match="not of the stock that C1 holds"):
        book.sell(["C1"], at(5), owner="Bell")


def test_each_owners_account_adds_up_when_owners_are_mixed(book, api):
    book.receive("V1", 100, at(1), owner="Acme")
    book.receive("V1", 10, at(2), owner="Bell", override="Bought with the tank")
    assert [book.total(owner=name)["closing"] for name in ("Acme", "Bell")] == ["0.000", "110.000"]
    assert figures(book.total(), "in", "out") == amounts(110, 0)
    assert len(got(api(), "postings")["results"]) == 2
    assert got(api(), "postings", owner="Nobody")["results"] == []


def test_old_text_is_linked_to_a_party_and_is_then_the_same_owner(book, api):
    book.receive("V1", 100, at(1), owner="Acme Ltd.")
    assert api().post("/api/v1/parties/", {"code": "OWN1", "name": "Owner one"}).status_code == 201
    assert held(api(), owner="OWN1") == {}
    linked = {"aliases": ["Acme Ltd."], "address": "1 Quay", "tax_number": "GB1", "reason": "The same firm"}
    assert api().patch("/api/v1/parties/OWN1/", linked).status_code == 200
    book.receive("V1", 10, at(2), owner="OWN1", by="operator")
    book.dispatch("V1", 5, at(3), owner="Acme Ltd.", party="Shop", carrier="Van")
    assert figures(book.total(owner="OWN1"), "received", "exported", "within_site", "closing") == amounts(
        110, 5, 0, 105
    )
    register = api().get("/api/v1/movements/", {"export": "csv", "kind": "dispatch"}).getvalue().decode()
    assert "Suspended,OWN1,Owner one,1 Quay,GB1,,Shop,,,,,Van" in register
    other = create_party(actor=book.manager, code="OWN2", name="Owner two")
    with pytest.raises(Refused, match="already means the party OWN1"):
        change_party(actor=book.manager, party=other, aliases=["Acme Ltd."], reason="Twice")


def test_a_past_day_is_as_the_records_now_have_it(book, api):
    book.receive("C1", 100, at(1))
    book.gauge("C1", 98, at(1, month=5), "regauge")
    book.close()
    book.move("sample", [book.gauge("C1", 1, at(10))])
    books = {day: held(api(), "casks", day=f"2026-{day}") for day in ("02-28", "03-09", "03-10", "05-01")}
    assert [row["C1"]["book"] if row else None for row in books.values()] == [
        None,
        "100.000",
        "99.000",
        "98.000",
    ]
    assert (books["03-10"]["C1"]["regauged"], books["05-01"]["C1"]["regauged"]) == (None, "98.000")
    assert held(api(), day="9999-12-31")["C1"]["book"] == "98.000"
    assert got(api("stranger"), "stock", day="2026-03-10")["results"] == []


@pytest.mark.parametrize(
    "tamper",
    [
        lambda: Holding.objects.filter(key="V1").update(owner="Bell"),
        lambda: Posting.objects.filter(cause="bottling").update(lot="X"),
        lambda: Step.objects.filter(key="C1").update(balance=1),
        lambda: Step.objects.filter(key="C1").update(until=date.max),
        lambda: Step.objects.filter(key="V3").update(contents=Step.objects.filter(key="V1").first().contents),
        lambda: Valuation.objects.filter(movement__kind="dispatch").update(marks=[]),
        lambda: Valuation.objects.filter(movement__kind="production").update(owner="Bell"),
    ],
)
def test_verify_notices_contents_that_do_not_follow_from_the_records(bottled, tamper):
    bottled.statement()
    assert tamper()
    assert list(discrepancies())
    rebuild(bottled.site)


def test_a_filling_that_repeated_the_runs_labels_is_corrected_with_it(book, api):
    run = book.produce("V1", 200, at(1), lot="A", owner="Acme")
    book.pour("V1", "C1", 50, at(2), lot="A", owner="Acme")
    book.correct(run, lot="B", owner="Bell")
    book.pour("V1", "C2", 50, at(3), owner="Acme")
    now = held(api())
    assert [(now[cask]["lot"], now[cask]["owner"]) for cask in ("C1", "C2")] == [("B", "Bell"), ("B", "Acme")]


def test_a_back_dated_sale_of_a_cask_does_not_give_away_the_vat_that_it_topped_up(book, api):
    for vessel, litres in (("V1", 1000), ("C1", 100)):
        book.receive(vessel, litres, at(1), owner="Acme")
    book.pour("C1", "V1", 5, at(5))
    book.sell(["C1"], at(3), owner="Bell")
    assert [book.total(owner=name)["closing"] for name in ("Acme", "Bell")] == ["1005.000", "95.000"]


def test_a_late_sale_stands_on_its_own_day_in_the_owners_accounts(book, api):
    book.receive("C1", 100, at(1), owner="Acme")
    book.dispatch("C1", 40, at(20))
    book.close()
    book.sell(["C1"], at(10), owner="Bell")
    assert [book.total(owner=name)["closing"] for name in ("Acme", "Bell")] == ["0.000", "60.000"]
    behind = got(api(), "postings", owner="Bell", day_to="2026-03-31")["results"]
    assert sorted(row["amount"] for row in behind) == ["-40.000", "100.000"]
