"""The backup file. Every later release must read format 1 as it is, so change it only under a new number.

It is a zip of:

- `manifest.json`: a `Manifest`, with `"product": "alcoserver backup"` and `"format": 1`;
- `tables/NAME`: a table's rows in the text format of PostgreSQL's COPY, in UTF-8;
- `checkpoints/NAME`: the files of the checkpoint folder;
- `signing-key.json` and `secret-key`.

An encrypted backup is that zip inside a file of age.
"""

import json
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass
from errno import ENOSPC
from pathlib import Path
from typing import IO, Any

from django.conf import settings

from alcoserver import environment
from alcoserver.backups import encryption
from measurements.durable import whole_file
from measurements.refusals import Fault, Refused

PRODUCT = "alcoserver backup"
FORMAT = 1
MANIFEST = "manifest.json"
SIGNING_KEY = "signing-key.json"
SECRET_KEY = "secret-key"
PIECE_BYTES = 2**20

_LONGEST_TEXT = 64 * 2**20
_FILE_NAME = re.compile(r"[a-z0-9][a-z0-9.-]{0,99}")
# What zipfile raises depends on which byte was damaged. RuntimeError is for the flag of encryption.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError)


@dataclass(frozen=True)
class Table:
    columns: list[str]
    rows: int


@dataclass(frozen=True)
class Manifest:
    release: str
    made_at: str
    entries: int
    """The size of the ledger."""
    migrations: list[str]
    """As `app.name`: those that had shaped the tables."""
    tables: dict[str, Table]
    checkpoints: list[str]

    def text(self) -> str:
        return json.dumps({"product": PRODUCT, "format": FORMAT, **asdict(self)}, indent=1)


def refusal(message: str) -> Refused:
    return Refused(Fault("", message))


class Backup:
    """An open backup file whose manifest is sound."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self.path = path
        self._archive = archive
        self.manifest = self._read_manifest()

    def check(self) -> None:
        """Read it all against its checksums, which is far quicker than loading it."""
        tables = [f"tables/{name}" for name in self.manifest.tables]
        checkpoints = [f"checkpoints/{name}" for name in self.manifest.checkpoints]
        for member in (SIGNING_KEY, SECRET_KEY, *checkpoints, *tables):
            for _ in self.pieces(member):
                pass

    def pieces(self, member: str) -> Iterator[bytes]:
        try:
            with self._archive.open(member) as stream:
                while piece := stream.read(PIECE_BYTES):
                    yield piece
        except KeyError:
            raise self.damaged(f"{member} is missing from it") from None
        except _DAMAGE as error:
            raise self.damaged(f"{member} cannot be read ({str(error)[:100]})") from None

    def text(self, member: str) -> str:
        content = bytearray()
        for piece in self.pieces(member):
            content += piece
            if len(content) > _LONGEST_TEXT:
                raise self.damaged(f"{member} is too long")
        # A checkpoint that was spoilt before the backup is verification's to name, and no bar to a restore.
        return content.decode(errors="replace")

    def damaged(self, why: str) -> Refused:
        return refusal(f"{self.path} is damaged: {why}.")

    def too_new(self, why: str) -> Refused:
        return refusal(f"{self.path} is from a newer release of Alcoserver: {why}. Upgrade first.")

    def _read_manifest(self) -> Manifest:
        stated: Any = None
        if MANIFEST in self._archive.namelist():
            with suppress(ValueError, RecursionError):
                stated = json.loads(self.text(MANIFEST))
        if not isinstance(stated, dict) or stated.pop("product", None) != PRODUCT:
            raise refusal(f"{self.path} is not a backup of Alcoserver.")
        if (number := stated.pop("format", None)) != FORMAT:
            raise self.too_new(f"it has format {number!r}, and this release reads {FORMAT}")
        with suppress(TypeError, KeyError, AttributeError):
            tables = {name: Table(**table) for name, table in stated.pop("tables").items()}
            manifest = Manifest(**stated, tables=tables)
            words = [manifest.release, manifest.made_at, *manifest.migrations, *tables]
            words += [column for table in tables.values() for column in table.columns]
            if (
                all(word.isprintable() for word in words)
                and isinstance(manifest.entries, int)
                and all(map(_FILE_NAME.fullmatch, manifest.checkpoints))
            ):
                return manifest
        raise self.damaged("its manifest is malformed")


@contextmanager
def reading(path: Path, key_file: Path | None = None) -> Iterator[Backup]:
    with ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            start = os.pread(file.fileno(), 64, 0) if file.seekable() else b""
        except OSError as error:
            raise refusal(f"Cannot read {path}: {error.strerror}.") from None
        if encryption.is_encrypted(start):
            if key_file is None:
                raise refusal(f"{path} is encrypted. Name the file of its private key with --key.")
            try:
                encrypted, file = file, stack.enter_context(_scratch_file())
                encryption.decrypt(encrypted, file, key_file)
                file.flush()
            except OSError as error:
                raise refusal(f"Cannot decrypt {path} into the data folder: {error.strerror}.") from None
        try:
            archive = stack.enter_context(zipfile.ZipFile(file))
        except _DAMAGE:
            if start.startswith(b"PK"):
                raise refusal(f"{path} is damaged: it is cut short, or its index is spoilt.") from None
            raise refusal(f"{path} is not a backup of Alcoserver.") from None
        yield Backup(path, archive)


@contextmanager
def writing(path: Path, keys: Sequence[str] = ()) -> Iterator[zipfile.ZipFile]:
    """A private file that gets its name only when it is whole, has been read back, and is on the disk."""
    taken = refusal(f"{path} exists already, and a backup overwrites nothing. Choose another name.")
    if os.path.lexists(path):
        raise taken
    encryption.recipients(keys)
    try:
        with whole_file(path, replace=False) as file, _scratch_file() if keys else nullcontext(file) as plain:
            with zipfile.ZipFile(plain, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                yield archive
            with zipfile.ZipFile(plain) as written:
                if damaged := written.testzip():
                    raise refusal(f"Cannot write {path}: {damaged} was read back damaged.")
            if keys:
                plain.seek(0)
                encryption.encrypt(plain, file, keys)
    except FileExistsError:
        raise taken from None
    except OSError as error:
        where = f"{path}, or its draft in the data folder" if keys and error.errno == ENOSPC else path
        raise refusal(f"Cannot write {where}: {error.strerror}.") from None


def _scratch_file() -> IO[bytes]:
    """With no name, so that nothing stays behind, and in the data folder, which holds the same secrets."""
    environment.create_folder(Path(settings.DATA_DIR))
    return tempfile.TemporaryFile(dir=settings.DATA_DIR)
