"""Locks that keep a second process, on any host, out of one piece of work.

Each belongs to a transaction, never to a session. A pooler such as PgBouncer lends a session to one client
after another, so a session's lock would stay behind when its holder had gone.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any

from django.db import Error, connection

logger = logging.getLogger(__name__)

QUIET_SECONDS = 2
"""A wait is mentioned once it has lasted this long."""
REPEAT_SECONDS = 60

HOLDERS = """(
    SELECT string_agg(format('%%s (PostgreSQL process %%s)',
        coalesce(nullif(application_name, ''), usename, backend_type), pid), ', ' ORDER BY pid)
    FROM pg_stat_activity WHERE pid = ANY({pids})
)"""
"""SQL that names the processes of an array."""

_HOLDER_OF_KEY = "SELECT " + HOLDERS.format(
    pids="""ARRAY(
        SELECT pid FROM pg_locks JOIN pg_database ON pg_database.oid = database
        WHERE datname = current_database() AND locktype = 'advisory' AND granted
            AND (classid::int8, objid::int8) = (%s, %s)
    )"""
)
# Managed servers end a transaction that idles. The second limit exists from PostgreSQL 17 on.
_NO_TIME_LIMITS = """
    SELECT set_config(name, '0', true) FROM pg_settings
    WHERE name IN ('idle_in_transaction_session_timeout', 'transaction_timeout')
"""

_purposes: dict[int, str] = {}


def say_waiting(what: str, holders: str | None) -> None:
    logger.warning("Waiting for %s, which is held by %s.", what, holders or "another process")


def purpose_of(key: int) -> str:
    return _purposes.get(key, f"the advisory lock {key}")


class Lock:
    """One of PostgreSQL's advisory locks. With a `number`, one of a family that shares the `key`."""

    def __init__(self, key: int, work: str, *, number: int | None = None) -> None:
        self._what = f"the lock on {work}"
        if number is None:
            self._arguments, self._halves = f"{key:d}", divmod(key, 2**32)
            _purposes[key] = self._what
        else:
            self._halves = key, number % 2**31
            self._arguments = "{:d}, {:d}".format(*self._halves)

    def take(self) -> None:
        """Wait for it, and hold it until the current transaction ends."""
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT pg_advisory_xact_lock({self._arguments})")

    @contextmanager
    def held(self, *, wait: bool) -> Iterator[Callable[[], object] | None]:
        """Hold it over any number of transactions, in an idle one on a connection of its own.

        Gives None if another has it. Otherwise it gives a function that raises `OperationalError` if the
        lock has been lost with that connection: call it before a step that must not happen twice.
        """
        with closing(connection.copy()) as own, own.cursor() as cursor:
            if not self._begin(cursor, wait):
                yield None
                return
            try:
                yield partial(cursor.execute, "SELECT")
            finally:
                # Closing would free it too, but only some time after this process has gone on.
                with suppress(Error):
                    cursor.execute("ROLLBACK")

    def _begin(self, cursor: Any, wait: bool) -> bool:
        # Waiting inside a statement would take up one of a pooler's connections, and hold a snapshot, which
        # CREATE INDEX CONCURRENTLY waits for in turn.
        say_at = time.monotonic() + QUIET_SECONDS
        while True:
            cursor.execute("BEGIN ISOLATION LEVEL READ COMMITTED")
            cursor.execute(f"SELECT pg_try_advisory_xact_lock({self._arguments})")
            if cursor.fetchone()[0]:
                cursor.execute(_NO_TIME_LIMITS)
                return True
            cursor.execute("ROLLBACK")
            if not wait:
                return False
            if time.monotonic() > say_at:
                cursor.execute(_HOLDER_OF_KEY, self._halves)
                say_waiting(self._what, cursor.fetchone()[0])
                say_at = time.monotonic() + REPEAT_SECONDS
            time.sleep(0.1)
