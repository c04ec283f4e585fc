"""From a row of headings to columns."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from calculations.declarations import Property

from .cells import column_letter, trim
from .profiles import Profile
from .refusals import Refusal, SheetError, quote
from .units import is_unit, matching_units, units_in

_WORD = re.compile(r"[^\W\d_]+|\d+|[%°]")
_REPEAT = re.compile(r"[\s_#.-]*(?:(\d{1,3})|[(\[](\d{1,3})[)\]])(?![\d.,])")
_INSTRUMENT = re.compile(r"[\s_.-]*[(\[]?instrument\b[)\]]?|[\s_.-]*instrument(?=_)", re.IGNORECASE)


@dataclass(frozen=True, slots=True, eq=False)
class Field:
    """Something that a table can have a column for."""

    name: str
    kind: Literal["text", "number", "date", "time"] = "text"
    synonyms: tuple[str, ...] = ()
    """Other headings. One may imply a unit: `litres [L]`."""
    units: tuple[str, ...] = ()
    """The first is the default."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """Labels by value. A cell may give either, in any case."""
    required: bool = False
    reading: bool = False
    """Whether it may have numbered columns, and a column that names its instrument."""

    @classmethod
    def of(cls, declared: Property) -> Self:
        return cls(
            declared.name,
            "text" if declared.choices else "number",
            (declared.label,),
            (declared.unit,) if declared.unit else (),
            declared.choices,
            declared.required and declared.default is None,
        )


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    field: Field
    heading: str
    index: int = -1
    unit: str = ""
    """As the heading states it; empty where it states none."""
    repeat: int | None = None
    instrument: bool = False
    """Whether the column names the field's instrument rather than giving its value."""
    exact: bool = True
    """Whether the heading is the field's own name, or was mapped by the profile, rather than a synonym."""
    wrong_unit: str = ""
    rival_unit: str = ""
    """What a mapped heading says, where that is not `unit`."""

    @property
    def kind(self) -> str:
        return "text" if self.instrument else self.field.kind

    @property
    def name(self) -> str:
        """The heading that a clean sheet would have."""
        repeat = "" if self.repeat is None else f"_{self.repeat}"
        unit = f" [{self.unit}]" if self.unit else ""
        return f"{self.field.name}{repeat}{'_instrument' if self.instrument else unit}"

    @property
    def meaning(self) -> tuple[str, int | None, bool]:
        """Equal for columns that give the same thing. An unnumbered instrument serves every repeat."""
        return (
            self.field.name,
            1 if self.repeat is None and not self.instrument else self.repeat,
            self.instrument,
        )

    def in_unit(self, spelling: str) -> "Column":
        units = matching_units(spelling, self.field.units)
        if not units:
            return replace(self, wrong_unit=spelling)
        # A bare % or ° leaves the choice to the cells, and then to the default.
        return replace(self, unit=units[0]) if len(units) == 1 else self


@dataclass(slots=True)
class Layout:
    columns: list[Column]
    ignored: dict[int, str]
    """Headings by position."""


def _plain(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", trim(heading).replace("º", "°")).split())


def heading_key(heading: str) -> str:
    """The same for `Sample temperature`, `sample_temperature` and `SampleTemperature`."""
    return "".join(_WORD.findall(_plain(heading).casefold()))


class Vocabulary:
    """The headings that one kind of table understands."""

    def __init__(self, fields: Iterable[Field], profile: Profile, never: Iterable[str] = ()) -> None:
        """`never` are headings that only look like fields, as `volume_20` looks like a twentieth volume."""
        self.fields = tuple(fields)
        self._known: dict[str, Column | None] = {
            heading_key(one.name): Column(one, one.name) for one in self.fields
        }
        for one in self.fields:
            for synonym in one.synonyms:
                words, _, unit = synonym.removesuffix("]").partition(" [")
                self._known.setdefault(heading_key(words), Column(one, words, unit=unit, exact=False))
        for name in never:
            self._known.setdefault(heading_key(name), None)
        self._mapped = {
            _plain(heading).casefold(): self._target(target, "columns") if target else None
            for heading, target in profile.columns.items()
        }
        self._wanted = [heading for heading, target in profile.columns.items() if target]
        self.fixed = [(self._target(target, "fixed"), value) for target, value in profile.fixed.items()]

    def _target(self, heading: str, option: str) -> Column:
        column = self._parse(_plain(heading))
        if column is None:
            names = ", ".join(one.name for one in self.fields)
            raise SheetError(Refusal(f"{quote(heading)} is not one of the columns: {names}.", option=option))
        if column.wrong_unit:
            raise SheetError(Refusal(_unit_cause(column), column=heading, option=option))
        return replace(column, heading=heading, exact=True)

    def column(self, heading: str, index: int = -1) -> Column | None:
        text = _plain(heading[:200])
        mapped = text.casefold() in self._mapped
        column = self._mapped[text.casefold()] if mapped else self._parse(text)
        if column is None:
            return None
        if mapped and column.kind == "number":
            # Mapping `Probe °F` to a quantity must not lose its unit.
            for spelling in units_in(text, column.field.units, letters=not column.unit):
                if not column.unit:
                    column = column.in_unit(spelling)
                elif column.unit not in matching_units(spelling, column.field.units):
                    column = replace(column, rival_unit=spelling)
        return replace(column, heading=" ".join(trim(heading).split()), index=index)

    def recognised(self, cells: Sequence[str]) -> list[Column]:
        return [column for index, cell in enumerate(cells) if cell and (column := self.column(cell, index))]

    def _parse(self, text: str) -> Column | None:
        """The longest run of words that is a name, followed by a number, `instrument` or a unit."""
        words = list(_WORD.finditer(text))
        for count in range(len(words), 0, -1):
            key = "".join(word[0] for word in words[:count]).casefold()
            if key in self._known:
                column = self._known[key]
                if column is None:
                    return None
                if qualified := _qualify(column, text[words[count - 1].end() :].lstrip(")]")):
                    return qualified
        return None

    def layout(self, line: int, cells: Sequence[str], units: Sequence[str] = ()) -> Layout:
        """`units` is a row of units that stands below the headings."""
        columns, faults = [], []
        for column in self.recognised(cells):
            spelling = trim(units[column.index]) if column.index < len(units) else ""
            if column.kind == "number" and column.field.units and spelling.strip("-–—[]()"):
                below = column.in_unit(spelling)
                if column.unit and below.unit != column.unit:
                    cause = f"The heading says {column.unit}, and the row below it {quote(spelling)}."
                    faults.append(Refusal(cause, line, column.heading))
                column = below
            columns.append(column)
        present = {_plain(cell).casefold() for cell in cells}
        faults += [
            Refusal(f"There is no column {quote(heading)} to map.", line, option="columns")
            for heading in self._wanted
            if _plain(heading).casefold() not in present
        ]
        columns = _without_rivals(_in_sequence(columns))
        faults += _faults(columns, line)
        named = {column.field for column in columns} | {column.field for column, _ in self.fixed}
        faults += [
            Refusal(f"There is no column for {one.name}.", line, option="columns")
            for one in self.fields
            if one.required and one not in named
        ]
        if faults:
            raise SheetError(*faults)
        used = {column.index for column in columns}
        return Layout(
            columns, {n: trim(cell) for n, cell in enumerate(cells) if n not in used and trim(cell)}
        )


def _qualify(column: Column, rest: str) -> Column | None:
    rest = rest.rstrip(" *:")
    if column.field.reading:
        for _ in range(2):
            if column.repeat is None and (repeat := _REPEAT.match(rest)):
                column, rest = replace(column, repeat=int(repeat[1] or repeat[2])), rest[repeat.end() :]
            if instrument := _INSTRUMENT.match(rest):
                column, rest = replace(column, instrument=True, unit=""), rest[instrument.end() :]
        if column.repeat is None and (last := re.search(r"(?<=[)\]])[\s_#]*(\d{1,3})$", rest)):
            column, rest = replace(column, repeat=int(last[1])), rest[: last.start()]
    spelling = re.sub(r"^[\s_,:/.-]*(in[\s_]+(?=\S))?", "", rest)
    if not spelling.strip("#?"):
        return column
    bracketed = spelling[0] in "([" and spelling[-1] in ")]"
    if column.kind != "number":
        # `Date (dd/mm/yyyy)` is still a date, but `Time (UTC)` is not the site's time.
        hint = bracketed and re.fullmatch(r"[dmyhs\W]+|.(optional|required).", spelling, re.IGNORECASE)
        return column if hint else None
    if bracketed or is_unit(spelling) or matching_units(spelling, column.field.units):
        return column.in_unit(spelling[1:-1] if bracketed else spelling)
    return None


def _in_sequence(columns: list[Column]) -> list[Column]:
    """`density_2` needs a first density. Alone, as in `Density 15`, the number means something else."""
    kept = {column.meaning for column in columns if not column.instrument and column.meaning[1] in (0, 1)}
    for name, repeat, _ in sorted(column.meaning for column in columns if not column.instrument):
        if repeat and (name, repeat - 1, False) in kept:
            kept.add((name, repeat, False))
    return [column for column in columns if column.instrument or column.meaning in kept]


def _without_rivals(columns: list[Column]) -> list[Column]:
    """A field's own name wins over a synonym, and a known unit over an unknown one."""

    def rank(column: Column) -> tuple[bool, bool]:
        # Litres beside hectolitres are both kept, since each row may use either.
        return not column.wrong_unit or is_unit(column.wrong_unit), column.exact or column.field.reading

    best: dict[tuple[str, int | None, bool], tuple[bool, bool]] = {}
    for column in columns:
        best[column.meaning] = max(rank(column), best.get(column.meaning, (False, False)))
    return [column for column in columns if rank(column) == best[column.meaning]]


def _faults(columns: list[Column], line: int) -> list[Refusal]:
    faults = []
    first: dict[tuple[str, int | None, bool], Column] = {}
    for column in columns:
        other = first.setdefault(column.meaning, column)
        if column.wrong_unit:
            faults.append(Refusal(_unit_cause(column), line, column.heading, "columns"))
        elif column.rival_unit:
            cause = f"The heading says {quote(column.rival_unit)}, but would be read in {column.unit}."
            faults.append(Refusal(cause, line, column.heading, "columns"))
        elif other is not column and (column.instrument or not column.field.reading):
            cause = f"Column {column_letter(other.index)}, {quote(other.heading)}, also gives {column.name}."
            faults.append(Refusal(cause, line, column.heading, "columns"))
    return faults


def _unit_cause(column: Column) -> str:
    return wrong_unit_cause(column.wrong_unit, column.field)


def wrong_unit_cause(spelling: str, of: Field) -> str:
    allowed = f"use {', '.join(of.units)}" if of.units else "it has none"
    return f"{quote(spelling)} is not a unit of {of.name}; {allowed}."
