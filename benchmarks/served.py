"""The real `serve`, with its web server, workers and scheduler, on the benchmarks' warehouse."""

import http.client
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import ceil
from typing import IO, TypeVar

import psutil
from django.conf import settings
from django.db import connection

from benchmarks.warehouse import Warehouse
from measurements.recalculation.service import service_state
from measurements.sites.tokens import issue_token

T = TypeVar("T")


def wait_for(condition: Callable[[], T | None], seconds: float = 3600) -> T:
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still waiting after {seconds} seconds")
        time.sleep(0.05)
    return found


def percentile_95(samples: Sequence[float]) -> float:
    return sorted(samples)[ceil(0.95 * len(samples)) - 1]


def _is_at_rest(server: psutil.Process) -> bool:
    """Over one round of sweeps. After a load, these first bring the stock's books up to date."""

    def used() -> float:
        seconds = 0.0
        for process in server.children(recursive=True):
            with suppress(psutil.Error):
                seconds += sum(process.cpu_times()[:2])
        return seconds

    before, period = used(), settings.SWEEP_SECONDS + 1
    time.sleep(period)
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend' AND state <> 'idle'"
        )
        alone = cursor.fetchone() == (1,)
    return alone and used() - before < period / 10


@contextmanager
def serving(log: IO[bytes] | None = None) -> Iterator[int]:
    """Gives the port, once every part is there and has nothing left to do."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "alcoserver.cli", "serve", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as server:
        try:
            if not (server.stdout and server.stdout.readline()):
                raise RuntimeError("`serve` did not start")
            wait_for(lambda: not service_state().problems, 120)
            wait_for(lambda: _is_at_rest(psutil.Process(server.pid)))
            yield port
        finally:
            server.terminate()


def token_header(warehouse: Warehouse) -> dict[str, str]:
    return {"Authorization": f"Token {issue_token(actor=None, user=warehouse.manager)[1]}"}


class Client:
    """One connection, kept open."""

    def __init__(self, port: int, headers: dict[str, str]) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
        self._headers = {"Content-Type": "application/json", **headers}
        self._used = time.monotonic()

    def ask(self, url: str, body: bytes | None = None) -> tuple[int, bytes]:
        if time.monotonic() - self._used > 1:
            # The server drops a connection that has idled for two seconds.
            self._connection.close()
        self._connection.request("GET" if body is None else "POST", url, body, self._headers)
        response = self._connection.getresponse()
        content = response.read()
        self._used = time.monotonic()
        return response.status, content
