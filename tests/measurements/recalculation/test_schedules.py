from datetime import UTC, date, datetime, timedelta
from itertools import count
from unittest import mock

import pytest
from django.utils import timezone

from measurements.ledger.models import Entry
from measurements.outbox import sending
from measurements.outbox.models import Letter
from measurements.recalculation import notices, schedules, tasks
from measurements.recalculation.models import Run, Schedule, Trigger
from measurements.recalculation.runs import waiting_runs
from measurements.recalculation.working import work_off
from measurements.refusals import Refused
from measurements.sites.users import change_user
from tests.measurements.gauging.test_live import together
from tests.measurements.recalculation.stocking import add_meter, certify_meter, stock

_codes = count()


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def schedule(w1, cron="30 2 * * *", since="2026-06-01T12:00", **details):
    made = schedules.create_schedule(
        actor=w1.manager, site="W1", code=f"S{next(_codes)}", cron=cron, **details
    )
    Schedule.objects.filter(pk=made.pk).update(served_until=utc(since))
    return made


def sweep_at(moment):
    started = schedules.start_due(utc(moment) if isinstance(moment, str) else moment)
    if started:
        work_off()
    return [Run.objects.get(pk=run.pk) for run in started]


@pytest.fixture
def stale(w1):
    add_meter(w1)
    stock(w1, 2)
    certify_meter(w1, "-10")
    Trigger.objects.all().delete()


def test_every_site_gets_a_nightly_report_once_and_on_the_ledger(w1):
    tasks.sweep()
    nightly = Schedule.objects.get(site=w1.site)
    assert (nightly.cron, nightly.apply, f"{nightly.next_due:%H:%M}") in [
        ("30 2 * * *", False, time) for time in ("02:30", "03:00")
    ]
    assert Entry.objects.get(kind="schedule", record_id=nightly.pk).content["record"] == nightly.record()
    schedules.change_schedule(actor=w1.manager, schedule=nightly, retired_on=date(2026, 1, 1), reason="No")
    tasks.sweep()
    assert sorted(Schedule.objects.values_list("site__code", flat=True)) == ["W1", "W2"]
    assert [run.site.code for run in sweep_at(timezone.now() + timedelta(2))] == ["W2"]


@pytest.mark.parametrize(
    ("cron", "since", "expected"),
    [
        # Warsaw's clocks skip 02:00 to 03:00 at 01:00 UTC on 29 March, and repeat that hour on 25 October.
        ("30 2 * * *", "2026-03-28T23:00", ["01:00"]),
        ("0 2,3 * * *", "2026-03-28T23:00", ["01:00"]),
        ("30 2 * * *", "2026-10-24T23:00", ["00:30"]),
        ("0,30 2 * * *", "2026-10-24T23:00", ["00:00", "00:30"]),
        ("30 2 * * *", "2026-10-25T01:10", []),
        ("30 * * * *", "2026-10-24T23:00", ["23:30", "00:30", "01:30", "02:30"]),
        ("30 * * * *", "2026-03-28T23:00", ["23:30", "00:30", "01:30", "02:30"]),
    ],
)
def test_each_due_time_runs_once_across_a_change_of_clocks(w1, cron, since, expected):
    schedule(w1, cron, since)
    moments = [utc(since) + timedelta(minutes=minutes) for minutes in range(10, 241, 10)]
    ran = [(moment, run.due_at) for moment in moments for run in sweep_at(moment)]
    assert [f"{moment:%H:%M}" for moment, _due in ran] == expected
    assert all(moment == due for moment, due in ran)


def test_times_missed_while_the_server_was_down_run_once_on_its_return(w1):
    schedule(w1)
    assert [run.due_at for run in sweep_at("2026-06-05T09:00")] == [utc("2026-06-02T00:30")]
    assert sweep_at("2026-06-05T09:01") == []
    assert [run.due_at for run in sweep_at("2026-06-06T00:30")] == [utc("2026-06-06T00:30")]


def test_a_schedule_waits_for_its_own_last_run(w1):
    schedule(w1, "* * * * *")
    assert len(schedules.start_due(utc("2026-06-01T12:01"))) == 1
    assert schedules.start_due(utc("2026-06-01T12:02")) == []
    work_off()
    assert len(schedules.start_due(utc("2026-06-01T12:02"))) == 1


def test_a_new_expression_misses_no_time_before_it_was_written(w1):
    made = schedule(w1, "0 0 29 2 *", "2024-03-01T00:00")
    schedules.change_schedule(actor=w1.manager, schedule=made, cron="0 0 1 1 *", reason="Yearly")
    assert sweep_at(timezone.now()) == []


def test_rival_schedulers_start_one_run_and_make_one_nightly(live, w1):
    made = schedule(w1)
    together(4, lambda n: tasks.sweep())
    assert (made.runs.count(), Schedule.objects.filter(code="nightly").count()) == (1, 2)


@pytest.mark.parametrize(
    "cron",
    ["", "nightly", "* * * * * *", "61 * * * *", "0 0 30 2 *", "*/0 * * * *", "² * * * *", "0 0 */40 2 1#5"],
)
def test_an_expression_that_is_wrong_or_never_due_is_refused(w1, cron):
    with pytest.raises(Refused) as refusal:
        schedule(w1, cron)
    assert {fault.field for fault in refusal.value.faults} == {"cron"}


def test_a_schedule_that_applies_does_so_within_its_scope_and_tells_the_dashboard(w1, stale):
    schedule(w1, apply=True, instrument="T1")
    schedule(w1, apply=True, instrument="M1")
    other, run = sweep_at("2026-06-02T00:30")
    assert (other.report["examined"], run.state, run.applied["pure_alcohol_change"]) == (
        0,
        "applied",
        "-8.000",
    )
    assert list(waiting_runs(w1.manager)) == [run]


def test_each_nights_report_takes_the_place_of_the_last(w1, stale):
    schedule(w1)
    (first,), (second,) = sweep_at("2026-06-02T00:30"), sweep_at("2026-06-03T00:30")
    first.refresh_from_db()
    assert (first.state, first.report, first.differences.count()) == ("obsolete", second.report, 0)
    assert list(waiting_runs(w1.manager)) == [second]


@pytest.fixture
def addresses(w1, settings):
    settings.EMAIL_HOST = "mail.example.org"
    for name in ("manager", "stranger", "operator"):
        change_user(actor=w1.manager, user=w1.user(name), email=f"{name}@example.org", reason="For notices")


def test_differences_and_failures_are_mailed_once_to_the_sites_managers(
    w1, stale, addresses, report, mailoutbox, monkeypatch
):
    report(instrument="T1")
    assert mailoutbox == []
    report()
    report(apply=True)
    monkeypatch.setattr("measurements.recalculation.chunks.split", lambda run: 1 / 0)
    report()
    assert [mail.subject.rpartition(": ")[2] for mail in mailoutbox] == [
        "Waiting to be applied",
        "Applied",
        "Failed",
    ]
    assert {tuple(mail.to) for mail in mailoutbox} == {("manager@example.org",)}
    assert "Pure alcohol: -8.000 L (from 800.000 L to 792.000 L)" in mailoutbox[0].body


def test_a_notice_that_the_mail_server_did_not_take_is_sent_later(w1, stale, addresses, report, mailoutbox):
    with mock.patch("django.core.mail.backends.locmem.EmailBackend.open", side_effect=ConnectionRefusedError):
        run = report()
    assert (run.state, notices.send_due(), mailoutbox) == ("waiting", False, [])
    Letter.objects.update(due_at=run.state_since)
    sending.deliver_due()
    assert [mail.to for mail in mailoutbox] == [["manager@example.org"]]
