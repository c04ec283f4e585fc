"""Roots and proofs from the subtree hashes kept with the entries: one query, of O(log n) rows a proof."""

from collections.abc import Iterable

from django.db import connection
from django.utils.translation import gettext as _

from measurements.ledger.merkle import HASH_SIZE, Frontier
from measurements.ledger.models import Head
from measurements.ledger.proofs import Span, complete_subtrees, consistency_spans, inclusion_spans
from measurements.refusals import Conflict, Fault


def current_size() -> int:
    return Head.objects.values_list("size", flat=True).first() or 0


def root_at(size: int) -> bytes:
    return _hashes([(0, size)])[0, size]


def inclusion_proof(index: int, size: int) -> list[bytes]:
    return inclusion_proofs([index], size)[index]


def inclusion_proofs(indexes: Iterable[int], size: int) -> dict[int, list[bytes]]:
    paths = {index: inclusion_spans(index, size) for index in indexes}
    hashes = _hashes(span for path in paths.values() for span in path)
    return {index: [hashes[span] for span in path] for index, path in paths.items()}


def consistency_proof(old_size: int, size: int) -> list[bytes]:
    spans = consistency_spans(old_size, size)
    hashes = _hashes(spans)
    return [hashes[span] for span in spans]


def _hashes(spans: Iterable[Span]) -> dict[Span, bytes]:
    """Raises Conflict where an entry that holds one of them is gone."""
    subtrees = {span: list(complete_subtrees(span)) for span in set(spans)}
    wanted = {last for parts in subtrees.values() for last, _height in parts}
    with connection.cursor() as cursor:
        cursor.execute("SELECT index, hashes FROM ledger_entry WHERE index = ANY(%s::int8[])", [list(wanted)])
        stored: dict[int, bytes] = dict(cursor.fetchall())

    def node(last: int, height: int) -> bytes:
        found = stored.get(last, b"")[height * HASH_SIZE : (height + 1) * HASH_SIZE]
        if len(found) != HASH_SIZE:
            message = _("Entry %(index)d of the ledger is missing or damaged. Verify the records.")
            raise Conflict(Fault("", message % {"index": last}))
        return found

    return {
        (start, end): Frontier(end - start, b"".join(node(*part) for part in parts)).root()
        for (start, end), parts in subtrees.items()
    }
