"""Asking each outsider until it has vouched for the latest checkpoint.

That checkpoint covers all before it, so after an outage the older ones are not sent: they would get no
earlier time. The work to do is thus a checkpoint that lacks its voucher, and no signing waits for it.
"""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta

from celery import signature
from django.db import transaction
from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.inspection.models import Voucher, VoucherAttempt
from measurements.inspection.vouching.outsiders import NotVouched, Objection, Outsider, configured, name_of
from measurements.inspection.watching import queue_alarm
from measurements.ledger.checkpoints import latest_checkpoint
from measurements.ledger.models import Checkpoint
from measurements.outbox import sending
from measurements.refusals import Conflict
from measurements.waking import wake

logger = logging.getLogger(__name__)

OVERDUE = timedelta(hours=3)
ASK = signature("batches.ask_for_vouchers")

_LEASE = timedelta(minutes=2)
"""After this long, the attempt of a worker that died is made again."""


@dataclass(frozen=True)
class Standing:
    outsider: Outsider
    last: Voucher | None
    wanted: Checkpoint | None
    """The latest checkpoint, while it lacks this outsider's voucher."""
    waiting_since: datetime | None
    attempt: VoucherAttempt | None

    @property
    def name(self) -> str:
        return name_of(self.outsider.service)

    @property
    def error(self) -> str:
        return self.attempt.error if self.attempt else ""

    @property
    def due(self) -> bool:
        return self.wanted is not None and (self.attempt is None or self.attempt.due_at <= timezone.now())

    @property
    def troubled(self) -> bool:
        """Whether somebody should look: it objects, or it has long been overdue."""
        if self.waiting_since is None:
            return False
        return bool(self.attempt and self.attempt.objected) or timezone.now() - self.waiting_since > OVERDUE


def standings() -> list[Standing]:
    return [_standing(outsider) for outsider in configured()]


def sweep() -> None:
    if any(standing.due for standing in standings()):
        wake(ASK)


def ask_those_due() -> None:
    for outsider in configured():
        if not _standing(outsider).due:
            continue
        now = timezone.now()
        VoucherAttempt.objects.get_or_create(service=outsider.service, defaults={"since": now, "due_at": now})
        own = VoucherAttempt.objects.filter(service=outsider.service, due_at__lte=now)
        if own.update(due_at=now + _LEASE):
            # Read again under the lease: a rival may have sent a newer checkpoint meanwhile.
            _ask(_standing(outsider))


def _standing(outsider: Outsider) -> Standing:
    own = Voucher.objects.filter(service=outsider.service).select_related("checkpoint")
    last, latest = own.order_by("-checkpoint_id").first(), latest_checkpoint()
    if latest is None or not latest.size or (last and last.checkpoint_id >= latest.pk):
        return Standing(outsider, last, None, None, None)
    attempt = VoucherAttempt.objects.filter(service=outsider.service).first()
    since = attempt.since if attempt else latest.signed_at
    if last is not None:
        since = Checkpoint.objects.filter(pk__gt=last.checkpoint_id).earliest("pk").signed_at
    return Standing(outsider, last, latest, since, attempt)


def _ask(standing: Standing) -> None:
    outsider, checkpoint = standing.outsider, standing.wanted
    attempt = VoucherAttempt.objects.filter(service=outsider.service)
    if checkpoint is None:
        attempt.delete()
        return
    try:
        vouched_at, proof = outsider.vouch(checkpoint, standing.last.checkpoint.size if standing.last else 0)
    except (NotVouched, Conflict) as error:
        _put_off(standing, error)
        return
    voucher = {"kind": outsider.kind, "vouched_at": vouched_at, "proof": proof}
    with transaction.atomic():
        Voucher.objects.get_or_create(service=outsider.service, checkpoint=checkpoint, defaults=voucher)
        attempt.delete()


def _put_off(standing: Standing, error: Exception) -> None:
    logger.warning("%s did not vouch for the latest checkpoint: %s", standing.name, error)
    attempt = VoucherAttempt.objects.filter(service=standing.outsider.service)
    failures, letters = standing.attempt.failures if standing.attempt else 0, []
    wait = min(sending.FIRST_RETRY * 2 ** min(failures, 20), sending.LONGEST_WAIT)
    with transaction.atomic():
        attempt.update(due_at=timezone.now() + wait, failures=F("failures") + 1, error=str(error))
        if isinstance(error, Objection):
            attempt.update(objected=True)
        if _standing(standing.outsider).troubled and attempt.filter(alarmed=False).update(alarmed=True):
            subject = _("%(name)s is not vouching for checkpoints") % {"name": standing.name}
            letters = queue_alarm(subject, f"{subject}. {error}")
    sending.deliver(letters)
