"""From a row of headings to columns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from .cells import trim
from .fields import Column, Field, Layout, Stacked
from .lexicon import NEEDS_UNIT, WORD, folded, heading_key, lexicon_of, plain, words_of
from .profiles import Profile
from .qualifiers import Condition, condition, without_unit
from .refusals import Refusal, SheetError, quote
from .rivals import column_faults, in_sequence, supplying_option, without_rivals, wrong_unit_cause
from .units import GALLONS, is_bare_gallon, is_unit, matching_units, units_in

_REPEAT = re.compile(r"[\s_#.-]*(?:(\d{1,3})|[(\[](\d{1,3})[)\]])(?![\d.,])")
_INSTRUMENT = re.compile(r"[\s_.-]*[(\[]?instrument\b[)\]]?|[\s_.-]*instrument(?=_)", re.IGNORECASE)
_MOST_WORDS = 12
_REMEMBERED = 2_000
_LETTER = re.compile(r"[^\W\d_]|№")


class Vocabulary:
    """The headings that one kind of table understands."""

    def __init__(self, fields: Iterable[Field], profile: Profile, never: Iterable[str] = ()) -> None:
        """`never` are headings that only look like fields, as `density_4` may look like a fourth density."""
        self.fields = tuple(fields)
        self._by_name = {one.name: one for one in self.fields}
        self._gallon = GALLONS.get(profile.gallon, "")
        self.lexicon = lexicon_of(self.fields, self._gallon, frozenset(never))
        self._found: dict[object, Column | None] = {}
        self._mapped = {
            plain(heading).casefold(): self._target(target, "columns") if target else None
            for heading, target in profile.columns.items()
        }
        self._wanted = [heading for heading, target in profile.columns.items() if target]
        self.fixed = [(self._target(target, "fixed"), value) for target, value in profile.fixed.items()]

    def _target(self, heading: str, option: str) -> Column:
        column = self._read([plain(heading)])
        if column is None or (column.field.result and option == "fixed"):
            names = ", ".join(one.name for one in self.fields if not (one.result and option == "fixed"))
            raise SheetError(Refusal(f"{quote(heading)} is not one of the columns: {names}.", option=option))
        if column.wrong_unit:
            raise SheetError(
                Refusal(wrong_unit_cause(column.wrong_unit, column.field), column=heading, option=option)
            )
        return replace(column, heading=heading, exact=True, weak=False)

    def _mapping(self, heading: str) -> str | None:
        """A profile may name a heading of several rows whole, or by its lowest or its chief part."""
        names = [heading, heading.parts[-1], heading.own] if isinstance(heading, Stacked) else [heading]
        keys = (plain(name[:200]).casefold() for name in names) if self._mapped else ()
        return next((key for key in keys if key in self._mapped), None)

    def is_mapped(self, heading: str) -> bool:
        return self._mapping(heading) is not None

    def _is_loose(self, heading: str, known: Column | None) -> bool:
        """Whether it is known neither by a mapping, nor by a field's name or synonym as that is spelt."""
        if known is None or known.field.result or self.is_mapped(heading):
            return known is None
        if isinstance(heading, Stacked):
            return self._is_loose(heading.own, self.column(heading.own))
        if known.weak or (known.exact and not known.at) or known.instrument or known.repeat is not None:
            return known.weak
        name = heading_key(without_unit(plain(heading))[0])
        spellings = (heading_key(heading), name, name.removesuffix(heading_key(known.unit)))
        return self.lexicon.plainest.isdisjoint(spellings)

    def column(self, heading: str, index: int = -1) -> Column | None:
        if not self._mapped and not _LETTER.search(heading):
            return None
        parts = [plain(part[:200]) for part in (heading.parts if isinstance(heading, Stacked) else [heading])]
        if (key := self._mapping(heading)) is not None:
            column = self._mapped[key]
            column = self._keeping_unit(column, parts) if column and column.kind == "number" else column
        else:
            column = self._read(parts)
            if isinstance(heading, Stacked):
                column = self._from_parts(column, parts, plain(heading.own[:200]))
            unfit = column and column.wrong_unit and not is_bare_gallon(column.wrong_unit)
            if column and unfit and (column.weak or column.field.result):
                return None
        return column and replace(column, heading=" ".join(trim(heading).split()), index=index)

    def recognised(self, cells: Sequence[str]) -> list[Column]:
        return [column for index, cell in enumerate(cells) if cell and (column := self._once(cell, index))]

    def _once(self, heading: str, index: int) -> Column | None:
        """The first rows are looked at again and again, to find the table and then its headings."""
        key = (heading.parts, heading.own, index) if isinstance(heading, Stacked) else (heading, index)
        if key in self._found:
            return self._found[key]
        column = self.column(heading, index)
        if len(self._found) < _REMEMBERED:
            self._found[key] = column
        return column

    def spelt(self, spelling: str) -> str:
        """A unit's spelling, with a bare gallon made the one that the profile chooses."""
        return self._gallon if self._gallon and is_bare_gallon(spelling) else spelling

    def with_unit(self, column: Column, spelling: str) -> Column:
        """The column, given that something besides its own heading says it is in this unit."""
        if column.wrong_unit not in ("", NEEDS_UNIT) and not is_bare_gallon(column.wrong_unit):
            return column
        if not column.unit:
            return column.in_unit(self.spelt(spelling))
        fits = column.unit in matching_units(self.spelt(spelling), column.field.units)
        return column if fits else replace(column, rival_unit=spelling)

    def _keeping_unit(self, column: Column, parts: list[str]) -> Column:
        """Mapping `Probe °F` or `Dichte @15` to a quantity must not lose what the heading says."""
        for part in parts:
            said = condition(part) if column.field.reading and "degC" not in column.field.units else None
            if said and not column.at:
                column = replace(column, at=said.celsius)
            alone = len(parts) > 1 and matching_units(part, column.field.units)
            for spelling in [part] if alone else units_in(part, column.field.units, letters=not column.unit):
                if (
                    part is parts[-1]
                    or matching_units(spelling, column.field.units)
                    or not self._read([part])
                ):
                    column = self.with_unit(column, spelling)
        return column

    def _read(self, parts: list[str]) -> Column | None:
        """All the parts as one name, wherever among them a unit or a reference temperature stands."""
        text = " ".join(parts)
        # Most of what is tried as a heading is data.
        if len(words := words_of(text)) > _MOST_WORDS or self.lexicon.words.isdisjoint(words):
            return self._parse(text) if words and words[0][:3] in self.lexicon.starts else None
        whole = self._parse(text)
        if whole and not whole.wrong_unit:
            return whole
        conditions = [condition(part) for part in parts]
        said = next(filter(None, conditions), None)
        parts = [each.rest if each else part for part, each in zip(parts, conditions, strict=True)]
        split = [without_unit(part) for part in parts]
        faulty = whole
        for names, spellings in ((parts, []), ([w for w, _ in split], [unit for _, unit in split if unit])):
            for column in self._candidates(" ".join(names).strip()):
                if column.kind != "number" and (said or spellings):
                    continue
                for spelling in spellings:
                    column = self.with_unit(column, spelling)
                if said and not column.wrong_unit:
                    return self.referring(column, said)
                if not column.wrong_unit:
                    return column
                faulty = faulty or column
        return faulty

    def _from_parts(self, whole: Column | None, parts: list[str], own: str) -> Column | None:
        """Where the parts make no name together, the lowest that is one, with the others' units."""
        alone = [self._read([part]) for part in parts]
        mine = alone[parts.index(own)] if own in parts else None
        if whole and whole.wrong_unit == NEEDS_UNIT:
            whole = None
        uppers = list(zip(parts, alone, strict=True))[:-1]
        groups = own == parts[-1] and all(one and not without_unit(part)[1] for part, one in uppers)
        if whole and mine and groups and (whole.wrong_unit or whole.kind != mine.kind):
            # Two headings that make no sense together, as a group's `Strength` above `Litres`.
            return mine
        if whole:
            return replace(whole, weak=whole.weak and (mine is None or mine.weak))
        if parts[2:] and (lower := self._read(parts[1:])):
            parts, alone = [parts[0], " ".join(parts[1:])], [alone[0], lower]
        for place in reversed(range(len(parts))):
            column, part = alone[place], parts[place]
            if column is None or (is_unit(part) and part != own):
                continue
            if column.kind != "number":
                return column if part == own or place == len(parts) - 1 else None
            # `Loss` beneath `Volume` is no volume.
            if any(without_unit(lower)[0] and not condition(lower) for lower in parts[place + 1 :]):
                return None
            for other, named in zip(parts, alone, strict=True):
                said = condition(other) if other is not part else None
                spelling = without_unit(said.rest if said else other)[1] if other is not part else ""
                if matching_units(spelling, column.field.units) or (is_unit(spelling) and not named):
                    column = self.with_unit(column, spelling)
                if said and column.field.referred:
                    column = self.referring(column, said)
                if column is None:
                    return None
            # `Capacity` above `litres` may be anything.
            return replace(column, weak=column.weak or is_unit(part))
        return None

    def referring(self, column: Column, said: Condition) -> Column | None:
        """What the column is if its figures refer to that temperature."""
        referred = column.field.referred
        if not referred:
            usual = said.celsius == "20" and not said.ratio and "degC" not in column.field.units
            return replace(column, exact=False, weak=True) if usual and not column.field.reading else None
        key = "ratio" if said.ratio else said.celsius if said.celsius in referred else "any"
        if key not in referred:
            return None
        at = "" if key == said.celsius or said.celsius == "20" else said.celsius
        return replace(column, field=self._by_name[referred[key]], at=at, exact=False)

    def _parse(self, text: str) -> Column | None:
        """The first meaning whose unit fits, or else the first."""
        found = list(self._candidates(text))
        return next((column for column in found if not column.wrong_unit), next(iter(found), None))

    def _candidates(self, text: str) -> Iterator[Column]:
        """The longest run of words that is a name, followed by a number, `instrument` or a unit."""
        words = list(islice(WORD.finditer(text), _MOST_WORDS))
        keys = [folded(word[0]) for word in words]
        for known in (self.lexicon.known, self.lexicon.shuffled):
            for count in range(len(words), 0, -1):
                key = "".join(keys[:count]) if known is self.lexicon.known else " ".join(sorted(keys[:count]))
                if key not in known:
                    continue
                if not known[key]:
                    return
                rest = text[words[count - 1].end() :].lstrip(")]")
                loose = known is self.lexicon.shuffled
                columns = (replace(one, exact=False, weak=True) if loose else one for one in known[key])
                found = [one for column in columns if (one := self._qualified(column, rest))]
                yield from found
                if any(not (column.weak and column.wrong_unit) for column in found):
                    break

    def _qualified(self, column: Column, rest: str) -> Column | None:
        qualified = _qualify(column, rest)
        if qualified and is_bare_gallon(spelling := qualified.wrong_unit) and self._gallon:
            qualified = qualified.in_unit(self.spelt(spelling))
        if qualified and qualified.repeat in (15, 20) and column.field.referred and not qualified.instrument:
            return self.referring(
                replace(qualified, repeat=None), Condition(str(qualified.repeat), False, "")
            )
        return qualified

    def layout(self, line: int, cells: Sequence[str], units: Sequence[str] = ()) -> Layout:
        """`units` is a row of units that stands below the headings."""
        columns, faults = [], []
        for column in self.recognised(cells):
            spelling = trim(units[column.index]) if column.index < len(units) else ""
            if column.kind == "number" and column.field.units and spelling.strip("-–—[]()"):
                column = self.with_unit(column, spelling)
                if column.rival_unit == spelling and not column.field.result:
                    cause = f"The heading says {column.unit}, and the row below it {quote(spelling)}."
                    faults.append(Refusal(cause, line, column.heading))
                    column = replace(column, rival_unit="")
            columns.append(column)
        present = {self._mapping(cell) for cell in cells}
        faults += [
            Refusal(f"There is no column {quote(heading)} to map.", line, option="columns")
            for heading in self._wanted
            if plain(heading).casefold() not in present
        ]
        results = [one for one in columns if one.field.result and not (one.wrong_unit or one.rival_unit)]
        if any(not one.weak and {"kg", "L"}.intersection(one.field.units) for one in columns):
            columns = [one for one in columns if not (one.weak and one.wrong_unit)]
        loose = {one.index: one.heading for one in columns if self._is_loose(cells[one.index], one)}
        columns = without_rivals(in_sequence([one for one in columns if not one.field.result]), loose)
        faults += column_faults(columns, line)
        used = {column.index for column in columns}
        ignored = {n: _trimmed(cell) for n, cell in enumerate(cells) if n not in used and trim(cell)}
        named = {column.field for column in columns} | {column.field for column, _ in self.fixed}
        faults += [
            Refusal(
                f"There is no column for {one.name}.", line, option=supplying_option(one, columns, ignored)
            )
            for one in self.fields
            if one.required and one not in named
        ]
        if faults:
            raise SheetError(*faults, loose=loose.values())
        return Layout(columns, ignored, results, [one for one in columns if one.index in loose])


def _trimmed(heading: str) -> str:
    return heading if isinstance(heading, Stacked) else trim(heading)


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
    spelling = re.sub(r"^[\s_,:/.-]*((in|en|w|в)[\s_]+(?=\S))?", "", rest)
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
