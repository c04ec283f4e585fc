"""Reading records by the million: the same as `Recorded.records` gives, without the ORM's cost a row."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

import orjson
from django.db import models
from django.db.models.expressions import RawSQL
from django.db.models.functions import Cast

from measurements.ledger.copying import binary_rows, id_array
from measurements.ledger.records import Record, Recorded, field_at, layout


class Fetched(Mapping[int, Record]):
    """Records by id, for reading only: they may share their parts.

    Each is built when it is asked for, since a whole batch of them would not fit the processor's cache.
    """

    def __init__(self, model: type[Recorded], ids: Iterable[int]) -> None:
        self._keys, sql, writers = _query(model)
        # Neighbouring rows mostly repeat one another's days, rules and instruments.
        self._writers = [(key, lru_cache(maxsize=32)(write)) for key, write in writers]
        position = self._keys.index("id")
        self._rows = {row[position]: row for row in binary_rows(sql % id_array(ids))}
        self._parts = {pk: {"id": pk} for pk in self._rows}
        model.complete(list(self._parts.values()))

    def __getitem__(self, pk: int) -> Record:
        record = dict(zip(self._keys, self._rows[pk], strict=True), **self._parts[pk])
        for key, write in self._writers:
            if (value := record[key]) is not None:
                record[key] = write(value)
        return record

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


@cache
def _query(model: type[Recorded]) -> tuple[list[str], str, list[tuple[str, Callable[[Any], Any]]]]:
    keys, lookups, writers = layout(model)
    columns: list[Any] = list(lookups)
    parsers = []
    for position, lookup in enumerate(lookups):
        if isinstance(field_at(model, lookup), models.JSONField):
            columns[position] = Cast(lookup, models.TextField())
            parsers.append((keys[position], orjson.loads))
    rows = model._default_manager.filter(pk__in=RawSQL("SELECT unnest(%s)", [None]))
    sql, _parameters = rows.order_by().values_list(*columns).query.sql_with_params()
    return keys, sql, [*writers, *parsers]
