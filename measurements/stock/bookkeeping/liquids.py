"""Strength and bulk litres between gaugings. No figure of the account rests on them."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

from measurements.stock.bookkeeping.facts import Liquid
from measurements.stock.bookkeeping.terms import ZERO

_LITRES, _PER_CENT = Decimal("0.001"), Decimal("0.01")


def scaled(liquid: Liquid, part: Decimal, whole: Decimal) -> Liquid:
    """So much of the same liquid."""
    if part == whole:
        return liquid
    if liquid.volume is None or whole <= 0 or part < 0:
        return Liquid(liquid.strength)
    return Liquid(liquid.strength, (liquid.volume * part / whole).quantize(_LITRES, ROUND_HALF_UP))


def completed(liquid: Liquid, alcohol: Decimal) -> Liquid:
    """With the bulk litres that its strength implies, where none are known."""
    if liquid.volume is None and liquid.strength and alcohol > 0:
        return Liquid(liquid.strength, (100 * alcohol / liquid.strength).quantize(_LITRES, ROUND_HALF_UP))
    return liquid


def together(parts: Iterable[tuple[Decimal, Liquid]]) -> Liquid:
    """Of quantities and their liquids. Volumes are added, which leaves the contraction of a mixture out."""
    present = [(quantity, liquid) for quantity, liquid in parts if quantity > 0]
    volumes = [liquid.volume for _, liquid in present if liquid.volume]
    strengths = {liquid.strength for _, liquid in present}
    volume = sum(volumes, ZERO) if present and len(volumes) == len(present) else None
    if len(strengths) == 1:
        return Liquid(strengths.pop(), volume)
    if volume is None or None in strengths:
        return Liquid(None, volume)
    alcohol = sum((quantity for quantity, _ in present), ZERO)
    return Liquid((100 * alcohol / volume).quantize(_PER_CENT, ROUND_HALF_UP), volume)
