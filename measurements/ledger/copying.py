"""Reading and writing many rows at once. COPY is about seven times as fast as `bulk_create`."""

import gc
import re
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, TypeVar

import orjson
from django.db import connection, models
from psycopg import OperationalError, errors, pq
from psycopg.adapt import Transformer
from psycopg.postgres import types as postgres_types
from psycopg.types.string import BytesBinaryDumper

Row = TypeVar("Row", bound=models.Model)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For one batch. Its many small objects set off full collections, which took a third of its time."""
    was_running = gc.isenabled()
    # Only whoever will start it again stops it, since threads share one collector.
    if was_running:
        gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def next_ids(model: type[models.Model], count: int) -> list[int]:
    """Reserve ids, so that a record and its ledger entry can be written without reading it back."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT nextval((SELECT pg_get_serial_sequence(%s, 'id')::regclass)) FROM generate_series(1, %s)",
            [model._meta.db_table, count],
        )
        return [row[0] for row in cursor.fetchall()]


def rows_by_id(sql: str, ids: Iterable[int]) -> list[tuple[Any, ...]]:
    """The rows of a query in which `{ids}` stands for an array. The ORM is slow with long lists."""
    listed = list(ids)
    if not listed:
        return []
    with connection.cursor() as cursor:
        cursor.execute(sql.format(ids=id_array(listed)))
        return cursor.fetchall()  # type: ignore[no-any-return]


def first_row(model: type[Row], rest: str, *parameters: Any) -> tuple[Row, tuple[Any, ...]] | None:
    """Runs `SELECT <the model's columns> <rest>`, and gives the row and any further columns.

    For the queries of every request, which the ORM takes several times longer to build than to run.
    """
    columns, fields = _columns_of(model)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {columns} {rest}", parameters)
        found = cursor.fetchone()
    if found is None:
        return None
    values = [
        orjson.loads(value) if isinstance(field, models.JSONField) else value
        for field, value in zip(fields, found, strict=False)
    ]
    return model.from_db(connection.alias, [], values), found[len(fields) :]


@cache
def _columns_of(model: type[models.Model]) -> tuple[str, Sequence[Any]]:
    fields = model._meta.concrete_fields
    return ", ".join(f'{model._meta.db_table}."{field.column}"' for field in fields), fields


def binary_rows(sql: str) -> list[tuple[Any, ...]]:
    """The rows of a query, read in binary and in one call of libpq, during which other threads run freely."""
    connection.ensure_connection()
    with connection.wrap_database_errors:
        result = connection.connection.pgconn.exec_params(sql.encode(), None, result_format=pq.Format.BINARY)
        if result.status != pq.ExecStatus.TUPLES_OK:
            lost = connection.connection.closed
            raise OperationalError("The connection was lost") if lost else errors.error_from_result(result)
        loader = Transformer(connection.connection)
        loader.set_pgresult(result)
        return loader.load_rows(0, result.ntuples, tuple)


def id_array(ids: Iterable[int]) -> str:
    return f"'{{{','.join(map(int.__repr__, ids))}}}'::int8[]"


def copy_rows(model: type[models.Model], types: Mapping[str, str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert `rows`, whose columns and PostgreSQL types `types` lists in order."""
    quote = connection.ops.quote_name
    statement = (
        f"COPY {quote(model._meta.db_table)} ({', '.join(map(quote, types))}) FROM STDIN (FORMAT BINARY)"
    )
    with connection.cursor() as cursor, connection.wrap_database_errors:
        # Left to itself, psycopg picks for bytea a dumper that is written in Python.
        cursor.adapters.register_dumper(bytes, BytesBinaryDumper)
        with cursor.copy(statement) as copy:
            # Binary jsonb is a version byte and the text, which `jsonb` has made: send it as it is.
            copy.set_types(["bytea" if name == "jsonb" else name for name in types.values()])
            for row in rows:
                copy.write_row(row)


def column_types(model: type[models.Model], names: Iterable[str]) -> dict[str, str]:
    """As `copy_rows` and `update_rows` take them."""
    columns = {
        column.attname: column.cast_db_type(connection) or "" for column in model._meta.concrete_fields
    }
    return {name: re.sub(r"\(.*\)", "", columns[name]) for name in names}


def update_rows(model: type[models.Model], types: Mapping[str, str], rows: Sequence[Sequence[Any]]) -> None:
    """Set columns of derived rows in one statement. The first of `types` is the one that finds a row."""
    if not rows:
        return
    key, *others = names = list(map(connection.ops.quote_name, types))
    settings = ", ".join(f"{name} = new.{name}" for name in others)
    columns = ", ".join(f"{name} {kind}" for name, kind in zip(names, types.values(), strict=True))
    with connection.cursor() as cursor:
        cursor.execute(
            f"UPDATE {model._meta.db_table} AS old SET {settings} "
            f"FROM json_to_recordset(%s) AS new({columns}) "
            f"WHERE old.{key} = new.{key} AND old.{key} = ANY({id_array(row[0] for row in rows)})",
            [orjson.dumps([dict(zip(types, row, strict=True)) for row in rows], default=str).decode()],
        )


@lru_cache(maxsize=1024)
def packed_ids(*ids: int) -> bytes:
    """An int8[] as PostgreSQL takes it in binary, for a column that is copied as "bytea"."""
    header = struct.pack(">iiIii", 1, 0, postgres_types["int8"].oid, len(ids), 1)
    return header + b"".join(struct.pack(">iq", 8, pk) for pk in ids)


def jsonb(encoded: bytes) -> bytes:
    return b"\x01" + encoded
