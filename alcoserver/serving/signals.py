"""What Ctrl-C, SIGTERM and a closed terminal do. All three do the same."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# `make` passes on a signal that its whole group has had already. The echo must not cut clean-up short.
_ECHO_SECONDS = 3


class Interrupted(KeyboardInterrupt):
    """A KeyboardInterrupt, because that is what psycopg cancels a running query for."""

    def __init__(self, number: int) -> None:
        self.number = number


_last: tuple[int, float] | None = None
_postponed = False


def exit_on_signals() -> None:
    """For as long as there is nothing to clean up. An exception could get lost in a library's imports."""
    _handle(lambda number, _frame: os._exit(128 + number))


def interrupt_on_signals() -> None:
    """From now on, raise `Interrupted`, so that clean-up runs."""
    _handle(_interrupt)
    sys.unraisablehook = _report_unless_interruption


def raise_if_interrupted() -> None:
    """A second chance: Python drops an exception that lands in a finaliser, as may an optional import."""
    if _last is not None:
        raise Interrupted(_last[0])


@contextmanager
def interruption_postponed() -> Iterator[None]:
    """For steps that must not be cut in two, such as starting a process and noting its id."""
    global _postponed
    _postponed = True
    try:
        yield
    finally:
        _postponed = False
    raise_if_interrupted()


def _handle(handler: Callable[[int, Any], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, handler)


def _interrupt(number: int, _frame: object) -> None:
    global _last
    if _last is None or time.monotonic() - _last[1] > _ECHO_SECONDS:
        _last = number, time.monotonic()
        if not _postponed:
            raise Interrupted(number)


def _report_unless_interruption(unraisable: "sys.UnraisableHookArgs") -> None:
    if not isinstance(unraisable.exc_value, Interrupted):
        sys.__unraisablehook__(unraisable)
