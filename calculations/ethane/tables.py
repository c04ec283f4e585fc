"""The standard's constants, and its coefficients and printed tables as columns of numbers."""

import csv
from pathlib import Path

import numpy as np

from calculations.arrays import Array

GAS_CONSTANT = 0.27651272  # kJ/(kg·K)
MOLAR_MASS = 30.06904  # kg/kmol
CRITICAL_TEMPERATURE = 305.322  # K
CRITICAL_DENSITY = 206.18  # kg/m³
CRITICAL_PRESSURE = 4.8722  # MPa
CRITICAL_COMPRESSIBILITY = 0.279901586


def columns(name: str) -> dict[str, Array]:
    """A file of `data/` by heading. An empty cell is NaN."""
    text = (Path(__file__).parent / "data" / f"{name}.csv").read_text(encoding="utf-8")
    headings, *rows = csv.reader(text.splitlines())
    return {
        heading: np.array([float(cell or "nan") for cell in cells])
        for heading, cells in zip(headings, zip(*rows, strict=True), strict=True)
    }
