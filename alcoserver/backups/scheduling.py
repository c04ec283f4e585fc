"""Backups that a worker makes by itself, which of them are kept, and how old the last good one is."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone
from django.utils.timesince import timesince
from django.utils.translation import gettext as _

from alcoserver.backups.archive import refusal
from alcoserver.backups.making import back_up
from alcoserver.models import ScheduledBackup
from measurements.durable import remove_drafts
from measurements.home.conditions import Condition, seconds_since
from measurements.inspection.watching import queue_alarm
from measurements.ledger.models import Entry
from measurements.locking import Lock
from measurements.outbox import sending
from measurements.refusals import Refused

logger = logging.getLogger(__name__)

RETRY_AFTER = timedelta(minutes=15)
_GRACE = timedelta(hours=2)
"""For a backup that is due to be made, before it counts as missing."""
_BACKING_UP = Lock(6964, "scheduled backups")

_good = ScheduledBackup.objects.filter(error="", finished_at__isnull=False).order_by("-pk")
_attempts = ScheduledBackup.objects.order_by("-pk")


def is_due() -> bool:
    """An installation with no records has none made: it may be waiting for a restore from that folder."""
    if not settings.BACKUP_DIR:
        return False
    if (last := _attempts.first()) is None:
        return Entry.objects.exists()
    wait = _interval() if last.finished_at and not last.error else min(_interval(), RETRY_AFTER)
    return not timedelta(0) <= timezone.now() - last.started_at < wait


def back_up_if_due() -> None:
    with _BACKING_UP.held(wait=False) as held:
        if not (held and is_due()):
            return
        for attempt in _attempts.filter(finished_at=None):
            _note_failure(attempt, "The worker or the database stopped before it was finished.")
        now, folder = timezone.now(), Path(settings.BACKUP_DIR)
        ending = ".zip.age" if settings.BACKUP_KEYS else ".zip"
        path = folder / f"alcoserver-{now:%Y-%m-%d-%H%M%S}{ending}"
        attempt = ScheduledBackup.objects.create(started_at=now, path=str(path))
        try:
            _prepare(folder)
            back_up(path, encrypt_to=settings.BACKUP_KEYS)
        except (OperationalError, InterfaceError):
            raise
        except Exception as error:
            if not isinstance(error, Refused):
                logger.exception("The scheduled backup broke off")
            _note_failure(attempt, str(error) or type(error).__name__)
        else:
            _attempts.filter(pk=attempt.pk).update(finished_at=timezone.now())
            _prune()


def to_keep(times: Sequence[datetime], newest: int, months: int) -> set[datetime]:
    """The `newest` few, and the first of each of the latest `months` months that have one."""
    latest_first = sorted(times, reverse=True)
    firsts = {(time.year, time.month): time for time in latest_first}
    return {*latest_first[:newest], *list(firsts.values())[:months]}


def condition() -> Condition:
    """A backup made by hand counts as the last good one too, but does not excuse a schedule that fails."""
    made = (
        Entry.objects.filter(action="backup.made").order_by("-index").values_list("time", flat=True).first()
    )
    facts = {"backup": {"age_seconds": seconds_since(made), "scheduled": bool(settings.BACKUP_DIR)}}
    age = _("%(time)s ago") % {"time": timesince(made, timezone.now(), depth=1)} if made else _("None yet")
    if made and timezone.now() - made < timedelta(minutes=1):
        age = _("Just now")
    problems, detail = [], ""
    if settings.BACKUP_DIR:
        last = _attempts.exclude(finished_at=None).first()
        since = last.started_at if last else _attempts.values_list("started_at", flat=True).last()
        if last and last.error:
            problems, detail = [_("The last scheduled backup failed.")], last.error
        elif since and timezone.now() - since > _interval() + _GRACE:
            problems = [_("A scheduled backup is overdue.")]
    return Condition(facts, problems, detail=detail, tile=(_("Last backup"), age))


def _interval() -> timedelta:
    return timedelta(hours=settings.BACKUP_HOURS)


def _prepare(folder: Path) -> None:
    try:
        # Not its parents: where they are missing, a disk has probably not been mounted.
        folder.mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise refusal(f"Cannot create the folder {folder}: {error.strerror}.") from None
    with suppress(OSError):
        remove_drafts(folder, idle_seconds=RETRY_AFTER.total_seconds() / 2)


def _note_failure(attempt: ScheduledBackup, cause: str) -> None:
    """The alarm goes once a day."""
    now = timezone.now()
    with transaction.atomic():
        told = _attempts.exclude(error="").filter(finished_at__date=now.date()).exists()
        _attempts.filter(pk=attempt.pk).update(finished_at=now, error=cause)
        text = f"The scheduled backup failed. {cause}"
        letters = [] if told else queue_alarm("The scheduled backup failed", text)
    if told:
        logger.error("%s", text)
    sending.deliver(letters)


def _prune() -> None:
    """Only after a good backup, and only files that this installation's schedule has made."""
    present = [each for each in _good.all() if os.path.lexists(each.path)]
    kept = to_keep([each.started_at for each in present], settings.BACKUP_KEEP, settings.BACKUP_MONTHS)
    for backup in present:
        if backup.started_at not in kept:
            try:
                Path(backup.path).unlink()
            except OSError as error:
                logger.error("Cannot remove the old backup %s: %s", backup.path, error.strerror)
            else:
                backup.delete()
    _attempts.exclude(error="").filter(finished_at__lt=timezone.now() - timedelta(days=30)).delete()
