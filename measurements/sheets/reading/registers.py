"""Rows of any small table whose fields the caller declares, such as vessels or instruments."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import IO

from calculations.catalogue import UNITS
from calculations.decimals import plain

from . import limits
from .blocks import as_one_table
from .cells import trim
from .fields import Column, Field
from .headings import Vocabulary
from .numbers import scan
from .profiles import Profile
from .refusals import CellError, Notice, Refusal, SheetError
from .sheet import Sheet, find_table
from .sites import SITE, Sites


@dataclass(slots=True)
class Record:
    line: int
    values: dict[str, str] = field(default_factory=dict)
    """By field, without the blank ones. Numbers are plain decimal strings, and dates are ISO 8601."""
    units: dict[str, str] = field(default_factory=dict)
    """By field, where the heading or the cell states one."""
    refusals: list[Refusal] = field(default_factory=list)
    other_site: str = ""
    """The site for whose sake the row is passed over."""


@dataclass(slots=True)
class Register:
    records: list[Record]
    headings: dict[str, str]
    """The file's heading for each field that it has."""
    notices: list[Notice]
    sheet: Sheet

    @property
    def refusals(self) -> list[Refusal]:
        return [refusal for record in self.records for refusal in record.refusals]


def read_register(
    stream: IO[bytes], fields: Iterable[Field], profile: Profile | None = None, *, site: str = ""
) -> Register:
    """Raises `SheetError` for a fault of the whole file; a row's faults are in its record.

    `site` is the code of the site that imports it. In blocks side by side, records may share a line.
    """
    return read_records(*open_register(stream, fields, profile or Profile(), site))


def open_register(
    stream: IO[bytes], fields: Iterable[Field], profile: Profile, site: str
) -> tuple[Sheet, Sites]:
    vocabulary = Vocabulary([*fields, SITE] if site else fields, profile)
    needs = " and ".join(one.name for one in vocabulary.fields if one.required) or vocabulary.fields[0].name
    page, heading = find_table(stream, vocabulary, profile, len, needs)
    page, heading, _ = as_one_table(page, vocabulary, heading, named=True)
    sites = Sites(site)
    return Sheet(page, vocabulary, profile, heading, sites.hear), sites


def read_records(sheet: Sheet, sites: Sites | None = None) -> Register:
    if sheet.row_count > limits.TABLE_ROWS:
        raise SheetError(Refusal(f"Such a table may have {limits.TABLE_ROWS:,} rows."))
    notices = sites.settle() if sites else []
    records = list(each_record(sheet, sites))
    headings = {column.field.name: column.heading for column in sheet.columns}
    return Register(records, headings, notices + sheet.notices + sheet.date_notices(), sheet)


def each_record(sheet: Sheet, sites: Sites | None = None) -> Iterator[Record]:
    """One at a time, once `sites` are settled."""
    columns = [
        (column, column.field.name, column.kind == "text")
        for column in sheet.columns
        if column.field is not SITE
    ]
    above: dict[str, tuple[str, str]] = {}
    for line, cells, refusal in sheet.rows():
        values: dict[str, str] = {}
        other_site = sites.other(cells) if sites and not refusal else ""
        record = Record(line, values, {}, [refusal] if refusal else [], other_site)
        for column, name, is_text in () if refusal else columns:
            cell = cells[column.index]
            try:
                # A kind or a material is mostly that of the row above.
                if is_text and (known := above.get(name)) and known[0] == cell and type(cell) is str:
                    values[name] = known[1]
                elif is_text and (text := sheet.text(cell, column)):
                    values[name], above[name] = text, (cell, text)
                else:
                    _read_cell(sheet, cell, column, record)
            except CellError as error:
                record.refusals.append(error.at(line, column.heading))
        yield record


def _read_cell(sheet: Sheet, cell: str, column: Column, record: Record) -> None:
    name = column.field.name
    if column.kind == "number":
        value, unit = sheet.number(cell, column)
        if value and column.field.converted:
            own, usual = UNITS[unit], UNITS[column.field.units[0]]
            value = value if own is usual else plain(own.convert(float(value), usual), 4)
        elif value and (column.unit or ((written := scan(cell)) and written.unit)):
            record.units[name] = unit
    elif column.kind == "date":
        value = sheet.moment(cell)[0].isoformat() if trim(cell) else ""
    else:
        value = sheet.text(cell, column)
    if value:
        record.values[name] = value
    elif column.field.required:
        raise CellError(f"The row has no {name}.")
