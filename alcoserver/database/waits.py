"""Says what this process is waiting for, whenever PostgreSQL keeps one of its statements behind a lock.

A thread looks at the connections from outside, so it costs a statement nothing and no wait escapes it.
"""

import os
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import psycopg
from psycopg.pq import TransactionStatus

from measurements import locking

_GLANCE_SECONDS = 0.25

# Under a pooler a client does not know its server process, so the waiters are found by their name.
# One that waits for a row waits for the holder's transaction, and meanwhile has a lock on the row's place.
_WAITS = f"""
    SELECT DISTINCT locktype, (classid::int8 << 32) | objid::int8,
        coalesce(relation, (
            SELECT min(relation) FROM pg_locks WHERE pid = wanted.pid AND locktype = 'tuple'
        ))::regclass::text,
        {locking.HOLDERS.format(pids="pg_blocking_pids(wanted.pid)")}
    FROM pg_locks AS wanted JOIN pg_stat_activity USING (pid)
    WHERE NOT granted AND waitstart < now() - %s * interval '1 second'
        AND datname = current_database() AND application_name = current_setting('application_name')
"""


@dataclass
class _Watched:
    parameters: dict[str, Any]
    busy_for: float = 0
    ask_at: float = locking.QUIET_SECONDS

    def is_due(self, busy: bool) -> bool:
        if not busy:
            self.busy_for, self.ask_at = 0, locking.QUIET_SECONDS
            return False
        self.busy_for += _GLANCE_SECONDS
        if self.busy_for < self.ask_at:
            return False
        self.ask_at += min(3 * self.ask_at, locking.REPEAT_SECONDS)
        return True


class _Watcher:
    def __init__(self) -> None:
        self.start_afresh()

    def start_afresh(self) -> None:
        self._mutex = threading.Lock()
        self._watched: WeakKeyDictionary[psycopg.Connection[Any], _Watched] = WeakKeyDictionary()
        self._running = False

    def watch(self, connection: psycopg.Connection[Any], parameters: dict[str, Any]) -> None:
        with self._mutex:
            self._watched[connection] = _Watched(parameters)
            if not self._running:
                threading.Thread(target=self._run, name="lock waits", daemon=True).start()
                self._running = True

    def _run(self) -> None:
        while (due := self._due()) is not None:
            if due:
                _report(due[0].parameters)
            time.sleep(_GLANCE_SECONDS)

    def _due(self) -> list[_Watched] | None:
        """None once every connection is closed, which ends the thread."""
        with self._mutex:
            statuses = [(each.pgconn.transaction_status, state) for each, state in self._watched.items()]
            self._running = any(status != TransactionStatus.UNKNOWN for status, _ in statuses)
            due = [state for status, state in statuses if state.is_due(status == TransactionStatus.ACTIVE)]
            return due if self._running else None


def _report(parameters: dict[str, Any]) -> None:
    # A server that takes no further connection leaves the wait unexplained, and nothing worse.
    with suppress(psycopg.Error), psycopg.connect(**parameters, autocommit=True) as asking:
        for kind, key, table, holders in asking.execute(_WAITS, [locking.QUIET_SECONDS / 2]):
            if kind == "advisory":
                what = locking.purpose_of(key)
            elif table:
                what = f"the table {table}" if kind == "relation" else f"a row of the table {table}"
            else:
                what = "something that another transaction has written"
            locking.say_waiting(what, holders)


_watcher = _Watcher()
watch = _watcher.watch
os.register_at_fork(after_in_child=_watcher.start_afresh)
