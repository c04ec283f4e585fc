"""What a capacity table's headings and cells may say."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from calculations.vocabulary import LEVEL_UNITS, VOLUME_UNITS

from ..cells import Number, trim
from ..fields import Column, Field
from ..headings import Vocabulary
from ..measures import Measure, tidy
from ..profiles import Profile
from ..refusals import Notice, Refusal
from ..units import matching_units

LENGTHS = (*LEVEL_UNITS, "dm", "ft")
SIZES = {name: Measure.of(name).size.normalize() for name in (*LEVEL_UNITS, *VOLUME_UNITS)}
"""In millimetres and litres."""
SIZES |= {"dm": Decimal("1E2"), "ft": Decimal("304.8")}
_POWERS = {name: size.adjusted() for name, size in SIZES.items() if size.as_tuple().digits == (1,)}


def _names(listed: str) -> tuple[str, ...]:
    return tuple(listed.split(", "))


DIP = Field(
    "dip",
    "number",
    _names("innage, wet dip, sounding"),
    LENGTHS,
    aliases=_names(
        "dips, soundings, dip height, gauge, gaug, gauge height, wet inches [in], peilung, peilhöhe, sonde, "
        "sondage, sondowanie, взлив, высота взлива"
    ),
)
ULLAGE = Field(
    "ullage",
    "number",
    _names("outage, dry dip"),
    LENGTHS,
    aliases=_names(
        "ull, ullages, dry inches [in], leerraum, leerhöhe, freiraum, creux, hauteur de creux, ulaż, "
        "wolna przestrzeń, пустота, высота пустоты, недолив"
    ),
)
LEVEL = Field(
    "level",
    "number",
    _names("height, depth, mm [mm], cm [cm], poziom, wysokość, уровень"),
    LENGTHS,
    aliases=_names(
        "liquid level, liquid height, liquid depth, fill height, h, füllhöhe, füllstand, höhe, pegel, "
        "hauteur, niveau, hauteur de liquide, wysokość napełnienia, poziom cieczy, napełnienie, высота, "
        "уровень наполнения, высота наполнения, уровень жидкости"
    ),
)
FEET = Field("feet", "number", aliases=("ft",), units=("ft",))
VOLUME = Field(
    "volume",
    "number",
    _names("vol, capacity, contents, litres [L], liters [L], l [L], hl [hL], m3 [m3], objętość"),
    VOLUME_UNITS,
    required=True,
    referred={"any": "volume"},
    aliases=_names(
        "content, quantity, v, net volume, total volume, liquid volume, even keel, trim 0, tr 0, volumen, "
        "inhalt, füllmenge, füllvolumen, rauminhalt, menge, contenance, capacité, contenu, quantité, "
        "pojemność, ilość, zawartość, объём, вместимость, количество, ёмкость"
    ),
)

_FULL = re.compile(
    r"(tank )?(full|overflows?|overfull|over|max(imum)?|top"
    r"|voll|überlauf|plein|pełny|pełen|pełna|полный|полная)"
)
_EMPTY = re.compile(r"(tank )?(empty|nil|dry|mt|leer|vide|pusty|pusta|пусто|пустой)")
_REMARK = re.compile(r"(.*\d)[\s(*=-]+([^\W\d_]+)\W*")
_INCHES = re.compile(
    r"""(?:(?P<feet>\d{1,3}) ?(?:['′]|ft) ?-? ?)?(?P<whole>\d{1,4}(?![\d/]))?[ -]?"""
    r"""(?:(?P<part>\d\d?)/(?P<of>2|4|8|16|32)|(?P<sign>[¼½¾⅛⅜⅝⅞]))? ?(?P<mark>["″]|''|in)?""",
    re.ASCII,
)


class TableVocabulary(Vocabulary):
    """Also takes a heading that is only a unit, such as `in` or `дал`."""

    def __init__(self, profile: Profile) -> None:
        super().__init__((DIP, ULLAGE, LEVEL, FEET, VOLUME), profile)

    def column(self, heading: str, index: int = -1) -> Column | None:
        if heading[:1].isdigit() and not self.is_mapped(heading):
            return None
        if (known := super().column(heading, index)) or self.is_mapped(heading):
            # `Volume (%)` is how full the vessel is.
            return None if known and "%" in known.wrong_unit else known
        text = " ".join(trim(heading[:40]).split())
        for one in (LEVEL, VOLUME):
            if matching_units(text, one.units):
                return self.with_unit(replace(Column(one, text, index), exact=False, weak=True), text)
        return None


class Entry(NamedTuple):
    level: Decimal
    volume: Decimal | None
    """None where the cell is blank, or says that the vessel is full."""
    line: int
    column: str
    digit: Decimal = Decimal(0)
    """The litres in the last place of the volume, as it was written."""
    full: bool = False


@dataclass(slots=True)
class Stated:
    """What the user says of the file."""

    measures: str
    level_unit: str
    volume_unit: str


@dataclass(slots=True)
class Found:
    measures: str
    """`dip`, `ullage`, or `level` where the file does not say."""
    entries: list[Entry] = field(default_factory=list)
    faults: list[Refusal] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    in_order: bool = True
    """Whether the file's order is the table's. In blocks and grids it is not."""


def scaled(value: Decimal, unit: str) -> Decimal:
    """A power of ten keeps the digits as they were written."""
    if (power := _POWERS.get(unit)) is None:
        return tidy(value * SIZES[unit])
    return value.scaleb(power) if power else value


def entry(level: Decimal, volume: str, unit: str, line: int, column: str) -> Entry:
    return Entry(level, scaled(Decimal(volume), unit), line, column, last_digit(volume, unit))


def last_digit(volume: str, unit: str) -> Decimal:
    return _digit(unit, len(volume.partition(".")[2]))


@cache
def _digit(unit: str, places: int) -> Decimal:
    return SIZES[unit].scaleb(-places)


def word_in(cell: str) -> str:
    """`full` or `empty`, if the cell only says that, or `blank` for a rule of dashes."""
    text = " ".join(re.findall(r"\w+", cell[:40].casefold()))
    if trim(cell) and not trim(cell).strip("-–—.*"):
        return "blank"
    return "full" if _FULL.fullmatch(text) else "empty" if _EMPTY.fullmatch(text) else ""


def as_figure(cell: str) -> str:
    """`21.3 FULL` without its word, and `12 1/2` or `1' 6"` as a decimal. Any other cell as it is."""
    if cell.replace(".", "").isdigit() or len(text := trim(cell)) > 40:
        return cell
    if (remark := _REMARK.fullmatch(text)) and word_in(remark[2]):
        return remark[1]
    parts = _INCHES.fullmatch(text)
    if not parts or not any((*parts.group("feet", "part", "sign"), parts["whole"] and parts["mark"])):
        return cell
    if parts["feet"] and len(parts["whole"] or "") > 2:
        # 1'250 is how the Swiss write thousands.
        return cell
    fraction = Decimal(parts["part"] or 0) / int(parts["of"] or 1)
    fraction += Decimal(unicodedata.numeric(parts["sign"])) if parts["sign"] else 0
    inches = 12 * int(parts["feet"] or 0) + int(parts["whole"] or 0) + fraction
    return Number(text, f"{inches:f}", "in" if parts["feet"] or parts["mark"] else "")
