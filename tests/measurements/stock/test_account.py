from datetime import date
from decimal import Decimal

import pytest

from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.recording import record_gaugings
from measurements.gauging.results import compute_pending
from measurements.sites.models import Site
from measurements.sites.services import change_site
from measurements.stock.book import following
from measurements.stock.models import Holding, Posting
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.reports.overview import book_stock, losses_by_month, vessel_history
from measurements.vessels.services import create_product
from tests.measurements.stock.bond import APRIL, MARCH, amounts, at, causes, figures
from tests.warehouse import gauging_draft


def test_a_first_stocktake_is_brought_on_and_later_ones_book_losses_and_gains_apart(bond):
    for vessel, alcohol, day in (("V1", 1000, 1), ("V2", 500, 1), ("V1", 990, 20), ("V2", 503, 20)):
        bond.gauge(vessel, alcohol, at(day), "stocktake")
    bond.gauge("V1", 5, at(21), "check")
    total = bond.total()
    assert figures(total) == amounts(0, 1500, 0, 10, 3, 0, 1493)
    assert figures(total, "book", "gauged", "difference") == amounts(1500, 1493, -7)
    assert causes(total)["in", "brought_on"] == 1500
    april = bond.total(APRIL)
    assert figures(april, "opening", "closing", "not_gauged") == amounts(1493, 1493, 1493)
    assert april["gauged"] is None


def test_a_vessel_gauged_as_empty_loses_what_its_book_held(bond):
    bond.receive("C1", 120, at(1))
    bond.gauge("C1", None, at(9))
    assert figures(bond.total()) == amounts(0, 120, 0, 120, 0, 0, 0)


def test_a_movement_is_worth_the_difference_between_two_gaugings(bond):
    before, after = bond.gauge("V1", 1000, at(2, 8), "regauge"), bond.gauge("V1", 700, at(2, 9), "regauge")
    bond.move("dispatch", [LegDraft(before=before, after=after)], dispatched_to="released")
    total = bond.total()
    assert figures(total) == amounts(0, 1000, 300, 0, 0, 0, 700)
    assert causes(total)["out", "released"] == -300


def test_counts_at_the_very_instant_of_their_movement_stand_on_either_side_of_it(bond):
    after, before = bond.gauge("V1", 700, at(2), "stocktake"), bond.gauge("V1", 1000, at(2), "stocktake")
    bond.move("dispatch", [LegDraft(before=before, after=after)], dispatched_to="exported")
    assert figures(bond.total()) == amounts(0, 1000, 300, 0, 0, 0, 700)


def test_a_receipt_books_what_was_found_beside_what_was_advised(bond):
    bond.receive("V1", 998.5, at(1), advised="1000")
    assert figures(bond.total(), "in", "losses", "advised", "found_against_advice") == amounts(
        998.5, 0, 1000, 998.5
    )


def test_a_transfer_gauged_at_both_ends_shows_what_was_lost_and_carries_lot_owner_and_status(bond):
    bond.receive("V1", 1000, at(1), lot="L1", owner="Acme", duty_status="paid")
    bond.move("transfer", [bond.gauge("V1", 241, at(2))], [bond.gauge(c, 120, at(2)) for c in ("C1", "C2")])
    assert figures(bond.total(vessel="V1")) == amounts(0, 1000, 240, 1, 0, 0, 759)
    assert figures(bond.total(vessel="C2", duty_status="paid")) == amounts(0, 120, 0, 0, 0, 0, 120)
    assert Holding.objects.values_list("lot", "owner").get(key="C2") == ("L1", "Acme")


def test_an_end_that_is_not_gauged_takes_the_quantity_of_the_other(bond):
    bond.receive("V1", 1000, at(1))
    bond.move("transfer", [LegDraft("V1")], [bond.gauge("C1", 120, at(2))])
    bond.move("transfer", [bond.gauge("V1", 80, at(3))], [LegDraft("V2")])
    assert [bond.total(vessel=v)["closing"] for v in ("V1", "C1", "V2")] == ["800.000", "120.000", "80.000"]


def test_a_blends_loss_is_shared_among_its_sources_to_the_last_digit(bond):
    for vessel in ("V1", "C1", "C2"):
        bond.receive(vessel, 100, at(1))
    parts = [bond.gauge(vessel, 100, at(2)) for vessel in ("V1", "C1", "C2")]
    bond.move("blending", parts, [bond.gauge("V2", 299, at(2), product="VOD")])
    assert [bond.total(vessel=v)["losses"] for v in ("V1", "C1", "C2")] == ["0.333", "0.334", "0.333"]
    assert figures(bond.total(product="NMS")) == amounts(0, 300, 299, 1, 0, 0, 0)
    assert figures(bond.total(product="VOD")) == amounts(0, 299, 0, 0, 0, 0, 299)


def test_a_source_that_was_left_empty_loses_the_rest_of_its_book(bond):
    bond.receive("C1", 120, at(1))
    bond.move("transfer", [LegDraft(gauging=bond.gauge("C1", 111, at(20)), emptied=True)], [LegDraft("V1")])
    assert figures(bond.total(vessel="C1")) == amounts(0, 120, 111, 9, 0, 0, 0)


@pytest.mark.parametrize(
    ("kind", "product", "becomes"), [("reduction", "VOD", "suspended"), ("denaturing", "NMS", "denatured")]
)
def test_what_is_processed_in_place_leaves_its_losses_with_the_stock_that_it_was(
    bond, kind, product, becomes
):
    bond.receive("V1", 1000, at(1))
    bond.move(kind, [bond.gauge("V1", 998, at(2, 8))], [bond.gauge("V1", 997.5, at(2, 9), product=product)])
    was = bond.total(product="NMS", duty_status="suspended")
    assert figures(was) == amounts(0, 1000, 997.5, 2.5, 0, 0, 0)
    assert (causes(was)["loss", "regauge"], causes(was)["loss", kind]) == amounts(-2, -0.5)
    assert figures(bond.total(product=product, duty_status=becomes)) == amounts(0, 997.5, 0, 0, 0, 0, 997.5)


def test_bottling_makes_cased_goods_which_are_dispatched_broken_and_counted(bond):
    def cases(number, bottles=6):
        return CasesDraft(number, bottles, "0.7", "40")

    bond.receive("V1", 200, at(1), lot="L1")
    bond.move("bottling", [bond.gauge("V1", 168.4, at(2))], cases=cases(100), product="VOD")
    bond.move("dispatch", cases=cases(10), moved_at=at(3), dispatched_to="under_suspension")
    bond.move("spillage", cases=cases(1, bottles=1), moved_at=at(4))
    bond.move("case_count", cases=cases(89), moved_at=at(5))
    # A bottle holds 0.28 L: one was broken, and the count misses five more.
    assert figures(bond.total(product="VOD")) == amounts(0, 168, 16.8, 1.68, 0, 0, 149.52)
    assert causes(bond.total(product="NMS"))["loss", "bottling"] == Decimal("-0.4")
    assert Holding.objects.values_list("bottles", "lot").get(vessel=None) == (534, "L1")


def test_the_last_bottle_takes_the_remainder_of_rounding_with_it(bond):
    def bottles(number):
        return CasesDraft(number, 1, "0.35", "43.3")

    # A bottle holds 0.15155 L, which is declared as 0.152; two are declared as 0.303.
    bond.move("receipt", cases=bottles(2), moved_at=at(1), product="VOD")
    for day in (2, 3):
        bond.move("dispatch", cases=bottles(1), moved_at=at(day), dispatched_to="exported", by="operator")
    assert figures(bond.total()) == amounts(0, 0.303, 0.304, 0, 0.001, 0, 0)


def test_a_reclassification_moves_the_whole_book_to_its_new_standing(bond):
    bond.receive("C1", 120, at(1), owner="Acme", lot="L1")
    bond.move("reclassification", [], [LegDraft("C1")], moved_at=at(2), duty_status="paid", owner="Bell")
    assert figures(bond.total(duty_status="suspended")) == amounts(0, 120, 120, 0, 0, 0, 0)
    assert Holding.objects.values_list("duty_status", "owner", "lot", "balance").get() == (
        "paid",
        "Bell",
        "L1",
        120,
    )


def test_totals_are_sums_of_the_figures_that_the_sites_rules_declare(bond, w1):
    change_site(
        actor=w1.manager,
        site=w1.site,
        later_rules=[{"valid_from": "2026-03-02", "rules": "uk"}],
        reason="Moved",
    )
    # OIML R 22's check, 1005.302330 L at 44.260348 % vol; under UK rules 1005.30 L × 44.2 %.
    record_gaugings(
        actor=w1.manager,
        site="W1",
        drafts=[gauging_draft("A", taken_at=at(1)), gauging_draft("B", vessel="V2")],
    )
    assert Decimal(bond.total()["closing"]) == Decimal("444.950") + Decimal("444.3426")


def test_petroleum_is_accounted_in_kilograms_beside_spirits(bond):
    create_product(actor=bond.manager, code="OIL", name="Gas oil", family="petroleum")
    bond.gauge("V1", 100, at(1), "stocktake")
    for day, volume in ((1, "1000"), (9, "990")):
        read = {"density": "840.0", "sample_temperature": "20", "volume": volume}
        bond.gauge(
            "V2", 0, at(day), "stocktake", "OIL", readings=[ReadingDraft(*each) for each in read.items()]
        )
    spirits, oil = bond.statement()["totals"]
    assert (spirits["unit"], spirits["closing"]) == ("L", "100.000")
    assert (oil["unit"], figures(oil)) == ("kg", amounts(0, 840, 0, 8.4, 0, 0, 831.6))


def test_a_difference_stands_beside_the_uncertainty_of_both_its_gaugings(bond, w1):
    w1.calibrate("A1")
    w1.calibrate("T1")
    found = [
        w1.gauge(f"S{day}", volume=volume, taken_at=at(day))
        for day, volume in ((1, "1000"), (2, "999.9"), (3, "900"))
    ]
    first, second, _ = (float(each.result.uncertainty["expanded"]["pure_alcohol"]) for each in found)
    total = bond.total()
    noise, real = Posting.objects.filter(column="loss").order_by("at")
    assert float(noise.uncertainty) == pytest.approx((first**2 + second**2) ** 0.5, abs=0.001)
    assert -noise.amount < noise.uncertainty < -real.amount
    assert Decimal(total["losses_within_uncertainty"]) == -noise.amount
    assert total["uncertainty_complete"] is False


def test_a_gauging_with_no_result_yet_is_an_exception_until_it_has_one(bond):
    bond.gauge("V1", 1000, at(1), "stocktake")
    bond.gauge("V1", 990, at(2), "stocktake", compute=False)
    assert (bond.total()["closing"], bond.total()["exceptions"]) == ("1000.000", {"pending": 1})
    compute_pending()
    assert (bond.total()["closing"], bond.total()["exceptions"]) == ("990.000", {})


def test_a_failed_result_keeps_the_last_good_one_as_an_exception(bond):
    bond.recalculate(bond.gauge("V1", 1000, at(1), "stocktake"), failing=True)
    assert (bond.total()["closing"], bond.total()["exceptions"]) == ("1000.000", {"failed": 1})


def test_a_stocktake_with_no_quantity_changes_nothing_and_says_so(bond):
    bond.gauge("V1", 1000, at(1), "stocktake")
    bond.gauge("V1", 0, at(2), "stocktake", readings=[ReadingDraft("strength", "50")])
    assert (bond.total()["closing"], bond.total()["exceptions"]) == ("1000.000", {"no_quantity": 1})


def test_another_product_found_in_a_vessel_is_not_netted_against_the_one_that_is_gone(bond):
    bond.gauge("V1", 1000, at(1), "stocktake")
    bond.gauge("V1", 990, at(2), "stocktake", "VOD")
    assert figures(bond.total()) == amounts(0, 1000, 0, 1000, 990, 0, 990)


def test_the_series_for_charts_agree_with_the_account(bond):
    bond.allow("S", "daily_balances", "0.01")
    bond.receive("V1", 1000, at(1))
    bond.gauge("V1", 997, at(11), "regauge")
    assert following.catch_up_if_quick(Site.objects.all())
    assert book_stock(bond.manager) == [("W1", "NMS", "suspended", "L", 997, 1)]
    assert book_stock(bond.w1.user("stranger")) == []
    levels = vessel_history(bond.site.vessels.get(code="V1"))
    assert [(level.book, level.gauged, level.difference) for level in levels] == [
        (1000, None, None),
        (997, 997, -3),
    ]
    assert losses_by_month(bond.site, *MARCH) == [(date(2026, 3, 1), "L", 3, 1, 2)]
