"""A user's own second factor, and what a manager sees and does about another's way in."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_post_parameters

from measurements.access import Duty, require
from measurements.logins import factors, identities, lockouts
from measurements.logins.admin.entering import recovery_codes_page
from measurements.logins.forms import CodeForm, IdentityForm, NewFactorForm
from measurements.logins.sessions import GAVE_A_CODE
from measurements.sites.models import User
from measurements.sites.users import require_authority_over, visible_users
from measurements.web.cells import Badge, link_to
from measurements.web.forms import ReasonForm
from measurements.web.listing import Column, Table
from measurements.web.pages import answered, bound, form_page, page
from measurements.web.record_admin import Action, offers, tables
from measurements.web.site import actor_of, admin_page

_TITLE = _("Second factor")


@admin_page("second-factor/", "second_factor")
@sensitive_post_parameters()
def own_factor_page(request: HttpRequest) -> HttpResponse:
    user, here = User.objects.get(pk=actor_of(request).pk), reverse("admin:second_factor")
    posted = request.POST if request.method == "POST" else None
    if (factor := factors.factor_of(user)) is None:
        new = NewFactorForm(posted, request=request, actor=user, with_password=user.has_usable_password())
        if codes := answered(new):
            return recovery_codes_page(request, codes, here)
        return page(request, "logins/own_factor.html", _TITLE, form=new, submit=_("Turn it on"))

    def act() -> HttpResponse:
        if "remove" not in request.POST:
            return recovery_codes_page(request, factors.renew_recovery_codes(user=user), here)
        factors.give_up_factor(user=user)
        # Where the role needs one, this ends the session, and the next login sets up the new phone.
        request.session[GAVE_A_CODE] = False
        messages.success(request, _("Your second factor is removed."))
        return redirect(here)

    form = CodeForm(posted, request=request, actor=user, act=act)
    facts = [(_("Set up"), factor.added_at), (_("Recovery codes left"), len(factor.recovery_digests))]
    context = {"form": form, "facts": facts, "required": factors.is_required_of(user)}
    return answered(form) or page(request, "logins/own_factor.html", _TITLE, **context)


def _managed(request: HttpRequest, pk: int) -> User:
    require(actor_of(request), Duty.MANAGE)
    user = get_object_or_404(visible_users(actor_of(request)), pk=pk)
    require_authority_over(actor_of(request), user)
    return user


def _reason_page(
    request: HttpRequest, pk: int, service: Callable[..., Any], title: Any, **context: Any
) -> HttpResponse:
    user = _managed(request, pk)
    form = bound(request, ReasonForm, act=partial(service, user=user))
    return form_page(request, form, title % {"name": user}, back=link_to(user), **context)


@admin_page("sites/user/<int:pk>/unlock/", "sites_user_unlock")
def unlock_page(request: HttpRequest, pk: int) -> HttpResponse:
    return _reason_page(request, pk, lockouts.unlock, _("Unlock %(name)s"), submit=_("Unlock"))


@admin_page("sites/user/<int:pk>/second-factor/", "sites_user_factor")
def remove_factor_page(request: HttpRequest, pk: int) -> HttpResponse:
    title = _("Remove the second factor of %(name)s")
    lead = _("For a lost phone. Make sure that it is this person who asks. It logs them out everywhere.")
    return _reason_page(request, pk, factors.remove_factor, title, lead=lead, submit=_("Remove"))


@admin_page("sites/user/<int:pk>/sign-on/", "sites_user_identity")
def identity_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = _managed(request, pk)
    title = _("Single sign-on of %(name)s") % {"name": user}
    return form_page(request, bound(request, IdentityForm, user=user), title, back=link_to(user))


@offers(User)
def _buttons(request: HttpRequest, user: User | None) -> Iterable[Action]:
    if user is None:
        return
    for label, view, applies in (
        (_("Unlock"), "unlock", lockouts.lockouts_of(user)),
        (_("Remove second factor"), "factor", user.pk != request.user.pk and factors.factor_of(user)),
        (_("Single sign-on"), "identity", settings.OIDC_ISSUER),
    ):
        if applies:
            yield Action(label, reverse(f"admin:sites_user_{view}", args=[user.pk]), Duty.MANAGE)


def _factor_state(user: User) -> Badge:
    if factors.factor_of(user):
        return Badge(_("On"), "good")
    return Badge(_("Due at the next login"), "warn") if factors.is_required_of(user) else Badge(_("Off"))


@tables(User)
def _ways_in(request: HttpRequest, user: User) -> Iterable[Table]:
    if locked := lockouts.lockouts_of(user):
        where = Column(_("On"), lambda each: _("New devices") if each.on_new_devices else _("A known device"))
        yield Table(_("Locked out"), [where, Column(_("Until"), lambda each: each.until)], locked)
    columns = [Column(_("Password"), User.has_usable_password), Column(_TITLE, _factor_state)]
    if settings.OIDC_ISSUER:
        columns.append(Column(_("Single sign-on"), lambda each: str(identities.identity_of(each) or "")))
    yield Table(_("Logging in"), columns, [user])
