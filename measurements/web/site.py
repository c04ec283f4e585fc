"""The admin site: its menu, and its pages that belong to no one model. Subjects add to both."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any, TypeVar, cast

from django.http import HttpRequest, HttpResponseBase
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from unfold.sites import UnfoldAdminSite

from measurements.access import Actor, Duty, may

View = TypeVar("View", bound=Callable[..., HttpResponseBase])


class Section(Enum):
    GAUGING = _("Gauging")
    STOCK = _("Stock")
    REGISTERS = _("Registers")
    INSPECTION = _("Inspection")
    ADMINISTRATION = _("Administration")


@dataclass(frozen=True)
class MenuItem:
    section: Section
    position: int
    title: Any
    icon: str
    """The name of a Material Symbol."""
    url_name: str
    duty: Duty | None = None


MENU: list[MenuItem] = []
_PAGES: list[tuple[str, Callable[..., HttpResponseBase], str, bool]] = []


def admin_page(route: str, name: str, *, before_login: bool = False) -> Callable[[View], View]:
    """Serve a view, to logged-in users, at `route` under the admin. Use it in a subject's `admin` module."""

    def register(view: View) -> View:
        _PAGES.append((route, view, name, before_login))
        return view

    return register


def actor_of(request: Any) -> Actor:
    """The user of a request that has passed the login."""
    return cast(Actor, request.user)


class Site(UnfoldAdminSite):  # type: ignore[misc]
    final_catch_all_view = False

    def extra_urls(self) -> list[URLPattern]:
        return [
            path(route, never_cache(view) if before_login else self.admin_view(view), name=name)
            for route, view, name, before_login in _PAGES
        ]

    def get_urls(self) -> list[URLPattern]:
        # Django's generic views reach any model by its permissions, which roles replace.
        unused = {"search", "autocomplete", "view_on_site", "app_list", "password_change_done"}
        return [route for route in super().get_urls() if getattr(route, "name", None) not in unused]

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        return []

    def get_sidebar_list(self, request: HttpRequest) -> list[tuple[Any, list[tuple[MenuItem, str, bool]]]]:
        """Each section's title, and its items with their address and whether the user is there."""
        actor = actor_of(request)
        links = [(item, link) for item, link in _menu() if item.duty is None or may(actor, item.duty)]
        here = max((link for _item, link in links if request.path.startswith(link)), key=len, default="")
        if here == reverse("admin:index") != request.path:
            here = ""
        return [
            (section.value, [(item, link, link == here) for item, link in links if item.section is section])
            for section in Section
        ]


@cache
def _menu() -> list[tuple[MenuItem, str]]:
    return [
        (item, reverse(f"admin:{item.url_name}")) for item in sorted(MENU, key=lambda item: item.position)
    ]
