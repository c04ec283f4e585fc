"""What the engine answers. Every number is a decimal string, rounded once, here."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from calculations.wording import Text

COMPETING = "competing"
"""The code of a problem with readings of which only one may be given."""


@dataclass(frozen=True, slots=True)
class Problem:
    """Why something cannot be calculated or accepted. The message names the cause and what is allowed."""

    field: str
    """A quantity, an option or property, `method`, `unit`, `points`, `rows` or `readings`."""
    message: str
    position: int | None = None
    """The index of the reading, point or row at fault, where there is one."""
    part: str = "value"
    """Of a reading: `quantity`, `value`, `unit` or `instrument`. Of a point or row: its column."""
    code: str = dataclasses.field(default="", compare=False)
    """For a program that acts on the kind of problem: `COMPETING`, or empty."""

    @classmethod
    def of_point(cls, index: int, column: str, fault: str) -> "Problem":
        """In one point of a certificate."""
        return cls(
            "points", Text("Point {number}: {fault}").format(number=index + 1, fault=fault), index, column
        )


@dataclass(slots=True)
class Result:
    """One gauging's outcome. With `problems` it has failed, and holds no figures."""

    method: str
    """Empty where no method could be chosen."""
    method_version: int
    values: dict[str, str]
    declared: dict[str, str]
    series: list[dict[str, str]]
    """A row of values for each step, where the method gives a profile."""
    uncertainty: dict[str, Any]
    flags: list[dict[str, str]]
    """Each has a `code` and a `message`."""
    problems: Sequence[Problem] = ()
    basis: tuple[Mapping[str, str], Mapping[str, Any]] | None = field(default=None, compare=False, repr=False)
    """What `declared` takes besides the values: the method's aids and the rules. Not for storing."""

    @property
    def status(self) -> str:
        if self.problems:
            return "failed"
        return "flagged" if self.flags else "ok"


@dataclass(frozen=True, slots=True)
class Correction:
    """A reading taken to its true value, all in the unit that it was read in."""

    position: int
    correction: str
    corrected: str
    certificate: str
    """Empty where none applied."""


@dataclass(frozen=True, slots=True)
class Step:
    """One line of the working, from which a reader with a calculator gets the same figure."""

    label: str
    value: str
    unit: str
    formula: str = ""
    source: str = ""


@dataclass(frozen=True, slots=True)
class Working:
    corrections: Sequence[Correction]
    steps: Sequence[Step]
    texts: Sequence[str] = field(default=(), compare=False)
    """The messages and names in the result. Unlike their stored copies, these can be translated."""
