"""Choosing the entries that a pack shows, and writing them with the hashes that prove their place."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import islice
from typing import Any

import orjson
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from measurements import progress
from measurements.gauging.models import Gauging, Result
from measurements.inspection.packs.layout import entry_line
from measurements.inspection.packs.shelf import DATED, MALFORMED, NAMED_GAUGING, Shelf, Shown
from measurements.ledger.merkle import HASH_SIZE
from measurements.ledger.models import Checkpoint, Entry
from measurements.ledger.notes import encoded
from measurements.ledger.records import recorded_models
from measurements.parties.services import parties_named
from measurements.progress import Stage
from measurements.refusals import Conflict, Fault
from measurements.sites.models import Site
from measurements.stock.book.loading import COUNTS, versions_of
from measurements.stock.bookkeeping.recomputing import MARGIN

_CHUNK = 5000
_BODIES_AT_ONCE = 200
_EARLIER_CHECKPOINTS = 10_000


class Selection:
    """Fills `shelf` from the first `size` entries of the ledger. They never change, so it needs no lock."""

    def __init__(self, shelf: Shelf, size: int) -> None:
        self._shelf, self._size, self._scope = shelf, size, shelf.scope
        self._entries = Entry.objects.filter(index__lt=size)
        self.start = self._start()
        """The first entry of the unbroken run."""
        self._add_in_scope()
        if self._scope.site is None:
            return
        if self._scope.format > 1:
            self._add(Q(kind="product", record_id__in=shelf.needed_ids("product")))
            self._add_parties(shelf.of_kind("movement"))
        else:
            site = Site.objects.get(code=self._scope.site)
            self._add_behind_statements(site)
            self._add_needed(site)
            self._add_parties(shelf.in_period("movement"))

    def lines(self) -> Iterator[bytes]:
        """Every leaf of the tree, in order: as an entry, or within the hash of a subtree."""
        shown = self._shelf.exact()
        pieces = self._older_pieces(self._shelf.exact())
        while batch := list(islice(pieces, _BODIES_AT_ONCE)):
            lasts = [piece[0] + (1 << piece[1]) - 1 for piece in batch if isinstance(piece, tuple)]
            hashes = dict(self._entries.filter(index__in=lasts).values_list("index", "hashes"))
            for piece in batch:
                yield piece if isinstance(piece, bytes) else _subtree_line(*piece, hashes)
        following = next(shown, None)
        for chunk in self._run(self._entries, Stage.WRITING):
            for index, envelope in chunk:
                while following is not None and following[0] < index:
                    following = next(shown, None)
                yield entry_line(envelope, following[2] if following and following[0] == index else None)

    def _start(self) -> int:
        """The run opens with an entry that is too early to matter, which shows that it starts in time."""
        if self._scope.site is None or self._scope.format > 1:
            return 0
        early = self._entries.filter(time__lt=datetime.fromisoformat(self._scope.opening))
        return early.order_by("-time", "-index").values_list("index", flat=True).first() or 0

    def _run(
        self, entries: QuerySet[Entry], stage: Stage = Stage.READING
    ) -> Iterator[list[tuple[int, bytes]]]:
        envelopes, first = entries.order_by("index").values_list("index", "envelope"), self.start
        while chunk := [(index, bytes(each)) for index, each in envelopes.filter(index__gte=first)[:_CHUNK]]:
            progress.reached(stage, first - self.start, self._size - self.start)
            yield chunk
            first = chunk[-1][0] + 1

    def _add_in_scope(self) -> None:
        site = self._scope.site
        for chunk in self._run(self._entries if site is None else self._entries.filter(site=site)):
            indexes = []
            for index, envelope in chunk:
                try:
                    if self._scope.must_show(orjson.loads(envelope)):
                        indexes.append(index)
                except MALFORMED:
                    raise _damaged(index) from None
            self._add(Q(index__in=indexes))

    def _add_behind_statements(self, site: Site) -> None:
        """A book is carried from its first entry, so a statement rests on the stock's whole history."""
        closings = [each.record for each in self._shelf.in_period("closing")]
        if not closings:
            return
        horizon = date.fromisoformat(max(closing["last_day"] for closing in closings)) + MARGIN
        known = Q(site=site.code, index__lt=max(closing["ledger_size"] for closing in closings))
        self._add(known & Q(kind__in=["vessel", "allowance"]))
        self._add(known & Q(kind="movement", day__lte=horizon))
        earlier = Q(day__lt=self._scope.first_day) | Q(day__gt=self._scope.last_day, day__lte=horizon)
        self._add(known & Q(kind="gauging", record_id__in=site.gaugings.filter(COUNTS, earlier).values("pk")))

    def _add_needed(self, site: Site) -> None:
        after = 0
        while needs := self._shelf.needs(after, _CHUNK):
            after = needs[-1][0]
            by_kind = defaultdict(list)
            for _number, kind, pk in needs:
                by_kind[kind].append(pk)
            for kind, ids in by_kind.items():
                # Whatever a record refers to, no other site's entry is ever taken.
                own = Q(site="" if kind == "product" else site.code)
                for wanted in _family(site, kind, ids):
                    self._add(wanted & own)

    def _add_parties(self, movements: Iterable[Shown]) -> None:
        """Those that these name."""
        named = {each.record.get(role, "") for each in movements for role in ("owner", "party", "carrier")}
        self._add(Q(kind="party", record_id__in={party.pk for party in parties_named(named).values()}))

    @transaction.atomic
    def _add(self, wanted: Q) -> None:
        rows = self._entries.filter(wanted).values_list("index", "envelope", "body")
        for index, envelope, body in rows.iterator(_BODIES_AT_ONCE):
            try:
                self._shelf.add(index, bytes(envelope), bytes(body))
            except MALFORMED:
                raise _damaged(index) from None

    def _older_pieces(self, shown: Iterable[tuple[int, bytes, bytes]]) -> Iterator[bytes | tuple[int, int]]:
        """The lines of the entries before the run, and the start and height of each subtree between them."""
        # No subtree reaches across an earlier checkpoint, so that whoever holds one can compare it.
        earlier = Checkpoint.objects.filter(size__lt=self.start).order_by("-size")
        stops = list(earlier.values_list("size", flat=True)[:_EARLIER_CHECKPOINTS])
        reached = 0

        def gap(end: int) -> Iterator[tuple[int, int]]:
            nonlocal reached
            while reached < end:
                while stops and stops[-1] <= reached:
                    stops.pop()
                room = min([end, *stops[-1:]]) - reached
                height = min(room, reached & -reached or room).bit_length() - 1
                yield reached, height
                reached += 1 << height

        for index, envelope, body in shown:
            if index >= self.start:
                break
            yield from gap(index)
            yield entry_line(envelope, body)
            reached += 1
        yield from gap(self.start)


def _family(site: Site, kind: str, ids: list[Any]) -> Iterator[Q]:
    """The entries of these records, and of what must be known to judge them."""
    if kind == NAMED_GAUGING:
        kind, ids = "gauging", _ids(versions_of(site, ids))
    yield Q(kind=kind, record_id__in=ids)
    if kind == "instrument":
        yield Q(kind__in=["calibration", "attachment"], instrument_ids__overlap=ids)
    elif kind == "vessel":
        yield Q(kind__in=["capacity_table", "attachment"], vessel_id__in=ids)
    elif kind == "gauging":
        yield Q(kind=kind, record_id__in=_ids(Gauging.objects.filter(supersedes__in=ids)))
        yield Q(kind="result", record_id__in=_ids(Result.objects.filter(gauging__in=ids)))
    elif kind in DATED:
        versions: QuerySet[Any] = recorded_models()[kind]._default_manager.all()
        yield Q(kind=kind, record_id__in=_ids(versions.filter(supersedes__in=ids)))


def _ids(rows: QuerySet[Any]) -> list[int]:
    return list(rows.values_list("pk", flat=True))


def _subtree_line(start: int, height: int, hashes: dict[int, bytes | memoryview]) -> bytes:
    last = start + (1 << height) - 1
    node = bytes(hashes.get(last, b""))[height * HASH_SIZE : (height + 1) * HASH_SIZE]
    if len(node) != HASH_SIZE:
        raise _damaged(last)
    return orjson.dumps({"subtree": encoded(node), "start": start, "height": height}) + b"\n"


def _damaged(index: int) -> Conflict:
    message = _("Entry %(index)d of the ledger is missing or damaged. Verify the records.")
    return Conflict(Fault("", message % {"index": index}))
