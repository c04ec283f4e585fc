"""Runs the web server, the workers and the scheduler, and restarts any that dies."""

import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from django.conf import settings

from alcoserver.embedded import Lease
from alcoserver.embedded.child import Child, own_environment, own_module
from alcoserver.environment import OWNER_URL, StartupError
from alcoserver.serving.address import is_healthy, url_of
from alcoserver.serving.signals import interruption_postponed, raise_if_interrupted

_START_SECONDS = 180
_LONGEST_DELAY = 30


class Backoff:
    """Lets the first restart happen at once, and spaces out those of something that keeps dying."""

    def __init__(self) -> None:
        self._delay = 0.0
        self._last = float("-inf")

    def allows_restart(self) -> bool:
        waited = time.monotonic() - self._last
        if waited < self._delay:
            return False
        self._delay = 1 if waited > 2 * _LONGEST_DELAY else min(2 * self._delay, _LONGEST_DELAY)
        self._last = time.monotonic()
        return True


class Part:
    """One of the commands that `serve` is made of."""

    def __init__(self, title: str, arguments: Sequence[str], run_folder: Path) -> None:
        self.title = title
        self.arguments = list(arguments)
        self.descriptors: list[int] = []
        self.backoff = Backoff()
        # An orphaned gunicorn ends in bounded time. Celery may wait for ever, and its tasks can run twice.
        self.child = Child(
            run_folder / f"{arguments[-1]}.alive",
            stop_signal=signal.SIGTERM,
            orphan_signal=signal.SIGTERM if arguments[0] == "web" else signal.SIGKILL,
            patience=settings.STOP_SECONDS,
        )

    def start(self) -> None:
        self.child.stop()
        with interruption_postponed():
            self.child.start(
                [*own_module("alcoserver.cli"), *self.arguments],
                # Only migrations need the owner, and they are done.
                env=own_environment() | {OWNER_URL: ""},
                # Logs go to standard error. All that comes here is Celery announcing its shutdown.
                stdout=subprocess.DEVNULL,
                pass_fds=self.descriptors,
            )


class Supervisor:
    def __init__(self, run_folder: Path, report: Callable[[str], None]) -> None:
        self._report = report
        self._web = Part("web server", ["web"], run_folder)
        self._parts = [
            self._web,
            Part("worker for results", ["worker", "--queue", "results"], run_folder),
            Part("worker for batches", ["worker", "--queue", "batches"], run_folder),
            Part("scheduler", ["scheduler"], run_folder),
        ]

    def clear(self) -> None:
        """End what a killed `serve` left, which may still hold the port."""
        for part in self._parts:
            part.child.clear()

    def start(self, reserved: socket.socket) -> None:
        """Start every part, and return once the health check passes."""
        self._web.arguments += ["--socket", str(reserved.fileno())]
        self._web.descriptors = [reserved.fileno()]
        for part in self._parts:
            part.start()
        deadline = time.monotonic() + _START_SECONDS
        while not is_healthy(reserved):
            raise_if_interrupted()
            for part in self._parts:
                if not part.child.is_running():
                    raise StartupError(
                        f"The {part.title} ended while starting, with status {part.child.wait()}."
                    )
            if time.monotonic() > deadline:
                raise StartupError(
                    f"{url_of(reserved)}health/ did not answer 200 in {_START_SECONDS} seconds."
                )
            time.sleep(0.1)

    def watch(self, leases: Sequence[Lease]) -> None:
        """Keep everything running until a signal interrupts."""
        backoffs = {lease: Backoff() for lease in leases}
        while True:
            raise_if_interrupted()
            for lease, backoff in backoffs.items():
                if not lease.is_kept() and backoff.allows_restart():
                    self._restart(lease.failure(), lease.revive)
            for part in self._parts:
                if not part.child.is_running() and part.backoff.allows_restart():
                    self._restart(f"The {part.title} has ended; starting it again.", part.start)
            time.sleep(0.25)

    def stop(self) -> None:
        # The stack reaches every part even if a second Ctrl-C cuts one wait short.
        with ExitStack() as stack:
            for part in self._parts:
                stack.callback(part.child.stop)
                part.child.ask_to_stop()

    def _restart(self, reason: str, start: Callable[[], None]) -> None:
        self._report(reason)
        try:
            start()
        except (StartupError, OSError) as error:
            # One part's trouble, such as a lack of memory, is no reason to take the others down.
            self._report(str(error))
