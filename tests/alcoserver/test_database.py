"""A database that goes away, and one that keeps a process waiting."""

import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from django.db import connection

from alcoserver import embedded
from alcoserver.embedded import locks
from measurements import locking
from measurements.ledger.appending import log_event
from measurements.ledger.checkpoints import sign_checkpoint
from tests.alcoserver.harness import eventually, status_of


@pytest.mark.startup
def test_the_first_requests_after_the_databases_return_are_served(installed):
    with embedded.postgres_server(installed.folder) as postgres:
        web = installed.start("web", "--port", "0", "--processes", "1")
        health = web.wait_for(r"starting at (\S+)\n")[1] + "health/"
        eventually(lambda: status_of(health) == 200, "the web server")

        def statuses():
            with ThreadPoolExecutor(8) as threads:
                return set(threads.map(status_of, [health] * 24))

        assert statuses() == {200}
        for noticed in (False, True):
            postgres.stop()
            if noticed:
                assert statuses() == {503}
            postgres.start()
            assert statuses() == {200}


@pytest.mark.parametrize(
    ("holding", "work", "what"),
    [
        (
            "SELECT FROM ledger_head FOR UPDATE",
            lambda: log_event("test.made", {}, actor=None),
            "a row of the table ledger_head",
        ),
        ("SELECT pg_advisory_xact_lock(6962)", sign_checkpoint, "the lock on signing checkpoints"),
    ],
    ids=["row", "advisory"],
)
def test_a_wait_says_what_it_is_for_and_who_holds_that(live, caplog, holding, work, what):
    def waiting():
        try:
            work()
        finally:
            connection.close()

    with ThreadPoolExecutor() as threads:
        with psycopg.connect(live.database_url, application_name="psql") as rival:
            rival.execute(holding)
            done = threads.submit(waiting)
            told = f"Waiting for {what}, which is held by psql (PostgreSQL process {rival.info.backend_pid})."
            eventually(lambda: told in caplog.messages, told)
        done.result()


def test_a_wait_for_a_file_lock_names_it(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(locks, "_QUIET_SECONDS", 0)
    waiter = locks.Lock(tmp_path / "gate", "a keeper")
    with ThreadPoolExecutor() as threads, locks.Lock(waiter.path).held():
        threads.submit(waiter.acquire)
        told = f"Waiting for the lock {waiter.path}, which is held by a keeper."
        eventually(lambda: told in caplog.messages, told)
    waiter.release()


def test_a_lock_outlasts_a_managed_servers_limit_on_idle_transactions(live):
    with psycopg.connect(live.database_url, autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {admin.info.dbname} SET idle_in_transaction_session_timeout = '2s'")
    lock = locking.Lock(1, "a test", number=1)
    with lock.held(wait=True):
        time.sleep(2.5)
        with lock.held(wait=False) as rival:
            assert rival is None
