"""Reading and writing many rows at once. COPY is about seven times as fast as `bulk_create`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.db import connection, models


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
    listed = ",".join(map(int.__repr__, ids))
    if not listed:
        return []
    with connection.cursor() as cursor:
        cursor.execute(sql.format(ids=f"'{{{listed}}}'::int8[]"))
        return cursor.fetchall()  # type: ignore[no-any-return]


def copy_rows(model: type[models.Model], types: Mapping[str, str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert `rows`, whose columns and PostgreSQL types `types` lists in order."""
    quote = connection.ops.quote_name
    statement = (
        f"COPY {quote(model._meta.db_table)} ({', '.join(map(quote, types))}) FROM STDIN (FORMAT BINARY)"
    )
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        # Binary jsonb is a version byte and the text, which `jsonb` has made: send it as it is.
        copy.set_types(["bytea" if name == "jsonb" else name for name in types.values()])
        for row in rows:
            copy.write_row(row)


def jsonb(encoded: bytes) -> bytes:
    return b"\x01" + encoded
