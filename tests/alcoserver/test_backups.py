import errno
import io
import json
import os
import random
import secrets
import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path

import pytest
from django.apps import apps
from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.test import override_settings

from alcoserver import embedded
from alcoserver.backups import archive, tables
from alcoserver.backups.making import back_up
from alcoserver.backups.restoring import restore
from alcoserver.embedded.locks import Lock
from alcoserver.embedded.server import create_run_folder
from measurements.gauging.models import Gauging, Result
from measurements.gauging.tasks import compute_results
from measurements.inspection.verification import verify
from measurements.ledger import checkpoints, keys, tree, wording
from measurements.ledger.models import Entry
from measurements.refusals import Refused
from measurements.sheets import storage
from measurements.sheets.attachments import attach_pdf
from measurements.sites.tokens import issue_token
from measurements.sites.users import create_user
from tests.alcoserver.harness import Installation
from tests.servers import use_database
from tests.tampering import superuser

# Over one chunk, with every byte that COPY has to escape.
PDF = b"%PDF-1.4\n\\.\n\t\\N\r\x00" + random.Random(1).randbytes(1_100_000)
AWKWARD = "Żółć Спирт \\N \\. '); DROP TABLE sites_site; --"


@pytest.fixture
def original(live, w1):
    """A warehouse with an attachment, a rotated key, and a gauging that still waits for its result."""
    calibration = w1.calibrate(certificate=AWKWARD)
    attach_pdf(actor=w1.manager, owner=calibration, name="certificate.pdf", stream=io.BytesIO(PDF))
    w1.gauge("G-1")
    checkpoints.sign_checkpoint()
    checkpoints.rotate_key(reason="Routine")
    w1.gauge("G-2", compute=False)
    return w1


@pytest.fixture
def file(tmp_path):
    return tmp_path / "backup.zip"


@pytest.fixture
def elsewhere(cluster, tmp_path):
    """Moves to another installation, which is migrated and empty."""

    @contextmanager
    def move(folder=tmp_path / "new"):
        with cluster.copy() as url, use_database(url), override_settings(DATA_DIR=folder):
            yield

    return move


def restore_from(path, **options):
    findings = []
    with archive.reading(path) as backup:
        backup.check()
        return restore(backup, found=findings.append, **options), findings


def rows(leaving_out=()):
    with connection.cursor() as cursor:
        found = {}
        for table in tables.models_after(tables.carried(MigrationLoader(connection).applied_migrations)):
            cursor.execute(f"SELECT t::text FROM {table} t ORDER BY 1")
            found[table] = cursor.fetchall()
    return {table: each for table, each in found.items() if table not in leaving_out}


def definitions():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' "
            "UNION ALL SELECT conname || pg_get_constraintdef(oid) FROM pg_constraint "
            "UNION ALL SELECT tgname || tgenabled::text FROM pg_trigger WHERE NOT tgisinternal"
        )
        return sorted(cursor.fetchall())


def files(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def edited(path, member, edit):
    """A copy in which one member is changed, or dropped for None, with checksums to match."""
    copy = path.with_name(f"{secrets.token_hex(4)}.zip")
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            if (content := edit(source.read(name)) if name == member else source.read(name)) is not None:
                target.writestr(name, content)
    return copy


def with_manifest(path, edit):
    return edited(path, archive.MANIFEST, lambda text: json.dumps(json.loads(text) | edit(json.loads(text))))


def test_a_restored_installation_has_everything_and_carries_on(original, browser_of, file, elsewhere):
    browser_of("manager")
    ledger = ("ledger_entry", "ledger_head")
    before, ring, shape = rows(ledger), keys.load_keyring(), definitions()
    signed, size, root = (
        checkpoints.checkpoint_files(),
        tree.current_size(),
        tree.root_at(tree.current_size()),
    )
    back_up(file)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    made = Entry.objects.latest("index")
    assert wording.sentence(made) == f"A backup of {size} entries was made"
    assert made.content["record"]["sha256"] == sha256(file.read_bytes()).hexdigest()
    assert not [name for name in zipfile.ZipFile(file).namelist() if "session" in name or "axes" in name]

    with elsewhere():
        # It was started once, and made a key of its own.
        checkpoints.sign_checkpoint()
        own_key = keys.key_path().read_bytes()
        restored, _ = restore_from(file)
        assert restored.report.passed
        assert (rows(ledger), definitions(), tree.root_at(size)) == (before, shape, root)
        assert b"".join(storage.content(sha256(PDF).hexdigest())) == PDF
        assert keys.load_keyring().trust == ring.trust
        assert len(ring.retired) == 1
        assert stat.S_IMODE(keys.key_path().stat().st_mode) == 0o600
        assert own_key in files(settings.DATA_DIR).values()
        assert [each.read_text() for each in checkpoints.checkpoint_files()] == [
            each.read_text() for each in signed
        ]
        assert (settings.DATA_DIR / "secret-key").read_text().strip() == settings.SECRET_KEY
        assert f"with {size} entries, was restored" in wording.sentence(Entry.objects.get(index=size))

        with pytest.raises(IntegrityError, match="refused"), transaction.atomic():
            Gauging.objects.update(reference="")
        original.gauge("G-3", compute=False)
        compute_results()
        assert sorted(Result.objects.values_list("gauging__reference", flat=True)) == ["G-1", "G-2", "G-3"]
        assert ring.public.signed(checkpoints.sign_checkpoint().note)
        report = verify()
        assert (report.findings, report.covered) == ([], tree.current_size())


def test_a_backup_is_one_moment_though_records_are_made_meanwhile(original, file, elsewhere, monkeypatch):
    copy_out = tables.copy_out

    def write():
        with closing(connection):
            user = create_user(actor=None, username="latecomer", role="manager", all_sites=True)
            issue_token(actor=None, user=user)

    def with_a_writer_at_work(table, stream):
        if table == "ledger_entry":
            with ThreadPoolExecutor(1) as other_connection:
                other_connection.submit(write).result()
        return copy_out(table, stream)

    monkeypatch.setattr(tables, "copy_out", with_a_writer_at_work)
    size = tree.current_size()
    assert back_up(file).entries == size < tree.current_size() - 1
    with elsewhere():
        assert restore_from(file)[0].report.entries == size
        assert "latecomer" not in str(rows()["sites_user"])


def test_against_a_newer_checkpoint_verify_says_how_many_entries_the_backup_lacks(original, file, elsewhere):
    size = back_up(file).entries
    original.gauge("G-3")
    newer = checkpoints.sign_checkpoint()
    assert newer.size == size + 3  # the backup's own entry, the gauging and its result
    with elsewhere():
        restore_from(file)
        # While the ledger is shorter than the checkpoint, as long as it, and longer.
        for number in range(3):
            report = verify(checkpoints=[newer.note])
            assert (report.passed, report.lacking) == (False, 3)
            assert "lacks 3 entries" in str(report.findings[0])
            original.gauge(f"N-{number}")


def test_newer_checkpoints_that_outlived_the_database_are_kept_and_stop_no_signing(original, file, elsewhere):
    size = back_up(file).entries
    checkpoints.rotate_key(reason="After the backup")
    newer, newer_key = checkpoints.latest_checkpoint(), keys.key_path().read_bytes()
    with elsewhere(settings.DATA_DIR):
        displaced = restore_from(file)[0].displaced
        assert (displaced.signed, displaced.newer_key) == (newer.size, True)
        assert {newer.note.encode(), newer_key} <= set(files(settings.DATA_DIR).values())
        assert Entry.objects.get(index=size).content["record"]["known_lost"] == 2
        assert checkpoints.sign_checkpoint().size == size + 1


def test_an_older_backup_is_loaded_in_its_own_shape_and_then_migrated(original, file, elsewhere):
    shape = definitions()
    for app, target in (("inspection", "zero"), ("vessels", "0001")):
        call_command("migrate", app, target, verbosity=0)
    assert not [name for name in back_up(file).tables if name.startswith("inspection_")]
    with elsewhere():
        assert restore_from(file)[0].report.passed
        assert definitions() == shape
        call_command("migrate", check_unapplied=True)


def test_a_backup_that_fails_verification_is_restored_only_on_request(original, file, elsewhere):
    superuser("UPDATE gauging_gauging SET reference = 'forged' WHERE reference = 'G-1'")
    back_up(file)
    with elsewhere():
        checkpoints.sign_checkpoint()
        before = rows(), definitions(), files(settings.DATA_DIR)
        with pytest.raises(Refused, match=r"Verification failed.*Nothing was restored"):
            restore_from(file)
        assert (rows(), definitions(), files(settings.DATA_DIR)) == before
        restored, findings = restore_from(file, despite_findings=True)
        assert "altered: Gauging #1" in str(findings[0])
        assert Entry.objects.latest("index").content["record"]["problems"] == restored.report.problems > 0


def test_an_unsound_file_is_refused_with_its_cause_and_changes_nothing(original, file, elsewhere, tmp_path):
    back_up(file)
    with pytest.raises(Refused, match="holds records"):
        restore_from(file)
    whole = file.read_bytes()

    def holding(content):
        (path := tmp_path / secrets.token_hex(4)).write_bytes(content)
        return path

    def renamed(manifest):
        manifest["tables"]["sites_site"]["columns"][0] = "id\") FROM PROGRAM 'true'; --"
        return manifest

    middle = len(whole) // 2
    unsound = [
        (tmp_path / "absent", "No such file"),
        (tmp_path, "Is a directory"),
        (holding(b""), "not a backup"),
        (holding(b"PGDMP\x01"), "not a backup"),
        (edited(file, archive.MANIFEST, lambda _: b'{"format": 1}'), "not a backup"),
        (holding(whole[:-1000]), "cut short"),
        (holding(whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]), "damaged: tables/"),
        (edited(file, "tables/sites_site", lambda _: None), "sites_site is missing"),
        (with_manifest(file, lambda _: {"format": 2}), "newer release.*format 2"),
        (
            with_manifest(file, lambda m: {"migrations": [*m["migrations"], "sites.9999_later"]}),
            "newer.*9999",
        ),
        (
            with_manifest(
                file, lambda m: {"migrations": sorted({*m["migrations"]} - {"sites.0001_initial"})}
            ),
            "gap",
        ),
        (with_manifest(file, lambda _: {"tables": []}), "malformed"),
        (with_manifest(file, lambda _: {"checkpoints": ["../escape"]}), "malformed"),
        (with_manifest(file, renamed), "sites_site differs"),
        (edited(file, "tables/sites_site", lambda text: b"x" + text), "damaged: invalid input"),
        (edited(file, "tables/sites_user_sites", lambda text: text.partition(b"\n")[2]), "rows, and not"),
        (edited(file, archive.SIGNING_KEY, lambda _: b"{}"), "keys cannot be read"),
    ]
    with elsewhere():
        checkpoints.sign_checkpoint()
        before = rows(), definitions(), files(settings.DATA_DIR)
        for path, cause in unsound:
            with pytest.raises(Refused, match=cause):
                restore_from(path)
        assert (rows(), definitions(), files(settings.DATA_DIR)) == before


def test_a_backup_overwrites_nothing_and_leaves_nothing_half_written(live, w1, tmp_path, monkeypatch):
    (folder := tmp_path / "backups").mkdir()
    (taken := folder / "taken").write_text("precious")
    size, copy_out = tree.current_size(), tables.copy_out

    def fill_the_disk(table, stream):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def take_the_name(table, stream):
        (folder / "new").write_text("a rival's")
        return copy_out(table, stream)

    for path, copying, cause in [
        (taken, copy_out, "exists already"),
        (folder / "absent" / "new", copy_out, "No such file"),
        (folder / "new", fill_the_disk, "No space left"),
        (folder / "new", take_the_name, "exists already"),
    ]:
        monkeypatch.setattr(tables, "copy_out", copying)
        with pytest.raises(Refused, match=cause):
            back_up(path)
    assert files(folder) == {taken: b"precious", folder / "new": b"a rival's"}
    assert tree.current_size() == size


def test_every_migration_can_take_part_in_a_restore():
    """A restore winds the empty tables back to the backup's shape and forward again, in one transaction."""
    known = MigrationLoader(None).graph.nodes
    for key in tables.carried(known):
        assert known[key].atomic, key
        assert all(operation.reversible for operation in known[key].operations), key


def test_no_table_of_a_backup_refers_to_one_that_it_leaves_out():
    carried = tables.models_after(tables.carried(MigrationLoader(None).graph.nodes))
    own = [model for model in apps.get_models(include_auto_created=True) if model._meta.db_table in carried]
    links = [field for model in own for field in model._meta.concrete_fields if field.related_model]
    assert len(links) > 20
    assert [link for link in links if link.related_model._meta.db_table not in carried] == []


@pytest.mark.startup
def test_the_commands_move_records_to_an_external_postgresql_and_back(
    original, postgres, installed, tmp_path, monkeypatch
):
    there, back, away = tmp_path / "there.zip", tmp_path / "back.zip", Installation(tmp_path / "away")
    live_rows = rows()["sheets_chunk"], rows()["gauging_gauging"]
    call_command("backup", there)

    monkeypatch.setenv("ALCOSERVER_DATA_DIR", str(away.folder))
    with pytest.raises(CommandError, match="not a backup"):
        call_command("restore", __file__)
    assert not away.folder.exists()
    restored = away.run("restore", str(there), **postgres.both_roles)
    assert "The records agree with all" in restored.stdout, restored.stderr
    # The empty database was set up unasked, and needed no external broker.
    assert (away.folder / "valkey").exists()
    assert not (away.folder / "postgres").exists()
    assert away.run("backup", str(back), DATABASE_URL=postgres.app_url).returncode == 0

    monkeypatch.setenv("ALCOSERVER_DATA_DIR", str(installed.folder))
    serving = Lock(create_run_folder(installed.folder) / "serve")
    with serving.held(), pytest.raises(CommandError, match="Stop it first"):
        call_command("restore", back)
    with embedded.postgres_server(installed.folder) as server:
        restored = installed.run("restore", str(back))
        assert "cover them all" in restored.stdout, restored.stderr
        assert "replaced" not in restored.stderr
        with use_database(server.url):
            assert (rows()["sheets_chunk"], rows()["gauging_gauging"]) == live_rows
            assert Entry.objects.filter(action="backup.restored").count() == 2
