"""The regrown tree against every checkpoint: in the database, in the folder, and brought by an inspector."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from measurements.inspection.findings import Finding, Problem, Report
from measurements.ledger import notes
from measurements.ledger.checkpoints import checkpoint_files
from measurements.ledger.keys import load_keyring
from measurements.ledger.models import Checkpoint, Entry
from measurements.ledger.notes import NoteError, PublicKey, TreeHead, Trust
from measurements.refusals import Conflict

_MOST_NAMED = 3


class _Statement(NamedTuple):
    size: int
    root: bytes
    source: str
    trusted: bool
    outside: bool
    brought: bool
    only_brought: bool


class Signatures:
    """Make it before the snapshot is taken, lest the folder hold a checkpoint newer than the snapshot."""

    def __init__(self, brought: Sequence[str], keys: Sequence[PublicKey]) -> None:
        self._keys = keys
        self._brought = brought
        self._sources: dict[str, str] = dict.fromkeys(brought, _("the checkpoint that was brought"))
        """By note, so that one held in several places is checked once."""
        self._own: set[str] = set()
        """The notes that this installation holds itself."""
        self._unread: list[Finding] = []
        self._statements: list[_Statement] = []
        try:
            files = checkpoint_files()
        except Conflict as error:
            files = []
            self._unread.append(Finding(Problem.UNCHECKED, str(error)))
        for path in files:
            source = _("the checkpoint %(name)s in the folder") % {"name": path.name}
            try:
                self._sources.setdefault(note := notes.read_text(path), source)
                self._own.add(note)
            except NoteError as error:
                self._unread.append(_refused(source, error))

    @property
    def sizes(self) -> set[int]:
        return {statement.size for statement in self._statements}

    def opened(self) -> Iterator[Finding]:
        """Check each signature."""
        yield from self._unread
        outside = set(self._sources)
        for pk, size, note in Checkpoint.objects.order_by("id").values_list("id", "size", "note").iterator():
            source = _("the checkpoint #%(id)d in the database") % {"id": pk}
            self._sources.setdefault(note, source)
            self._own.add(note)
            with suppress(NoteError):
                if TreeHead.unverified(note).size != size:
                    yield _refused(source, _("It is listed with another size than it states."))
        trust = None
        try:
            trust = self._trust()
        except (NoteError, Conflict) as error:
            yield Finding(Problem.UNCHECKED, _("No signature could be checked. %(why)s") % {"why": error})
        for note, source in self._sources.items():
            head, trusted = None, False
            try:
                head = TreeHead.unverified(note)
                trusted = bool(trust and trust.open(note))
            except NoteError as error:
                yield _refused(source, error)
            # A forged checkpoint says nothing of the ledger. But the inspector's may be the only true one.
            brought = note in self._brought
            if head is not None and (trusted or brought or trust is None):
                self._statements.append(
                    _Statement(
                        head.size, head.root, source, trusted, note in outside, brought, note not in self._own
                    )
                )

    def held_against(self, roots: Mapping[int, bytes], size: int, report: Report) -> Iterator[Finding]:
        statements = sorted(self._statements)
        report.checkpoints = len(statements)
        lost = _lost_in_restores(statements, roots)
        statements = [each for each in statements if each not in lost]
        agreeing = [each for each in statements if roots.get(each.size) == each.root and each.trusted]
        differing = [each for each in statements if each.size <= size and roots.get(each.size) != each.root]
        ahead = [each for each in statements if each.size > size]
        report.covered = max((each.size for each in agreeing if each.outside), default=0)
        report.lacking = max([ahead[-1].size - size if ahead else 0, *lost.values()])

        for each, count in lost.items():
            why = ngettext(
                "It covers %(signed)d entries, and the ledger was restored from a backup of %(kept)d, "
                "so the backup lacks %(count)d entry.",
                "It covers %(signed)d entries, and the ledger was restored from a backup of %(kept)d, "
                "so the backup lacks %(count)d entries.",
                count,
            ) % {"signed": each.size, "kept": each.size - count, "count": count}
            unless = _("If it was signed after that restore, the ledger has been changed since.")
            yield _refused(each.source, f"{why} {unless}")

        named = [each for number, each in enumerate(differing) if number < _MOST_NAMED or each.brought]
        for each in named:
            sound = max(
                (other.size for other in agreeing if other.size < each.size and other.outside), default=0
            )
            why = _(
                "The ledger is not the one that it signed: it changed within entries %(first)d to %(last)d."
            )
            yield _refused(each.source, why % {"first": sound, "last": each.size - 1})
        if more := len(differing) - len(named):
            yield Finding(
                Problem.CHECKPOINT, _("Later checkpoints that also differ: %(more)d.") % {"more": more}
            )
        for each in ahead:
            if each.brought or each is ahead[-1]:
                why = ngettext(
                    "It covers %(signed)d entries, so the ledger lacks %(count)d entry.",
                    "It covers %(signed)d entries, so the ledger lacks %(count)d entries.",
                    each.size - size,
                )
                yield _refused(each.source, why % {"signed": each.size, "count": each.size - size})

    def _trust(self) -> Trust | None:
        if not self._sources:
            return None
        if not self._keys:
            if (ring := load_keyring()) is None:
                raise NoteError(_("The signing key is not on this host. Give the public key with --key."))
            return ring.trust
        candidates = list(self._sources)
        with suppress(Conflict):
            candidates += ring.handovers if (ring := load_keyring()) else ()
        return Trust.of(self._keys, filter(notes.is_handover, candidates))


def _lost_in_restores(statements: Sequence[_Statement], roots: Mapping[int, bytes]) -> dict[_Statement, int]:
    """How far each checkpoint is ahead of a restored backup. Later entries make up for none of that."""
    restores = (
        Entry.objects.filter(action="backup.restored").order_by("index").values_list("index", flat=True)
    )
    return {
        each: each.size - kept
        for each in statements
        if each.trusted and each.only_brought and roots.get(each.size) != each.root
        for kept in restores
        if kept < each.size
    }


def _refused(source: str, why: object) -> Finding:
    return Finding(Problem.CHECKPOINT, f"{capfirst(source)}: {why}")
