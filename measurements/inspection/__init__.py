"""Reviewing and verifying the records, inspection packs and certificates."""
