"""Instruments and their calibrations."""
