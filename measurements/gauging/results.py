"""Making results of record."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

from django.db import DatabaseError, InterfaceError, connection
from django.utils import timezone

from calculations import results
from measurements.access import Actor
from measurements.gauging import circumstances
from measurements.gauging.models import Result
from measurements.gauging.replay import figures
from measurements.gauging.stored import to_compute
from measurements.ledger.appending import log_records, logged
from measurements.ledger.canonical import encode, timestamp
from measurements.ledger.copying import copy_rows, id_array, jsonb, next_ids
from measurements.ledger.records import Record

logger = logging.getLogger(__name__)

BATCH = 500

_CLAIM = """
    SELECT gauging_id FROM gauging_pending WHERE gauging_id > %s
    ORDER BY gauging_id LIMIT %s FOR UPDATE SKIP LOCKED
"""
_JSON = ("values", "declared", "series", "uncertainty", "flags", "inputs")
_COLUMNS = {
    "id": "int8",
    "gauging_id": "int8",
    "supersedes_id": "int8",
    "reason": "text",
    "computed_at": "timestamptz",
    "status": "text",
    "method": "text",
    "method_version": "int2",
    **dict.fromkeys(_JSON, "jsonb"),
}


class Computed(NamedTuple):
    gauging: Record
    result: results.Result
    inputs: Record
    supersedes: int | None = None


def store_results(
    computed: Sequence[Computed], *, actor: Actor | None = None, reason: str = ""
) -> list[Record]:
    """Insert and log results, inside `logged()`. With a `reason` they are recalculations."""
    now = timezone.now()
    written = timestamp(now)
    records: list[dict[str, Any]] = [
        {
            "id": pk,
            "gauging": gauging["id"],
            "site": gauging["site"],
            "reference": gauging["reference"],
            "day": gauging["day"],
            "vessel_id": gauging["vessel_id"],
            "supersedes": supersedes,
            "reason": reason,
            "computed_at": written,
            "inputs": inputs,
            **figures(result),
        }
        for pk, (gauging, result, inputs, supersedes) in zip(
            next_ids(Result, len(computed)), computed, strict=True
        )
    ]
    rows = (
        (
            r["id"],
            r["gauging"],
            r["supersedes"],
            reason,
            now,
            r["status"],
            r["method"],
            r["method_version"],
            *(jsonb(encode(r[name])) for name in _JSON),
        )
        for r in records
    )
    copy_rows(Result, _COLUMNS, rows)
    log_records(Result, records, "recalculated" if reason else "computed", actor=actor, reason=reason)
    return records


def compute_pending() -> int:
    """Give a result to each gauging that lacks one and that no other worker holds. Returns how many."""
    done = after = 0
    while True:
        with logged(), connection.cursor() as cursor:
            cursor.execute(_CLAIM, [after, BATCH])
            claimed = [pk for (pk,) in cursor.fetchall()]
            if not claimed:
                return done
            computed = _computed(to_compute(claimed))
            store_results(computed)
            served = id_array(each.gauging["id"] for each in computed)
            cursor.execute(f"DELETE FROM gauging_pending WHERE gauging_id = ANY({served})")
        done += len(computed)
        if len(claimed) < BATCH:
            return done
        after = claimed[-1]


def _computed(gaugings: list[Record]) -> list[Computed]:
    """A gauging that crashes the engine stays pending, where the backlog shows it, and holds up no other."""
    try:
        return [
            Computed(g, *outcome)
            for g, outcome in zip(gaugings, circumstances.compute(gaugings), strict=True)
        ]
    except (DatabaseError, InterfaceError):
        raise
    except Exception:
        if len(gaugings) > 1:
            return [each for gauging in gaugings for each in _computed([gauging])]
        logger.exception("Gauging %s could not be computed", gaugings[0]["id"])
        return []
