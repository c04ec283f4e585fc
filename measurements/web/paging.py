"""Keyset paging. It never counts and never skips rows, so the last page costs what the first does.

DRF's cursor holds one column, and breaks down where more than a thousand rows share its value, as the
gaugings of one stocktake do. This one holds every column of the order.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from measurements.refusals import Fault, Refused


@dataclass(frozen=True)
class Page:
    rows: list[Any]
    next: str | None
    previous: str | None


def in_parts(rows: QuerySet[Any], parts: Sequence[Q]) -> QuerySet[Any]:
    """The same rows, marked so that `page_of` takes the first of each part and merges them.

    Every row must be in a part. It is for parts that PostgreSQL reads quickly in order, but only one by one.
    """
    marked = rows.all()
    # A query's attributes pass to every query that is made from it.
    marked.query.parts = parts  # type: ignore[attr-defined]
    return marked


def page_of(rows: QuerySet[Any], ordering: Sequence[str], cursor: str, size: int) -> Page:
    """`ordering` names columns that are never null and together are unique."""
    names = [term.lstrip("-") for term in ordering]
    backwards, edge = _decoded(cursor, rows, names) if cursor else (False, [])
    falling = [term.startswith("-") != backwards for term in ordering]
    if edge:
        rows = rows.filter(_beyond(names, falling, edge))
    order = [f"-{name}" if down else name for name, down in zip(names, falling, strict=True)]
    found = _first(rows.order_by(*order), size + 1)
    more, found = len(found) > size, found[:size]
    if backwards:
        found.reverse()
    has_next, has_previous = (True, more) if backwards else (more, bool(edge))
    return Page(
        found,
        _encoded(False, found[-1], names) if found and has_next else None,
        _encoded(True, found[0], names) if found and has_previous else None,
    )


def _first(rows: QuerySet[Any], count: int) -> list[Any]:
    if parts := getattr(rows.query, "parts", ()):
        first, *others = (rows.filter(part).values_list("pk", flat=True)[:count] for part in parts)
        rows = rows.filter(pk__in=list(first.union(*others, all=True) if others else first))
    return list(rows[:count])


def _beyond(names: Sequence[str], falling: Sequence[bool], edge: Sequence[Any]) -> Q:
    past = f"{names[0]}__{'lt' if falling[0] else 'gt'}"
    if len(names) == 1:
        return Q(**{past: edge[0]})
    # The outer bound is what an index can start from.
    return Q(**{f"{past}e": edge[0]}) & (Q(**{past: edge[0]}) | _beyond(names[1:], falling[1:], edge[1:]))


def _encoded(backwards: bool, row: Any, names: Sequence[str]) -> str:
    plain = orjson.dumps([backwards, *(str(getattr(row, name)) for name in names)])
    return base64.urlsafe_b64encode(plain).decode()


def _decoded(cursor: str, rows: QuerySet[Any], names: Sequence[str]) -> tuple[bool, list[Any]]:
    try:
        backwards, *edge = orjson.loads(base64.urlsafe_b64decode(cursor))
        if all(isinstance(value, str) and value and "\x00" not in value for value in edge):
            fields = [rows.model._meta.get_field(name) for name in names]
            return bool(backwards), [
                field.to_python(value) for field, value in zip(fields, edge, strict=True)
            ]
    except (ValueError, TypeError, ValidationError):
        pass
    raise Refused(Fault("cursor", _("This is not a cursor of this list. Follow `next` or `previous`.")))
