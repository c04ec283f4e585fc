"""Gaugings, their readings and their results."""
