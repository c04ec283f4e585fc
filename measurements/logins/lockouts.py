"""Slowing a guesser without shutting out the account's owner.

django-axes counts the failures. Here it is told to count them by account and device: each browser in which
the user has logged in has a count of its own, and all others share one.
"""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from zlib import crc32

from axes.handlers.proxy import AxesProxyHandler
from axes.models import AccessAttempt
from axes.utils import reset
from django.conf import settings
from django.contrib.auth.signals import user_login_failed
from django.db.models import Min, Sum
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.ledger.appending import log_event, logged
from measurements.ledger.registers import reason_faults
from measurements.ledger.wording import EVENTS
from measurements.locking import Lock
from measurements.logins.models import Device
from measurements.refusals import refuse_any
from measurements.sites.models import User
from measurements.sites.tokens import digest
from measurements.sites.users import require_authority_over

EVENTS["user.locked_out"] = _(
    "%(user)s was locked out on new devices after %(failures)s failed logins, the last from %(address)s"
)
EVENTS["user.locked_out_on_device"] = _(
    "%(user)s was locked out on one known device after %(failures)s failed logins, the last from %(address)s"
)
EVENTS["user.unlocked"] = _("The lock-out of %(user)s was ended")

COOKIE = "alcoserver_device"
MOST_DEVICES = 10
"""For each user. Each has tries of its own, so somebody who once knew the password must not gather many."""
KNOWN_FOR = timedelta(days=365)

_NEW = "new device"
_ATTEMPTS_KEY = 6980


@dataclass(frozen=True)
class Lockout:
    on_new_devices: bool
    until: datetime


def is_known_device(request: HttpRequest, name: str) -> bool:
    return Device.objects.filter(
        user__username=name,
        digest=digest(request.COOKIES.get(COOKIE, "")),
        last_at__gt=timezone.now() - KNOWN_FOR,
    ).exists()


@contextmanager
def counted(request: Any, name: str) -> Iterator[None]:
    """Around an attempt to log in as `name`. A lock-out that it causes goes on the ledger."""
    known = is_known_device(request, name)
    AxesProxyHandler.update_request(request)  # type: ignore[no-untyped-call]
    # Of the three things that axes can count by, this is the one that stands for a browser.
    request.login_device = request.axes_user_agent = digest(request.COOKIES[COOKIE]) if known else _NEW
    with logged():
        # One at a time, or many guesses sent together would all be tried before the first was counted.
        Lock(_ATTEMPTS_KEY, "a login", number=crc32(f"{name} {request.login_device}".encode())).take()
        yield
        failures = request.axes_failures_since_start
        # A name that is nobody's may be a password in the wrong box.
        if request.axes_locked_out and failures and User.objects.filter(username=name).exists():
            details = {"user": name, "failures": failures, "address": request.META.get("REMOTE_ADDR") or "-"}
            log_event("user.locked_out_on_device" if known else "user.locked_out", details, actor=None)


def passes(request: Any, user: User, check: Callable[[], bool]) -> bool:
    """Try a code or a password as a login would be: counted if it is wrong, and not tried in a lock-out."""
    credentials = {"username": user.username}
    with counted(request, user.username):
        if not AxesProxyHandler.is_allowed(request, credentials):
            request.axes_locked_out = True
        elif check():
            return True
        else:
            user_login_failed.send(sender=__name__, credentials=credentials, request=request)
    return False


def remember_device(request: HttpRequest, response: HttpResponseBase, user: User) -> None:
    """One cookie serves all who share a tablet. It opens nothing: it only tells whose count a failure is."""
    secret = request.COOKIES.get(COOKIE, "")
    if not Device.objects.filter(digest=digest(secret)).exists():
        secret = secrets.token_urlsafe(32)
    Device.objects.update_or_create(user=user, digest=digest(secret), defaults={"last_at": timezone.now()})
    older = Device.objects.filter(user=user).order_by("-last_at").values("pk")[MOST_DEVICES:]
    Device.objects.filter(pk__in=older).delete()
    response.set_cookie(
        COOKIE, secret, KNOWN_FOR, secure=request.is_secure(), httponly=True, samesite="Lax", path="/admin/"
    )


def lockouts_of(user: User) -> list[Lockout]:
    counts = (
        AccessAttempt.objects.filter(
            username=user.username, attempt_time__gte=timezone.now() - settings.AXES_COOLOFF_TIME
        )
        .values_list("user_agent")
        .annotate(failures=Sum("failures_since_start"), since=Min("attempt_time"))
        .filter(failures__gte=settings.AXES_FAILURE_LIMIT)
    )
    return [Lockout(device == _NEW, since + settings.AXES_COOLOFF_TIME) for device, _count, since in counts]


def unlock(*, actor: Actor | None, user: User, reason: str) -> User:
    require_authority_over(actor, user)
    refuse_any(reason_faults(reason))
    with logged():
        if reset(username=user.username):
            log_event("user.unlocked", {"user": user.username}, actor=actor, reason=reason)
    return user
