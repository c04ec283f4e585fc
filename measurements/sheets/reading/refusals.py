"""What the reader says about a file: why something is refused, and what it decided."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Remark:
    cause: str
    line: int | None = None
    """The line of a text file or the row of a worksheet, from 1."""
    column: str = ""
    """The heading, as the file spells it."""
    option: str = ""
    """The profile's option that settles the matter, where one does."""

    def describe(self, spell: Callable[[str], str] = str) -> str:
        """One line for people. `spell` gives an option's name as the caller's users know it."""
        place = [f"line {self.line}"] if self.line else []
        if self.column:
            place.append(f"column {quote(self.column)}")
        text = f"{', '.join(place)}: {self.cause}" if place else self.cause
        return f"{text} {self._advice(spell(self.option))}" if self.option else text

    def _advice(self, option: str) -> str:
        return f"Settle it with the option {option}."

    def __str__(self) -> str:
        return self.describe()


class Refusal(Remark):
    """Why a cell, a row or a file is not accepted."""

    __slots__ = ()


class Notice(Remark):
    """Something that the reader decided or left out, which the user should be shown."""

    __slots__ = ()

    def _advice(self, option: str) -> str:
        return f"The option {option} changes this."


class Caution(Notice):
    """A notice about something that may change a figure. It is shown where it cannot be missed."""

    __slots__ = ()


class SheetError(ValueError):
    """The file as a whole is refused."""

    def __init__(self, *refusals: Refusal, loose: Iterable[str] = ()) -> None:
        """`loose` are the file's headings that are not plainly named."""
        super().__init__(*refusals)
        self.refusals = refusals
        self.loose = frozenset(loose)

    def __str__(self) -> str:
        return "\n".join(map(str, self.refusals))


class CellError(ValueError):
    """One cell cannot be read. Whoever catches this knows its line and column."""

    def __init__(self, cause: str, option: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.option = option

    def at(self, line: int | None, column: str) -> Refusal:
        return Refusal(self.cause, line, column, self.option)


def name_lines(lines: Sequence[int], count: int) -> str:
    """The first five of `count` lines."""
    more = f" and {count - 5:,} more" if count > 5 else ""
    return f"line{'s' if count > 1 else ''} {', '.join(map(str, lines[:5]))}{more}"


def quote(text: str) -> str:
    """A file's text inside a message: short, and unable to drive a terminal."""
    shown = "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text[:60])
    return f'"{shown}…"' if len(text) > 60 else f'"{shown}"'
