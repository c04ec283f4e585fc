"""Workers and the scheduler announce themselves in the broker, so that a missing one shows.

A worker does so from the loop that takes its messages. That goes on while all its processes are busy, and
stops when it could take no more work.
"""

import os
import socket
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from celery import current_app, signals
from django.conf import settings
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

SCHEDULER = "scheduler"
SILENCE_SECONDS = 15
"""A worker speaks every two seconds. One that is silent for this long is missing."""

_KEY = "presence"
_SWEEP = "recalculation.sweep"
_BROKER_ERRORS = (OperationalError, RedisError, OSError)


def present() -> Counter[str] | None:
    """How many workers serve each queue, and how many schedulers there are. None without the broker."""
    try:
        with _broker() as (client, now):
            members = client.zrange(_KEY, now, "+inf", byscore=True)
    except _BROKER_ERRORS:
        return None
    return Counter(member.decode().partition(" ")[0] for member in members)


def announce(role: str, seconds: float) -> None:
    """Count this process in a role for the next `seconds`. With fewer than none, it takes its leave."""
    with suppress(*_BROKER_ERRORS), _broker() as (client, now):
        client.zadd(_KEY, {f"{role} {os.getpid()}@{socket.gethostname()}": now + seconds})
        if gone := client.zrange(_KEY, 0, now, byscore=True):
            client.zrem(_KEY, *gone)


@contextmanager
def _broker() -> Iterator[tuple[Any, int]]:
    """Its client, and its time, which is the same for every host."""
    with current_app.connection_for_write() as broker:
        channel: Any = broker.default_channel
        yield channel.client, channel.client.time()[0]


@signals.heartbeat_sent.connect
@signals.worker_shutdown.connect
def _announce_the_worker(signal: Any, **details: Any) -> None:
    for queue in current_app.amqp.queues.consume_from:
        announce(queue, SILENCE_SECONDS if signal is signals.heartbeat_sent else -1)


@signals.beat_init.connect
def _become_the_scheduler(**details: Any) -> None:
    signals.after_task_publish.connect(_announce_the_scheduler)
    _announce_the_scheduler(_SWEEP)


def _announce_the_scheduler(sender: str, **details: Any) -> None:
    if sender == _SWEEP:
        announce(SCHEDULER, settings.SWEEP_SECONDS + SILENCE_SECONDS)
