"""Settings checked against their declarations."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from calculations.decimals import is_decimal, not_decimal, quoted
from calculations.declarations import Property
from calculations.errors import RefusedError
from calculations.results import Problem


def check_properties(declared: Sequence[Property], given: Mapping[str, str]) -> list[Problem]:
    """Every unknown, missing, malformed or out-of-range setting. Each problem's field is its name."""
    known = {item.name: item for item in declared}
    problems = []
    for name, text in given.items():
        if name not in known:
            allowed = f"use {', '.join(known)}" if known else "none is taken here"
            problems.append(Problem(name, f"{quoted(name)} is not a known setting: {allowed}."))
        elif fault := _fault(known[name], text):
            problems.append(Problem(name, fault))
    problems += [
        Problem(item.name, f"{item.label} is required.")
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
        return f"{item.label} {quoted(text)} is not known: use {', '.join(item.choices)}."
    if not is_decimal(text):
        return not_decimal(item.label, text)
    number = Decimal(text)
    low, high = item.minimum, item.maximum
    if (low is None or number >= Decimal(low)) and (high is None or number <= Decimal(high)):
        return ""
    allowed = f"at least {low}" if high is None else f"at most {high}" if low is None else f"{low} to {high}"
    unit = f" {item.unit}" if item.unit else ""
    return f"{item.label} {text}{unit} is out of range. Allowed: {allowed}{unit}."
