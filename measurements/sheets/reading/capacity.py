"""Capacity tables: two columns, or the grid with centimetres down and millimetres across."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import IO, NamedTuple

from . import limits
from .cells import BrokenRow, Row, trim
from .files import Page, open_page
from .headings import Field, Vocabulary
from .numbers import DecimalMark, is_placeholder, scan
from .profiles import Profile
from .refusals import CellError, Notice, Refusal, SheetError, quote
from .registers import read_records
from .sheet import Sheet
from .units import matching_units

_POWERS = {"mm": 0, "cm": 1, "m": 3, "L": 0, "hL": 2, "m3": 3}
"""Of ten, to millimetres and to litres."""
_LENGTHS = ("mm", "cm", "m")
_VOLUMES = ("L", "hL", "m3")
_FIELDS = (
    Field("dip", "number", ("innage", "wet dip", "sounding"), _LENGTHS),
    Field("ullage", "number", ("outage", "dry dip"), _LENGTHS),
    Field(
        "level",
        "number",
        ("height", "depth", "mm [mm]", "cm [cm]", "poziom", "wysokość", "уровень"),
        _LENGTHS,
    ),
    Field(
        "volume",
        "number",
        (
            "vol",
            "capacity",
            "contents",
            "litres [L]",
            "liters [L]",
            "l [L]",
            "hl [hL]",
            "m3 [m3]",
            "objętość",
        ),
        _VOLUMES,
        required=True,
    ),
)


@dataclass(slots=True)
class CapacityDraft:
    measures: str
    rows: list[tuple[str, str]]
    """Level in mm and volume in litres, by rising level."""
    lines: list[int]
    """The file's line for each row."""
    notices: list[Notice]


class _Entry(NamedTuple):
    level: Decimal
    volume: Decimal
    line: int
    column: str


def read_capacity_table(
    stream: IO[bytes],
    profile: Profile | None = None,
    *,
    measures: str = "",
    level_unit: str = "",
    volume_unit: str = "",
) -> CapacityDraft:
    """Raises `SheetError` with every fault. The keywords supply what the file does not state."""
    for name, value, allowed in (
        ("measures", measures, ("dip", "ullage")),
        ("level_unit", level_unit, _LENGTHS),
        ("volume_unit", volume_unit, _VOLUMES),
    ):
        if value and value not in allowed:
            raise SheetError(Refusal(f"The option {name} must be one of: {', '.join(allowed)}."))
    profile = profile or Profile()
    vocabulary = Vocabulary(_FIELDS, profile)

    def score(cells: list[str]) -> int:
        if _grid_steps(cells):
            return 4
        names = {column.field.name for column in vocabulary.recognised(cells)}
        filled = [cell for cell in cells if trim(cell)]
        return 3 if "volume" in names and len(names) > 1 else int(len(filled) == 2 and all(map(scan, filled)))

    page = open_page(stream, profile, score)
    line, cells = start = max(page.head, key=lambda row: score(row[1]))
    faults: list[Refusal] = []
    notices = list(page.notices)
    if _grid_steps(cells):
        stated = next(
            (c.field.name for c in vocabulary.recognised(cells) if c.field.name != "volume"), "level"
        )
        entries = list(
            _Grid(page, profile, start, level_unit, volume_unit, faults, notices).entries(vocabulary)
        )
    elif score(cells):
        if score(cells) == 1:
            if not (level_unit and volume_unit):
                cause = "Add headings, such as dip [mm] and volume [L], or state both units."
                raise SheetError(Refusal(cause, line, option="volume_unit" if level_unit else "level_unit"))
            names = iter(("level", "volume"))
            start = (line - 1, [next(names) if trim(cell) else "" for cell in cells])
        stated, entries, notices = _columns(
            Sheet(page, vocabulary, profile, start), level_unit, volume_unit, faults
        )
    else:
        raise SheetError(
            Refusal("No table was found: it needs the columns dip (or ullage) and volume, or a grid.")
        )
    if measures and stated not in (measures, "level"):
        faults.append(Refusal(f"The table is one of {stated}, not of {measures}.", line, option="measures"))
    elif not measures and stated == "level":
        notices.append(Notice("The levels were read as dips.", option="measures"))
    measures = stated if stated != "level" else measures or "dip"
    if entries and entries[0].level > entries[-1].level:
        entries.reverse()
    faults += _not_rising(entries, measures)
    if not faults and len(entries) < 2:
        faults.append(Refusal("A capacity table needs at least two rows.", line))
    if faults:
        raise SheetError(*sorted(faults, key=lambda fault: fault.line or 0))
    rows = [(f"{entry.level:f}", f"{entry.volume:f}") for entry in entries]
    return CapacityDraft(measures, rows, [entry.line for entry in entries], notices)


def _columns(
    sheet: Sheet, level_unit: str, volume_unit: str, faults: list[Refusal]
) -> tuple[str, list[_Entry], list[Notice]]:
    register = read_records(sheet)
    level = next((name for name in ("dip", "ullage", "level") if name in register.headings), None)
    if level is None:
        raise SheetError(
            Refusal("There is no column for dip or ullage.", sheet.heading_line, option="columns")
        )
    faults += register.refusals
    entries, assumed = [], {}
    for record in register.records:
        if record.refusals:
            continue
        if level not in record.values:
            faults.append(Refusal(f"The row has no {level}.", record.line, register.headings[level]))
            continue
        pair = []
        for name, given, default, option in (
            (level, level_unit, "mm", "level_unit"),
            ("volume", volume_unit, "L", "volume_unit"),
        ):
            unit = record.units.get(name) or given
            if not unit:
                assumed[name] = Notice(f"Read in {default}.", column=register.headings[name], option=option)
            pair.append(Decimal(record.values[name]).scaleb(_POWERS[unit or default]))
        entries.append(_Entry(pair[0], pair[1], record.line, register.headings["volume"]))
    return level, entries, register.notices + list(assumed.values())


def _grid_steps(cells: list[str]) -> dict[int, int]:
    """Millimetres by position, where the row heads a grid: a corner, then 0, 1, 2 … or 0, 2, 4 …"""
    steps = {}
    for index, cell in enumerate(cells):
        written = scan(cell)
        if (
            written
            and written.unit in ("", "mm")
            and (number := Decimal(written.point or written.comma)) % 1 == 0
        ):
            steps[index] = int(number)
        elif written or (steps and trim(cell)):
            return {}
    even = any(list(steps.values()) == list(range(0, 10, step)) for step in (1, 2, 5))
    return steps if even and min(steps) > 0 else {}


@dataclass(slots=True)
class _Grid:
    page: Page
    profile: Profile
    heading: Row
    level_unit: str
    volume_unit: str
    faults: list[Refusal]
    notices: list[Notice]

    def entries(self, vocabulary: Vocabulary) -> Iterator[_Entry]:
        start, headings = self.heading
        steps = _grid_steps(headings)
        side = min(steps) - 1
        corner = vocabulary.column(headings[side])
        stated = corner.unit if corner and corner.field.name != "volume" else ""
        down = stated or self.level_unit or "cm"
        volume_unit = self.volume_unit or "L"
        if not ((stated or self.level_unit) and self.volume_unit):
            cause = f"Read as a grid: {down} down, mm across, volumes in {volume_unit}."
            self.notices.append(
                Notice(cause, start, option="level_unit" if self.volume_unit else "volume_unit")
            )
        rows = self._rows(steps, side)
        mark = DecimalMark(self.profile.decimal_mark)
        for _, cells in rows:
            for cell in cells:
                mark.hear(cell, "")
        for line, cells in rows:
            for index, step in steps.items():
                if not trim(cells[index]) or is_placeholder(cells[index]):
                    continue
                at = side
                try:
                    level = _measure(mark, cells[side], _LENGTHS, down)
                    at = index
                    volume = _measure(mark, cells[index], _VOLUMES, volume_unit)
                    yield _Entry(level + step, volume, line, trim(headings[index]))
                except CellError as error:
                    self.faults.append(error.at(line, trim(headings[at])))
                    if at == side:
                        break

    def _rows(self, steps: dict[int, int], side: int) -> list[Row]:
        rows, width = [], max(steps) + 1
        titles = [cells for line, cells in self.page.head if line < self.heading[0]]
        for line, cells in self.page.rows():
            repeated = _grid_steps(cells) == steps and not scan(cells[side])
            if line <= self.heading[0] or repeated or cells in titles or not any(map(trim, cells)):
                continue
            if isinstance(cells[0], BrokenRow):
                self.faults.append(Refusal(str(cells[0]), line))
            elif any(map(trim, cells[width:])):
                self.faults.append(Refusal("The row has more cells than the grid has columns.", line))
            else:
                rows.append((line, cells + [""] * (width - len(cells))))
            if (len(rows) + len(self.faults)) * len(steps) > limits.TABLE_ROWS:
                raise SheetError(Refusal(f"A capacity table may have {limits.TABLE_ROWS:,} entries."))
        return rows


def _measure(mark: DecimalMark, cell: str, units: tuple[str, ...], default: str) -> Decimal:
    value, spelling = mark.read(cell)
    meant = matching_units(spelling, units) if spelling else (default,)
    if not meant:
        raise CellError(f"{quote(trim(cell))} is not in {', '.join(units)}.")
    return Decimal(value).scaleb(_POWERS[meant[0]])


def _not_rising(entries: list[_Entry], measures: str) -> Iterator[Refusal]:
    for low, high in pairwise(entries):
        if high.level <= low.level:
            cause = f"The levels must rise, but {high.level:f} mm follows {low.level:f} mm."
        elif high.volume <= low.volume if measures == "dip" else high.volume >= low.volume:
            cause = (
                f"The volume must {'rise' if measures == 'dip' else 'fall'} as the {measures} rises, but "
                f"{high.volume:f} L at {high.level:f} mm follows {low.volume:f} L at {low.level:f} mm."
            )
        else:
            continue
        yield Refusal(cause, high.line, high.column)
