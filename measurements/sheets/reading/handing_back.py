"""Refused rows in our own layout, so that they can be mended and imported with no profile or option.

A few rows may no longer show what the whole file did, such as its decimal mark. So whatever could be read
is written in a form that has one meaning, and only the rest is left as it was.
"""

from decimal import Decimal

from .cells import column_letter, trim
from .fields import Column
from .gaugings import Draft, GaugingSheet
from .numbers import scan
from .refusals import CellError


def headings(sheet: GaugingSheet) -> list[str]:
    ignored = sorted(sheet.table.ignored.items())
    return [
        *(column.name for column in sheet.columns),
        *(f"ignored: {heading or column_letter(index)}" for index, heading in ignored),
    ]


def cells(sheet: GaugingSheet, draft: Draft) -> list[str | Decimal] | None:
    """None for a row that could not be split into its cells."""
    if not draft.split:
        return None
    ignored = [trim(draft.cells[n]) if n < len(draft.cells) else "" for n in sorted(sheet.table.ignored)]
    return [*(_cell(sheet, draft, column) for column in sheet.columns), *ignored]


def _could_be_thousands(value: str, unit: str) -> bool:
    """As 1.250 hL would be, once another cell has been mended with a decimal comma."""
    written = scan(value)
    return written is not None and written.point != written.comma and not written.shown_mark(unit)


def _cell(sheet: GaugingSheet, draft: Draft, column: Column) -> str | Decimal:
    cell = draft.cells[column.index]
    try:
        if column.kind == "number":
            value, unit = sheet.table.number(cell, column)
            usual = column.unit or next(iter(column.field.units), "")
            if _could_be_thousands(value, unit):
                # No thousands start with a zero, and the reader drops it again.
                value = f"-0{value[1:]}" if value[0] == "-" else f"0{value}"
                return value if unit == usual else f"{value} {unit}"
            return value and (Decimal(value) if unit == usual else f"{value} {unit}")
        if column.kind == "text":
            return sheet.table.text(cell, column)
        if draft.taken_at is not None:
            day, clock = draft.taken_at.isoformat().split("T")
            return f"{day} {clock}" if column.kind == "date" else clock
    except CellError as error:
        # Among clean rows, what was in doubt would be read one way without a word.
        return f"{trim(cell)} ?" if error.option else trim(cell)
    return trim(cell)
