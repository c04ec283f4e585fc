"""How far two results may differ (GOST 3900-85, 1.4.6, 2.2.5 and 2.3.5)."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from calculations.decimals import plain
from calculations.errors import RefusedError
from calculations.results import Result
from calculations.rounding import EXACT
from calculations.wording import Text


class Limits(NamedTuple):
    """kg/m³, at 95 % confidence."""

    repeatability: float
    reproducibility: float


HYDROMETER = {"clear": Limits(0.5, 1.2), "dark": Limits(0.6, 1.5)}
PYCNOMETER_LIQUID = Limits(0.6, 0.6)
PYCNOMETER_SOLID = Limits(1.2, 2.4)
TWO_ARM = Limits(0.7, 1.0)
TWO_ARM_DENSITIES = 777.0, 892.0


class NotComparableError(RefusedError):
    """The standard gives no reproducibility for these two results."""


@dataclass(frozen=True, slots=True)
class Comparison:
    """Figures are decimal strings in kg/m³."""

    method: str
    first: str
    second: str
    """The two declared densities at 20 °C."""
    difference: str
    limit: str
    verdict: str
    """`agree` or `disagree`."""


def compare(first: Result, second: Result) -> Comparison:
    """Whether two laboratories' reported densities at 20 °C agree within the method's reproducibility.

    That both tested the same sample is for the caller to know.
    """
    for name, which, result in (("first", Text("first"), first), ("second", Text("second"), second)):
        if result.problems or not result.values:
            raise NotComparableError(
                name, Text("The {which} result has failed, and holds no density.").format(which=which)
            )
        if "reproducibility" not in result.values:
            raise NotComparableError(
                name,
                Text(
                    "GOST 3900-85 states no reproducibility for the {which} result. It does for petroleum by "
                    "hydrometer, by pycnometer, and by two-arm pycnometer from 777 to 892 kg/m³."
                ).format(which=which),
            )
        if "density_20" not in result.declared:
            raise NotComparableError(
                name, Text("The {which} result has no density at 20 °C.").format(which=which)
            )
    if first.method != second.method:
        raise NotComparableError(
            "second",
            Text("Reproducibility holds within one method; these are by {first} and {second}.").format(
                first=first.method, second=second.method
            ),
        )
    limit, other = (plain(float(result.values["reproducibility"])) for result in (first, second))
    if limit != other:
        raise NotComparableError(
            "second", Text("One result is of a clear product and the other of a dark one.")
        )

    densities = first.declared["density_20"], second.declared["density_20"]
    difference = EXACT.subtract(*map(Decimal, densities)).copy_abs()
    verdict = "agree" if difference <= Decimal(limit) else "disagree"
    return Comparison(first.method, *densities, str(difference), limit, verdict)
