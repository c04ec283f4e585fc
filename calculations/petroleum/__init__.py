"""Oil and petroleum products after GOST 3900-85, with the density at 15 °C of ISO 91-1."""

from calculations.petroleum.export import air_to_vacuum, density_at_15, vacuum_to_air
from calculations.petroleum.precision import Comparison, NotComparableError, compare
from calculations.petroleum.table import density_at_20, reading_at

__all__ = [
    "Comparison",
    "NotComparableError",
    "air_to_vacuum",
    "compare",
    "density_at_15",
    "density_at_20",
    "reading_at",
    "vacuum_to_air",
]
