import random
from datetime import date, timedelta
from threading import Event, Thread

import pytest
from django.db import connection

from measurements.gauging.drafts import ReadingDraft
from measurements.instruments.services import void_calibration
from measurements.instruments.validity import in_force, last_known
from measurements.ledger.appending import logged
from measurements.recalculation import triggers
from measurements.recalculation.models import Run, Trigger
from measurements.recalculation.runs import waiting_runs
from measurements.recalculation.working import work_off
from measurements.vessels.services import CapacityTableDraft, record_capacity_table, void_capacity_table
from tests.measurements.recalculation.stocking import add_meter, certify_meter, metered, stock


@pytest.fixture
def year(w1):
    """A certificate for 2026 with gaugings in February, May and August, and one before it began."""
    certificate = add_meter(w1)
    for day in ("2025-12-31", "2026-02-01", "2026-05-01", "2026-08-01"):
        stock(w1, 1, day, day=day)
    w1.gauge("by other instruments")
    work_off()
    assert not Run.objects.exists()
    return certificate


def triggered():
    """The one run that the triggers start, and the days of its differences."""
    before = list(Run.objects.values_list("pk", flat=True))
    work_off()
    run = Run.objects.exclude(pk__in=before).get()
    return run, sorted(each.gauging.day.isoformat() for each in run.differences.all())


def test_an_as_found_certificate_starts_a_report_for_just_its_days(w1, year):
    as_found = certify_meter(w1, "-10", valid_from=date(2026, 4, 1), valid_until=date(2026, 5, 1))
    run, days = triggered()
    assert (days, run.report["examined"], run.report["pure_alcohol_change"]) == (["2026-05-01"], 1, "-4.000")
    assert (run.calibration, run.reason) == (as_found, "The calibration M-1 (M1) was recorded.")
    assert list(waiting_runs(w1.manager)) == [run]


def test_a_corrected_certificate_reaches_its_old_days_and_its_new_ones(w1, year, apply):
    first = certify_meter(w1, "-10", valid_from=date(2026, 2, 1), valid_until=date(2026, 2, 1))
    apply(triggered()[0])
    august = {"valid_from": date(2026, 8, 1), "valid_until": date(2026, 8, 1)}
    certify_meter(w1, "-10", supersedes=first.pk, reason="The wrong dates", **august)
    run, days = triggered()
    assert (days, run.report["examined"]) == (["2026-02-01", "2026-08-01"], 2)
    assert run.report["pure_alcohol_change"] == "0.000"


def test_a_withdrawn_certificate_reaches_the_days_on_which_it_had_lapsed(w1, year, apply):
    lapsed = certify_meter(w1, "-10", valid_from=date(2025, 1, 1), valid_until=date(2025, 6, 30))
    run, days = triggered()
    assert days == ["2025-12-31"]
    apply(run)
    void_calibration(actor=w1.manager, target=lapsed, reason="Another meter's")
    run, days = triggered()
    assert (days, run.report["examined"], run.report["pure_alcohol_change"]) == (["2025-12-31"], 1, "4.000")


def test_a_certificate_that_affects_no_gauging_starts_nothing(w1, year):
    certify_meter(w1, "-10", valid_from=date(2027, 1, 1), valid_until=date.max)
    certify_meter(w1, "-10", valid_from=date(2026, 3, 1), valid_until=date(2026, 3, 31))
    work_off()
    assert (Run.objects.count(), Trigger.objects.count()) == (0, 0)


def test_certificates_that_came_before_the_gaugings_start_nothing_however_late_a_worker_looks(w1):
    add_meter(w1)
    certify_meter(w1, "-10", valid_from=date(2027, 1, 1), valid_until=date(2027, 12, 31))
    certify_meter(w1, "-20", valid_from=date(2026, 3, 1))
    stock(w1, 1)
    work_off()
    assert (Run.objects.count(), Trigger.objects.count()) == (0, 0)


def test_a_capacity_table_reaches_only_the_gaugings_that_were_dipped(w1, year):
    def table(litres, **details):
        draft = CapacityTableDraft("V1", "K-1", date(2026, 1, 1), [["0", "0"], ["1000", litres]], **details)
        return record_capacity_table(actor=w1.manager, site="W1", draft=draft).row

    first = table("2000")
    stock(w1, 1, "dipped", readings=[*metered("").readings[:2], ReadingDraft("dip", "500")])
    second = table("2100", supersedes=first.pk, reason="Measured again")
    run, _days = triggered()
    assert (run.report["examined"], run.report["pure_alcohol_change"]) == (1, "20.000")
    assert [cause["code"] for cause in run.differences.get().causes] == ["capacity_table"]

    void_capacity_table(actor=w1.manager, target=second, reason="Another tank's")
    assert triggered()[0].report["failed"] == 1


@pytest.mark.parametrize("applying", [in_force, last_known])
def test_spans_hold_exactly_the_days_on_which_another_certificate_applies(applying):
    chance = random.Random(5)
    days = [(date(2026, 1, 1) + timedelta(number)).isoformat() for number in range(24)]
    for _ in range(300):
        ends = [sorted(chance.choices(days[2:-2], k=2)) for _ in range(chance.randint(1, 5))]
        certificates = [{"id": pk, "valid_from": a, "valid_until": b} for pk, (a, b) in enumerate(ends, 1)]
        before, after = certificates[:-1], certificates[chance.randint(0, 1) :]
        spans = triggers.changed_spans(before, after, applying)
        for day in days:
            old, new = applying(before, day), applying(after, day)
            found = [pk for first, last, pk in spans if first <= day <= (last or day)]
            assert found == ([] if old == new else [new and new["id"]])


def test_a_result_that_is_being_computed_without_the_certificate_is_not_missed(live, w1, monkeypatch):
    monkeypatch.setattr(triggers, "_PATIENCE_SECONDS", 0)
    add_meter(w1)
    work_off()
    computed, may_commit = Event(), Event()

    def slow_import():
        with logged():
            stock(w1, 2)
            computed.set()
            may_commit.wait(60)
        connection.close()

    importer = Thread(target=slow_import)
    importer.start()
    try:
        assert computed.wait(60)
        certify_meter(w1, "-10")
        work_off()
        assert (Run.objects.count(), Trigger.objects.count()) == (0, 1)
    finally:
        may_commit.set()
        importer.join()
    assert triggered()[0].report["pure_alcohol_change"] == "-8.000"
