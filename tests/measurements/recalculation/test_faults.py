"""Runs on real workers, while workers, the broker and the database are taken away.

A test catches a worker in mid-chunk by holding the ledger's head: the chunk has then written its results,
and waits to log them.
"""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
import pytest
from django.core.management import call_command
from django.db import connection
from django.db.models import Count

from alcoserver import embedded
from measurements.gauging.models import Gauging, Pending, Result
from measurements.gauging.recording import record_gauging
from measurements.recalculation import presence, runs, states
from measurements.recalculation.models import Run, Schedule, Trigger
from measurements.recalculation.schedules import give_each_site_its_nightly
from measurements.recalculation.service import service_state
from measurements.waking import wake_now
from tests.measurements.recalculation.stocking import add_meter, certify_meter, metered, stock
from tests.servers import Cluster, eventually, use_database
from tests.warehouse import gauging_body

pytestmark = pytest.mark.startup

COUNT = 600
"""Three chunks to apply, in which each gauging goes from 400 L to 396 L."""


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    """This module's own, since it stops them."""
    with embedded.servers(tmp_path_factory.mktemp("faults")) as running:
        yield running


@pytest.fixture(scope="module")
def cluster(servers, django_db_blocker):
    own = Cluster(servers.database_url, servers.redis_url, "faults")
    with own.database(own.name) as template:
        with django_db_blocker.unblock(), use_database(template):
            call_command("migrate", verbosity=0)
        yield own


@pytest.fixture
def stale(live, w1):
    give_each_site_its_nightly()
    # Or a test that ran at 02:30 would see them start.
    Schedule.objects.update(served_until="2999-01-01T00:00Z")
    add_meter(w1)
    ids = stock(w1, COUNT)
    certify_meter(w1, "-10")
    Trigger.objects.all().delete()
    return ids


def sweeping(live):
    """The scheduler, and the worker that takes its sweeps."""
    live.start("worker", "--queue", "results", "--processes", 1, ALCOSERVER_SWEEP_SECONDS="0.3")
    live.start("scheduler", ALCOSERVER_SWEEP_SECONDS="0.3")


@contextmanager
def head_held(live):
    rival = psycopg.connect(live.database_url)
    try:
        rival.execute("SELECT 1 FROM ledger_head FOR UPDATE")
        yield
    finally:
        rival.close()


def blocked(statement="%ledger_head%"):
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_stat_activity "
            "WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE %s",
            [statement],
        )
        return cursor.fetchone()[0]


def in_mid_chunk():
    """Whether a transaction that has written differences waits for the head. A sweep may wait for it too."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid) "
            "WHERE datname = current_database() AND wait_event_type = 'Lock' "
            "AND relation = 'recalculation_difference'::regclass AND mode = 'RowExclusiveLock'"
        )
        return cursor.fetchone()[0]


def ended(run):
    return eventually(Run.objects.filter(pk=run.pk).exclude(state__in=Run.ACTIVE).first)


def assert_sound(*ended_runs, changed=COUNT, gaugings=COUNT):
    assert {run.state for run in ended_runs} == {"applied"}
    assert sum(run.applied["changed"] for run in ended_runs) == changed
    assert sum(float(run.applied["pure_alcohol_change"]) for run in ended_runs) == -4 * changed
    assert_consistent(changed, gaugings)


def assert_consistent(changed, gaugings):
    eventually(lambda: not Pending.objects.exists())
    current = Result.objects.current().values("gauging").annotate(results=Count("pk"))
    assert Gauging.objects.count() == gaugings
    assert [row["results"] for row in current] == [1] * gaugings
    recalculated = Result.objects.exclude(supersedes=None).values_list("declared", flat=True)
    assert [declared["pure_alcohol"] for declared in recalculated] == ["396.000"] * changed
    call_command("verify")


def test_a_worker_killed_in_mid_chunk_loses_nothing_and_is_not_missed_while_busy(
    live, w1, stale, report, cluster, client
):
    run = runs.apply_run(actor=w1.manager, run=report())
    with head_held(live):
        doomed = live.worker("batches")
        eventually(in_mid_chunk)
        with cluster.redis() as broker:
            broker.flushall()
        eventually(lambda: service_state().workers["batches"])
        health = client.get("/health/")
        live.kill(doomed)
    state = health.json()
    assert (health.status_code, state["workers"], state["scheduler"]) == (
        200,
        {"results": 0, "batches": 1},
        False,
    )
    assert (state["recalculation_backlog"]["size"], len(state["problems"])) == (COUNT, 2)
    assert Result.objects.count() == COUNT

    # Every message went with the flush, so only the sweep can revive the run.
    live.worker("batches")
    sweeping(live)
    assert_sound(ended(run))
    eventually(lambda: not service_state().problems)


def test_a_run_outlasts_the_broker_and_then_the_database_and_recording_goes_on(
    live, w1, stale, report, servers, api, client
):
    operator, waiting = api("operator"), report()
    run = runs.apply_run(actor=w1.manager, run=waiting)
    sweeping(live)
    with head_held(live):
        live.worker("batches")
        eventually(in_mid_chunk)
        # A part that is still starting would refuse to start without the broker.
        eventually(lambda: not service_state().problems)
        servers.valkey.stop()
    try:
        assert operator.post("/api/v1/gaugings/", gauging_body("while down")).status_code == 201
        health = client.get("/health/")
        assert (health.status_code, health.json()["broker"], health.json()["backlog"]["size"]) == (
            503,
            False,
            1,
        )
        eventually(lambda: states.tally_of(run).changed)
        with head_held(live):
            servers.valkey.start()
            # The sweep may stand behind the new gauging's result, which also waits for the head.
            eventually(lambda: wake_now(states.WORK) or in_mid_chunk())
            servers.postgres.stop()
        assert client.get("/health/").json()["database"] is False
    finally:
        servers.valkey.start()
        servers.postgres.start()
        connection.close()
    assert_sound(ended(run), gaugings=COUNT + 1)


def test_overlapping_runs_doubled_tasks_and_corrections_give_each_gauging_one_result(live, w1, stale, report):
    def correct(pk):
        draft = metered(Gauging.objects.get(pk=pk).reference, volume="510", supersedes=pk, reason="Misread")
        try:
            return record_gauging(actor=w1.manager, site="W1", draft=draft, compute=True)
        finally:
            connection.close()

    both = [runs.apply_run(actor=w1.manager, run=each) for each in (report(), report())]
    for _ in range(20):
        states.WORK.delay()
    with ThreadPoolExecutor() as pool:
        with head_held(live):
            live.worker("batches", processes=2)
            # Each run has its first chunk in hand, and one waits for the other's gaugings.
            eventually(lambda: (blocked(), blocked("%gauging_gauging%")) == (1, 1))
            corrections = [pool.submit(correct, pk) for pk in (stale[0], stale[-1])]
            eventually(lambda: (blocked(), blocked("%gauging_gauging%")) == (2, 2))
        assert [correction.result().created for correction in corrections] == [True, True]

    # The first was corrected just after its chunk, and the last before its chunk.
    assert_sound(*map(ended, both), changed=COUNT - 1, gaugings=COUNT + 2)
    assert [Result.objects.filter(gauging=pk).count() for pk in (stale[0], stale[-1])] == [2, 1]


def test_ctrl_c_cancels_the_commands_run_and_counts_what_was_applied(live, w1, stale):
    with psycopg.connect(live.database_url) as rival:
        rival.execute("SELECT 1 FROM gauging_gauging WHERE id = %s FOR NO KEY UPDATE", [stale[-1]])
        command = live.start("recalculate", "--user", "manager", "--site", "W1", "--apply")
        eventually(lambda: blocked("%gauging_gauging%"))
        command.send_signal(signal.SIGINT)
        assert command.wait(60) == 128 + signal.SIGINT
    run = Run.objects.get()
    assert (run.state, run.applied["pure_alcohol_change"]) == ("cancelled", "-2000.000")
    assert_consistent(500, COUNT)


def test_a_worker_that_has_fallen_silent_is_missing(live):
    presence.announce("batches", 60)
    assert service_state().workers == {"results": 0, "batches": 1}
    presence.announce("batches", 1)
    eventually(lambda: not service_state().workers["batches"])
