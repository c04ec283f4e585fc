"""What every kind of file gives to a pass over it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any, Literal, NamedTuple, Protocol

from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.sheets.reading import loose
from measurements.sheets.reading.cells import column_letter
from measurements.sheets.reading.fields import Column
from measurements.sheets.reading.refusals import Caution, Notice, Remark, quote
from measurements.sheets.reading.sheet import Sheet

SAMPLE_ROWS = 100
"""A preview shows this many of the new rows."""
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class Difference(NamedTuple):
    """A row's own figures that are not what its readings give."""

    label: str
    figures: list[dict[str, Any]]
    readings: list[dict[str, str]]


@dataclass(slots=True)
class Verdict:
    line: int
    outcome: Literal["new", "repeated", "passed_over", "refused"]
    label: str = ""
    remarks: Sequence[Remark] = ()
    cells: Sequence[str | Decimal] = ()
    record_id: int | None = None
    """Of what a recording pass made of the row."""
    difference: Difference | None = None


def of_other_site(line: int, label: str, site: str) -> Verdict:
    cause = _("The row is of site %(site)s.") % {"site": quote(site)}
    return Verdict(line, "passed_over", label, [Notice(cause, line)])


@dataclass
class Understood:
    """How the file was read."""

    settings: dict[str, str] = field(default_factory=dict)
    columns: list[dict[str, str]] = field(default_factory=list)
    """Each has its `letter`, the file's `heading`, and its `meaning`, which is empty if it is ignored."""
    notices: list[dict[str, Any]] = field(default_factory=list)
    unsettled: list[str] = field(default_factory=list)
    """The options that the refusals name."""
    handed_back: list[str] = field(default_factory=list)
    """The headings of `Verdict.cells`."""
    warnings: list[dict[str, Any]] = field(default_factory=list)
    """Those of the notices that may change a figure."""
    left_out: dict[str, str] = field(default_factory=dict)
    """By heading, why a loosely named column was not used."""

    def leave_out(self, causes: dict[str, str]) -> None:
        self.left_out, said = causes, plain_remarks(loose.cautions(causes))
        self.notices += said
        self.warnings += said


class Source(Protocol):
    """An open file. Opening it raises `SheetError` for a fault of the whole."""

    row_count: int
    understood: Understood
    preview: dict[str, Any]
    """What the rows that were judged so far come to, for the user to confirm."""

    def batches(self, after_line: int) -> Iterator[Sequence[Any]]: ...

    def judge(self, batch: Any, recorder: Actor | None) -> list[Verdict]:
        """A verdict for each row. With a `recorder`, the new ones are recorded: call it inside `logged()`."""


def understood_of(sheet: Sheet, columns: Iterable[Column], notices: Iterable[Remark]) -> Understood:
    meanings = {column.index: _meaning(column) for column in columns if column.index < len(sheet.headings)}
    serving = {column.index: f"the sheet's own {column.field.name}" for column in sheet.results}
    serving |= {index: f"the unit of {column.field.name}" for index, column in sheet.unit_columns.items()}
    notices = list(notices)
    return Understood(
        sheet.settings(),
        [
            {
                "heading": " ".join(sheet.headings[index].split())
                if index in meanings
                else str(sheet.ignored[index]),
                "meaning": meanings.get(index, ""),
                "letter": column_letter(index),
                **({"serves_as": serving[index]} if index in serving else {}),
            }
            for index in sorted({*meanings, *sheet.ignored})
        ],
        plain_remarks(notices),
        warnings=plain_warnings(notices),
    )


def plain_warnings(notices: Iterable[Remark]) -> list[dict[str, Any]]:
    return plain_remarks(notice for notice in notices if isinstance(notice, Caution))


def _meaning(column: Column) -> str:
    assumed = column.kind == "number" and column.field.units and not column.unit
    return f"{column.name} [{column.field.units[0]}]" if assumed else column.name


def plain_remarks(remarks: Iterable[Remark]) -> list[dict[str, Any]]:
    return [storable(asdict(remark)) for remark in remarks]


def storable(value: Any) -> Any:
    """`value` without the characters that a file can hold and PostgreSQL cannot."""
    if isinstance(value, str):
        return _UNSTORABLE.sub("\ufffd", value)
    if isinstance(value, dict):
        return {key: storable(item) for key, item in value.items()}
    return [storable(item) for item in value] if isinstance(value, list) else value
