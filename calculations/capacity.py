"""Capacity tables: linear between rows, never extrapolated."""

from array import array
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from calculations.decimals import is_decimal, not_decimal, quoted
from calculations.inputs import CapacityTable
from calculations.properties import check_properties
from calculations.results import Problem
from calculations.vocabulary import CAPACITY_TABLE_PROPERTIES, LARGEST


def check_capacity_table(table: CapacityTable) -> list[Problem]:
    """Levels must rise; volumes must not fall with a dip, nor rise with an ullage."""
    problems = check_properties(CAPACITY_TABLE_PROPERTIES, table.properties)
    if table.measures not in ("dip", "ullage"):
        problems.append(Problem("measures", f"A table measures dip or ullage, not {quoted(table.measures)}."))
    if len(table.rows) < 2:
        problems.append(Problem("rows", "A capacity table needs at least two rows."))

    before = None
    for index, row in enumerate(table.rows):
        faults = _row_faults(row) or (_order_faults(before, row, table.measures) if before else [])
        problems += [Problem("rows", f"Row {index + 1}: {fault}", index, part) for part, fault in faults]
        if len(row) == 2 and all(map(is_decimal, row)):
            before = row
    return problems


def _row_faults(row: Sequence[str]) -> list[tuple[str, str]]:
    if len(row) != 2:
        return [("level", "a row is a level in mm and a volume in litres.")]
    faults = []
    for part, text in zip(("level", "volume"), row, strict=True):
        if not is_decimal(text):
            faults.append((part, not_decimal(part, text)))
        elif not 0 <= float(text) <= LARGEST:
            faults.append((part, f"{part} {text} is out of range. Allowed: 0 to {LARGEST}."))
    return faults


def _order_faults(before: Sequence[str], row: Sequence[str], measures: str) -> list[tuple[str, str]]:
    if float(row[0]) <= float(before[0]):
        return [("level", f"level {row[0]} mm must be above the {before[0]} mm before it.")]
    change = float(row[1]) - float(before[1])
    if measures == "dip" and change < 0:
        return [("volume", f"volume {row[1]} L is below the {before[1]} L before it, at a greater dip.")]
    if measures == "ullage" and change > 0:
        return [("volume", f"volume {row[1]} L is above the {before[1]} L before it, at a greater ullage.")]
    return []


@dataclass(frozen=True, slots=True)
class Strapping:
    """A sound capacity table as numbers."""

    levels: Sequence[float]
    volumes: Sequence[float]
    relative_uncertainty: float
    """Standard, or NaN where none is stated."""

    def at(self, level: float) -> tuple[float, float]:
        """The volume at a level within the table, and the litres per mm there."""
        levels, volumes = self.levels, self.volumes
        below = bisect_right(levels, level, 1, len(levels) - 1) - 1
        slope = (volumes[below + 1] - volumes[below]) / (levels[below + 1] - levels[below])
        return volumes[below] + slope * (level - levels[below]), slope


_PREPARED: WeakKeyDictionary[CapacityTable, Strapping | Problem] = WeakKeyDictionary()


def prepare(table: CapacityTable) -> Strapping | Problem:
    """The table as numbers, or the first thing wrong with it."""
    if table not in _PREPARED:
        problems = check_capacity_table(table)
        _PREPARED[table] = problems[0] if problems else _strapping(table)
    return _PREPARED[table]


def _strapping(table: CapacityTable) -> Strapping:
    return Strapping(
        array("d", [float(level) for level, _ in table.rows]),
        array("d", [float(volume) for _, volume in table.rows]),
        float(table.properties.get("uncertainty", "nan")) / 100 / 2,
    )
