"""One process's claim on an embedded server."""

import os
import subprocess
from typing import Self

from alcoserver.embedded.child import own_environment, own_module
from alcoserver.embedded.locks import wait_until
from alcoserver.embedded.server import Server
from alcoserver.environment import StartupError

# Recovery after a power cut, or the last checkpoint, can be slow on a small machine's disk.
_PATIENCE = 600


class Lease:
    """Keeps a server running between entering and leaving.

    The server is the child of a keeper process, not of whoever needed it first. So processes can come and
    go in any order, and the server stops after the last of them even if that one was killed.
    """

    def __init__(self, server: Server) -> None:
        self._server = server
        self._keeper: subprocess.Popen[bytes] | None = None
        self._holder = os.getpid()

    @property
    def url(self) -> str:
        return self._server.url

    def __enter__(self) -> Self:
        self._server.prepare()
        try:
            with self._server.gate.held():
                self._server.users.acquire(shared=True)
                self._server.link_sockets()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        # A forked worker leaves through its parent's `with` blocks, but the lease is not its to end.
        if os.getpid() != self._holder:
            return
        server = self._server
        try:
            with server.gate.held():
                server.users.release()
            wait_until(self._is_out_of_our_hands, _PATIENCE)
            if self._keeper is not None and not server.kept.is_held():
                self._keeper.wait()
        finally:
            server.users.release()
            server.paused.release()

    def start(self) -> None:
        """Undo `stop`, and wait until the server answers."""
        server = self._server
        server.paused.release()
        self.revive()

        def is_up() -> bool:
            return server.ready.is_held() and server.answers()

        if not wait_until(lambda: is_up() or not server.kept.is_held(), _PATIENCE):
            raise StartupError(f"The embedded {server.title} does not answer. See {server.log}")
        if not server.kept.is_held():
            raise StartupError(self.failure())

    def stop(self) -> None:
        """Take the server down, for all its users, until `start` or the end of this lease."""
        server = self._server
        server.paused.acquire(shared=True)
        if not wait_until(lambda: not server.ready.is_held() and not server.answers(), _PATIENCE):
            raise StartupError(f"The embedded {server.title} does not stop. See {server.log}")

    def is_kept(self) -> bool:
        return self._server.kept.is_held()

    def failure(self) -> str:
        """Why the server has no keeper."""
        server = self._server
        reason = server.failure.read_text() if server.failure.exists() else ""
        return reason or f"The embedded {server.title} has stopped. See {server.log}"

    def revive(self) -> None:
        """Start a keeper if there is none, without waiting for the server."""
        server = self._server
        with server.gate.held():
            if server.kept.is_held():
                return
            if self._keeper is not None:
                self._keeper.wait()
            server.failure.unlink(missing_ok=True)
            with server.kept.handed_over() as descriptor, server.log.open("ab") as log:
                self._keeper = subprocess.Popen(
                    [*own_module("alcoserver.embedded.keeper"), server.name, server.data_dir],
                    env=own_environment(),
                    cwd="/",
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[descriptor],
                    start_new_session=True,
                )

    def _is_out_of_our_hands(self) -> bool:
        server = self._server
        with server.gate.held():
            if server.users.is_held(shared=True):
                return True
            if server.kept.is_held():
                return False
            server.unlink_sockets()
            return True
