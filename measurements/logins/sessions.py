"""The sessions that are open already, when the way into an account changes."""

from collections.abc import Callable

from django.conf import settings
from django.contrib import auth
from django.contrib.sessions.models import Session
from django.core.exceptions import MiddlewareNotUsed
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from measurements.sites.models import User

Handler = Callable[[HttpRequest], HttpResponseBase]

GAVE_A_CODE = "gave_a_code"
"""The key of a session whose user has shown the second factor."""


def end_sessions(user: User, *, but: str | None = None) -> None:
    open_now = Session.objects.filter(expire_date__gt=timezone.now()).exclude(pk=but)
    theirs = [each.pk for each in open_now if each.get_decoded().get(auth.SESSION_KEY) == str(user.pk)]
    Session.objects.filter(pk__in=theirs).delete()


def middleware(get_response: Handler) -> Handler:
    """Ends a session that began before its user's role needed a second factor."""
    if not settings.SECOND_FACTOR_ROLES:
        raise MiddlewareNotUsed

    def checked(request: HttpRequest) -> HttpResponseBase:
        without_a_code = auth.SESSION_KEY in request.session and not request.session.get(GAVE_A_CODE)
        if without_a_code and getattr(request.user, "role", "") in settings.SECOND_FACTOR_ROLES:
            auth.logout(request)
        return get_response(request)

    return checked
