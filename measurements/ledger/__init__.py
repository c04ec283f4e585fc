"""The append-only log of everything that was recorded, and its Merkle tree."""
