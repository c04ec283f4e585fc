"""Waking a worker. PostgreSQL holds the work, so a message that is lost only delays it until a sweep."""

import logging
import threading
from functools import partial
from typing import Any

from django.db import transaction
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

logger = logging.getLogger(__name__)


class Spacing:
    """Sends a message at once, and one for all its repeats within `seconds` when that time is over.

    A worker takes all the work that it finds, so in a rush most messages would only cost it time.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._lock = threading.Lock()
        self._repeated: dict[tuple[Any, ...], bool] = {}

    def send(self, task: Any, *arguments: int | str) -> None:
        if self.seconds:
            with self._lock:
                key = task.name, *arguments
                self._repeated[key] = too_soon = key in self._repeated
            if too_soon:
                return
            timer = threading.Timer(self.seconds, self._catch_up, (task, *arguments))
            timer.daemon = True
            timer.start()
        wake_now(task, *arguments)

    def _catch_up(self, task: Any, *arguments: int | str) -> None:
        with self._lock:
            repeated = self._repeated.pop((task.name, *arguments))
        if repeated:
            self.send(task, *arguments)


spacing = Spacing()
"""Only the web server sets its `seconds`: a command might end before a message that it has put off."""


def wake(task: Any, *arguments: int | str) -> None:
    """Send `task` once the current transaction has committed."""
    transaction.on_commit(partial(spacing.send, task, *arguments), robust=True)


def wake_now(task: Any, *arguments: int | str) -> None:
    """For work that other transactions can see already."""
    try:
        task.apply_async(arguments, retry=False)
    except (OperationalError, RedisError, OSError) as error:
        logger.warning("The broker did not take %s, so it waits for the sweep: %s", task.name, error)
