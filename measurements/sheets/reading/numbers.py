"""Numbers as people write them, turned into plain decimal strings with their digits kept."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from measurements.web.literal_text import ERROR_VALUE

from . import limits
from .cells import Fault, Number, trim
from .refusals import CellError, quote
from .units import matching_units

_PLACEHOLDERS = frozenset(("-", "--", "–", "—", "n/a", "n.a.", "na"))
_SIGNS = str.maketrans("−–—‐‑‒’`", "------''")
_SIMPLE = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:([.,])(?:[0-9]{1,2}|[0-9]{4,15}))?")
_MARKS = {".": "point", ",": "comma"}
_WRITTEN = re.compile(
    r"(?P<sign>[+-]?) ?(?P<body>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?:[eE](?P<power>[+-]?[0-9]{1,2}))?"
    r"(?P<minus>-?) ?(?P<unit>(?![eE][+-]?\d)(?:[%°]|[^\W\d_]).*)?"
)
# Thousands in threes, or in the Indian way: 12,34,567.
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])(?:[0-9]{3}\1)*[0-9]{3}|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")
_CEILINGS = {"%vol": 100, "%mass": 100, "degC": 999, "degF": 999, "K": 999, "g/cm3": 25, "kg/m3": 25_000}
"""No reading comes near these, so `20.000` °C shows the decimal mark although `20.000` L does not."""


class Written(NamedTuple):
    """A number's value under each decimal mark; empty where it cannot be written so."""

    point: str
    comma: str
    unit: str = ""

    def shown_mark(self, unit: str = "") -> str:
        """The decimal mark that this number proves, in a column of that unit."""
        if not (self.point and self.comma):
            return "point" if self.point else "comma"
        if self.point == self.comma:
            return ""
        if self.unit:
            unit = next(iter(matching_units(self.unit, tuple(_CEILINGS))), "")
        if unit in _CEILINGS:
            point, comma = (abs(Decimal(value)) > _CEILINGS[unit] for value in (self.point, self.comma))
            if point != comma:
                return "comma" if point else "point"
        return ""


def can_have_thousands(unit: str) -> bool:
    return _CEILINGS.get(unit, 1_000) >= 1_000


def is_placeholder(cell: str) -> bool:
    return trim(cell).lower() in _PLACEHOLDERS


def scan(cell: str) -> Written | None:
    """None where the cell is not a number."""
    if isinstance(cell, Number):
        return Written(cell.digits, cell.digits, cell.unit)
    if simple := _SIMPLE.fullmatch(cell):
        if simple[1] is None:
            return Written(cell, cell)
        return Written(cell, "") if simple[1] == "." else Written("", cell.replace(",", "."))
    if not cell or "a" <= cell[0] <= "z" or "A" <= cell[0] <= "Z":
        return None
    # NFKC would make 10² into 102.
    if len(cell) > 4 * limits.NUMBER_CHARACTERS or re.search(
        r"[\d.,]\s*[²³¹⁰-₉¼-¾①-⑳]|^\s*[²³¹⁰-₉①-⑳]", cell
    ):
        return None
    text = trim(cell).replace("º", "°").replace("˚", "°")
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).lstrip("'").split())
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    parts = _WRITTEN.fullmatch(text)
    if not parts or (parts["sign"] and parts["minus"]):
        return None
    sign = "-" if "-" in (parts["sign"], parts["minus"]) else ""
    point, comma = (_plain(sign, parts["body"], mark, parts["power"]) for mark in ".,")
    return Written(point, comma, parts["unit"] or "") if point or comma else None


def _plain(sign: str, body: str, mark: str, power: str | None) -> str:
    whole, _, fraction = body.partition(mark)
    if not power and _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdigit():
        return ""
    plain = f"{Decimal(f'{sign}{whole or 0}.{fraction}E{power or 0}'):f}"
    return plain if len(plain) <= limits.NUMBER_CHARACTERS else ""


class DecimalMark:
    """Hears every number of a file, and then reads each one."""

    def __init__(self, stated: str) -> None:
        self.stated = stated
        self.shown: set[str] = set()

    @property
    def decided(self) -> str:
        return self.stated or (next(iter(self.shown)) if len(self.shown) == 1 else "")

    def hear(self, cell: str, unit: str) -> bool:
        """False where the cell is not a number."""
        if type(cell) is str and (simple := _SIMPLE.fullmatch(cell)):
            if simple[1]:
                self.shown.add(_MARKS[simple[1]])
            return True
        written = scan(cell)
        if written and (mark := written.shown_mark(unit)):
            self.shown.add(mark)
        return written is not None

    def read(self, cell: str, unit: str = "") -> tuple[str, str]:
        """The plain decimal string, and the unit that the cell spells out, if any."""
        simple = type(cell) is str and _SIMPLE.fullmatch(cell)
        if simple and (not self.stated or not simple[1] or self.stated == _MARKS[simple[1]]):
            return cell.replace(",", "."), ""
        written = scan(cell)
        if written is None:
            if isinstance(cell, Fault):
                raise CellError(cell)
            what = "a spreadsheet's error, not" if ERROR_VALUE.fullmatch(trim(cell)) else "not"
            raise CellError(f"{quote(trim(cell))} is {what} a number.")
        if written.point == written.comma:
            return written.point, written.unit
        mark = self.stated or written.shown_mark(unit) or self.decided
        if not mark:
            why = "the file uses both marks" if self.shown else "no other number in the file shows which"
            raise CellError(
                f"{quote(trim(cell))} is {written.point} with a decimal point and {written.comma} "
                f"with a decimal comma, and {why}.",
                "decimal_mark",
            )
        value = written.point if mark == "point" else written.comma
        if not value:
            raise CellError(f"{quote(trim(cell))} is not a number with a decimal {mark}.", "decimal_mark")
        return value, written.unit
