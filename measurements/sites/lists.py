from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, Role, within_sites
from measurements.sites.models import Site, User
from measurements.sites.tokens import visible_tokens
from measurements.sites.users import visible_users
from measurements.web.cells import link_to, state_badge
from measurements.web.listing import RETIRED, STATE, Column, Listing, RegisterListing, chosen, linked, plain


def visible_sites(actor: Actor) -> QuerySet[Site]:
    return within_sites(Site.objects.order_by("code"), actor, "pk")


def site_filter(path: str = "site") -> django_filters.CharFilter:
    return django_filters.CharFilter(f"{path}__code", label=_("Site"))


def user_state(user: User) -> str:
    if user.disabled:
        return "disabled"
    return "active" if user.is_active else "expired"


class SiteListing(RegisterListing):
    searched = ("code", "name", "excise_number")
    columns = (
        Column(_("Code"), link_to),
        plain(_("Name"), "name"),
        plain(_("Excise number"), "excise_number"),
        plain(_("Time zone"), "time_zone"),
        chosen(_("Rounding rules"), "rules"),
        RETIRED,
    )

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return visible_sites(actor)


class UserListing(Listing):
    ordering = ("username",)
    searched = ("username", "full_name", "email")
    columns = (
        Column(_("User name"), link_to),
        plain(_("Full name"), "full_name"),
        chosen(_("Role"), "role"),
        Column(
            _("Sites"), lambda user: _("All") if user.all_sites else [site.code for site in user.sites.all()]
        ),
        plain(_("Last day of access"), "expires_on"),
        Column(_("State"), lambda user: state_badge(user_state(user))),
    )

    role = django_filters.ChoiceFilter(label=_("Role"), choices=Role.choices)
    site = django_filters.CharFilter(label=_("Site"), method="at_site")
    disabled = django_filters.BooleanFilter(label=_("Disabled"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return visible_users(actor).prefetch_related("sites")

    def at_site(self, users: QuerySet[User], name: str, code: str) -> QuerySet[User]:
        return users.filter(Q(all_sites=True) | Q(pk__in=User.objects.filter(sites__code=code)))


class TokenListing(Listing):
    searched = ("prefix", "name", "user__username")
    columns = (
        Column(_("Token"), link_to),
        linked(_("User"), "user"),
        plain(_("Used for"), "name"),
        plain(_("Created"), "created_at"),
        plain(_("Expires"), "expires_at"),
        STATE,
    )

    user = django_filters.CharFilter("user__username", label=_("User"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return visible_tokens(actor).select_related("user")
