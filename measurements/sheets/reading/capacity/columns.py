"""A capacity table with a column of levels and one of volumes, once or in blocks side by side."""

import re
from dataclasses import replace
from decimal import Decimal

from .. import limits
from ..blocks import as_one_table
from ..cells import Row, trim
from ..fields import Column
from ..files import Page
from ..heading_rows import read_headings
from ..headings import Vocabulary
from ..numbers import scan
from ..profiles import Profile
from ..refusals import Caution, CellError, Notice, Refusal, SheetError, name_lines, quote
from ..sheet import Sheet
from .entries import SIZES, Entry, Found, Stated, TableVocabulary, as_figure, entry, scaled, word_in

_WORDS = {"full": ("", ""), "blank": ("", ""), "empty": ("0", "L")}
_TRIM = re.compile(r"trim|дифферент|assiette|przegłębienie", re.IGNORECASE)
_EVEN_KEEL = re.compile(r"^tr(im)?\W*0|keel", re.IGNORECASE)


def even_keel(cells: list[str]) -> int | None:
    """Where the row heads a ship's table, with a column of volumes for each trim: the column for none."""
    corner = next((index for index, cell in enumerate(cells) if trim(cell)), None)
    if corner is None or scan(cells[corner]):
        return None
    written = {index: scan(cell) for index, cell in enumerate(cells) if index > corner and trim(cell)}
    trims = {index: Decimal(each.point or each.comma) for index, each in written.items() if each}
    level = [index for index, value in trims.items() if not value]
    if len(level) != 1 or len(trims) < len(written):
        return None
    return level[0] if _TRIM.search(cells[corner]) or (len(trims) > 2 and min(trims.values()) < 0) else None


def read_columns(
    page: Page, vocabulary: Vocabulary, profile: Profile, start: Row, stated: Stated, *, by_trim: bool = False
) -> Found:
    """A column with no unit is in millimetres or litres, except in a ship's table, which is `by_trim`."""
    page, start, blocks = as_one_table(page, vocabulary, start)
    columns = vocabulary.recognised(read_headings(page, vocabulary, start).cells)
    volumes = [column for column in columns if column.field.name == "volume"]
    by_trim = by_trim or (
        bool(volumes) and all(one.weak and _EVEN_KEEL.search(one.heading) for one in volumes)
    )
    if by_trim and page.separator == ",":
        # Every cell is filled, so a split thousand would make one too many: 72,102.4 is two figures.
        profile = replace(profile, separator="comma")
    if again := _in_other_units(columns):
        profile = replace(profile, columns={**profile.columns, **dict.fromkeys(again, "")})
        vocabulary = TableVocabulary(profile)
    sheet = Sheet(page, vocabulary, profile, start)
    if sheet.row_count > limits.TABLE_ROWS:
        raise SheetError(Refusal(f"Such a table may have {limits.TABLE_ROWS:,} rows."))
    stack = read_headings(page, vocabulary, start)
    headed = {one.index: one.unit for one in vocabulary.layout(start[0], stack.cells, stack.units).columns}
    return _Columns(sheet, stated, headed, assume=not by_trim).read(in_order=blocks == 1)


def _in_other_units(columns: list[Column]) -> list[str]:
    """The headings that give a level or the volume once more, as `Dip (in)` does after `Dip (cm)`."""
    plain = [column for column in columns if column.unit and not column.weak]
    if len({(column.field, column.unit) for column in plain}) < len(plain):
        return []
    return [
        one.heading for n, one in enumerate(plain) if any(one.field is other.field for other in plain[:n])
    ]


class _Columns:
    def __init__(self, sheet: Sheet, stated: Stated, headed: dict[int, str], assume: bool) -> None:
        self._sheet, self._assume = sheet, assume
        self._notices = list(sheet.notices)
        columns = {column.field.name: column for column in sheet.columns}
        names = [name for name in (stated.measures, "dip", "ullage", "level", "feet") if name in columns]
        if not names or "volume" not in columns:
            cause = f"There is no column for {'volume' if names else 'dip or ullage'}."
            raise SheetError(Refusal(cause, sheet.heading_line, option="columns"))
        # A loose heading, such as `Gauge`, gives way to a plain one.
        self._level = columns[min(names, key=lambda name: name != stated.measures and columns[name].weak)]
        feet = columns.get("feet") if self._level.unit == "in" else None
        self._feet = feet if feet and self._adds_to_the_inches(feet) else None
        for name in sorted(set(names) - {self._level.field.name, "feet" if self._feet else ""}):
            cause = f"The levels were read from {quote(self._level.heading)}, and not from this column."
            option = "measures" if {name, self._level.field.name} == {"dip", "ullage"} else "columns"
            self._notices.append(Notice(cause, column=columns[name].heading, option=option))
        self._given = {"level_unit": stated.level_unit, "volume_unit": stated.volume_unit}
        self._level = self._over_titles(self._level, stated.level_unit, headed)
        self._volume = self._over_titles(columns["volume"], stated.volume_unit, headed)
        if self._volume.at:
            cause = f"The volumes are stated at {self._volume.at} °C, but will be used as those at 20 °C."
            self._notices.append(Caution(cause, column=self._volume.heading))
        self._assumed: dict[str, Notice] = {}
        self._last_feet = Decimal(0)

    def _adds_to_the_inches(self, feet: Column) -> bool:
        """Or does it give the same level once more? Then it has fractions, or the inches pass a foot."""

        def figures(column: Column) -> list[Decimal]:
            cells = (cells[column.index] for _, cells in self._sheet.sample if column.index < len(cells))
            return [min(Decimal(one) for one in each[:2] if one) for cell in cells if (each := scan(cell))]

        return all(each == int(each) for each in figures(feet)) and max(figures(self._level), default=0) <= 12

    def _over_titles(self, column: Column, given: str, headed: dict[int, str]) -> Column:
        """The user's word counts for more than a title's, which may be about something else."""
        if not (given and column.unit) or headed.get(column.index, column.unit):
            return column
        if column.unit != given:
            cause = f"Read in {given}, as you said, and not in the {column.unit} that a title names."
            self._notices.append(Caution(cause, column=column.heading))
        return replace(column, unit="")

    def read(self, *, in_order: bool) -> Found:
        name = self._level.field.name
        found = Found("level" if name == "feet" else name, in_order=in_order)
        wordy: list[tuple[int, list[Refusal]]] = []
        unplaced: list[int] = []
        for line, cells, refusal in self._sheet.rows():
            level, volume = as_figure(cells[self._level.index]), as_figure(cells[self._volume.index])
            if refusal:
                found.faults.append(refusal)
            elif faults := self._take(line, cells, level, volume, found.entries):
                if word_in(level) in ("full", "empty"):
                    unplaced.append(line)
                elif scan(level) or scan(volume):
                    found.faults += faults
                else:
                    # One cell of words is a page's title or number.
                    alone = sum(bool(trim(cell)) for cell in cells) == 1
                    wordy.append((line, [] if alone else faults))
        # Words beneath the table are its footnotes and signatures. Among its rows, they are faults.
        last = max((each.line for each in found.entries), default=0)
        found.faults += [fault for line, faults in wordy if line < last for fault in faults]
        found.notices = [*self._notices, *self._assumed.values()]
        if skipped := sorted({line for line, _ in wordy}):
            found.notices.append(Notice(f"Skipped as text: {name_lines(skipped, len(skipped))}."))
        if unplaced:
            cause = f"Left out, for a word in place of the level: {name_lines(unplaced, len(unplaced))}."
            found.notices.append(Caution(cause))
        return found

    def _take(
        self, line: int, cells: list[str], level: str, volume: str, entries: list[Entry]
    ) -> list[Refusal]:
        faults, height, heading = [], None, self._volume.heading
        try:
            value, unit = self._number(level, self._level, "level_unit")
            if not value:
                raise CellError(f"The row has no {self._level.field.name}.")
            height = scaled(Decimal(value), unit)
            if self._feet:
                # Only the first row of each foot may show it.
                feet = self._sheet.number(cells[self._feet.index], self._feet)[0]
                self._last_feet = Decimal(feet) if feet else self._last_feet
                height += self._last_feet * SIZES["ft"]
        except CellError as error:
            faults.append(error.at(line, self._level.heading))
        try:
            word = "" if volume[-1:].isdigit() else word_in(volume)
            value, unit = _WORDS.get(word) or self._number(volume, self._volume, "volume_unit")
        except CellError as error:
            return [*faults, error.at(line, heading)]
        if height is not None and not faults:
            place = (line, heading)
            entries.append(
                entry(height, value, unit, *place)
                if value
                else Entry(height, None, *place, full=word == "full")
            )
        return faults

    def _number(self, cell: str, column: Column, option: str) -> tuple[str, str]:
        value, unit = self._sheet.number(cell, column)
        if (
            not value
            or column.unit
            or column.field.name == "feet"
            or ((written := scan(cell)) and written.unit)
        ):
            return value, unit
        if not self._given[option] and option not in self._assumed:
            if not self._assume:
                cause = f"The file does not say in which unit the {option.partition('_')[0]}s are."
                raise SheetError(Refusal(cause, self._sheet.heading_line, option=option))
            self._assumed[option] = Caution(f"Read in {unit}.", column=column.heading, option=option)
        return value, self._given[option] or unit
