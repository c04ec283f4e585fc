"""Inspection packs: writing one, and checking one with no database. docs/pack-format.md has the format."""
