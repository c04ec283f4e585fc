"""The alcoholometric tables, as the command, the admin and the API are asked for them."""

import csv
import io
from collections.abc import Mapping

from calculations.alcohol import tables
from calculations.wording import mid_sentence

RANGE = ("start", "stop", "step", "temperature_start", "temperature_stop", "temperature_step")
"""What narrows a table: the first three its rows, the others its columns."""


def build(name: str, chosen: Mapping[str, str | None]) -> tables.Built:
    ends = [chosen.get(part) or None for part in RANGE]
    return tables.build(name, tables.Span(*ends[:3]), tables.Span(*ends[3:]))


def field_of(argument: str) -> str:
    """The part of `RANGE` that the engine's name for an argument stands for."""
    return argument.replace("rows_", "").replace("columns_", "temperature_")


def as_csv(built: tables.Built) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([built.headings, *built.rows])
    return text.getvalue()


def blocks(built: tables.Built, width: int) -> list[tuple[list[str], list[list[str]]]]:
    """The table cut into pieces of `width` columns, each with the rows' argument, so that it fits a page."""
    return [
        (built.headings[first : first + width], [[row[0], *row[first : first + width]] for row in built.rows])
        for first in range(1, len(built.headings), width)
    ]


def as_text(built: tables.Built) -> str:
    table = built.table
    across = f"; across, {mid_sentence(table.columns.label)} ({table.columns.unit})" if table.columns else ""
    lines = [
        f"OIML R 22, Table {table.name}. {table.title} ({table.unit})",
        f"Down, {mid_sentence(table.rows.label)} ({table.rows.unit}){across}",
    ]
    for headings, rows in blocks(built, 8):
        lines.append("")
        for row in [["", *headings], *rows] if table.columns else rows:
            lines.append("".join(f"{cell:>9}" for cell in row).rstrip())
    return "\n".join(lines) + "\n"
