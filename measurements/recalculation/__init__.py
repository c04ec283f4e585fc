"""Runs that compute stored gaugings again, and their schedules."""
