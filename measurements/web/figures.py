"""Figures as people read them: grouped by thousands, rounded, and in units that cannot be confused.

A page's cell shows `readable(figure)`, with every digit a tap away. Files and the API take `Figure.value` and
`Figure.unit`, which nothing here changes.

    alcohol("10693.4567")      10,693.46 LPA
    bulk("16840.1")            16,840.10 bulk L
    uncertainty(strength(u))   0.080 % vol
"""

import re
from dataclasses import replace
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Protocol

from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from measurements.language import translated
from measurements.web.cells import Figure, unit_sign

LPA, BULK_LITRES = _("LPA"), _("bulk L")
PLACES = 2

Amount = Decimal | str

_NUMBER = re.compile(r"(± |[+-]?)([0-9]+(?:\.[0-9]+)?)")
_ROUNDING = Context(prec=200, rounding=ROUND_HALF_UP)
_PLACES_BY_UNIT = {"L": PLACES, "kg": PLACES, "bbl": PLACES, "% vol": 2, "% mass": 2, "kg/m³": 2, "°C": 2}
_SIGNIFICANT = 6
"""For a calculated figure in any other unit."""


class Declared(Protocol):
    """A method's `Value`, or the like."""

    @property
    def name(self) -> str: ...

    @property
    def unit(self) -> str: ...


def rounded(amount: Amount, unit: str = "", places: int = PLACES) -> Figure:
    return Figure(amount if isinstance(amount, str) else f"{amount:zf}", unit, places=places)


def alcohol(amount: Amount) -> Figure:
    """Litres of pure alcohol."""
    return replace(rounded(amount, "L"), sign=LPA)


def bulk(amount: Amount) -> Figure:
    """Litres of the liquid as it is."""
    return replace(rounded(amount, "L"), sign=BULK_LITRES)


def stock(amount: Amount, unit: str) -> Figure:
    """A quantity in the book, where litres are always of pure alcohol."""
    return alcohol(amount) if unit == "L" else rounded(amount, unit)


def strength(amount: Amount) -> Figure:
    return rounded(amount, "%vol")


def calculated(amount: str, value: Declared) -> Figure:
    """One of a method's or the calculator's figures."""
    if value.unit == "L" and value.name == "pure_alcohol":
        return alcohol(amount)
    if value.unit == "L" and value.name.startswith(("volume", "spirit_volume")):
        return bulk(amount)
    if value.unit in _PLACES_BY_UNIT:
        return rounded(amount, value.unit, _PLACES_BY_UNIT[value.unit])
    return rounded(amount, value.unit, max(_places_for(amount, _SIGNIFICANT), 0))


def exact(figure: Figure) -> Figure:
    """With every digit, as a declared figure must be shown where it is given as such."""
    return replace(figure, places=None)


def uncertainty(figure: Figure) -> Figure:
    """To two significant digits."""
    return replace(figure, places=_places_for(figure.value, 2))


def as_certain_as(figure: Figure, its_uncertainty: str) -> Figure:
    """To the last digit that is shown of its uncertainty."""
    if not Decimal(its_uncertainty):
        return figure
    return replace(figure, places=max(_places_for(its_uncertainty, 2), 0))


def readable(figure: Figure) -> str:
    """Its number alone. Rounding adds no digit, and never turns something into nothing."""
    found = _NUMBER.fullmatch(figure.value)
    if found is None:
        return figure.value
    number = Decimal(found[2])
    if figure.places is not None and figure.places < len(found[2].partition(".")[2]):
        number = _to_places(number, figure.places) or _to_places(
            number, _places_for(found[2], 1) if number else figure.places
        )
    elif found[2].startswith("0"):
        return figure.value
    # Where a comma is the decimal mark, it cannot also part the thousands.
    mark = "," if (get_language() or "en").startswith("en") else "\N{NARROW NO-BREAK SPACE}"
    return found[1] + f"{number:,f}".replace(",", mark)


def loses_digits(figure: Figure) -> bool:
    """Whether reading it rounded leaves out more than zeros."""
    found = _NUMBER.fullmatch(figure.value)
    if found is None or figure.places is None or "." not in found[2]:
        return False
    return _to_places(Decimal(found[2]), figure.places) != Decimal(found[2])


def counted(number: int) -> str:
    return readable(Figure(str(number)))


def sign_of(figure: Figure) -> str:
    return str(figure.sign or translated(unit_sign(figure.unit)))


def in_words(figure: Figure) -> str:
    """For a sentence, a title or a paper."""
    return f"{readable(figure)} {sign_of(figure)}".rstrip()


def _to_places(number: Decimal, places: int) -> Decimal:
    return number.quantize(Decimal(1).scaleb(-places), context=_ROUNDING)


def _places_for(amount: str, significant: int) -> int:
    found = _NUMBER.fullmatch(amount)
    if found is None or not Decimal(found[2]):
        return PLACES
    # Rounded first, since 0.0996 becomes 0.10, and not 0.100.
    return significant - 1 - Context(significant, ROUND_HALF_UP).create_decimal(found[2]).adjusted()
