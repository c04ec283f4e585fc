"""Killing the parts of the scratch installation. Only descendants of this process are ever signalled."""

import http.client
import random
import time
from contextlib import suppress

import psutil
from django.db import connection

from alcoserver.embedded import Servers
from benchmarks.memory import kind_of
from benchmarks.served import wait_for

WORKERS = ("results worker", "batches worker")
SERVERS = ("valkey-server", "postgres")
_LONGEST_OUTAGE = 8


class Killer:
    def __init__(self, servers: Servers, port: int, chance: random.Random) -> None:
        self._leases = {"postgres": servers.postgres, "valkey-server": servers.valkey}
        self._port, self._chance = port, chance
        self.recoveries: list[float] = []
        """Seconds from each return of the database to the first good health check."""

    def kill(self, victim: str) -> bool:
        """With SIGKILL. A server then stays away for some seconds. False if there was nothing to kill."""
        found = []
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                found += [process] if kind_of(process) == victim else []
        if victim in WORKERS and self._chance.random() < 0.5:
            # Only those that run the tasks, as when the kernel is short of memory.
            found = [process for process in found if not _has_children(process)]
        for process in found:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        if lease := self._leases.get(victim):
            try:
                lease.stop()
                time.sleep(self._chance.uniform(0, _LONGEST_OUTAGE))
            finally:
                lease.start()
        if victim == "postgres":
            back = time.monotonic()
            wait_for(self._is_healthy, 600)
            self.recoveries.append(time.monotonic() - back)
            connection.close()
        return bool(found)

    def _is_healthy(self) -> bool:
        web = http.client.HTTPConnection("127.0.0.1", self._port, timeout=60)
        try:
            web.request("GET", "/health/")
            return web.getresponse().status == 200
        finally:
            web.close()


def _has_children(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.children())
    return False
