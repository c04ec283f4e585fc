"""The array types of the engine, and the reference tables that it ships."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

SLACK = 1e-9
"""How far binary arithmetic may carry a value past the end of a range and leave it inside."""


def read_columns(path: Path, *names: str) -> list[Array]:
    """The named numeric columns of a CSV file."""
    heading, *lines = (line.split(",") for line in path.read_text(encoding="utf-8").splitlines())
    return [np.array([float(line[place]) for line in lines]) for place in map(heading.index, names)]


def clip(values: Array, low: Array | float, high: Array | float) -> Array:
    """Unlike `np.clip`, takes NaN to the low end, so that a refused row stays safe to compute with."""
    return np.fmin(np.fmax(values, low), high)
