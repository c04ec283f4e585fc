"""Putting a backup's keys and checkpoints in place. Those that were there are set aside."""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from alcoserver import environment
from alcoserver.backups import archive
from alcoserver.backups.archive import Backup, refusal
from measurements.ledger import checkpoints, keys, notes
from measurements.refusals import Conflict


@dataclass
class Displaced:
    """What was in the folders. They may have outlived the database, and so be newer than the backup."""

    folders: set[Path] = field(default_factory=set)
    """Where it is now."""
    signed: int = 0
    """The size of the largest checkpoint of the same ledger that the backup does not hold."""
    newer_key: bool = False
    """Whether the backup's key had been retired."""


@contextmanager
def files_in_place(backup: Backup) -> Iterator[Displaced]:
    """If the block fails, everything is put back as it was."""
    folder = checkpoints.checkpoint_folder()
    wanted = {folder / name: backup.text(f"checkpoints/{name}") for name in backup.manifest.checkpoints}
    secret_key = Path(settings.DATA_DIR) / environment.SECRET_KEY_FILE
    private = {keys.key_path(): backup.text(archive.SIGNING_KEY), secret_key: backup.text(archive.SECRET_KEY)}
    wanted |= private
    earlier = _keyring()
    # Left in the folder, a checkpoint that is ahead of the backup would stop all signing.
    present = [*checkpoints.checkpoint_files(), folder / checkpoints.LATEST_FILE, *private]
    present.append(folder / checkpoints.PUBLIC_KEYS_FILE)
    aside = f"before-restore-{timezone.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
    moved = []

    with ExitStack() as undo:
        try:
            for path in present:
                if path.exists() and (path not in wanted or path.read_bytes() != wanted[path].encode()):
                    moved.append(_move(path, path.parent / aside, undo))
        except OSError as error:
            raise refusal(f"Cannot set {error.filename} aside: {error.strerror}.") from None
        for path, text in wanted.items():
            if not path.exists():
                undo.callback(path.unlink, missing_ok=True)
                keys.write_whole(path, text, 0o600 if path in private else 0o644, replace=False)
        if (ring := _keyring()) is None or not all(text.strip() for text in private.values()):
            raise backup.damaged("its keys cannot be read")
        displaced = Displaced({path.parent for path in moved if path.name != secret_key.name})
        displaced.newer_key = earlier is not None and ring.public in earlier.retired
        trust = earlier.trust if earlier and displaced.newer_key else ring.trust
        for path in moved:
            with suppress(notes.NoteError):
                displaced.signed = max(displaced.signed, trust.open(notes.read_text(path)).size)
        yield displaced
        undo.pop_all()
    # With no user, the secret key that was here had signed nobody's session.
    with suppress(OSError):
        (secret_key.parent / aside / secret_key.name).unlink()
        (secret_key.parent / aside).rmdir()


def _move(path: Path, folder: Path, undo: ExitStack) -> Path:
    if not folder.exists():
        folder.mkdir(mode=0o700)
        undo.callback(folder.rmdir)
    moved = path.rename(folder / path.name)
    undo.callback(moved.rename, path)
    return moved


def _keyring() -> keys.Keyring | None:
    try:
        return keys.load_keyring()
    except Conflict:
        return None
