from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.inspection.models import Verification
from measurements.ledger.models import Checkpoint
from measurements.ledger.notes import NoteError, PublicKey
from measurements.web.cells import Badge, link_to
from measurements.web.listing import Column, Listing, plain

_STATES = {
    "waiting": Badge(_("Waiting"), "warn"),
    "running": Badge(_("Running"), "warn"),
    "passed": Badge(_("Passed"), "good"),
    "failed": Badge(_("Failed"), "bad"),
}


def verification_badge(verification: Verification) -> Badge:
    return _STATES[verification.state]


def fingerprint_of(checkpoint: Checkpoint) -> str:
    try:
        return PublicKey.parse(checkpoint.key).fingerprint
    except NoteError:
        return ""


def _occasion(verification: Verification) -> Any:
    if verification.night:
        return _("Nightly")
    return _("With a checkpoint from outside") if verification.checkpoint else _("On request")


class CheckpointListing(Listing):
    """A checkpoint is of the whole ledger, and shows nothing of any site, so every user may see each."""

    searched = ("note",)
    columns = (
        Column(_("Entries"), link_to),
        plain(_("Signed"), "signed_at"),
        Column(_("Key's fingerprint"), fingerprint_of),
    )

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return Checkpoint.objects.prefetch_related("vouchers")


class VerificationListing(Listing):
    """Outcomes are for every user. Their findings are not, so nothing here shows or searches them."""

    searched = ("checkpoint",)
    columns = (
        Column(_("Verification"), link_to),
        Column(_("Outcome"), verification_badge),
        Column(_("Occasion"), _occasion),
        plain(_("Asked for"), "requested_at"),
        plain(_("Finished"), "finished_at"),
        Column(_("Entries"), lambda each: each.finished_at and each.entries),
        Column(_("Problems"), lambda each: each.finished_at and each.problems),
    )

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return Verification.objects.all()
