"""The steps that every register's services share. The services decide who may, and what may change."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _
from psycopg.errors import UniqueViolation

from measurements.access import Actor
from measurements.ledger.appending import log, log_records, logged
from measurements.ledger.records import Recorded
from measurements.refusals import Conflict, Fault, model_faults, refuse_any
from measurements.text import PROSE_LENGTH, text_fault

Row = TypeVar("Row", bound=Recorded)


def field_faults(row: Recorded) -> list[Fault]:
    """What the model's own fields refuse. Links were resolved, and uniqueness is the database's to judge."""
    try:
        row.clean_fields(exclude=[field.name for field in row._meta.fields if field.is_relation])
    except ValidationError as error:
        return model_faults(error)
    return []


def reason_faults(reason: str) -> list[Fault]:
    if not reason.strip():
        return [Fault("reason", _("Say why: the reason goes on the record."))]
    message = text_fault(reason, PROSE_LENGTH, lines=True)
    return [Fault("reason", message)] if message else []


def insert(row: Recorded, faults: Iterable[Fault] = ()) -> None:
    """Validate and insert a new register. The caller logs it."""
    refuse_any([*field_faults(row), *faults])
    try:
        with transaction.atomic():
            row.save(force_insert=True)
    except IntegrityError as error:
        if not isinstance(error.__cause__, UniqueViolation):
            raise
        field = row.code_field or ""
        message = _("There is already a %(kind)s “%(code)s”.")
        raise Conflict(
            Fault(field, message % {"kind": row._meta.verbose_name, "code": getattr(row, field, row)})
        ) from error


def create(row: Row, *, actor: Actor | None, faults: Iterable[Fault] = ()) -> Row:
    with logged():
        insert(row, faults)
        log(row, "created", actor=actor)
    return row


def create_all(rows: list[Row], *, actor: Actor | None) -> list[Row]:
    """New registers of one kind that have passed their checks."""
    if not rows:
        return rows
    model = type(rows[0])
    try:
        with logged():
            model._default_manager.bulk_create(rows)
            stored = model._default_manager.filter(pk__in=[row.pk for row in rows]).order_by("pk")
            log_records(model, model.records(stored), "created", actor=actor)
    except IntegrityError as error:
        if not isinstance(error.__cause__, UniqueViolation):
            raise
        raise Conflict(Fault("", _("Somebody has just added one of these codes. Try again."))) from error
    return rows


def locked(row: Row) -> Row:
    """A fresh copy of `row`, locked against other changes but not against rows that refer to it."""
    return type(row)._default_manager.select_for_update(no_key=True).get(pk=row.pk)


def change(
    row: Row,
    changes: Mapping[str, Any],
    *,
    actor: Actor | None,
    reason: str,
    faults: Callable[[Row], Iterable[Fault]] = lambda row: (),
) -> Row:
    """Apply `changes` and log the whole new state. A change that changes nothing is not logged."""
    with logged():
        row = locked(row)
        before = row.record()
        for name, value in changes.items():
            setattr(row, name, value)
        refuse_any([*field_faults(row), *faults(row), *reason_faults(reason)])
        row.save()
        if row.record() != before:
            log(row, "changed", actor=actor, reason=reason)
    return row
