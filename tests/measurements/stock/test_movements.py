import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, transaction

from measurements.approvals.services import approve
from measurements.gauging.recording import void_gauging
from measurements.gauging.results import compute_pending
from measurements.refusals import Conflict, Refused
from measurements.sites.services import change_site
from measurements.stock.models import Book, Movement, Posting
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.movements.recording import void_movement
from measurements.stock.tasks import sweep
from tests.measurements.gauging.test_live import together
from tests.measurements.stock.bond import Bond, amounts, at, figures
from tests.servers import eventually


@pytest.fixture
def stocked(bond):
    bond.receipt = bond.receive("V1", 100, at(1), owner="Acme")
    return bond


def test_a_withdrawal_beyond_the_book_is_refused_unless_a_manager_says_why(stocked):
    with pytest.raises(Conflict, match=r"0\.001 L more from V1"):
        stocked.dispatch("V1", 100.001, at(2))
    with pytest.raises(PermissionDenied):
        stocked.dispatch("V1", 101, at(2), by="operator", override="It was there")
    stocked.dispatch("V1", 101, at(2), override="The receipt is still to be entered")
    assert (stocked.total()["closing"], stocked.total()["exceptions"]) == ("-1.000", {"overdrawn": 1})
    # An exception that is already on the record does not stop what mends it.
    stocked.receive("V1", 0.5, at(1, 13), by="operator")


def test_a_back_dated_withdrawal_may_not_overdraw_a_later_one(stocked):
    later = stocked.dispatch("V1", 80, at(10))
    stocked.receive("V1", 500, at(11))
    with pytest.raises(Conflict, match=rf"{later} would take 10\.000 L more"):
        stocked.dispatch("V1", 30, at(5))
    stocked.dispatch("V1", 20, at(5))
    assert stocked.total()["closing"] == "500.000"


def test_of_rival_withdrawals_only_those_that_the_book_bears_are_recorded(live, w1):
    bond = Bond(w1)
    bond.receive("V1", 100, at(1))
    gaugings = [bond.gauge("V1", 40, at(9 - n)) for n in range(5)]
    done = together(
        5, lambda n: bond.move("dispatch", [gaugings[n]], dispatched_to="exported", by="operator")
    )
    assert sum(isinstance(each, Movement) for each in done) == 2
    assert bond.total()["closing"] == "20.000"


def test_the_sweep_has_a_worker_post_what_nobody_has_asked_for(live, w1):
    w1.gauge()
    live.worker("batches")
    sweep()
    assert str(eventually(Posting.objects.first).amount) == "444.950000"
    assert Book.objects.get(site=w1.site).ledger_size


def test_a_withdrawal_is_judged_by_the_result_that_its_gauging_is_about_to_get(stocked):
    with pytest.raises(Conflict):
        stocked.move("sample", [stocked.gauge("V1", 101, at(2), compute=False)])
    stocked.move("sample", [stocked.gauge("V1", 60, at(2), compute=False)])
    with pytest.raises(Conflict):
        stocked.dispatch("V1", 60, at(3))
    compute_pending()
    assert stocked.total()["closing"] == "40.000"


def test_only_a_manager_can_void_or_shrink_what_later_withdrawals_rest_on(stocked):
    stocked.dispatch("V1", 80, at(2))
    with pytest.raises(Conflict):
        void_movement(actor=stocked.w1.user("operator"), target=stocked.receipt, reason="Wrong")
    with pytest.raises(Conflict, match=r"30\.000 L more"):
        stocked.regauge(stocked.receipt.gaugings[0], 50, by="operator", compute=False)
    void_movement(actor=stocked.manager, target=stocked.receipt, reason="Entered twice")
    assert stocked.total()["closing"] == "-80.000"


def test_a_movement_follows_its_gaugings_corrections_and_holds_them_in_place(stocked):
    (reference,) = stocked.receipt.gaugings
    stocked.regauge(reference, 110, by="operator")
    assert stocked.total()["in"] == "110.000"
    with pytest.raises(Conflict, match="Void or correct the movement first"):
        void_gauging(actor=stocked.manager, target=stocked.gauging(reference), reason="Wrong")
    for change in (
        {"product": "VOD"},
        {"purpose": "regauge", "vessel": "V2"},
        {"purpose": "regauge", "taken_at": at(1, 9)},
    ):
        with pytest.raises(Conflict, match="no longer fit"):
            stocked.regauge(reference, **change)
    void_movement(actor=stocked.manager, target=stocked.receipt, reason="Wrong")
    void_gauging(actor=stocked.manager, target=stocked.gauging(reference), reason="Wrong")
    assert stocked.statement()["lines"] == []


def test_the_same_movement_twice_is_recorded_once_and_a_correction_supersedes_it(stocked):
    gauging = stocked.gauge("V1", 100, at(2))
    first = stocked.move("dispatch", [gauging], reference="D", dispatched_to="exported")
    assert stocked.move("dispatch", [gauging], reference="D", dispatched_to="exported") == first
    with pytest.raises(Conflict, match="already has the reference"):
        stocked.move("dispatch", [gauging], reference="D", dispatched_to="released")
    with pytest.raises(Conflict, match="already values the movement D"):
        stocked.move("sample", [gauging])
    second = stocked.move("destruction", [gauging], reference="", supersedes=first.pk, reason="It was burnt")
    assert (second.reference, second.owner) == ("D", "Acme")
    assert figures(stocked.total(), "out", "losses") == amounts(0, 100)
    with pytest.raises(IntegrityError), transaction.atomic():
        Movement.objects.update(note="")


def test_a_correction_waits_for_a_second_person_where_the_site_asks_for_one(stocked):
    change_site(actor=stocked.manager, site=stocked.site, requires_approval=True, reason="Audit")
    old = stocked.receipt
    proposal = stocked.move(
        "production",
        [],
        old.gaugings,
        reference="",
        moved_at=at(2),
        supersedes=old.pk,
        reason="Own",
        by="operator",
    )
    assert stocked.total()["causes"][0]["cause"] == "receipt"
    approve(actor=stocked.manager, proposal=proposal)
    assert stocked.total()["causes"][0]["cause"] == "production"


@pytest.mark.parametrize("other", [{"duty_status": "paid"}, {"owner": "Bell"}, {"product": "VOD"}])
def test_different_stocks_are_not_mixed_unawares(stocked, other):
    with pytest.raises(Conflict, match="would mix"):
        stocked.receive("V1", 10, at(2), **other)


def test_tax_standing_cannot_be_changed_by_the_way(stocked):
    with pytest.raises(Conflict, match="not of the stock that V1 holds"):
        stocked.move("transfer", [stocked.gauge("V1", 10, at(2))], [LegDraft("V2")], duty_status="paid")
    with pytest.raises(PermissionDenied):
        stocked.move(
            "reclassification", [], [LegDraft("V1")], moved_at=at(2), duty_status="paid", by="operator"
        )
    stocked.move("reclassification", [], [LegDraft("V1")], moved_at=at(2), duty_status="paid")
    with pytest.raises(Refused, match="Duty-paid stock cannot go under suspension"):
        stocked.dispatch("V1", 10, at(3), dispatched_to="under_suspension")


def test_a_movement_that_makes_no_sense_is_refused_by_field(stocked):
    full, less = stocked.gauge("V1", 100, at(2), "regauge"), stocked.gauge("V1", 60, at(3), "regauge")
    elsewhere, cases = stocked.gauge("V2", 5, at(3), product="VOD"), CasesDraft(1, 6, "0.7", "40")
    for field, kind, sources, destinations, stated in [
        ("kind", "theft", [full], [], {}),
        ("sources", "sample", [], [], {}),
        ("destinations", "sample", [full], [less], {}),
        ("dispatched_to", "dispatch", [full], [], {}),
        ("advised", "receipt", [], [full], {"advised": "-1"}),
        ("cases", "bottling", [full], [], {}),
        ("cases", "sample", [full], [], {"cases": cases}),
        ("cases.size", "sample", [], [], {"cases": CasesDraft(1, 6, "700", "40")}),
        ("moved_at", "receipt", [], [], {"cases": cases, "product": "VOD"}),
        ("product", "receipt", [], [], {"cases": cases, "moved_at": at(2)}),
        ("sources[0].gauging", "sample", ["nothing"], [], {}),
        ("sources[0].gauging", "sample", [LegDraft(before=full)], [], {}),
        ("sources[0].gauging", "sample", [LegDraft("V1")], [], {}),
        ("sources[0].gauging", "sample", [LegDraft("V2", full)], [], {}),
        ("sources[0].gauging", "transfer", [full], [elsewhere], {}),
        ("sources[0].after", "sample", [LegDraft(before=full, after=less)], [], {"moved_at": at(4)}),
        ("destinations[0].after", "receipt", [], [LegDraft(before=full, after=less)], {}),
        ("destinations[0].vessel", "transfer", [full], [LegDraft("X1")], {}),
    ]:
        with pytest.raises(Refused) as refusal:
            stocked.move(kind, sources, destinations, **stated)
        assert [fault.field for fault in refusal.value.faults] == [field], refusal.value
    assert Movement.objects.count() == 1
