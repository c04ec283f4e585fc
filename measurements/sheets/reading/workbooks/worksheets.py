"""What every kind of workbook offers, and the guards that all of them pass through."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from zipfile import ZipFile

from defusedxml import DefusedXmlException

from .. import limits
from ..cells import Fault, Row
from ..refusals import Refusal, SheetError

NO_RESULT = Fault(
    "The formula has no stored result. Open the workbook in a spreadsheet, recalculate it and save it."
)
_WIDEST = 16_384
"""Excel's own bound. A stray cell that far to the right does not refuse the table."""

Merge = tuple[int, int, int]
"""Merged cells: their first line, and their first and last column, from 0."""


@dataclass(frozen=True, slots=True)
class Worksheet:
    name: str
    hidden: bool
    stored_rows: Callable[[], Generator[Row, None, None]]
    stored_merges: Callable[[], Iterable[Merge]] = tuple

    def merges(self, last_line: int) -> list[Merge]:
        """Those down to a line. None, where the kind of workbook does not tell."""
        with refusing_damage():
            return list(islice((one for one in self.stored_merges() if one[0] <= last_line), _WIDEST))

    def rows(self) -> Generator[Row, None, None]:
        stored, count, last = self.stored_rows(), 0, 0
        while True:
            with refusing_damage():
                batch = list(islice(stored, limits.HEAD_ROWS))
            if not batch:
                return
            for line, cells in batch:
                while cells and not cells[-1]:
                    cells.pop()
                if not cells:
                    continue
                # A row is known by its line, so one that a writer misnumbered gets the next.
                count, last = count + len(cells), max(line, last + 1)
                if last > limits.LINES or count > limits.WORKBOOK_CELLS:
                    raise too_large()
                yield last, cells


def place(cells: list[str], index: int, cell: str) -> None:
    """Put a cell in its column. Workbooks leave out the blank ones."""
    if index == len(cells) and index < _WIDEST:
        cells.append(cell)
    elif cell:
        if not 0 <= index < _WIDEST:
            raise too_large()
        cells += [""] * (index + 1 - len(cells))
        cells[index] = cell


def too_large() -> SheetError:
    cause = (
        f"A worksheet may have {limits.ROWS:,} rows, {limits.COLUMNS:,} columns "
        f"and {limits.WORKBOOK_CELLS:,} cells in all."
    )
    return SheetError(Refusal(cause))


def check_archive(archive: ZipFile) -> None:
    """Refuse a zip that expands without bound. `zipfile` never unpacks more than the sizes declared."""
    parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    packed = sum(part.compress_size for part in parts)
    if unpacked > min(limits.UNPACKED_BYTES, max(10 * limits.MB, packed * limits.UNPACKED_RATIO)):
        raise unpacks_too_far(unpacked)


def unpacks_too_far(size: int) -> SheetError:
    cause = f"The workbook unpacks to {size // limits.MB:,} MB, which is too much. Save it as CSV."
    return SheetError(Refusal(cause))


@contextmanager
def refusing_damage() -> Iterator[None]:
    """The workbook libraries answer a damaged file with any exception at all, and warn about styles."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except SheetError:
        raise
    except Exception as error:
        if isinstance(error, DefusedXmlException) or isinstance(error.__cause__, DefusedXmlException):
            cause = "The workbook's XML declares entities, which can expand without bound."
        else:
            cause = "The workbook is damaged or has a password. Save it again as XLSX or CSV, without one."
        raise SheetError(Refusal(cause)) from error
