"""Two roles for an external PostgreSQL: one owns the tables, and the product runs as the other.

Only a table's owner can switch off or drop its triggers, so a process that is broken into cannot.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction

from alcoserver import environment
from alcoserver.environment import OWNER_URL, StartupError
from alcoserver.serving.installation import close_connections, direct_connection
from measurements.ledger.guards import declared_guards

_BY_GUARD = {"insert_only": "SELECT, INSERT", "never_deleted": "SELECT, INSERT, UPDATE"}
_UNGUARDED = "SELECT, INSERT, UPDATE, DELETE"
_BY_TABLE = {
    # PostgreSQL lets a role lock a row only if it may update some column. The trigger refuses the update.
    "gauging_gauging": "SELECT, INSERT, UPDATE (id)",
    "ledger_head": "SELECT, UPDATE",
    **dict.fromkeys(("django_migrations", "django_content_type", "auth_permission"), "SELECT"),
}

_OWNED = """
    SELECT relname, relkind FROM pg_class
    WHERE relnamespace = quote_ident(current_schema())::regnamespace AND relkind IN ('r', 'p', 'v', 'S')
        AND pg_has_role(relowner, 'USAGE')
"""
# The owner of the schema or the database can drop a table. Before version 16, CREATEROLE can join any role.
_IS_MIGHTY = """
    SELECT EXISTS (
        SELECT FROM pg_roles WHERE pg_has_role(%s, oid, 'MEMBER') AND (
            rolsuper OR rolcreaterole OR rolname = current_user
            OR oid IN (SELECT datdba FROM pg_database WHERE datname = current_database())
            OR oid IN (SELECT nspowner FROM pg_namespace WHERE nspname = current_schema())
            OR oid IN (SELECT relowner FROM pg_class WHERE oid = to_regclass('ledger_entry'))
        )
    )
"""


@contextmanager
def as_owner() -> Iterator[None]:
    """Work as the owner, if one is configured, and then grant the running role what it needs."""
    if not os.environ.get(OWNER_URL):
        yield
        return
    if environment.database_is_embedded():
        raise StartupError(f"{OWNER_URL} needs DATABASE_URL, with the role that the product runs as.")
    with direct_connection() as direct:
        role, database = direct.execute("SELECT current_user, current_database()").fetchall()[0]
    with _connected_to(environment.database(OWNER_URL)):
        with direct_connection(OWNER_URL) as direct:
            if direct.execute("SELECT current_database()").fetchone() != (database,):
                raise StartupError(f"{OWNER_URL} and DATABASE_URL must name the same database.")
            if direct.execute(_IS_MIGHTY, [role]).fetchone() == (True,):
                raise StartupError(
                    f"The role {role} of DATABASE_URL could remove the triggers. With {OWNER_URL} it must "
                    "own nothing, be no superuser, create no roles, and belong to no role that does."
                )
        yield
        _grant(role)


@contextmanager
def _connected_to(entry: dict[str, Any]) -> Iterator[None]:
    before = connection.settings_dict.copy()
    close_connections()
    connection.settings_dict.update(entry)
    try:
        yield
    finally:
        close_connections()
        connection.settings_dict.update(before)


def _grant(role: str) -> None:
    rights = {table: _BY_GUARD[guard] for table, guard in declared_guards() if guard in _BY_GUARD} | _BY_TABLE
    grantee = _quoted(role)
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SELECT current_schema()")
        cursor.execute(f"GRANT USAGE ON SCHEMA {_quoted(cursor.fetchone()[0])} TO {grantee}")
        cursor.execute(_OWNED)
        for name, kind in cursor.fetchall():
            target = f"{'SEQUENCE' if kind == 'S' else 'TABLE'} {_quoted(name)}"
            granted = {"S": "USAGE", "v": "SELECT"}.get(kind) or rights.get(name, _UNGUARDED)
            cursor.execute(f"REVOKE ALL ON {target} FROM {grantee}")
            cursor.execute(f"GRANT {granted} ON {target} TO {grantee}")


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))
