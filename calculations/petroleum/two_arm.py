"""The graduated two-arm pycnometer, whose water number is a straight line (GOST 3900-85, 2.3.2.2)."""

import math
from dataclasses import dataclass, replace
from statistics import linear_regression

from calculations import pycnometry
from calculations.declarations import Property
from calculations.inputs import Calibration
from calculations.properties import with_defaults
from calculations.results import Problem
from calculations.wording import Text

LONGEST_ARM = 500
"""Divisions."""

MOST_SCATTER = 2
"""Divisions that a point of a fit pycnometer may lie off the line."""


@dataclass(frozen=True, slots=True)
class Line:
    """The least-squares line of grams of water against the sum of both scales."""

    intercept: float
    slope: float
    sums: list[float]
    residuals: list[float]
    temperature: float
    stated: float | None
    """The certificate's own standard uncertainty."""

    @classmethod
    def fit(cls, calibration: Calibration) -> "Line":
        sums = [float(point["scale_sum"]) for point in calibration.points]
        masses = [float(point["with_water"]) - float(point["empty"]) for point in calibration.points]
        slope, intercept = linear_regression(sums, masses)
        residuals = [mass - intercept - slope * total for total, mass in zip(sums, masses, strict=True)]
        given = with_defaults(KIND.calibration_properties, calibration.properties)
        stated = (
            float(given["uncertainty"]) / float(given["coverage_factor"]) if "uncertainty" in given else None
        )
        return cls(intercept, slope, sums, residuals, float(given["temperature"]), stated)

    @property
    def scatter(self) -> float:
        """How many divisions the furthest point lies off the line."""
        return max(map(abs, self.residuals)) / self.slope

    def uncertainty(self, total: float) -> float:
        """Standard, of the water number at a sum of the scales: as stated, or else from the scatter."""
        if self.stated is not None:
            return self.stated
        count = len(self.sums)
        centre = math.fsum(self.sums) / count
        spread = math.fsum((item - centre) ** 2 for item in self.sums)
        variance = math.fsum(item * item for item in self.residuals) / (count - 2)
        return math.sqrt(variance * (1 / count + (total - centre) ** 2 / spread))


_WEIGHED = pycnometry.weighed_kind(
    "two_arm_pycnometer",
    Text("Two-arm pycnometer"),
    ("empty", Text("Empty")),
    ("with_water", Text("With water")),
)


def _check(calibration: Calibration) -> list[Problem]:
    """Scatter is no fault of the certificate: it records an unfit pycnometer, whose results are flagged."""
    if problems := _WEIGHED.check(calibration) if _WEIGHED.check else []:
        return problems
    if len({float(point["scale_sum"]) for point in calibration.points}) < 3:
        return [Problem("points", Text("The points must lie at three or more different sums of the scales."))]
    if Line.fit(calibration).slope < 1e-9:
        return [Problem("points", Text("The water number must rise with the sum of the scales."))]
    return []


KIND = replace(
    _WEIGHED,
    point_columns=(
        Property(
            "scale_sum",
            Text("Sum of both scales"),
            "div",
            minimum="0",
            maximum=str(2 * LONGEST_ARM),
            required=True,
        ),
        *_WEIGHED.point_columns,
    ),
    # The standard's formula for this pycnometer has no term for the glass.
    properties=tuple(item for item in _WEIGHED.properties if item is not pycnometry.GLASS),
    check=_check,
)
