import stat
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connection, transaction

from measurements.ledger import keys, notes, tree
from measurements.ledger.checkpoints import (
    checkpoint_files,
    checkpoint_folder,
    keyring,
    rotate_key,
    sign_checkpoint,
    sign_if_due,
)
from measurements.ledger.models import Checkpoint, Entry
from measurements.ledger.notes import Trust
from measurements.refusals import Conflict
from tests.measurements.ledger.reference import root_of
from tests.tampering import cut_tail, rewrite_ledger, superuser


def printed(*arguments):
    output = StringIO()
    call_command(*arguments, stdout=output, stderr=StringIO())
    return output.getvalue()


def test_a_checkpoint_states_the_whole_tree_and_is_kept_outside_the_database(
    w1, settings, mailoutbox, django_capture_on_commit_callbacks
):
    settings.EMAIL_HOST, settings.CHECKPOINT_RECIPIENTS = "mail.invalid", ["customs@example.org"]
    with django_capture_on_commit_callbacks(execute=True):
        note = printed("checkpoint")
        assert printed("checkpoint") == note
    head = Trust.of(notes.parse_keys(printed("checkpoint", "--public-key"))).open(note)
    leaves = [bytes(entry.envelope) for entry in Entry.objects.order_by("index")]
    assert (head.size, head.root) == (len(leaves), root_of(leaves))
    assert [path.read_text() for path in checkpoint_files()] == [note] == [Checkpoint.objects.get().note]
    assert [(message.body, message.to) for message in mailoutbox] == [(note, ["customs@example.org"])]


def test_the_key_is_private_and_racing_processes_end_up_with_one():
    with ThreadPoolExecutor(8) as pool:
        made = set(pool.map(lambda _: keys.create_keyring().public, range(8)))
    assert len(made) == 1
    assert stat.S_IMODE(keys.key_path().stat().st_mode) == 0o600
    assert list(keys.key_path().parent.iterdir()) == [keys.key_path()]


def test_each_installation_has_an_origin_of_its_own(settings, tmp_path):
    first = keys.create_keyring()
    settings.DATA_DIR = tmp_path / "another"
    assert keys.create_keyring().origin != first.origin


def test_a_host_that_lacks_the_key_makes_no_new_one(w1, settings, tmp_path):
    sign_checkpoint()
    settings.DATA_DIR = tmp_path / "second host"
    with pytest.raises(CommandError, match="not on this host"):
        printed("checkpoint")
    assert not keys.key_path().exists()


def test_a_damaged_key_and_an_unusable_folder_are_named(w1, settings, tmp_path):
    (tmp_path / "file").touch()
    keyring()
    settings.CHECKPOINT_DIR = tmp_path / "file" / "checkpoints"
    with pytest.raises(Conflict, match=r"folder .*checkpoints"):
        sign_checkpoint()
    settings.CHECKPOINT_DIR = ""
    keys.key_path().write_text("{}")
    with pytest.raises(Conflict, match="damaged"):
        sign_checkpoint()
    assert not Checkpoint.objects.exists()


def test_a_tree_that_could_still_be_rolled_back_is_not_signed(w1):
    with transaction.atomic(), pytest.raises(RuntimeError, match="durable"):
        sign_checkpoint()


@pytest.mark.parametrize(
    ("tamper", "why"),
    [
        (lambda: cut_tail(1), "has only"),
        (lambda: rewrite_ledger(lambda body: body.replace(b"Warehouse 1", b"Warehouse 7")), "have changed"),
    ],
)
def test_a_ledger_that_did_not_grow_from_the_last_checkpoint_in_the_folder_is_not_signed(w1, tamper, why):
    sign_checkpoint()
    superuser("DELETE FROM ledger_checkpoint")
    tamper()
    with pytest.raises(Conflict, match=why):
        sign_checkpoint()
    assert len(checkpoint_files()) == 1


def test_a_scheduled_checkpoint_needs_both_time_and_something_new(w1):
    assert sign_if_due(timedelta(hours=1)).size == tree.current_size()
    assert sign_if_due(timedelta(0)) is None
    w1.gauge()
    assert sign_if_due(timedelta(hours=1)) is None
    assert sign_if_due(timedelta(0)).size == tree.current_size()


def test_two_schedulers_sign_once(live, w1):
    def sweep(_):
        try:
            return sign_if_due(timedelta(hours=1))
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        signed = [checkpoint for checkpoint in pool.map(sweep, range(4)) if checkpoint]
    assert signed == list(Checkpoint.objects.all())
    assert len(signed) == 1


def test_whoever_trusts_the_first_key_can_follow_rotations(w1):
    old, first = sign_checkpoint(), keyring()
    printed("rotate_key", "--reason", "Yearly")
    w1.gauge()
    ring = rotate_key(reason="A person left")

    handovers = [path.read_text() for path in checkpoint_files() if "next-key" in path.read_text()]
    trust = Trust.of([first.public], handovers)
    assert trust == ring.trust
    assert [trust.open(each.note).size for each in Checkpoint.objects.order_by("id")][::4] == [
        old.size,
        tree.current_size(),
    ]
    assert first.signer.private.private_bytes_raw().hex() not in keys.key_path().read_text()
    rotations = Entry.objects.filter(action="key.rotated").order_by("index")
    assert [entry.content["reason"] for entry in rotations] == ["Yearly", "A person left"]


def test_a_host_left_with_a_retired_key_does_not_sign(w1):
    stale = keyring()
    rotate_key(reason="Yearly")
    keys.save_keyring(stale, replace=True)
    w1.gauge()
    with pytest.raises(Conflict, match="not signed by a trusted key"):
        sign_checkpoint()


def test_a_lost_key_is_replaced_only_on_request_and_on_the_record(w1):
    old = sign_checkpoint()
    replace = ("rotate_key", "--lost", checkpoint_folder() / "public-keys.txt", "--reason", "Disk failed")
    with pytest.raises(CommandError, match="not lost"):
        printed(*replace)
    keys.key_path().unlink()
    printed(*replace)
    assert keyring().trust.open(old.note).size == old.size
    assert sign_checkpoint().key != old.key
    assert Entry.objects.get(action="key.replaced").content["reason"] == "Disk failed"
