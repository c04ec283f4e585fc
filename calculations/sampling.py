"""Sampling a stock by the litre, and bounding from the sample how much of the whole is misstated."""

from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from itertools import accumulate


def draw(seed: str, books: Sequence[Decimal], count: int) -> list[int]:
    """The position in `books` of each of so many draws. Every litre is as likely, and may be drawn again.

    Draw n, from 1, is the litre at that fraction of the whole which the first eight bytes of
    SHA-256("SEED/n") are of 2⁶⁴. So anybody can repeat it.
    """
    ends = list(accumulate(books))
    digests = (sha256(f"{seed}/{n}".encode()).digest() for n in range(1, count + 1))
    shares = (Fraction(int.from_bytes(digest[:8]), 2**64) for digest in digests)
    return [bisect_right(ends, share * Fraction(ends[-1]), key=Fraction) for share in shares]


def upper_bound(taints: Sequence[float], confidence: float) -> float:
    """The share of the whole stock that is misstated at most, by Stringer's bound.

    A taint is the misstated share of one draw's vessel, and is taken to lie from 0 to 1. The bound weighs
    the k-th largest by the step from k − 1 to k faults in Clopper and Pearson's upper limit.
    """
    from scipy.stats import beta

    size = len(taints)
    limits = [*beta.ppf(confidence, range(1, size + 1), range(size, 0, -1)), 1.0]
    worst = sorted((min(max(taint, 0.0), 1.0) for taint in taints), reverse=True)
    return float(limits[0] + sum((limits[k + 1] - limits[k]) * taint for k, taint in enumerate(worst)))
