from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, require, require_all_sites
from measurements.sites import forms, lists, tokens, users
from measurements.sites.models import Site, Token, User, rules_choices
from measurements.sites.uses import methods_of
from measurements.web.cells import admin_url, link_to
from measurements.web.pages import bound, form_page
from measurements.web.record_admin import Action, Facts, RecordAdmin, RegisterAdmin, list_url
from measurements.web.site import Section, actor_of, admin_page


@admin.register(Site)
class SiteAdmin(RegisterAdmin):
    listing = lists.SiteListing
    menu = (Section.ADMINISTRATION, 10, "warehouse")
    form_class = forms.SiteForm

    def list_buttons(self, request: HttpRequest) -> Iterable[Action]:
        return super().list_buttons(request) if actor_of(request).site_codes is None else ()

    def add_page(self, request: HttpRequest) -> HttpResponse:
        require_all_sites(actor_of(request), Duty.MANAGE)
        return super().add_page(request)

    def facts(self, row: Site) -> Facts:
        return [
            *super().facts(row),
            *(
                (_("Rounding from %(valid_from)s") % change, rules_choices()[change["rules"]])
                for change in row.later_rules
            ),
            (_("Methods"), [method.label for method in methods_of(row)] if row.methods else _("All")),
            (_("Temperature scale"), row.get_temperature_scale_display()),
            (_("A second person approves corrections"), row.requires_approval),
            (_("Refuses doubtful entries from programs and sheets"), row.strict),
        ]


@admin.register(User)
class UserAdmin(RegisterAdmin):
    listing = lists.UserListing
    menu = (Section.ADMINISTRATION, 20, "group")
    form_class = forms.UserForm

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {**super().routes(), "password": ("<int:pk>/password/", self.password_page)}

    def facts(self, row: User) -> Facts:
        return [*super().facts(row), (_("E-mail"), row.email), (_("Last login"), row.last_login)]

    def buttons(self, request: HttpRequest, row: User) -> Iterable[Action]:
        yield from super().buttons(request, row)
        yield Action(_("Set password"), admin_url(row, "password", row.pk), Duty.MANAGE)
        yield Action(_("New API token"), list_url(Token, "add", user=row.username), Duty.MANAGE)

    def row_to_change(self, request: HttpRequest, pk: int) -> Any:
        user = super().row_to_change(request, pk)
        users.require_authority_over(actor_of(request), user)
        return user

    def password_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        return _password_page(request, self.row_to_change(request, pk))


@admin_page("password_change/", "password_change")
def own_password_page(request: HttpRequest) -> HttpResponse:
    """Stands in front of Django's own, which would leave the change off the ledger."""
    return _password_page(request, User.objects.get(pk=actor_of(request).pk))


def _password_page(request: HttpRequest, user: User) -> HttpResponse:
    form = bound(request, forms.PasswordForm, user=user, request=request)
    return form_page(request, form, _("Password of %(name)s") % {"name": user}, back=link_to(user))


@admin.register(Token)
class TokenAdmin(RecordAdmin):
    listing = lists.TokenListing
    menu = (Section.ADMINISTRATION, 30, "key")
    form_class = forms.TokenForm

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {**super().routes(), "revoke": ("<int:pk>/revoke/", self.revoke_page)}

    def buttons(self, request: HttpRequest, row: Token) -> Iterable[Action]:
        if row.state == "active":
            yield Action(_("Revoke"), admin_url(row, "revoke", row.pk), Duty.MANAGE)

    def add_page(self, request: HttpRequest) -> HttpResponse:
        require(actor_of(request), Duty.MANAGE)
        return self.adding(request, bound(request, forms.TokenForm, request=request))

    def revoke_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        token = self.row_to_change(request, pk)
        act = partial(tokens.revoke_token, token=token)
        return self.reason_page(request, token, act, _("Revoke %(name)s"), submit=_("Revoke"))
