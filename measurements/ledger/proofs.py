"""RFC 6962 proofs: which hashes one consists of, and whether one holds. Needs no Django.

A span is a run of leaves, from its first to just past its last, that hangs from one node of the tree.
"""

from collections.abc import Iterator, Sequence

from measurements.ledger.merkle import HASH_SIZE, node_hash

Span = tuple[int, int]


def inclusion_spans(index: int, size: int) -> list[Span]:
    """The nodes of the audit path of a leaf, lowest first (section 2.1.1)."""
    if not 0 <= index < size:
        raise ValueError(f"A tree of {size} leaves has no leaf {index}")
    spans, start, end = [], 0, size
    while end - start > 1:
        middle = _split(start, end)
        if index < middle:
            spans.append((middle, end))
            end = middle
        else:
            spans.append((start, middle))
            start = middle
    return spans[::-1]


def consistency_spans(old_size: int, size: int) -> list[Span]:
    """The nodes that show a tree to have grown from its first `old_size` leaves (section 2.1.2)."""
    if not 0 < old_size <= size:
        raise ValueError(f"There is no proof from {old_size} leaves to {size}")
    spans, start, end = [], 0, size
    while end != old_size:
        middle = _split(start, end)
        if old_size <= middle:
            spans.append((middle, end))
            end = middle
        else:
            spans.append((start, middle))
            start = middle
    if start:
        spans.append((start, end))
    return spans[::-1]


def complete_subtrees(span: Span) -> Iterator[tuple[int, int]]:
    """The last leaf and the height of each complete subtree that makes up `span`, largest first."""
    start, end = span
    while start < end:
        height = (end - start).bit_length() - 1
        start += 1 << height
        yield start - 1, height


def verify_inclusion(leaf_hash: bytes, index: int, size: int, proof: Sequence[bytes], root: bytes) -> bool:
    """Whether `proof` shows the leaf to be number `index` of the tree with this size and root."""
    if not 0 <= index < size or not _are_hashes([leaf_hash, *proof]):
        return False
    spans = inclusion_spans(index, size)
    if len(proof) != len(spans):
        return False
    node = leaf_hash
    for (start, _end), sibling in zip(spans, proof, strict=True):
        node = node_hash(node, sibling) if start > index else node_hash(sibling, node)
    return node == root


def verify_consistency(
    old_size: int, size: int, proof: Sequence[bytes], old_root: bytes, root: bytes
) -> bool:
    """Whether `proof` shows the older tree to be the start of the newer. An empty tree proves nothing."""
    if not 0 < old_size <= size or not _are_hashes(proof):
        return False
    spans = consistency_spans(old_size, size)
    if len(proof) != len(spans):
        return False
    steps = list(zip(spans, proof, strict=True))
    # Where the older tree is itself a node of the newer, the proof leaves its root out.
    old = new = steps.pop(0)[1] if spans and spans[0][1] == old_size else old_root
    for (start, _end), sibling in steps:
        if start >= old_size:
            new = node_hash(new, sibling)
        else:
            old, new = node_hash(sibling, old), node_hash(sibling, new)
    return old == old_root and new == root


def _split(start: int, end: int) -> int:
    return start + (1 << ((end - start - 1).bit_length() - 1))


def _are_hashes(hashes: Sequence[bytes]) -> bool:
    return all(len(each) == HASH_SIZE for each in hashes)
