"""Movements, the excise account and closed periods."""
