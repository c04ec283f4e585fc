"""Brings the database's tables up to date, one process at a time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder

from alcoserver import environment
from alcoserver.environment import StartupError
from alcoserver.serving import roles
from alcoserver.serving.installation import direct_connection

_LOCK_KEY = int.from_bytes(b"alcomigr")


@contextmanager
def migration_lock() -> Iterator[None]:
    with direct_connection() as direct:
        # Waiting inside a statement would hold a snapshot, which CREATE INDEX CONCURRENTLY waits for in turn.
        while direct.execute("SELECT pg_try_advisory_lock(%s)", [_LOCK_KEY]).fetchone() != (True,):
            time.sleep(0.1)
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
