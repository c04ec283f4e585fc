"""Damage of the kinds that break readers: odd words in place of sound ones, and lines out of place."""

import re

_ODD = r"""
0 -0 -1 1 2 5 10 0.0 ,5 1,250 1.250 1e99 1e-99 1e400 0e99 -1e30 NaN Infinity 1_0 ٣ ² ½ 1/0 3/4 1'6" ±1 100%
-100% 0.00000000000000000000000001 4294967296 2958466 99999999999999999999999999999999999999
0001-01-01 9999-12-31 31/02/26 24:00 23:59:60 +23:59 0001-01-01T00:00+14:00 9999-12-31T23:59:59-12:00
FULL EMPTY Total Mean SD Trim - n/a #N/A =1 ' " , ; | ( ) [ ] < > & % %s {0} \ _x0000_ _xD800_ &#0;
mm cm m in ft L hL gal kg lb °C °F K mK proof @15 60/60 k k=0 dip ullage volume reference error U
null true [] {} "" \per \tothe{0} \tothe{-9} \percent \one \kelvin \giga beforeAdjustment
"""
_UNSEEN = ("", " ", "\t", "\r", "\n", "\0", "\ud800", "\ufeff", "İ", "as found", "9" * 5000, "(" * 300)
WORDS = [word.encode("utf-8", "surrogatepass") for word in (*_ODD.split(), *_UNSEEN)]
_TOKEN = re.compile(rb"[-+]?[\w.\x80-\xff]+")
_VALUE = re.compile(rb'(?<=:)("[^"]*"|[-\w.]+)|(?<=")[^"<>]*(?=")|(?<=>)[^<>]+(?=<)')
_PIECE = re.compile(rb"[^\n]*\n|[^\n]+")
_ELEMENT = re.compile(rb"<([\w:]+)[^<>]*(/>|>.*?</\1>)", re.DOTALL)


def mutated(content, random):
    for _ in range(random.choice((1, 1, 2, 3, 6))):
        content = random.choice(_CHANGES)(content, random)[:200_000]
    return content


def _span(pattern, content, random):
    found = pattern.search(content, random.randint(0, len(content))) or pattern.search(content)
    return found.span() if found else (0, 0)


def _replace_word(content, random):
    start, end = _span(random.choice((_TOKEN, _VALUE)), content, random)
    return content[:start] + random.choice(WORDS) + content[end:]


def _replace_everywhere(content, random):
    start, end = _span(_TOKEN, content, random)
    return content.replace(content[start:end] or b",", random.choice(WORDS), 30)


def _borrow_word(content, random):
    (start, end), (first, last) = _span(_TOKEN, content, random), _span(_TOKEN, content, random)
    return content[:start] + content[first:last] + content[end:]


def _insert_word(content, random):
    at = random.randint(0, len(content))
    return content[:at] + random.choice(WORDS) + content[at:]


def _drop_or_repeat(content, random):
    start, end = _span(random.choice((_PIECE, _ELEMENT, _TOKEN)), content, random)
    return content[:start] + content[start:end] * random.choice((0, 0, 2, 3)) + content[end:]


def _change_byte(content, random):
    at = random.randint(0, len(content))
    return (
        content[:at] + bytes([random.choice((0, 127, 128, 255, random.randint(0, 255)))]) + content[at + 1 :]
    )


def _cut_short(content, random):
    return content[: random.randint(0, len(content))]


_CHANGES = (
    *(_replace_word,) * 6,
    *(_drop_or_repeat, _borrow_word, _change_byte) * 2,
    *(_replace_everywhere, _insert_word, _cut_short),
)
