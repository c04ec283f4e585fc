from functools import cached_property
from typing import Any

import orjson
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.functions import Cast
from django.db.models.lookups import Exact
from django.utils.translation import gettext_lazy as _

from measurements.ledger.merkle import Frontier


def place_in_body(text: Any, body: Any = "body") -> models.Func:
    """Where these bytes are in an entry's body, or 0. A quote in users' text is escaped, so cannot match."""
    return models.Func(body, text, function="pg_catalog.position", output_field=models.IntegerField())


def day_recorded(zone: Any) -> Cast:
    wall_clock = models.Func(zone, "time", function="timezone", output_field=models.DateTimeField())
    return Cast(wall_clock, models.DateField())


# What an inspector looks for first is rare. PostgreSQL keeps an index of just these entries, and uses it
# for a query that repeats the condition word for word.
SUPERSEDING = models.Q(action__endswith=".corrected") | models.Q(action__endswith=".voided")
RECALCULATED = models.Q(action="result.recalculated")
RESULT_NOT_OK = models.Q(Exact(place_in_body(models.Value(b'"status":"ok"')), 0), kind="result")
PERHAPS_LATE = models.Q(
    action__in=["gauging.recorded", "movement.recorded"], day__lt=day_recorded(models.Value("UTC"))
)
PERHAPS_EXCEPTIONAL = SUPERSEDING | RECALCULATED | RESULT_NOT_OK | PERHAPS_LATE

# An index of whole arrays cannot give entries in order, so each place in `instrument_ids` has its own.
INSTRUMENT_PLACES = [f"instrument_ids__{place}" for place in range(5)]
MORE_INSTRUMENTS = models.Q(instrument_ids__len__gt=len(INSTRUMENT_PLACES))


class Head(models.Model):
    """The one row that writers lock, in turn, to learn the next index.

    Locking the latest entry would not do: two writers can both find the same one to be the latest.
    """

    id = models.SmallIntegerField(primary_key=True, default=1)
    size = models.BigIntegerField(default=0)
    frontier = models.BinaryField(default=b"")
    time = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="ledger_has_one_head")]

    def __str__(self) -> str:
        return f"{self.size} entries"

    def tree(self) -> Frontier:
        return Frontier(self.size, bytes(self.frontier))


class Entry(models.Model):
    """One thing that happened. Written only by `ledger.appending`, and never changed.

    `envelope` and `body` are the evidence, kept as the exact bytes that were hashed. Every other column
    repeats a part of them so that it can be searched.
    """

    index = models.BigIntegerField(primary_key=True)
    envelope = models.BinaryField()
    body = models.BinaryField()
    hashes = models.BinaryField(help_text="The leaf's hash, then the root of each subtree that ends with it.")

    time = models.DateTimeField()
    action = models.TextField()
    site = models.TextField(blank=True)
    kind = models.TextField()
    record_id = models.BigIntegerField(null=True)
    day = models.DateField(null=True)
    actor = models.TextField(blank=True)
    vessel_id = models.BigIntegerField(null=True)
    instrument_ids = ArrayField(models.BigIntegerField())

    class Meta:
        verbose_name = _("ledger entry")
        verbose_name_plural = _("timeline entries")
        indexes = [
            models.Index(fields=["kind", "record_id"], name="entry_record"),
            models.Index(fields=["time", "index"], name="entry_time"),
            models.Index(fields=["site", "index"], name="entry_site"),
            models.Index(fields=["action", "index"], name="entry_action"),
            models.Index(fields=["actor", "index"], name="entry_actor"),
            models.Index(fields=["vessel_id", "index"], name="entry_vessel"),
            *(
                models.Index(
                    place, "index", condition=models.Q((f"{place}__isnull", False)), name=f"entry_{place}"
                )
                for place in INSTRUMENT_PLACES
            ),
            models.Index(fields=["index"], condition=MORE_INSTRUMENTS, name="entry_more_instruments"),
            models.Index(fields=["index"], condition=PERHAPS_EXCEPTIONAL, name="entry_exceptional"),
            models.Index(fields=["index"], condition=RESULT_NOT_OK, name="entry_result_not_ok"),
        ]

    def __str__(self) -> str:
        return f"{self.index} {self.action}"

    @cached_property
    def content(self) -> dict[str, Any]:
        content: dict[str, Any] = orjson.loads(self.body)
        return content


class Checkpoint(models.Model):
    """A signed statement of the tree's size and root. Written only by `ledger.checkpoints`.

    `note` is the evidence. This copy is for showing: whoever can rewrite the ledger can also remove it.
    """

    size = models.BigIntegerField(_("entries"))
    key = models.TextField(_("public key"))
    note = models.TextField(_("signed note"))
    signed_at = models.DateTimeField(_("signed at"))

    class Meta:
        verbose_name = _("checkpoint")
        verbose_name_plural = _("checkpoints")
        constraints = [models.UniqueConstraint(fields=["size", "key"], name="one_checkpoint_a_size_and_key")]

    def __str__(self) -> str:
        return str(self.size)
