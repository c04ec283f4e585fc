"""CSV and its kin, a row at a time."""

import csv
import io
import re
from collections.abc import Generator, Iterator
from typing import IO

from measurements.web.literal_text import without_inner_apostrophes

from . import limits
from .cells import BrokenRow, Row
from .refusals import Refusal, SheetError


def declared_separator(stream: IO[bytes], encoding: str) -> str:
    """The separator that a first line such as `sep=;` gives to Excel."""
    stream.seek(0)
    start = stream.read(64).decode(encoding, "ignore").lstrip("\ufeff")
    declared = re.match(r'"?sep=([^\w"\r\n])', start, re.IGNORECASE)
    return declared[1] if declared else ""


def rows(stream: IO[bytes], encoding: str, separator: str) -> Generator[Row, None, None]:
    # Strict, because a quote that is never closed would otherwise swallow the rows below it unseen.
    reader = csv.reader(_lines(stream, encoding), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    while True:
        try:
            for cells in reader:
                yield line, list(map(without_inner_apostrophes, cells)) if "'" in "".join(cells) else cells
                line = reader.line_num + 1
        except csv.Error:
            lost = f" It takes in the lines up to {reader.line_num}." if reader.line_num > line else ""
            yield line, [BrokenRow(f"A quotation mark is not closed at the end of its cell.{lost}")]
            line = reader.line_num + 1
        else:
            return


class _View(io.RawIOBase):
    """A position of its own in the caller's stream, which stays open when the view is closed."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        self._stream.seek(self._position)
        data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def _lines(stream: IO[bytes], encoding: str) -> Iterator[str]:
    buffer = io.BufferedReader(_View(stream), limits.MB // 4)
    with io.TextIOWrapper(buffer, encoding, errors="replace", newline="") as text:
        number = 0
        while line := text.readline(limits.LINE_CHARACTERS + 1):
            number += 1
            if len(line) > limits.LINE_CHARACTERS:
                raise SheetError(Refusal(f"A line may have {limits.LINE_CHARACTERS:,} characters.", number))
            # Files joined end to end keep a byte-order mark at each start.
            yield line.lstrip("\ufeff")
