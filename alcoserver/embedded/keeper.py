"""The process that runs one embedded server while it has users, and restarts it if it dies."""

import os
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from alcoserver.embedded.child import Child
from alcoserver.embedded.postgres import Postgres
from alcoserver.embedded.server import Server
from alcoserver.embedded.valkey import Valkey
from alcoserver.environment import StartupError

_LOG_LIMIT = 10_000_000


class Keeper:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._running = ExitStack()
        self._child: Child | None = None
        self._log_start = 0
        self._was_ready = False
        self._terminated = False

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._terminate)
        server = self._server
        try:
            while True:
                server.gate.acquire()
                if self._terminated or not server.users.is_held(shared=True):
                    # The gate stays shut until this process has ended, so no one joins a dying server.
                    server.unlink_sockets()
                    return
                server.gate.release()
                self._tend()
                time.sleep(0.1 if self._was_ready else 0.02)
        finally:
            self._stop()

    def _terminate(self, *_: object) -> None:
        self._terminated = True

    def _tend(self) -> None:
        server = self._server
        # Cleaners of temporary files remove old links.
        server.link_sockets()
        if server.paused.is_held(shared=True):
            self._stop()
        elif self._child is None:
            self._log_start = server.log.stat().st_size
            self._child = self._running.enter_context(server.running(sys.stderr.fileno()))
        elif not self._child.is_running():
            if not self._was_ready:
                raise StartupError(self._complaint())
            self._stop()
        elif not self._was_ready and server.answers():
            self._was_ready = server.ready.acquire()
        elif os.fstat(sys.stderr.fileno()).st_size > _LOG_LIMIT:
            # Copied, not renamed: the server keeps the file open.
            server.log.with_suffix(".log.old").write_bytes(server.log.read_bytes())
            os.ftruncate(sys.stderr.fileno(), 0)

    def _stop(self) -> None:
        self._running.close()
        self._child = None
        self._server.ready.release()
        self._was_ready = False

    def _complaint(self) -> str:
        lines = self._server.log.read_bytes()[self._log_start :].decode(errors="replace").splitlines()
        fatal = [line for line in lines if "FATAL" in line or "PANIC" in line]
        return (fatal or lines or ["it ended without a word"])[-1]


def main(name: str, data_dir: str) -> None:
    server = {Postgres.name: Postgres, Valkey.name: Valkey}[name](Path(data_dir))
    os.umask(0o077)
    try:
        Keeper(server).run()
    except (StartupError, OSError) as error:
        reason = str(error).rstrip(".")
        server.failure.write_text(f"The embedded {server.title} did not start: {reason}. See {server.log}")
    # Leaving at once frees the keeper's lock and the gate at the same moment.
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
