"""The admin's pages for one model. They replace Django's, which would save a row without its service."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar
from urllib.parse import urlencode

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string
from django.urls import URLPattern, path
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from calculations.declarations import Property
from measurements.access import Duty, may, require, require_all_sites
from measurements.ledger.checking import check_records
from measurements.ledger.models import Entry
from measurements.ledger.records import Recorded
from measurements.ledger.wording import tell
from measurements.web import exporting
from measurements.web.cells import Badge, Figure, Link, admin_url, link_to, state_badge
from measurements.web.charts import Chart
from measurements.web.forms import ReasonForm, ServiceForm
from measurements.web.listing import Listing, Table
from measurements.web.pages import bound, form_page, list_context, page
from measurements.web.site import MENU, MenuItem, Section, actor_of

T = TypeVar("T")
Giver = Callable[[HttpRequest, Any], Iterable[T]]
Facts = Sequence[tuple[Any, Any]]

HISTORY_LENGTH = 200


@dataclass(frozen=True)
class Action:
    """A button that leads to another page."""

    label: Any
    url: str
    duty: Duty | None = None
    primary: bool = False


@dataclass(frozen=True)
class Notice:
    """Something that is amiss with a record. It heads the page, and its badge stands in place of an OK."""

    badge: Badge
    text: Any
    action: Action | None = None
    one_tap: bool = False
    """Whether the action asks nothing more, so that its button posts."""


@dataclass(frozen=True)
class Front:
    """A part with which a record's page leads."""

    template: str
    context: Mapping[str, Any]


class Additions(Generic[T]):
    """What subjects add to the pages of a model that lies below them. `@additions(Model)` marks a giver."""

    def __init__(self) -> None:
        self._givers: dict[type, list[Giver[T]]] = {}

    def __call__(self, model: type) -> Callable[[Giver[T]], Giver[T]]:
        def register(giver: Giver[T]) -> Giver[T]:
            self._givers.setdefault(model, []).append(giver)
            return giver

        return register

    def to(self, model: type, request: HttpRequest, row: Any) -> list[T]:
        return [each for giver in self._givers.get(model, ()) for each in giver(request, row)]


offers = Additions[Action]()
"""A giver of buttons is also asked for the list, with None as the row."""
charts = Additions[Chart]()
tables = Additions[Table]()
notices = Additions[Notice]()
fronts = Additions[Front]()


def offered(request: HttpRequest, model: type, row: Any = None, own: Iterable[Action] = ()) -> list[Action]:
    """A page's own buttons and those that other subjects offer, as far as the user may use them."""
    actions = sorted((*own, *offers.to(model, request, row)), key=lambda action: not action.primary)
    return [action for action in actions if action.duty is None or may(actor_of(request), action.duty)]


def list_url(model: Any, view: str = "changelist", **query: Any) -> str:
    return f"{admin_url(model, view)}?{urlencode(query)}"


def property_facts(declared: Iterable[Property], given: Mapping[str, str]) -> Facts:
    facts: list[tuple[Any, Any]] = []
    for each in declared:
        value = given.get(each.name, each.default)
        shown = (
            each.choices.get(value, value) if each.choices and value else value and Figure(value, each.unit)
        )
        facts.append((each.label, shown))
    return facts


class RecordAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    """A list, and a page for each row with its history. With a `form_class`, a page to add one."""

    listing: ClassVar[type[Listing]]
    menu: ClassVar[tuple[Section, int, str] | None] = None
    """Its section, position and icon."""
    duty: ClassVar[Duty] = Duty.MANAGE
    """Needed for anything but reading."""
    form_class: ClassVar[type[ServiceForm] | None] = None
    record_template: ClassVar[str] = "web/record.html"
    list_template: ClassVar[str] = "web/list.html"

    def __init__(self, model: Any, admin_site: admin.AdminSite) -> None:
        super().__init__(model, admin_site)
        if self.menu is not None:
            section, position, icon = self.menu
            title = capfirst(self.opts.verbose_name_plural)
            MENU.append(MenuItem(section, position, title, icon, self._url_name("changelist")))

    def _url_name(self, view: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{view}"

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        """Route and view, by the last word of the route's name."""
        routes: dict[str, tuple[str, Callable[..., Any]]] = {
            "changelist": ("", self.list_page),
            "change": ("<int:pk>/change/", self.record_page),
        }
        if self.form_class is not None:
            routes["add"] = ("add/", self.add_page)
        return routes

    def get_urls(self) -> list[URLPattern]:
        return [
            path(route, self.admin_site.admin_view(view), name=self._url_name(name))
            for name, (route, view) in self.routes().items()
        ]

    def row(self, request: HttpRequest, pk: int) -> Any:
        return get_object_or_404(self.listing.visible(actor_of(request)), pk=pk)

    def row_to_change(self, request: HttpRequest, pk: int) -> Any:
        require(actor_of(request), self.duty)
        return self.row(request, pk)

    def name_of(self, row: Any) -> str:
        """What links and other pages' titles call it."""
        return str(row)

    def title_of(self, row: Any) -> str:
        return f"{capfirst(self.opts.verbose_name)} {row}"

    def facts(self, row: Any) -> Facts:
        return [(column.label, column.value(row)) for column in self.listing.columns[1:]]

    def buttons(self, request: HttpRequest, row: Any) -> Iterable[Action]:
        return ()

    def list_buttons(self, request: HttpRequest) -> Iterable[Action]:
        if self.form_class is not None:
            yield Action(self._add_title(), admin_url(self.model, "add"), self.duty, primary=True)

    def entries(self, row: Any) -> QuerySet[Entry]:
        return Entry.objects.filter(kind=row.ledger_kind, record_id=row.pk)

    def shown_records(self, row: Any) -> Sequence[Recorded]:
        """The records that the row's page shows, and so checks against the ledger."""
        return [row] if isinstance(row, Recorded) else []

    def record_context(self, request: HttpRequest, row: Any) -> dict[str, Any]:
        """More for `record_template` to show."""
        return {}

    def list_page(self, request: HttpRequest) -> HttpResponseBase:
        if exporting.PARAMETER in request.GET:
            return exporting.export(request, self.listing)
        return page(
            request,
            self.list_template,
            capfirst(self.opts.verbose_name_plural),
            actions=self._allowed(request, None, self.list_buttons(request)),
            exportable=True,
            **list_context(request, self.listing),
        )

    def record_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        row = self.row(request, pk)
        zone: tzinfo = getattr(getattr(row, "site", row), "zone", UTC)
        history = tell(list(self.entries(row).order_by("-index")[:HISTORY_LENGTH]))
        shown, amiss = self.shown_records(row), notices.to(self.model, request, row)
        fine = state_badge("ok")
        return page(
            request,
            self.record_template,
            self.title_of(row),
            row=row,
            back=self._list_link(),
            checked=check_records(shown) if shown else None,
            notices=amiss,
            facts=[
                (label, amiss[0].badge if amiss and fact == fine else fact) for label, fact in self.facts(row)
            ],
            fronts=[
                render_to_string(each.template, each.context) for each in fronts.to(self.model, request, row)
            ],
            charts=charts.to(self.model, request, row),
            added_tables=tables.to(self.model, request, row),
            actions=self._allowed(request, row, self.buttons(request, row)),
            history=[(told, told.entry.time.astimezone(zone)) for told in history],
            **self.record_context(request, row),
        )

    def add_page(self, request: HttpRequest) -> HttpResponse:
        require(actor_of(request), self.duty)
        assert self.form_class is not None
        return self.adding(request, bound(request, self.form_class))

    def adding(self, request: HttpRequest, form: ServiceForm, **context: Any) -> HttpResponse:
        # A link may propose values, such as the site; they are only shown, and judged like typed ones.
        form.initial.update({name: request.GET[name] for name in request.GET if name in form.fields})
        return form_page(request, form, self._add_title(), back=self._list_link(), **context)

    def reason_page(
        self, request: HttpRequest, row: Any, act: Callable[..., Any], title: Any, **context: Any
    ) -> HttpResponse:
        form = bound(request, ReasonForm, act=act, required=context.pop("required", True))
        name = self.name_of(row)
        return form_page(request, form, title % {"name": name}, back=link_to(row, name), **context)

    def _add_title(self) -> str:
        return _("New %(kind)s") % {"kind": self.opts.verbose_name}

    def _list_link(self) -> Link:
        return Link(capfirst(self.opts.verbose_name_plural), admin_url(self.model, "changelist"))

    def _allowed(self, request: HttpRequest, row: Any, own: Iterable[Action]) -> list[Action]:
        return offered(request, self.model, row, own)


class RegisterAdmin(RecordAdmin):
    """Its `form_class` also changes a row."""

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {**super().routes(), "edit": ("<int:pk>/edit/", self.edit_page)}

    def buttons(self, request: HttpRequest, row: Any) -> Iterable[Action]:
        yield Action(_("Change"), admin_url(row, "edit", row.pk), self.duty)

    def edit_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        row = self.row_to_change(request, pk)
        assert self.form_class is not None
        title = _("Change %(kind)s %(name)s") % {"kind": self.opts.verbose_name, "name": row}
        return form_page(request, bound(request, self.form_class, row=row), title, back=link_to(row))


class SharedRegisterAdmin(RegisterAdmin):
    """For a register that every site uses, so that only a manager of all sites may change it."""

    def buttons(self, request: HttpRequest, row: Any) -> Iterable[Action]:
        return super().buttons(request, row) if actor_of(request).site_codes is None else ()

    def row_to_change(self, request: HttpRequest, pk: int) -> Any:
        require_all_sites(actor_of(request), Duty.MANAGE)
        return self.row(request, pk)


class EvidenceAdmin(RecordAdmin):
    """Its `form_class` also corrects a row, given as `corrects`."""

    void_service: ClassVar[Any]

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "correct": ("<int:pk>/correct/", self.correct_page),
            "void": ("<int:pk>/void/", self.void_page),
        }

    def buttons(self, request: HttpRequest, row: Any) -> Iterable[Action]:
        if row.successor is None:
            yield Action(_("Correct"), admin_url(row, "correct", row.pk), self.duty)
        if row.state == "current":
            yield Action(_("Void"), admin_url(row, "void", row.pk), self.duty)

    def signature(self, row: Any) -> Facts:
        facts = [
            (_("Recorded"), row.site.local(row.recorded_at)),
            (_("Recorded by"), row.recorded_by.username),
        ]
        if row.supersedes is not None:
            facts += [
                (_("Supersedes"), link_to(row.supersedes, f"#{row.supersedes_id}")),
                (_("Reason"), row.reason),
            ]
        if row.approved_by is not None:
            facts.append((_("Approved by"), row.approved_by.username))
        return facts

    def entries(self, row: Any) -> QuerySet[Entry]:
        return Entry.objects.filter(kind=row.ledger_kind, record_id__in=[each.pk for each in row.versions()])

    def correct_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        row = self.row_to_change(request, pk)
        assert self.form_class is not None
        return self.correcting(request, row, bound(request, self.form_class, corrects=row))

    def correcting(self, request: HttpRequest, row: Any, form: ServiceForm, **context: Any) -> HttpResponse:
        lead = _("The earlier version stays on the record, beside this one.")
        name = self.name_of(row)
        title = _("Correct: %(name)s") % {"name": name}
        return form_page(request, form, title, back=link_to(row, name), lead=lead, **context)

    def void_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        row = self.row_to_change(request, pk)
        lead = _("It stays on the record, but no longer counts.")
        act = partial(type(self).void_service, target=row)
        return self.reason_page(request, row, act, _("Void: %(name)s"), lead=lead, submit=_("Void"))
