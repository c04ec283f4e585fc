"""Which encoding a text file has: by its mark, as UTF-8, or by the words that each code page would give."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from . import limits
from .refusals import Notice, Refusal, SheetError, quote

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_MOST_WORDS = 2_000
_SIGNS = re.compile(r"[\xa0°–—‘’‚“”„«»…·×±§€™®©•]|^№|º(?=[CF]|$)|(?<=m)[²³]$|^µ|^£$")
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýœßðþšž"
_SPELLINGS = {
    # The letters of a word, and the sequences that its languages never have.
    "cp1252": (f"[a-z{_WESTERN}]+", f"[{_WESTERN}]{{3}}|^[{_WESTERN}]{{2}}$|ñ(?![aeiouáéíóú])|œ(?![iu])"),
    "cp1250": ("[a-ząćęłńóśźżäöüßéáíúýç]+", "[ćńśź][aeiouyąęó]|^[ąęń]|[ąę][mn]"),
    "cp1251": ("[а-яёіїєґў]+", "^[ъыь].|[бвгджзклмнпрстфхцчшщ]{6}"),
}


@dataclass(frozen=True, slots=True)
class Encoding:
    name: str
    doubtful: frozenset[str] = frozenset()
    """Characters that may stand for others. A text that holds one is refused; the figures are still safe."""
    notice: Notice | None = None


def detect(stream: IO[bytes], stated: str) -> Encoding:
    """Also refuses a file with too many lines, before any is parsed."""
    stream.seek(0)
    start = stream.read(4096)
    name = next((name for mark, name in _MARKS if start.startswith(mark)), stated) or _unmarked_utf16(start)
    if not name and len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 10:
        raise SheetError(Refusal("This is not a sheet. Use CSV, TSV, XLSX, XLS or ODS."))
    line = _first_bad_line(stream, name or "utf-8")
    if line is None:
        return Encoding(name or "utf-8")
    if name:
        raise SheetError(Refusal(f"The text is not valid {name}.", line, option="encoding" if stated else ""))
    # Bytes that fit no encoding cost only the cells that hold them, so this pass only counts the lines.
    _first_bad_line(stream, "latin-1")
    return _code_page(_foreign_words(stream), line)


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    stream.seek(0)
    while chunk := stream.read(limits.MB):
        yield chunk


def _unmarked_utf16(start: bytes) -> str:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return ""


def _first_bad_line(stream: IO[bytes], name: str) -> int | None:
    decoder = codecs.getincrementaldecoder(name)()
    feeds = returns = 0
    try:
        for chunk in _chunks(stream):
            text = decoder.decode(chunk)
            feeds += text.count("\n")
            returns += text.count("\r")
            if (feeds or returns) > limits.LINES:
                raise SheetError(Refusal(f"The file has more than {limits.ROWS:,} rows. Split it."))
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        good = error.object[: error.start].decode(name, "replace")
        return (feeds + good.count("\n") or returns + good.count("\r")) + 1
    except UnicodeError:
        return 1
    return None


def _foreign_words(stream: IO[bytes]) -> list[bytes]:
    words: dict[bytes, None] = {}
    stream.seek(0)
    # The rest of the line is added so that no word is cut in two.
    while len(words) < _MOST_WORDS and (chunk := stream.read(limits.MB) + stream.readline(4096)):
        if not chunk.isascii():
            words.update((word, None) for word in dict.fromkeys(_WORD.findall(chunk)) if not word.isascii())
    return list(words)[:_MOST_WORDS]


def _fits(word: bytes, page: str) -> bool:
    letters, never = _SPELLINGS[page]
    return all(
        part.isascii()
        or (
            re.fullmatch(letters, part.lower())
            and not re.search(never, part.lower())
            # Chinese and Korean text reads as Cyrillic letters, but in no word's pattern of capitals.
            and (page != "cp1251" or part[1:] == part[1:].lower() or part.isupper())
        )
        for part in _SIGNS.split(word.decode(page, "replace"))
    )


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode("utf-8", "replace")


def _code_page(words: list[bytes], line: int) -> Encoding:
    misfits = {page: [word for word in words if not _fits(word, page)] for page in _SPELLINGS}
    fewest = min(map(len, misfits.values()))
    page, *rivals = (page for page in misfits if len(misfits[page]) == fewest)
    if sum(map(_is_utf8, words)) * 2 >= len(words) or any(map(_is_utf8, misfits[page])):
        notice = Notice("The text was read as UTF-8, but this line is not.", line, option="encoding")
        return Encoding("utf-8", frozenset("\ufffd"), notice)
    doubtful = {
        sign
        for word in words
        if word in misfits[page]
        or any(word.decode(rival, "replace") != word.decode(page, "replace") for rival in rivals)
        for sign in _SIGNS.sub("", word.decode(page, "replace"))
        if not sign.isascii()
    }
    example = max(words, key=lambda word: sum(byte > 0xA0 for byte in word)).decode(page, "replace")
    notice = Notice(f"The text was read as {page}, which gives {quote(example)}.", option="encoding")
    return Encoding(page, frozenset({*doubtful, "\ufffd"}), notice)
