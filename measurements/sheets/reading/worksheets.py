"""What every kind of workbook offers, and the guards that all of them pass through."""

import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from zipfile import ZipFile

from defusedxml import DefusedXmlException

from . import limits
from .cells import Fault, Row
from .refusals import Refusal, SheetError

NO_RESULT = Fault("The formula has no stored result. Open the workbook in a spreadsheet and save it.")


@dataclass(frozen=True, slots=True)
class Worksheet:
    name: str
    hidden: bool
    stored_rows: Callable[[], Generator[Row, None, None]]

    def rows(self) -> Generator[Row, None, None]:
        stored = self.stored_rows()
        while True:
            with refusing_damage():
                batch = list(islice(stored, limits.HEAD_ROWS))
            if not batch:
                return
            for line, cells in batch:
                while cells and not cells[-1]:
                    cells.pop()
                yield line, cells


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
    held = [part for part in parts if "worksheets/" not in part.filename and part.filename != "content.xml"]
    if unpacked > min(limits.UNPACKED_BYTES, max(10 * limits.MB, packed * limits.UNPACKED_RATIO)) or any(
        part.file_size > limits.HELD_PART_BYTES for part in held
    ):
        cause = f"The workbook unpacks to {unpacked // limits.MB:,} MB, which is too much. Save it as CSV."
        raise SheetError(Refusal(cause))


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
