"""Entries that bear on one another: corrected, overlapping, or recorded out of turn."""

import pytest
from django.core.exceptions import PermissionDenied

from measurements.gauging.recording import void_gauging
from measurements.refusals import Conflict
from measurements.stock.book.verification import discrepancies
from measurements.stock.models import Holding, Posting
from measurements.stock.movements.drafts import LegDraft
from measurements.stock.movements.recording import void_movement
from tests.measurements.stock.bond import APRIL, amounts, at, figures


def correct(bond, old, *ends, **stated):
    return bond.move(old.kind, *ends, reference="", supersedes=old.pk, reason="Wrong", **stated)


def reclassify(bond, day, **stated):
    return bond.move("reclassification", [], [LegDraft("V1")], moved_at=at(day), **stated)


def test_a_gauging_cannot_leave_behind_the_movement_that_has_its_vessel_and_time(bond):
    receipt = bond.receive("V1", 1000, at(5))
    (gauging,), april = receipt.gaugings, at(3, month=4)
    with pytest.raises(Conflict, match="would stay in V1"):
        bond.regauge(gauging, vessel="V2")
    with pytest.raises(Conflict, match="would stay at the old time"):
        bond.regauge(gauging, taken_at=april)
    correct(bond, receipt, [], [LegDraft("V2", gauging)], moved_at=april, by="operator")
    bond.regauge(gauging, vessel="V2", taken_at=april, by="operator")
    assert (bond.statement()["lines"], bond.total(APRIL, vessel="V2")["in"]) == ([], "1000.000")


def test_a_count_that_values_a_movement_is_put_right_while_the_movement_is_void(bond):
    count = bond.gauge("V1", 1000, at(5), "regauge")
    receipt = bond.move("receipt", [], [count])
    voided = void_movement(actor=bond.w1.user("operator"), target=receipt, reason="Wrong").row
    bond.regauge(count, vessel="V2", taken_at=at(3, month=4), by="operator")
    correct(bond, voided, [], [count], by="operator")
    assert figures(bond.total(APRIL, vessel="V2")) == amounts(0, 1000, 0, 0, 0, 0, 1000)


@pytest.mark.parametrize("hour", [9, 16])
def test_nothing_may_lie_between_the_gaugings_before_and_after(bond, hour):
    leg = LegDraft(before=bond.gauge("V1", None, at(5, 8)), after=bond.gauge("V1", 1000, at(5, 16)))
    inner = bond.receive("V1", 200, at(5, 11))
    with pytest.raises(Conflict, match="would overlap"):
        bond.move("production", [], [leg], moved_at=at(5, hour))
    void_movement(actor=bond.manager, target=inner, reason="Wrong")
    bond.move("production", [], [leg], moved_at=at(5, hour))
    with pytest.raises(Conflict, match="would overlap"):
        bond.receive("V1", 200, at(5, 11))
    assert bond.total()["exceptions"] == {}
    bond.gauge("V1", 600, at(5, 12), "stocktake")
    assert bond.total()["exceptions"] == {"interrupted": 1}
    assert list(discrepancies()) == []


def test_a_movement_that_is_interrupted_already_is_not_open_to_more(bond):
    leg = LegDraft(before=bond.gauge("V1", None, at(5, 8)), after=bond.gauge("V1", 1000, at(5, 16)))
    production = bond.move("production", [], [leg])
    known = bond.receive("V1", 200, at(5, 11), override="Known")
    with pytest.raises(Conflict, match=f"{production} and SECOND would overlap in V1"):
        bond.receive("V1", 300, at(5, 12), reference="SECOND", by="operator")
    correct(bond, known, [], known.gaugings, document="D-7", by="operator")
    assert bond.total()["in"] == "1200.000"


def test_nor_may_one_pair_of_gaugings_lie_within_another_that_ends_with_it(bond):
    empty, full, left, last = (
        bond.gauge("V1", held, at(5, hour)) for hour, held in ((8, None), (12, 1200), (16, 1000), (18, 900))
    )
    bond.move("production", [], [LegDraft(before=empty, after=left)])
    with pytest.raises(Conflict, match="would overlap"):
        bond.move("sample", [LegDraft(before=full, after=left)])
    bond.move("sample", [LegDraft(before=left, after=last)], moved_at=at(5, 16))
    assert (bond.total()["closing"], bond.total()["exceptions"]) == ("900.000", {})


def test_one_gauging_cannot_move_the_same_stock_twice_in_two_roles(bond):
    empty, full, left = (bond.gauge("V1", held, at(day)) for day, held in ((1, None), (2, 1000), (3, 900)))
    bond.move("receipt", [], [LegDraft(before=empty, after=full)])
    with pytest.raises(Conflict, match="already values"):
        bond.move("receipt", [], [full])
    bond.move("sample", [LegDraft(before=full, after=left)])
    with pytest.raises(Conflict, match="already values"):
        bond.move("sample", [full], override="Known")


def test_a_count_stands_between_the_receipt_and_the_dispatch_that_it_values(bond):
    count = bond.gauge("C1", 100, at(5), "regauge")
    bond.move("dispatch", [count], dispatched_to="exported")
    bond.move("receipt", [], [count])
    assert figures(bond.total()) == amounts(0, 100, 100, 0, 0, 0, 0)


def test_a_reclassification_leaves_to_the_book_what_it_does_not_change(bond):
    bond.receive("V1", 1000, at(1), owner="Acme")
    reclassify(bond, 10, lot="L2")
    reclassify(bond, 11, lot="L3", duty_status="suspended", by="operator")
    reclassify(bond, 5, duty_status="paid", product="VOD", owner="Bell")
    assert bond.total(duty_status="paid")["closing"] == "1000.000"
    assert Holding.objects.values_list("product", "owner", "lot").get() == ("VOD", "Bell", "L3")


def test_only_a_manager_can_undo_a_change_of_duty_status(bond):
    bond.receive("V1", 1000, at(1))
    paid, lot = reclassify(bond, 5, duty_status="paid"), reclassify(bond, 6, lot="L2")
    operator = bond.w1.user("operator")
    with pytest.raises(PermissionDenied):
        void_movement(actor=operator, target=paid, reason="Wrong")
    with pytest.raises(PermissionDenied):
        correct(bond, paid, [], [LegDraft("V1")], moved_at=at(5), lot="L1", by="operator")
    void_movement(actor=operator, target=lot, reason="Wrong")
    void_movement(actor=bond.manager, target=paid, reason="Wrong")
    assert bond.total(duty_status="suspended")["closing"] == "1000.000"


def test_only_a_manager_can_void_or_shrink_a_count_that_later_withdrawals_rest_on(bond):
    count = bond.gauge("V1", 1000, at(1), "stocktake")
    bond.dispatch("V1", 900, at(5))
    with pytest.raises(Conflict, match=r"900\.000 L more"):
        void_gauging(actor=bond.w1.user("operator"), target=bond.gauging(count), reason="Wrong")
    with pytest.raises(Conflict, match=r"100\.000 L more"):
        bond.regauge(count, 800, by="operator")
    bond.regauge(count, 950, by="operator")
    void_gauging(actor=bond.manager, target=bond.gauging(count), reason="Wrong")
    assert bond.total()["closing"] == "-900.000"


def test_a_receipt_is_shown_against_its_advice_even_if_a_count_interrupted_it(bond):
    before, after = bond.gauge("V1", None, at(2, 8)), bond.gauge("V1", 990, at(2, 12))
    receipt = bond.move("receipt", [], [LegDraft(before=before, after=after)], advised="1000")
    bond.gauge("V1", None, at(2, 10), "stocktake")
    assert bond.exceptions() == {"interrupted": 1}
    assert Posting.objects.values_list("expected", "found").get(movement=receipt) == (1000, 990)
