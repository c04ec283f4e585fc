"""Tables that are printed for a page: in blocks side by side, and with their columns numbered."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from .cells import BrokenRow, Row, trim
from .files import Page
from .heading_rows import read_headings
from .headings import Vocabulary
from .refusals import Notice


def rewritten(page: Page, change: Callable[[Iterable[Row]], Iterator[Row]], *notices: Notice) -> Page:
    """The page with other rows."""
    head = [row for row in change(page.head) if any(map(trim, row[1]))]
    return replace(page, rows=lambda: change(page.rows()), head=head, notices=[*page.notices, *notices])


def as_one_table(
    page: Page, vocabulary: Vocabulary, found: Row, *, named: bool = False
) -> tuple[Page, Row, int]:
    """The page and its headings with one block's columns, and how many blocks there were.

    Each line then gives a row for each block, so the rows are no longer in order. With `named`, a block must
    start with a code or a date, since `density, temp, density, temp` is one gauging's two determinations.
    """
    stack = read_headings(page, vocabulary, found)
    top = stack.rows[-1][0]
    page = _without_numbering(page, top, stack.cells)
    columns = vocabulary.recognised(stack.cells)
    starts = [column.index for column in columns if column.field is columns[0].field]
    spans = list(pairwise([*starts, len(stack.cells)]))

    def shape(start: int, end: int) -> list[tuple[int, str, str]]:
        within = (column for column in columns if start <= column.index < end)
        below = dict(enumerate(stack.units))
        return [
            (
                one.index - start,
                replace(one, unit="").name,
                one.unit + one.wrong_unit + below.get(one.index, ""),
            )
            for one in within
        ]

    # A later block need not repeat the units.
    first, *later = [shape(*span) for span in spans] or [[]]
    bare = [(place, name, "") for place, name, _ in first]
    if not later or len(first) < 2 or any(each not in (first, bare) for each in later):
        return page, found, 1
    if named and columns[0].kind == "number":
        return page, found, 1
    margin, width = [""] * starts[0], starts[1] - starts[0]
    above = [cells for line, cells in page.head if line <= top]

    def unstacked(rows: Iterable[Row]) -> Iterator[Row]:
        for line, cells in rows:
            if line < stack.rows[0][0] or (cells and type(cells[0]) is BrokenRow):
                yield line, cells
            elif line <= top:
                yield line, margin + cells[starts[0] : starts[1]]
            elif cells not in above:
                for start, end in spans:
                    block = cells[start : min(end, start + width)]
                    if len(cells) >= end:
                        block += [""] * (width - len(block))
                    # Cells past the last heading mean that the whole line has shifted.
                    yield line, margin + block + cells[len(stack.cells) :] * any(map(trim, block))

    notice = Notice(f"The {len(spans)} blocks side by side were read as one table.", found[0])
    return (
        rewritten(page, unstacked, notice),
        (found[0], margin + found[1][starts[0] : starts[1]]),
        len(spans),
    )


def _without_numbering(page: Page, top: int, headings: list[str]) -> Page:
    """The 1, 2, 3 beneath the headings would pass for figures."""
    below = [
        (line, [text for cell in cells if (text := trim(cell))]) for line, cells in page.head if line > top
    ]
    count = sum(bool(trim(heading)) for heading in headings)
    numbering = [str(number) for number in range(1, count + 1)]
    # Of two columns, 1 and 2 may be a first row, unless the figures then start again.
    if len(below) < 2 or below[0][1] != numbering or (count < 3 and below[1][1][0] not in ("0", "1")):
        return page

    def others(rows: Iterable[Row]) -> Iterator[Row]:
        for line, cells in rows:
            repeated = count > 2 and [text for cell in cells if (text := trim(cell))] == numbering
            if line != below[0][0] and not repeated:
                yield line, cells

    return rewritten(
        page, others, Notice("This line only numbers the columns, and was skipped.", below[0][0])
    )
