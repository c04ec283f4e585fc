"""Printed documents: A4 pages of headings, paragraphs, facts and tables.

    document = Document("Statement", subtitle="W1, March 2026")
    document.facts([("Site", site.name), ("Closed", site.local(closed_at))])
    document.table(["Vessel", "Pure alcohol"], rows, numeric={1})
    return pdf_response(document.render(), "statement-W1.pdf")

A value is anything that `measurements.web.cells` describes. It is drawn as glyphs and never parsed, so no
text can be taken for markup. The fonts are embedded, and cover Latin, Greek and Cyrillic.
"""

import re
import threading
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache, lru_cache
from io import BytesIO
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from reportlab.lib.pagesizes import A4
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from measurements.web.listing import Table

_FONTS = {False: "DejaVuSansCondensed", True: "DejaVuSansCondensed-Bold"}
_MARGIN, _FOOT, _PAD, _LEADING = 32.0, 40.0, 3.0, 1.2
_BODY, _SMALL = 8.5, 7.5
_INK, _QUIET, _RULE, _SHADE = "#111111", "#555555", "#cccccc", "#eeeeee"
_STAMP = "#c0170c"
_TONES = {"plain": "", "good": "#e3f4e6", "warn": "#fdf1d0", "bad": "#fbe0de"}

# ReportLab reads a font through one shared cursor while it embeds it.
_EMBEDDING = threading.Lock()


@cache
def _font(bold: bool) -> Any:
    font = TTFont(_FONTS[bold], str(Path(__file__).parent / "fonts" / f"{_FONTS[bold]}.ttf"))
    registerFont(font)
    return font


@lru_cache(4096)
def _printable(character: str) -> str:
    """A character that has no glyph, or that would hide or reorder others, is printed as its number."""
    if character.isspace():
        return character if character in "\n\u00a0" else " "
    drawn = all(ord(character) in _font(bold).face.charToGlyph for bold in _FONTS)
    return character if drawn and unicodedata.category(character)[0] != "C" else f"[U+{ord(character):04X}]"


def text_of(value: Any) -> str:
    """A value as it is printed. A time is shown in the zone that it carries."""
    match value:
        case None:
            return ""
        case bool():
            return _("Yes") if value else _("No")
        case datetime():
            return f"{value:%Y-%m-%d %H:%M %Z}"
        case date():
            return value.isoformat()
        case list():
            return ", ".join(map(text_of, value))
    return "".join(map(_printable, unicodedata.normalize("NFC", str(value))))


class _Style(NamedTuple):
    size: float = _BODY
    bold: bool = False
    colour: str = _INK
    right: bool = False

    def width(self, text: str) -> float:
        return float(_font(self.bold).stringWidth(text, self.size))

    def wrap(self, text: str, room: float) -> list[str]:
        """Lines broken between words, and within a word that is longer than a line."""
        room += 0.01
        if "\n" not in text and self.width(text) <= room:
            return [text]
        lines = []
        for paragraph in text.split("\n"):
            line, used = "", 0.0
            for word in re.findall("[^ ]+ *", paragraph):
                for piece in [word] if self.width(word.rstrip()) <= room else word:
                    if line and used + self.width(piece.rstrip()) > room:
                        lines.append(line.rstrip())
                        line, used = "", 0.0
                    line, used = line + piece, used + self.width(piece)
            lines.append(line.rstrip())
        return lines


@dataclass(slots=True)
class _Band:
    """One line of text across the page."""

    height: float
    texts: list[tuple[float, str, _Style]] = field(default_factory=list)
    shade: str = ""
    ruled: bool = False


class _Block(NamedTuple):
    """Bands that stay on one page if they can."""

    bands: list[_Band]
    leads: bool = False
    """It must not end a page."""
    heading: Sequence[_Band] = ()
    """Repeated above it on a new page."""
    starts_page: bool = False


def _row(
    cells: Iterable[tuple[str, _Style]],
    widths: Sequence[float],
    shade: str = "",
    *,
    ruled: bool = False,
    air: float = 1.5,
) -> list[_Band]:
    lines: list[_Band] = []
    left = 0.0
    for (text, style), width in zip(cells, widths, strict=True):
        for number, line in enumerate(style.wrap(text, width - 2 * _PAD)):
            if number == len(lines):
                lines.append(_Band(0, shade=shade))
            lines[number].height = max(lines[number].height, style.size * _LEADING)
            start = left + (width - _PAD - style.width(line) if style.right else _PAD)
            lines[number].texts.append((start, line, style))
        left += width
    return [_Band(air, shade=shade), *lines, _Band(air, shade=shade, ruled=ruled)]


def _widths(wanted: Sequence[float], room: float) -> list[float]:
    """Narrow columns get all that they want, and the wide ones share the rest."""
    if sum(wanted) <= room:
        return [width * room / sum(wanted) for width in wanted]
    widths = list(wanted)
    for done, column in enumerate(sorted(range(len(wanted)), key=wanted.__getitem__)):
        widths[column] = min(wanted[column], room / (len(wanted) - done))
        room -= widths[column]
    return widths


def _height(bands: Iterable[_Band]) -> float:
    return sum(band.height for band in bands)


class Document:
    """Add its parts in order, then `render` it. `footer` stands on every page, beside the page's number.

    So does `stamp`, such as VOID, in large letters across it.
    """

    def __init__(
        self, title: Any, *, subtitle: Any = "", footer: Any = "", landscape: bool = False, stamp: Any = ""
    ) -> None:
        self._title, self._footer, self._stamp = text_of(title), text_of(footer or title), text_of(stamp)
        self._page = (A4[1], A4[0]) if landscape else A4
        self._parts: list[Callable[[float], Iterable[_Block]]] = []
        self._open(title, subtitle)

    def new_page(self, title: Any, *, subtitle: Any = "") -> None:
        """Start another paper in the same file."""
        self._parts.append(lambda room: [_Block([], starts_page=True)])
        self._open(title, subtitle)

    def _open(self, title: Any, subtitle: Any) -> None:
        self._text(title, _Style(15, bold=True), after=0)
        if subtitle:
            self._text(subtitle, _Style(10, colour=_QUIET))

    def heading(self, text: Any) -> None:
        self._text(text, _Style(9.5, bold=True), before=3, after=0, leads=True)

    def paragraph(self, text: Any, *, tone: str = "plain", small: bool = False) -> None:
        """A `tone` of `good`, `warn` or `bad` shades it."""
        self._text(text, _Style(_SMALL, colour=_QUIET) if small else _Style(), shade=_TONES[tone])

    def facts(self, facts: Iterable[tuple[Any, Any]], *, across: int = 1) -> None:
        """Labels with their values, `across` of them to a line."""
        label, value = _Style(colour=_QUIET), _Style()
        cells = [cell for name, fact in facts for cell in ((text_of(name), label), (text_of(fact), value))]
        cells += [("", value)] * (-len(cells) % (2 * across))

        def lay_out(room: float) -> Iterator[_Block]:
            share = room / across
            labels = min(max((label.width(t) for t, _s in cells[::2]), default=0) + 4 * _PAD, share * 0.4)
            for start in range(0, len(cells), 2 * across):
                yield _Block(_row(cells[start : start + 2 * across], [labels, share - labels] * across))
            yield _Block([_Band(_PAD)])

        self._parts.append(lay_out)

    def addresses(self, boxes: Sequence[tuple[Any, Sequence[Any]]]) -> None:
        """Side by side, each under its label. The first line of each, the name, is bold."""
        labels = [(text_of(label), _Style(_SMALL, bold=True)) for label, _lines in boxes]
        names = [(text_of(lines[0]), _Style(bold=True)) for _label, lines in boxes]
        rest = [("\n".join(map(text_of, lines[1:])), _Style()) for _label, lines in boxes]

        def lay_out(room: float) -> Iterator[_Block]:
            width = room / len(boxes)
            # Each is set by itself, so that one long name leaves no gap under the others.
            columns = [
                [band for cell in cells for band in _row([cell], [width - 3 * _PAD]) if band.texts]
                for cells in zip(names, rest, strict=True)
            ]
            lines = [
                _Band(
                    _BODY * _LEADING,
                    [
                        (x + place * width, text, style)
                        for place, band in enumerate(across)
                        for x, text, style in (band.texts if band else ())
                    ],
                )
                for across in zip_longest(*columns)
            ]
            heading = _row(labels, [width] * len(boxes), _SHADE)
            yield _Block([_Band(_PAD), *heading, _Band(2), *lines, _Band(_PAD, ruled=True), _Band(2 * _PAD)])

        self._parts.append(lay_out)

    def table(
        self,
        headings: Sequence[Any],
        rows: Iterable[Sequence[Any]],
        *,
        numeric: Collection[int] = (),
        total: Sequence[Any] | None = None,
        tight: bool = False,
    ) -> None:
        """The `numeric` columns, by position, are set to the right. A `total` is a last row in bold."""
        plain = [_Style(_SMALL, right=column in numeric) for column in range(len(headings))]
        strong = [style._replace(bold=True) for style in plain]
        head = list(zip(map(text_of, headings), strong, strict=True))
        body = [list(zip(map(text_of, row), plain, strict=True)) for row in rows]
        if total is not None:
            body.append(list(zip(map(text_of, total), strong, strict=True)))
        # A heading may break between its words, so that it does not widen a column of short figures.
        wanted = [
            max([style.width(word) for word in text.split(" ")] + [cell.width(t) for t, cell in cells] + [0])
            + 2 * _PAD
            for (text, style), *cells in zip(head, *body, strict=True)
        ]
        unbroken = [max(w, s.width(t) + 2 * _PAD) for w, (t, s) in zip(wanted, head, strict=True)]

        def lay_out(room: float) -> Iterator[_Block]:
            widths = _widths(unbroken if sum(unbroken) <= room else wanted, room)
            heading = _row(head, widths, _SHADE)
            yield _Block(heading, leads=bool(body))
            rows = [_row(cells, widths, ruled=True, air=0.4 if tight else 2) for cells in body]
            if total is not None:
                # A total never stands alone on a page.
                rows[-2:] = [[band for bands in rows[-2:] for band in bands]]
            yield from (_Block(bands, heading=heading) for bands in rows)
            yield _Block([_Band(_PAD)])

        self._parts.append(lay_out)

    def listing(self, table: Table) -> None:
        """A table of the admin's pages, under its title."""
        if table.title:
            self.heading(table.title)
        self.table(
            [column.label for column in table.columns],
            ([column.value(item) for column in table.columns] for item in table.items),
            numeric={position for position, column in enumerate(table.columns) if column.numeric},
        )

    def signatures(self, labels: Sequence[Any], *, blanks: Sequence[Any] = ()) -> None:
        """Room to sign in, for each of `labels`. With `blanks`, such as a name, a line for each."""
        quiet = _Style(_SMALL, colour=_QUIET)
        rows = [[(f"{'.' * 48}\n{text_of(label)}", quiet) for label in labels]]
        if blanks:
            rows = [[(text_of(label), _Style(bold=True)) for label in labels]]
            rows += [[(f"{'.' * 56}\n{text_of(blank)}", quiet)] * len(labels) for blank in blanks]

        def lay_out(room: float) -> Iterator[_Block]:
            widths, above = [room / len(labels)] * len(labels), 9 if blanks else 20
            yield _Block([band for cells in rows for band in (_Band(above), *_row(cells, widths))])

        self._parts.append(lay_out)

    def scale_to_fit(self) -> float:
        """By how much its print must shrink to fit on one page: 1 if not at all."""
        scale = 1.0
        while True:
            needed = scale * sum(_height(block.bands) for block in self._blocks(scale)) / self._depth
            if needed < 1:
                return scale
            scale *= min(0.98, needed**-0.5)

    def render(self, *, one_page: bool = False, scale: float = 1.0) -> bytes:
        """A `scale` above 1 gives larger print."""
        scale = self.scale_to_fit() if one_page else scale
        pages = self._pages(scale)
        output = BytesIO()
        canvas = Canvas(output, pagesize=self._page, initialFontName=_font(False).fontName)
        canvas.setTitle(self._title)
        canvas.setAuthor("")
        canvas.setSubject("")
        canvas.setCreator("Alcoserver")
        room = self._page[0] - 2 * _MARGIN
        quiet = _Style(6.5, colour=_QUIET)
        for number, bands in enumerate(pages, 1):
            self._draw(canvas, bands, self._page[1] - _MARGIN, scale)
            place = _("Page %(number)d of %(count)d") % {"number": number, "count": len(pages)}
            foot = _row([(self._footer, quiet), (place, quiet._replace(right=True))], [room - 80, 80])
            self._draw(canvas, foot, _FOOT - 8, 1.0)
            if self._stamp:
                self._draw_stamp(canvas)
            canvas.showPage()
        with _EMBEDDING:
            canvas.save()
        return output.getvalue()

    @property
    def _depth(self) -> float:
        return self._page[1] - _MARGIN - _FOOT

    def _text(
        self,
        value: Any,
        style: _Style,
        *,
        shade: str = "",
        before: float = 0,
        after: float = _PAD,
        leads: bool = False,
    ) -> None:
        cells = [(text_of(value), style)]
        self._parts.append(
            lambda room: [_Block([_Band(before), *_row(cells, [room], shade), _Band(after)], leads)]
        )

    def _blocks(self, scale: float) -> Iterator[_Block]:
        for part in self._parts:
            yield from part((self._page[0] - 2 * _MARGIN) / scale)

    def _pages(self, scale: float) -> list[list[_Band]]:
        depth, used = self._depth / scale, 0.0
        pages: list[list[_Band]] = [[]]
        leading: list[_Band] = []
        for block in [*self._blocks(scale), _Block([])]:
            if block.starts_page:
                pages.append([])
                used = 0.0
            if block.leads:
                leading += block.bands
                continue
            bands = leading + block.bands
            # What would not fit on half a page is broken wherever the page ends.
            whole = _height(bands) if _height(bands) <= depth / 2 else _height(bands[: len(leading) + 2])
            for position, band in enumerate(bands):
                if used + (band.height if position else whole) > depth and (band.texts or not position):
                    if not any(each.texts for each in bands):
                        break
                    repeated = position >= len(leading) and _height(block.heading) <= depth / 2
                    pages.append(list(block.heading) if repeated else [])
                    used = _height(pages[-1])
                pages[-1].append(band)
                used += band.height
            leading = []
        return pages

    def _draw_stamp(self, canvas: Canvas) -> None:
        size = min(130, 0.9 * min(self._page) / _Style(1, bold=True).width(self._stamp))
        canvas.saveState()
        canvas.translate(self._page[0] / 2, self._page[1] * 0.6)
        canvas.rotate(30)
        canvas.setFillColor(_STAMP, alpha=0.25)
        canvas.setFont(_font(True).fontName, size)
        canvas.drawCentredString(0, -size / 3, self._stamp)
        canvas.restoreState()

    def _draw(self, canvas: Canvas, bands: Iterable[_Band], top: float, scale: float) -> None:
        room = (self._page[0] - 2 * _MARGIN) / scale
        canvas.saveState()
        canvas.translate(_MARGIN, top)
        canvas.scale(scale, scale)
        canvas.setStrokeColor(_RULE)
        canvas.setLineWidth(0.4)
        writing, current, y = canvas.beginText(), None, 0.0
        for band in bands:
            y -= band.height
            if band.shade:
                canvas.setFillColor(band.shade)
                canvas.rect(0, y, room, band.height + 0.2, stroke=0, fill=1)
            if band.ruled:
                canvas.line(0, y, room, y)
            for x, text, style in band.texts:
                if style[:3] != current:
                    current = style[:3]
                    writing.setFont(_font(style.bold).fontName, style.size)
                    writing.setFillColor(style.colour)
                writing.setTextOrigin(x, y + style.size * 0.28)
                writing.textOut(text)
        canvas.drawText(writing)
        canvas.restoreState()


def file_name(*parts: Any, suffix: str) -> str:
    """A name that every file system takes, whatever the codes in it hold."""
    return re.sub(r"[^\w.-]+", "_", "-".join(map(str, parts)))[:120] + suffix


def pdf_response(content: bytes, name: str) -> HttpResponse:
    disposition = content_disposition_header(False, file_name(name.removesuffix(".pdf"), suffix=".pdf"))
    # A browser's viewer is a plug-in, which the policy of the pages would block.
    headers = {"Content-Disposition": disposition or "", "Content-Security-Policy": "frame-ancestors 'none'"}
    return HttpResponse(content, "application/pdf", headers=headers)
