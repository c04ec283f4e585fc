"""A capacity table as a grid: a level down the side, what is added to it across the top, and the volumes.

Few grids say what their columns count. The step from row to row shows it, since the columns fill that step,
and the volumes must then rise as evenly from one row into the next as they do along a row.
"""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from calculations.vocabulary import VOLUME_UNITS

from .. import limits
from ..cells import BrokenRow, Row, trim
from ..files import Page
from ..headings import Vocabulary
from ..measures import tidy
from ..numbers import DecimalMark, is_placeholder, scan
from ..profiles import Profile
from ..qualifiers import stated_units
from ..refusals import Caution, CellError, Notice, Refusal, SheetError, name_lines, quote
from ..units import GALLONS, is_unit, matching_units
from .entries import LENGTHS, SIZES, VOLUME, Entry, Found, Stated, as_figure, last_digit, scaled, word_in

_OTHER_UNITS = re.compile(r"\b(bbls?|barrels|cl|ft3|ft³|cubic f)", re.IGNORECASE)
_NAMED_GALLON = re.compile(r"\b(?:(?P<us>u\.?s\.?|wine)|imp\.?|imperial|uk) ?gal(lon)?s?\b", re.IGNORECASE)
_ENOUGH = 2_000
"""Cells, to see how a grid is laid out."""
_FIGURE = re.compile(r"[:=]\s*\d")


class Block(NamedTuple):
    side: int
    """The column of the rows' levels."""
    offsets: dict[int, Decimal]
    """What each column adds, by its position."""
    unit: str
    """Of the offsets, where they show one."""


def blocks_of(cells: list[str]) -> list[Block]:
    """Where the row heads a grid, or several side by side: a corner, then 0, 1, 2 … in even steps."""
    blocks: list[Block] = []
    running = False
    for index, cell in enumerate(cells):
        if not trim(cell):
            continue
        written = scan(as_figure(cell))
        if written:
            units = matching_units(written.unit, LENGTHS)
            # 0.125 is an eighth, whatever else it could be.
            value = min(Decimal(each) for each in written[:2] if each)
            if not index or (written.unit and not units) or not 0 <= value < 100_000:
                return []
            if not running or not value:
                blocks.append(Block(index - 1, {}, units[0] if units else ""))
            blocks[-1].offsets[index] = value
        running = bool(written)
    offsets = list(blocks[0].offsets.values()) if blocks else []
    steps = {later - earlier for earlier, later in pairwise(offsets)}
    if len(steps) != 1 or min(steps) <= 0 or any(list(each.offsets.values()) != offsets for each in blocks):
        return []
    return blocks if not offsets[0] or (len(offsets) == 10 and offsets[0] in steps) else []


def is_plain(block: Block) -> bool:
    """Two columns, unless they are the usual 0 and 5, may as well be a title such as `Range; 0; 100`."""
    return len(block.offsets) > 2 or max(block.offsets.values()).normalize().as_tuple().digits == (5,)


class _Cell(NamedTuple):
    row: Decimal
    """Its level, in mm. What follows the offset is as in an `Entry`."""
    offset: Decimal
    volume: Decimal | None
    line: int
    column: str
    digit: Decimal = Decimal(0)
    full: bool = False


class Grid:
    def __init__(
        self, page: Page, vocabulary: Vocabulary, profile: Profile, start: Row, stated: Stated
    ) -> None:
        self._page, self._vocabulary, self._stated = page, vocabulary, stated
        self._line, self._headings = start
        self._blocks = blocks_of(self._headings)
        self._mark = DecimalMark(profile.decimal_mark)
        self._above = [cells for line, cells in page.head if line < self._line]
        self._found = Found("level", notices=list(page.notices), in_order=False)

    def read(self) -> Found:
        found, stated, side = self._found, self._stated, self._blocks[0].side
        corner = [trim(cells[side]) for cells in (*self._above[-1:], self._headings) if side < len(cells)]
        named = [one for text in [*corner, *self._headings[:side]] if (one := self._vocabulary.column(text))]
        found.measures = next(
            (one.field.name for one in named if one.field.name in ("dip", "ullage")), "level"
        )
        # `Diameter (mm): 2000` is no word on the table's units.
        titles = [
            text
            for cells in self._above
            for cell in cells
            if (text := trim(cell)) and not _FIGURE.search(text) and not any(map(scan, cells))
        ]
        over = [
            trim(cell) for cells in self._above[-1:] for cell in cells[side + 1 :] if trim(cell) in titles
        ]
        down, across = self._level_units(corner[-1:], corner[:-1], over, titles)
        volume_unit = self._volume_unit([*corner[-1:], *titles])
        cells = list(self._cells(down or "cm", volume_unit or "L"))
        if not cells:
            return found
        factor = self._factor(cells, SIZES[down or "cm"], SIZES.get(across))
        added = {offset: tidy(offset * factor) for offset in self._blocks[0].offsets.values()}
        found.entries = [Entry._make((cell.row + added[cell.offset], *cell[2:])) for cell in cells]
        counted = next((name for name, size in SIZES.items() if size == factor and name in LENGTHS), "")
        cause = (
            f"Read as a grid: {down or 'cm'} down, {counted or f'steps of {tidy(factor):f} mm'} across, "
            f"volumes in {volume_unit or 'L'}."
        )
        option = (
            "" if stated.level_unit and stated.volume_unit else "level_unit" if volume_unit else "volume_unit"
        )
        found.notices.append((Notice if down and volume_unit else Caution)(cause, self._line, option=option))
        return found

    def _level_units(
        self, corner: list[str], upper: list[str], over: list[str], titles: list[str]
    ) -> tuple[str, str]:
        """Down and across. Of two in one place, as in `cm/mm`, the larger is the rows'."""

        def lengths(texts: list[str]) -> list[str]:
            found = {
                unit for text in texts for each in _spellings(text) for unit in matching_units(each, LENGTHS)
            }
            return sorted(found, key=SIZES.__getitem__, reverse=True)

        own = lengths(corner) or lengths([text for text in upper if text in titles and over])
        for text in corner:
            column = self._vocabulary.column(text)
            wrong = column.wrong_unit if column and column.field is not VOLUME else ""
            if not own and is_unit(wrong) and not matching_units(wrong, VOLUME_UNITS):
                raise SheetError(Refusal(f"{quote(wrong)} is not a length.", self._line, text))
        given = [self._stated.level_unit] if self._stated.level_unit else []
        elsewhere = lengths([text for text in titles if text not in over]) or lengths(over)[:-1]
        down = next(iter(own or given or elsewhere), "")
        return down, self._blocks[0].unit or next(iter(own[1:] or lengths(over)[-1:]), "")

    def _volume_unit(self, texts: list[str]) -> str:
        if self._stated.volume_unit:
            return self._stated.volume_unit
        spellings = [self._vocabulary.spelt(each) for text in texts for each in _spellings(text)]
        units = {unit for each in spellings for unit in matching_units(each, VOLUME_UNITS)}
        if other := next(filter(None, map(_OTHER_UNITS.search, texts)), None):
            cause = f"{quote(other.string)} names a unit that is not one of: {', '.join(VOLUME_UNITS)}."
            raise SheetError(Refusal(cause, self._line))
        if len(units) > 1:
            cause = f"By its titles, the volumes may be in {' or '.join(sorted(units))}."
            option = "gallon" if units == set(GALLONS.values()) else "volume_unit"
            raise SheetError(Refusal(cause, self._line, option=option))
        return next(iter(units), "")

    def _rows(self) -> list[Row]:
        rows, faults, wordy = [], self._found.faults, []
        width = max(index for index, cell in enumerate(self._headings) if trim(cell)) + 1
        used = [index for block in self._blocks for index in (block.side, *block.offsets)]
        for line, cells in self._page.rows():
            if line <= self._line or cells in self._above or not any(map(trim, cells)):
                continue
            cells = cells + [""] * (width - len(cells))
            if isinstance(cells[0], BrokenRow):
                faults.append(Refusal(str(cells[0]), line))
            elif not scan(as_figure(cells[used[0]])) and blocks_of(cells) == self._blocks:
                if trim(cells[used[0]]) not in ("", trim(self._headings[used[0]])):
                    cause = f"These headings differ from line {self._line}. Split the file here."
                    raise SheetError(Refusal(cause, line))
            elif any(map(trim, cells[width:])):
                faults.append(Refusal("The row has more cells than the grid has columns.", line))
            elif (
                " " in (text := trim(max(cells)))
                and sum(bool(trim(cell)) for cell in cells) == 1
                and not scan(text)
            ):
                wordy.append((line, text))
            else:
                rows.append((line, cells))
            if (len(rows) + len(faults) + len(wordy)) * len(used) > limits.TABLE_ROWS * 1.1:
                raise SheetError(Refusal(f"A capacity table may have {limits.TABLE_ROWS:,} entries."))
        for line, text in wordy:
            if stated_units(text) or _OTHER_UNITS.search(text):
                faults.append(
                    Refusal(f"{quote(text)} names a unit. Put it above the grid, or remove it.", line)
                )
        if lines := [line for line, _ in wordy]:
            self._found.notices.append(Notice(f"Skipped as text: {name_lines(lines, len(lines))}."))
        if ignored := [cell for index, cell in enumerate(self._headings) if index not in used and trim(cell)]:
            self._found.notices.append(Notice(f"Ignored columns: {', '.join(map(quote, ignored))}."))
        for _, cells in rows:
            for index in used:
                self._mark.hear(cells[index], "")
        return rows

    def _cells(self, down: str, volume_unit: str) -> Iterator[_Cell]:
        headings = list(map(trim, self._headings))
        for line, cells in self._rows():
            for side, offsets, _ in self._blocks:
                level = None
                for index, offset in offsets.items():
                    cell, at, heading = cells[index], side, headings[index]
                    figure = cell[-1:].isdigit()
                    if not figure and (not trim(cell) or is_placeholder(cell)):
                        continue
                    try:
                        if level is None:
                            value, unit = self._number(cells[side], LENGTHS, down)
                            level = scaled(Decimal(value), unit)
                        at, word = index, "" if figure else word_in(cell)
                        if word == "blank":
                            continue
                        if word == "full":
                            yield _Cell(level, offset, None, line, heading, full=True)
                            continue
                        value, unit = self._number("0" if word else cell, VOLUME_UNITS, volume_unit)
                        yield _Cell(
                            level,
                            offset,
                            scaled(Decimal(value), unit),
                            line,
                            heading,
                            last_digit(value, unit),
                        )
                    except CellError as error:
                        self._found.faults.append(error.at(line, headings[at]))
                        if at == side:
                            break

    def _number(self, cell: str, units: tuple[str, ...], default: str) -> tuple[str, str]:
        value, spelling = self._mark.read(as_figure(cell))
        if not spelling:
            return value, default
        meant = matching_units(self._vocabulary.spelt(spelling), units)
        if len(meant) != 1:
            raise CellError(f"{quote(trim(cell))} is not in {', '.join(units)}.")
        return value, meant[0]

    def _factor(self, cells: list[_Cell], down: Decimal, across: Decimal | None) -> Decimal:
        """The millimetres for which an offset of 1 stands."""
        offsets = list(self._blocks[0].offsets.values())
        rows = sorted({cell.row for cell in cells})
        steps = Counter(later - earlier for earlier, later in pairwise(rows))
        if not steps:
            return across or (down / 10 if down == 10 and offsets[-1] in range(5, 11) else down)
        step = min(steps, key=lambda each: (-steps[each], each))
        if across and offsets[-1] * across <= step:
            return across
        likely = [down.scaleb(power) for power in (0, -1, -2, -3, 1, 2)]
        likely += [down / parts for parts in (2, 4, 8, 12, 16) if down in (SIZES["in"], SIZES["ft"])]
        filling = [
            each for each in likely if step in (offsets[-1] * each, (2 * offsets[-1] - offsets[-2]) * each)
        ]
        # Rows may be missing from a grid of millimetres, or be what fills the step of its columns.
        sparse = [Decimal(1)] if offsets[-1] < min(step, Decimal(10)) else []
        turned = [down] if rows[-1] - rows[0] < (offsets[1] - offsets[0]) * down else []
        for factor in (
            (*filling, *sparse, *turned) if not across else [each for each in turned if each == across]
        ):
            if _rises_evenly(cells[:_ENOUGH], factor):
                return factor
        cause = (
            f"The rows are {step:f} mm apart, and the columns {offsets[0]:f} to {offsets[-1]:f} do not "
            "fill that step with evenly rising volumes. Give the columns their unit, as in 0 mm, 1 mm, or "
            "list the levels in one column."
        )
        raise SheetError(*self._found.faults[:20], Refusal(cause, self._line))


def _spellings(text: str) -> list[str]:
    """The units in a corner, an upper heading or a title."""
    parts = [part.strip() for part in re.split(r"[/\\|]", text[:300])]
    return [each for part in parts for each in [part, *([] if is_unit(part) else _units_of(part))]]


def _units_of(words: str) -> list[str]:
    words = _NAMED_GALLON.sub(lambda named: "usgal" if named["us"] else "impgal", words)
    last = re.search(r"[(\[]([^()\[\]]+)[)\]]$|[,_] ?(\w+)$", words)
    return stated_units(words) + ([last[1] or last[2]] if last else [])


def _rises_evenly(cells: list[_Cell], factor: Decimal) -> bool:
    """Whether the litres a millimetre where a row or a column ends are like those within them."""
    placed = sorted(
        (cell.row + cell.offset * factor, cell.volume, cell.row, cell.offset)
        for cell in cells
        if cell.volume is not None
    )
    within: list[tuple[Decimal, Decimal]] = []
    turns: list[tuple[Decimal, Decimal]] = []
    for (low, less, row, offset), (high, more, next_row, next_offset) in pairwise(placed):
        if high > low:
            (within if row == next_row or offset == next_offset else turns).append((more - less, high - low))
    if not (within and turns):
        return True
    rises, runs = zip(*within, strict=True)
    slope = median(rise / run for rise, run in within) or sum(rises, Decimal(0)) / sum(runs)
    usual = slope * median(run for _, run in turns)
    least, most = sorted((usual / 4, usual * 4))
    rounding = min(cell.digit for cell in cells if cell.volume is not None)
    return least - rounding <= median(rise for rise, _ in turns) <= most + rounding
