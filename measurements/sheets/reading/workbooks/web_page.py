"""The tables of a web page, which many programs save under the name `.xls`.

As in Excel, they make one worksheet, each below the last.
"""

import codecs
import email
import email.policy
import io
import re
from collections.abc import Generator
from dataclasses import dataclass, field
from functools import partial
from html.parser import HTMLParser
from typing import IO

from .. import code_pages, limits
from ..cells import Row, shown_number
from ..numbers import scan
from ..refusals import Refusal, SheetError
from .worksheets import Worksheet, place, too_large

_CHARSET = re.compile(rb"""<(?:meta|\?xml)[^<>]*(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_BREAKS = ("br", "p", "div", "li", "caption", "h1", "h2", "h3", "h4", "h5", "h6")
_UNSEEN = ("script", "style", "title", "xml")
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_DEEPEST = 50


def encoding_of(stream: IO[bytes], stated: str) -> code_pages.Encoding:
    """What the page declares, unless its bytes show otherwise: a template's declaration is often wrong."""
    found = code_pages.detect(stream, stated)
    stream.seek(0)
    if found.notice and (declared := _CHARSET.search(stream.read(4096))):
        name = declared[1].decode().lower()
        try:
            if name.startswith(("windows-", "cp", "koi8", "iso-8859-")) and name != "iso-8859-1":
                return code_pages.detect(stream, codecs.lookup(name).name)
        except (LookupError, SheetError):
            pass
    return found


def worksheets(stream: IO[bytes], encoding: str, name: str = "Web page") -> list[Worksheet]:
    return [Worksheet(name, False, partial(_rows, stream, encoding))]


def archived_worksheets(stream: IO[bytes]) -> list[Worksheet]:
    """Of a web page in one file (MHTML), which holds a page for each worksheet."""
    sheets: list[Worksheet] = []
    for part in email.message_from_bytes(stream.read(), policy=email.policy.default).walk():
        content = part.get_payload(decode=True) if part.get_content_type() == "text/html" else None
        if isinstance(content, bytes):
            page = io.BytesIO(content)
            encoding = encoding_of(page, "")
            name = (part.get_content_charset() if encoding.notice else "") or encoding.name
            sheets += worksheets(page, name, f"Page {len(sheets) + 1}")
    return sheets


def _rows(stream: IO[bytes], encoding: str) -> Generator[Row, None, None]:
    parser, decoder = _Tables(), codecs.getincrementaldecoder(encoding)("replace")
    stream.seek(0)
    while chunk := stream.read(64 * 1024):
        parser.feed(decoder.decode(chunk))
        if len(parser.rawdata) > limits.MB:
            raise SheetError(Refusal("The web page has a tag or a comment that does not end."))
        yield from parser.rows
        parser.rows.clear()
    parser.close()
    yield from parser.rows


@dataclass(slots=True)
class _Table:
    cells: list[str] | None = None
    """Of the row that is open."""
    attributes: dict[str, str | None] | None = None
    """Of the cell that is open."""
    column: int = 0
    covered: dict[int, int] = field(default_factory=dict)
    """For how many rows, this one included, a column is under a cell from above."""


class _Tables(HTMLParser):
    """End tags may be missing, as HTML allows."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._line = 0
        self._open: list[_Table] = []
        self._text: list[str] = []
        self._titles: list[str] | None = []
        """The lines above the first table, which may state its units. None once that has begun."""
        self._unseen = self._raised = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            if len(self._open) > _DEEPEST:
                raise too_large()
            self._end_row()
            for title in self._titles or ():
                self._add([title])
            self._titles = None
            self._open.append(_Table())
        elif tag == "tr" and self._open:
            self._end_row()
            self._open[-1].cells = []
        elif tag in ("td", "th") and self._open:
            self._end_cell()
            table = self._open[-1]
            table.cells, table.attributes = table.cells or [], dict(attrs)
        else:
            self._mark(tag, opens=True)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self._end_cell()
        elif tag in ("tr", "table"):
            self._end_row()
            if tag == "table" and self._open:
                self._open.pop()
        else:
            self._mark(tag, opens=False)

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            # A line break in the source is only a space.
            self._text.append(re.sub(r"[ \t\r\n]+", " ", data.translate(_RAISED) if self._raised else data))

    def close(self) -> None:
        super().close()
        self._end_row()

    def _mark(self, tag: str, *, opens: bool) -> None:
        if tag in _UNSEEN:
            self._unseen = opens
        elif tag == "sup":
            # A footnote's 1 must not become a figure's last digit.
            self._raised = opens
        elif tag in _BREAKS and self._open and self._open[-1].attributes is not None:
            self._text.append("\n")
        elif tag in _BREAKS and (text := self._take_text()):
            if tag == "caption":
                self._add([text])
            elif self._titles is not None and len(self._titles) < limits.HEAD_ROWS // 2:
                self._titles.append(text)

    def _take_text(self) -> str:
        text, self._text, self._raised = "".join(self._text).strip(" \n"), [], False
        return text

    def _end_cell(self) -> None:
        text = self._take_text()
        table = self._open[-1] if self._open else None
        if table is None or table.attributes is None or table.cells is None:
            if text and self._titles is not None:
                self._titles.append(text)
            return
        while table.column in table.covered:
            table.column += 1
        place(table.cells, table.column, _cell(text, table.attributes))
        across, down = (_span(table.attributes.get(name)) for name in ("colspan", "rowspan"))
        if down > 1 and table.column < limits.COLUMNS:
            table.covered |= dict.fromkeys(range(table.column, table.column + across), down)
        table.column, table.attributes = table.column + across, None

    def _end_row(self) -> None:
        self._end_cell()
        if self._open and (table := self._open[-1]).cells is not None:
            self._add(table.cells)
            table.covered = {column: rows - 1 for column, rows in table.covered.items() if rows > 1}
            table.cells, table.column = None, 0

    def _add(self, cells: list[str]) -> None:
        self._line += 1
        self.rows.append((self._line, cells))


def _span(stated: str | None) -> int:
    digits = re.match(r"\s*([0-9]{1,4})", stated or "")
    return min(max(int(digits[1]), 1), limits.COLUMNS) if digits else 1


def _cell(shown: str, attributes: dict[str, str | None]) -> str:
    """Excel and LibreOffice keep a number's value beside the rounded figure that they show."""
    stored = attributes.get("x:num") or attributes.get("sdval")
    if stored and not re.search(r"\d\D\d\d?[./:-]\d|:", shown) and (scan(shown) or shown.startswith("##")):
        try:
            return shown_number(stored, shown, percent=shown.endswith("%"))
        except ValueError:
            pass
    return shown
