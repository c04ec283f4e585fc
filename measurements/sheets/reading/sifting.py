"""Rows below the headings that are not to be read: headings again, statistics, and those not picked."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import compress

from .cells import Row, trim
from .fields import Column, Stacked
from .heading_rows import Headings
from .headings import Vocabulary
from .lexicon import heading_key, words_of
from .numbers import scan
from .profiles import Pick
from .qualifiers import stated_units
from .refusals import Notice, Refusal, SheetError, name_lines, quote

_STATISTICS = {
    "mean": "mean, mean value, arithmetic mean, avg, mittelwert, mittel, srednia, moyenne, среднее, "
    "среднее значение, ?average, ?mw, ?moy",
    "median": "median, mediana, mediane, медиана",
    "deviation": "stdev, stddev, std deviation, standard deviation, standardabweichung, stdabw, ecart type, "
    "odchylenie, odchylenie standardowe, odch std, ско, стандартное отклонение, variance, ?sd, ?std, ?s",
    "spread": "rsd, rsd %, % rsd, rel sd, rel std dev, cv %, % cv, ?cv, ?srel, ?range, ?spannweite, ?размах",
    "least": "?min, ?minimum, ?мин, ?минимум",
    "most": "?max, ?maximum, ?maks, ?maksimum, ?макс, ?максимум",
}
"""A label with a question mark is also a name or a grade, so it counts only in a column of statistics."""
_LABELS = {
    "".join(words_of(label)): (kind, label[0] != "?")
    for kind, labels in _STATISTICS.items()
    for label in labels.split(", ")
}
_ENDS = frozenset(
    spelling
    for label in (label.lstrip("?") for labels in _STATISTICS.values() for label in labels.split(", "))
    for end in (label[-2:], label[-1] + "%", *(label[-1] + sign for sign in ".:) "), ".)", ". ", "  ", "%)")
    for spelling in (end, end.upper(), end.title())
)
_STARTS = ("Mean", "mean", "MEAN")
_SUFFIXED = re.compile(r"(.+?)[\s_/-]+\(?([^\W\d_]+\.?)\)?|([^\W\d_]+) (?:of|\(n ?=) ?\d+\)?")
_COUNTERS = re.compile(r"rep(eat|licate|etition)?(no)?|stat(istic)?s?|resulttype|run|messung|pomiar")
_IDENTITIES = ("reference", "vessel", "code")
_PROSE = ("note", "witness", "seals", "name")


@lru_cache(maxsize=4096)
def _label(cell: str) -> tuple[str, bool, str]:
    """The kind of statistic that a cell names, whether that is beyond doubt, and whose it is: `V1 mean`."""
    if known := _LABELS.get("".join(words_of(cell))):
        return *known, ""
    parts = _SUFFIXED.fullmatch(trim(cell))
    kind, sure = _LABELS.get("".join(words_of(parts[2] or parts[3])), ("", False)) if parts else ("", False)
    return kind, sure and not (parts and parts[1]), (parts and parts[1]) or ""


class _Tally:
    def __init__(self) -> None:
        self.lines: list[int] = []
        self.count = 0

    def add(self, line: int) -> None:
        self.count += 1
        self.lines = self.lines if self.count > 5 else [*self.lines, line]

    def __str__(self) -> str:
        return name_lines(self.lines, self.count)


class Sieve:
    """Judges each batch of the first pass, and remembers its verdicts in a byte for each row."""

    def __init__(
        self,
        headings: Headings,
        vocabulary: Vocabulary,
        columns: Sequence[Column],
        picks: Sequence[Pick],
        *,
        statistics: bool,
    ) -> None:
        self._vocabulary = vocabulary
        self._headings = headings
        self._at = {column.index: column for column in columns if column.index < len(headings.cells)}
        self._picks = [(self._place(pick), pick) for pick in picks]
        picked = {index for index, _ in self._picks}
        self._labelled = [
            index
            for index in range(len(headings.cells) if statistics else 0)
            if index not in picked and (index not in self._at or self._at[index].kind == "text")
        ]
        self._identities = [index for index, one in self._at.items() if one.field.name in _IDENTITIES]
        self._verdicts = bytearray()
        self._statistics, self._unpicked, self._untitled = _Tally(), _Tally(), _Tally()
        self._titles: set[str] = set()
        self._of_statistics: dict[int, str] = {}
        """The columns that label statistics, each with its word for a mean."""
        self._earlier: list[Row] = []

    def _place(self, pick: Pick) -> int:
        key = heading_key(pick.heading)
        for index, cell in enumerate(self._headings.cells):
            if key and key in map(
                heading_key, (cell, *(cell.parts[-1:] if isinstance(cell, Stacked) else ()))
            ):
                return index
        for index, column in self._at.items():
            if key == heading_key(column.field.name):
                return index
        raise SheetError(Refusal(f"There is no column {quote(pick.heading)} to pick rows by.", option="rows"))

    def wants(self, cells: list[str]) -> bool:
        """Whether the profile asks for this row by a value, as it may for a row of means."""
        return any(pick.wanted and trim(cells[n]).casefold() in pick.values for n, pick in self._picks)

    def hear_total(self, index: int, label: str) -> None:
        """Beside a `Mean`, an `SD` is no cask's code."""
        if _label(label)[0]:
            self._of_statistics.setdefault(index, "")

    def sift(self, batch: list[Row], *, last: bool) -> list[Row]:
        """The rows to read."""
        dropped = set(self._repeated_headings(batch))
        dropped.update(self._recurring_titles(batch))
        for index, pick in self._picks:
            for place, (line, cells) in enumerate(batch):
                if place not in dropped and (trim(cells[index]).casefold() in pick.values) != pick.wanted:
                    dropped.add(place)
                    self._unpicked.add(line)
        for place in sorted(set(self._statistical(batch, dropped, last)) - dropped):
            dropped.add(place)
            self._statistics.add(batch[place][0])
        kept = bytearray(b"\1") * len(batch)
        for place in dropped:
            kept[place] = 0
        self._verdicts += kept
        return [row for row, keep in zip(batch, kept, strict=True) if keep] if dropped else batch

    def again(self, rows: Iterator[Row]) -> Iterator[Row]:
        """The same rows in a later pass."""
        return compress(rows, self._verdicts) if 0 in self._verdicts else rows

    def _repeated_headings(self, batch: list[Row]) -> Iterator[int]:
        for _, heading in self._headings.rows:
            keys = {n: heading_key(heading[n]) if n < len(heading) else "" for n in self._at}
            if (probe := next((n for n in sorted(keys, key=self._by_kind) if keys[n]), None)) is None:
                continue
            words = {cell for cell in {cells[probe] for _, cells in batch} if cell and not cell[0].isdigit()}
            if self._at[probe].kind == "number":
                words = {word for word in words if not scan(word)}
            else:
                words &= {heading[probe], heading[probe].upper(), heading[probe].lower()}
            if words:
                yield from (
                    place
                    for place, (_, cells) in enumerate(batch)
                    if cells[probe] in words and self._repeats(cells, heading, keys)
                )

    def _recurring_titles(self, batch: list[Row]) -> Iterator[int]:
        """Such as an instrument's `Calibration` before each sample. One alone may be an unfilled row."""
        opening = self._at.get(0)
        if len(self._headings.cells) < 3 or (opening and opening.field.name in ("vessel", "code")):
            return
        lone = [n for n, (_, cells) in enumerate(batch) if not cells[1] and cells[0] and not any(cells[2:])]
        counts = Counter(batch[place][1][0] for place in lone)
        for place in lone:
            title = batch[place][1][0]
            recurs = counts[title] > 1 or title in self._titles
            if recurs and type(title) is str and title.replace(" ", "").isalpha() and not stated_units(title):
                self._titles.add(title)
                self._untitled.add(batch[place][0])
                yield place

    def _by_kind(self, index: int) -> bool:
        return self._at[index].kind != "number"

    def _repeats(self, cells: list[str], heading: list[str], keys: dict[int, str]) -> bool:
        """Whether the row differs from the headings only in spelling, or in columns that are ignored."""

        def sense(row: list[str], index: int) -> str:
            column = self._vocabulary.column(row[index]) if index < len(row) and row[index] else None
            return column.name + column.wrong_unit if column else ""

        return all(
            heading_key(cells[n]) == key or "" != sense(cells, n) == sense(heading, n)
            for n, key in keys.items()
        ) and all(sense(cells, n) in ("", sense(heading, n)) for n in range(len(cells)) if n not in keys)

    def _statistical(self, batch: list[Row], dropped: set[int], last: bool) -> Iterator[int]:
        kinds: dict[int, str] = {}
        for index in self._labelled:
            if labels := self._labels(index, {cells[index] for _, cells in batch}):
                kinds |= {
                    n: labels[cells[index]] for n, (_, cells) in enumerate(batch) if cells[index] in labels
                }
        if not kinds:
            self._earlier = batch[-100:]
            return
        plain = [*self._earlier, *(row for n, row in enumerate(batch) if n not in kinds and n not in dropped)]
        self._earlier = plain[-100:]
        measured = {n: {trim(cells[n]) for _, cells in plain} for n in self._identities}
        for place, kind in kinds.items():
            names = {n: trim(batch[place][1][n]) for n in self._identities}
            # An export of means alone has nothing else to read. The end of a batch may not show that.
            alone = not plain or any(
                name and name not in measured[n] and not _label(name)[0] for n, name in names.items()
            )
            unsure = not last and place > len(batch) - 5 and len(plain) > len(kinds) / 3
            if kind != "mean" or not alone or unsure:
                yield place

    def _labels(self, index: int, cells: set[str]) -> dict[str, str]:
        """The kind of each label among a column's cells, unless they are more likely names."""
        # Most cells are codes, which a look at their ends rules out.
        words = (cell for cell in cells if cell[-2:] in _ENDS or len(cell) < 2 or cell[:4] in _STARTS)
        found = {cell: label for cell in words if len(cell) < 40 and (label := _label(cell))[0]}
        if not found:
            return {}
        kinds = {kind for kind, _, _ in found.values()}
        others = {trim(cell) for cell in cells - found.keys()} - {""}
        column = self._at.get(index)
        counts = column is None and "1" in others and all(cell.isdigit() for cell in others)
        if not (
            index in self._of_statistics
            or (len(kinds) > 1 and "mean" in kinds)
            or counts
            or _COUNTERS.fullmatch(heading_key(self._headings.cells[index]))
        ):
            prose = column is not None and column.field.name in _PROSE
            return {
                cell: kind
                for cell, (kind, sure, whose) in found.items()
                if not prose
                and (sure or (kind == "mean" and whose and any(o.startswith(whose) for o in others)))
            }
        mean = next((trim(cell) for cell, label in found.items() if label[0] == "mean" and not label[2]), "")
        self._of_statistics[index] = self._of_statistics.get(index) or mean
        return {cell: kind for cell, (kind, _, _) in found.items()}

    def notices(self) -> Iterator[Notice]:
        if self._statistics.count:
            means = [
                f" To read the means and not the single readings, pick the rows {quote(f'{heading}={word}')}."
                for index, word in self._of_statistics.items()
                if word and (heading := trim(self._headings.cells[index])) and index not in self._identities
            ]
            cause = f"Skipped as statistics: {self._statistics}.{''.join(means[:1])}"
            yield Notice(cause, option="rows" if means else "")
        if self._untitled.count:
            yield Notice(f"Skipped as titles: {self._untitled}.")
        if self._unpicked.count:
            yield Notice(f"Not picked: {self._unpicked}.", option="rows")

    def nothing_left(self, line: int) -> Refusal:
        if self._unpicked.count:
            return Refusal("No row is picked.", option="rows")
        but = " but statistics" if self._statistics.count else ""
        return Refusal(f"There are no rows below the headings{but}.", line)
