"""The two kinds of row that go on the ledger, and how a row becomes a plain record.

A record holds every column of its row, so that a new column cannot be left off the ledger. A link to a
register is written twice, as `vessel_id` and as `vessel` (its code); a link to evidence is its id.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, ClassVar, Self, TypeVar

from django.apps import apps
from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.ledger.canonical import timestamp
from measurements.text import validate_prose

Record = dict[str, Any]
SomeEvidence = TypeVar("SomeEvidence", bound="Evidence")

UNREADABLE = (ValueError, LookupError, TypeError, AttributeError)
"""What reading a record can raise once somebody has tampered with it."""


class Recorded(models.Model):
    """A row of which every state is on the ledger."""

    ledger_kind: ClassVar[str]
    code_field: ClassVar[str | None] = None
    """The unchanging name by which other records refer to this one."""
    day_key: ClassVar[str | None] = None
    """The key of the record that holds the day that it concerns."""
    title_keys: ClassVar[tuple[str, ...]] = ()
    """The keys of the record that name it to a reader."""
    off_ledger: ClassVar[tuple[str, ...]] = ()
    """Columns that are secret, or are working state that proves nothing."""
    borrowed: ClassVar[Mapping[str, str]] = {}
    """Further keys of the record, and the lookups that give them."""

    class Meta:
        abstract = True

    @classmethod
    def records(cls, rows: models.QuerySet[Any]) -> list[Record]:
        keys, lookups, writers = layout(cls)
        records = [dict(zip(keys, row, strict=True)) for row in rows.values_list(*lookups)]
        for key, write in writers:
            for record in records:
                if record[key] is not None:
                    record[key] = write(record[key])
        cls.complete(records)
        return records

    @classmethod
    def complete(cls, records: Sequence[Record]) -> None:
        """Add to `records`, knowing only their ids, what belongs to them but lives in other tables."""

    @classmethod
    def site_of(cls, record: Record) -> str | None:
        return record.get("site")

    @classmethod
    def subjects_of(cls, record: Record) -> tuple[int | None, list[int]]:
        """The ids of the vessel and of the instruments that `record` concerns."""
        instrument = record.get("instrument_id")
        return record.get("vessel_id"), [instrument] if instrument else []

    def record(self) -> Record:
        """This row as the database now holds it."""
        return self.records(type(self)._default_manager.filter(pk=self.pk))[0]

    def unsaved_record(self) -> Record:
        """This row as it stands in memory, without what `complete` would add."""
        keys, lookups, writers = layout(type(self))
        record = {key: _held_at(self, lookup) for key, lookup in zip(keys, lookups, strict=True)}
        return record | {key: write(record[key]) for key, write in writers if record[key] is not None}


class Register(Recorded):
    """A thing that lasts and may change: a site, an instrument, a vessel. Retired, never deleted."""

    code_field: ClassVar[str | None] = "code"
    title_keys = ("code",)

    retired_on = models.DateField(
        _("retired from"), null=True, blank=True, help_text=_("The first day on which it is out of use.")
    )

    class Meta:
        abstract = True

    def is_retired(self, day: date) -> bool:
        return self.retired_on is not None and self.retired_on <= day


class EvidenceQuerySet(models.QuerySet[SomeEvidence]):
    def latest_versions(self) -> Self:
        successors = self.model._default_manager.filter(models.Q(supersedes=models.OuterRef("pk")))
        return self.filter(~models.Exists(successors))

    def standing(self) -> Self:
        """What holds today: neither superseded nor a voiding."""
        return self.latest_versions().filter(voided=False)


class Evidence(Recorded):
    """A statement that is only ever inserted. A correction or a voiding is a new row that supersedes it."""

    recorded_at = models.DateTimeField(_("recorded at"))
    recorded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False
    )
    approved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", null=True, blank=True, db_index=False
    )
    supersedes = models.OneToOneField(
        "self", models.PROTECT, related_name="superseded_by", null=True, blank=True
    )
    voided = models.BooleanField(default=False)
    reason = models.TextField(_("reason"), blank=True, validators=[validate_prose])

    supersedes_id: int | None

    objects = EvidenceQuerySet.as_manager()

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                condition=models.Q(supersedes__isnull=True, voided=False)
                | (models.Q(supersedes__isnull=False) & ~models.Q(reason="")),
                name="%(class)s_superseding_has_a_reason",
            )
        ]

    @property
    def successor(self) -> Self | None:
        return getattr(self, "superseded_by", None)

    @property
    def state(self) -> str:
        if self.successor is not None:
            return "superseded"
        return "voided" if self.voided else "current"

    @property
    def verb(self) -> str:
        """The last word of its action on the ledger."""
        if self.voided:
            return "voided"
        return "recorded" if self.supersedes_id is None else "corrected"

    def versions(self) -> list[Self]:
        """The whole chain that this row is part of, oldest first."""
        first: Any = self
        while first.supersedes is not None:
            first = first.supersedes
        chain = [first]
        while (successor := chain[-1].successor) is not None:
            chain.append(successor)
        return chain


@cache
def recorded_models() -> dict[str, type[Recorded]]:
    return {model.ledger_kind: model for model in apps.get_models() if issubclass(model, Recorded)}


def field_at(model: type[models.Model], lookup: str) -> Any:
    field: Any = None
    for name in lookup.split("__"):
        field = model._meta.get_field(name)
        model = field.related_model
    return field


def _held_at(row: Any, lookup: str) -> Any:
    *links, name = lookup.split("__")
    for link in links:
        if (row := getattr(row, link, None)) is None:
            return None
    return getattr(row, row._meta.get_field(name).attname)


def _writer(model: type[models.Model], lookup: str) -> Callable[[Any], str] | None:
    field = field_at(model, lookup)
    if isinstance(field, models.DateTimeField):
        return timestamp
    if isinstance(field, models.DateField):
        return date.isoformat
    return "{:f}".format if isinstance(field, models.DecimalField) else None


def _lookups(model: type[Recorded]) -> Iterable[tuple[str, str]]:
    for field in model._meta.concrete_fields:
        if field.name in model.off_ledger:
            continue
        if code := getattr(field.related_model, "code_field", None):
            yield field.attname, field.name
            yield field.name, f"{field.name}__{code}"
        else:
            yield field.name, field.name
    yield from model.borrowed.items()


@cache
def layout(model: type[Recorded]) -> tuple[list[str], list[str], list[tuple[str, Callable[[Any], str]]]]:
    lookups = dict(_lookups(model))
    writers = [(key, write) for key, lookup in lookups.items() if (write := _writer(model, lookup))]
    return list(lookups), list(lookups.values()), writers
