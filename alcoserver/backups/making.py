"""Making a backup, while others go on writing."""

import hashlib
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from zipfile import ZipFile

from django.conf import settings
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from alcoserver.backups import archive, tables
from alcoserver.backups.archive import Manifest, refusal
from measurements.ledger import canonical, checkpoints, keys, tree
from measurements.ledger.appending import log_event


def back_up(path: Path, *, encrypt_to: Sequence[str] = ()) -> Manifest:
    """The database is taken as it is, so a backup can still be made between an upgrade and its migration."""
    migrations = _applied()
    with archive.writing(path, encrypt_to) as file:
        # Keys and checkpoints go first, lest they speak of entries that the snapshot lacks.
        ring = checkpoints.keyring()
        file.writestr(archive.SIGNING_KEY, keys.key_path().read_bytes())
        file.writestr(archive.SECRET_KEY, settings.SECRET_KEY + "\n")
        signed = checkpoints.checkpoint_files()
        for checkpoint in signed:
            file.writestr(f"checkpoints/{checkpoint.name}", _content(checkpoint))
        manifest = _write_tables(file, migrations, [checkpoint.name for checkpoint in signed], ring)
        file.writestr(archive.MANIFEST, manifest.text())
    details = {"file": name_of(path), "sha256": sha256_of(path), "entries": manifest.entries}
    log_event("backup.made", details, actor=None)
    return manifest


def name_of(path: Path) -> str:
    """A file's name may hold bytes that are no text, and a record may not."""
    return "".join(sign if sign.isprintable() else "?" for sign in path.name)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_tables(
    file: ZipFile, migrations: set[tables.Migration], signed: list[str], ring: keys.Keyring
) -> Manifest:
    names = sorted(tables.models_after(migrations))
    with transaction.atomic(durable=True):
        with connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        tables.lock(names, "ACCESS SHARE")
        made_at, entries = canonical.timestamp(timezone.now()), tree.current_size()
        if _applied() != migrations or checkpoints.keyring().public != ring.public:
            raise refusal("The database was migrated, or its key rotated, just now. Run the backup again.")
        copied = {}
        for name in names:
            with file.open(f"tables/{name}", "w", force_zip64=True) as stream:
                copied[name] = tables.copy_out(name, stream)
    return Manifest(
        version("alcoserver"), made_at, entries, sorted(map(".".join, migrations)), copied, signed
    )


def _applied() -> set[tables.Migration]:
    loader = MigrationLoader(connection)
    applied = tables.carried(loader.applied_migrations)
    if not applied:
        raise refusal("There is nothing to back up. Check ALCOSERVER_DATA_DIR and DATABASE_URL.")
    if applied - set(loader.graph.nodes):
        raise refusal("The database was migrated by a newer release. Make the backup with that one.")
    return applied


def _content(checkpoint: Path) -> bytes:
    try:
        return checkpoint.read_bytes()
    except OSError as error:
        raise refusal(f"Cannot read {checkpoint}: {error.strerror}.") from None
