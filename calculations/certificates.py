"""A certificate's corrections: linear between its points, the end value beyond them."""

import math
from bisect import bisect_right
from itertools import pairwise
from weakref import WeakKeyDictionary

from calculations.arrays import SLACK
from calculations.catalogue import INSTRUMENT_KINDS, UNITS
from calculations.checks import check_calibration
from calculations.inputs import Calibration
from calculations.properties import with_defaults
from calculations.results import Problem
from calculations.units import Unit
from calculations.wording import Text


class Curve:
    """Corrections and standard uncertainties by indication, all in one unit."""

    __slots__ = ("high", "indications", "low", "segments")

    def __init__(self, points: list[tuple[float, float, float]]) -> None:
        points = sorted(points)
        between = [
            (x0, c0, (c1 - c0) / (x1 - x0), u0, (u1 - u0) / (x1 - x0))
            for (x0, c0, u0), (x1, c1, u1) in pairwise(points)
            if x1 > x0
        ]
        first, last = ((x, c, 0.0, u, 0.0) for x, c, u in (points[0], points[-1]))
        self.segments = [first, *between, last]
        self.indications = [segment[0] for segment in self.segments[1:]]
        # A one-point certificate applies throughout.
        self.low = first[0] - SLACK if between else -math.inf
        self.high = last[0] + SLACK if between else math.inf

    def at(self, indication: float) -> tuple[float, float]:
        """The correction and its uncertainty, which is NaN unless the points that it rests on state one."""
        start, correction, slope, uncertainty, growth = self.segments[
            bisect_right(self.indications, indication)
        ]
        beyond = indication - start
        return correction + slope * beyond, (uncertainty + growth * beyond if beyond else uncertainty)


_PREPARED: WeakKeyDictionary[Calibration, dict[tuple[str, str], Curve | Problem | None]] = WeakKeyDictionary()


def prepare(kind: str, calibration: Calibration, unit: Unit) -> Curve | Problem | None:
    """The certificate for readings in `unit`, or what is wrong. None where its kind lists no corrections."""
    prepared = _PREPARED.setdefault(calibration, {})
    if (kind, unit.name) not in prepared:
        prepared[kind, unit.name] = _curve(kind, calibration, unit)
    return prepared[kind, unit.name]


def _curve(kind: str, calibration: Calibration, unit: Unit) -> Curve | Problem | None:
    if problems := check_calibration(kind, calibration):
        return problems[0]
    declared = INSTRUMENT_KINDS[kind]
    if not declared.corrects:
        return None
    own = UNITS[calibration.unit]
    if own.dimension != unit.dimension:
        message = Text("It is in {own}, which cannot correct a reading in {unit}.")
        return Problem("unit", message.format(own=own.label, unit=unit.label))
    size = own.size / unit.size
    properties = with_defaults(declared.calibration_properties, calibration.properties)
    coverage = float(properties.get("coverage_factor", "2"))
    return Curve(
        [
            (
                round(own.convert(float(point["indication"]), unit), 11),
                float(point["correction"]) * size,
                float(point.get("uncertainty", "nan")) * size / coverage,
            )
            for point in calibration.points
        ]
    )
