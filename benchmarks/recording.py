"""Recording, logging and computing in bulk, against plain Django: python -m benchmarks.recording

The rivals write the warehouse's own rows (a gauging, three readings and a result) into tables of plain
models, in transactions of the same size. They are handed the results, and check nothing.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction
from simple_history.utils import bulk_create_with_history

from benchmarks.memory import keeps_pace, verdict
from benchmarks.models import PlainGauging, PlainReading, PlainResult
from benchmarks.warehouse import BATCH, Warehouse, alone
from measurements.gauging.models import Gauging, Reading, Result
from measurements.ledger.canonical import encode
from measurements.ledger.copying import copy_rows, jsonb

RIVALS_GAUGINGS = 100_000
"""At most. A rival only gains by stopping early, while its indexes are small."""

Rows = dict[Any, list[dict[str, Any]]]
_TYPES = {"DateTimeField": "timestamptz", "DateField": "date", "BooleanField": "bool", "JSONField": "jsonb"}
_TYPES |= {"CharField": "text", "TextField": "text", "SmallIntegerField": "int2"}


@contextmanager
def plain_tables() -> Iterator[None]:
    tables = [
        each for model in (PlainGauging, PlainReading, PlainResult) for each in (model, model.history.model)
    ]
    with connection.schema_editor() as editor:
        for model in tables:
            editor.create_model(model)
    yield
    with connection.schema_editor() as editor:
        for model in reversed(tables):
            editor.delete_model(model)


def stored_rows(count: int) -> Iterator[Rows]:
    for first in range(1, count + 1, BATCH):
        ids = (first, min(first + BATCH - 1, count))
        readings = Reading.objects.filter(gauging__id__range=ids).values()
        yield {
            PlainGauging: list(Gauging.objects.filter(id__range=ids).values()),
            PlainReading: [{**row, "id": 3 * row["gauging_id"] + row["position"]} for row in readings],
            PlainResult: list(Result.objects.filter(gauging__id__range=ids, supersedes=None).values()),
        }


def with_history(model: Any, rows: list[dict[str, Any]]) -> None:
    bulk_create_with_history([model(**row) for row in rows], model, batch_size=500)


def by_copy(model: Any, rows: list[dict[str, Any]]) -> None:
    types = {field.attname: _TYPES.get(field.get_internal_type(), "int8") for field in model._meta.fields}
    written = (
        [jsonb(encode(row[name])) if kind == "jsonb" else row[name] for name, kind in types.items()]
        for row in rows
    )
    copy_rows(model, types, written)


def rate_of(write: Callable[[Any, list[dict[str, Any]]], None], count: int) -> float:
    seconds = 0.0
    with plain_tables():
        for batch in stored_rows(count):
            start = time.perf_counter()
            with transaction.atomic():
                for model, rows in batch.items():
                    write(model, rows)
            seconds += time.perf_counter() - start
        assert (PlainResult.objects.count(), PlainReading.objects.count()) == (count, 3 * count)
    return count / seconds


def measure(warehouse: Warehouse) -> bool:
    count, ours = min(warehouse.size, RIVALS_GAUGINGS), warehouse.size / warehouse.seconds
    rival, floor = rate_of(with_history, count), rate_of(by_copy, count)
    print(f"django-simple-history, bulk   {rival:8,.0f} gaugings a second, over {count:,}")
    print(f"record, log and compute       {ours:8,.0f} gaugings a second, over {warehouse.size:,}")
    print(f"bare COPY, no history         {floor:8,.0f} gaugings a second, over {count:,}")
    met = verdict(f"in bulk: {ours / rival:.2f} times django-simple-history (at least 3)", ours >= 3 * rival)
    return keeps_pace("in bulk", warehouse.size, ours) and met


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
