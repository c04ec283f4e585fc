"""From a file of any kind to rows of cells. The kind comes from the content, never from the name."""

import io
import pickle
import tempfile
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import islice
from typing import IO

from . import code_pages, delimited, limits
from .cells import Row, trim
from .profiles import SEPARATORS, Profile
from .refusals import Notice, Refusal, SheetError, quote
from .signed import unwrapped
from .workbooks.kinds import open_workbook
from .workbooks.worksheets import Merge, Worksheet

Score = Callable[[list[str]], int]
"""How much a row looks like the start of the table that is wanted; 0 for not at all."""


@dataclass(slots=True)
class Page:
    """The rows of a text file or of one worksheet. `rows` can be called again and again."""

    rows: Callable[[], Iterator[Row]]
    head: list[Row]
    """The first rows that are not blank."""
    separator: str = ""
    """Empty for a worksheet."""
    doubtful: frozenset[str] = frozenset()
    notices: list[Notice] = field(default_factory=list)
    encoding: str = ""
    worksheet: str = ""
    merges: Callable[[], list[Merge]] = list
    """Those among the first rows, where a workbook tells them."""


def open_page(stream: IO[bytes], profile: Profile, score: Score) -> Page:
    """The worksheet, or the way of splitting the text, that scores best. The stream must be seekable."""
    size = stream.seek(0, io.SEEK_END)
    if size > limits.FILE_BYTES:
        raise SheetError(Refusal(f"The file is larger than {limits.FILE_BYTES // limits.MB} MB. Split it."))
    stream, notices = unwrapped(stream)
    if workbook := open_workbook(stream, profile.encoding):
        worksheets, encoding = workbook
        page = _choose_worksheet(worksheets, profile.sheet, score)
        if encoding:
            page.worksheet, page.encoding, page.doubtful = "", encoding.name, encoding.doubtful
            notices += [encoding.notice] if encoding.notice else []
    else:
        page = _choose_separator(stream, profile, score)
    page.notices = notices + page.notices
    if not page.head:
        raise SheetError(Refusal("The file is empty, or holds no table."))
    return page


def likely_headings(stream: IO[bytes], profile: Profile) -> list[str]:
    """The first row with the most words, for mapping a file in which no heading is known."""

    def words(cells: list[str]) -> int:
        return sum(any(map(str.isalpha, cell)) and not trim(cell)[0].isdigit() for cell in cells)

    _, cells = max(open_page(stream, profile, words).head, key=lambda row: words(row[1]))
    return [" ".join(trim(cell).split()) for cell in cells if trim(cell)]


def _head(rows: Generator[Row, None, None]) -> list[Row]:
    head = list(islice((row for row in rows if any(map(trim, row[1]))), limits.HEAD_ROWS))
    rows.close()
    return head


def _best(head: list[Row], score: Score) -> int:
    return max((score(cells[: limits.COLUMNS]) for _, cells in head), default=0)


def _choose_separator(stream: IO[bytes], profile: Profile, score: Score) -> Page:
    encoding = code_pages.detect(stream, profile.encoding)
    stated = SEPARATORS.get(profile.separator) or delimited.declared_separator(stream, encoding.name)
    notices = [encoding.notice] if encoding.notice else []
    pages: list[Page] = []
    # The comma is last because a tie goes to the first, and commas also stand inside numbers.
    for separator in stated or "\t;|,":
        rows = partial(delimited.rows, stream, encoding.name, separator)
        head = _head(rows())
        # Separators that the file does not hold all give the same rows.
        if all(head != page.head for page in pages):
            pages.append(Page(rows, head, separator, encoding.doubtful, notices, encoding.name))

    def rank(page: Page) -> tuple[int, int]:
        return _best(page.head, score), _best(page.head, len)

    # Lines that are left whole can only win where no way of splitting them shows a table.
    split = [(rank(page), page) for page in pages if _best(page.head, len) > 1]
    if any(points for (points, _), _ in split):
        return max(split, key=lambda pair: pair[0])[1]
    return max(pages, key=rank)


def _choose_worksheet(worksheets: list[Worksheet], name: str, score: Score) -> Page:
    if len(worksheets) > limits.WORKSHEETS:
        raise SheetError(Refusal(f"The workbook has more than {limits.WORKSHEETS} worksheets."))
    candidates = [
        sheet
        for sheet in worksheets
        if (sheet.name.casefold() == name.casefold() if name else not sheet.hidden)
    ]
    if not candidates:
        wanted = f"worksheet {quote(name)}" if name else "visible worksheet"
        raise SheetError(Refusal(f"There is no {wanted}; there is {_names(worksheets)}.", option="sheet"))
    heads = [(sheet, _head(sheet.rows())) for sheet in candidates]
    tables = [(sheet, head) for sheet, head in heads if _best(head, score)]
    if len(tables) > 1:
        names = _names([sheet for sheet, _ in tables])
        raise SheetError(Refusal(f"Several worksheets hold such a table: {names}.", option="sheet"))
    chosen, head = tables[0] if tables else max(heads, key=lambda pair: len(pair[1]))
    others = [sheet for sheet, head in heads if head and sheet is not chosen]
    others += [sheet for sheet in worksheets if sheet.hidden and not name]
    cause = f"Worksheet {quote(chosen.name)} was read, and not {_names(others)}."
    notices = [Notice(cause, option="sheet")] if others else []
    merges = cache(partial(chosen.merges, head[-1][0] if head else 0))
    return Page(_Spool(chosen).rows, head, notices=notices, worksheet=chosen.name, merges=merges)


def _names(worksheets: list[Worksheet]) -> str:
    return ", ".join(quote(sheet.name) for sheet in worksheets) or "none"


class _Spool:
    """A worksheet's rows in a private temporary file: its XML is too slow to parse for every pass."""

    def __init__(self, worksheet: Worksheet) -> None:
        self._unread = worksheet.rows()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the page)
        self._starts: list[int] = []

    def __del__(self) -> None:
        self._file.close()

    def rows(self) -> Iterator[Row]:
        while batch := list(islice(self._unread, 1000)):
            self._starts.append(self._file.tell())
            pickle.dump(batch, self._file)
        for start in self._starts:
            self._file.seek(start)
            yield from pickle.load(self._file)
