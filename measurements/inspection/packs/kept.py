"""What the inspector brings, and whether the pack is of the same history."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from operator import attrgetter

from cryptography import x509
from django.utils.translation import gettext as _

from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.history import History
from measurements.inspection.packs.layout import HEAD_START, Record
from measurements.inspection.packs.shelf import describe
from measurements.ledger.cosignatures import WitnessKey
from measurements.ledger.notes import NoteError, PublicKey, TreeHead, Trust
from measurements.ledger.proofs import verify_consistency

_LATEST_END = timedelta(hours=36)
"""Of a day anywhere on earth, from its beginning in UTC."""


@dataclass(frozen=True)
class Held:
    """What the inspector brings."""

    keys: Sequence[PublicKey] = ()
    checkpoint: str | None = None
    proof: Sequence[bytes] | None = None
    """Of consistency between a checkpoint and the pack's, whichever is the older."""
    checkpoints: Sequence[str] = ()
    """Any number, besides `checkpoint`. Every one is compared."""
    proofs: Sequence[Sequence[bytes]] = ()
    """Any number besides `proof`, in any order."""
    taken_on: date | None = None
    """The day on which the inspector took the newest checkpoint away."""
    stamp_roots: Sequence[x509.Certificate] = ()
    witnesses: Sequence[WitnessKey] = ()


def open_checkpoints(held: Held, trust: Trust, findings: Findings) -> list[TreeHead]:
    """Those that a trusted key signed, smallest first."""
    kept = [*(() if held.checkpoint is None else [held.checkpoint]), *held.checkpoints]
    if held.taken_on and not kept:
        findings.fault(_("You gave the day on which you took a checkpoint, but no checkpoint."))
    heads = []
    for note in kept:
        try:
            heads.append(trust.open(note))
        except NoteError as error:
            findings.fault(_("Your checkpoint cannot be compared with the pack. %(why)s"), why=error)
    return sorted(dict.fromkeys(heads), key=attrgetter("size"))


def compare(own: TreeHead, head: TreeHead, history: History, held: Held, findings: Findings) -> None:
    old, new = sorted((own, head), key=attrgetter("size"))
    proofs = [*(() if held.proof is None else [held.proof]), *held.proofs]
    if history.root_at(own.size) is not None:
        agrees = history.includes(own)
        message = _("The ledger's first %(size)d entries are not those of your checkpoint: it was rewritten.")
    elif proofs:
        agrees = any(verify_consistency(old.size, new.size, proof, old.root, new.root) for proof in proofs)
        message = _("The proof does not lead from the checkpoint of %(old)d entries to that of %(new)d.")
    else:
        agrees = False
        if own.size > head.size:
            message = _("Your checkpoint, of %(size)d entries, is newer than the pack, of %(old)d.")
        else:
            message = _("Your checkpoint, of %(size)d entries, is older than any that the pack can show.")
        message += " " + _(
            "They could not be compared. Ask for a fresh pack in format 2, or give --proof the answer of "
            "GET /api/v1/checkpoints/consistency/?old_size=%(old)d&size=%(new)d."
        )
    if not agrees:
        findings.fault(message, size=own.size, old=old.size, new=new.size)
        return
    findings.agreeing_checkpoints.append(own)
    findings.agreeing_checkpoint = own
    if own.size > head.size:
        message = _(
            "The pack is out of date: your checkpoint covers %(count)d later entries, which it lacks."
        )
        findings.caution(message, count=own.size - head.size)


def check_taken_on(day: date, covered: Record | None, beyond: Record | None, findings: Findings) -> None:
    """`covered` and `beyond` are the envelopes on either side of the newest checkpoint's end."""

    def since_midnight(envelope: Record) -> timedelta:
        return datetime.fromisoformat(envelope["time"][:-1]) - datetime.combine(day, time())

    if covered and since_midnight(covered) >= _LATEST_END:
        message = _("%(entry)s is dated %(time)s, yet the checkpoint that you took on %(day)s covers it.")
        findings.fault(message, entry=describe(covered), time=covered["time"], day=day)
    if beyond and since_midnight(beyond) < -HEAD_START:
        message = _(
            "%(entry)s is dated %(time)s, yet the checkpoint that you took on %(day)s does not cover it: "
            "it was dated back, or you were given an old checkpoint."
        )
        findings.fault(message, entry=describe(beyond), time=beyond["time"], day=day)
