"""Checking a few records on the spot: row against body, body against envelope, envelope against the tree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from django.db.models import Q
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from measurements.ledger import notes, tree
from measurements.ledger.checkpoints import LATEST_FILE, checkpoint_folder, latest_checkpoint
from measurements.ledger.comparing import Stored, alteration, examine, rows_as_records, stored_entries
from measurements.ledger.copying import id_array
from measurements.ledger.guards import declared_guards
from measurements.ledger.keys import load_keyring
from measurements.ledger.merkle import leaf_hash
from measurements.ledger.models import Entry, Head
from measurements.ledger.notes import NoteError, TreeHead
from measurements.ledger.proofs import verify_inclusion
from measurements.ledger.records import Recorded
from measurements.refusals import Conflict

_MOST_ENTRIES = 200


@dataclass(frozen=True)
class Checked:
    faults: Sequence[str]
    entries: Sequence[int]
    """The latest entry of each record."""
    signed: int
    """The size of the latest checkpoint, or 0."""

    @property
    def is_signed(self) -> bool:
        return all(index < self.signed for index in self.entries)


def is_logged_once(model: type[Recorded]) -> bool:
    return (model._meta.db_table, "insert_only") in declared_guards()


def check_records(rows: Sequence[Recorded]) -> Checked:
    wanted = Q(*(Q(kind=row.ledger_kind, record_id=row.pk) for row in rows), _connector=Q.OR)
    indexes = Entry.objects.filter(wanted).order_by("-index").values_list("index", flat=True)

    def look() -> tuple[list[Stored], list[str]]:
        entries = _stored(list(indexes[: _MOST_ENTRIES + len(rows)]))
        return entries, list(_row_faults(rows, entries))

    entries, faults = look()
    if faults:
        # A change that was committed between reading the entries and the rows is no tampering.
        entries, faults = look()
    latest = {(entry.kind, entry.record_id): entry for entry in entries}
    return _placed(list(latest.values()), faults)


def check_entry(index: int) -> Checked:
    entries = _stored([index])
    return _placed(entries, [_about(entry, fault) for entry in entries for fault in examine(entry)[1]])


def _stored(indexes: list[int]) -> list[Stored]:
    return stored_entries(f"ledger_entry WHERE index = ANY({id_array(indexes)}) ORDER BY index")


def _row_faults(rows: Sequence[Recorded], entries: Sequence[Stored]) -> Iterator[str]:
    for model in dict.fromkeys(type(row) for row in rows):
        ids = [row.pk for row in rows if type(row) is model]
        held = rows_as_records(model, ids)
        for pk in ids:
            name = f"{capfirst(model._meta.verbose_name)} #{pk}"
            own = [entry for entry in entries if (entry.kind, entry.record_id) == (model.ledger_kind, pk)]
            if not own:
                yield _("%(name)s is not on the ledger.") % {"name": name}
                continue
            if len(own) > 1 and is_logged_once(model):
                yield _("%(name)s was logged more than once.") % {"name": name}
            logged, faults = examine(own[-1])
            yield from (_about(own[-1], fault) for fault in faults)
            if logged is not None and (how := alteration(model, logged, held.get(pk))):
                yield _("%(name)s was altered: %(how)s.") % {"name": name, "how": how}


def _placed(entries: Sequence[Stored], faults: list[str]) -> Checked:
    """Prove each entry against the latest checkpoint, or, if it is newer than that, against the head."""
    signed = 0
    try:
        if (checkpoint := _latest_signed()) is not None:
            signed = checkpoint.size
            where = _("the checkpoint of %(size)d entries") % {"size": signed}
            faults += _outside([e for e in entries if e.number < signed], signed, checkpoint.root, where)
        if newer := [entry for entry in entries if entry.number >= signed]:
            head = Head.objects.get().tree()
            faults += _outside(newer, head.size, head.root(), _("the ledger's tree"))
    except (NoteError, Conflict) as error:
        faults.append(_("It cannot be held against the latest checkpoint. %(why)s") % {"why": error})
    except (ValueError, Head.DoesNotExist):
        faults.append(_("The ledger's head does not match its entries."))
    return Checked(faults, sorted(entry.number for entry in entries), signed)


def _latest_signed() -> TreeHead | None:
    """The folder's copy comes first, since the database's may have been removed with the evidence."""
    path = checkpoint_folder() / LATEST_FILE
    if path.exists():
        note = notes.read_text(path)
    elif (stored := latest_checkpoint()) is not None:
        note = stored.note
    else:
        return None
    if (ring := load_keyring()) is None:
        raise NoteError(_("The signing key is not on this host."))
    return ring.trust.open(note)


def _outside(entries: Sequence[Stored], size: int, root: bytes, where: str) -> list[str]:
    proofs = tree.inclusion_proofs([entry.number for entry in entries], size)
    return [
        _about(entry, _("it is not proved to be in %(where)s") % {"where": where})
        for entry in entries
        if not verify_inclusion(leaf_hash(entry.envelope), entry.number, size, proofs[entry.number], root)
    ]


def _about(entry: Stored, fault: str) -> str:
    return _("Ledger entry %(index)d: %(fault)s.") % {"index": entry.number, "fault": fault}
