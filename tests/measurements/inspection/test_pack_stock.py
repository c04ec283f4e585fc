import contextlib
from contextvars import Context
from datetime import date

import pytest
from django.db import OperationalError, connection

from measurements.inspection.packs import stock
from measurements.ledger.models import Entry
from measurements.stock import closing
from measurements.stock.allowances import create_allowance
from measurements.stock.book import sums
from measurements.stock.closing import close_period
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.vessels.services import create_vessel
from tests import warehouse
from tests.measurements.inspection.packing import Pack, at, clock, gauge, move
from tests.printing import pages_of


def two_months():
    """February is closed with 480 L. Then its receipt is corrected, and stock moves in March."""
    with clock("2026-01-05"):
        w1 = warehouse.build()
        create_vessel(actor=w1.manager, site="W1", code="V2", kind="tank", material="steel")
        rule = {"basis": "throughput", "on": "receipt", "rate": "1", "valid_from": date(2026, 1, 1)}
        create_allowance(actor=w1.manager, site="W1", code="IN", **rule)
    with clock("2026-02-21"):
        w1.receipt = gauge(w1, "R", "V1", "1000", "2026-02-10", "receipt")
        move(w1, "M-1", "receipt", destinations=[LegDraft(gauging="R")])
        w1.count = gauge(w1, "FEBRUARY", "V1", "960", "2026-02-20", "stocktake")
        gauge(w1, "CHECK", "V1", "1", "2026-02-15", "check")
    with clock("2026-03-02"):
        close_period(actor=w1.manager, site="W1", last_day=date(2026, 2, 28))
    with clock("2026-04-02"):
        gauge(w1, "R", "V1", "1010", "2026-02-10", "receipt", supersedes=w1.receipt.pk, reason="Misread")
        gauge(w1, "T", "V2", "400", "2026-03-05")
        move(w1, "M-2", "transfer", sources=[LegDraft("V1")], destinations=[LegDraft(gauging="T")])
        cases = CasesDraft(10, 6, "1", "50")
        move(w1, "M-3", "bottling", sources=[LegDraft("V2")], cases=cases, moved_at=at("2026-03-06"))
        gauge(w1, "D", "V1", "200", "2026-03-10", "dispatch")
        move(w1, "M-4", "dispatch", sources=[LegDraft(gauging="D")], dispatched_to="exported")
        gauge(w1, "MARCH", "V1", "350", "2026-03-30", "stocktake")
    return w1


@pytest.fixture(scope="module")
def recipe():
    return two_months


@pytest.fixture
def w1(copied, db):
    return copied


def close_march(w1):
    with clock("2026-04-03"):
        return close_period(actor=w1.manager, site="W1", last_day=date(2026, 3, 31)).row


@pytest.mark.parametrize("at_once", [1, 4000])
@pytest.mark.parametrize("format", [1, 2])
def test_a_statement_is_recomputed_from_the_stocks_whole_history(w1, tmp_path, monkeypatch, at_once, format):
    monkeypatch.setattr(stock, "_RECORDS_AT_ONCE", at_once)
    close_march(w1)
    pack = Pack(tmp_path, format=format)
    findings = pack.verify()
    assert (findings.faults, findings.counts["statements"]) == ([], 1)
    (line,) = pack.schedule("statements")
    assert [line[name] for name in ("opening", "losses", "closing")] == ["480.000", "5.000", "375.000"]
    moved = [(row["reference"], row["quantity"], row["unit"]) for row in pack.schedule("movements")]
    assert moved == [("M-2", "200.000", "L"), ("M-3", "30.000", "L"), ("M-4", "100.000", "L")]
    assert ("CHECK" in [gauging["reference"] for gauging in pack.records("gauging")]) == (format == 2)
    assert "480.000" in pages_of(pack.files["report.pdf"])[0]


def test_a_pack_of_all_sites_recomputes_each_period_that_ends_in_it(w1, tmp_path):
    close_march(w1)
    findings = Pack(tmp_path, site=None, first_day=date(2026, 1, 1)).verify()
    assert (findings.faults, findings.counts["statements"]) == ([], 2)


def test_a_signed_statement_that_does_not_follow_from_the_records_is_named(w1, tmp_path, monkeypatch):
    draw_up = sums.draw_up

    def understated(*arguments):
        statement = draw_up(*arguments)
        statement["lines"][0]["losses"] = "0.000"
        return statement

    monkeypatch.setattr(sums, "draw_up", understated)
    close_march(w1)
    (fault,) = Pack(tmp_path).verify().faults
    assert fault.endswith(
        "does not follow from the records: lines NMS losses is stated as 0.000, and comes to 5.000."
    )


@pytest.mark.parametrize("site", ["W1", "W2"])
def test_a_closing_takes_in_what_arrives_while_it_is_drawn_up(w1, tmp_path, monkeypatch, site):
    """The rival is on the ledger before the closing takes the head, as one from another connection is."""
    hold_the_head = closing.hold_the_head

    def overtaken():
        vessel = {"W1": "V1", "W2": "X1"}[site]
        Context().run(gauge, w1, "LATE", vessel, "150", "2026-03-31", "stocktake", site=site)
        return hold_the_head()

    monkeypatch.setattr(closing, "hold_the_head", overtaken)
    closed = close_march(w1)
    assert closed.ledger_size == Entry.objects.get(kind="closing", record_id=closed.pk).index
    assert closed.statement["lines"][0]["losses"] == {"W1": "105.000", "W2": "5.000"}[site]
    assert Pack(tmp_path).faults() == ""


def test_no_other_writer_can_append_once_a_closing_has_its_size(w1, monkeypatch):
    log, refusals = closing.log, []

    def rival_first(*arguments, **named):
        with contextlib.closing(connection.copy()) as rival, rival.cursor() as cursor:
            with pytest.raises(OperationalError, match="could not obtain lock") as refusal:
                cursor.execute("SELECT size FROM ledger_head FOR UPDATE NOWAIT")
            refusals.append(refusal)
        log(*arguments, **named)

    monkeypatch.setattr(closing, "log", rival_first)
    close_march(w1)
    assert len(refusals) == 1


def test_what_a_statement_or_a_movement_rests_on_cannot_be_left_out(w1, tmp_path):
    close_march(w1)
    pack = Pack(tmp_path)
    pack.withhold("result", w1.count.result.pk)
    pack.withhold("gauging", w1.count.pk)
    pack.sign()
    assert "2026-03-31) does not follow from the records" in pack.faults()
    pack.withhold("gauging", next(each["id"] for each in pack.records("gauging") if each["reference"] == "D"))
    assert "M-4) depends on gauging D, which was left out" in pack.faults()
