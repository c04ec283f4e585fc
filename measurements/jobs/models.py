from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.jobs.kinds import KINDS
from measurements.ledger.records import Evidence, Record
from measurements.sites.models import Site
from measurements.stock import labels
from measurements.text import CODE_LENGTH, NAME_LENGTH, validate_line, validate_prose

REFERENCE_LENGTH = CODE_LENGTH - 6
"""Its records are numbered on from it: J-1/1, J-1/2."""


def kind_choices() -> dict[str, Any]:
    return {code: kind.label for code, kind in KINDS.items()}


def _line(label: Any, length: int, **options: Any) -> "models.CharField[str, str]":
    return models.CharField(label, max_length=length, blank=True, validators=[validate_line], **options)


class Job(Evidence):
    """One piece of work as it was entered, and the records that it wrote. Written only by `jobs.services`.

    No figure rests on it: the book and the verifiers read its gaugings and movements.
    """

    ledger_kind = "job"
    day_key = "day"
    title_keys = ("reference", "kind")

    site = models.ForeignKey(Site, models.PROTECT, related_name="jobs", db_index=False)
    reference = models.CharField(_("reference"), max_length=REFERENCE_LENGTH, validators=[validate_line])
    kind = models.CharField(_("kind"), max_length=20, choices=kind_choices)
    at = models.DateTimeField(_("when"))
    day = models.DateField(_("day"), help_text="The site's calendar day at `at`.")
    sources = models.JSONField(blank=True)
    destinations = models.JSONField(blank=True)
    vessels = models.JSONField(blank=True)
    readings = models.JSONField(blank=True)
    cases = models.JSONField(blank=True)
    method = _line(_("method"), CODE_LENGTH)
    options = models.JSONField(blank=True)
    product = _line(_("product"), CODE_LENGTH)
    lot = _line(_("lot"), CODE_LENGTH)
    owner = _line(_("owner"), NAME_LENGTH)
    duty_status = _line(_("duty status"), 20, choices=labels.DUTY_STATUSES)
    location = _line(_("location"), NAME_LENGTH)
    document = _line(_("document"), NAME_LENGTH)
    party = _line(_("consignor or consignee"), NAME_LENGTH)
    carrier = _line(_("carrier"), NAME_LENGTH)
    dispatched_to = _line(_("where it went"), 20, choices=labels.DISPATCHED_TO)
    advised = _line(_("advised"), 24)
    target = _line(_("target strength"), 24)
    witness = _line(_("witness"), NAME_LENGTH)
    seals = _line(_("seal numbers"), NAME_LENGTH)
    note = models.TextField(_("note"), blank=True, validators=[validate_prose])
    override = models.TextField(_("why the book is overridden"), blank=True, validators=[validate_prose])
    warnings = models.JSONField(blank=True, help_text="The `code` and `message` of each that was confirmed.")
    parts = models.JSONField(blank=True, help_text="The records that it stands for, as it left them.")
    codes = ArrayField(models.TextField(), blank=True, help_text="Of its vessels, for searching.")
    casks = models.IntegerField(help_text="How many of the vessels that its title names are casks.")

    class Meta(Evidence.Meta):
        verbose_name = _("job")
        verbose_name_plural = _("jobs")
        constraints = [
            *Evidence.Meta.constraints,
            models.UniqueConstraint(
                fields=["site", "reference"],
                condition=models.Q(supersedes__isnull=True),
                name="job_reference_in_site",
            ),
        ]
        indexes = [
            models.Index(fields=["at", "id"], name="job_by_time"),
            models.Index(fields=["site", "kind", "id"], name="job_by_kind"),
            models.Index(fields=["site", "reference"], name="job_by_reference"),
            GinIndex(fields=["codes"], name="job_by_vessel", fastupdate=False),
        ]

    def __str__(self) -> str:
        return self.reference

    def parts_of(self, kind: str) -> list[Record]:
        return [part for part in self.parts if part["kind"] == kind]

    def references(self, kind: str) -> list[str]:
        return [part["reference"] for part in self.parts_of(kind)]
