"""Asking for a file, fetching it, and clearing it away."""

import shutil
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from celery import signature
from django.db import transaction
from django.db.models import QuerySet
from django.http import FileResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements import request_id
from measurements.access import Actor
from measurements.downloads.models import Download, State, downloads_folder
from measurements.locking import Lock
from measurements.refusals import Conflict, Fault
from measurements.waking import wake
from measurements.web.downloads import download_headers

MAKE = signature("batches.make_download")
MOST_FOR_A_USER = 10
"""Of those that are finished, and again of those that are not. It bounds the disk and the queue."""

_ASKING_KEY = 6981
_WAKE_AGAIN = timedelta(minutes=1)


def downloads_of(actor: Actor) -> QuerySet[Download]:
    """Nobody sees another's: a file holds whatever its owner may see."""
    return Download.objects.filter(user=actor.pk)


def ask_for(*, actor: Actor, kind: str, title: str, asked: Mapping[str, Any]) -> Download:
    """The same request, while it is unfinished, is not made twice."""
    with transaction.atomic():
        Lock(_ASKING_KEY, "a user's downloads", number=actor.pk).take()
        unfinished = downloads_of(actor).filter(kept_until=None)
        if same := unfinished.filter(kind=kind, asked=asked).first():
            return same
        if unfinished.count() >= MOST_FOR_A_USER:
            message = _("%(most)d of your downloads are still being made. Wait for one, or cancel one.")
            raise Conflict(Fault("", message % {"most": MOST_FOR_A_USER}))
        finished = downloads_of(actor).exclude(kept_until=None).order_by("-kept_until")
        Download.objects.filter(pk__in=finished.values("pk")[MOST_FOR_A_USER - 1 :]).delete()
        now = timezone.now()
        download = Download.objects.create(
            user_id=actor.pk,
            title=title,
            kind=kind,
            asked=asked,
            request_id=request_id.current.get(),
            requested_at=now,
            woken_at=now,
        )
        wake(MAKE, download.pk)
    return download


def file_response(download: Download) -> FileResponse:
    if download.state != State.READY:
        raise Conflict(Fault("", download.error or _("The file is not ready yet.")))
    try:
        file = download.path.open("rb")
    except FileNotFoundError:
        message = _("The file is not in this server's data folder, as after a restore. Ask for it again.")
        raise Conflict(Fault("", message)) from None
    response = FileResponse(file, content_type=download.content_type)
    for header, value in download_headers(download.name).items():
        response[header] = value
    return response


def remove(download: Download) -> None:
    """A worker that is making it stops when it next says how far it has got."""
    Download.objects.filter(pk=download.pk).delete()
    shutil.rmtree(download.path.parent, ignore_errors=True)


def sweep() -> None:
    now = timezone.now()
    Download.objects.filter(kept_until__lt=now).delete()
    neglected = Download.objects.filter(kept_until=None, woken_at__lte=now - _WAKE_AGAIN)
    for pk in neglected.values_list("pk", flat=True):
        Download.objects.filter(pk=pk).update(woken_at=now)
        wake(MAKE, pk)
    # The folders first: a row is there before its folder, so a new one is never taken for a stray.
    if folders := list(downloads_folder().glob("*")):
        kept = {key.hex for key in Download.objects.values_list("key", flat=True)}
        for folder in folders:
            if folder.name not in kept:
                shutil.rmtree(folder, ignore_errors=True)
