"""How a service says no. Admin, API and commands each show these in their own way."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

from django.core.exceptions import ValidationError

from calculations.results import Problem


@dataclass(frozen=True, slots=True)
class Fault:
    field: str
    """A path into the request, such as `readings[0].value`. Empty where no one field is at fault."""
    message: str
    code: str = dataclasses.field(default="", compare=False)
    """That of the engine's problem, where it has one."""

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class Refused(Exception):
    """The input cannot be accepted. Nothing was stored."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return " ".join(map(str, self.faults))


class Conflict(Refused):
    """The input is sound, but contradicts what is already on the record."""


def refuse_any(faults: Iterable[Fault]) -> None:
    if found := tuple(faults):
        raise Refused(*found)


def model_faults(error: ValidationError) -> list[Fault]:
    return [
        Fault("" if field == "__all__" else field, message)
        for field, messages in error.message_dict.items()
        for message in messages
    ]


def engine_faults(problems: Iterable[Problem], *, listed: str = "", whole: Iterable[str] = ()) -> list[Fault]:
    """Place the engine's problems: by position in the list `listed`, on a `whole` field, or on a property."""
    whole = {listed, *whole}
    faults = []
    for problem in problems:
        if problem.position is not None:
            field = f"{listed}[{problem.position}].{problem.part}"
        else:
            field = problem.field if problem.field in whole else f"properties.{problem.field}"
        faults.append(Fault(field, problem.message))
    return faults
