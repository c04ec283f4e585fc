"""Signing the tree, and putting what was signed where the database cannot reach it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.ledger import keys, notes, tree
from measurements.ledger.appending import log_event
from measurements.ledger.keys import Keyring
from measurements.ledger.models import Checkpoint, Head
from measurements.ledger.notes import NoteError, PublicKey, Signer, TreeHead
from measurements.ledger.proofs import verify_consistency
from measurements.ledger.registers import reason_faults
from measurements.locking import Lock
from measurements.outbox import sending
from measurements.refusals import Conflict, Fault, Refused, refuse_any

PUBLIC_KEYS_FILE = "public-keys.txt"
LATEST_FILE = "latest.txt"

_FILE_NAME = re.compile(r"[0-9]{12}-[0-9a-f]{8}\.checkpoint")
_SIGNING = Lock(6962, "signing checkpoints")


def checkpoint_folder() -> Path:
    return Path(settings.CHECKPOINT_DIR or Path(settings.DATA_DIR) / "checkpoints").expanduser()


def checkpoint_files() -> list[Path]:
    """The checkpoints held in the folder, smallest tree first."""
    folder = checkpoint_folder()
    try:
        return sorted(path for path in folder.iterdir() if _FILE_NAME.fullmatch(path.name))
    except FileNotFoundError:
        return []
    except OSError as error:
        message = _("Cannot read the folder %(folder)s: %(why)s.")
        raise Conflict(Fault("", message % {"folder": folder, "why": error.strerror})) from None


def latest_checkpoint() -> Checkpoint | None:
    return Checkpoint.objects.order_by("-id").first()


def keyring() -> Keyring:
    """This installation's keys. The first is made on demand, but never in place of one that has signed."""
    # Asked first: a rival that has signed by now has also saved its key by now.
    has_signed = Checkpoint.objects.exists() or bool(checkpoint_files())
    if (ring := keys.load_keyring()) is not None:
        return ring
    if has_signed:
        message = _(
            "This ledger has checkpoints, but their key %(path)s is not on this host. "
            "Put it back from a backup, or, if it is gone for good, run rotate_key --lost."
        )
        raise Conflict(Fault("", message % {"path": keys.key_path()}))
    return keys.create_keyring()


def public_keys_text(ring: Keyring) -> str:
    """The file that an inspector keeps, and gives to `--key`."""
    lines = [f"# SHA-256 {ring.public.fingerprint}", ring.public.vkey]
    for key, size in reversed(list(ring.retired.items())):
        lines += [f"# SHA-256 {key.fingerprint}, retired at {size} entries", key.vkey]
    return "\n".join(lines) + "\n"


def sign_checkpoint() -> Checkpoint:
    """The checkpoint of all that is committed; the same one again where nothing is new.

    Call it after a transaction, never inside one: a tree that was signed must not be rolled back.
    Raises Conflict where the key is missing, or the ledger has not grown from what was last signed.
    """
    with _signing():
        return _sign()


def checkpoint_is_due(interval: timedelta) -> bool:
    latest, size = latest_checkpoint(), tree.current_size()
    if latest is None:
        return size > 0
    return latest.size != size and not timedelta(0) <= timezone.now() - latest.signed_at < interval


def sign_if_due(interval: timedelta) -> Checkpoint | None:
    with _signing():
        return _sign() if checkpoint_is_due(interval) else None


def rotate_key(*, reason: str) -> Keyring:
    """Hand over to a new key, and destroy the old one. What the old one signed stays valid."""
    refuse_any(reason_faults(reason))
    with _signing():
        old = keyring()
        head = _head_to_sign(old)
        signer = Signer.generate(old.origin)
        note = notes.sign(replace(head, handover=(old.public, signer.public)).text, old.signer, signer)
        ring = Keyring(signer, {**old.retired, old.public: head.size}, (*old.handovers, note))
        details = {"retired_key": old.public.vkey, "next_key": ring.public.vkey, "handover": note}
        log_event("key.rotated", details, actor=None, reason=reason)
        # Before the handover is published, so that it never names a key that was not kept.
        keys.save_keyring(ring, replace=True)
        _publish(ring, head, note)
    sign_checkpoint()
    return ring


def replace_lost_key(*, earlier: Sequence[PublicKey], reason: str) -> Keyring:
    """Go on without the old private key. Nothing vouches for the new one: outsiders must be given it."""
    refuse_any(reason_faults(reason))
    with _signing():
        if keys.key_path().exists():
            message = _("The key %(path)s is not lost. If it is damaged, move it away first.")
            raise Refused(Fault("", message % {"path": keys.key_path()}))
        ring = Keyring(Signer.generate(earlier[0].name), dict.fromkeys(earlier[::-1], tree.current_size()))
        _head_to_sign(ring)
        details = {"lost_keys": [key.vkey for key in earlier], "next_key": ring.public.vkey}
        log_event("key.replaced", details, actor=None, reason=reason)
        keys.save_keyring(ring, replace=False)
    sign_checkpoint()
    return ring


@contextmanager
def _signing() -> Iterator[None]:
    """One signer at a time, on any host. Writers go on meanwhile."""
    with transaction.atomic(durable=True):
        _SIGNING.take()
        yield


def _sign() -> Checkpoint:
    ring = keyring()
    head = _head_to_sign(ring)
    return _publish(ring, head, notes.sign(head.text, ring.signer))


def _head_to_sign(ring: Keyring) -> TreeHead:
    stored = Head.objects.first()
    try:
        frontier = stored.tree() if stored else None
    except ValueError:
        frontier = None
    if frontier is None or frontier.root() != tree.root_at(frontier.size):
        raise _not_signed(_("the ledger's head"), _("It does not match the entries."))
    head = TreeHead(ring.origin, frontier.size, frontier.root())
    for path in checkpoint_files()[-1:]:
        try:
            _require_growth(ring, notes.read_text(path), head)
        except NoteError as error:
            raise _not_signed(str(path), error) from None
    if (latest := latest_checkpoint()) is not None:
        try:
            _require_growth(ring, latest.note, head)
        except NoteError as error:
            raise _not_signed(_("the latest checkpoint in the database"), error) from None
    return head


def _require_growth(ring: Keyring, note: str, head: TreeHead) -> None:
    last = ring.trust.open(note)
    if last.handover is not None and last.handover[0] == ring.public:
        raise NoteError(_("It retires this host's key, so the key file here is out of date."))
    if last.size > head.size:
        message = _("It covers %(signed)d entries, and the ledger has only %(size)d.")
        raise NoteError(message % {"signed": last.size, "size": head.size})
    if last.size and not verify_consistency(
        last.size, head.size, tree.consistency_proof(last.size, head.size), last.root, head.root
    ):
        raise NoteError(_("The entries that it covers have changed since it was signed."))


def _not_signed(obstacle: str, why: object) -> Conflict:
    message = _("No checkpoint was signed, because of %(obstacle)s. %(why)s Verify the records.")
    return Conflict(Fault("", message % {"obstacle": obstacle, "why": why}))


def _publish(ring: Keyring, head: TreeHead, note: str) -> Checkpoint:
    folder = checkpoint_folder()
    path = folder / f"{head.size:012d}-{ring.public.id.hex()}.checkpoint"
    files = {path: note, folder / LATEST_FILE: note, folder / PUBLIC_KEYS_FILE: public_keys_text(ring)}
    for file, text in files.items():
        with suppress(NoteError):
            if notes.read_text(file) == text:
                continue
        keys.write_whole(file, text, 0o644, replace=True)
    checkpoint, created = Checkpoint.objects.get_or_create(
        size=head.size, key=ring.public.vkey, defaults={"note": note, "signed_at": timezone.now()}
    )
    if created:
        # The note is the whole message, so that the message as it is can be given to `verify`.
        letters = sending.queue(f"Checkpoint of {head.size} entries", note, settings.CHECKPOINT_RECIPIENTS)
        transaction.on_commit(lambda: sending.deliver(letters), robust=True)
    return checkpoint
