"""Brings the database's tables up to date, one process at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder

from alcoserver import environment
from alcoserver.environment import StartupError
from alcoserver.serving import roles
from measurements.locking import Lock

_MIGRATING = Lock(int.from_bytes(b"alcomigr"), "migrating or restoring the database")


@contextmanager
def migration_lock() -> Iterator[None]:
    with _MIGRATING.held(wait=True):
        yield


def migrate() -> None:
    with migration_lock():
        _apply()


def make_usable() -> None:
    """Migrate an embedded or an empty database. Another may be in use by an older release elsewhere."""
    if not _is_behind():
        return
    with migration_lock():
        if not _is_behind():
            return
        if not environment.database_is_embedded() and MigrationRecorder(connection).applied_migrations():
            raise StartupError("The database is older than this release. Run `alcoserver migrate` first.")
        _apply()


def _is_behind() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def _apply() -> None:
    with roles.as_owner():
        call_command("migrate", interactive=False, verbosity=0)
