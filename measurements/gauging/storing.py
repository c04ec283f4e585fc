"""Inserting and logging gaugings that have passed their checks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from django.utils import timezone

from measurements import request_id
from measurements.access import Actor
from measurements.gauging import tasks
from measurements.gauging.drafts import Examined
from measurements.gauging.models import Gauging, Pending, Reading
from measurements.gauging.results import Computed, store_results
from measurements.ledger.appending import log_records
from measurements.ledger.canonical import encode, timestamp
from measurements.ledger.copying import copy_rows, jsonb, next_ids
from measurements.ledger.records import Record
from measurements.sites.models import Site
from measurements.waking import wake

_AS_RECORDED = {
    **dict.fromkeys(("id", "site_id", "vessel_id", "product_id", "recorded_by_id", "approved_by_id"), "int8"),
    **dict.fromkeys(("reference", "purpose", "method", "witness", "seals", "note", "reason"), "text"),
    **dict.fromkeys(("voided", "date_only"), "bool"),
}
_GAUGING_COLUMNS = {
    **_AS_RECORDED,
    "supersedes_id": "int8",
    "taken_at": "timestamptz",
    "day": "date",
    "recorded_at": "timestamptz",
    "options": "jsonb",
}
_PENDING_COLUMNS = {"gauging_id": "int8", "since": "timestamptz"}
_READING_COLUMNS = {
    "gauging_id": "int8",
    "position": "int2",
    "quantity": "text",
    "value": "text",
    "unit": "text",
    "instrument_id": "int8",
}


@dataclass(frozen=True, eq=False)
class Signature:
    """Who hands gaugings in, and in which request."""

    actor: Actor
    approver: Actor | None = None
    request: str = field(default_factory=request_id.current.get)


def store(signed: Sequence[tuple[Signature, Sequence[Examined]]], *, compute: bool) -> None:
    """Inside `logged()`. A correction has a signature to itself. Without `compute`, a worker is woken."""
    now = timezone.now()
    examined = [each for _signature, own in signed for each in own]
    if not examined:
        return
    records = [each.record for each in examined]
    for record, pk in zip(records, next_ids(Gauging, len(records)), strict=True):
        record["id"] = pk
    for signature, own in signed:
        _sign_and_log([each.record for each in own], signature, now)
    copy_rows(Gauging, _GAUGING_COLUMNS, (_row(record, now) for record in records))
    readings = (
        (record["id"], position, r["quantity"], r["value"], r["unit"], r["instrument_id"])
        for record in records
        for position, r in enumerate(record["readings"])
    )
    copy_rows(Reading, _READING_COLUMNS, readings)
    if compute:
        store_results([Computed(each.record, each.result, each.inputs) for each in examined if each.result])
    else:
        copy_rows(Pending, _PENDING_COLUMNS, ((record["id"], now) for record in records))
        wake(tasks.compute_results)


def _sign_and_log(records: Sequence[Record], signature: Signature, now: datetime) -> None:
    actor, approver = signature.actor, signature.approver
    names = {
        "recorded_at": timestamp(now),
        "recorded_by": actor.username,
        "recorded_by_id": actor.pk,
        "approved_by": approver.username if approver else None,
        "approved_by_id": approver.pk if approver else None,
    }
    for record in records:
        record.update(names)
    verb, reason = ("corrected", records[0]["reason"]) if records[0]["supersedes"] else ("recorded", "")
    with request_id.known_as(signature.request):
        log_records(Gauging, records, verb, actor=actor, reason=reason)


def as_stored(record: Record, site: Site) -> Gauging:
    row = _row(record, datetime.fromisoformat(record["recorded_at"]))
    columns = dict(zip(_GAUGING_COLUMNS, row, strict=True), options=dict(record["options"]))
    names = [column.attname for column in Gauging._meta.concrete_fields]
    gauging = Gauging.from_db(site._state.db, names, [columns[name] for name in names])
    gauging.site = site
    return gauging


def _row(record: Record, now: datetime) -> tuple[object, ...]:
    return (
        *map(record.__getitem__, _AS_RECORDED),
        record["supersedes"],
        datetime.fromisoformat(record["taken_at"]),
        date.fromisoformat(record["day"]),
        now,
        jsonb(encode(record["options"])),
    )
