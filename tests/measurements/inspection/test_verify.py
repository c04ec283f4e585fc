"""Each test acts as the database's superuser, with the triggers off."""

import io
import itertools
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import orjson
import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from measurements.gauging.models import Gauging
from measurements.gauging.recording import void_gauging
from measurements.inspection import findings
from measurements.inspection.verification import entries, verify
from measurements.ledger import canonical, keys, notes, tree
from measurements.ledger.appending import log, logged
from measurements.ledger.checkpoints import checkpoint_folder, keyring, rotate_key, sign_checkpoint
from measurements.ledger.models import Checkpoint, Entry
from measurements.sheets import storage
from measurements.stock.book import following
from measurements.vessels.services import CapacityTableDraft, change_vessel, record_capacity_table
from tests import warehouse
from tests.tampering import cut_tail, rewrite_ledger, superuser


def history():
    """The warehouse and G-2, which follows corrections, voidings and changes."""
    w1 = warehouse.build()
    w1.calibrate(correction="0.10")
    table = CapacityTableDraft("V1", "K-1", date(2026, 1, 1), [["0", "0"], ["10", "25.0"]])
    record_capacity_table(actor=w1.manager, site="W1", draft=table)
    first = w1.gauge(note="Żółta\n“beczka”")
    corrected = w1.gauge(strength="42", supersedes=first.pk, reason="Misread")
    void_gauging(actor=w1.manager, target=corrected, reason="Wrong tank")
    change_vessel(actor=w1.manager, vessel=first.vessel, name="Tank 1", reason="Named")
    return w1, w1.gauge("G-2")


@pytest.fixture(scope="module")
def recipe():
    return history


@pytest.fixture
def w1(copied, db):
    return copied[0]


@pytest.fixture
def gauging(w1, copied):
    return copied[1]


@pytest.fixture(autouse=True)
def several_batches(monkeypatch):
    monkeypatch.setattr(entries, "BATCH", 7)


def verified(*arguments):
    """What the command prints, and whether it passed."""
    output = io.StringIO()
    try:
        call_command("verify", *arguments, stdout=output, stderr=io.StringIO())
    except CommandError as error:
        return output.getvalue() + str(error), False
    return output.getvalue(), True


def caught(*lines, arguments=()):
    """Assert that `verify` fails, with a finding to match each pattern and no other."""
    output, passed = verified(*arguments)
    found = output.splitlines()[:-1]
    assert not passed
    assert len(found) == len(lines), output
    assert all(re.search(pattern, line) for pattern, line in zip(lines, found, strict=True)), output


def index_of(row):
    return Entry.objects.filter(kind=row.ledger_kind, record_id=row.pk).latest("index").index


def kept_outside(tmp_path):
    """The inspector keeps a checkpoint. The forger gets rid of every other."""
    (tmp_path / "kept").write_text(sign_checkpoint().note, newline="\r\n")
    superuser("DELETE FROM ledger_checkpoint")
    shutil.rmtree(checkpoint_folder())
    return "--checkpoint", tmp_path / "kept"


def test_an_honest_history_passes_and_is_told_how_far_checkpoints_cover_it(w1, gauging):
    assert "a full rewrite would not show" in verified()[0]
    size = sign_checkpoint().size
    assert "cover them all" in verified()[0]
    w1.gauge("G-3")
    expected = f"The records agree with all {size + 2} entries of the ledger. "
    assert verified() == (f"{expected}Checkpoints from outside the database cover the first {size}.\n", True)


def test_an_edited_reading_is_named(gauging):
    superuser(
        "UPDATE gauging_reading SET value = '41.30' WHERE gauging_id = %s AND value = '41.3'", gauging.pk
    )
    caught(
        rf"^altered: Gauging #{gauging.pk} “G-2 \(V1\)” at W1 differs from ledger entry {index_of(gauging)}: "
        r'readings\[0\].value is "41.30", but was logged as "41.3"'
    )


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        (
            "UPDATE gauging_result SET declared = jsonb_set(declared, '{pure_alcohol}', '\"400.0\"') "
            "WHERE gauging_id = :id",
            r'^altered: Result #\d+ “G-2” at W1 .* declared.pure_alcohol is "400.0"',
        ),
        (
            "UPDATE instruments_calibration SET points = jsonb_set(points, '{0,correction}', '\"-0.9\"')",
            r'^altered: Calibration .*C-1.* points\[0\].correction is "-0.9", but was logged as "0.10"',
        ),
        (
            "UPDATE vessels_capacitytable SET rows = jsonb_set(rows, '{1,1}', '\"20\"')",
            r"K-1.* rows\[1\]\[1\]",
        ),
        ("UPDATE vessels_vessel SET name = '' WHERE code = 'V1'", 'Vessel .*V1.* was logged as "Tank 1"'),
        (
            "UPDATE sites_user SET role = 'manager' WHERE role = 'operator'",
            'User .*“operator”.* role is "man',
        ),
        ("DELETE FROM gauging_reading WHERE gauging_id = :id AND quantity = 'volume'", "G-2.* has 2 items"),
        ("DELETE FROM gauging_result WHERE gauging_id = :id", "^missing: Result .*G-2"),
        ("UPDATE gauging_gauging SET taken_at = 'infinity' WHERE id = :id", "G-2.* cannot be read"),
        ("UPDATE gauging_gauging SET note = E'\\x1b[2J\\u009b\\n' WHERE id = :id", r'"\\u001b\[2J\\x9b\\n"'),
        (
            "INSERT INTO gauging_reading (gauging_id, position, quantity, value, unit) "
            "VALUES (999999, 0, 'volume', '1', 'L')",
            "^smuggled: Gauging #999999 does not exist, but rows of gauging_reading",
        ),
        ("UPDATE ledger_entry SET actor = 'operator' WHERE index = :index", 'actor "operator", but its body'),
        ("UPDATE ledger_entry SET site = 'W2' WHERE index = :index", 'site "W2", but its envelope says "W1"'),
        ("UPDATE ledger_entry SET instrument_ids = '{}' WHERE index = :index", r"instruments \[\], but its"),
        ("UPDATE ledger_entry SET time = 'infinity' WHERE index = :index", "the time null, but its envelope"),
        ("UPDATE ledger_entry SET body = '\\xff' WHERE index = :index", "envelope seals; its body cannot be"),
        ("UPDATE ledger_entry SET envelope = '' WHERE index = 2", r"entry 2 .*not the one that the tree"),
        ("UPDATE ledger_entry SET hashes = substr(hashes, 1, 32) WHERE index = 3", "entry 3 .*hashes kept"),
        ("UPDATE ledger_head SET frontier = ''", "head does not match"),
        ("UPDATE ledger_head SET size = size - 1", "^smuggled: The ledger's head counts"),
        ("SET CONSTRAINTS ALL IMMEDIATE; DROP TRIGGER insert_only ON gauging_result", "^unguarded: .*result"),
    ],
    ids=lambda text: text[:40],
)
def test_one_edit_is_one_finding_that_names_it(gauging, statement, finding):
    superuser(statement.replace(":id", str(gauging.pk)).replace(":index", str(index_of(gauging))))
    caught(finding)


def test_a_ledger_without_its_head_fails(gauging):
    superuser("DELETE FROM ledger_head")
    assert "missing: The ledger's head is gone." in verified()[0]


def delete(gauging):
    for table in ("result", "reading"):
        superuser(f"DELETE FROM gauging_{table} WHERE gauging_id = %s", gauging.pk)
    superuser("DELETE FROM gauging_gauging WHERE id = %s", gauging.pk)


def test_a_deleted_gauging_is_named(gauging):
    delete(gauging)
    caught(f"^missing: Gauging #{gauging.pk} “G-2", "^missing: Result .*G-2")


def test_a_gauging_deleted_with_its_entries_leaves_a_gap(w1, gauging):
    index = index_of(gauging)
    w1.gauge("G-3")
    delete(gauging)
    superuser("DELETE FROM ledger_entry WHERE index IN (%s, %s)", index, index + 1)
    caught(f"^missing: Ledger entries {index} to {index + 1} are gone")


def test_an_inserted_gauging_is_named(gauging):
    gauging.pk, gauging.reference = None, "G-SMUGGLED"
    gauging.save()
    caught(rf"^smuggled: Gauging #{gauging.pk} “G-SMUGGLED \(V1\)” at W1 is in the database, but not")


def test_an_edit_cannot_be_covered_by_logging_the_gauging_again(gauging):
    first = index_of(gauging)
    superuser("UPDATE gauging_gauging SET purpose = 'sample' WHERE id = %s", gauging.pk)
    with logged():
        log(gauging, "changed", actor=None)
    caught(f"^smuggled: Gauging .*G-2.* is logged in entry {first} and again in entry {first + 2}")


def test_swapped_entries_are_both_named(gauging):
    sign_checkpoint()
    for old, new in ((8, -1), (9, 8), (-1, 9)):
        superuser("UPDATE ledger_entry SET index = %s WHERE index = %s", new, old)
    caught("entry 8 .* that of entry 9", "entry 9 .* that of entry 8", "^checkpoint: .* not the one")


def test_a_tail_that_was_cut_off_is_counted(gauging):
    index = index_of(gauging)
    superuser("DELETE FROM ledger_entry WHERE index >= %s", index)
    caught(f"entries {index} to {index + 1} are gone", "^smuggled: Gauging .*G-2", "^smuggled: Result .*G-2")


def test_a_tail_that_was_cut_off_neatly_is_caught_by_a_checkpoint_from_outside(gauging, tmp_path):
    brought = kept_outside(tmp_path)
    delete(gauging)
    cut_tail(2)
    assert verified()[1]
    caught("^checkpoint: The checkpoint that was brought: .* lacks 2 entries", arguments=brought)


def rewrite_everything():
    superuser("UPDATE gauging_reading SET value = '900' WHERE value = '1000'")
    rewrite_ledger(lambda body: body.replace(b'"value":"1000"', b'"value":"900"'))


def test_a_consistent_rewrite_is_caught_by_a_checkpoint_from_outside(gauging, tmp_path):
    brought = kept_outside(tmp_path)
    rewrite_everything()
    assert verified()[1]
    sign_checkpoint()
    caught("that was brought: The ledger is not the one that it signed", arguments=brought)


def test_the_folder_catches_a_consistent_rewrite_and_says_where_it_starts(db):
    w1 = warehouse.build()
    sound = sign_checkpoint().size
    for number in range(5):
        w1.gauge(f"G-{number}")
        sign_checkpoint()
    superuser("DELETE FROM ledger_checkpoint")
    rewrite_everything()
    caught(f"in the folder: .* entries {sound} to {sound + 1}", "folder", "folder", "also differ: 2")


def test_a_key_that_only_the_database_vouches_for_is_not_trusted(gauging):
    forger, size = notes.Signer.generate(keyring().origin), tree.current_size()
    head = notes.TreeHead(forger.name, size, tree.root_at(size))
    for stated in (head, replace(head, handover=(keyring().public, forger.public))):
        note = notes.sign(stated.text, forger)
        Checkpoint.objects.create(size=size, key=note, note=note, signed_at=gauging.recorded_at)
    caught(*["in the database: It is not signed by a trusted key"] * 2)


def test_an_inspectors_key_is_followed_through_a_rotation_and_no_other_is_trusted(gauging, tmp_path):
    (tmp_path / "ours").write_text(keyring().public.vkey)
    (tmp_path / "foreign").write_text(notes.Signer.generate(keyring().origin).public.vkey)
    rotate_key(reason="Yearly")
    assert verified()[1]
    caught(*["not signed by a trusted key"] * 2, arguments=["--key", tmp_path / "foreign"])
    keys.key_path().unlink()
    caught("^unchecked: .* not on this host")
    assert verified("--key", tmp_path / "ours")[1]


@pytest.mark.parametrize("option", ["--checkpoint", "--key"])
@pytest.mark.parametrize(
    "content", [None, b"", b"\xff", b"words\n", b"x" * 100_000], ids=lambda c: str(c)[:8]
)
def test_a_file_that_is_no_checkpoint_or_key_is_refused_by_name(tmp_path, option, content):
    if content is not None:
        (tmp_path / "brought").write_bytes(content)
    with pytest.raises(CommandError, match="brought: "):
        call_command("verify", option, tmp_path / "brought")


def test_a_column_added_by_a_later_release_passes_while_it_holds_its_default(gauging):
    def as_before(body):
        content = orjson.loads(body)
        for key in ("witness", "approved_by", "approved_by_id", "options"):
            content["record"].pop(key, None)
        return canonical.encode(content)

    rewrite_ledger(as_before)
    assert verified()[1]
    superuser("UPDATE gauging_gauging SET witness = 'Customs' WHERE id = %s", gauging.pk)
    caught('G-2.* witness is "Customs"')


def test_a_changed_file_is_named(w1):
    file = storage.store(io.BytesIO(b"A certificate"))
    assert verified()[1]
    superuser("UPDATE sheets_chunk SET data = 'A forgery'")
    caught(f"^altered: The stored file {file.sha256}")


def test_an_edited_stock_account_is_named(w1, gauging):
    following.rebuild(w1.site)
    assert verified()[1]
    superuser("UPDATE stock_holding SET balance = balance + 1")
    caught("^altered: Site W1: The book of V1")
    assert verified("--no-accounts")[1]


def test_a_check_that_is_broken_fails_and_does_not_silence_the_others(gauging):
    superuser("UPDATE gauging_gauging SET purpose = 'sample' WHERE id = %s", gauging.pk)
    superuser("ALTER TABLE sheets_storedfile RENAME size TO gone")
    caught("^altered: Gauging", "^unchecked: .*size")


def test_every_finding_is_told_though_only_the_first_are_kept(gauging, monkeypatch):
    monkeypatch.setattr(findings, "MOST_KEPT", 2)
    superuser("UPDATE gauging_gauging SET seals = 'S'")
    told = []
    report = verify(found=told.append)
    assert (report.problems, len(told), report.findings) == (Gauging.objects.count(), 4, told[:2])


def test_a_batch_ends_early_where_entries_are_large(gauging, monkeypatch):
    monkeypatch.setattr(entries, "BATCH_BYTES", 1)
    read, sizes = entries.stored_entries, set()
    monkeypatch.setattr(entries, "stored_entries", lambda *a: sizes.add(len(batch := read(*a))) or batch)
    assert (verify().entries, sizes) == (tree.current_size(), {0, 1})


def test_what_others_commit_during_a_verification_does_not_disturb_it(live, monkeypatch):
    w1, gauging = history()

    def write(name):
        change_vessel(actor=w1.manager, vessel=gauging.vessel, name=name, reason="Renamed")
        w1.gauge(name)
        sign_checkpoint()
        connection.close()

    def read_while_another_writes(source, read=entries.stored_entries):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(write, f"N{next(numbers)}").result()
        return read(source)

    size, numbers = tree.current_size(), itertools.count()
    monkeypatch.setattr(entries, "stored_entries", read_while_another_writes)
    report = verify()
    assert (report.findings, report.entries) == ([], size)
    assert tree.current_size() > size

    superuser("UPDATE gauging_gauging SET seals = 'S' WHERE id = %s", gauging.pk)
    command = live.run("verify")
    assert (command.returncode, command.stdout.count("\n")) == (1, 1)
    assert "G-2" in command.stdout
