"""Holding an entry against itself, and a row against its entry. `verify` and each record's page use this."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from hashlib import sha256
from itertools import islice
from typing import Any, NamedTuple

import orjson
from django.db import DataError
from django.utils.translation import gettext as _

from measurements.ledger import canonical
from measurements.ledger.appending import EVENT, FORMAT
from measurements.ledger.copying import binary_rows
from measurements.ledger.reading import Fetched
from measurements.ledger.records import UNREADABLE, Record, Recorded, recorded_models

_MOST_DIFFERENCES = 5
_LONGEST_VALUE = 80
_RECORD = b',"record":'
_AFTER_THE_RECORD = re.compile(rb',"request":"[\w.-]*","salt":"[0-9a-f]*"\}')

# Times come as text, since one that was set to infinity or to a year BC would not load.
_COLUMNS = """
    index, envelope, body, hashes,
    CASE WHEN time >= '1900-01-01' THEN to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"') END,
    action, site, kind, record_id, to_json(day) #>> '{}', actor, vessel_id, instrument_ids
"""


class Stored(NamedTuple):
    """The columns of an `Entry`, with its time and day as an envelope writes them."""

    number: int
    envelope: bytes
    body: bytes
    hashes: bytes
    time: str | None
    action: str
    site: str
    kind: str
    record_id: int | None
    day: str | None
    actor: str
    vessel_id: int | None
    instrument_ids: list[int]


def stored_entries(source: str) -> list[Stored]:
    """`source` is the SQL after FROM."""
    return list(map(Stored._make, binary_rows(f"SELECT {_COLUMNS} FROM {source}")))


def holds_exactly(entry: Stored, model: type[Recorded], held: Record) -> bool:
    """The quick way to learn that `examine` and `alteration` would find nothing. It never parses the body."""
    body, written = entry.body, canonical.encode(held)
    start = body.find(_RECORD)
    return (
        start > 0
        and body.startswith(written, start + len(_RECORD))
        and _AFTER_THE_RECORD.fullmatch(body, start + len(_RECORD) + len(written)) is not None
        and (*_opening(body[:start]), *_labels_of(model, held)) == _labels(entry)
        and canonical.encode(_envelope(entry)) == entry.envelope
    )


def examine(entry: Stored) -> tuple[Record | None, list[str]]:
    """The record that an entry holds, if any, and each way in which its parts contradict one another."""
    labels = _envelope(entry)
    faults = [] if canonical.encode(labels) == entry.envelope else _envelope_faults(entry.envelope, labels)
    model = recorded_models().get(entry.kind)
    if model is None and entry.kind != EVENT:
        return None, [*faults, _("it is of an unknown kind, %(kind)s") % {"kind": _shown(entry.kind)}]
    try:
        body = orjson.loads(entry.body)
        record = body["record"]
        stated = (body["action"], body["actor"] or "", *_labels_of(model, record))
    except UNREADABLE:
        return None, [*faults, _("its body cannot be read")]
    held = _labels(entry)
    if stated != held:
        names = ("action", "actor", "site", "id", "day", "vessel", "instruments")
        faults += [
            _("it is labelled with the %(name)s %(label)s, but its body says %(body)s")
            % {"name": name, "label": _shown(label), "body": _shown(value)}
            for name, label, value in zip(names, held, stated, strict=True)
            if label != value
        ]
    return record, faults


def rows_as_records(model: type[Recorded], ids: Sequence[int]) -> dict[int, Record | None]:
    """Each of these rows that exists. None is one that cannot be read, or whose links lead nowhere."""
    try:
        found: dict[int, Record | None] = dict(Fetched(model, ids))
    except (DataError, *UNREADABLE):
        if len(ids) == 1:
            return {ids[0]: None}
        return rows_as_records(model, ids[::2]) | rows_as_records(model, ids[1::2])
    if len(found) < len(set(ids)):
        return dict.fromkeys(model._default_manager.filter(pk__in=ids).values_list("pk", flat=True)) | found
    return found


def alteration(model: type[Recorded], logged: Record, held: Record | None) -> str:
    """How a row differs from the record that was logged, or nothing if it does not."""
    if held is None:
        return _("it cannot be read, or refers to a record that is gone")
    # A later release may have added a column, or dropped one. Neither changes what was recorded.
    compared = [key for key in held if key in logged or not _says_nothing(model, key, held[key])]
    found = (each for key in compared for each in _differences(key, logged.get(key), held[key]))
    shown = list(islice(found, _MOST_DIFFERENCES + 1))
    return "; ".join(shown[:_MOST_DIFFERENCES] + ["…"] * (len(shown) > _MOST_DIFFERENCES))


def _envelope(entry: Stored) -> Record:
    return {
        "action": entry.action,
        "body_sha256": sha256(entry.body).hexdigest(),
        "day": entry.day,
        "format": FORMAT,
        "id": entry.record_id,
        "index": entry.number,
        "kind": entry.kind,
        "site": entry.site or None,
        "time": entry.time,
    }


@lru_cache(maxsize=8)
def _opening(start_of_body: bytes) -> tuple[str, str]:
    stated = orjson.loads(start_of_body + b"}")
    return stated["action"], stated["actor"] or ""


def _labels(entry: Stored) -> tuple[Any, ...]:
    return (
        entry.action,
        entry.actor,
        entry.site,
        entry.record_id,
        entry.day,
        entry.vessel_id,
        entry.instrument_ids,
    )


def _labels_of(model: type[Recorded] | None, record: Record) -> tuple[Any, ...]:
    if model is None:
        return record.get("site") or "", None, None, None, []
    day = record[model.day_key] if model.day_key else None
    return model.site_of(record) or "", record["id"], day, *model.subjects_of(record)


def _envelope_faults(envelope: bytes, labels: Record) -> list[str]:
    try:
        sealed = dict(orjson.loads(envelope))
    except UNREADABLE:
        return [_("its envelope cannot be read")]
    faults = []
    for name, label in labels.items():
        if sealed.get(name) == label:
            continue
        if name == "body_sha256":
            message = _("its body is not the one that its envelope seals")
        elif name == "index":
            message = _("it is out of place: its envelope is that of entry %(sealed)s")
        else:
            message = _("it is labelled with the %(name)s %(label)s, but its envelope says %(sealed)s")
        faults.append(message % {"name": name, "label": _shown(label), "sealed": _shown(sealed.get(name))})
    return faults or [_("its envelope is not in canonical form")]


def _says_nothing(model: type[Recorded], key: str, value: Any) -> bool:
    """Whether this is what a migration would have given to the rows that were there before it."""
    if key in model.borrowed:
        return True
    field = next((each for each in model._meta.concrete_fields if key in (each.name, each.attname)), None)
    if field is None:
        return not value
    default = field.db_default if field.has_db_default() and not field.has_default() else field.get_default()
    if isinstance(default, Decimal) and value is not None:
        return Decimal(value) == default
    return bool(value == (default.isoformat() if hasattr(default, "isoformat") else default))


def _differences(path: str, logged: Any, held: Any) -> Iterator[str]:
    if logged == held:
        return
    if isinstance(logged, dict) and isinstance(held, dict) and logged.keys() == held.keys():
        for key in logged:
            yield from _differences(f"{path}.{key}", logged[key], held[key])
    elif isinstance(logged, list) and isinstance(held, list):
        for position, pair in enumerate(zip(logged, held, strict=False)):
            yield from _differences(f"{path}[{position}]", *pair)
        if len(logged) != len(held):
            message = _("%(path)s has %(held)d items, but was logged with %(logged)d")
            yield message % {"path": path, "held": len(held), "logged": len(logged)}
    else:
        message = _("%(path)s is %(held)s, but was logged as %(logged)s")
        yield message % {"path": path, "held": _shown(held), "logged": _shown(logged)}


def _shown(value: Any) -> str:
    text = orjson.dumps(value, default=str).decode()
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"
