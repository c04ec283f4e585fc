"""Capacity tables: linear between rows, never extrapolated."""

from array import array
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from calculations.decimals import is_decimal, not_decimal, quoted, span_of
from calculations.inputs import CapacityTable
from calculations.properties import check_properties
from calculations.results import Problem
from calculations.vocabulary import CAPACITY_TABLE_PROPERTIES, LARGEST
from calculations.wording import Text

MEASURES = {"dip": Text("dip"), "ullage": Text("ullage")}
_PARTS = {"level": Text("level"), "volume": Text("volume")}


def check_capacity_table(table: CapacityTable) -> list[Problem]:
    """Levels must rise; volumes must not fall with a dip, nor rise with an ullage."""
    problems = check_properties(CAPACITY_TABLE_PROPERTIES, table.properties)
    if table.measures not in MEASURES:
        message = Text("A table measures dip or ullage, not {given}.").format(given=quoted(table.measures))
        problems.append(Problem("measures", message))
    if len(table.rows) < 2:
        problems.append(Problem("rows", Text("A capacity table needs at least two rows.")))

    before = None
    for index, row in enumerate(table.rows):
        faults = _row_faults(row) or (_order_faults(before, row, table.measures) if before else [])
        problems += [
            Problem("rows", Text("Row {number}: {fault}").format(number=index + 1, fault=fault), index, part)
            for part, fault in faults
        ]
        if len(row) == 2 and all(map(is_decimal, row)):
            before = row
    return problems


def _row_faults(row: Sequence[str]) -> list[tuple[str, str]]:
    if len(row) != 2:
        return [("level", Text("a row is a level in mm and a volume in litres."))]
    faults = []
    for (part, label), text in zip(_PARTS.items(), row, strict=True):
        if not is_decimal(text):
            faults.append((part, not_decimal(label, text)))
        elif not 0 <= float(text) <= LARGEST:
            message = Text("{label} {value} is out of range. Allowed: {range}.")
            faults.append((part, message.format(label=label, value=text, range=span_of(0, LARGEST))))
    return faults


def _order_faults(before: Sequence[str], row: Sequence[str], measures: str) -> list[tuple[str, str]]:
    if float(row[0]) <= float(before[0]):
        message = Text("level {level} mm must be above the {before} mm before it.")
        return [("level", message.format(level=row[0], before=before[0]))]
    change = float(row[1]) - float(before[1])
    if measures == "dip" and change < 0:
        message = Text("volume {volume} L is below the {before} L before it, at a greater dip.")
    elif measures == "ullage" and change > 0:
        message = Text("volume {volume} L is above the {before} L before it, at a greater ullage.")
    else:
        return []
    return [("volume", message.format(volume=row[1], before=before[1]))]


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
