"""One pass along the ledger, a batch at a time: each entry against itself, the tree and its row."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from django.db import DataError
from django.db.models import Max
from django.utils.translation import gettext as _

from measurements.inspection.findings import Finding, Problem, about
from measurements.ledger.comparing import (
    Stored,
    alteration,
    examine,
    holds_exactly,
    rows_as_records,
    stored_entries,
)
from measurements.ledger.copying import collector_paused
from measurements.ledger.merkle import EMPTY_ROOT, HASH_SIZE, Frontier, leaf_hash
from measurements.ledger.models import Entry, Head
from measurements.ledger.reading import Fetched
from measurements.ledger.records import UNREADABLE, Record, Recorded, recorded_models

BATCH = 1000
BATCH_BYTES = 2_000_000
"""A batch also ends here, since one capacity table can outweigh a thousand gaugings."""

_BATCH = """(
    SELECT *, sum(octet_length(body)) OVER (ORDER BY index ROWS UNBOUNDED PRECEDING) AS weight
    FROM ledger_entry WHERE index >= '%d'::int8 ORDER BY index LIMIT %d
) AS batch WHERE weight - octet_length(body) < %d ORDER BY index"""
_INDEXES = range(-(2**63), 2**63)

_Rows = Mapping[str, tuple[type[Recorded], Mapping[int, Record]]]
_Doubts = dict[str, dict[int, tuple[int, Record]]]
"""By kind and id, the index and record of each entry that its row did not match at the first look."""


class Walk:
    """Regrows the tree from the envelopes alone, and keeps its root at each of `sizes`."""

    def __init__(self, sizes: Collection[int]) -> None:
        self.count = 0
        self.end = 0
        """The index after the last entry that was seen."""
        self.roots = {0: EMPTY_ROOT}
        self._sizes = sizes
        self._tree: Frontier | None = Frontier()
        """None once an entry is missing, since no later root can be right."""
        self._last_changed = -1
        self._time = ""

    def findings(self) -> Iterator[Finding]:
        # The database works on the next batch while a second thread, which asks it nothing, checks this one.
        with ThreadPoolExecutor(1) as checker:
            batch, rows = _fetch(_INDEXES.start)
            while batch:
                with collector_paused():
                    checking = checker.submit(self._check, batch, rows)
                    batch, rows = _fetch(batch[-1].number + 1)
                    found, doubts = checking.result()
                yield from found
                for kind, records in doubts.items():
                    yield from _rows_against(recorded_models()[kind], records)
        yield from self._head()

    def _check(self, batch: Sequence[Stored], rows: _Rows) -> tuple[list[Finding], _Doubts]:
        found = []
        doubts: _Doubts = {}
        for entry in batch:
            if entry.number > self.end:
                found.append(_gap(self.end, entry.number))
                self._tree = None
            record, faults = (None, []) if _is_sound(entry, rows) else examine(entry)
            self._place(entry, faults)
            if faults:
                found.append(_altered(entry, faults))
            if record is not None and entry.record_id is not None and entry.kind in recorded_models():
                doubts.setdefault(entry.kind, {})[entry.record_id] = entry.number, record
        self.count += len(batch)
        return found, doubts

    def _place(self, entry: Stored, faults: list[str]) -> None:
        if entry.number < self.end:
            faults.append(_("no entry can have this index"))
            return
        self.end = entry.number + 1
        hashes = self._tree.append(entry.envelope) if self._tree else leaf_hash(entry.envelope)
        if hashes != entry.hashes:
            if hashes[:HASH_SIZE] != entry.hashes[:HASH_SIZE]:
                faults.append(_("its envelope is not the one that the tree holds"))
            # A subtree over an entry that was named already is bound to differ.
            elif self._tree and not faults and self._last_changed < self.end - (self.end & -self.end):
                faults.append(_("the hashes kept with it are not those of the entries up to it"))
        if faults:
            self._last_changed = entry.number
        else:
            if (entry.time or "") < self._time:
                faults.append(_("its time is before that of the entry before it"))
            self._time = entry.time or ""
        if self._tree and self.end in self._sizes:
            self.roots[self.end] = self._tree.root()

    def _head(self) -> Iterator[Finding]:
        head = Head.objects.first()
        if head is None:
            yield Finding(Problem.MISSING, _("The ledger's head is gone."))
        elif head.size > self.end:
            yield _gap(self.end, head.size)
        elif head.size < self.end:
            message = _("The ledger's head counts %(size)d entries, but they go on to entry %(last)d.")
            yield Finding(Problem.SMUGGLED, message % {"size": head.size, "last": self.end - 1})
        elif self._tree and self._last_changed < 0 and bytes(head.frontier) != self._tree.joined():
            yield Finding(Problem.ALTERED, _("The ledger's head does not match its entries."))


def _fetch(start: int) -> tuple[list[Stored], _Rows]:
    batch = stored_entries(_BATCH % (start, BATCH, BATCH_BYTES)) if start in _INDEXES else []
    ids: dict[str, list[int]] = {}
    for entry in batch:
        if entry.record_id is not None:
            ids.setdefault(entry.kind, []).append(entry.record_id)
    rows = {}
    for kind in ids.keys() & recorded_models().keys():
        # A row that cannot be loaded sends its whole batch the slow way, which singles it out.
        with suppress(DataError):
            rows[kind] = recorded_models()[kind], Fetched(recorded_models()[kind], ids[kind])
    return batch, rows


def _is_sound(entry: Stored, rows: _Rows) -> bool:
    try:
        model, held = rows[entry.kind]
        return entry.record_id is not None and holds_exactly(entry, model, held[entry.record_id])
    except UNREADABLE:
        return False


def _gap(first: int, end: int) -> Finding:
    one, many = _("Ledger entry %(first)d is gone."), _("Ledger entries %(first)d to %(last)d are gone.")
    message = (one if end - first == 1 else many) % {"first": first, "last": end - 1}
    return Finding(Problem.MISSING, message, entry=first)


def _altered(entry: Stored, faults: Sequence[str]) -> Finding:
    what = entry.action if entry.record_id is None else f"{entry.action} #{entry.record_id}"
    message = _("Ledger entry %(index)d (%(what)s): %(faults)s.")
    message %= {"index": entry.number, "what": what, "faults": "; ".join(faults)}
    return Finding(Problem.ALTERED, message, entry.site, entry.kind, entry.record_id, entry.number)


def _rows_against(model: type[Recorded], logged: dict[int, tuple[int, Record]]) -> Iterator[Finding]:
    held = rows_as_records(model, list(logged))
    differing = [pk for pk, (_index, record) in logged.items() if held.get(pk) != record]
    if not differing:
        return
    # A register differs from every entry of its own but the last.
    entries = Entry.objects.filter(kind=model.ledger_kind, record_id__in=differing)
    latest = dict(entries.values_list("record_id").annotate(Max("index")))
    for pk in differing:
        index, record = logged[pk]
        if latest[pk] != index:
            continue
        if pk not in held:
            message = _("%(name)s is in ledger entry %(entry)d, but not in the database.")
            yield about(Problem.MISSING, model, pk, record, message, index)
        elif how := alteration(model, record, held[pk]):
            message = _("%(name)s differs from ledger entry %(entry)d: %(how)s.")
            yield about(Problem.ALTERED, model, pk, record, message, index, how=how)
