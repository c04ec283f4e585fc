from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

from django.contrib.postgres.indexes import BrinIndex, OpClass
from django.db import models
from django.db.models.functions import Upper
from django.utils.translation import gettext_lazy as _

from calculations import catalogue, results
from calculations.declarations import Method
from measurements.instruments.models import Instrument
from measurements.language import translated_choices
from measurements.ledger.copying import binary_rows, id_array
from measurements.ledger.records import Evidence, Record, Recorded
from measurements.sites.models import Site
from measurements.text import CODE_LENGTH, NAME_LENGTH
from measurements.vessels.models import Product, Vessel

# Checking these links row by row took an eighth of a bulk load's time, all of it under the ledger's lock.
# They are resolved in the transaction that writes them, and triggers keep what they point at from going.
_UNCHECKED: dict[str, Any] = {"db_index": False, "db_constraint": False}
_REFERENCE_IN_ANY_CASE = OpClass(Upper("reference"), "text_pattern_ops")


def method_choices() -> dict[str, str]:
    return translated_choices({name: method.label for name, method in catalogue.METHODS.items()})


class Gauging(Evidence):
    """What was read from one vessel at one time. Written only by `gauging.recording`.

    A correction is a new gauging under the same reference. A voiding is one with no readings.
    """

    class Purpose(models.TextChoices):
        CHECK = "check", _("Routine check")
        STOCKTAKE = "stocktake", _("Stocktake")
        REGAUGE = "regauge", _("Regauge")
        PRODUCTION = "production", _("Production")
        RECEIPT = "receipt", _("Receipt")
        DISPATCH = "dispatch", _("Dispatch")
        TRANSFER = "transfer", _("Transfer")
        FILLING = "filling", _("Filling")
        REDUCTION = "reduction", _("Reduction")
        BLENDING = "blending", _("Blending")
        BOTTLING = "bottling", _("Bottling")
        DENATURING = "denaturing", _("Denaturing")
        SAMPLE = "sample", _("Sample")
        OTHER = "other", _("Other")

    ledger_kind = "gauging"
    day_key = "day"
    title_keys = ("reference", "vessel")

    site = models.ForeignKey(Site, models.PROTECT, related_name="gaugings", **_UNCHECKED)
    reference = models.CharField(_("reference"), max_length=CODE_LENGTH)
    vessel = models.ForeignKey(Vessel, models.PROTECT, related_name="gaugings", **_UNCHECKED)
    product = models.ForeignKey(Product, models.PROTECT, related_name="gaugings", **_UNCHECKED)
    taken_at = models.DateTimeField(_("taken at"))
    day = models.DateField(_("day"), help_text="The site's calendar day at `taken_at`.")
    date_only = models.BooleanField(
        default=False, help_text="Whether `taken_at` was given as a date, so that its 00:00 is not a time."
    )
    purpose = models.CharField(_("purpose"), max_length=20, choices=Purpose.choices)
    method = models.CharField(_("method"), max_length=CODE_LENGTH, choices=method_choices)
    options = models.JSONField(default=dict, blank=True, help_text="As its method declares them.")
    witness = models.CharField(_("witness"), max_length=NAME_LENGTH, blank=True)
    seals = models.CharField(_("seal numbers"), max_length=NAME_LENGTH, blank=True)
    note = models.TextField(_("note"), blank=True)

    class Meta(Evidence.Meta):
        verbose_name = _("gauging")
        verbose_name_plural = _("gaugings")
        constraints = [
            *Evidence.Meta.constraints,
            models.UniqueConstraint(
                fields=["site", "reference"],
                condition=models.Q(supersedes__isnull=True),
                name="gauging_reference_in_site",
            ),
        ]
        indexes = [
            # With the reference, a search for old ones passes over the newer within the index.
            models.Index("taken_at", "id", _REFERENCE_IN_ANY_CASE, name="gauging_by_time"),
            models.Index(fields=["site", "taken_at", "id"], name="gauging_by_site"),
            models.Index(fields=["vessel", "taken_at"], name="gauging_by_vessel"),
            models.Index(fields=["product", "taken_at"], name="gauging_by_product"),
            models.Index(fields=["purpose", "taken_at"], name="gauging_by_purpose"),
            models.Index(fields=["method", "taken_at"], name="gauging_by_method"),
            models.Index(fields=["taken_at"], condition=models.Q(voided=True), name="gauging_voidings"),
            # For what was known on a day before a history was imported.
            BrinIndex(fields=["recorded_at"], name="gauging_by_recording", autosummarize=True),
            models.Index(_REFERENCE_IN_ANY_CASE, name="gauging_by_reference"),
            models.Index(
                fields=["site", "reference"],
                condition=models.Q(supersedes__isnull=False),
                name="gauging_later_versions",
            ),
        ]

    def __str__(self) -> str:
        return self.reference

    @classmethod
    def complete(cls, records: Sequence[Record]) -> None:
        readings: dict[int, list[Record]] = {}
        for record in records:
            record["readings"] = readings[record["id"]] = []
        for gauging, quantity, value, unit, instrument_id, instrument in binary_rows(
            "SELECT gauging_id, quantity, value, unit, instrument_id, code FROM gauging_reading "
            "LEFT JOIN instruments_instrument ON id = instrument_id "
            f"WHERE gauging_id = ANY({id_array(readings)}) ORDER BY gauging_id, position"
        ):
            readings[gauging].append(reading_record(quantity, value, unit, instrument, instrument_id))

    @classmethod
    def subjects_of(cls, record: Record) -> tuple[int | None, list[int]]:
        instruments = {reading["instrument_id"] for reading in record["readings"]} - {None}
        return record["vessel_id"], sorted(instruments)

    @cached_property
    def result(self) -> "Result | None":
        """The current result. A list prefetches `results`, so that this asks nothing more."""
        return max(self.results.all(), key=lambda result: result.pk, default=None)


def reading_record(
    quantity: str, value: str, unit: str, instrument: str | None, instrument_id: int | None
) -> Record:
    return {
        "quantity": quantity,
        "value": value,
        "unit": unit,
        "instrument": instrument,
        "instrument_id": instrument_id,
    }


class Reading(models.Model):
    """One figure as it was read. The value is text, because 40.10 says more than 40.1."""

    pk = models.CompositePrimaryKey("gauging", "position")
    gauging = models.ForeignKey(Gauging, models.PROTECT, related_name="readings", **_UNCHECKED)
    position = models.SmallIntegerField()
    quantity = models.TextField()
    value = models.TextField()
    unit = models.TextField()
    instrument = models.ForeignKey(
        Instrument, models.PROTECT, related_name="readings", null=True, **_UNCHECKED
    )

    class Meta:
        ordering = ["position"]
        indexes = [
            models.Index(
                fields=["instrument", "gauging"],
                condition=models.Q(instrument__isnull=False),
                name="reading_by_instrument",
            )
        ]

    def __str__(self) -> str:
        return f"{self.quantity} {self.value} {self.unit}"


class ResultQuerySet(models.QuerySet["Result"]):
    def current(self) -> Self:
        return self.filter(~models.Exists(Result.objects.filter(supersedes=models.OuterRef("pk"))))


class Result(Recorded):
    """What the engine made of a gauging, with all else that it was given. Written by `gauging.results`.

    A recalculation adds a result that supersedes the current one, so a gauging's results form one chain.
    """

    class Status(models.TextChoices):
        OK = "ok", _("OK")
        FLAGGED = "flagged", _("Flagged")
        FAILED = "failed", _("Failed")

    ledger_kind = "result"
    day_key = "day"
    title_keys = ("reference",)
    borrowed = {
        "site": "gauging__site__code",
        "reference": "gauging__reference",
        "day": "gauging__day",
        "vessel_id": "gauging__vessel",
    }

    gauging = models.ForeignKey(Gauging, models.PROTECT, related_name="results")
    supersedes = models.OneToOneField("self", models.PROTECT, related_name="superseded_by", null=True)
    reason = models.TextField(_("reason"), blank=True)
    computed_at = models.DateTimeField(_("computed at"))
    status = models.CharField(_("status"), max_length=10, choices=Status.choices)
    method = models.CharField(_("method"), max_length=CODE_LENGTH)
    method_version = models.SmallIntegerField()
    values = models.JSONField()
    declared = models.JSONField()
    series = models.JSONField()
    uncertainty = models.JSONField()
    flags = models.JSONField()
    inputs = models.JSONField()

    objects = ResultQuerySet.as_manager()

    class Meta:
        verbose_name = _("result")
        verbose_name_plural = _("results")
        constraints = [
            models.UniqueConstraint(
                fields=["gauging"], condition=models.Q(supersedes__isnull=True), name="one_first_result"
            )
        ]
        indexes = [
            models.Index(fields=["status", "gauging"], condition=~models.Q(status="ok"), name="result_not_ok")
        ]

    def __str__(self) -> str:
        return f"{self.gauging} #{self.pk}"

    @classmethod
    def subjects_of(cls, record: Record) -> tuple[int | None, list[int]]:
        return record["vessel_id"], [instrument["id"] for instrument in record["inputs"]["instruments"]]

    @property
    def declaration(self) -> Method:
        return catalogue.method(self.method, self.method_version)

    def plain(self) -> results.Result:
        return results.Result(
            self.method,
            self.method_version,
            self.values,
            self.declared,
            self.series,
            self.uncertainty,
            self.flags,
        )


class Pending(models.Model):
    """A gauging that has no result yet. The row comes with the gauging and goes with its first result."""

    gauging = models.OneToOneField(Gauging, models.DO_NOTHING, primary_key=True, related_name="+")
    since = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.gauging_id)
