"""What a table can have a column for, and what a file's column was found to be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from calculations.declarations import Property

from .units import is_bare_gallon, matching_units


class Stacked(str):
    """A heading that is made of the cells of several rows."""

    parts: tuple[str, ...]
    """From the top."""
    own: str
    """The part that stands in the row by which the table was found."""

    def __new__(cls, parts: Sequence[str], own: str = "") -> Self:
        heading = super().__new__(cls, " ".join(parts))
        heading.parts, heading.own = tuple(parts), own
        return heading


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
    aliases: tuple[str, ...] = ()
    """Like synonyms, but such a column gives way to any other of the field, or if its unit does not fit."""
    referred: Mapping[str, str] = field(default_factory=dict)
    """The field that a heading gives if it adds a reference temperature: by °C, or else for `any`, or for a
    `ratio` such as 60/60 °F. The last two keep it as `Column.at`. With none, only 20 °C is understood."""
    result: bool = False
    """Whether it is the sheet's own result, which is never read as a value but may be compared."""
    converted: bool = False
    """Whether a register's figure is converted to the first unit, since its record keeps none."""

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
    """What the heading also says, where that is not `unit`."""
    weak: bool = False
    """Whether it was known only by an alias, or by its words in another order."""
    at: str = ""
    """The reference temperature that the heading states, in °C, where the field's name does not say it."""

    @property
    def kind(self) -> str:
        return "text" if self.instrument else self.field.kind

    @property
    def name(self) -> str:
        """The heading that a clean sheet would have."""
        repeat = "" if self.repeat is None else f"_{self.repeat}"
        unit = f" [{self.unit}]" if self.unit else ""
        at = f" at {self.at} °C" if self.at else ""
        return f"{self.field.name}{repeat}{'_instrument' if self.instrument else at + unit}"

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
        if len(units) == 1:
            return replace(self, unit=units[0], wrong_unit="")
        if not units or is_bare_gallon(spelling):
            return replace(self, wrong_unit=spelling)
        # A bare % or ° leaves the choice to the cells, and then to the default.
        return self


@dataclass(slots=True)
class Layout:
    columns: list[Column]
    ignored: dict[int, str]
    """Headings by position."""
    results: list[Column] = field(default_factory=list)
    """Those of the ignored columns that hold the sheet's own results."""
    loose: list[Column] = field(default_factory=list)
    """Those of the columns that are not plainly named, and so may be something else."""
