"""Checks of registers and certificates, for use before they are stored."""

from calculations.capacity import check_capacity_table
from calculations.catalogue import INSTRUMENT_KINDS
from calculations.decimals import quoted
from calculations.inputs import Calibration
from calculations.properties import check_properties
from calculations.results import Problem
from calculations.wording import Text

__all__ = ["check_calibration", "check_capacity_table", "check_properties"]


def check_calibration(kind: str, calibration: Calibration) -> list[Problem]:
    """Everything wrong with a certificate for an instrument of this kind. Points may come in any order."""
    declared = INSTRUMENT_KINDS.get(kind)
    if declared is None:
        message = Text("{given} is not a kind of instrument: use {names}.")
        return [Problem("kind", message.format(given=quoted(kind), names=", ".join(INSTRUMENT_KINDS)))]

    problems = check_properties(declared.calibration_properties, calibration.properties)
    if calibration.unit not in declared.calibration_units:
        message = Text("{given} is not a unit for this kind ({kind}): use {names}.").format(
            given=quoted(calibration.unit), kind=declared.label, names=", ".join(declared.calibration_units)
        )
        problems.append(Problem("unit", message))
    if calibration.valid_until < calibration.valid_from:
        message = Text("It ends on {end}, before it starts on {start}.").format(
            end=calibration.valid_until, start=calibration.valid_from
        )
        problems.append(Problem("valid_until", message))
    if len(calibration.points) < declared.least_points:
        message = (
            Text("The certificate needs at least one point, and has {count}.")
            if declared.least_points == 1
            else Text("The certificate needs at least {least} points, and has {count}.")
        ).format(least=declared.least_points, count=len(calibration.points))
        problems.append(Problem("points", message))

    seen: dict[float, int] = {}
    for index, point in enumerate(calibration.points):
        faults = check_properties(declared.point_columns, point)
        if declared.corrects and not faults:
            first = seen.setdefault(float(point["indication"]), index)
            if first != index:
                message = Text("Indication {indication} repeats point {number}.").format(
                    indication=point["indication"], number=first + 1
                )
                faults = [Problem("indication", message)]
        problems += [Problem.of_point(index, fault.field, fault.message) for fault in faults]
    if declared.check and not problems:
        problems = declared.check(calibration)
    return problems
