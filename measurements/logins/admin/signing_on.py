"""To the provider of single sign-on, and back."""

from collections.abc import Callable
from functools import wraps
from time import time

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from measurements.logins import identities
from measurements.logins.admin.entering import STEP_SECONDS, carry_on, onward_address, password_step
from measurements.refusals import Fault, Refused
from measurements.web.site import admin_page

View = Callable[[HttpRequest], HttpResponse]

_ONWARD = "sign_on_onward"
_STRANGER = "sign_on_stranger"


def _or_back_to_the_login(view: View) -> View:
    @wraps(view)
    def guarded(request: HttpRequest) -> HttpResponse:
        try:
            if settings.OIDC_ISSUER:
                return view(request)
        except Refused as refusal:
            messages.error(request, str(refusal))
        return redirect("admin:login")

    return guarded


@admin_page("login/sign-on/", "sign_on", before_login=True)
@_or_back_to_the_login
def sign_on_page(request: HttpRequest) -> HttpResponse:
    # Only here, so that Authlib is not loaded at the start of every command and worker.
    from measurements.logins.provider import send_to_provider

    response = send_to_provider(request, request.build_absolute_uri(reverse("admin:sign_on_done")))
    request.session[_ONWARD] = onward_address(request)
    # Anybody can begin a sign-on, and each leaves a session.
    request.session.clear_expired()
    return response


@admin_page("login/sign-on/done/", "sign_on_done", before_login=True)
@_or_back_to_the_login
def sent_back_page(request: HttpRequest) -> HttpResponse:
    from measurements.logins.provider import person_sent_back

    person = person_sent_back(request)
    onward = request.session.pop(_ONWARD, reverse("admin:index"))
    if (user := identities.user_known_as(person.subject)) is None:
        request.session[_STRANGER] = [person.subject, person.name, onward, time() + STEP_SECONDS]
        return redirect("admin:sign_on_link")
    if not user.is_active:
        raise Refused(Fault("", _("The account %(name)s is disabled or has expired.") % {"name": user}))
    return carry_on(request, user, onward)


@admin_page("login/sign-on/link/", "sign_on_link", before_login=True)
@_or_back_to_the_login
def link_page(request: HttpRequest) -> HttpResponse:
    """For a person whom the provider knows, and no account is linked to."""
    subject, name, onward, until = request.session.get(_STRANGER, ["", "", "", 0])
    if time() > until:
        raise Refused(Fault("", _("This login has run out. Begin again.")))
    response = password_step(request, onward, subject, stranger={"subject": subject, "name": name})
    if response.status_code == 302:
        request.session.pop(_STRANGER, None)
    return response
