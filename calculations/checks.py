"""Checks of registers and certificates, for use before they are stored."""

from calculations.capacity import check_capacity_table
from calculations.catalogue import INSTRUMENT_KINDS
from calculations.decimals import quoted
from calculations.inputs import Calibration
from calculations.properties import check_properties
from calculations.results import Problem

__all__ = ["check_calibration", "check_capacity_table", "check_properties"]


def check_calibration(kind: str, calibration: Calibration) -> list[Problem]:
    """Everything wrong with a certificate for an instrument of this kind. Points may come in any order."""
    declared = INSTRUMENT_KINDS.get(kind)
    if declared is None:
        known = ", ".join(INSTRUMENT_KINDS)
        return [Problem("kind", f"{quoted(kind)} is not a kind of instrument: use {known}.")]

    problems = check_properties(declared.calibration_properties, calibration.properties)
    if calibration.unit not in declared.calibration_units:
        units = ", ".join(declared.calibration_units)
        message = f"{quoted(calibration.unit)} is not a unit for this kind ({declared.label}): use {units}."
        problems.append(Problem("unit", message))
    if calibration.valid_until < calibration.valid_from:
        message = f"It ends on {calibration.valid_until}, before it starts on {calibration.valid_from}."
        problems.append(Problem("valid_until", message))
    if len(calibration.points) < declared.least_points:
        least = "one point" if declared.least_points == 1 else f"{declared.least_points} points"
        message = f"The certificate needs at least {least}, and has {len(calibration.points)}."
        problems.append(Problem("points", message))

    seen: dict[float, int] = {}
    for index, point in enumerate(calibration.points):
        faults = check_properties(declared.point_columns, point)
        if declared.corrects and not faults:
            first = seen.setdefault(float(point["indication"]), index)
            if first != index:
                faults = [
                    Problem("indication", f"Indication {point['indication']} repeats point {first + 1}.")
                ]
        problems += [
            Problem("points", f"Point {index + 1}: {fault.message}", index, fault.field) for fault in faults
        ]
    if declared.check and not problems:
        problems = declared.check(calibration)
    return problems
