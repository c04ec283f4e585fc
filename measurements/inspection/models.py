from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.inspection.findings import summary
from measurements.ledger.models import Checkpoint
from measurements.ledger.records import Recorded
from measurements.sites.models import Site, User
from measurements.text import validate_prose


class Verification(models.Model):
    """A verification by a worker. Written only by `inspection.watching`.

    It is a notice, not evidence: whoever can forge the records can also forge this row.
    """

    requested_at = models.DateTimeField(_("asked for"))
    requested_by = models.ForeignKey(User, models.PROTECT, related_name="+", null=True, db_index=False)
    night = models.DateField(null=True, unique=True, help_text="Set for the nightly one.")
    checkpoint = models.TextField(blank=True, help_text="A signed note that was kept outside.")

    woken_at = models.DateTimeField()
    attempts = models.SmallIntegerField(default=0)
    finished_at = models.DateTimeField(_("finished"), null=True)

    entries = models.BigIntegerField(_("entries"), default=0)
    covered = models.BigIntegerField(default=0, help_text="Entries under a checkpoint from outside.")
    lacking = models.BigIntegerField(default=0, help_text="Entries short of the largest checkpoint.")
    problems = models.BigIntegerField(_("problems"), default=0)
    findings = models.JSONField(default=list)

    class Meta:
        verbose_name = _("verification")
        verbose_name_plural = _("verifications")

    def __str__(self) -> str:
        return f"#{self.pk}"

    @property
    def state(self) -> str:
        if self.finished_at is None:
            return "running" if self.attempts else "waiting"
        return "failed" if self.problems else "passed"

    @property
    def summary(self) -> str:
        return summary(self.entries, self.covered, self.problems) if self.finished_at else ""


class SigningFailure(models.Model):
    """That a scheduled checkpoint was refused. There is a row a day, so that it is mailed once a day."""

    day = models.DateField(primary_key=True)
    last_at = models.DateTimeField()
    message = models.TextField()

    def __str__(self) -> str:
        return self.message


class Voucher(models.Model):
    """An outsider's signed word that a checkpoint existed at some time. Written only by `vouching.rounds`.

    It proves itself, and is not on the ledger: each entry for one would call for another checkpoint.
    """

    class Kind(models.TextChoices):
        TIME_STAMP = "time_stamp", _("Time stamp")
        COSIGNATURE = "cosignature", _("Witness's signature")

    # With no constraint, so that a voucher outlives the removal of its checkpoint, and shows it.
    checkpoint = models.ForeignKey(
        Checkpoint, models.DO_NOTHING, related_name="vouchers", db_constraint=False
    )
    kind = models.TextField(choices=Kind)
    service = models.TextField(help_text="An authority's address, or a witness's verifier key.")
    vouched_at = models.DateTimeField(help_text="By the outsider's clock.")
    proof = models.TextField(help_text="The RFC 3161 reply in base64, or the line to add to the note.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["service", "checkpoint"], name="one_voucher_a_service_and_checkpoint"
            )
        ]

    def __str__(self) -> str:
        return f"#{self.pk}"


class VoucherAttempt(models.Model):
    """That an outsider is being asked, or is to be asked again. It goes once the outsider has vouched."""

    service = models.TextField(primary_key=True)
    since = models.DateTimeField()
    due_at = models.DateTimeField()
    failures = models.IntegerField(default=0)
    error = models.TextField(blank=True)
    objected = models.BooleanField(default=False)
    alarmed = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.service


class Answer(Recorded):
    """What a manager said to a finding. Written only by `review.answers`, and never superseded.

    Findings are not stored, so it keeps the finding as it stood. That shows when the litres change.
    """

    ledger_kind = "answer"
    title_keys = ("finding",)

    site = models.ForeignKey(Site, models.PROTECT, related_name="answers")
    finding = models.CharField(_("finding"), max_length=16)
    first_day = models.DateField(_("first day"), help_text="Of the days for which the finding was listed.")
    last_day = models.DateField(_("last day"))
    code = models.TextField()
    message = models.TextField()
    amount = models.TextField(help_text="What was then at stake, in `unit`.")
    unit = models.TextField()
    text = models.TextField(_("answer"), validators=[validate_prose])
    recorded_at = models.DateTimeField(_("recorded at"))
    recorded_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        verbose_name = _("answer")
        verbose_name_plural = _("answers")

    def __str__(self) -> str:
        return f"#{self.pk}"
