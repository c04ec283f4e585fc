"""The tree of a pack's ledger, kept so that any earlier checkpoint can be compared with it."""

from bisect import bisect_right
from operator import itemgetter
from typing import IO

from measurements.ledger.merkle import HASH_SIZE, Frontier, node_hash
from measurements.ledger.notes import TreeHead

_MARK_EVERY = 4096
_STEP = 1 + HASH_SIZE


class History:
    """Each line's height and hash go to the empty `file`. Memory holds only a frontier now and then."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._tree, self._lines = file, Frontier(), 0
        self._marks = [(0, b"")]

    def push(self, node: bytes, height: int) -> None:
        """Add a leaf's hash, or a subtree's. Ask for no root but the whole one until all are added."""
        _push(self._tree, node, height)
        self._file.write(bytes([height]) + node)
        self._lines += 1
        if not self._lines % _MARK_EVERY:
            self._marks.append((self._tree.size, self._tree.joined()))

    def root_at(self, size: int) -> bytes | None:
        """None where the pack cannot tell: `size` is beyond its end, or inside a subtree."""
        if size >= self._tree.size:
            return self._tree.root() if size == self._tree.size else None
        mark = bisect_right(self._marks, size, key=itemgetter(0)) - 1
        tree = Frontier(*self._marks[mark])
        self._file.seek(mark * _MARK_EVERY * _STEP)
        while tree.size < size:
            step = self._file.read(_STEP)
            _push(tree, step[1:], step[0])
        return tree.root() if tree.size == size else None

    def includes(self, head: TreeHead) -> bool:
        """Whether the pack shows that this checkpoint is of its own history. No signature is looked at."""
        return self.root_at(head.size) == head.root


def _push(tree: Frontier, node: bytes, height: int) -> None:
    siblings = tree.size >> height
    while siblings & 1:
        node = node_hash(tree.hashes.pop(), node)
        siblings >>= 1
    tree.hashes.append(node)
    tree.size += 1 << height
