"""Arrays that carry their sensitivity to each uncertain input through the arithmetic (JCGM 100, 5.1.3)."""

from collections.abc import Mapping
from typing import TypeAlias

from calculations.arrays import Array

Operand: TypeAlias = "Estimate | Array | float"


class Estimate:
    """A value for each gauging of a batch, with its partial derivatives by the number of the input."""

    __slots__ = ("partials", "value")
    # Makes `array * estimate` come here instead of building an array of objects.
    __array_ufunc__ = None

    def __init__(self, value: Array, partials: Mapping[int, Array | float] | None = None) -> None:
        self.value = value
        self.partials = partials or {}

    def __add__(self, other: Operand) -> "Estimate":
        if isinstance(other, Estimate):
            return derived(self.value + other.value, (self, 1.0), (other, 1.0))
        return Estimate(self.value + other, self.partials)

    def __sub__(self, other: Operand) -> "Estimate":
        if isinstance(other, Estimate):
            return derived(self.value - other.value, (self, 1.0), (other, -1.0))
        return Estimate(self.value - other, self.partials)

    def __mul__(self, other: Operand) -> "Estimate":
        if isinstance(other, Estimate):
            return derived(self.value * other.value, (self, other.value), (other, self.value))
        return derived(self.value * other, (self, other))

    def __truediv__(self, other: Operand) -> "Estimate":
        if isinstance(other, Estimate):
            quotient = self.value / other.value
            return derived(quotient, (self, 1 / other.value), (other, -quotient / other.value))
        return derived(self.value / other, (self, 1 / other))

    def __radd__(self, other: Array | float) -> "Estimate":
        return self + other

    def __rsub__(self, other: Array | float) -> "Estimate":
        return derived(other - self.value, (self, -1.0))

    def __rmul__(self, other: Array | float) -> "Estimate":
        return self * other

    def __rtruediv__(self, other: Array | float) -> "Estimate":
        quotient = other / self.value
        return derived(quotient, (self, -quotient / self.value))

    def __neg__(self) -> "Estimate":
        return self * -1.0

    def moved_to(self, value: Array) -> "Estimate":
        """Another value with the same sensitivities, as after rounding or clipping."""
        return Estimate(value, self.partials)


def derived(value: Array, *terms: tuple[Estimate, Array | float]) -> Estimate:
    """The chain rule: a function's value, with each argument and the function's slope along it."""
    partials: dict[int, Array | float] = {}
    for argument, slope in terms:
        for number, partial in argument.partials.items():
            term = partial * slope
            partials[number] = partials[number] + term if number in partials else term
    return Estimate(value, partials)
