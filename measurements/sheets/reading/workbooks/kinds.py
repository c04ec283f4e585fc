"""Which kind of workbook a file is. That comes from its content, never from its name."""

import io
import re
from typing import IO
from xml.etree.ElementTree import ParseError
from zipfile import ZipFile

from ..code_pages import Encoding
from ..refusals import Refusal, SheetError
from ..signed import whole
from .worksheets import Worksheet, check_archive, refusing_damage

_XLS = (
    b"\xd0\xcf\x11\xe0",
    b"\x09\x00\x04\x00",
    b"\x09\x02\x06\x00",
    b"\x09\x04\x06\x00",
    b"\x09\x08\x10\x00",
)
_DOCUMENT = re.compile(r"%PDF|\{\\rtf")
_JSON = re.compile(r'(\[\s*)?\{\s*"[^"\n]*"\s*:')
_MARKUP = re.compile(
    r"<(\?xml|!doctype|!--|(\w+:)?workbook\s|(html|head|meta|body|style|table|div|p|h\d|center|font|b|br)[\s/>])",
    re.IGNORECASE,
)
_WEB_ARCHIVE = re.compile(r"(?=.*^MIME-Version:)[\w-]+: ", re.IGNORECASE | re.MULTILINE | re.DOTALL)
_FLAT_ODS = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}document"
_ADVICE = "Save the table as CSV, XLSX or ODS."


def open_workbook(stream: IO[bytes], encoding: str) -> tuple[list[Worksheet], Encoding | None] | None:
    """Its worksheets, and the encoding where that had to be decided. None for plain text.

    Each reader is imported when it is needed, so that a CSV does not wait for their libraries to load.
    """
    start = stream.read(1024)
    stream.seek(0)
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n").decode("latin-1")
    if _DOCUMENT.match(text):
        raise SheetError(Refusal(f"This is a PDF or a word processor's document. {_ADVICE}"))
    if _JSON.match(text):
        raise SheetError(Refusal(f"This is JSON, and not a sheet. {_ADVICE}"))
    with refusing_damage():
        if start.startswith(b"PK\x03\x04"):
            return _zipped(stream), None
        if start.startswith(_XLS):
            from .xls import Xls

            return Xls(stream).worksheets(), None
        if _WEB_ARCHIVE.match(text):
            from .web_page import archived_worksheets

            return archived_worksheets(io.BytesIO(whole(stream, "web page in one file"))), None
        return _marked_up(stream, encoding) if _MARKUP.match(text) else None


def _zipped(stream: IO[bytes]) -> list[Worksheet]:
    from .opendocument import Ods
    from .package import Package
    from .xlsb import Xlsb
    from .xlsx import Xlsx

    archive = ZipFile(stream)
    check_archive(archive)
    if "content.xml" in archive.namelist():
        return Ods(archive).worksheets()
    part = Package(archive).workbook
    if not part or not (sheets := (Xlsb if part.endswith(".bin") else Xlsx)(stream).worksheets()):
        raise SheetError(Refusal(f"This zip is not an XLSX, XLSB or ODS workbook. {_ADVICE}"))
    return sheets


def _marked_up(stream: IO[bytes], stated: str) -> tuple[list[Worksheet], Encoding | None] | None:
    from . import spreadsheet_xml, web_page
    from .markup import root_of
    from .opendocument import Ods

    head = stream.read(64 * 1024)
    if not re.search(rb"<(\w+:)?Workbook\s|<office:document\s", (plain := head.replace(b"\0", b""))[:4096]):
        if not re.search(rb"<(html|table)[\s>]", plain, re.IGNORECASE):
            if not re.search(rb"<(\?xml|!doctype)", plain[:100], re.IGNORECASE):
                # Only a title, such as <b>March</b>, above plain text.
                return None
            raise SheetError(Refusal(f"This XML or web page holds no table that can be read. {_ADVICE}"))
        encoding = web_page.encoding_of(stream, stated)
        return web_page.worksheets(stream, encoding.name), encoding
    # A script that writes XML often puts a blank line first, which XML does not allow.
    stream.seek(blank.end() if (blank := re.match(rb"(\xef\xbb\xbf)?\s+(?=<)", head)) else 0)
    try:
        root = root_of(stream)
        if root == _FLAT_ODS:
            return Ods(stream).worksheets(), None
        return spreadsheet_xml.SpreadsheetXml(stream).worksheets(), None
    except ParseError as error:
        cause = f"The workbook's XML is not well-formed at line {error.position[0]} of the file."
        raise SheetError(Refusal(cause)) from error
