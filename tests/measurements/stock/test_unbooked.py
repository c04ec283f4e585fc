from datetime import date

import pytest

from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.recording import void_gauging
from measurements.stock import unbooked
from measurements.stock.models import Movement
from measurements.stock.movements.recording import void_movement
from measurements.vessels.services import CapacityTableDraft, record_capacity_table
from tests.measurements.stock.bond import amounts, at, figures, got, held
from tests.warehouse import form_values, text_of

NOT_YET = "Not in the account yet"


@pytest.fixture
def hand(browser_of):
    return browser_of("operator")


def waiting(client, **query):
    return [row["reference"] for row in got(client, "unbooked-gaugings", **query)["results"]]


def url(bond, reference, view="book"):
    return f"/admin/gauging/gauging/{bond.gauging(reference).pk}/{view}/"


def books(client):
    return {vessel: float(row["book"]) for vessel, row in held(client).items()}


def test_only_a_gauging_that_a_movement_could_book_is_listed(bond, api):
    missing = bond.gauge("V1", 714, at(1), "production")
    not_computed = bond.gauge("V2", 5, at(2), "receipt", compute=False)
    bond.move("production", [], [bond.gauge("V3", 100, at(1), "production")])
    bond.gauge("V3", 99, at(2), "stocktake")
    bond.gauge("V3", 99, at(3), "check")
    bond.gauge("C1", None, at(3), "transfer")
    bond.gauge("V3", 1, at(3), "dispatch", readings=[ReadingDraft("strength", "50")])
    bond.gauge("C2", "0.1", at(3), "sample")
    drawn = bond.gauge("V3", "0.1", at(4), "sample")
    bond.regauge(bond.gauge("V3", 7, at(5), "dispatch"), purpose="check")
    void_gauging(actor=bond.manager, target=bond.gauging(bond.gauge("V3", 8, at(5), "dispatch")), reason="No")
    bond.regauge(missing, 715)
    assert waiting(api("inspector")) == [drawn, not_computed, missing]


def test_another_sites_movement_of_the_same_reference_does_not_book_it(bond, api):
    bond.w1.gauge(
        "G1",
        site="W2",
        vessel="X1",
        purpose="production",
        readings=[
            ReadingDraft(*each)
            for each in (("strength", "50"), ("vessel_temperature", "20"), ("volume", "9"))
        ],
    )
    bond.produce("V1", 5, at(1))
    assert (waiting(api(), site="W2"), waiting(api("operator"), site="")) == (["G1"], [])


def test_an_old_one_is_found_by_its_days_and_a_late_entry_at_once(bond, api, monkeypatch):
    monkeypatch.setattr(unbooked, "RECENT", 2)
    old = bond.gauge("V1", 1, at(1), "production")
    for day in (10, 11):
        bond.gauge("V2", 1, at(day), "check")
    late = bond.gauge("V1", 1, at(2), "production")
    assert (waiting(api()), waiting(api(), day_from="2026-01-01")) == ([late], [late, old])


def test_one_tap_books_a_production_once_and_again_after_a_voiding(book, hand, browser_of):
    made = book.gauge("V1", 714, at(1), "production")
    page = hand.get(url(book, made, "change"))
    assert f"Status {NOT_YET}" in text_of(page)
    for shown in (page, hand.get("/admin/"), browser_of().get("/admin/")):
        assert f'<form method="post" action="{url(book, made)}">' in shown.content.decode()
    watched = browser_of("inspector").get(url(book, made, "change"))
    assert NOT_YET in text_of(watched)
    assert "Book it" not in text_of(watched)

    for _ in range(2):
        hand.post(url(book, made), {"one_tap": ""})
    assert figures(book.total(), "produced") == amounts(714)
    assert NOT_YET not in text_of(hand.get(url(book, made, "change"))) + text_of(hand.get("/admin/"))
    void_movement(actor=book.manager, target=Movement.objects.get(), reason="Too soon")
    assert NOT_YET in text_of(hand.get("/admin/"))
    hand.post(url(book, made), {"one_tap": ""})
    assert figures(book.total(), "produced") == amounts(714)


def test_a_doubtful_tap_asks_before_it_books(book, hand):
    too_much = book.gauge("C1", 500, at(1), "receipt")
    asked = hand.post(url(book, too_much), {"one_tap": ""})
    assert "more than its capacity" in text_of(asked)
    assert not Movement.objects.exists()
    hand.post(url(book, too_much), form_values(asked) | {"confirmed": ["overfull"]})
    assert Movement.objects.get().confirmed == ["overfull"]


def test_a_dip_of_a_vat_that_held_stock_is_not_booked_whole_by_a_tap(book, hand, api):
    table = CapacityTableDraft("V1", "T-1", date(2026, 1, 1), [["0", "0"], ["1000", "1000"]])
    record_capacity_table(actor=book.manager, site="W1", draft=table)
    book.produce("V1", 100, at(1))

    def dipped(level, hour):
        read = {"strength": "50", "vessel_temperature": "20", "dip": level}
        return book.gauge(
            "V1", 1, at(2, hour), "production", readings=[ReadingDraft(*e) for e in read.items()]
        )

    _before, after = dipped("200", 8), dipped("900", 16)
    asked = hand.post(url(book, after), {"one_tap": ""})
    assert Movement.objects.count() == 1
    hand.post(url(book, after), form_values(asked))
    assert (books(api()), waiting(api())) == ({"V1": 450}, [])


def test_a_dispatch_asks_where_it_went(book, hand, api):
    book.receive("C1", 100, at(1))
    gone = book.gauge("C1", 98, at(2), "dispatch")
    assert "This field is required" in text_of(hand.fill(url(book, gone)))
    hand.fill(url(book, gone), dispatched_to="exported", party="A buyer")
    assert figures(book.total(), "exported", "losses", "closing") == amounts(98, 2, 0)


def test_a_part_drawn_from_a_cask_does_not_write_off_the_rest(book, hand):
    book.receive("C1", 100, at(1))
    hand.fill(url(book, book.gauge("C1", 20, at(2), "dispatch")), dispatched_to="released")
    assert figures(book.total(), "released", "losses", "closing") == amounts(20, 0, 80)


def test_a_transfer_asks_for_its_other_end(book, hand, api):
    book.receive("V1", 100, at(1))
    moved = book.gauge("V1", 30, at(2), "transfer")
    assert "Say where it went" in text_of(hand.fill(url(book, moved)))
    assert "has no vessel “V9”" in text_of(hand.fill(url(book, moved), {"destinations-vessel": "V9"}))
    assert "Tick the gauging" in text_of(hand.fill(url(book, moved), sources=[]))
    hand.fill(url(book, moved), {"destinations-vessel": "V2"})
    assert books(api()) == {"V1": 70, "V2": 30}


def test_a_filling_is_booked_whole_from_any_of_its_gaugings(book, hand, api):
    book.receive("V1", 500, at(1))
    run = [
        book.gauge(vessel, litres, at(2), "filling")
        for vessel, litres in (("V1", 211), ("C1", 100), ("C2", 110))
    ]
    assert form_values(hand.get(url(book, run[0])))["destinations"] == [
        str(book.gauging(r).pk) for r in run[1:]
    ]
    hand.fill(url(book, run[2]))
    assert (books(api()), waiting(api())) == ({"V1": 289, "C1": 100, "C2": 110}, [])


def test_a_reduction_in_place_takes_the_gaugings_before_and_after(book, hand, api):
    book.receive("V1", 500, at(1))
    _before, after = (
        book.gauge("V1", litres, at(2, hour), "reduction") for litres, hour in ((500, 8), (499, 9))
    )
    hand.fill(url(book, after))
    assert (books(api()), waiting(api())) == ({"V1": 499}, [])


def test_a_bottling_asks_for_its_cases(book, hand):
    book.receive("V1", 500, at(1))
    drawn = book.gauge("V1", 17, at(2), "bottling")
    assert "Count the cases" in text_of(hand.fill(url(book, drawn)))
    hand.fill(url(book, drawn), cases=10, bottles=6, size="0.7", strength="40")
    assert figures(book.total(), "losses", "closing") == amounts("0.2", "499.8")
