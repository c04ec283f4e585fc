"""RFC 6962's tree hash, as section 2.1 defines it."""

from hashlib import sha256


def root_of(leaves):
    if not leaves:
        return sha256(b"").digest()
    if len(leaves) == 1:
        return sha256(b"\x00" + leaves[0]).digest()
    split = 1 << ((len(leaves) - 1).bit_length() - 1)
    return sha256(b"\x01" + root_of(leaves[:split]) + root_of(leaves[split:])).digest()


def path_of(index, leaves):
    """Section 2.1.1."""
    if len(leaves) == 1:
        return []
    split = 1 << ((len(leaves) - 1).bit_length() - 1)
    if index < split:
        return [*path_of(index, leaves[:split]), root_of(leaves[split:])]
    return [*path_of(index - split, leaves[split:]), root_of(leaves[:split])]


def subproof_of(old_size, leaves, whole=True):
    """Section 2.1.2."""
    if old_size == len(leaves):
        return [] if whole else [root_of(leaves)]
    split = 1 << ((len(leaves) - 1).bit_length() - 1)
    if old_size <= split:
        return [*subproof_of(old_size, leaves[:split], whole), root_of(leaves[split:])]
    return [*subproof_of(old_size - split, leaves[split:], False), root_of(leaves[:split])]
