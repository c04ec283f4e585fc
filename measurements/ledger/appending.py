"""The only way onto the ledger.

A service works inside `logged()`, and calls `log` for each thing that it does. The entries are appended
as the transaction's last act, so the head is locked only for that moment, and after every other lock.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from hashlib import sha256
from typing import Any, NamedTuple, TypeVar

from django.db import IntegrityError, connection, transaction
from django.utils import timezone
from psycopg.errors import UniqueViolation

from measurements import request_id
from measurements.access import Actor
from measurements.ledger import canonical
from measurements.ledger.copying import copy_rows, packed_ids
from measurements.ledger.merkle import Frontier
from measurements.ledger.models import Entry
from measurements.ledger.records import Record, Recorded
from measurements.refusals import Conflict

FORMAT = 1
EVENT = "event"
"""The kind of an entry that has no row of its own: a login, an export."""

T = TypeVar("T")

_COLUMNS = {
    "index": "int8",
    "envelope": "bytea",
    "body": "bytea",
    "hashes": "bytea",
    "time": "timestamptz",
    "action": "text",
    "site": "text",
    "kind": "text",
    "record_id": "int8",
    "day": "date",
    "actor": "text",
    "vessel_id": "int8",
    "instrument_ids": "bytea",
}


class _Waiting(NamedTuple):
    body: bytes
    digest: str
    action: str
    site: str | None
    kind: str
    record_id: int | None
    day: str | None
    actor: str | None
    subjects: tuple[int | None, list[int]]


_waiting: ContextVar[list[_Waiting]] = ContextVar("ledger_entries")


@contextmanager
def logged() -> Iterator[None]:
    """A transaction that ends by appending what was logged in it. A nested one hands its entries up."""
    outer = _waiting.get(None)
    entries: list[_Waiting] = []
    token = _waiting.set(entries)
    try:
        with transaction.atomic():
            yield
            if outer is None and entries:
                _append(entries)
        if outer is not None:
            outer.extend(entries)
    finally:
        _waiting.reset(token)


def logged_despite_a_race(work: Callable[[], T]) -> T:
    """Do `work` in `logged()`. If it ran into a rival's row, do it again: it may be the same request."""
    try:
        with logged():
            return work()
    except Conflict:
        pass
    except IntegrityError as error:
        if not isinstance(error.__cause__, UniqueViolation):
            raise
    with logged():
        return work()


def log(row: Recorded, verb: str, *, actor: Actor | None, reason: str = "") -> None:
    """Log the saved state of `row`. No actor means the server itself, or its console."""
    record = row.record()
    canonical.check(record)
    log_records(type(row), [record], verb, actor=actor, reason=reason)


def log_records(
    model: type[Recorded], records: Iterable[Record], verb: str, *, actor: Actor | None, reason: str = ""
) -> None:
    """The bulk form of `log`. Each record must equal what `model.records` reads back, and hold no float."""
    action, kind, day_key = f"{model.ledger_kind}.{verb}", model.ledger_kind, model.day_key
    name = actor.username if actor else None
    waiting = _entries_of_this_transaction()
    for record in records:
        body = _body(action, name, reason, record)
        waiting.append(
            _Waiting(
                body,
                sha256(body).hexdigest(),
                action,
                model.site_of(record),
                kind,
                record["id"],
                record[day_key] if day_key else None,
                name,
                model.subjects_of(record),
            )
        )


def log_event(action: str, details: Record, *, actor: Actor | None, reason: str = "") -> None:
    """Log something that leaves no row. `details["site"]`, if given, is the code of its site."""
    canonical.check(details)
    name = actor.username if actor else None
    body = _body(action, name, reason, details)
    entry = _Waiting(
        body, sha256(body).hexdigest(), action, details.get("site"), EVENT, None, None, name, (None, [])
    )
    with logged():
        _entries_of_this_transaction().append(entry)


def hold_the_head() -> int:
    """The ledger's size, which is the index of this transaction's first entry. Every other writer now waits.

    Call it inside `logged()`, after every other lock.
    """
    with connection.cursor() as cursor:
        cursor.execute("SELECT size FROM ledger_head FOR UPDATE")
        return int(cursor.fetchone()[0])


def _entries_of_this_transaction() -> list[_Waiting]:
    entries = _waiting.get(None)
    if entries is None:
        raise RuntimeError("A record can be logged only inside logged(), with the write that made it")
    return entries


def _body(action: str, actor: str | None, reason: str, record: Record) -> bytes:
    body = canonical.encode(
        {
            "action": action,
            "actor": actor,
            "reason": reason,
            "record": record,
            "request": request_id.current.get(),
            # A pack shows the hashes of bodies that it withholds; this keeps them from being guessed.
            "salt": os.urandom(16).hex(),
        }
    )
    # orjson's bytes keep a buffer of 8 kB each, and bodies wait in memory until their transaction ends.
    return bytes(memoryview(body))


def _append(entries: Sequence[_Waiting]) -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT size, frontier, time FROM ledger_head FOR UPDATE")
        size, joined, latest = cursor.fetchone()
        tree = Frontier(size, bytes(joined))
        # Time never runs backwards along the ledger, even where two hosts' clocks differ.
        now = timezone.now()
        time = max(now, latest or now)
        copy_rows(Entry, _COLUMNS, _rows(entries, tree, time))
        cursor.execute(
            "UPDATE ledger_head SET size = %s, frontier = %s, time = %s", [tree.size, tree.joined(), time]
        )


def _rows(entries: Sequence[_Waiting], tree: Frontier, time: datetime) -> Iterator[tuple[Any, ...]]:
    written = canonical.timestamp(time)
    for body, digest, action, site, kind, record_id, day, actor, (vessel, instruments) in entries:
        index = tree.size
        envelope = canonical.encode(
            {
                "action": action,
                "body_sha256": digest,
                "day": day,
                "format": FORMAT,
                "id": record_id,
                "index": index,
                "kind": kind,
                "site": site,
                "time": written,
            }
        )
        yield (
            index,
            envelope,
            body,
            tree.append(envelope),
            time,
            action,
            site or "",
            kind,
            record_id,
            date.fromisoformat(day) if day else None,
            actor or "",
            vessel,
            packed_ids(*instruments),
        )
