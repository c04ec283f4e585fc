"""Capacity tables. `columns` and `grid` read the two layouts, and `curve` checks what they found."""

import re
from dataclasses import dataclass
from typing import IO

from calculations.vocabulary import VOLUME_UNITS

from .. import limits
from ..cells import Row, trim
from ..files import Page, open_page
from ..heading_rows import pairs_of_rows
from ..headings import Vocabulary
from ..numbers import scan
from ..profiles import Profile
from ..refusals import Caution, Notice, Refusal, SheetError, quote
from . import curve
from .columns import even_keel, read_columns
from .entries import LENGTHS, Found, Stated, TableVocabulary
from .grid import Grid, blocks_of, is_plain

TABLE_OPTIONS = {"measures": ("dip", "ullage"), "level_unit": LENGTHS, "volume_unit": VOLUME_UNITS}
"""What a user can state of a table, with the values of each."""

_BARE, _NARROW_GRID, _BY_TRIM, _HEADED, _GRID = range(1, 6)
_ULLAGE = re.compile(r"\b(ullage|outage|leerraum|creux|пустот)", re.IGNORECASE)


@dataclass(slots=True)
class CapacityDraft:
    measures: str
    rows: list[tuple[str, str]]
    """Level in mm and volume in litres, by rising level."""
    lines: list[int]
    """The file's line for each row."""
    notices: list[Notice]


def read_capacity_table(
    stream: IO[bytes],
    profile: Profile | None = None,
    *,
    measures: str = "",
    level_unit: str = "",
    volume_unit: str = "",
) -> CapacityDraft:
    """Raises `SheetError` with every fault. The keywords supply what the file does not state."""
    stated = Stated(measures, level_unit, volume_unit)
    for name, allowed in TABLE_OPTIONS.items():
        if getattr(stated, name) not in ("", *allowed):
            raise SheetError(Refusal(f"The option {name} must be one of: {', '.join(allowed)}."))
    profile = profile or Profile()
    vocabulary = TableVocabulary(profile)
    page = open_page(stream, profile, lambda cells: _layout(vocabulary, cells))
    layout, start = _start(page, vocabulary)
    found = _read(page, vocabulary, profile, layout, start, stated)
    curve.put_in_order(found)
    titles = " ".join(cell for line, cells in page.head if line < start[0] for cell in cells)
    measures = _measures(found, measures, titles, start[0])
    curve.settle_ends(found, measures)
    entries = found.entries
    faults = [*found.faults, *curve.order_faults(entries, measures)]
    if not faults and all(entry.volume == entries[0].volume for entry in entries):
        faults.append(Refusal("A capacity table needs at least two rows with different volumes.", start[0]))
    if faults:
        raise SheetError(*sorted(faults, key=lambda fault: fault.line or 0))
    rows = [(f"{entry.level:f}", f"{entry.volume:f}") for entry in entries]
    notices = [*found.notices, *curve.oddities(entries, measures)]
    return CapacityDraft(measures, rows, [entry.line for entry in entries], notices)


def _layout(vocabulary: Vocabulary, cells: list[str]) -> int:
    """Which kind of table starts with this row; the surer, the higher."""
    cells = cells[: limits.COLUMNS]
    if even_keel(cells) is not None:
        return _BY_TRIM
    if (blocks := blocks_of(cells)) and is_plain(blocks[0]):
        return _GRID
    if blocks and vocabulary.column(cells[blocks[0].side]):
        return _NARROW_GRID
    columns = vocabulary.recognised(cells)
    filled = [cell for cell in cells if trim(cell)]
    if any(scan(cell) or ";" in cell or "\t" in cell for cell in filled):
        # `Inhalt; 5000; Höhe; 2000` is a title, and `Уровень, см; Объём, л` is not split at its commas.
        columns = [column for column in columns if not column.weak]
    names = {column.field.name for column in columns}
    if "volume" in names and len(names) > 1:
        return _HEADED
    return _BARE if len(filled) == 2 and all(map(scan, filled)) else 0


def _start(page: Page, vocabulary: Vocabulary) -> tuple[int, Row]:
    def sureness(pair: tuple[int, Row]) -> tuple[int, bool]:
        # Above a table, `Height; 2000; Capacity; 5000` only looks like its headings.
        return pair[0], pair[0] == _HEADED and not any(map(scan, pair[1][1]))

    rows = [(_layout(vocabulary, row[1]), row) for row in page.head]
    layout, start = max(rows, key=sureness)
    if layout == _HEADED and (by_trim := next((pair for pair in rows if pair[0] == _BY_TRIM), None)):
        return by_trim
    if layout <= _BARE:
        for row, cells in pairs_of_rows(page, vocabulary):
            if _layout(vocabulary, cells) == _HEADED:
                return _HEADED, row
    if not layout:
        wordy = any(len(cells) > 1 and not any(map(scan, cells)) for _, cells in page.head)
        cause = "No table was found: it needs the columns dip (or ullage) and volume, or a grid."
        raise SheetError(Refusal(cause, option="columns" if wordy else ""))
    return layout, start


def _read(
    page: Page, vocabulary: Vocabulary, profile: Profile, layout: int, start: Row, stated: Stated
) -> Found:
    line, cells = start
    if layout in (_GRID, _NARROW_GRID):
        return Grid(page, vocabulary, profile, start, stated).read()
    if layout == _HEADED:
        return read_columns(page, vocabulary, profile, start, stated)
    if layout == _BARE:
        if not (stated.level_unit and stated.volume_unit):
            cause = "Add headings, such as dip [mm] and volume [L], or state both units."
            raise SheetError(
                Refusal(cause, line, option="volume_unit" if stated.level_unit else "level_unit")
            )
        names = iter(("level", "volume"))
        headings = [next(names) if trim(cell) else "" for cell in cells]
        return read_columns(page, vocabulary, profile, (line - 1, headings), stated)
    level = even_keel(cells) or 0
    headings = [
        cell if scan(cell) or not trim(cell) or vocabulary.column(cell) else "level" for cell in cells
    ]
    headings[level] = "volume"
    found = read_columns(page, vocabulary, profile, (line, headings), stated, by_trim=True)
    if sum(bool(scan(cell)) for cell in cells) > 1:
        cause = f"The columns are for different trims. The one headed {quote(trim(cells[level]))} was read."
        found.notices.append(Caution(cause, line))
    return found


def _measures(found: Found, given: str, titles: str, line: int) -> str:
    if given and found.measures not in (given, "level"):
        found.faults.append(
            Refusal(f"The table is one of {found.measures}, not of {given}.", line, option="measures")
        )
    if found.measures != "level":
        return found.measures
    if given:
        return given
    falls = curve.runs_backwards(found.entries, "dip")
    if falls and not _ULLAGE.search(titles):
        cause = "The volumes fall as the levels rise. Is this a table of ullages?"
        raise SheetError(*found.faults, Refusal(cause, line, option="measures"))
    found.notices.append(
        Notice(f"The levels were read as {'ullages' if falls else 'dips'}.", option="measures")
    )
    return "ullage" if falls else "dip"
