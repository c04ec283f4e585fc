"""Letting PostgreSQL store one batch while Python makes the next.

A second thread sends the statements, on the same connection. Every other query waits for them first, so the
database sees all of them in the order in which the code gave them.
"""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import psycopg
from django.db import connection, transaction

_SWITCH_SECONDS = 0.0002
"""After each answer the sender needs the interpreter, and would by default wait 5 ms for it."""

Statements = Callable[[psycopg.Connection[Any]], None]


class Sender:
    """Starts its thread only when it is first given something to send."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "sender")
        self._sent: list[Future[None]] = []
        self._usual_switch: float | None = None

    def send(self, statements: Statements) -> None:
        # Only whoever shortened it sets it back, since threads share one interval.
        if (usual := sys.getswitchinterval()) > 2 * _SWITCH_SECONDS:
            self._usual_switch = usual
            sys.setswitchinterval(_SWITCH_SECONDS)
        self._sent.append(self._thread.submit(statements, connection.connection))

    def wait(self) -> None:
        """Raises the first error, of which the later ones are only the result."""
        errors = [error for each in self._sent if (error := each.exception())]
        self._sent.clear()
        if errors:
            with connection.wrap_database_errors:
                raise errors[0]

    def close(self) -> None:
        """Whatever is still under way is given up. It may be waiting for a lock."""
        self._thread.shutdown(wait=False, cancel_futures=True)
        for each in self._sent:
            while not each.done():
                with suppress(psycopg.Error):
                    connection.connection.cancel_safe()
                with suppress(TimeoutError):
                    each.exception(0.1)
        if self._usual_switch is not None:
            sys.setswitchinterval(self._usual_switch)


sender: ContextVar[Sender | None] = ContextVar("sender", default=None)


@contextmanager
def copies_overlapped() -> Iterator[None]:
    """Inside it, a large `copy_rows` returns at once. Its error is raised by the next query, or on leaving.

    Foreign keys are checked along with each such copy instead of at the commit, so store what is referred
    to first. An exception spoils the transaction, back to its last savepoint.
    """
    finish_copies()
    own = Sender()
    with transaction.atomic(savepoint=False), connection.execute_wrapper(_in_turn):
        token = sender.set(own)
        try:
            yield
            own.wait()
        finally:
            sender.reset(token)
            own.close()


def finish_copies() -> None:
    """For whatever uses the connection without Django's cursor."""
    if own := sender.get():
        own.wait()


def _in_turn(execute: Callable[..., Any], *query: Any) -> Any:
    finish_copies()
    return execute(*query)
