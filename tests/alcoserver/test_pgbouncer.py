import io
import json
import signal
import zipfile

import psycopg
import pytest
from django.db import OperationalError, connection

from alcoserver.serving import schema
from measurements.locking import Lock
from measurements.sites.models import Site
from measurements.sites.tokens import issue_token
from tests import warehouse
from tests.alcoserver.harness import BEHIND, Visitor, eventually
from tests.alcoserver.pgbouncer import pgbouncer
from tests.measurements.sheets.importing import HEADINGS, sheet
from tests.servers import use_database

pytestmark = pytest.mark.startup

LOCKS = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'"


@pytest.fixture
def pooled(migrated_postgres, django_db_blocker):
    with pgbouncer(migrated_postgres) as pooled, django_db_blocker.unblock(), use_database(pooled.app_url):
        yield pooled


def test_the_whole_product_works_through_it_and_leaves_no_lock_behind(
    fresh, pooled, migrated_postgres, tmp_path
):
    with psycopg.connect(pooled.owner_url) as owner:
        owner.execute(BEHIND)
    serve = fresh.serve(**pooled.both_roles)
    url, settings = serve.url, {"DATABASE_URL": pooled.app_url}
    assert migrated_postgres.administer(LOCKS) == (0,)

    w1 = warehouse.build()
    visitor = Visitor(url, issue_token(actor=None, user=w1.manager)[1])
    job = json.loads(visitor.upload("imports", (HEADINGS + sheet("G-1", "G-2")).encode(), site="W1"))
    assert json.loads(visitor.post(f"imports/{job['id']}/record", {}))["state"] == "recorded"
    assert visitor.get("api/v1/gaugings/?export=csv").count(b"444.950312") == 2
    pack = visitor.post("packs", {"site": "W1", "from": "2026-03-01", "to": "2026-03-31"})
    assert zipfile.ZipFile(io.BytesIO(pack)).namelist()
    visitor.post("verifications", {})
    eventually(lambda: visitor.listed("verifications")[0]["state"] == "passed", "the verification")
    for command in (["recalculate", "--user", "manager", "-v2"], ["backup", tmp_path / "backup.zip"]):
        finished = fresh.run(*command, **settings)
        assert finished.returncode == 0, finished.stderr
    eventually(lambda: migrated_postgres.administer(LOCKS) == (0,), "the locks to go")
    assert "Traceback" not in serve.output


def test_rows_are_read_one_by_one_outside_a_transaction_too(pooled):
    warehouse.build()
    assert sorted(Site.objects.values_list("code", flat=True).iterator(1)) == ["W1", "W2"]


def test_a_lock_keeps_others_out_holds_no_snapshot_and_tells_when_it_is_lost(pooled, migrated_postgres):
    lock = Lock(1, "a test", number=7)
    with lock.held(wait=False) as confirm:
        for _ in range(4):
            with lock.held(wait=False) as rival:
                assert rival is None
        holder = "FROM pg_stat_activity JOIN pg_locks USING (pid) WHERE locktype = 'advisory'"
        assert migrated_postgres.administer(f"SELECT backend_xid, backend_xmin {holder}") == (None, None)
        confirm()
        migrated_postgres.administer(f"SELECT pg_terminate_backend(pid, 60000) {holder}")
        with pytest.raises(OperationalError):
            confirm()
    with lock.held(wait=False) as again:
        assert again


def test_a_migration_says_whom_it_waits_for_and_one_that_is_killed_leaves_no_lock(fresh, pooled):
    with psycopg.connect(pooled.owner_url) as owner:
        owner.execute(BEHIND)
    with psycopg.connect(pooled.owner_url, application_name="A rival") as rival:
        rival.execute("LOCK TABLE django_migrations")
        first = fresh.start("migrate", **pooled.both_roles)
        first.wait_for(r"Waiting for the table django_migrations, which is held by A rival \(PostgreSQL")
        second = fresh.start("migrate", **pooled.both_roles)
        second.wait_for(f"lock on migrating .* held by alcoserver migrate {first.process.pid}@")
        first.signal_group(signal.SIGKILL)
    assert second.wait() == 0
    with schema.migration_lock(), connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM django_session")
        assert cursor.fetchone() == (0,)
