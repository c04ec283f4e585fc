"""Reading and writing many rows at once. COPY is about seven times as fast as `bulk_create`."""

import gc
import re
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache, partial
from io import BytesIO
from operator import itemgetter
from typing import Any, TypeVar

import orjson
from django.db import connection, models
from psycopg import Connection, Copy, OperationalError, errors, pq
from psycopg.adapt import Transformer
from psycopg.copy import FileWriter
from psycopg.postgres import types as postgres_types
from psycopg.types.numeric import DecimalBinaryDumper
from psycopg.types.string import BytesBinaryDumper

from measurements.ledger import overlapping

Row = TypeVar("Row", bound=models.Model)

_WORTH_A_THREAD = 200
"""Rows."""
_FROM_RECORD: dict[str, Callable[[Any], Any]] = {
    "date": date.fromisoformat,
    "timestamp with time zone": datetime.fromisoformat,
    "jsonb": lambda value: jsonb(orjson.dumps(value)),
}
_PACKED = ("jsonb", "numeric", "text[]")
"""The types that psycopg is handed as bytes. Binary jsonb is a version byte and the text: see `jsonb`."""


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
    overlapping.finish_copies()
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


def text_array(texts: Iterable[str]) -> str:
    """A parameter to cast to text[]. psycopg takes several times as long over a list."""
    quoted = ['"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"' for text in texts]
    return "{" + ",".join(quoted) + "}"


def copy_rows(model: type[models.Model], types: Mapping[str, str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert `rows`, whose columns and PostgreSQL types `types` lists in order."""
    quote = connection.ops.quote_name
    statement = (
        f"COPY {quote(model._meta.db_table)} ({', '.join(map(quote, types))}) FROM STDIN (FORMAT BINARY)"
    )
    if {"numeric", "text[]"}.intersection(types.values()):
        rows = _packed(types.values(), rows)
    sender = overlapping.sender.get()
    with connection.cursor() as cursor, connection.wrap_database_errors:
        # Left to itself, psycopg picks for bytea a dumper that is written in Python.
        cursor.adapters.register_dumper(bytes, BytesBinaryDumper)
        if sender and len(rows := list(rows)) >= _WORTH_A_THREAD:
            with Copy(cursor.cursor, binary=True, writer=FileWriter(data := BytesIO())) as copy:
                _write(copy, types, rows)
            sender.send(partial(_copy_and_check, statement, data.getvalue()))
        else:
            overlapping.finish_copies()
            with cursor.copy(statement) as copy:
                _write(copy, types, rows)


def _write(copy: Copy, types: Mapping[str, str], rows: Iterable[Sequence[Any]]) -> None:
    copy.set_types(["bytea" if name in _PACKED else name for name in types.values()])
    for row in rows:
        copy.write_row(row)


def _copy_and_check(statement: str, data: bytes, database: Connection[Any]) -> None:
    with database.cursor() as cursor:
        with cursor.copy(statement.encode()) as copy:
            copy.write(data)
        # At the commit nothing would overlap the checks, and the ledger's head would be locked.
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED")


def _packed(types: Iterable[str], rows: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
    """psycopg takes twenty times as long over a figure or a list as over a text, and most of them recur."""
    columns: list[Iterable[Any]] = list(zip(*rows, strict=True))
    for place, kind in enumerate(types if columns else ()):
        if kind == "numeric":
            columns[place] = map(_packed_figure, map(str, columns[place]))
        elif kind == "text[]":
            columns[place] = [None if texts is None else _packed_texts(*texts) for texts in columns[place]]
    return zip(*columns, strict=True)


@lru_cache(maxsize=8192)
def _packed_figure(text: str) -> bytes | None:
    return None if text == "None" else bytes(DecimalBinaryDumper(Decimal).dump(Decimal(text)) or b"")


@lru_cache(maxsize=64)
def _packed_texts(*texts: str) -> bytes:
    items = (struct.pack(">i", len(encoded)) + encoded for encoded in map(str.encode, texts))
    return _array_header("text", len(texts)) + b"".join(items)


def _array_header(kind: str, length: int) -> bytes:
    return struct.pack(">iiIii", 1, 0, postgres_types[kind].oid, length, 1)


def copy_records(model: type[models.Model], records: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows from their ledger records, so that they need not be read back to be logged."""
    if not records:
        return
    fields = model._meta.concrete_fields
    types, columns = column_types(model, (field.attname for field in fields)), []
    for field, kind in zip(fields, types.values(), strict=True):
        values = list(map(itemgetter(field.attname if field.attname in records[0] else field.name), records))
        if read := _FROM_RECORD.get(kind):
            values = [None if value is None else read(value) for value in values]
        columns.append(values)
    copy_rows(model, types, zip(*columns, strict=True))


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
    return _array_header("int8", len(ids)) + b"".join(struct.pack(">iq", 8, pk) for pk in ids)


def jsonb(encoded: bytes) -> bytes:
    return b"\x01" + encoded
