"""Which tables a backup carries, and how their rows go out and come in.

Only the product's own apps are carried. Django's and libraries' tables hold sessions, login attempts and
what `migrate` makes again, so a backup depends on no library's version.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO

from django.apps import apps
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model

from alcoserver.backups.archive import PIECE_BYTES, Backup, Table, refusal

Migration = tuple[str, str]

_quote = connection.ops.quote_name

# Whatever the server's own settings, rows are written in one way, and no time limit cuts the work short.
_SETTINGS = """
    SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL IntervalStyle = postgres; SET LOCAL bytea_output = hex;
    SET LOCAL extra_float_digits = 3; SET LOCAL statement_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = 0
"""
_COLUMNS = """
    SELECT attname FROM pg_attribute
    WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum
"""
_FOREIGN_KEYS = """
    SELECT format('ALTER TABLE %%s DROP CONSTRAINT %%I', conrelid::regclass, conname),
           format('ALTER TABLE %%s ADD CONSTRAINT %%I ', conrelid::regclass, conname)
               || pg_get_constraintdef(oid)
    FROM pg_constraint WHERE contype = 'f' AND confrelid = ANY(%s::regclass[])
"""
# Not partial ones, whose conditions PostgreSQL would spell in another way the second time.
_INDEXES = """
    SELECT format('DROP INDEX %%s', indexrelid::regclass), pg_get_indexdef(indexrelid)
    FROM pg_index WHERE indrelid = ANY(%s::regclass[]) AND indpred IS NULL
        AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype <> 'f')
"""
_TRIGGERS = """
    SELECT format('ALTER TABLE %%s DISABLE TRIGGER %%I', tgrelid::regclass, tgname),
           format('ALTER TABLE %%s ENABLE TRIGGER %%I', tgrelid::regclass, tgname)
    FROM pg_trigger WHERE tgrelid = ANY(%s::regclass[]) AND NOT tgisinternal
"""


def carried(migrations: Iterable[Migration]) -> set[Migration]:
    """Those of the product's own apps, or of apps that this release does not know."""
    others = {app.label for app in apps.get_app_configs() if not app.name.startswith("measurements.")}
    return {migration for migration in migrations if migration[0] not in others}


def models_after(migrations: set[Migration]) -> dict[str, type[Model]]:
    """By table, as those migrations left them."""
    state = MigrationLoader(None).project_state(sorted(migrations))
    labels = {label for label, _ in migrations}
    return {
        model._meta.db_table: model
        for model in state.apps.get_models(include_auto_created=True)
        if model._meta.app_label in labels and model._meta.managed and not model._meta.proxy
    }


def lock(tables: Iterable[str], mode: str) -> None:
    """Hold the tables until the transaction ends, and set it up for copying."""
    with connection.cursor() as cursor:
        cursor.execute(_SETTINGS)
        cursor.execute(f"LOCK TABLE {_listed(sorted(tables))} IN {mode} MODE")


def copy_out(table: str, stream: IO[bytes]) -> Table:
    columns, waiting = _columns(table), bytearray()
    with connection.cursor() as cursor, connection.wrap_database_errors:
        with cursor.copy(f"COPY {_quote(table)} ({_listed(columns)}) TO STDOUT") as copy:
            for row in copy:
                waiting += row
                if len(waiting) > PIECE_BYTES:
                    stream.write(waiting)
                    waiting.clear()
        stream.write(waiting)
        return Table(columns, cursor.rowcount)


def load(backup: Backup, models: Mapping[str, type[Model]]) -> None:
    """Replace the tables' rows with the backup's. Call it in a transaction, as the tables' owner."""
    tables = backup.manifest.tables
    # Only names that are the database's own ever reach a statement.
    for name in sorted({*tables, *models}):
        if name not in tables or name not in models or sorted(tables[name].columns) != sorted(_columns(name)):
            raise refusal(f"{backup.path} does not fit its own migrations: the table {name} differs.")
    try:
        with _bare(list(tables)), connection.cursor() as cursor, connection.wrap_database_errors:
            # Even an empty installation has rows, such as the ledger's head.
            cursor.execute(f"TRUNCATE {_listed(tables)} RESTART IDENTITY")
            for name, table in tables.items():
                with cursor.copy(f"COPY {_quote(name)} ({_listed(table.columns)}) FROM STDIN") as copy:
                    for piece in backup.pieces(f"tables/{name}"):
                        copy.write(piece)
                if cursor.rowcount != table.rows:
                    raise backup.damaged(f"{name} has {cursor.rowcount} rows, and not {table.rows!r}")
    except (DataError, IntegrityError) as error:
        raise backup.damaged(repr(str(error).partition("\n")[0][:200])[1:-1]) from None
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)
        cursor.execute(f"ANALYZE {_listed(tables)}")


@contextmanager
def _bare(tables: list[str]) -> Iterator[None]:
    """Without triggers, foreign keys and indexes. They are back before any other session can look.

    Made in one go afterwards, keys and indexes take a fraction of the time, and no memory for each row.
    """
    with connection.cursor() as cursor:
        steps = []
        for query in (_TRIGGERS, _FOREIGN_KEYS, _INDEXES):
            cursor.execute(query, [list(map(_quote, tables))])
            steps += cursor.fetchall()
        for lift, _ in steps:
            cursor.execute(lift)
        yield
        for _, put_back in reversed(steps):
            cursor.execute(put_back)


def _columns(table: str) -> list[str]:
    with connection.cursor() as cursor:
        cursor.execute(_COLUMNS, [_quote(table)])
        return [name for (name,) in cursor.fetchall()]


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(_quote, names))
