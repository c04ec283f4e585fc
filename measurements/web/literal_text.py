"""Keeping text from being taken for a formula. The writers and the reader of sheets share this rule."""

import re

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ERROR_VALUE = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|##+)|Err:\d{3}")
# A spreadsheet that splits on semicolons or tabs starts cells inside ours, and misses our quotation marks.
_INNER_START = re.compile(r"""([;\t\r\n])(?=['"]*[=+@-])""")
_INNER_APOSTROPHE = re.compile(r"""([;\t\r\n])'(?=['"]*[=+@-])""")


def is_misleading(text: str) -> bool:
    """Whether, after any apostrophes, it starts like a formula or reads as a spreadsheet's error."""
    bare = text.lstrip("'")
    return bare.startswith(FORMULA_STARTS) or (bare[:1] in "#E" and ERROR_VALUE.fullmatch(bare) is not None)


def as_text(text: str) -> str:
    """A cell's text, after an apostrophe where it needs one. The reader takes that off again."""
    return f"'{text}" if is_misleading(text) else text


def as_csv_text(text: str) -> str:
    """The same, with an apostrophe also wherever another separator would start a formula."""
    return _INNER_START.sub(r"\1'", as_text(text))


def without_inner_apostrophes(cell: str) -> str:
    return _INNER_APOSTROPHE.sub(r"\1", cell)
