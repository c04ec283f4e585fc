"""Turns Ctrl-C, SIGTERM and a closed terminal into one exception, so that clean-up runs for each."""

import signal
import time

# `make` passes on a signal that its whole group has had already. The echo must not cut clean-up short.
_ECHO_SECONDS = 3


class Interrupted(KeyboardInterrupt):
    """A KeyboardInterrupt, because that is what psycopg cancels a running query for."""

    def __init__(self, number: int) -> None:
        self.number = number


_last: tuple[int, float] | None = None


def interrupt_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, _interrupt)


def raise_if_interrupted() -> None:
    """For long loops: Python drops an exception that lands in a finaliser or a fork handler."""
    if _last is not None:
        raise Interrupted(_last[0])


def _interrupt(number: int, _frame: object) -> None:
    global _last
    if _last is None or time.monotonic() - _last[1] > _ECHO_SECONDS:
        _last = number, time.monotonic()
        raise Interrupted(number)
