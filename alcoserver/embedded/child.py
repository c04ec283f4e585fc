"""A child process that ends with its parent, or at the latest when its successor starts."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from alcoserver.embedded.locks import Lock, wait_until
from alcoserver.environment import StartupError

_PR_SET_PDEATHSIG = 1


class Child:
    """One place for a program, named by a lock that the program and all that it forks inherit.

    `stop_signal` asks for an orderly end, which may take `patience` seconds. `orphan_signal` is for a
    program that has lost its parent, and must end it without anyone following up.
    """

    def __init__(
        self, lock: Path, *, stop_signal: signal.Signals, orphan_signal: signal.Signals, patience: float
    ) -> None:
        self._alive = Lock(lock)
        self._stop_signal = stop_signal
        self._orphan_signal = orphan_signal
        self._patience = patience
        self._process: subprocess.Popen[bytes] | None = None
        self._asked_to_stop_at: float | None = None

    def start(self, command: Sequence[str | Path], *, pass_fds: Sequence[int] = (), **options: Any) -> None:
        self.clear()
        options.setdefault("stdin", subprocess.DEVNULL)
        with self._alive.handed_over() as descriptor:
            # A group of its own keeps Ctrl-C away from it: the parent stops things in the right order.
            self._process = subprocess.Popen(
                command,
                pass_fds=[descriptor, *pass_fds],
                process_group=0,
                preexec_fn=_signal_when_orphaned(self._orphan_signal),
                **options,
            )
            self._asked_to_stop_at = None
            os.ftruncate(descriptor, 0)
            os.write(descriptor, str(self._process.pid).encode())

    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def wait(self) -> int:
        assert self._process is not None
        return self._process.wait()

    def ask_to_stop(self) -> None:
        if self._process is not None and self._asked_to_stop_at is None:
            self._asked_to_stop_at = time.monotonic()
            self._process.send_signal(self._stop_signal)

    def stop(self) -> None:
        """Return once the program and all that it forked have ended."""
        if self._process is None:
            return
        self.ask_to_stop()
        assert self._asked_to_stop_at is not None
        remaining = self._asked_to_stop_at + self._patience - time.monotonic()
        if not wait_until(lambda: not self.is_running(), remaining):
            self._process.kill()
            self._process.wait()
        self._process = None
        self._end_holders(signal.SIGKILL)

    def clear(self) -> None:
        """End whatever an earlier parent left in this place."""
        if not (self._end_holders(self._orphan_signal) or self._end_holders(signal.SIGKILL)):
            raise StartupError(f"A process of an earlier run still holds {self._alive.path}. End it first.")

    def _end_holders(self, number: signal.Signals) -> bool:
        if not self._alive.is_held():
            return True
        group = self._alive.path.read_text()
        for process in psutil.process_iter():
            with suppress(psutil.Error, ProcessLookupError, PermissionError):
                # The group's id may have passed to strangers, but they would not have our lock open.
                if str(os.getpgid(process.pid)) == group and any(
                    file.path == str(self._alive.path) for file in process.open_files()
                ):
                    process.send_signal(number)
        return wait_until(lambda: not self._alive.is_held(), self._patience)


def own_module(name: str) -> list[str]:
    """The command that runs one of this package's modules, given `own_environment`."""
    return [sys.executable, "-P", "-m", name]


def own_environment() -> dict[str, str]:
    """Lets a child import this very package, even from a checkout that is not installed."""
    paths = [str(Path(__file__).resolve().parents[2]), os.environ.get("PYTHONPATH", "")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


def _signal_when_orphaned(number: signal.Signals) -> Callable[[], None]:
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    parent = os.getpid()

    def arrange() -> None:
        if prctl is not None:
            prctl(_PR_SET_PDEATHSIG, int(number))
        if os.getppid() != parent:
            os._exit(1)

    return arrange
