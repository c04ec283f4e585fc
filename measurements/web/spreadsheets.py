"""Rows of cells, streamed as CSV or XLSX. Memory stays flat however many rows there are.

sheet = sheet_of(_("Vessels"), columns, vessels)  # or Sheet(title, headings, rows)
log_export(actor, "vessels", "xlsx", site="W1")
return spreadsheet_response("vessels-W1", "xlsx", sheet)
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from django.http import StreamingHttpResponse
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.ledger.appending import log_event
from measurements.ledger.wording import EVENTS
from measurements.web import xlsx
from measurements.web.cells import Figure, Link, unit_sign
from measurements.web.downloads import download
from measurements.web.listing import Column
from measurements.web.literal_text import as_csv_text
from measurements.web.xlsx import Digits, Plain

FORMATS = {"csv": "text/csv; charset=utf-8", "xlsx": xlsx.CONTENT_TYPE}

EVENTS["export.made"] = _("The %(what)s were exported as %(format)s")

_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_AS_THEY_ARE = frozenset({type(None), Digits, int, date})
_PLAIN = _AS_THEY_ARE | {str, Decimal}
_LOOK_AHEAD = 1000
_PIECE = 64 * 1024


@dataclass(frozen=True)
class Sheet:
    """A cell is anything that `measurements.web.cells` describes, an integer, a `Decimal` or `Digits`.

    A `Figure` with no unit is a number with its own digits. One with a unit is text, so put the unit in the
    heading, or use `sheet_of`. `rows` is read once, while the file is being sent.
    """

    title: Any
    headings: Sequence[Any]
    rows: Iterable[Sequence[Any]]


def sheet_of(title: Any, columns: Sequence[Column], items: Iterable[Any]) -> Sheet:
    """What a table shows. A column of figures is followed by one of units, since these may differ by row."""
    rows = ([_unlinked(column.value(item)) for column in columns] for item in items)
    first = list(islice(rows, _LOOK_AHEAD))
    measured = []
    for index, column in enumerate(columns):
        cells = [row[index] for row in first if row[index] not in (None, "")]
        measured.append(any(isinstance(c, Figure) and c.unit for c in cells) if cells else column.numeric)
    headings = []
    for column, has_unit in zip(columns, measured, strict=True):
        headings.append(column.label)
        if has_unit:
            headings.append(_("%(figure)s: unit") % {"figure": column.label})

    def split(row: list[Any]) -> list[Any]:
        cells: list[Any] = []
        for cell, has_unit in zip(row, measured, strict=True):
            if has_unit and isinstance(cell, Figure):
                cells += Figure(cell.value), unit_sign(cell.unit)
            else:
                cells += (cell, None) if has_unit else (cell,)
        return cells

    return Sheet(title, headings, map(split, chain(first, rows)))


def _unlinked(cell: Any) -> Any:
    return cell.text if isinstance(cell, Link) else cell


def _plain(cell: Any) -> Plain:
    if type(cell) in _PLAIN:
        return cell  # type: ignore[no-any-return]
    match cell:
        case Figure(value, "") if _NUMBER.fullmatch(value):
            return Decimal(value)
        case datetime():
            offset = cell.utcoffset()
            # Offsets of long ago have seconds, which no spreadsheet or reader expects.
            return cell.astimezone(UTC) if offset and offset.seconds % 60 else cell
        case Link():
            return _plain(cell.text)
        case bool():
            return str(_("Yes") if cell else _("No"))
        case list():
            return "; ".join(_written(_plain(item)) for item in cell)
    return str(cell)


def _written(value: Plain) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


def _csv_cell(cell: Any) -> str:
    value = _plain(cell)
    return as_csv_text(value) if isinstance(value, str) else _written(value)


def csv_chunks(*sheets: Sheet) -> Iterator[bytes]:
    """Several sheets follow one another, each under its title."""
    text = io.StringIO()
    # Without the mark, Excel reads UTF-8 in the local code page.
    text.write("\ufeff")
    writer = csv.writer(text)
    for sheet in sheets:
        titles: list[list[Any]] = [] if len(sheets) == 1 else [[sheet.title]]
        gap: list[list[Any]] = [] if sheet is sheets[0] else [[]]
        for row in chain(gap, titles, [sheet.headings], sheet.rows):
            writer.writerow([cell if type(cell) in _AS_THEY_ARE else _csv_cell(cell) for cell in row])
            if text.tell() > _PIECE:
                yield text.getvalue().encode(errors="replace")
                text.seek(0)
                text.truncate()
    yield text.getvalue().encode(errors="replace")


def xlsx_chunks(*sheets: Sheet) -> Iterator[bytes]:
    """A worksheet for each sheet, and more where one has more rows than a worksheet holds."""
    return xlsx.workbook(
        (str(sheet.title), list(map(str, sheet.headings)), (list(map(_plain, row)) for row in sheet.rows))
        for sheet in sheets
    )


def spreadsheet_response(name: str, file_format: str, *sheets: Sheet) -> StreamingHttpResponse:
    """`name` has no extension, and `file_format` is a key of `FORMATS`."""
    chunks = xlsx_chunks(*sheets) if file_format == "xlsx" else csv_chunks(*sheets)
    return download(f"{name}.{file_format}", chunks, FORMATS[file_format])


def log_export(
    actor: Actor,
    what: str,
    file_format: str,
    *,
    site: str | None = None,
    filters: Mapping[str, str] | None = None,
) -> None:
    """`what` is a plural, such as `gaugings`. `site` is a site's code; the keys of `filters` are our own."""
    details = {"what": what, "format": file_format.upper(), "site": site, "filters": dict(filters or {})}
    log_event("export.made", details, actor=actor)
