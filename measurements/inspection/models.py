from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.inspection.findings import summary
from measurements.sites.models import User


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
