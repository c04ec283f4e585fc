"""Settings checked against their declarations."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from calculations.decimals import is_decimal, not_decimal, quoted, span_of
from calculations.declarations import Property
from calculations.errors import RefusedError
from calculations.results import Problem
from calculations.wording import Text


def check_properties(declared: Sequence[Property], given: Mapping[str, str]) -> list[Problem]:
    """Every unknown, missing, malformed or out-of-range setting. Each problem's field is its name."""
    known = {item.name: item for item in declared}
    problems = []
    for name, text in given.items():
        if name not in known:
            message = (
                Text("{given} is not a known setting: use {names}.")
                if known
                else Text("{given} is not a known setting: none is taken here.")
            )
            problems.append(Problem(name, message.format(given=quoted(name), names=", ".join(known))))
        elif fault := _fault(known[name], text):
            problems.append(Problem(name, fault))
    problems += [
        Problem(item.name, Text("{label} is required.").format(label=item.label))
        for item in declared
        if item.required and item.default is None and item.name not in given
    ]
    return problems


def checked(item: Property, text: str) -> str:
    """The text, for a function's argument. Raises `RefusedError` where `check_properties` has a problem."""
    if fault := _fault(item, text):
        raise RefusedError(item.name, fault)
    return text


def with_defaults(declared: Sequence[Property], given: Mapping[str, str]) -> dict[str, str]:
    return {item.name: item.default for item in declared if item.default is not None} | dict(given)


def _fault(item: Property, text: str) -> str:
    if item.choices:
        if isinstance(text, str) and text in item.choices:
            return ""
        return Text("{label} {given} is not known: use {names}.").format(
            label=item.label, given=quoted(text), names=", ".join(item.choices)
        )
    if not is_decimal(text):
        return not_decimal(item.label, text)
    number = Decimal(text)
    low, high = item.minimum, item.maximum
    if (low is None or number >= Decimal(low)) and (high is None or number <= Decimal(high)):
        return ""
    if high is None:
        allowed: str = Text("at least {low}").format(low=low)
    else:
        allowed = Text("at most {high}").format(high=high) if low is None else span_of(low, high)
    message = (
        Text("{label} {value} {unit} is out of range. Allowed: {range} {unit}.")
        if item.unit
        else Text("{label} {value} is out of range. Allowed: {range}.")
    )
    return message.format(label=item.label, value=text, unit=item.unit, range=allowed)
