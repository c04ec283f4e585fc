"""Checkpoints and verifications that are scheduled, or asked for in the admin or the API."""

import logging
from dataclasses import asdict
from datetime import UTC, datetime, time, timedelta

from celery import signature
from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, Role, require
from measurements.inspection.findings import Finding, Problem, Report
from measurements.inspection.models import SigningFailure, Verification, VoucherAttempt
from measurements.inspection.verification import verify
from measurements.ledger import checkpoints, notes
from measurements.ledger.models import Checkpoint, Entry
from measurements.locking import Lock
from measurements.outbox import sending
from measurements.outbox.models import Letter
from measurements.refusals import Conflict, Fault, Refused
from measurements.sites.models import User
from measurements.waking import wake

logger = logging.getLogger(__name__)

NIGHTLY_AT = time(2, tzinfo=UTC)
MOST_ATTEMPTS = 3

SIGN = signature("batches.sign_checkpoint")
VERIFY = signature("batches.verify")

_VERIFYING = Lock(6963, "verifying the records")
_WAKE_AGAIN = timedelta(minutes=1)
_MOST_MAILED = 50


def sweep() -> None:
    now = timezone.now()
    if checkpoints.checkpoint_is_due(_interval()):
        wake(SIGN)
    night = (now - timedelta(hours=NIGHTLY_AT.hour)).date()
    # A night that was missed is made up for, but not one from before the first entry.
    if Entry.objects.filter(index=0, time__lt=datetime.combine(night, NIGHTLY_AT)).exists():
        defaults = {"requested_at": now, "woken_at": now - _WAKE_AGAIN}
        Verification.objects.get_or_create(night=night, defaults=defaults)
    if Verification.objects.filter(finished_at=None, woken_at__lte=now - _WAKE_AGAIN).update(woken_at=now):
        wake(VERIFY)


def request_checkpoint(*, actor: Actor) -> Checkpoint:
    """Outsiders who have failed to vouch are then asked again, without the usual wait."""
    require(actor, Duty.INSPECT)
    checkpoint = checkpoints.sign_checkpoint()
    VoucherAttempt.objects.filter(failures__gt=0).update(due_at=timezone.now())
    return checkpoint


def sign_on_schedule() -> None:
    try:
        checkpoints.sign_if_due(_interval())
    except Conflict as refusal:
        now = timezone.now()
        told = {"last_at": now, "message": str(refusal)}
        with transaction.atomic():
            first_today = SigningFailure.objects.update_or_create(day=now.date(), defaults=told)[1]
            letters = queue_alarm(_("No checkpoint could be signed"), str(refusal)) if first_today else []
        sending.deliver(letters)


def signing_failure() -> SigningFailure | None:
    """Why scheduled checkpoints have stopped, if they have."""
    failures = SigningFailure.objects.order_by("-day")
    if (latest := checkpoints.latest_checkpoint()) is not None:
        failures = failures.filter(last_at__gt=latest.signed_at)
    return failures.first()


def request_verification(*, actor: Actor, checkpoint: str = "") -> Verification:
    """Have a worker verify everything. The same request, while it still waits, is not made twice."""
    require(actor, Duty.INSPECT)
    note = notes.tidied(checkpoint) if checkpoint.strip() else ""
    if note:
        _require_ours(note)
    asked = {"requested_by_id": actor.pk, "checkpoint": note}
    if waiting := Verification.objects.filter(attempts=0, **asked).first():
        return waiting
    now = timezone.now()
    verification = Verification.objects.create(requested_at=now, woken_at=now, **asked)
    wake(VERIFY)
    return verification


def verify_waiting() -> None:
    """One worker at a time does all that wait. Its lock dies with it, so another can take over."""
    unfinished = Verification.objects.filter(finished_at=None).order_by("id")
    while unfinished.exists():
        with _VERIFYING.held(wait=False) as held:
            if not held:
                return
            if verification := unfinished.first():
                _carry_out(verification)


def last_verification() -> Verification | None:
    """The latest that finished. Its `state` and `summary` suit any user; for more, ask `findings_for`."""
    return Verification.objects.exclude(finished_at=None).order_by("-finished_at").first()


def findings_for(actor: Actor, verification: Verification) -> list[Finding]:
    """Those that concern the actor's sites, or everybody. The rest are only counted."""
    findings = [Finding(**each) for each in verification.findings]
    if actor.site_codes is None:
        return findings
    codes = set(actor.site_codes.values())
    return [
        each for each in findings if each.site in codes or (not each.site and each.kind in ("", "product"))
    ]


def _interval() -> timedelta:
    return timedelta(minutes=settings.CHECKPOINT_MINUTES)


def _require_ours(note: str) -> None:
    """A slip in pasting must not raise the alarm of a failed verification."""
    try:
        checkpoints.keyring().trust.open(note)
    except notes.NoteError as error:
        message = _("This is not a checkpoint that this installation's key signed. %(why)s")
        raise Refused(Fault("checkpoint", message % {"why": error})) from None


def _carry_out(verification: Verification) -> None:
    verification.attempts += 1
    verification.save(update_fields=["attempts"])
    if verification.attempts <= MOST_ATTEMPTS:
        report = verify(checkpoints=[verification.checkpoint] if verification.checkpoint else [])
    else:
        report = Report()
        report.add(Finding(Problem.UNCHECKED, _("The worker broke off each time. Its log says why.")))
    if not report.passed:
        # Before it is marked as finished: an alarm had better come twice than never.
        lines = [str(report), "", *map(str, report.findings[:_MOST_MAILED])]
        sending.deliver(queue_alarm(_("Verification failed"), "\n".join(lines)))
    Verification.objects.filter(pk=verification.pk).update(
        finished_at=timezone.now(),
        entries=report.entries,
        covered=report.covered,
        lacking=report.lacking,
        problems=report.problems,
        findings=[asdict(finding) for finding in report.findings],
    )


def queue_alarm(subject: str, text: str) -> list[Letter]:
    """Log it, and address it to those who get checkpoints and to the managers of all sites."""
    logger.error("%s", text)
    managers = User.objects.filter(role=Role.MANAGER, all_sites=True).exclude(email="")
    addresses = {*settings.CHECKPOINT_RECIPIENTS, *(user.email for user in managers if user.is_active)}
    return sending.queue(subject, text, sorted(addresses))
