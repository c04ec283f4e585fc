"""A row's columns taken together: which of those that give the same thing count, and what is amiss."""

from collections import Counter
from collections.abc import Collection, Mapping

from .cells import column_letter
from .fields import Column, Field
from .refusals import Refusal, quote
from .units import is_bare_gallon, is_unit, matching_units


def supplying_option(missing: Field, columns: list[Column], ignored: Mapping[int, str]) -> str:
    """The option that can supply a column, if one can. Rows cannot all have the same code."""
    if missing.choices and not ignored:
        return "fixed"
    spare = ignored or any(column.kind == missing.kind and not column.field.required for column in columns)
    return "columns" if spare else ""


def in_sequence(columns: list[Column]) -> list[Column]:
    """`density_2` needs a first density. Alone, as in `Density 15`, the number means something else."""
    kept = {column.meaning for column in columns if not column.instrument and column.meaning[1] in (0, 1)}
    for name, repeat, _ in sorted(column.meaning for column in columns if not column.instrument):
        if repeat and (name, repeat - 1, False) in kept:
            kept.add((name, repeat, False))
    return [column for column in columns if column.instrument or column.meaning in kept]


def without_rivals(columns: list[Column], loose: Collection[int]) -> list[Column]:
    """A field's own name wins over a synonym, that over an alias, and a known unit over an unknown one.

    `loose` are the positions of the columns that are not plainly named.
    """

    def rank(column: Column) -> tuple[bool, ...]:
        # Litres beside hectolitres are both kept, since each row may use either.
        known = not column.wrong_unit or is_unit(column.wrong_unit)
        plainly = column.exact, column.index not in loose
        return known, not column.weak, *(() if column.field.reading else plainly)

    best: dict[tuple[str, int | None, bool], tuple[bool, ...]] = {}
    for column in columns:
        best[column.meaning] = max(rank(column), best.get(column.meaning, ()))
    kept = [column for column in columns if rank(column) == best[column.meaning]]
    twins = Counter(column.meaning for column in kept if column.weak and not column.field.reading)
    return [column for column in kept if twins[column.meaning] < 2 or column.field.required]


def column_faults(columns: list[Column], line: int) -> list[Refusal]:
    faults = []
    first: dict[tuple[str, int | None, bool], Column] = {}
    for column in columns:
        other = first.setdefault(column.meaning, column)
        if column.wrong_unit:
            option = wrong_unit_option(column.wrong_unit, column.field)
            # Mapping keeps a heading's unit, so it helps only where the words are no unit at all.
            option = option or ("" if is_unit(column.wrong_unit) else "columns")
            faults.append(
                Refusal(wrong_unit_cause(column.wrong_unit, column.field), line, column.heading, option)
            )
        elif column.rival_unit:
            cause = f"The heading says {quote(column.rival_unit)}, but would be read in {column.unit}."
            faults.append(Refusal(cause, line, column.heading, "columns"))
        elif other is not column and (column.instrument or not column.field.reading):
            cause = f"Column {column_letter(other.index)}, {quote(other.heading)}, also gives {column.name}."
            faults.append(Refusal(cause, line, column.heading, "columns"))
    return faults


def wrong_unit_option(spelling: str, of: Field) -> str:
    return "gallon" if is_bare_gallon(spelling) and matching_units(spelling, of.units) else ""


def wrong_unit_cause(spelling: str, of: Field) -> str:
    if wrong_unit_option(spelling, of):
        which = "usgal is 3.785 L, and impgal 4.546 L"
        return f"{quote(spelling)} is not a unit of {of.name} until you say which gallon it is: {which}."
    allowed = f"use {', '.join(of.units)}" if of.units else "it has none"
    return f"{quote(spelling)} is not a unit of {of.name}; {allowed}."
