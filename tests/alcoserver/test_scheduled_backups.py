"""Scheduled and encrypted backups. The `age` program is the judge of the format."""

import errno
import io
import os
import shutil
import stat
import subprocess
import zipfile
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from django.core.management import CommandError, call_command
from django.utils import timezone

from alcoserver.backups import archive, encryption, scheduling, tables
from alcoserver.backups.making import back_up, sha256_of
from alcoserver.models import ScheduledBackup
from measurements.gauging.models import Gauging
from measurements.ledger import keys
from measurements.ledger.models import Entry
from measurements.refusals import Refused
from tests.servers import Live, eventually, use_database
from tests.warehouse import text_of


@pytest.fixture
def folder(settings, tmp_path):
    settings.BACKUP_DIR = str(tmp_path / "backups")
    return tmp_path / "backups"


@pytest.fixture
def key(tmp_path):
    """The file of a private key, and its public key."""
    printed = io.StringIO()
    call_command("backup_key", tmp_path / "key", stdout=printed, stderr=io.StringIO())
    return tmp_path / "key", printed.getvalue().strip()


def later(**delay):
    return mock.patch("django.utils.timezone.now", return_value=timezone.now() + timedelta(**delay))


def test_real_workers_make_one_encrypted_backup_that_restores(live, w1, folder, key, cluster, tmp_path):
    w1.gauge("G-1")
    live.environment |= {"ALCOSERVER_BACKUP_DIR": str(folder), "ALCOSERVER_BACKUP_KEYS": key[1]}
    live.worker()
    live.worker("batches", 2)
    live.start("scheduler", ALCOSERVER_SWEEP_SECONDS="0.2")
    eventually(ScheduledBackup.objects.exclude(finished_at=None).exists)
    (file,) = folder.iterdir()
    assert ScheduledBackup.objects.values_list("path", "error").get() == (str(file), "")
    assert Entry.objects.get(action="backup.made").content["record"]["sha256"] == sha256_of(file)
    assert (file.suffixes, stat.S_IMODE(file.stat().st_mode)) == ([".zip", ".age"], 0o600)
    assert archive.SIGNING_KEY.encode() not in file.read_bytes()

    with cluster.copy() as url, use_database(url):
        restored = Live(url, cluster.redis_url, live.prefix, tmp_path / "new").run(
            "restore", file, "--key", key[0]
        )
        assert restored.returncode == 0, restored.stderr
        assert Gauging.objects.get().result.values["pure_alcohol"] == "444.950312"
        assert not ScheduledBackup.objects.exists()


def test_age_opens_our_backups_and_we_open_its_files(live, w1, key, tmp_path):
    if not shutil.which("age"):
        pytest.skip("age is not installed")

    def run(*command, **options):
        return subprocess.run(command, check=True, capture_output=True, cwd=tmp_path, **options).stdout

    run("age-keygen", "--output", "theirs")
    theirs = run("age-keygen", "-y", "theirs").decode().strip()
    call_command("backup", tmp_path / "ours.age", "--encrypt-to", key[1], "--encrypt-to", theirs)
    for identity in (key[0], "theirs"):
        plain = run("age", "--decrypt", "--identity", identity, "ours.age")
        assert zipfile.ZipFile(io.BytesIO(plain)).read(archive.SIGNING_KEY) == keys.key_path().read_bytes()
    for form in ([], ["--armor"]):
        (tmp_path / "its.age").write_bytes(run("age", "--recipient", theirs, *form, input=plain))
        with archive.reading(tmp_path / "its.age", tmp_path / "theirs") as backup:
            backup.check()


def test_a_key_of_ssh_serves_too(live, w1, tmp_path):
    private, form = Ed25519PrivateKey.generate(), serialization.Encoding
    public = private.public_key().public_bytes(form.OpenSSH, serialization.PublicFormat.OpenSSH).decode()
    (tmp_path / "id").write_bytes(
        private.private_bytes(form.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption())
    )
    made = back_up(tmp_path / "backup", encrypt_to=[f"{public} anna@laptop"])
    with archive.reading(tmp_path / "backup", tmp_path / "id") as backup:
        assert backup.manifest == made


def test_a_wrong_key_or_a_spoilt_file_is_refused_with_its_cause(live, w1, key, tmp_path):
    private, public = key
    back_up(file := tmp_path / "backup", encrypt_to=[public])
    encryption.create_key(other := tmp_path / "other")
    (short := tmp_path / "short").write_bytes(file.read_bytes()[:-1])
    (only_public := tmp_path / "public").write_text(public)
    for path, key_file, cause in [
        (file, None, "is encrypted.*--key"),
        (file, other, "another key"),
        (file, only_public, "no private key"),
        (file, tmp_path / "absent", "No such file"),
        (short, private, "is damaged"),
    ]:
        with pytest.raises(Refused, match=cause), archive.reading(path, key_file):
            pass
    secret = private.read_text().split()[-1]
    with pytest.raises(CommandError, match="not a public key") as refusal:
        call_command("backup", tmp_path / "new", "--encrypt-to", secret)
    assert secret not in str(refusal.value)
    with pytest.raises(CommandError, match="exists already"):
        call_command("backup_key", private)
    assert (private.read_text().split()[-1], stat.S_IMODE(private.stat().st_mode)) == (secret, 0o600)


@pytest.mark.parametrize("size", [10, 200_000])
def test_a_full_disk_is_noticed_while_encrypting(key, size):
    with open("/dev/full", "wb", buffering=0) as full, pytest.raises(OSError, match="No space"):  # noqa: PTH123
        encryption.encrypt(io.BytesIO(bytes(size)), full, [key[1]])


def test_the_newest_and_each_months_first_are_kept():
    days = [datetime(2026, 1, 20, tzinfo=UTC) + timedelta(number) for number in range(75)]
    kept = sorted(f"{day:%m-%d}" for day in scheduling.to_keep(days, 2, 3))
    assert kept == ["02-01", "03-01", "04-01", "04-03", "04-04"]


def test_only_its_own_old_files_are_removed_and_only_after_a_good_backup(live, w1, folder, settings):
    settings.BACKUP_KEEP, settings.BACKUP_MONTHS = 2, 0
    folder.mkdir()
    (foreign := folder / "alcoserver-2020-01-01-000000.zip").touch()
    (abandoned := folder / ".alcoserver-x.partial").touch()
    os.utime(abandoned, (0, 0))
    for hours in (0, 23, 24, 48):
        with later(hours=hours):
            scheduling.back_up_if_due()
    made = [
        entry.content["record"]["file"]
        for entry in Entry.objects.filter(action="backup.made").order_by("index")
    ]
    assert len(made) == 3
    settings.BACKUP_KEEP, settings.BACKUP_KEYS = 1, ["age1mistyped"]
    with later(hours=72):
        scheduling.back_up_if_due()
    assert sorted(path.name for path in folder.iterdir()) == [foreign.name, *made[1:]]


def test_failure_and_age_show_on_home_and_in_health(live, w1, folder, settings, browser_of, mailoutbox):
    settings.EMAIL_HOST, settings.CHECKPOINT_RECIPIENTS = "127.0.0.1", ["it@example.org"]
    settings.SESSION_COOKIE_AGE = 10**7
    w1.gauge("G-1")
    manager = browser_of()

    def seen():
        health = manager.get("/health/").json()
        assert str(folder) not in str(health)
        problems = [problem for problem in health["problems"] if "backup" in problem]
        return health["backup"]["age_seconds"], problems

    assert seen() == (None, [])
    assert "Last backup None yet" in text_of(manager.get("/admin/"))
    with mock.patch.object(tables, "copy_out", side_effect=OSError(errno.ENOSPC, "No space left")):
        scheduling.back_up_if_due()
        assert not scheduling.is_due()
        ScheduledBackup.objects.update(started_at=timezone.now() - scheduling.RETRY_AFTER)
        scheduling.back_up_if_due()
    days = {attempt.finished_at.date() for attempt in ScheduledBackup.objects.all()}
    assert (ScheduledBackup.objects.count(), len(mailoutbox)) == (2, len(days))
    assert seen() == (None, ["The last scheduled backup failed."])
    assert "No space left" in text_of(manager.get("/admin/"))
    assert "No space left" not in text_of(browser_of("operator").get("/admin/"))

    with later(minutes=15) as now:
        scheduling.back_up_if_due()
        assert seen() == (0, [])
        now.return_value += timedelta(hours=27)
        assert seen() == (27 * 3600, ["A scheduled backup is overdue."])
        assert "Last backup 1 day ago" in text_of(manager.get("/admin/"))


def test_a_backup_that_was_cut_off_is_reported_and_made_again(live, w1, folder, caplog):
    with mock.patch.object(tables, "copy_out", side_effect=SystemExit), pytest.raises(SystemExit):
        scheduling.back_up_if_due()
    with later(minutes=15):
        scheduling.back_up_if_due()
    assert "stopped before it was finished" in caplog.text
    assert len(list(folder.iterdir())) == 1


def test_nothing_is_due_before_the_first_record(db, folder):
    assert not scheduling.is_due()
