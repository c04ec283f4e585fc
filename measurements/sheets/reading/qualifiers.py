"""What a heading or a title says besides a name: a unit, or the temperature to which its figures refer."""

import re
from decimal import Decimal
from typing import NamedTuple

from .units import is_unit

_NUMBER = r"\+?(\d\d(?:[.,]\d{1,2})?)(?![\d.,]\d|\d)"
_DEGREES = r"\s*(?:°|deg\.?|grad)?\s*([cfс])(?![^\W\d_])"
_AT = r"(?:@|(?<![^\W_])(?:at|to|bei|auf|w|przy|do|à|a|при|к|ref\.?|t\s*=)(?![^\W\d_])[\s_]*(?:temp\.?)?)"
_CONDITION = re.compile(
    rf"(?P<at>{_AT}\s*)?(?<![\d.,]){_NUMBER}(?:{_DEGREES}|\s*(°))?(?:\s*/\s*(\d\d?(?:[.,]\d+)?)(?:{_DEGREES})?)?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_TAIL = re.compile(r"(?:^|[\s_,:]+(?:(?:in|en|w|в)\s+)?|(?=[%°]))(?=\S)", re.IGNORECASE)
_STATED = re.compile(
    r"(?<![^\W_])(?<![/°%])(?:(?:u\.?s|uk|imp(?:erial)?|wine)\.? gal[a-z]*|"
    r"°\s?[cfс]|%\s?[^\W\d_][^\s,;:()\[\]]*|[^\W\d_][^\s,;:()\[\]]*)",
    re.IGNORECASE,
)
_COUNTED = re.compile(r"(\d|\bper|\bpro|\bpar|\bza|\bза|@)\s*$", re.IGNORECASE)


class Condition(NamedTuple):
    celsius: str
    ratio: bool
    """Whether it is written as 60/60 °F, which for a density makes it a relative one."""
    rest: str


def condition(text: str) -> Condition | None:
    """`@15`, `bei 20 °C` or `60/60 °F`, and the text without it."""
    for found in _CONDITION.finditer(text):
        at, number, letter, sign, second, last_letter = found.groups()
        if not (at or letter or sign or second):
            continue
        degrees = Decimal(number.replace(",", "."))
        scale = (letter or last_letter or ("f" if degrees > 40 else "c")).casefold()
        celsius = round((degrees - 32) * 5 / 9, 2) if scale == "f" else degrees
        # A date, or the second probe of `Temp 2 °C`, is no reference temperature.
        if 10 <= celsius <= 30 and (second is None or second in (number, "4")):
            rest = re.sub(r"[(\[][\s,]*[)\]]", " ", f"{text[: found.start()]} {text[found.end() :]}")
            return Condition(f"{celsius.normalize():f}", bool(second), " ".join(rest.split()).strip(" ,_"))
    return None


def without_unit(text: str) -> tuple[str, str]:
    """The words, and the spelling of a unit. Brackets at the end are taken for one, known or not."""
    brackets = list(_BRACKETED.finditer(text))
    known = [found for found in brackets if is_unit(re.sub(r"^in\s+", "", found[1]))]
    if chosen := known or [found for found in brackets if found.end() == len(text)]:
        found = chosen[-1]
        return f"{text[: found.start()]} {text[found.end() :]}".strip(), re.sub(r"^in\s+", "", found[1])
    for gap in _TAIL.finditer(text):
        tail = text[gap.end() :]
        # The F of `Probe F` may only tell two probes apart.
        lone = len(tail) == 1 and tail.isalpha() and gap.end() > 0 and not re.search(r"[,\w]", gap[0])
        if not lone and is_unit(tail) and not _COUNTED.search(text[: gap.end()]):
            return text[: gap.start()], tail
    return text, ""


def stated_units(sentence: str) -> list[str]:
    """Of `All weights in lb`. The hL of `Capacity 250 hL` or `Duty per hL` says nothing about a column."""
    spellings = []
    for found in _STATED.finditer(sentence[:300]):
        word, before = found[0].rstrip("."), sentence[: found.start()]
        marked = word.islower() and re.search(r"([(\[]|\bin )$", before) and word != "in"
        doubtful = (len(word) == 1 or word.casefold() in ("in", "oc", "abv", "ft")) and not marked
        if not doubtful and is_unit(word) and not _COUNTED.search(before):
            spellings.append(word)
    return spellings
