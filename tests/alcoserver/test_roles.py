import psycopg
import pytest
from django.db import connection
from psycopg.errors import InsufficientPrivilege, RestrictViolation

from alcoserver.embedded import postgres_bin_dir
from alcoserver.environment import StartupError
from alcoserver.serving import roles
from measurements.ledger.guards import declared_guards
from tests.alcoserver.external import bare_postgres, oldest_programs
from tests.alcoserver.harness import refusal
from tests.servers import use_database

pytestmark = pytest.mark.startup


def test_the_running_role_is_told_that_making_the_tables_needs_the_owner(fresh, postgres):
    assert "ALCOSERVER_OWNER_DATABASE_URL" in refusal(
        fresh.run("clearsessions", DATABASE_URL=postgres.app_url)
    )


def test_the_running_role_can_neither_change_evidence_nor_lift_its_guards(fresh, migrated_postgres):
    # As `serve` does at every start. With nothing to do, it needs no owner.
    assert fresh.run("migrate", DATABASE_URL=migrated_postgres.app_url).returncode == 0

    attempts = [
        "SET session_replication_role = replica",
        "SET ROLE alcoserver_owner",
        "DROP FUNCTION alcoserver_refuse CASCADE",
        "CREATE OR REPLACE FUNCTION alcoserver_refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN END'",
        "DROP SCHEMA public CASCADE",
        "CREATE TABLE smuggled ()",
        "DELETE FROM django_migrations",
        "UPDATE gauging_gauging SET reference = ''",
    ]
    for table, trigger in declared_guards():
        attempts += [f"ALTER TABLE {table} DISABLE TRIGGER {trigger}", f"DROP TRIGGER {trigger} ON {table}"]
        attempts += [f"DROP TABLE {table} CASCADE", f"TRUNCATE {table} CASCADE", f"DELETE FROM {table}"]
    with psycopg.connect(migrated_postgres.app_url, autocommit=True) as running:
        for statement in attempts:
            with pytest.raises(InsufficientPrivilege):
                running.execute(statement)
        updatable = {
            table
            for table, trigger in declared_guards()
            if trigger == "insert_only"
            and running.execute("SELECT has_any_column_privilege(%s, 'UPDATE')", [table]).fetchone()[0]
        }
        # Only so that its rows can be locked.
        assert updatable == {"gauging_gauging"}
        running.execute("SELECT id FROM gauging_gauging FOR NO KEY UPDATE")
        with pytest.raises(RestrictViolation):
            running.execute("UPDATE gauging_gauging SET id = id")


def test_two_roles_that_would_protect_nothing_are_refused(postgres, monkeypatch, django_db_blocker):
    def refused(running, owner=postgres.owner_url):
        monkeypatch.setenv("DATABASE_URL", running)
        monkeypatch.setenv("ALCOSERVER_OWNER_DATABASE_URL", owner)
        with (
            django_db_blocker.unblock(),
            use_database(running),
            pytest.raises(StartupError) as error,
            roles.as_owner(),
        ):
            pass
        assert not any(password in str(error.value) for password in postgres.passwords.values())
        return str(error.value)

    assert "could remove the triggers" in refused(postgres.owner_url)
    assert "could remove the triggers" in refused(postgres.superuser_url)
    assert "same database" in refused(postgres.app_url, postgres.owner_url.rpartition("/")[0] + "/postgres")
    wrong_password = postgres.url("alcoserver_owner", "APP_PASSWORD")
    assert "database at ALCOSERVER_OWNER_DATABASE_URL" in refused(postgres.app_url, wrong_password)
    with psycopg.connect(postgres.superuser_url, autocommit=True) as superuser:
        superuser.execute("GRANT alcoserver_owner TO alcoserver")
    assert "could remove the triggers" in refused(postgres.app_url)


# What may be done with CREATEROLE changed with PostgreSQL 16.
@pytest.mark.parametrize("programs", [oldest_programs, postgres_bin_dir])
def test_roles_sql_runs_again_and_again_as_an_administrator_who_is_no_superuser(
    programs, monkeypatch, django_db_blocker
):
    with bare_postgres(programs()) as server:
        password = server.passwords["POSTGRES_PASSWORD"]
        server.administer(f"CREATE ROLE admin LOGIN CREATEROLE CREATEDB PASSWORD '{password}'")
        assert "Set OWNER_PASSWORD and APP_PASSWORD" in server.run_roles_sql("admin", APP_PASSWORD="").stderr
        server.administer("CREATE DATABASE alcoserver")
        assert "belongs to another role" in server.run_roles_sql("admin").stderr
        server.administer("DROP DATABASE alcoserver")

        for number, role in enumerate(["admin", "admin", "postgres"]):
            server.passwords["APP_PASSWORD"] = f"password{number}"
            finished = server.run_roles_sql(role)
            assert (finished.returncode, finished.stderr) == (0, "")
            assert (
                server.rights()[1] == "{alcoserver_owner=CTc/alcoserver_owner,alcoserver=c/alcoserver_owner}"
            )
            for name, url in server.both_roles.items():
                monkeypatch.setenv(name, url)
            with django_db_blocker.unblock(), use_database(server.app_url):
                with roles.as_owner(), connection.cursor() as owner:
                    owner.execute(f"CREATE TABLE made_{number} ()")
                with connection.cursor() as running:
                    running.execute("SELECT FROM made_0")
