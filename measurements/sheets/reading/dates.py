"""Dates and times as people write them."""

import re
import unicodedata
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

from .cells import Fault, Number, trim
from .numbers import scan
from .refusals import CellError, quote

_MONTHS = (
    "january januar janvier styczeń stycznia январь января",
    "february februar février luty lutego февраль февраля",
    "march märz mrz mars marzec marca март марта",
    "april avril kwiecień kwietnia апрель апреля",
    "may mai maj maja май мая",
    "june juni juin czerwiec czerwca июнь июня",
    "july juli juillet lipiec lipca июль июля",
    "august août sierpień sierpnia август августа",
    "september septembre wrzesień września сентябрь сентября",
    "october oktober octobre październik października октябрь октября",
    "november novembre listopad listopada ноябрь ноября",
    "december dezember décembre grudzień grudnia декабрь декабря",
)
_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?", re.ASCII)
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d{1,9}))?)?"
    r"|(?= ?[ap]\.?m)) ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
)
_TIME = re.compile(_CLOCK)
_DATE_AND_TIME = re.compile(rf"(?P<day>.{{6,}}?)(?:,? (?:at )?|(?<=\d)t)(?P<time>{_CLOCK})")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMERIC = re.compile(r"(\d{1,4}) ?([./ -]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_SERIAL_EPOCH = date(1899, 12, 30)
_SERIALS = (25_569, 73_051)
"""From 1970 to 2100. A number outside them is more likely anything else than a date."""
_MANY_YEARS = timedelta(days=2 * 366)


def _simplify(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", trim(cell)).lower().replace("−", "-").split())


def _split(cell: str) -> tuple[str, str]:
    """The day and the time of day, as texts."""
    written = scan(cell) if isinstance(cell, Number) or re.fullmatch(r"\d{5}([.,]\d+)?", trim(cell)) else None
    if written and _SERIALS[0] <= (serial := float(written.point or written.comma)) < _SERIALS[1]:
        days, seconds = divmod(round(serial * 86_400), 86_400)
        return str(_SERIAL_EPOCH + timedelta(days)), str(timedelta(seconds=seconds)) if seconds else ""
    text = _simplify(cell)
    if compact := re.fullmatch(r"(\d{8})[t ]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?", text):
        return compact[1], f"{compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    both = _DATE_AND_TIME.fullmatch(text) if len(text) < 80 else None
    return (both["day"], both["time"]) if both else (text[:80], "")


def _date(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return date(number, int(month), int(day)) if 1900 <= number < 2200 else None
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _days(text: str) -> dict[str, date]:
    """The days that a text can mean, by order. The key is empty where order plays no part."""
    text = re.sub(r" ?[rг]\.?$", "", _WEEKDAY.sub("", text)) if re.search(r"\d", text) else ""
    days: dict[str, date | None] = {}
    if re.fullmatch(r"\d{8}", text):
        days[""] = _date(text[:4], text[4:6], text[6:])
    elif numeric := _NUMERIC.fullmatch(text):
        first, _, second, third = numeric.groups()
        if len(first) == 4:
            days[""] = _date(first, second, third)
        else:
            days["day-first"] = _date(third, second, first)
            days["month-first"] = _date(third, first, second)
            days["year-first"] = _date(first, second, third)
    else:
        parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b( of)?", "", text))
        words = [part for part in parts if not part.isdecimal()]
        numbers = [part for part in parts if part.isdecimal()]
        if len(words) == 1 and len(words[0]) >= 3 and len(numbers) == 2:
            months = [n for n, names in enumerate(_MONTHS, 1) if f" {words[0]}" in f" {names}"]
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            days[""] = _date(year, months[0], day) if len(months) == 1 else None
    return {order: day for order, day in days.items() if day}


def _likely_days(text: str) -> dict[str, date]:
    # A short year comes first in 26-03-02, but hardly ever in 02/03/26 or 02.03.26.
    return {order: day for order, day in _days(text).items() if order != "year-first" or "-" in text}


def _clock(text: str) -> time | None:
    parts = _TIME.fullmatch(text)
    if not parts:
        return None
    hour = int(parts["hour"])
    if parts["half"]:
        # Some instruments add AM or PM to a 24-hour clock. 14:05 AM contradicts itself.
        if hour > 23 or (hour > 12 if parts["half"] == "a" else hour == 0):
            return None
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    zone = UTC if parts["zone"] else None
    if parts["sign"]:
        span = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
        zone = timezone(span if parts["sign"] == "+" else -span)
    microseconds = int((parts["part"] or "").ljust(6, "0")[:6])
    try:
        return time(hour, int(parts["minute"] or 0), int(parts["second"] or 0), microseconds, zone)
    except ValueError:
        return None


def read_time(cell: str) -> time:
    """A time of day in a column of its own."""
    if isinstance(cell, Fault):
        raise CellError(cell)
    text = _simplify(cell)
    if isinstance(cell, Number) and 0 <= float(cell.digits) < 1:
        text = str(timedelta(seconds=round(float(cell.digits) * 86_400)))
    elif re.fullmatch(r"\d{4}", text):
        text = f"{text[:2]}:{text[2:]}"
    elif whole := _DATE_AND_TIME.fullmatch(text[:80]):
        # One timestamp is often put in both columns, formatted once as a date and once as a time.
        text = whole["time"]
    clock = _clock(text)
    if clock is None:
        raise CellError(f"{quote(trim(cell))} is not a time of day, such as 09:30.")
    return clock


def has_day(cell: str) -> bool:
    return bool(_days(_split(cell)[0]))


class DateOrder:
    """Hears every date of a file, and then reads each one."""

    def __init__(self, stated: str) -> None:
        self.stated = stated
        self.possible = {"day-first", "month-first", "year-first"}
        self.mattered = False
        self.timeless = False
        self._always_year_first = True
        self._year_first_differs = False
        self._extremes: dict[str, tuple[date, date]] = {}

    @property
    def decided(self) -> str:
        sole = len(self.possible) == 1 and not self.scattered
        return self.stated or (next(iter(self.possible)) if sole else "")

    @property
    def may_be_year_first(self) -> bool:
        """Whether every date has that meaning too, although it is not the likely one."""
        return self._always_year_first and self._year_first_differs

    @property
    def scattered(self) -> bool:
        """Whether the dates lie years apart in the likely order, and close together with the year first."""
        if not self.may_be_year_first or "year-first" in self.possible:
            return False
        spans = {order: last - first for order, (first, last) in self._extremes.items()}
        likely = min((spans[order] for order in self.possible), default=timedelta())
        return likely > max(_MANY_YEARS, 2 * spans["year-first"])

    def hear(self, cell: str) -> None:
        if _ISO.fullmatch(cell):
            return
        day, clock = _split(cell)
        days = _likely_days(day)
        self.timeless = self.timeless or bool(days and not clock)
        if days and "" not in days:
            self.possible &= days.keys()
            self.mattered = self.mattered or len(set(days.values())) > 1
        every = _days(day)
        if every and "" not in every:
            self._always_year_first = self._always_year_first and "year-first" in every
            if days and "year-first" in every and every["year-first"] not in days.values():
                self._year_first_differs = True
            for order, meant in every.items():
                first, last = self._extremes.get(order, (meant, meant))
                self._extremes[order] = min(first, meant), max(last, meant)

    def read(self, cell: str) -> tuple[date, time | None]:
        if isinstance(cell, Fault):
            raise CellError(cell)
        if _ISO.fullmatch(cell):
            try:
                moment = datetime.fromisoformat(cell)
            except ValueError:
                raise _not_a_date(cell) from None
            return moment.date(), moment.time()
        day, clock_text = _split(cell)
        clock = _clock(clock_text) if clock_text else None
        if not _days(day) or (clock_text and clock is None):
            raise _not_a_date(cell)
        return self._choose(cell, day), clock

    def _choose(self, cell: str, text: str) -> date:
        days = _days(text)
        if "" in days:
            return days[""]
        if self.stated:
            if self.stated not in days:
                raise CellError(f"{quote(trim(cell))} is not a {self.stated} date.", "date_order")
            return days[self.stated]
        days = _likely_days(text)
        if not days:
            raise _not_a_date(cell)
        if self.scattered:
            either = " or ".join(f"{day} ({order})" for order, day in _days(text).items())
            why = "with the year last the file's dates lie many years apart"
            raise CellError(f"{quote(trim(cell))} can be {either}, and {why}.", "date_order")
        meanings = {day for order, day in days.items() if order in self.possible or not self.possible}
        if len(meanings) == 1:
            return meanings.pop()
        either = " or ".join(f"{day} ({order})" for order, day in days.items())
        why = "no other date in the file shows which" if self.possible else "the file uses both orders"
        raise CellError(f"{quote(trim(cell))} can be {either}, and {why}.", "date_order")


def _not_a_date(cell: str) -> CellError:
    return CellError(f"{quote(trim(cell))} is not a date, such as 2026-03-31 or 2026-03-31 09:30.")


def localise(day: date, clock: time, zone: tzinfo | None, repeated_hour: str) -> datetime:
    """The moment at which the zone's clocks showed this. A time with an offset of its own keeps it."""
    if clock.tzinfo or zone is None:
        return datetime.combine(day, clock)
    first = datetime.combine(day, clock, zone)
    second = first.replace(fold=1)
    if first.utcoffset() == second.utcoffset():
        return first
    shown = f"{first:%Y-%m-%d %H:%M}"
    if first.timestamp() > second.timestamp():
        raise CellError(
            f"{shown} never occurred in {zone}: the clocks went forward. Correct it, "
            "or give the fixed offset of a clock that was not changed.",
            "time_zone",
        )
    if not repeated_hour:
        raise CellError(f"{shown} occurred twice in {zone}: the clocks went back.", "repeated_hour")
    # Python holds a time in a repeated hour unequal to every time of another zone; a fixed offset is safe.
    chosen = first if repeated_hour == "first" else second
    return chosen.replace(tzinfo=timezone(chosen.utcoffset() or timedelta()), fold=0)
