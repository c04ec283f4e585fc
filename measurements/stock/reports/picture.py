"""A trace laid out as boxes and lines, from left to right, for `stock/picture.html` to draw."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from heapq import nlargest
from itertools import product
from typing import Any, NamedTuple

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from measurements.stock import labels
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.models.derived import held_in
from measurements.stock.reports.trace import Passage, Trace

MOST_DRAWN = 60
"""Passages. The table beside the picture has them all."""
_MOST_IN_A_COLUMN = 6
WIDTH, HEIGHT = 190, 46
_ACROSS, _DOWN = WIDTH + 44, HEIGHT + 14


@dataclass(eq=False)
class Box:
    title: str
    column: int
    quantity: Decimal = ZERO
    outside: bool = False
    """Whether it is where stock came to the site or left it."""
    x: int = 0
    y: int = 0

    @property
    def short_title(self) -> str:
        return Truncator(self.title).chars(25)


class Picture(NamedTuple):
    width: int
    height: int
    boxes: Sequence[Box]
    lines: Sequence[str]
    """SVG paths."""
    partial: bool


def picture(trace: Trace) -> Picture | None:
    drawn = {
        each.movement.pk for each in nlargest(MOST_DRAWN, trace.passages, key=lambda each: each.quantity)
    }
    boxes, links = _boxes([passage for passage in trace.passages if passage.movement.pk in drawn])
    if not boxes:
        return None
    columns, shown_as = defaultdict(list), {box: box for box in boxes}
    for box in boxes:
        columns[box.column].append(box)
    for number, column in columns.items():
        if len(column) > _MOST_IN_A_COLUMN:
            rest = sorted(column, key=lambda box: -box.quantity)[_MOST_IN_A_COLUMN - 1 :]
            more = Box(
                _("%(count)d more") % {"count": len(rest)}, number, sum((b.quantity for b in rest), ZERO)
            )
            shown_as.update(dict.fromkeys(rest, more))
            column[:] = [*(box for box in column if shown_as[box] is box), more]
    height = max(map(len, columns.values())) * _DOWN
    for number, column in columns.items():
        for row, box in enumerate(column):
            box.x, box.y = (
                1 + number * _ACROSS,
                (height - len(column) * _DOWN + _DOWN - HEIGHT) // 2 + row * _DOWN,
            )
    lines = dict.fromkeys(_line(shown_as[start], shown_as[end]) for start, end in links)
    shown = [box for column in columns.values() for box in column]
    return Picture(
        max(columns) * _ACROSS + WIDTH + 2, height, shown, list(lines), len(drawn) < len(trace.passages)
    )


def _boxes(passages: Sequence[Passage]) -> tuple[list[Box], list[tuple[Box, Box]]]:
    """A holding gets another box when stock comes back to it, so that every line runs to the right."""
    boxes: list[Box] = []
    links: list[tuple[Box, Box]] = []
    latest: dict[Any, Box] = {}

    def box_of(key: Any, title: str, least_column: int, *, outside: bool = False) -> Box:
        if key not in latest or latest[key].column < least_column:
            latest[key] = Box(title, least_column, outside=outside)
            boxes.append(latest[key])
        return latest[key]

    for movement, sources, destinations, quantity in passages:
        starts = [box_of(key, held_in(key), 0) for key in sources]
        for box, given in zip(starts, sources.values(), strict=True):
            box.quantity = box.quantity or given
        if not starts:
            kind = str(labels.KINDS[movement.kind]).partition(",")[0]
            starts = [box_of(movement.pk, f"{kind} {movement.day}", 0, outside=True)]
            starts[0].quantity = quantity
        column = max(box.column for box in starts) + 1
        ends = [(box_of(key, held_in(key), column), taken) for key, taken in destinations.items()]
        if not ends:
            title = movement.party or str(labels.CAUSES[movement.dispatched_to or movement.kind])
            ends = [(box_of((title,), title, column, outside=True), quantity)]
        for box, taken in ends:
            box.quantity += taken
        links += product(starts, [box for box, _taken in ends])
    return boxes, links


def _line(start: Box, end: Box) -> str:
    left, right, middle = start.x + WIDTH, end.x, HEIGHT // 2
    bend = (left + right) // 2
    high, low = start.y + middle, end.y + middle
    return f"M{left} {high}C{bend} {high} {bend} {low} {right} {low}"
