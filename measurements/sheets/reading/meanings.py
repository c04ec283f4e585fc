"""What a gauging sheet's columns mean, where that depends on the other columns or on the figures beneath."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from . import gauging_fields, rawest
from .cells import Row
from .fields import Column, Stacked
from .headings import Vocabulary
from .numbers import Written, scan
from .profiles import Profile
from .qualifiers import Condition
from .refusals import Caution, Notice, Refusal, SheetError, quote
from .sheet import Sheet
from .units import matching_units

GRADUATIONS = {
    "apparent_strength": "reference_temperature",
    "apparent_density": "reference_temperature",
    "strength": "strength_temperature",
}
"""The option that takes the reference temperature in a quantity's heading."""
_TAKEN_AT = {
    "density": ("sample_temperature",),
    "density_in_air": ("sample_temperature",),
    "volume": ("vessel_temperature", "sample_temperature"),
}
_FELLOWS = (("gross_weight", "tare_weight", "net_weight"), ("meter_opening", "meter_closing"))
_AN_ANALYSERS = re.compile(r"(alcohol|ethanol|alkohol|alcool).*v\s?/\s?v|ethanol", re.IGNORECASE)
_APPARENT = "apparent_strength: an alcoholometer's reading, to be corrected for temperature"
_TRUE = "strength: the true strength at 20 °C"


@dataclass(frozen=True, slots=True)
class Question:
    """A heading that has two meanings in the trade."""

    column: str
    answers: Mapping[str, Mapping[str, Any]]
    """By meaning, the options that choose it."""
    assumed: str = ""
    """The meaning by which the file is read meanwhile."""
    binding: bool = False
    """Whether nothing may be recorded until it is answered."""

    @property
    def option(self) -> str:
        return next(name for answer in self.answers.values() for name in answer)


def of_mapping(column: Column, *meanings: str, assumed: str) -> Question:
    return Question(column.heading, {name: {"columns": {column.heading: name}} for name in meanings}, assumed)


class Meanings:
    """Hears the first pass over a sheet, and then settles its columns."""

    def __init__(self, vocabulary: Vocabulary, profile: Profile) -> None:
        self._vocabulary, self._profile = vocabulary, profile
        self._fields = {one.name: one for one in vocabulary.fields}
        self._temperatures: dict[int, set[str]] = {}
        self.notices: list[Notice] = []
        self.questions: list[Question] = []

    def hear(self, sheet: Sheet, batch: list[Row]) -> None:
        if any(column.at and column.field.name in _TAKEN_AT for column in sheet.columns):
            for column in sheet.columns:
                if column.field.name.endswith("_temperature") and column.index < len(sheet.headings):
                    heard = self._temperatures.setdefault(column.index, set())
                    heard.update({cells[column.index] for _, cells in batch} if len(heard) < 100 else ())

    def settle(self, sheet: Sheet) -> list[Column]:
        """Raises `SheetError`."""
        self._sheet = sheet
        self._columns = [self._hydrometer(self._under_a_group(column)) for column in sheet.columns]
        self._columns = [self._referred(column) for column in self._columns]
        self._follow_with_instruments()
        self._columns = [column for column in self._columns if not self._gives_way(column)]
        self._columns = [self._in_its_fellows_unit(column) for column in self._columns]
        self._columns = [self._abv(column) for column in self._columns]
        self._columns = [column for column in self._columns if not self._is_a_looser_twin(column)]
        for column in self._values():
            self._doubt_strength(column)
            self._doubt_density(column)
        self.notices += self._results_alone()
        return self._columns

    def _values(self) -> list[Column]:
        return [column for column in self._columns if column.field.reading and not column.instrument]

    def _names(self) -> set[str]:
        return {column.field.name for column in self._values()}

    def _figures(self, column: Column) -> list[Written]:
        cells = (cells[column.index] for _, cells in self._sheet.sample if column.index < len(cells))
        own = column.index < len(self._sheet.headings)
        return [written for cell in cells if own and (written := scan(cell))]

    def _places(self, column: Column) -> int:
        mark = "comma" if self._sheet.decimal_mark.decided == "comma" else "point"
        numbers = (getattr(each, mark) or each.point or each.comma for each in self._figures(column))
        return max((len(number.partition(".")[2]) for number in numbers), default=0)

    def _is_open(self, column: Column) -> bool:
        """Whether the meaning rests on the heading alone."""
        return not self._is_mapped(column) and column.repeat in (None, 1)

    def _is_mapped(self, column: Column) -> bool:
        """Or fixed."""
        headings = self._sheet.headings
        return column.index >= len(headings) or self._vocabulary.is_mapped(headings[column.index])

    def _is_ours(self, column: Column) -> bool:
        """In a blank sheet or an export, a column's own name leaves no doubt."""
        return column.heading.startswith(column.field.name) or any(
            other.field.name == "method" for other in self._columns
        )

    def _under_a_group(self, column: Column) -> Column:
        """`ABV` is as doubtful beneath a group's `Strength` as it is alone."""
        heading = self._sheet.headings[column.index] if column.index < len(self._sheet.headings) else ""
        if isinstance(heading, Stacked) and column.exact and column.field.name == "strength":
            own = self._vocabulary.column(heading.own)
            if own and own.field is gauging_fields.ABV:
                return replace(column, field=own.field, exact=False)
        return column

    def _hydrometer(self, column: Column) -> Column:
        """The trade calls an alcoholometer a hydrometer too. Per cent signs in the cells show that it is."""
        if column.field.name != "apparent_density" or column.exact or column.unit or column.instrument:
            return column
        figures, strength = self._figures(column), self._fields["apparent_strength"]
        if figures and all(matching_units(each.unit, strength.units) for each in figures):
            return replace(column, field=strength)
        if figures and all(2 < Decimal(each.point or each.comma) <= 100 for each in figures):
            cause = "These figures are no densities. An alcoholometer's % vol is apparent_strength."
            self.notices.append(Caution(cause, column=column.heading, option="columns"))
            self.questions.append(
                of_mapping(column, "apparent_strength", "apparent_density", assumed="apparent_density")
            )
        return column

    def _referred(self, column: Column) -> Column:
        name = column.field.name
        if not column.at:
            return column
        if name in _TAKEN_AT and not self._all_at(column):
            meant = self._vocabulary.referring(column, Condition(column.at, False, ""))
            if meant is None or meant.field.result:
                cause = f"These figures are at {column.at} °C, but would be taken at the row's temperature."
                fixable = _TAKEN_AT[name][0] not in self._names()
                cause += f" Fix {_TAKEN_AT[name][0]} at {column.at}." if fixable else ""
                raise SheetError(Refusal(cause, column=column.heading, option="fixed" if fixable else ""))
            cause = f"Read as {meant.field.name}, since the heading says {column.at} °C."
            self.notices.append(Caution(cause, column=column.heading))
            return meant
        if column.at == "20" or (name not in GRADUATIONS and column.field is not gauging_fields.ABV):
            return replace(column, at="")
        what = "a strength at" if name == "strength" else "from an instrument that is graduated at"
        self.notices.append(Caution(f"Read as {what} {column.at} °C, not 20 °C.", column=column.heading))
        return column

    def _all_at(self, column: Column) -> bool:
        """Whether every row's own temperature is the one in the heading, so that it changes nothing."""
        for name in _TAKEN_AT[column.field.name]:
            for other in (one for one in self._values() if one.field.name == name):
                cells = {*self._temperatures.get(other.index, ()), self._sheet.fixed_value(other.index)}
                figures = [Decimal(each.point or each.comma) for cell in cells if (each := scan(cell))]
                at = Decimal(column.at) * 9 / 5 + 32 if other.unit == "degF" else Decimal(column.at)
                return bool(figures) and all(abs(figure - at) <= Decimal("0.1") for figure in figures)
        return False

    def _follow_with_instruments(self) -> None:
        renamed = {
            old.field.name: new.field
            for old, new in zip(self._sheet.columns, self._columns, strict=True)
            if old.field.name not in self._names() and not old.instrument
        }
        self._columns = [
            replace(column, field=renamed.get(column.field.name, column.field))
            if column.instrument
            else column
            for column in self._columns
        ]

    def _gives_way(self, column: Column) -> bool:
        """A reading that is known only by an alias never displaces a column that is named outright."""
        name = column.field.name
        strength = name in rawest.RAW_STRENGTHS
        if column.field is gauging_fields.ABV and column.weak and not column.instrument:
            stated = any(other.field.name == "strength" and not other.weak for other in self._values())
            return stated and self._leave_out(column)
        if self._is_a_meters(column) and not self._is_ours(column) and self._beside(column, {"density"}):
            cause = "Not used: this is the meter's density in air, and the sheet has the one in vacuum too."
            self.notices.append(Notice(cause, column=column.heading, option="columns"))
            self._sheet.ignored[column.index] = column.heading
            return True
        if not column.weak or column.instrument or not (strength or name in rawest.RAW_AMOUNTS):
            return False
        derived = rawest.DERIVED_STRENGTHS if strength else rawest.DERIVED_AMOUNTS
        equals = rawest.READ_DIRECTLY if strength else rawest.LEVELS
        for other in self._values():
            rival = other.field.name
            named = self._is_mapped(other) or other.heading.startswith(rival)
            if (named and rival in derived) or (not other.weak and rival in equals and rival != name):
                return self._leave_out(column)
        return False

    def _is_a_looser_twin(self, column: Column) -> bool:
        twins = (other for other in self._values() if other.meaning == column.meaning and not other.weak)
        return column.weak and any(twins) and self._leave_out(column)

    def _leave_out(self, column: Column) -> bool:
        cause = f"This looks like {column.field.name}, and was not used."
        self.notices.append(Caution(cause, column=column.heading, option="columns"))
        self._sheet.ignored[column.index] = column.heading
        return True

    def _in_its_fellows_unit(self, column: Column) -> Column:
        """The `Tare` beside `Gross (lb)` is not in kilograms."""
        fellows = next((names for names in _FELLOWS if column.field.name in names), ())
        stated = {other.unit: other for other in self._values() if other.unit and other.field.name in fellows}
        if column.unit or column.instrument or len(stated) != 1 or column.field.units[0] in stated:
            return column
        if column.index >= len(self._sheet.headings) or any(each.unit for each in self._figures(column)):
            return column
        [(unit, other)] = stated.items()
        if other.field.name == "net_weight" and not self._is_their_difference(other):
            return column
        cause = f"Read in {unit}, like {quote(other.heading)}."
        self.notices.append(Caution(cause, column=column.heading, option="columns"))
        return replace(column, unit=unit)

    def _is_their_difference(self, net: Column) -> bool:
        """If not, the net weight may have been converted to its unit."""
        places = {column.field.name: column.index for column in self._values()}
        indexes = [places.get("gross_weight", -1), places.get("tare_weight", -1), net.index]
        for _, cells in self._sheet.sample:
            found = [each for n in indexes if 0 <= n < len(cells) and (each := scan(cells[n]))]
            if len(found) == 3:
                gross, tare, stated = (Decimal(each.point or each.comma) for each in found)
                if abs(gross - tare - stated) <= abs(stated) / 10:
                    return True
        return False

    def _beside_a_reading(self, column: Column) -> bool:
        return "apparent_strength" in self._names() or self._beside(column, rawest.RAW_STRENGTHS)

    def _beside(self, column: Column, names: Collection[str]) -> bool:
        """Whether a row fills both the column and one of those quantities."""
        return any(
            max(other.index, column.index) < len(cells)
            and scan(cells[other.index])
            and scan(cells[column.index])
            for other in self._values()
            if other.field.name in names
            for _, cells in self._sheet.sample
        )

    def _abv(self, column: Column) -> Column:
        """`ABV` beside a temperature may be a reading to be corrected; alone it is the true strength."""
        if column.field is not gauging_fields.ABV:
            return column
        own = next((other for other in self._values() if other.field is column.field), column)
        either = "sample_temperature" in self._names() and not self._beside_a_reading(own)
        # No alcoholometer is read to hundredths.
        analysed = either and bool(_AN_ANALYSERS.search(own.heading)) and self._places(own) > 1
        apparent = self._profile.abv == "apparent" if self._profile.abv else either and not analysed
        name = "apparent_strength" if apparent else "strength"
        if not self._profile.abv and column is own and not column.instrument:
            cause = f"Read as {_APPARENT if apparent else _TRUE}{', as an analyser gives it' * analysed}."
            self.notices.append((Caution if either else Notice)(cause, column=column.heading, option="abv"))
            if either:
                answers = {"apparent_strength": {"abv": "apparent"}, "strength": {"abv": "true"}}
                self.questions.append(Question(column.heading, answers, name, binding=analysed))
        return replace(column, field=replace(column.field, name=name), unit="%vol", exact=False)

    def _doubt_strength(self, column: Column) -> None:
        """A bare `Strength` beside a sample's temperature may have been meant as a reading to correct."""
        if column.field.name != "strength" or not column.exact or not self._is_open(column):
            return
        if "sample_temperature" in self._names() and not self._beside_a_reading(column):
            cause = (
                f"Read as {_TRUE}, not corrected for temperature. "
                "An alcoholometer's reading is apparent_strength."
            )
            ours = self._is_ours(column)
            self.notices.append((Notice if ours else Caution)(cause, column=column.heading, option="columns"))
            if not ours:
                self.questions.append(of_mapping(column, "apparent_strength", "strength", assumed="strength"))

    def _is_a_meters(self, column: Column) -> bool:
        """Whether an apparent density has more decimals than any hydrometer can be read to."""
        if column.field.name != "apparent_density" or column.instrument or not self._is_open(column):
            return False
        figures = self._figures(column)
        small = column.unit == "g/cm3" or any(each.unit and each.unit[0] in "gг" for each in figures)
        return self._places(column) >= (5 if small else 2) and "hydrometer" not in column.heading.casefold()

    def _doubt_density(self, column: Column) -> None:
        if not self._is_a_meters(column):
            return
        cause = (
            "Read as a glass hydrometer's reading, but no hydrometer reads to so many decimals. "
            "What a density meter calls apparent density is the density in air: map it to density_in_air."
        )
        self.notices.append(Caution(cause, column=column.heading, option="columns"))
        if not self._is_ours(column):
            self.questions.append(
                of_mapping(column, "apparent_density", "density_in_air", assumed="apparent_density")
            )

    def _results_alone(self) -> Iterator[Notice]:
        for column in self._sheet.results:
            strength = column.field.name.startswith("strength")
            if self._names().isdisjoint(rawest.STRENGTHS if strength else rawest.AMOUNTS):
                lacking = "a strength or a density" if strength else "a volume, a level or a weight"
                cause = f"This is a result, and no column gives {lacking} to calculate it from."
                yield Caution(cause, column=column.heading, option="columns")
