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

from measurements.access import Actor, Duty, Role, may

View = TypeVar("View", bound=Callable[..., HttpResponseBase])


class Section(Enum):
    GAUGING = _("Gaugings and movements")
    STOCK = _("Stock")
    REGISTERS = _("Registers")
    INSPECTION = _("Inspection")
    ADMINISTRATION = _("Settings")


@dataclass(frozen=True)
class MenuItem:
    section: Section
    position: int
    title: Any
    icon: str
    """The name of a Material Symbol."""
    url_name: str
    duty: Duty | None = None
    suits: Callable[[Actor], bool] = lambda actor: True
    """Whether it is of any use to this user."""


MENU: list[MenuItem] = []
"""Every page on offer. Each stands on a hub page, and a few in the short menu."""

HUBS = {
    item.section: item
    for item in (
        MenuItem(Section.GAUGING, 0, _("Records"), "folder_open", "records"),
        MenuItem(Section.REGISTERS, 0, _("Registers"), "list_alt", "registers"),
        MenuItem(Section.INSPECTION, 0, _("Inspection"), "verified_user", "inspection"),
        MenuItem(Section.ADMINISTRATION, 0, _("Settings"), "settings", "settings"),
    )
}
_FOR_ALL = ("index", "jobs_job_changelist")
_STOCK = ("stock_holdings", "stock_casks", "stock_account")
_SHORT_MENUS: dict[str, tuple[str, ...]] = {
    Role.OPERATOR: (*_FOR_ALL, "stock_casks", "stock_stocktake", "records"),
    Role.METROLOGIST: (
        *_FOR_ALL,
        *("instruments_instrument_changelist", "instruments_calibration_changelist"),
        *("vessels_vessel_changelist", "recalculation_run_changelist", "records"),
    ),
    Role.INSPECTOR: (*_FOR_ALL, *_STOCK, "records", "inspection"),
    Role.MANAGER: (
        *(*_FOR_ALL, *_STOCK, "parties_party_changelist"),
        *("records", "registers", "inspection", "settings"),
    ),
}
ON_EVERY_PAGE: list[str] = []
"""Templates that subjects add to the top of every page."""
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

    def get_sidebar_list(self, request: HttpRequest) -> list[tuple[MenuItem, str, bool]]:
        """The short menu: each item with its address, and whether the user is there or came through it."""
        actor = actor_of(request)
        links = {item.url_name: (item, link) for item, link in _menu()}
        shown = [
            links[name]
            for name in _SHORT_MENUS[actor.role]
            if name in links and _allows(actor, links[name][0])
        ]
        home = reverse("admin:index")
        around = [
            (item, link)
            for item, link in links.values()
            if request.path.startswith(link) and (link != home or request.path == home)
        ]
        here = max(around, key=lambda pair: len(pair[1]), default=None)
        marked = here and (here[0] if here in shown else hub_of(here[0].section, actor))
        return [(item, link, item == marked) for item, link in shown]


def pages_for(actor: Actor) -> list[tuple[MenuItem, str]]:
    """What the hubs offer this user, with the addresses."""
    skipped = {"index", *(hub.url_name for hub in HUBS.values())}
    return [(item, link) for item, link in _menu() if item.url_name not in skipped and _allows(actor, item)]


def hub_of(section: Section, actor: Actor) -> MenuItem:
    """Records takes in each section whose own hub is not in the user's menu."""
    own = HUBS.get(section)
    return own if own and own.url_name in _SHORT_MENUS[actor.role] else HUBS[Section.GAUGING]


def _allows(actor: Actor, item: MenuItem) -> bool:
    return (item.duty is None or may(actor, item.duty)) and item.suits(actor)


@cache
def _menu() -> list[tuple[MenuItem, str]]:
    items = sorted((*MENU, *HUBS.values()), key=lambda item: item.position)
    return [(item, reverse(f"admin:{item.url_name}")) for item in items]
