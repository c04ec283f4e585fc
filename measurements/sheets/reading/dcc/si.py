"""D-SI, the part of a digital certificate that states values, units and uncertainties."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

from calculations.catalogue import UNITS

from ..measures import RATIO, Measure
from ..refusals import Refusal, SheetError, quote
from ..units import matching_units

_PREFIXES = {
    **{"pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2, "deci": -1},
    **{"deca": 1, "deka": 1, "hecto": 2, "kilo": 3, "mega": 6, "giga": 9},
}
_PASCAL = {"kg": 1, "m": -1, "s": -2}
_UNITS: dict[str, tuple[str, dict[str, int]]] = {
    # The size in base units, and their powers.
    **dict.fromkeys(("metre", "meter"), ("1", {"m": 1})),
    **dict.fromkeys(("litre", "liter"), ("0.001", {"m": 3})),
    **dict.fromkeys(("kelvin", "degreecelsius"), ("1", {"K": 1})),
    "kilogram": ("1", {"kg": 1}),
    "gram": ("0.001", {"kg": 1}),
    "tonne": ("1000", {"kg": 1}),
    "second": ("1", {"s": 1}),
    "minute": ("60", {"s": 1}),
    "hour": ("3600", {"s": 1}),
    "newton": ("1", {"kg": 1, "m": 1, "s": -2}),
    "pascal": ("1", _PASCAL),
    "bar": ("100000", _PASCAL),
    "one": ("1", {}),
    "percent": ("0.01", {}),
    "ppm": ("0.000001", {}),
}
_DIMENSIONS: list[tuple[dict[str, int], str, str]] = [
    # The engine's name for each, and how many of its base unit make the SI's.
    ({"K": 1}, "temperature", "1"),
    ({"kg": 1}, "mass", "1"),
    ({"m": 1}, "length", "1000"),
    ({"m": 3}, "volume", "1000"),
    ({"kg": 1, "m": -3}, "density", "1"),
    ({"m": 1, "s": -1}, "speed", "1"),
    (_PASCAL, "pressure", "0.000001"),
    ({}, RATIO, "100"),
]
_SHARES = {frozenset("m"): "strength by volume", frozenset(("kg",)): "strength by mass"}
_FACTOR = re.compile(
    rf"(?P<per>\\per(?=\\))?(?:\\(?P<prefix>{'|'.join(_PREFIXES)})\\?|\\)(?P<unit>{'|'.join(_UNITS)})"
    r"(?:\\tothe\{(?P<power>[+-]?[0-9])\})?"
)
_NUMBER = re.compile(r"[+-]?(\d{1,20}\.?\d{0,20}|\.\d{1,20})([eE][+-]?\d{1,2})?", re.ASCII)
_UNKNOWN = Measure("unknown")


class Figure(NamedTuple):
    value: Decimal
    spelling: str
    """Of its unit."""
    uncertainty: Decimal | None = None
    coverage: Decimal | None = None
    """The uncertainty's factor: 1 for a standard one, and None where the certificate leaves it out."""
    relative: bool = False
    """Whether a per cent is said to be a share of the value, and so is no strength."""

    @property
    def unit(self) -> Measure:
        return measure(self.spelling)


@lru_cache(maxsize=256)
def measure(spelling: str) -> Measure:
    r"""A unit such as `\milli\kelvin` or `\gram\per\centi\metre\tothe{3}`, in any case."""
    if not spelling.startswith("\\"):
        # A unit from outside the SI follows a bar, as in `|°F`.
        named = matching_units(spelling.lstrip("|"), tuple(UNITS))
        return (
            measure(r"\percent")
            if spelling.lstrip("|") == "%"
            else Measure.of(named[0])
            if named
            else _UNKNOWN
        )
    text = spelling.lower()
    if text == r"\degreefahrenheit":
        return Measure.of("degF")
    factors = list(_FACTOR.finditer(text))
    if "".join(factor[0] for factor in factors) != text or len(factors) > 8:
        return _UNKNOWN
    size, powers, sign = Decimal(1), Counter[str](), 1
    for factor in factors:
        # Everything after \per divides.
        sign = -1 if factor["per"] else sign
        power, (own, bases) = sign * int(factor["power"] or 1), _UNITS[factor["unit"]]
        size *= Decimal(own).scaleb(_PREFIXES.get(factor["prefix"], 0)) ** power
        powers.update({base: times * power for base, times in bases.items()})
    left = {base: power for base, power in powers.items() if power}
    for bases, dimension, many in _DIMENSIONS:
        if bases == left and abs(size.adjusted()) < 30:
            absolute = dimension == "temperature" and "celsius" not in text
            return Measure(
                dimension if left else _SHARES.get(frozenset(powers), dimension),
                size * Decimal(many),
                Decimal("273.15") / size if absolute else Decimal(0),
            )
    return _UNKNOWN


def series_in(holder: Element) -> Iterator[list[Figure]]:
    """A quantity's values, once for each unit in which it gives them. Tags have lost their namespaces."""
    for child in holder:
        if child.tag == "hybrid":
            yield from (_figures(each) for each in child if each.tag in _KINDS)
        elif child.tag in _KINDS:
            yield _figures(child)


_KINDS = (
    "real",
    "realListXMLList",
    "constant",
    "realList",
    "relativeUncertaintySingle",
    "relativeUncertaintyXmlList",
)


def _figures(element: Element, shared: Element | None = None) -> list[Figure]:
    """`shared` is the list that states a unit or an uncertainty for all its members."""
    if element.tag == "realList":
        common = Element("list")
        common.extend(child for child in element if child.tag != "real")
        return [figure for real in element.iterfind("real") for figure in _figures(real, common)]
    values = [_number(word) for word in _words(element, "value")]
    units = _words(element, "unit") or (_words(shared, "listUnit") if shared is not None else [])
    spreads, factors = _uncertainties(element)
    if not spreads and shared is not None:
        spreads, factors = _uncertainties(shared)
    if len(units) > 1 and not element.tag.endswith("List"):
        units = ["".join(units)]
    return [
        Figure(value, unit, _optional(spread), _optional(factor))
        for value, unit, spread, factor in zip(
            values, *(for_each(words, len(values)) for words in (units, spreads, factors)), strict=True
        )
    ]


def _uncertainties(element: Element) -> tuple[list[str], list[str]]:
    """D-SI 2.2 renamed each form. A coverage interval also states the standard uncertainty."""
    if standard := _words(element, ".//standardUnc") or _words(element, ".//valueStandardMU"):
        return standard, ["1"]
    expanded = _words(element, ".//uncertainty") or _words(element, ".//valueExpandedMU")
    return expanded, ["1"] if element.tag == "constant" else _words(element, ".//coverageFactor")


def for_each(words: list[str], count: int) -> list[str]:
    """One unit or uncertainty stands for every value."""
    if len(words) not in (0, 1, count):
        raise lengths_differ()
    return words if len(words) == count else (words or [""]) * count


def lengths_differ() -> SheetError:
    return SheetError(
        Refusal("The certificate's lists of values, errors and uncertainties differ in length.")
    )


def _words(element: Element, path: str) -> list[str]:
    return (element.findtext(path) or element.findtext(f"{path}XMLList") or "").split()


def _optional(word: str) -> Decimal | None:
    return None if word.lower() in ("", "nan") else _number(word)


def _number(word: str) -> Decimal:
    if not _NUMBER.fullmatch(word) or not -30 < Decimal(word).adjusted() < 20:
        raise SheetError(Refusal(f"{quote(word)} in the certificate's results is not a number."))
    return Decimal(word)
