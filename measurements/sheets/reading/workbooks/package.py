"""What XLSX and XLSB share: a zip of parts that name each other, and numbers that their formats explain."""

import posixpath
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import IO, NamedTuple
from urllib.parse import unquote
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from .. import limits
from ..cells import formatted_moment, formatted_number
from .markup import elements
from .worksheets import unpacks_too_far

_REGIONAL_DATES = dict.fromkeys((*range(27, 37), *range(50, 59), *range(71, 82)), "yyyy-mm-dd")
"""Built-in formats whose spelling depends on the language."""


class Link(NamedTuple):
    kind: str
    """Such as `worksheet` or `styles`. Strict Open XML differs only in what stands before this."""
    part: str


class Package:
    """Parts are found as Excel finds them: by their links, in any case, and with either slash."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._parts = {_plain(part.filename): part for part in archive.infolist()}
        named = (link.part for link in self._links_of("").values() if link.kind == "officeDocument")
        usual = ("xl/workbook.xml", "xl/workbook.bin")
        self.workbook = next((part for part in (*named, *usual) if part in self._parts), "")
        self.links = self._links_of(self.workbook)

    def open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._parts[part])

    def held(self, kind: str) -> IO[bytes] | None:
        """The workbook's styles or shared texts, which stay in memory."""
        usual = f"xl/{kind.lower()}{posixpath.splitext(self.workbook)[1]}"
        for part in (*(link.part for link in self.links.values() if link.kind == kind), usual):
            if part in self._parts:
                if (size := self._parts[part].file_size) > limits.HELD_PART_BYTES:
                    raise unpacks_too_far(size)
                return self.open(part)
        return None

    def _links_of(self, part: str) -> dict[str, Link]:
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = {}
        for link in elements(self.open(listing), ("Relationship",)) if listing in self._parts else ():
            target = link.get("Target", "").replace("\\", "/")
            # Some writers give the path from the root, yet leave out its first slash.
            paths = (_plain(posixpath.join(folder, target)), _plain(target))
            found = next((path for path in paths if path in self._parts), paths[0])
            links[link.get("Id", "")] = Link(link.get("Type", "").rpartition("/")[2], found)
        return links


def _plain(path: str) -> str:
    return posixpath.normpath(unquote(path).replace("\\", "/")).lstrip("/").lower()


class Styles:
    def __init__(self, used: Sequence[int], custom: Mapping[int, str], *, from_1904: bool) -> None:
        """`used` is the number of each style's format."""
        known = {**_REGIONAL_DATES, **BUILTIN_FORMATS, **custom}
        self._formats = {style: known.get(number) or "General" for style, number in enumerate(used)}
        self._epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH

    def format_of(self, style: int) -> str:
        return self._formats.get(style, "General")

    def cell(self, value: float, style: int) -> str:
        number_format = self.format_of(style)
        moment, span = _shows_time(number_format)
        if not moment:
            return formatted_number(value, number_format)
        try:
            return formatted_moment(from_excel(value, self._epoch, span), number_format)
        except (OverflowError, ValueError):
            return "#VALUE!"


@lru_cache(maxsize=512)
def _shows_time(number_format: str) -> tuple[bool, bool]:
    return is_date_format(number_format), is_timedelta_format(number_format)
