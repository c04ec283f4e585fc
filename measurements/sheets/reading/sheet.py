"""A table in a file: where it stands, which rows are data, and what only the whole file can decide."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from itertools import islice
from typing import IO

from . import limits
from .cells import BrokenRow, Number, Row, column_letter, read_text, trim
from .dates import DateOrder
from .fields import Column, Stacked
from .files import Page, open_page
from .heading_rows import Headings, pairs_of_rows, read_headings
from .headings import Vocabulary
from .lexicon import heading_key
from .numbers import DecimalMark, is_placeholder, scan
from .profiles import SEPARATORS, Profile
from .qualifiers import without_unit
from .refusals import CellError, Notice, Refusal, SheetError, name_lines, quote
from .rivals import wrong_unit_cause, wrong_unit_option
from .short_rows import ShortRow, ShortRows
from .sifting import Sieve
from .split_thousands import SplitThousands
from .surroundings import Suspects, contradicted, unit_columns, with_titles
from .units import is_unit, matching_units

_TOTAL = re.compile(
    r"((grand |sub-? ?)?totals?|sum|suma|summe|gesamt|razem|ogółem|łącznie|итого|всего|average|mean)"
    r"( ?:| [^\W\d]\D*( \d{4})?)?",
    re.IGNORECASE,
)
_WHOLE = re.compile(r"-?\d+")
_VERBATIM = re.compile(r"'+([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))")
RESULT_PREFIX = "result_"
"""Heads the computed figures of our own exports. They are not read, but they show the decimal mark."""
_BATCH = 2_000
_TRIED = 20


class Sheet:
    """Opening one reads the file once. `rows` reads it again, so the stream must stay open."""

    def __init__(
        self,
        page: Page,
        vocabulary: Vocabulary,
        profile: Profile,
        heading: Row,
        watch: Callable[["Sheet", list[Row]], None] | None = None,
    ) -> None:
        """`watch` sees each batch of the first pass, for a caller with a whole-file question of its own."""
        self._page = page
        self._vocabulary = vocabulary
        self.heading_line = heading[0]
        if len(heading[1]) > limits.COLUMNS:
            raise SheetError(Refusal(f"A sheet may have {limits.COLUMNS:,} columns.", self.heading_line))
        stack = read_headings(page, vocabulary, heading)
        if stack.faults:
            raise SheetError(*stack.faults)
        self.headings = headings = stack.cells
        layout = vocabulary.layout(self.heading_line, headings, stack.units)
        self.ignored = layout.ignored
        self.results = layout.results
        """The ignored columns that hold the sheet's own results."""
        self.row_count = 0
        self.notices = list(page.notices)
        self.decimal_mark = DecimalMark(profile.decimal_mark)
        self.date_order = DateOrder(profile.date_order)

        self._start = stack.rows[-1][0]
        self.sample = [row for row in page.head if row[0] > self._start]
        """The first rows below the headings, as they stand."""
        wordy = [
            one for one in layout.columns if (one.weak or one in layout.loose) and self._holds_only_words(one)
        ]
        columns = [column for column in layout.columns if column not in wordy]
        self.ignored |= {column.index: column.heading for column in layout.columns if column not in columns}
        if not columns:
            cause = "No column holds what its heading says."
            raise SheetError(Refusal(cause, self.heading_line, option="columns"))
        self._loose = [column for column in layout.loose if column.index not in self.ignored]
        self.loose: dict[str, list[int]] = {column.heading: [] for column in self._loose}
        """The loosely named columns, each with the first lines on which it bears."""
        self.unit_columns = unit_columns(columns, self.ignored, self.sample)
        self.columns = self._with_titles(columns, stack)
        top = [cells for line, cells in page.head if line <= self._start]
        self._furniture = {_outline(cells) for cells in top} | {("```",)}
        self._openers = {outline[0] for outline in self._furniture if outline}
        self._numbers = [column for column in self.columns if column.kind == "number"]
        self._width = len(headings)
        exported = [n for n, heading in self.ignored.items() if heading.startswith(RESULT_PREFIX)]
        self._computed = exported + [column.index for column in self.results]
        # Our own exports never split a number.
        in_doubt = page.separator == "," and not profile.separator and not exported
        self._split = SplitThousands(self.columns if in_doubt else (), self._width)
        self._short = ShortRows(self.columns, headings)
        # Whoever states the separator vouches that the cells stand where it puts them.
        self._doubts_short_rows = not profile.separator
        self._sieve = Sieve(stack, vocabulary, self.columns, profile.picks(), statistics=not exported)
        self._suspects = Suspects(self._unused(), vocabulary)
        self._fixed = self._place_fixed()
        if not self.columns:
            cause = "None of these headings is that of a column that can be read."
            raise SheetError(Refusal(cause, self.heading_line, option="columns"))
        self._survey(watch)

    def _holds_only_words(self, column: Column) -> bool:
        """`Bulk` may head litres, or a yes or no."""
        if column.kind != "number":
            return False
        cells = [trim(cells[column.index]) for _, cells in self.sample if column.index < len(cells)]
        words = [
            cell for cell in cells if type(cell) is str and cell[:1].isalpha() and not is_placeholder(cell)
        ]
        return bool(words) and not any(map(scan, cells))

    def _with_titles(self, columns: list[Column], stack: Headings) -> list[Column]:
        first = stack.rows[0][0]
        if titles := [line for line, _ in self._page.head if line < first]:
            self.notices.append(Notice(f"Skipped above the headings: {name_lines(titles, len(titles))}."))
        if any(isinstance(cell, Stacked) for cell in stack.cells):
            self.notices.append(Notice(f"The headings were read from lines {first} to {self._start}."))
        taken = {
            part
            for column in (*columns, *self.results)
            for part in getattr(stack.cells[column.index], "parts", ())
        }
        above = [
            (line, text)
            for line, cells in self._page.head
            if line < self.heading_line
            for index, cell in enumerate(cells[: limits.COLUMNS])
            if (text := " ".join(trim(cell).split()))
            and (text not in taken or (index == 0 and not any(map(trim, cells[1:]))))
            # What stands right above a column is about that column alone.
            and (line < self.heading_line - 1 or index == 0 or index not in self.ignored)
        ]
        own = {column.index for column in self.unit_columns.values()}
        settled, cautions = with_titles([c for c in columns if c.index not in own], above, self._vocabulary)
        self.notices += cautions
        return sorted([*settled, *(c for c in columns if c.index in own)], key=lambda column: column.index)

    def _unused(self) -> dict[int, str]:
        used = {*self.unit_columns, *(column.index for column in self.results)}
        return {index: heading for index, heading in self.ignored.items() if index not in used}

    def _place_fixed(self) -> list[tuple[list[int], int, str]]:
        """Each fixed value gets a column past the file's own, or fills the gaps of the file's column."""
        placed = []
        for column, value in self._vocabulary.fixed:
            own = [other.index for other in self.columns if other.meaning == column.meaning]
            cell = value
            if column.kind == "number":
                written = scan(value)
                if written is None or not written.point:
                    cause = f"{quote(value)} is not a number with a decimal point."
                    raise SheetError(Refusal(cause, column=column.heading, option="fixed"))
                cell = Number(value, written.point, written.unit or column.unit)
            if own and not (column.field.reading and not column.instrument):
                placed.append((own, own[0], cell))
            else:
                index = max([self._width - 1, *(other.index for other in self.columns)]) + 1
                self.columns.append(replace(column, index=index))
                placed.append((own, index, cell))
        return placed

    def fixed_value(self, index: int) -> str:
        return next((trim(cell) for _, at, cell in self._fixed if at == index), "")

    def _data(self, totals: list[int]) -> Iterator[Row]:
        width, openers = self._width, self._openers
        # A worksheet's cells cannot shift.
        least = self._short.width if self._page.separator else 0
        for line, cells in self._page.rows():
            if line <= self._start:
                continue
            for cell in cells:
                if opener := cell and trim(cell):
                    break
            else:
                continue
            if opener.casefold() in openers and _outline(cells) in self._furniture:
                continue
            if (count := len(cells)) < width:
                cells += [""] * (width - count)
                if count < least and type(cells[0]) is not BrokenRow:
                    cells = ShortRow(cells, count)
            if _TOTAL.fullmatch(opener) and self._is_total(cells, opener) and not self._sieve.wants(cells):
                totals.append(line)
                self._sieve.hear_total(cells.index(cell), opener)
            else:
                yield line, cells

    def _is_total(self, cells: list[str], label: str) -> bool:
        # A vessel or a product may be called Total, but then the row has other words in it too.
        others = (
            cells[column.index]
            for column in self.columns
            if column.index < self._width and column.kind != "number"
        )
        return all(trim(cell) in ("", label) or is_placeholder(cell) for cell in others)

    def _survey(self, watch: Callable[["Sheet", list[Row]], None] | None) -> None:
        totals: list[int] = []
        short: list[int] = []
        short_count = 0
        data = self._data(totals)
        used = {column.index for column in self.columns}
        unnamed = [index for index in range(self._width) if index not in used and index not in self.ignored]
        dates = [column for column in self.columns if column.kind == "date" and column.index < self._width]
        blanked: set[str] = set()
        while batch := list(islice(data, _BATCH)):
            batch = self._sieve.sift(batch, last=len(batch) < _BATCH)
            self.row_count += len(batch)
            if self.row_count > limits.ROWS:
                raise SheetError(Refusal(f"The file has more than {limits.ROWS:,} rows. Split it."))
            # A row whose cells have shifted is refused, and is no witness to the file's habits.
            sound = [row for row in batch if len(row[1]) == self._width or not self._overflow(row[1])]
            words: set[str] = set()
            gaps = True
            for column in self._numbers:
                unit = column.unit or next(iter(column.field.units), "")
                distinct = {cells[column.index] for _, cells in sound}
                gaps = gaps and "" in distinct
                words.update(cell for cell in distinct if cell and not self.decimal_mark.hear(cell, unit))
            for index in () if self.decimal_mark.shown else self._computed:
                for cell in {cells[index] for _, cells in sound}:
                    self.decimal_mark.hear(cell, "")
            if words:
                blanked.update(trim(word) for word in words if is_placeholder(word))
            if words or len(sound) < len(batch):
                self._refuse_second_table(batch)
            if (words or gaps) and self._numbers:
                self._refuse_other_unit(batch)
            self._suspects.hear(sound)
            self._hear_loose(sound)
            for column in dates:
                for cell in {cells[column.index] for _, cells in sound}:
                    self.date_order.hear(cell)
            self.ignored.update((n, "") for n in unnamed if any(trim(cells[n]) for _, cells in sound))
            for _, cells in sound:
                if len(cells) > self._width:
                    self.ignored.update((n, "") for n in range(self._width, len(cells)) if trim(cells[n]))
            self._split.hear(sound)
            lines = [line for line, cells in batch if type(cells) is ShortRow]
            short, short_count = (short + lines)[:5], short_count + len(lines)
            if watch:
                watch(self, batch)
        if not self.row_count:
            raise SheetError(self._sieve.nothing_left(self.heading_line))
        self._report(totals, blanked)
        if short:
            self.notices.append(Notice(f"Fewer cells than headings: {name_lines(short, short_count)}."))
            if self._doubts_short_rows:
                self._short.hear(self._sieve.again(self._data([])))

    def _hear_loose(self, batch: list[Row]) -> None:
        for column in self._loose:
            lines, index = self.loose[column.heading], column.index
            # A reference or a time that is left blank refuses its row too.
            own = (
                line
                for line, cells in batch
                if column.kind != "number"
                or ((cell := cells[index]) and trim(cell) and not is_placeholder(cell))
            )
            lines += islice(own, max(0, _TRIED - len(lines)))

    def _refuse_second_table(self, batch: list[Row]) -> None:
        """Rows under other headings or units would be read by the first ones, and might well look right."""
        for line, cells in batch:
            figures = [cell for column in self._numbers if not is_placeholder(cell := cells[column.index])]
            if not any(figures) or any(cell and scan(cell) for cell in figures):
                continue
            known = [column for column in self._vocabulary.recognised(cells) if column.kind == "number"]
            if known or any(is_unit(without_unit(trim(cell))[1]) for cell in figures):
                cause = f"These headings or units differ from line {self.heading_line}. Split the file here."
                raise SheetError(Refusal(cause, line))

    def _refuse_other_unit(self, batch: list[Row]) -> None:
        for line, cells in batch:
            lone = cells.count("") >= len(cells) - 1
            if lone and (column := contradicted(cells, self._numbers, self._vocabulary)):
                cause = f"{quote(trim(max(cells)))} names a unit that this column's heading does not state."
                raise SheetError(Refusal(cause, line, column.heading, "columns"))

    def _report(self, totals: list[int], blanked: set[str]) -> None:
        self.notices += self._suspects.cautions()
        if unused := self._unused():
            names = (
                quote(heading) if heading else f"{column_letter(index)} (no heading)"
                for index, heading in sorted(unused.items())
            )
            self.notices.append(Notice(f"Ignored columns: {', '.join(names)}.", option="columns"))
        if totals:
            self.notices.append(Notice(f"Skipped as totals: {name_lines(totals, len(totals))}."))
        self.notices += self._sieve.notices()
        if blanked:
            self.notices.append(Notice(f"Read as no value: {', '.join(map(quote, sorted(blanked)))}."))
        if len(self.decimal_mark.shown) > 1 and not self.decimal_mark.stated:
            cause = "The file has both decimal points and decimal commas; each number was read by its own."
            self.notices.append(Notice(cause, option="decimal_mark"))
        elif self.decimal_mark.decided == "comma" and not self.decimal_mark.stated:
            self.notices.append(Notice("Numbers were read with a decimal comma.", option="decimal_mark"))

    def settings(self) -> dict[str, str]:
        """How the file is being read, by the profile's names. What played no part is left out."""
        order = self.date_order
        found = {
            "sheet": self._page.worksheet,
            "encoding": self._page.encoding,
            "separator": {sign: name for name, sign in SEPARATORS.items()}.get(self._page.separator),
            "decimal_mark": self.decimal_mark.decided,
            "date_order": order.decided,
        }
        return {name: value for name, value in found.items() if value}

    def date_notices(self) -> list[Notice]:
        order = self.date_order
        if order.stated:
            return []
        if order.decided and (order.mattered or order.may_be_year_first):
            return [Notice(f"Dates were read {order.decided}.", option="date_order")]
        if order.may_be_year_first and not order.mattered and not order.scattered:
            return [Notice("Dates were read with the year last.", option="date_order")]
        return []

    def _overflow(self, cells: list[str]) -> bool:
        """Whether a separator inside a value has pushed the row's cells to the right."""
        if not self._page.separator or len(cells) <= self._width:
            return False
        if any(map(trim, cells[self._width :])):
            return True
        # The surplus is blank. That is harmless, unless it is the work of an unquoted 41,3.
        return self._page.separator == "," and any(
            _WHOLE.fullmatch(cells[column.index]) and re.match(r"\d", cells[column.index + 1])
            for column in self._numbers
        )

    def rows(self) -> Iterator[tuple[int, list[str], Refusal | None]]:
        """Each row of data, with a cell for every column, and a refusal if it cannot be read at all."""
        width, fixed = self._width, self._fixed
        extra = [""] * (max(column.index for column in self.columns) + 1 - width)
        units = [(index, column.index) for index, column in self.unit_columns.items()]
        for line, cells in self._sieve.again(self._data([])):
            refusal = None
            if type(cells[0]) is BrokenRow:
                refusal, cells[0] = Refusal(str(cells[0]), line), ""
            elif len(cells) > width and self._overflow(cells):
                cause = (
                    f"The row has {len(cells)} cells for {width} headings. "
                    f"A value that holds {quote(self._page.separator)} needs quotation marks."
                )
                refusal = Refusal(cause, line, column_letter(width))
            elif type(cells) is ShortRow and self._doubts_short_rows:
                refusal = self._short.refusal(line, cells) or self._split.refusal(line, cells)
            else:
                refusal = self._split.refusal(line, cells)
            for index, figure in units:
                if (written := scan(cells[figure])) and not written.unit and (unit := trim(cells[index])):
                    cell, text = cells[figure], f"{cells[figure]} {unit}"
                    cells[figure] = Number(text, cell.digits, unit) if isinstance(cell, Number) else text
            if fixed:
                cells = cells[:width] + extra
                for own, index, cell in fixed:
                    if all(not trim(cells[n]) or is_placeholder(cells[n]) for n in own):
                        cells[index] = cell
            yield line, cells, refusal

    def text(self, cell: str, column: Column) -> str:
        name = column.field.name
        text = read_text(cell, free=name in ("witness", "seals"), lines=name == "note")
        if self._page.doubtful and not self._page.doubtful.isdisjoint(text):
            raise CellError(
                f"{quote(text)} may be misspelt: the file does not show its encoding.", "encoding"
            )
        choices = column.field.choices
        if not text or not choices or text in choices:
            return text
        return "" if is_placeholder(text) else _choice(text, choices)

    def number(self, cell: str, column: Column) -> tuple[str, str]:
        """The plain decimal string and its unit; both empty for a blank cell."""
        units = column.field.units
        unit = column.unit or (units[0] if units else "")
        try:
            value, spelling = self.decimal_mark.read(cell, unit)
        except CellError:
            if not trim(cell) or is_placeholder(cell):
                return "", ""
            raise
        if cell[0] == "'" and (kept := _VERBATIM.fullmatch(cell)) and Decimal(kept[1]) == Decimal(value):
            # So a reading that was recorded as +12.5 comes back from an export as it was.
            value = kept[1]
        if spelling:
            spelling = self._vocabulary.spelt(spelling)
            meant = matching_units(spelling, units)
            option = "" if column.unit else wrong_unit_option(spelling, column.field)
            if option or not meant:
                raise CellError(f"In {quote(trim(cell))}, {wrong_unit_cause(spelling, column.field)}", option)
            if unit not in meant:
                if column.unit:
                    raise CellError(f"{quote(trim(cell))} is not in {unit}, the unit of its heading.")
                return value, meant[0]
        return value, unit

    def moment(self, cell: str) -> tuple[date, time | None]:
        return self.date_order.read(cell)


def find_table(
    stream: IO[bytes],
    vocabulary: Vocabulary,
    profile: Profile,
    score: Callable[[list[Column]], int],
    needs: str,
) -> tuple[Page, Row]:
    """The page and its row of headings. `needs` tells the user what was looked for."""

    def row_score(cells: list[str]) -> int:
        columns = [one for one in vocabulary.recognised(cells[: limits.COLUMNS]) if not one.field.result]
        if any(column.weak for column in columns) and any(map(scan, cells)):
            # A title such as `Datum; 02.03; Temperatur; 20` is not made a heading by loose words.
            columns = [column for column in columns if not column.weak]
        return score(columns)

    page = open_page(stream, profile, row_score)
    scores = [row_score(cells) for _, cells in page.head]
    for row, points in zip(page.head, scores, strict=True):
        # Not simply the best: rows of data must never pass for titles above a later, fuller heading.
        if points * 2 > max(scores) or points > 2:
            return page, row
    for row, cells in pairs_of_rows(page, vocabulary):
        if row_score(cells):
            return page, row
    line, cells = max(page.head, key=lambda row: len(row[1]))
    cause = (
        f"No row of headings was found: it needs {needs}. This line has {', '.join(map(quote, cells[:12]))}."
    )
    # Only a row of words can be mapped.
    wordy = any(len(row) > 1 and not any(map(scan, row)) for _, row in page.head)
    raise SheetError(Refusal(cause, line, option="columns" if wordy else ""))


def _outline(cells: list[str]) -> tuple[str, ...]:
    texts = [trim(cell).casefold() for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return tuple(texts[next((n for n, text in enumerate(texts) if text), 0) :])


def _choice(text: str, choices: Mapping[str, str]) -> str:
    for value, label in choices.items():
        if heading_key(text) in (heading_key(value), heading_key(label)):
            return value
    raise CellError(f"{quote(text)} is not one of: {', '.join(choices)}.")
