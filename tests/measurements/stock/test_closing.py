from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from threading import Event

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction

from measurements.gauging.recording import void_gauging
from measurements.inspection.verification.running import verify
from measurements.ledger.models import Entry
from measurements.refusals import Conflict, Refused
from measurements.stock.closing import checkpoint_of, close_period
from measurements.stock.models import Book, Closing, Holding, Posting, Valuation
from tests.measurements.stock.bond import APRIL, MAY, amounts, at, causes, figures, recomputed


@pytest.fixture
def closed(bond):
    bond.receipt = bond.receive("V1", 1000, at(1))
    bond.count = bond.gauge("V1", 990, at(31), "stocktake")
    bond.march = bond.close()
    return bond


def reasons():
    return sorted(Posting.objects.exclude(adjustment="").values_list("reference", "adjustment"))


def test_closing_files_the_statement_under_a_checkpoint_and_only_once(closed):
    assert figures(closed.march.statement["lines"][0]) == amounts(0, 1000, 0, 10, 0, 0, 990)
    assert checkpoint_of(closed.march).size == Entry.objects.get(action="closing.closed").index + 1
    assert closed.close() == closed.march
    with pytest.raises(IntegrityError), transaction.atomic():
        Closing.objects.update(statement={})


def test_periods_follow_one_another_and_only_a_manager_closes_them(closed):
    for days in ((date(2026, 4, 2), APRIL[1]), (None, date(2026, 3, 15))):
        with pytest.raises(Conflict, match="closed up to 2026-03-31"):
            closed.close(days)
    with pytest.raises(Refused, match="once its last day is over"):
        closed.close((None, closed.site.today()))
    with pytest.raises(PermissionDenied):
        close_period(actor=closed.w1.user("operator"), site="W1", last_day=APRIL[1])


def test_a_period_is_not_closed_over_a_gauging_that_has_no_result(bond, monkeypatch):
    reference = bond.gauge("V1", 1000, at(1), "stocktake", compute=False)
    with monkeypatch.context() as while_a_worker_holds_it:
        while_a_worker_holds_it.setattr("measurements.stock.closing.compute_pending", lambda: 0)
        with pytest.raises(Conflict, match=reference):
            bond.close()
    assert bond.close().statement["lines"][0]["closing"] == "1000.000"


def test_a_correction_leaves_the_filed_statement_and_adjusts_the_open_period(closed):
    filed = closed.statement(vessel="V1")
    closed.regauge(closed.count, 985)
    april = closed.total(APRIL)
    assert closed.statement(vessel="V1") == filed == closed.march.statement
    assert figures(april) == amounts(990, 0, 0, 0, 0, -5, 985)
    assert (april["chargeable_adjustment"], reasons()) == ("5.000", [(closed.count, "corrected")])
    assert recomputed(closed.close(APRIL))["totals"] == [april]
    assert figures(closed.total(MAY)) == amounts(985, 0, 0, 0, 0, 0, 985)


def test_a_late_entry_that_a_stocktake_had_absorbed_shows_both_its_sides(closed):
    late = closed.dispatch("V1", 8, at(15))
    april = closed.total(APRIL)
    assert causes(april, "adjusted") == {("out", "exported"): -8, ("loss", "stocktake"): 8}
    assert figures(april, "adjustments", "chargeable_adjustment") == amounts(0, -8)
    assert reasons() == [(closed.count, "knock_on"), (late.reference, "late")]


def test_a_voiding_and_a_recalculation_that_fails_come_to_light_in_the_open_period(closed):
    closed.recalculate(closed.receipt.gaugings[0], failing=True)
    void_gauging(actor=closed.manager, target=closed.gauging(closed.count), reason="Another tank")
    april = closed.total(APRIL)
    assert (april["adjustments"], april["exceptions"]) == ("10.000", {"failed": 1})
    assert reasons() == [(closed.count, "withdrawn"), (closed.receipt.reference, "recalculated")]


def test_a_statement_is_recomputed_from_what_was_known_when_it_was_closed(closed):
    closed.regauge(closed.count, 985)
    assert recomputed(closed.march) == closed.march.statement
    without_the_count = recomputed(closed.march, lambda record: record.get("reference") != closed.count)
    assert without_the_count["lines"][0]["closing"] == "1000.000"


@pytest.mark.parametrize(
    "damage",
    [
        lambda: Posting.objects.filter(column="loss", adjustment="").update(chargeable=0),
        lambda: Posting.objects.exclude(adjustment="").delete(),
        lambda: Posting.objects.filter(column="in").update(booked_on=date(2026, 2, 1)),
        lambda: Holding.objects.update(balance=2000),
        lambda: Valuation.objects.update(quantity=1),
        lambda: Book.objects.update(closed_until=None),
    ],
)
def test_verify_finds_a_damaged_account_and_rebuilding_mends_it(closed, damage):
    closed.regauge(closed.count, 985)
    april = closed.statement(APRIL)
    assert verify().findings == []
    damage()
    assert "rebuild_account" in str(verify().findings[0])
    call_command("rebuild_account")
    assert (verify().findings, closed.statement(APRIL)) == ([], april)


def test_a_closing_takes_in_every_count_before_it_while_more_arrive(live, bond):
    bond.receive("V1", 1000, at(1))
    counting, done = Event(), Event()

    def count():
        try:
            for number in range(2000):
                bond.gauge("V1", 999 - number / 4, at(2) + timedelta(minutes=number), "stocktake")
                counting.set()
                if done.is_set():
                    break
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as pool:
        rival = pool.submit(count)
        try:
            assert counting.wait(60)
            closing = bond.close()
        finally:
            done.set()
        rival.result()
    own = Entry.objects.get(kind="closing").index
    counts = Entry.objects.filter(kind="gauging", index__lt=own).count() - 1
    assert closing.ledger_size == own
    assert figures(closing.statement["totals"][0], "closing") == amounts(999 - (counts - 1) / 4)
