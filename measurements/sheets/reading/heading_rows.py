"""Headings of several rows, where one row gives the unit or the subject and another the rest.

A merged cell holds its text in its first column only, and so does a CSV that was saved from one. So an upper
cell is taken to cover the blank ones beside it for as long as it makes sense of the headings beneath them.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from . import limits
from .cells import Row, trim
from .dates import has_day
from .fields import Column, Stacked
from .files import Page
from .headings import Vocabulary
from .numbers import scan
from .qualifiers import condition, stated_units, without_unit
from .refusals import Refusal, quote
from .units import is_unit, matching_units

_MOST_ABOVE = _MOST_BELOW = 2
_RULE = "-–—:=_[]() "


@dataclass(slots=True)
class Headings:
    rows: list[Row]
    """As the file has them, from the top."""
    cells: list[str]
    """One for each column. One that is made of several cells is `Stacked`."""
    units: list[str] = field(default_factory=list)
    """Those of a row of units beneath."""
    faults: list[Refusal] = field(default_factory=list)


def read_headings(page: Page, vocabulary: Vocabulary, found: Row) -> Headings:
    """The row that was `found`, with those above and below it that say more about its columns."""
    above = [row for row in page.head if row[0] < found[0]][::-1][:_MOST_ABOVE]
    below = [row for row in page.head if row[0] > found[0]][:_MOST_BELOW]
    best = Headings([found], found[1])
    for row in below:
        if not _are_words(row[1]):
            break
        trial = _Stack(page, vocabulary, [*best.rows, row], found).headings()
        gains = _gains(vocabulary, best, trial)
        # An unfilled row of a count sheet is all words too, but it has its own under the vessel's heading.
        filled = any(
            column.kind != "number" and _is_value(vocabulary, column, row[1])
            for column in vocabulary.recognised(best.cells)
        )
        if gains <= filled and not _are_units(row[1], vocabulary.recognised(best.cells)):
            break
        best = trial
    rows = best.rows
    for row in above:
        if not _are_words(row[1]):
            break
        rows = [row, *rows]
        if not any(map(trim, row[1][1:])) and not _joins(vocabulary, row[1][0], _at(best.cells, 0)):
            break
        trial = _Stack(page, vocabulary, rows, found).headings()
        if _gains(vocabulary, best, trial) or len(trial.faults) > len(best.faults):
            best = trial
    return best


def pairs_of_rows(page: Page, vocabulary: Vocabulary) -> Iterator[tuple[Row, list[str]]]:
    """For a file in which no row is enough alone: each row, and its headings together with the next."""
    for upper, lower in pairwise(page.head):
        if _are_words(upper[1]) and _are_words(lower[1]):
            yield upper, _Stack(page, vocabulary, [upper, lower], upper).headings().cells


def _at(cells: Sequence[str], index: int) -> str:
    return " ".join(trim(cells[index]).split()) if 0 <= index < len(cells) else ""


def _are_words(cells: list[str]) -> bool:
    """Apart from `20 °C`, and the 1, 2, 3 of repeated readings."""
    texts = [trim(cell) for cell in cells if trim(cell)]
    figures = [text for text in texts if (scan(text) and not condition(text)) or has_day(text)]
    counting = len(figures) > 1 and re.fullmatch(r"(1,2,(3,)?)+", ",".join(figures) + ",")
    return len(cells) <= limits.COLUMNS and (not figures or bool(counting and not trim(cells[0])))


def _joins(vocabulary: Vocabulary, upper: str, lower: str) -> bool:
    """A lone cell at the left is a title, unless it makes one heading with the one beneath."""
    texts = (f"{upper} {lower}", f"{lower} {upper}")
    return any(_is_sound(one := vocabulary.column(text)) and one and one.kind == "number" for text in texts)


def _is_title(text: str) -> bool:
    return text.endswith(":") or len(text.split()) > 7 or len(stated_units(text)) > 1


def _are_units(cells: list[str], columns: Sequence[Column]) -> bool:
    spellings = [(_at(cells, each.index), each.field.units) for each in columns if each.kind == "number"]
    if any(text and (is_unit(text) or matching_units(text, units)) for text, units in spellings):
        return True
    return not any(cell.strip(_RULE) for cell in cells)


def _is_value(vocabulary: Vocabulary, above: Column, cells: list[str]) -> bool:
    text = _at(cells, above.index)
    return bool(text.strip(_RULE)) and not any(
        vocabulary.column(each) for each in (text, f"{above.heading} {text}", f"{above.heading} ({text})")
    )


def _is_sound(column: Column | None) -> bool:
    return column is not None and not column.wrong_unit and not column.rival_unit


def _sense(column: Column | None) -> tuple[str, ...]:
    return (column.name, column.wrong_unit, column.rival_unit) if column else ()


def _has_twins(cells: list[str]) -> bool:
    return len(set(cells) - {""}) < len(cells) - cells.count("")


def _gains(vocabulary: Vocabulary, old: Headings, new: Headings) -> int:
    """For how many columns the further row says something that was not known without it."""
    before = {column.index: column for column in vocabulary.recognised(old.cells)}
    twins = _has_twins([column.heading for column in before.values() if column.kind == "number"])
    return (twins and not _has_twins([new.cells[index] for index in before])) + sum(
        _sense(column) != _sense(before.get(column.index))
        and (column.kind == "number" or not _at(old.cells, column.index))
        for column in vocabulary.recognised(new.cells)
    )


class _Stack:
    def __init__(self, page: Page, vocabulary: Vocabulary, rows: list[Row], found: Row) -> None:
        self._page, self._vocabulary, self._rows, self._found = page, vocabulary, rows, found
        self._width = max(len(cells) for _, cells in rows)
        self._texts = [self._words(row) for row in rows]
        self._own = self._texts[rows.index(found)]
        self._parts: list[list[str]] = [[] for _ in range(self._width)]
        self._units = [""] * self._width
        self._faults: list[Refusal] = []

    def _words(self, row: Row) -> list[str]:
        texts = [_at(row[1], index) for index in range(self._width)]
        if row is self._found:
            return texts
        if row[0] < self._found[0]:
            # The label of `Tank: V1` is no heading, and nor are the letters of a spreadsheet's columns.
            lettered = any(len(text) == 1 and text.isupper() and text not in "CFKL" for text in texts)
            texts = ["" if _is_title(text) or (lettered and len(text) == 1) else text for text in texts]
        return [text if text.strip(_RULE) else "" for text in texts]

    def headings(self) -> Headings:
        for level in reversed(range(len(self._rows))):
            self._lay(level)
        self._keep_one_temperature()
        if self._rows[-1] is not self._found:
            self._take_units()
        cells = [self._cell(index, parts) for index, parts in enumerate(self._parts)]
        # A blank heading at the end still counts, since the rows have a separator for it.
        while len(cells) > len(self._found[1]) and not cells[-1]:
            cells.pop()
        return Headings(self._rows, cells, self._units, self._faults)

    def _cell(self, index: int, parts: list[str]) -> str:
        return Stacked(parts, self._own[index]) if parts[1:] else "".join(parts)

    def _column(self, index: int, *above: str) -> Column | None:
        return self._vocabulary.column(self._cell(index, [*above, *self._parts[index]]))

    def _lay(self, level: int) -> None:
        """Put a row's cells on top of what stands beneath them."""
        texts, beneath = self._texts[level], [bool(parts) for parts in self._parts]
        alone = [self._column(index) for index in range(self._width)]
        keys = [
            (one.meaning if one else " ".join(parts)) for one, parts in zip(alone, self._parts, strict=True)
        ]
        counts = Counter(keys)
        # Where headings of one cell stand at the top, a blank there can only be part of a merged cell.
        from_the_top = any(text and not beneath[index] for index, text in enumerate(texts))
        starts = {index for row in self._texts[: level + 1] for index, text in enumerate(row) if text}
        covered = {index: text for index, text in enumerate(texts) if text}
        spreading = [n for n, text in enumerate(texts) if text and beneath[n] and self._spreads(text, n)]
        for step in (1, -1):
            for start in spreading:
                text, index = texts[start], start + step
                while 0 <= index < self._width and beneath[index]:
                    if index in covered or (index if step > 0 else index + 1) in starts - {start}:
                        break
                    twin = counts[keys[index]] > 1
                    if step > 0 and self._covers(level, start, index, alone[index], twin, from_the_top):
                        covered[index] = text
                    elif step < 0 and self._gives_unit(text, index, alone[index]):
                        # A unit that is centred over three columns stands in the second.
                        covered[index] = text
                    elif step < 0 or is_unit(without_unit(text)[1]):
                        break
                    index += step
        for index, text in covered.items():
            if self._parts[index][:1] != [text]:
                self._parts[index].insert(0, text)

    def _spreads(self, text: str, index: int) -> bool:
        """A title's unit or temperature reaches no further unless it is that of the figure beneath it."""
        words, unit = without_unit(text)
        if not (words and (is_unit(unit) or (index == 0 and condition(text)))):
            return True
        own = [self._column(index, text), *([] if condition(text) else [self._vocabulary.column(text)])]
        return any(column is not None and column.kind == "number" for column in own)

    def _gives_unit(self, text: str, index: int, alone: Column | None) -> bool:
        joined = self._column(index, text)
        return bool(
            alone
            and joined
            and _is_sound(joined)
            and joined.field is alone.field
            and not joined.field.result
            and joined.unit != alone.unit
        )

    def _covers(
        self, level: int, start: int, index: int, alone: Column | None, twin: bool, from_the_top: bool
    ) -> bool:
        text = self._texts[level][start]
        joined = self._column(index, text)
        if joined is None or not _is_sound(joined):
            # Headings that recur beneath need the one above to tell them apart.
            return twin and joined is None
        if joined.field.result and alone and not ((upper := self._vocabulary.column(text)) and upper.exact):
            # The sheet's own result has a unit of its own, unless it stands under a subject such as Volume.
            return joined.field is not alone.field
        if alone is None or twin:
            return True
        if _sense(joined) == _sense(alone):
            return False
        referred = joined.at or (joined.field is not alone.field and joined.field.name[-1].isdigit())
        if not (referred or condition(text)):
            return True
        if self._vocabulary.is_mapped(self._cell(index, self._parts[index])):
            return False
        line = self._rows[level][0]
        if merged := [(first, last) for top, first, last in self._page.merges() if top == line]:
            return any(first == start and index <= last for first, last in merged)
        if not from_the_top:
            cause = (
                f"{quote(text)} may cover this column too, or only the one beneath it. "
                f"Map the column to {joined.field.name} or to {alone.field.name}."
            )
            self._faults.append(Refusal(cause, line, " ".join(self._parts[index]), "columns"))
        return from_the_top

    def _keep_one_temperature(self) -> None:
        """A sheet's only `Temp` serves for sample and vessel alike, whichever of them it stands under."""
        found = [
            index
            for index in range(self._width)
            if (column := self._column(index)) and "degC" in column.field.units
        ]
        if len(found) == 1 and self._parts[index := found[0]][-1] == self._own[index]:
            own, joined = self._vocabulary.column(self._own[index]), self._column(index)
            if (
                own
                and joined
                and own.field is not joined.field
                and not self._vocabulary.is_mapped(own.heading)
            ):
                self._parts[index] = [self._own[index], *([joined.unit] if joined.unit != own.unit else [])]

    def _take_units(self) -> None:
        """What stands last under a heading that is whole without it is that heading's unit."""
        for index, text in enumerate(self._texts[-1]):
            upper = self._parts[index][:-1]
            column = self._vocabulary.column(self._cell(index, upper)) if text and upper else None
            if column is None or column.weak or column.kind != "number":
                continue
            joined = self._column(index)
            shared = any(upper[-1] in parts[:-1] for parts in self._parts[index + 1 : index + 2])
            shared = shared or not self._texts[-2][index]
            if matching_units(text, column.field.units) or (
                not shared and (joined is None or (joined.field is column.field and is_unit(text)))
            ):
                self._parts[index], self._units[index] = upper, text
