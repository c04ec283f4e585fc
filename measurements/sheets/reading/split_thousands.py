"""An unquoted 1,250 in a comma file, whose second half has landed in a column that takes any text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .cells import Row
from .fields import Column
from .numbers import can_have_thousands
from .refusals import Refusal, quote

_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}").fullmatch
_REST = re.compile(r"[0-9]{3}(\.[0-9]+)?").fullmatch
_CODES = ("reference", "vessel", "product", "code")


@dataclass(slots=True)
class _Pair:
    number: Column
    text: Column | None
    """None for an ignored column."""
    always_digits: bool = True
    proven: bool = False
    """Whether the text column holds three digits in a row where they cannot be the rest of the number."""

    def is_usual(self, number: str) -> bool:
        if self.proven or not self.always_digits:
            return self.proven
        name = self.text.field.name if self.text else ""
        is_code = name in _CODES or (self.text is not None and self.text.instrument)
        # A seal after 840 L is far likelier than 840,123 L in every row, but a note is seldom a number.
        return is_code or (name != "note" and len(number) == 3)


class SplitThousands:
    """Hears every row of a file, and then judges each one."""

    def __init__(self, columns: Sequence[Column], width: int) -> None:
        at = {column.index: column for column in columns}
        self._pairs = [
            _Pair(column, after)
            for column in columns
            if column.kind == "number"
            and column.index + 1 < width
            and can_have_thousands(column.unit or next(iter(column.field.units), ""))
            and ((after := at.get(column.index + 1)) is None or after.kind == "text")
        ]

    def hear(self, batch: list[Row]) -> None:
        for pair in self._pairs:
            index = pair.number.index
            for number, text in {(cells[index], cells[index + 1]) for _, cells in batch}:
                pair.always_digits = pair.always_digits and (text.isdigit() or bool(_REST(text)))
                pair.proven = pair.proven or bool(_REST(text) and not _THOUSANDS(number))

    def refusal(self, line: int, cells: list[str]) -> Refusal | None:
        for pair in self._pairs:
            number, text = cells[pair.number.index : pair.number.index + 2]
            if _REST(text) and _THOUSANDS(number) and not pair.is_usual(number):
                cause = (
                    f"{quote(f'{number},{text}')} may be one number that its comma has split. "
                    f"If so, write {number}{text}. If these are two cells, state that the comma separates."
                )
                return Refusal(cause, line, pair.number.heading, "separator")
        return None
