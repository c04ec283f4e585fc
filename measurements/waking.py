"""Waking a worker. PostgreSQL holds the work, so a message that is lost only delays it until a sweep."""

import logging
from functools import partial
from typing import Any

from django.db import transaction
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

logger = logging.getLogger(__name__)


def wake(task: Any, *arguments: int | str) -> None:
    """Send `task` once the current transaction has committed."""
    transaction.on_commit(partial(wake_now, task, *arguments), robust=True)


def wake_now(task: Any, *arguments: int | str) -> None:
    """For work that other transactions can see already."""
    try:
        task.apply_async(arguments, retry=False)
    except (OperationalError, RedisError, OSError) as error:
        logger.warning("The broker did not take %s, so it waits for the sweep: %s", task.name, error)
