"""The steps of a login. Nobody is logged in before the last, so a half-done login opens nothing."""

from dataclasses import asdict, dataclass
from functools import partial
from time import time
from typing import Any

from django.conf import settings
from django.contrib import admin, auth, messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.debug import sensitive_post_parameters

from measurements.logins import factors, identities, lockouts
from measurements.logins.forms import CodeForm, NewFactorForm
from measurements.logins.sessions import GAVE_A_CODE
from measurements.refusals import Refused
from measurements.sites.models import User
from measurements.web.pages import answered, page
from measurements.web.site import admin_page

STEP_SECONDS = 600

_HALFWAY = "login_halfway"
_BACKEND = "django.contrib.auth.backends.ModelBackend"
_FEW_CODES = 3


@dataclass(frozen=True)
class Halfway:
    """A login whose password or sign-on was right."""

    pk: int
    password_mark: str
    """A new password cuts it short."""
    onward: str
    subject: str
    """An identity at the provider to link the account to, or empty."""
    until: float


def onward_address(request: HttpRequest) -> str:
    asked = request.POST.get("next") or request.GET.get("next", "")
    ours = url_has_allowed_host_and_scheme(asked, request.get_host(), request.is_secure())
    return asked if ours else reverse("admin:index")


@admin_page("login/", "login", before_login=True)
def login_page(request: HttpRequest) -> HttpResponse:
    """Stands in front of Django's own, which knows of no second step."""
    if request.method != "POST" and request.user.is_authenticated:
        return redirect("admin:index")
    provider = settings.OIDC_NAME if settings.OIDC_ISSUER else ""
    return password_step(request, onward_address(request), provider=provider)


@sensitive_post_parameters()
def password_step(request: HttpRequest, onward: str, subject: str = "", **context: Any) -> HttpResponse:
    form = admin.site.login_form(request, request.POST if request.method == "POST" else None)  # type: ignore[misc]
    if form.is_bound:
        name = form.fields["username"].to_python(form.data.get("username")) or ""
        with lockouts.counted(request, name.replace("\x00", "")):
            right = form.is_valid()
        if right:
            return carry_on(request, form.get_user(), onward, subject)
    context |= {"form": form, "app_path": request.get_full_path(), "next": onward}
    return page(request, "logins/login.html", _("Log in"), **context)


def carry_on(request: HttpRequest, user: User, onward: str, subject: str = "") -> HttpResponse:
    """Log in a user whose first step was right, or ask for the second."""
    halfway = Halfway(user.pk, user.get_session_auth_hash(), onward, subject, time() + STEP_SECONDS)
    if factors.factor_of(user) is None and not factors.is_required_of(user):
        return _let_in(request, user, halfway, gave_a_code=False)
    # Whoever knew the session's key before the password was given must not share in the next step.
    request.session.cycle_key()
    request.session[_HALFWAY] = asdict(halfway)
    return redirect("admin:login_code")


@admin_page("login/code/", "login_code", before_login=True)
@sensitive_post_parameters()
def code_page(request: HttpRequest) -> HttpResponse:
    if (found := _halfway(request)) is None:
        messages.warning(request, _("This login has run out. Begin again."))
        return redirect("admin:login")
    user, halfway = found
    posted = request.POST if request.method == "POST" else None
    let_in = partial(_let_in, request, user, halfway, gave_a_code=True)
    if factors.factor_of(user) is not None:
        asking = CodeForm(posted, request=request, actor=user, act=let_in)
        return answered(asking) or page(request, "logins/code.html", _("Second factor"), form=asking)
    form = NewFactorForm(posted, request=request, actor=user, with_password=False)
    if codes := answered(form):
        return let_in(response=recovery_codes_page(request, codes, halfway.onward))
    return page(request, "logins/code.html", _("Set up a second factor"), form=form)


def recovery_codes_page(request: HttpRequest, codes: list[str], onward: str) -> HttpResponse:
    return page(request, "logins/recovery_codes.html", _("Recovery codes"), codes=codes, onward=onward)


def _halfway(request: HttpRequest) -> tuple[User, Halfway] | None:
    if _HALFWAY not in request.session:
        return None
    halfway = Halfway(**request.session[_HALFWAY])
    user = User.objects.get(pk=halfway.pk)
    stands = (
        time() < halfway.until and user.is_active and user.get_session_auth_hash() == halfway.password_mark
    )
    return (user, halfway) if stands else None


def _let_in(
    request: HttpRequest,
    user: User,
    halfway: Halfway,
    gave_a_code: bool,
    response: HttpResponse | None = None,
) -> HttpResponse:
    response = response or HttpResponseRedirect(halfway.onward)
    request.session.pop(_HALFWAY, None)
    with lockouts.counted(request, user.username):
        auth.login(request, user, _BACKEND)
        lockouts.remember_device(request, response, user)
    request.session[GAVE_A_CODE] = gave_a_code
    if halfway.subject:
        try:
            identities.link(actor=user, user=user, subject=halfway.subject)
            messages.success(
                request, _("Your account is linked. With single sign-on you now need no password.")
            )
        except Refused as refusal:
            messages.error(request, refusal.faults[0].message)
    if (factor := factors.factor_of(user)) and (left := len(factor.recovery_digests)) <= _FEW_CODES:
        message = ngettext(
            "You have %(left)d recovery code left. Get new ones under Second factor.",
            "You have %(left)d recovery codes left. Get new ones under Second factor.",
            left,
        )
        messages.warning(request, message % {"left": left})
    return response
