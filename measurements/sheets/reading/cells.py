"""Cells. All are text, so that one set of rules reads CSV and workbooks alike."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Self

from measurements.web.literal_text import ERROR_VALUE, is_misleading

from .refusals import CellError, quote

Row = tuple[int, list[str]]
"""A line number, and that line's cells."""


class Number(str):
    """A workbook's numeric cell: the text that it shows (`007`), with the value that it holds."""

    digits: str
    unit: str

    def __new__(cls, shown: str, digits: str = "", unit: str = "") -> Self:
        cell = super().__new__(cls, shown)
        cell.digits = digits
        cell.unit = unit
        return cell


class Fault(str):
    """Stands where a cell could not be read. Its text is the cause."""


class BrokenRow(Fault):
    """The only cell of a row that could not be split into cells."""


_PADDING = " \t\r\n\0\x1a\xa0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff"
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(General|.)', re.IGNORECASE | re.DOTALL)


def trim(cell: str) -> str:
    return cell.strip(_PADDING)


def read_text(cell: str, *, free: bool = False, lines: bool = False) -> str:
    """A code or a note, without padding or the tricks that keep a spreadsheet from evaluating it.

    A code's accents and spaces are put in one form, so that it can be looked up. `free` text keeps its own.
    """
    if isinstance(cell, Fault):
        raise CellError(cell)
    text = cell.strip(_PADDING)
    if not (text.isascii() and text.isprintable()):
        if _CONTROL.search(text):
            raise CellError(f"{quote(text)} holds a control character.")
        if lines:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        elif free:
            text = re.sub(r"\s*[\t\r\n\u2028\u2029]\s*", " ", text)
        else:
            text = " ".join(unicodedata.normalize("NFC", text).split())
    if text[:1] in "#E='":
        if ERROR_VALUE.fullmatch(text):
            raise CellError(f"{quote(text)} is a spreadsheet's error, not a value.")
        if text.startswith("'") and is_misleading(text):
            return text[1:]
        if wrapped := re.fullmatch(r'="([^"]*)"', text):
            return wrapped[1]
    return text


def column_letter(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)


def stored_decimal(value: float) -> Decimal:
    # Spreadsheets keep 15 digits. The rest is binary noise, as in 0.41299999999999998.
    return Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")


def formatted_number(value: float, number_format: str) -> str:
    """A cell of an Excel workbook. Its format may add zeros, a unit or a percent sign, but never rounds."""
    number = stored_decimal(value)
    if not number.is_finite() or abs(number.adjusted()) > 30:
        return str(number)
    before, mask, after, percent = _split_format(number_format)
    whole_mask, _, fraction_mask = mask.partition(".")
    whole, _, fraction = f"{number.scaleb(2) if percent else number:f}".partition(".")
    fraction = fraction.rstrip("0").ljust(fraction_mask.count("0"), "0")
    fraction = fraction and f".{fraction}"
    return Number(f"{before}{_fill(whole, whole_mask)}{fraction}{after}", whole + fraction, after.strip())


def shown_number(stored: str, shown: str, *, percent: bool) -> str:
    """A cell that holds its value beside the text that it shows, as in ODS."""
    value = stored_decimal(float(stored))
    if not value.is_finite() or abs(value.adjusted()) > 30:
        return str(value)
    value = value.scaleb(2) if percent else value
    digits = f"{value:f}"
    parts = re.fullmatch(r"\D*?(\d(?:[\d\s.,'’]*\d)?)(?:[Ee][+-]\d+)?\)?\s*(\D.*)?", shown)
    if parts and (fraction := re.search(r"[.,](\d+)$", parts[1])):
        # The zeros that the cell shows are kept, if they are its decimals and not its thousands.
        as_shown = Decimal(re.sub(r"\D", "", parts[1])).scaleb(-len(fraction[1]))
        if as_shown == abs(value):
            digits = f"{as_shown.copy_sign(value):f}"
    unit = "%" if percent else (parts and parts[2]) or ""
    return Number(shown or digits, digits, unit)


def formatted_moment(value: date | time | timedelta, number_format: str = "") -> str:
    """A workbook's date or time in ISO 8601, which leaves no order to decide."""
    if isinstance(value, time):
        value = timedelta(0, value.hour * 3600 + value.minute * 60 + value.second, value.microsecond)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        # A fraction of a day seldom lands on the second that was typed.
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        # Our own exports show the offset from UTC in the format, since the value cannot hold one.
        if offset := re.search(r"[+-]\d\d:\d\d$", re.sub(r'["\\]', "", number_format)):
            return value.isoformat(" ") + offset[0]
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    return value.isoformat()


def _fill(whole: str, mask: str) -> str:
    """Lay digits into a mask such as `000` or `00-000`."""
    if whole.startswith("-"):
        return whole
    digits, shown = list(whole), []
    for sign in reversed(mask):
        if sign not in "0#?":
            shown.append(sign)
        elif digits or sign == "0":
            shown.append(digits.pop() if digits else "0")
    return "".join(digits + shown[::-1]).strip()


@lru_cache(maxsize=512)
def _split_format(number_format: str) -> tuple[str, str, str, bool]:
    """The text before the digits, their mask, the text after, and whether they are hundredths."""
    before = mask = after = ""
    percent = False
    for token in _LITERAL.finditer(re.sub(r"(?<=[0#])[Ee][+-]0+", "", number_format)):
        sign = token[3] or ""
        if sign == ";":
            break
        if sign.lower() in ("0", "#", "?", ".", "@", "general"):
            mask += after + (sign if sign in "0#?." else "#")
            after = ""
        elif sign != ",":
            percent = percent or sign == "%"
            literal = token[1] or token[2] or sign
            before, after = (before, after + literal) if mask else (before + literal, after)
    return before, mask, after, percent
