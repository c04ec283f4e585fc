"""Converting a certificate's figures, in decimal, so that a change of prefix adds no noise."""

from decimal import Context, Decimal
from functools import cache
from typing import NamedTuple, Self

from calculations.catalogue import UNITS

RATIO = "ratio"
"""The dimension of a bare per cent, which may be a strength or a share of the reading."""

_FINE = Context(prec=13)
"""Enough for any certificate, and too few for the error in a size such as 5/9."""


class Measure(NamedTuple):
    """As the engine's `Unit`: a value x is (x − zero) · size in the base unit of its dimension."""

    dimension: str
    size: Decimal = Decimal(1)
    zero: Decimal = Decimal(0)

    @classmethod
    @cache
    def of(cls, name: str) -> Self:
        unit = UNITS[name]
        return cls(unit.dimension, Decimal(f"{unit.size:.15g}"), Decimal(repr(unit.zero)))

    def gives(self, other: "Measure") -> bool:
        strength = self.dimension == RATIO and other.dimension.startswith("strength") and other.size == 1
        return strength or self.dimension == other.dimension

    def step(self, value: Decimal, to: "Measure") -> Decimal:
        """A difference, such as a correction: 1 K is 1 °C."""
        return value if self.size == to.size else tidy(value * self.size / to.size)

    def value(self, value: Decimal, to: "Measure") -> Decimal:
        if self.size == to.size:
            return value if self.zero == to.zero else value - self.zero + to.zero
        return tidy((value - self.zero) * self.size / to.size + to.zero)


def per_cent(share: Decimal, whole: Decimal) -> Decimal:
    return tidy(Decimal(f"{share * whole / 100:.6g}"))


def tidy(value: Decimal) -> Decimal:
    """A figure that was worked out, without trailing zeros or endless digits."""
    return Decimal(f"{_FINE.normalize(round(value, 18) if abs(value) < 1 else value):f}")
