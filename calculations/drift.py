"""How a correction moves from one calibration to the next: Theil and Sen's line, which one odd certificate
cannot pull."""

import math
from collections.abc import Sequence
from typing import NamedTuple

FEWEST = 3
"""Calibrations. Any two lie on a line."""
CONFIDENCE = 0.90


class Visit(NamedTuple):
    """A correction at one calibration: before any adjustment, and after it."""

    day: float
    found: float
    left: float


class Line(NamedTuple):
    level: float
    """The correction on the last day, as the instrument was left."""
    slope: float
    """A day. The other two bound it."""
    low: float
    high: float

    @property
    def is_clear(self) -> bool:
        """Whether the certificates agree on its direction."""
        return self.low > 0 or self.high < 0

    def days_within(self, tolerance: float, slope: float) -> float:
        """From the last calibration, at that slope. Infinite where it has none."""
        if abs(self.level) > tolerance:
            return 0.0
        return (math.copysign(tolerance, slope) - self.level) / slope if slope else math.inf


def fit(visits: Sequence[Visit]) -> Line:
    """`visits` are on at least `FEWEST` different days, in order."""
    from scipy.stats import theilslopes

    # An adjustment is a step that the drift did not make, so it is taken out of all that follows.
    steps, unadjusted = 0.0, []
    for visit in visits:
        unadjusted.append(round(visit.found + steps, 12))
        steps += visit.found - visit.left
    if len(set(unadjusted)) == 1:
        return Line(visits[-1].left, 0.0, 0.0, 0.0)
    days = [visit.day - visits[-1].day for visit in visits]
    slope, level, low, high = map(float, theilslopes(unadjusted, days, CONFIDENCE, method="joint"))
    return Line(level - steps, slope, low, high)
