"""An import profile: everything that a user can tell the reader about a file, as plain data."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from datetime import timedelta, timezone, tzinfo
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from .refusals import Refusal, SheetError, quote
from .units import GALLONS

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}

CHOICES: Mapping[str, tuple[str, ...]] = {
    "separator": tuple(SEPARATORS),
    "decimal_mark": ("point", "comma"),
    "date_order": ("day-first", "month-first", "year-first"),
    "repeated_hour": ("first", "second"),
    "abv": ("apparent", "true"),
    "gallon": tuple(GALLONS),
}


class Pick(NamedTuple):
    heading: str
    values: frozenset[str]
    wanted: bool
    """Whether the rows with one of the values are read, or all the others."""


@dataclass(frozen=True, slots=True)
class Profile:
    """An option left empty is decided from the file. A wrong one raises `SheetError`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """From a file's heading to one of ours, such as `density [g/cm3]`, or to nothing to ignore it."""
    fixed: Mapping[str, str] = field(default_factory=dict)
    """From one of our headings to the value of every row that gives none. Numbers have a decimal point."""
    sheet: str = ""
    encoding: str = ""
    separator: str = ""
    decimal_mark: str = ""
    date_order: str = ""
    time_zone: str = ""
    """The zone or fixed offset of the file's clock, where it is not the site's."""
    repeated_hour: str = ""
    abv: str = ""
    gallon: str = ""
    rows: str = ""
    """Which rows to read: `Rep=Mean`, `Rep=1|2`, `Type!=Calibration`, or several with `;` between."""

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if option.name in ("columns", "fixed"):
                if not isinstance(value, Mapping) or not all(
                    isinstance(text, str) for pair in value.items() for text in pair
                ):
                    raise _wrong(f"{option.name} must map headings to texts.")
            elif not isinstance(value, str):
                raise _wrong(f"{option.name} must be a text.")
            elif value and value not in CHOICES.get(option.name, (value,)):
                raise _wrong(f"{option.name} must be one of: {', '.join(CHOICES[option.name])}.")
        if self.encoding:
            try:
                # `lookup` alone would let through codecs that are not for text, such as zlib.
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise _wrong(f"encoding {quote(self.encoding)} is not known; try utf-8 or cp1250.") from None
        self.zone()
        self.picks()

    @classmethod
    def from_data(cls, data: object) -> Self:
        if not isinstance(data, Mapping):
            raise SheetError(Refusal("A profile must be a JSON object."))
        names = [option.name for option in fields(cls)]
        for key in data:
            if key not in names:
                raise _wrong(f"{quote(str(key))} is not known; a profile has: {', '.join(names)}.")
        return cls(**data)

    def to_data(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    def picks(self) -> list[Pick]:
        picks = []
        for text in filter(str.strip, self.rows.split(";")):
            parts = re.fullmatch(r"\s*(.+?)\s*(!?)=(.*)", text, re.DOTALL)
            if not parts:
                raise _wrong(f"rows must be HEADING=VALUE or HEADING!=VALUE, not {quote(text)}.")
            values = frozenset(value.strip().casefold() for value in parts[3].split("|"))
            picks.append(Pick(parts[1], values, wanted=not parts[2]))
        return picks

    def zone(self) -> tzinfo | None:
        if not self.time_zone:
            return None
        if offset := re.fullmatch(r"([+-])([01]\d):([0-5]\d)", self.time_zone):
            span = timedelta(hours=int(offset[2]), minutes=int(offset[3]))
            return timezone(span if offset[1] == "+" else -span)
        try:
            return ZoneInfo(self.time_zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise _wrong(
                f"time_zone {quote(self.time_zone)} is neither a name like Europe/Warsaw "
                "nor an offset like +01:00."
            ) from None


def _wrong(cause: str) -> SheetError:
    return SheetError(Refusal(f"The option {cause}"))
