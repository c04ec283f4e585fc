"""The hashes of an RFC 6962 Merkle tree, grown a leaf at a time."""

from hashlib import sha256

HASH_SIZE = 32
EMPTY_ROOT = sha256(b"").digest()


def leaf_hash(leaf: bytes) -> bytes:
    return sha256(b"\x00" + leaf).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def split_hashes(joined: bytes) -> list[bytes]:
    return [joined[start : start + HASH_SIZE] for start in range(0, len(joined), HASH_SIZE)]


class Frontier:
    """The roots of a tree's complete subtrees, largest first: all that is needed to go on from it."""

    def __init__(self, size: int = 0, joined: bytes = b"") -> None:
        self.size = size
        self.hashes = split_hashes(joined)
        if len(joined) != size.bit_count() * HASH_SIZE:
            raise ValueError(f"A tree of {size} leaves has {size.bit_count()} complete subtrees")

    def append(self, leaf: bytes) -> bytes:
        """Add a leaf. Returns its hash, then the root of each subtree that it completes, smallest first."""
        completed = node = leaf_hash(leaf)
        size = self.size
        while size & 1:
            node = node_hash(self.hashes.pop(), node)
            completed += node
            size >>= 1
        self.hashes.append(node)
        self.size += 1
        return completed

    def root(self) -> bytes:
        if not self.hashes:
            return EMPTY_ROOT
        root = self.hashes[-1]
        for left in reversed(self.hashes[:-1]):
            root = node_hash(left, root)
        return root

    def joined(self) -> bytes:
        return b"".join(self.hashes)
