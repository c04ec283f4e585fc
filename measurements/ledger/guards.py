"""Migration steps by which the database itself refuses to change evidence or delete a register."""

from functools import cache

from django.db import migrations
from django.db.migrations.loader import MigrationLoader

REFUSING_FUNCTION = migrations.RunSQL(
    """
    CREATE FUNCTION alcoserver_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        RAISE EXCEPTION USING ERRCODE = 'restrict_violation',
            MESSAGE = TG_OP || ' of ' || TG_TABLE_NAME || ' is refused: ' || TG_ARGV[0];
    END $$
    """,
    "DROP FUNCTION alcoserver_refuse()",
)


class Guard(migrations.RunSQL):
    trigger: str
    table: str


@cache
def declared_guards() -> frozenset[tuple[str, str]]:
    """The table and name of every trigger that the migrations make. Read from the code, not the database."""
    return frozenset(
        (step.table, step.trigger)
        for migration in MigrationLoader(None).disk_migrations.values()
        for step in migration.operations
        if isinstance(step, Guard)
    )


def _trigger(name: str, table: str, events: str, why: str, when: str = "") -> migrations.RunSQL:
    scope = f"ROW WHEN ({when})" if when else "STATEMENT"
    guard = Guard(
        f"CREATE TRIGGER {name} BEFORE {events} ON {table} FOR EACH {scope} "
        f"EXECUTE FUNCTION alcoserver_refuse('{why}')",
        f"DROP TRIGGER {name} ON {table}",
    )
    guard.trigger, guard.table = name, table
    return guard


def insert_only(table: str) -> migrations.RunSQL:
    return _trigger(
        "insert_only", table, "UPDATE OR DELETE OR TRUNCATE", "evidence is superseded, never changed"
    )


def never_deleted(table: str) -> migrations.RunSQL:
    return _trigger("never_deleted", table, "DELETE OR TRUNCATE", "its rows are kept for good")


def only_grows(table: str, column: str) -> migrations.RunSQL:
    return _trigger(
        "only_grows", table, "UPDATE", f"its {column} only grows", f"NEW.{column} <= OLD.{column}"
    )
