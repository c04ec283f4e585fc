"""Keeping text from being taken for a formula. The writers and the reader of sheets share this rule."""

import re

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ERROR_VALUE = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|##+)|Err:\d{3}")


def is_misleading(text: str) -> bool:
    """Whether, after any apostrophes, it starts like a formula or reads as a spreadsheet's error."""
    bare = text.lstrip("'")
    return bare.startswith(FORMULA_STARTS) or (bare[:1] in "#E" and ERROR_VALUE.fullmatch(bare) is not None)


def as_text(text: str) -> str:
    """Text for a CSV cell, after an apostrophe where it needs one. The reader takes that off again."""
    return f"'{text}" if is_misleading(text) else text
