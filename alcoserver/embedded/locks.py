"""File locks, the only state that processes share.

The kernel frees a lock when its last holder ends, however it ends. So unlike a pid file a lock is never
stale, and nothing needs cleaning up after `kill -9` or a power cut.
"""

import fcntl
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

logger = logging.getLogger(__name__)

_QUIET_SECONDS = 5


class Lock:
    def __init__(self, path: Path, holder: str = "another process") -> None:
        self.path = path
        self._holder = holder
        self._descriptor: int | None = None

    def acquire(self, *, shared: bool = False, wait: bool = True) -> bool:
        if self._descriptor is not None:
            return True
        descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            self._lock(descriptor, fcntl.LOCK_SH if shared else fcntl.LOCK_EX, wait)
            self._descriptor = descriptor
        except BlockingIOError:
            return False
        finally:
            if self._descriptor is None:
                os.close(descriptor)
        return True

    def _lock(self, descriptor: int, mode: int, wait: bool) -> None:
        try:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            if not wait:
                raise
            words = "Waiting for the lock %s, which is held by %s.", self.path, self._holder
            saying = threading.Timer(_QUIET_SECONDS, logger.warning, words)
            saying.start()
            try:
                fcntl.flock(descriptor, mode)
            finally:
                saying.cancel()

    def release(self) -> None:
        """Free the lock, even if a forked child still has a copy of it."""
        if self._descriptor is not None:
            descriptor, self._descriptor = self._descriptor, None
            fcntl.flock(descriptor, fcntl.LOCK_UN)
            os.close(descriptor)

    @contextmanager
    def held(self) -> Iterator[None]:
        self.acquire()
        try:
            yield
        finally:
            self.release()

    @contextmanager
    def handed_over(self) -> Iterator[int]:
        """Yield a locked descriptor for a child to inherit: it stays locked while any heir lives."""
        descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            self._lock(descriptor, fcntl.LOCK_EX, wait=True)
            yield descriptor
        finally:
            os.close(descriptor)

    def is_held(self, *, shared: bool = False) -> bool:
        """Whether anyone holds it exclusively or, with `shared`, at all."""
        probe = Lock(self.path)
        try:
            return not probe.acquire(shared=not shared, wait=False)
        finally:
            probe.release()


def wait_until(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
