"""What the two embedded servers have in common: their files, their locks and the way to their sockets."""

import os
import socket
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import ClassVar

from alcoserver.embedded.child import Child
from alcoserver.embedded.locks import Lock
from alcoserver.environment import StartupError, create_folder, socket_root


class Server(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    socket_file: ClassVar[Path]

    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir
        self.home = data_dir / self.name
        self.log = data_dir / "logs" / f"{self.name}.log"
        self.failure = self.run_file("failure")
        """Why the last keeper gave up."""
        self.users = Lock(self.run_file("users"))
        """Shared by every process that needs the server."""
        self.gate = Lock(data_dir / "run" / "gate", "a process that is starting or stopping a server")
        """Held to join, to leave, and to stop for want of users, so that these never overlap."""
        self.kept = Lock(self.run_file("kept"))
        """Held by the keeper for all its life."""
        self.ready = Lock(self.run_file("ready"))
        """Held by the keeper while its server is up."""
        self.paused = Lock(self.run_file("paused"))
        """Shared by those who want the server down for a while."""

    @property
    @abstractmethod
    def url(self) -> str: ...

    @abstractmethod
    def running(self, log: int) -> AbstractContextManager[Child]:
        """Launch the server, writing to the descriptor `log`, and stop it on leaving."""

    def run_file(self, purpose: str) -> Path:
        return self.data_dir / "run" / f"{self.name}.{purpose}"

    def prepare(self) -> None:
        create_run_folder(self.data_dir)
        create_folder(self.log.parent)

    def answers(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            return probe.connect_ex(str(socket_root(self.data_dir) / self.socket_file)) == 0

    def link_sockets(self) -> None:
        """Give the data folder its short name, if it needs one. The link grants no access of its own."""
        link = socket_root(self.data_dir)
        if link == self.data_dir:
            return
        with suppress(FileExistsError):
            link.symlink_to(self.data_dir)
        if link.lstat().st_uid != os.geteuid() or link.resolve() != self.data_dir:
            raise StartupError(f"{link} is in the way. Remove it, or use a data folder with a short path.")

    def unlink_sockets(self) -> None:
        """Remove the short name unless a server still has users. Call it inside the gate."""
        link = socket_root(self.data_dir)
        in_use = any(Lock(path).is_held(shared=True) for path in self.users.path.parent.glob("*.users"))
        if link != self.data_dir and not in_use:
            with suppress(OSError):
                link.unlink()


def create_run_folder(data_dir: Path) -> Path:
    """The folder of locks. It also tells whose installation this is."""
    folder = data_dir / "run"
    create_folder(data_dir)
    create_folder(folder)
    if (owner := folder.stat().st_uid) != os.geteuid():
        raise StartupError(
            f"The data folder {data_dir} belongs to the user with id {owner}. Run as that user."
        )
    return folder
