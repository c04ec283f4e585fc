"""The worker's part. If it dies, its lock goes with it, and the sweep has another begin again."""

import logging
import shutil
import time
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import IO, Any

from django.core.exceptions import PermissionDenied
from django.db import InterfaceError, OperationalError
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements import progress, request_id
from measurements.downloads.models import Download, State, downloads_folder
from measurements.durable import whole_file
from measurements.locking import Lock
from measurements.refusals import Fault, Refused
from measurements.sites.models import User

logger = logging.getLogger(__name__)

Maker = Callable[[User, Mapping[str, Any], IO[bytes]], tuple[str, str]]
MAKERS: dict[str, Maker] = {}
"""By kind. Each writes what was asked, checks the user's rights anew, and gives a name and a media type."""

KEPT_FOR = timedelta(days=1)
MOST_ATTEMPTS = 3
TELLING_SECONDS = 0.5

_MAKING_KEY = 6982


class _Cancelled(Exception):
    pass


class _Teller:
    def __init__(self, pk: int, still_held: Callable[[], object]) -> None:
        self._row, self._still_held = Download.objects.filter(pk=pk), still_held
        self._stage, self._due = "", 0.0

    def __call__(self, stage: progress.Stage, done: int, total: int | None) -> None:
        if stage != self._stage or time.monotonic() >= self._due:
            self._still_held()
            if not self._row.update(stage=stage, done=done, total=total):
                raise _Cancelled
            self._stage, self._due = stage, time.monotonic() + TELLING_SECONDS


def make(pk: int) -> None:
    unfinished = Download.objects.filter(pk=pk, kept_until=None)
    with Lock(_MAKING_KEY, f"download {pk}", number=pk).held(wait=False) as still_held:
        if not still_held or (download := unfinished.first()) is None:
            return
        begun = {"stage": progress.Stage.READING, "done": 0, "total": None}
        unfinished.update(state=State.RUNNING, attempts=download.attempts + 1, **begun)
        try:
            with request_id.known_as(download.request_id), progress.told_to(_Teller(pk, still_held)):
                outcome = {"state": State.READY, "done": Coalesce("total", "done"), **_write(download)}
        except _Cancelled:
            return
        except (OperationalError, InterfaceError):
            raise
        except Exception as error:
            outcome = {"state": State.FAILED, "error": _cause(download, error)}
        still_held()
        unfinished.update(kept_until=timezone.now() + KEPT_FOR, **outcome)


def _write(download: Download) -> dict[str, Any]:
    # An earlier attempt may have left part of a file.
    shutil.rmtree(download.path.parent, ignore_errors=True)
    if download.attempts >= MOST_ATTEMPTS:
        raise Refused(Fault("", _("The worker broke off each time. Its log says why.")))
    if not download.user.is_active:
        raise PermissionDenied(
            _("The account %(name)s is disabled or has expired.") % {"name": download.user}
        )
    downloads_folder().mkdir(0o700, parents=True, exist_ok=True)
    download.path.parent.mkdir(0o700, exist_ok=True)
    with whole_file(download.path, replace=True) as file:
        name, content_type = MAKERS[download.kind](download.user, download.asked, file)
    return {"name": name, "content_type": content_type, "size": download.path.stat().st_size}


def _cause(download: Download, error: Exception) -> str:
    if isinstance(error, Refused | PermissionDenied):
        return str(error)
    if isinstance(error, OSError):
        return _("The file could not be written: %(why)s.") % {"why": error.strerror}
    logger.error("Download %d of request %s failed", download.pk, download.request_id, exc_info=error)
    return _("The worker failed. Its log names the cause, under the id %(id)s.") % {"id": download.request_id}
