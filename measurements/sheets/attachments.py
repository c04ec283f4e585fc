"""Attaching a certificate's own document to its calibration or capacity table."""

from typing import IO

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require
from measurements.instruments.models import Calibration
from measurements.ledger.appending import log, logged_despite_a_race
from measurements.refusals import Fault, Refused
from measurements.sheets import storage
from measurements.sheets.models import Attachment
from measurements.vessels.models import CapacityTable

MOST_BYTES = 50 * 1024 * 1024

Owner = Calibration | CapacityTable


def attach_pdf(*, actor: Actor, owner: Owner, name: str, stream: IO[bytes]) -> tuple[Attachment, bool]:
    """The attachment, and whether it is new. It is never parsed, and is only ever served as a download."""
    require(actor, Duty.CALIBRATE, owner.site.pk)
    storage.refuse_size(stream, MOST_BYTES)
    stream.seek(0)
    if b"%PDF-" not in stream.read(1024):
        raise Refused(Fault("file", _("This is not a PDF.")))
    # Whatever else it may hold, it is then opened by a PDF viewer.
    name = name if name.lower().endswith(".pdf") else f"{name}.pdf"
    return logged_despite_a_race(lambda: attach(actor, owner, name, stream))


def attach(actor: Actor, owner: Owner, name: str, stream: IO[bytes]) -> tuple[Attachment, bool]:
    """Call it inside `logged()`."""
    file = storage.store(stream)
    if earlier := attachments_of(owner).filter(sha256=file.sha256).first():
        return earlier, False
    attachment = Attachment.objects.create(
        site=owner.site,
        name=storage.file_name(name),
        sha256=file.sha256,
        size=file.size,
        recorded_at=timezone.now(),
        recorded_by_id=actor.pk,
        **{owner.ledger_kind: owner},
    )
    log(attachment, "recorded", actor=actor)
    return attachment, True


def attachments_of(owner: Owner) -> QuerySet[Attachment]:
    """Those of every version: a correction mends what was typed, not the certificate."""
    return Attachment.objects.filter(**{f"{owner.ledger_kind}__in": owner.versions()}).order_by("id")
