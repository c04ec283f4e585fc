from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.ledger.records import Recorded
from measurements.sites.models import Site
from measurements.text import validate_prose


class Proposal(Recorded):
    """A correction or voiding that waits for a second person. It changes no figure until approved."""

    ledger_kind = "proposal"
    title_keys = ("title",)

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    kind = models.TextField(help_text="The ledger kind of the record that it would supersede.")
    target = models.BigIntegerField(help_text="The id of the record that it would supersede.")
    title = models.TextField()
    draft = models.JSONField(null=True, blank=True, help_text="The corrected record; null for a voiding.")
    reason = models.TextField(_("reason"), validators=[validate_prose])
    recorded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    recorded_at = models.DateTimeField()

    class Meta:
        verbose_name = _("proposed correction")
        verbose_name_plural = _("approvals")
        indexes = [models.Index(fields=["kind", "target"], name="proposal_target")]

    def __str__(self) -> str:
        return self.title

    @property
    def verdict(self) -> "Decision | None":
        return getattr(self, "decision", None)

    @property
    def state(self) -> str:
        if self.verdict is None:
            return "waiting"
        return "approved" if self.verdict.approved else "rejected"


class Decision(Recorded):
    """The one answer to a proposal."""

    ledger_kind = "decision"
    title_keys = ("title",)
    borrowed = {"site": "proposal__site__code", "title": "proposal__title"}

    proposal = models.OneToOneField(Proposal, models.PROTECT, related_name="decision")
    approved = models.BooleanField()
    outcome = models.BigIntegerField(null=True, blank=True, help_text="The id of the superseding record.")
    reason = models.TextField(_("reason"), blank=True, validators=[validate_prose])
    recorded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    recorded_at = models.DateTimeField()

    class Meta:
        verbose_name = _("decision")

    def __str__(self) -> str:
        return f"{self.proposal}: {self.proposal.state}"
