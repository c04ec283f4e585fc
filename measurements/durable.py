"""Files that are never seen in part, even after a power cut. It needs no Django, so settings can use it."""

import fcntl
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from errno import EEXIST
from pathlib import Path
from typing import IO

_DRAFT_START, _DRAFT_END = ".alcoserver-", ".partial"


@contextmanager
def whole_file(path: Path, *, replace: bool, mode: int = 0o600) -> Iterator[IO[bytes]]:
    """A file to write, which gets its name only once it is whole and on the disk.

    Without `replace`, the first of several writers wins, and the others get `FileExistsError`.
    """
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=_DRAFT_START, suffix=_DRAFT_END)
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "w+b") as file:
            # It is private already, and a removable disk may refuse to be told so.
            if mode != 0o600:
                os.fchmod(descriptor, mode)
            yield file
            file.flush()
            os.fsync(descriptor)
        if replace:
            draft.replace(path)
        else:
            _name_unless_taken(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    flush_folder(path.parent)


def remove_drafts(folder: Path, *, idle_seconds: float) -> None:
    """Those that a killed writer has left."""
    for draft in folder.glob(f"{_DRAFT_START}*{_DRAFT_END}"):
        if time.time() - draft.stat().st_mtime > idle_seconds:
            draft.unlink()


def flush_folder(folder: Path) -> None:
    """Put the names in a folder on the disk."""
    with _opened(folder) as descriptor:
        os.fsync(descriptor)


def _name_unless_taken(draft: Path, path: Path) -> None:
    try:
        # Unlike a rename, a link fails where another process came first.
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:
        # Removable disks and network shares may have no links.
        with _opened(path.parent) as folder:
            fcntl.flock(folder, fcntl.LOCK_EX)
            if os.path.lexists(path):
                raise FileExistsError(EEXIST, os.strerror(EEXIST), str(path)) from None
            draft.rename(path)


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
