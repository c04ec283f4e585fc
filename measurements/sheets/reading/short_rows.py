"""Rows of a text file with fewer cells than headings.

A cell left out in the middle looks just like an empty one left off the end, but it moves every figure after
it under another heading: a weight or a temperature would be recorded as a volume.
"""

from collections.abc import Iterable, Sequence

from .cells import Row, trim
from .fields import Column
from .numbers import is_placeholder, scan
from .refusals import Refusal, quote


class ShortRow(list[str]):
    """Filled up with blanks, after `written` cells of its own."""

    def __init__(self, cells: list[str], written: int) -> None:
        super().__init__(cells)
        self.written = written


class ShortRows:
    """Hears every row of a file that has short ones, and then judges each of those."""

    def __init__(self, columns: Sequence[Column], headings: Sequence[str]) -> None:
        self.width = max((index + 1 for index, heading in enumerate(headings) if trim(heading)), default=0)
        self._numbers = {column.index: column for column in columns if column.kind == "number"}
        self._last_number = max(self._numbers, default=-1)
        self._holding_numbers = set(self._numbers)

    def hear(self, rows: Iterable[Row]) -> None:
        others = set(range(min(self._numbers, default=self.width), self.width)) - self._holding_numbers
        for _, cells in rows:
            if not others:
                return
            found = {index for index in others if cells[index] and scan(cells[index])}
            self._holding_numbers |= found
            others -= found

    def refusal(self, line: int, cells: ShortRow) -> Refusal | None:
        last = max((index for index in self._numbers if cells[index] and scan(cells[index])), default=None)
        if last is None:
            return None
        fits_further_right = all(self._fits(cells[n], n + 1) for n in range(last, cells.written))
        if cells.written > self._last_number and not fits_further_right:
            return None
        cause = (
            f"The row has {cells.written} cells for {self.width} headings, so {quote(trim(cells[last]))} may "
            "belong further right. Add the separator of each empty cell, or state the separator if only the "
            "last cells are left off."
        )
        return Refusal(cause, line, self._numbers[last].heading, "separator")

    def _fits(self, cell: str, index: int) -> bool:
        if not trim(cell) or is_placeholder(cell):
            return True
        return index in self._holding_numbers if scan(cell) else index not in self._numbers
