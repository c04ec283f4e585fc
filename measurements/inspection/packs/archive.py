"""Reading a zip that nobody vouches for: nothing is unpacked, and every size is bounded before it is read."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from io import BufferedReader, RawIOBase
from pathlib import Path
from typing import IO, Any

from django.utils.translation import gettext as _

MOST_FILES = 200_000
LONGEST_LINE = 16 * 1024**2
LARGEST_FILE = 1024**4

_LONGEST_DIRECTORY = 160 * MOST_FILES
# Every line of a ledger holds a hash, so that real packs shrink by a factor of about ten.
_MOST_INFLATION = 200
_FREE_ALLOWANCE = 64 * 1024**2
_BLOCK = 1024**2
_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, ValueError, struct.error)


class Unreadable(Exception):
    """The pack cannot be checked any further. The message says why."""


class _Hashing(RawIOBase):
    """A file of the zip, hashed as it is read."""

    def __init__(self, name: str, source: IO[bytes]) -> None:
        self._name, self._source = name, source
        self.digest = sha256()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            block = self._source.read(len(buffer))
        except _BROKEN as error:
            raise _damaged(self._name, error) from None
        self.digest.update(block)
        buffer[: len(block)] = block
        return len(block)


class Archive:
    def __init__(self, zipped: zipfile.ZipFile, size: int) -> None:
        self._zipped = zipped
        self.sizes: dict[str, int] = {}
        self._digests: dict[str, str] = {}
        for member in zipped.infolist():
            name = member.filename
            if name.endswith("/") and not member.file_size:
                continue
            if name in self.sizes:
                raise Unreadable(_("The zip holds two files called %(name)s.") % {"name": name})
            if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                message = _("%(name)s is encrypted, or compressed in a way that no pack is.")
                raise Unreadable(message % {"name": name})
            self.sizes[name] = member.file_size
        unpacked = sum(self.sizes.values())
        if unpacked > min(_FREE_ALLOWANCE + _MOST_INFLATION * size, LARGEST_FILE):
            message = _(
                "It is oversized: a zip of %(size)s bytes would unpack to %(unpacked)s, as no pack does."
            )
            raise Unreadable(message % {"size": f"{size:,}", "unpacked": f"{unpacked:,}"})

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Whatever is left unread is read on leaving, so that the file's hash is known."""
        if name not in self.sizes:
            raise Unreadable(_("%(name)s is missing from the pack.") % {"name": name})
        try:
            source = self._zipped.open(name)
        except _BROKEN as error:
            raise _damaged(name, error) from None
        with source:
            hashing = _Hashing(name, source)
            stream = BufferedReader(hashing, _BLOCK)
            yield stream
            while stream.read(_BLOCK):
                pass
            self._digests[name] = hashing.digest.hexdigest()

    def read(self, name: str, limit: int) -> bytes:
        if self.sizes.get(name, 0) > limit:
            message = _("%(name)s is oversized: it has %(size)s bytes, and may have %(limit)s.")
            raise Unreadable(message % {"name": name, "size": f"{self.sizes[name]:,}", "limit": f"{limit:,}"})
        with self.open(name) as stream:
            return stream.read()

    def sha256(self, name: str) -> str:
        if name not in self._digests:
            with self.open(name):
                pass
        return self._digests[name]


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    try:
        if path.exists() and not path.is_file():
            raise Unreadable(_("It is not a file."))
        file = path.open("rb")
    except OSError as error:
        raise Unreadable(_("It cannot be read: %(why)s.") % {"why": error.strerror}) from None
    with file:
        try:
            zipped = zipfile.ZipFile(_Bounded(file))
        except _BROKEN:
            raise Unreadable(_("It is not a zip, or it is damaged or cut short.")) from None
        with zipped:
            if len(zipped.infolist()) > MOST_FILES:
                raise _too_many_files()
            yield Archive(zipped, path.stat().st_size)


class _Bounded:
    """`zipfile` takes in a zip's whole directory with one read, whatever size the zip claims for it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.seek, self.tell, self.seekable = file.seek, file.tell, file.seekable

    def read(self, size: int = -1) -> bytes:
        if size > _LONGEST_DIRECTORY:
            raise _too_many_files()
        return self._file.read(size)


def _too_many_files() -> Unreadable:
    return Unreadable(_("It is oversized: a pack has at most %(most)s files.") % {"most": f"{MOST_FILES:,}"})


def _damaged(name: str, error: Exception) -> Unreadable:
    return Unreadable(_("%(name)s is damaged: %(why)s.") % {"name": name, "why": error})
