"""An XLSX workbook as a stream of bytes.

openpyxl and XlsxWriter finish the whole file before its first byte can be sent, which for a long list
outlasts a proxy's patience. Plain values need only a small part of the format.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from itertools import chain
from typing import Any
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZIP_DEFLATED, ZipFile

from measurements.web.literal_text import FORMULA_STARTS, as_text


class Digits(str):
    """A plain decimal string that is written as a number. It is quicker than a `Decimal`."""

    __slots__ = ()


Plain = str | int | Decimal | date | None

MOST_ROWS = 1_048_576
"""Excel's limit for a worksheet, with the headings. Further rows go on in another worksheet."""
_MOST_CHARACTERS = 400_000_000
"""Keeps a worksheet below the 2 GB past which a zip needs extensions that Excel may reject."""
_DIGITS = 15
_EPOCH = datetime.fromisoformat("1899-12-30")
_FIRST_SOUND_DAY = date(1900, 3, 1)

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
CONTENT_TYPE = f"{_TYPE}.sheet"

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPE_LIKE = re.compile(r"(?<=_)(?=x[0-9A-Fa-f]{4}_)")
_HEADING, _LITERAL, _FIRST_FORMAT = 1, 2, 3


class _Outlet(io.RawIOBase):
    """Takes what the zip writes. It cannot seek, so the zip never goes back over what was sent."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: Any) -> int:
        self._parts.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)


class _Cells:
    """Writes cells, and gathers the number formats that they need."""

    def __init__(self) -> None:
        self._formats: dict[str, int] = {}

    def _style(self, number_format: str) -> int:
        return self._formats.setdefault(number_format, _FIRST_FORMAT + len(self._formats))

    def cell(self, place: str, value: Plain) -> str:
        if isinstance(value, date):
            return self._moment(place, value)
        if isinstance(value, (Digits, int, Decimal)):
            digits = value if isinstance(value, Digits) else f"{Decimal(value):f}"
            decimals = len(digits.partition(".")[2])
            if len(digits) > _DIGITS and (
                len(digits.replace(".", "").strip("-0")) > _DIGITS or len(digits) > 2 * _DIGITS
            ):
                # As a number it would lose digits.
                return _text(place, digits)
            style = self._style(f"0.{'0' * decimals}" if decimals else "0")
            return f'<c r="{place}" s="{style}"><v>{digits}</v></c>'
        text = value or ""
        if text.startswith(FORMULA_STARTS) and not text.startswith('="'):
            # Text is never evaluated, and this style keeps it so when the cell is edited.
            return _text(place, text, _LITERAL)
        return _text(place, as_text(text))

    def _moment(self, place: str, value: date) -> str:
        if not isinstance(value, datetime):
            day, days, shown = value, float((value - _EPOCH.date()).days), "yyyy\\-mm\\-dd"
        else:
            # A workbook's times have no zone, so the format shows the offset; the reader takes it from there.
            offset = value.replace(microsecond=0).isoformat()[19:]
            day, days = value.date(), (value.replace(tzinfo=None) - _EPOCH) / timedelta(1)
            shown = "yyyy\\-mm\\-dd\\ hh:mm:ss" + (offset and f'" {offset}"')
        if day < _FIRST_SOUND_DAY:
            return _text(place, value.isoformat())
        return f'<c r="{place}" s="{self._style(shown)}"><v>{days!r}</v></c>'

    def styles(self) -> str:
        formats = "".join(
            f'<numFmt numFmtId="{164 + n}" formatCode={quoteattr(code)}/>'
            for code, n in self._formats.items()
        )
        styles = [
            'numFmtId="0" fontId="0"',
            'numFmtId="0" fontId="1" applyFont="1"',
            'numFmtId="0" fontId="0" quotePrefix="1"',
            *(f'numFmtId="{164 + n}" fontId="0" applyNumberFormat="1"' for n in self._formats.values()),
        ]
        font = '<sz val="11"/><name val="Calibri"/>'
        return (
            f"<styleSheet {_MAIN}>{formats and f'<numFmts>{formats}</numFmts>'}"
            f"<fonts><font>{font}</font><font><b/>{font}</font></fonts>"
            '<fills><fill><patternFill patternType="none"/></fill>'
            '<fill><patternFill patternType="gray125"/></fill></fills>'
            "<borders><border><left/><right/><top/><bottom/><diagonal/></border></borders>"
            '<cellStyleXfs><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs>'
            + "".join(f'<xf {style} fillId="0" borderId="0" xfId="0"/>' for style in styles)
            + '</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
            "</styleSheet>"
        )


@cache
def _letters(column: int) -> str:
    """A for 1, AA for 27. Importing openpyxl for this would add a tenth to every command's start."""
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _text(place: str, text: str, style: int = 0) -> str:
    if text.isalnum():
        content = f"<t>{text}</t>"
    else:
        text = escape(_NOT_XML.sub("\ufffd", text)).replace("\r", "&#13;")
        # Excel reads _x000A_ as a line break, unless it is split between two runs.
        runs = [f'<t xml:space="preserve">{run}</t>' for run in _ESCAPE_LIKE.split(text)]
        content = runs[0] if len(runs) == 1 else "".join(f"<r>{run}</r>" for run in runs)
    return f'<c r="{place}" s="{style}" t="inlineStr"><is>{content}</is></c>'


def _opening(headings: Sequence[str], first: Sequence[Plain]) -> str:
    widths = [len(heading) for heading in headings]
    for index, value in enumerate(first[: len(widths)]):
        widths[index] = max(widths[index], len(str(value or "")))
    columns = "".join(
        f'<col min="{n}" max="{n}" width="{min(max(width + 3, 14), 50)}" customWidth="1"/>'
        for n, width in enumerate(widths, 1)
    )
    cells = "".join(_text(f"{_letters(n)}1", text, _HEADING) for n, text in enumerate(headings, 1))
    return (
        f'{_XML}<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'{columns and f"<cols>{columns}</cols>"}<sheetData><row r="1">{cells}</row>'
    )


def _unused_title(title: str, taken: Sequence[str]) -> str:
    base = name = re.sub(r"[^\w .,()-]", " ", title)[:25].strip() or "Sheet"
    number = 1
    while name.casefold() in map(str.casefold, taken):
        number += 1
        name = f"{base} ({number})"
    return name


def workbook(sheets: Iterable[tuple[str, Sequence[str], Iterable[Sequence[Plain]]]]) -> Iterator[bytes]:
    """Each sheet is a title, headings and rows."""
    outlet, cells = _Outlet(), _Cells()
    titles: list[str] = []
    with ZipFile(outlet, "w", ZIP_DEFLATED, compresslevel=2) as archive:
        for title, headings, rows in sheets:
            rest = iter(rows)
            first = next(rest, None)
            while True:
                titles.append(_unused_title(title, titles))
                with archive.open(f"xl/worksheets/sheet{len(titles)}.xml", "w") as part:
                    part.write(_opening(headings, first or ()).encode())
                    for piece in _rows(cells, () if first is None else chain([first], rest)):
                        part.write(piece.encode())
                        yield outlet.drain()
                    part.write(b"</sheetData></worksheet>")
                if (first := next(rest, None)) is None:
                    break
        for name, content in {**_contents(titles), "xl/styles.xml": cells.styles()}.items():
            archive.writestr(name, _XML + content)
    yield outlet.drain()


def _rows(cells: _Cells, rows: Iterable[Sequence[Plain]]) -> Iterator[str]:
    """As many of `rows` as one worksheet holds."""
    lines: list[str] = []
    size = 0
    for number, row in enumerate(rows, 2):
        written = [
            cells.cell(f"{_letters(column)}{number}", value)
            for column, value in enumerate(row, 1)
            if value is not None and value != ""
        ]
        lines.append(f'<row r="{number}">{"".join(written)}</row>')
        size += len(lines[-1])
        if number == MOST_ROWS or size > _MOST_CHARACTERS:
            break
        if len(lines) == 500:
            yield "".join(lines)
            lines = []
    yield "".join(lines)


def _contents(titles: Sequence[str]) -> dict[str, str]:
    def relations(*targets: tuple[str, str]) -> str:
        listed = "".join(
            f'<Relationship Id="rId{n}" Type="{_RELATION}/{kind}" Target="{target}"/>'
            for n, (kind, target) in enumerate(targets, 1)
        )
        return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'

    parts = [("worksheet", f"worksheets/sheet{n}.xml") for n in range(1, len(titles) + 1)]
    parts.append(("styles", "styles.xml"))
    types = "".join(
        f'<Override PartName="/xl/{target}" ContentType="{_TYPE}.{kind}+xml"/>'
        for kind, target in [("sheet.main", "workbook.xml"), *parts]
    )
    sheets = "".join(
        f'<sheet name={quoteattr(title)} sheetId="{n}" r:id="rId{n}"/>' for n, title in enumerate(titles, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": relations(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATION}"><sheets>{sheets}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": relations(*parts),
    }
