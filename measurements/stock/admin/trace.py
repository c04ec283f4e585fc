from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from measurements.language import in_english
from measurements.sites.lists import visible_sites
from measurements.stock import labels
from measurements.stock.admin.forms import TraceForm
from measurements.stock.lists.cells import figure, page_url
from measurements.stock.lists.postings import holding_link
from measurements.stock.models import Movement
from measurements.stock.models.derived import held_in
from measurements.stock.reports import picture
from measurements.stock.reports.trace import Moved, Trace
from measurements.vessels.models import Vessel
from measurements.web.cells import Figure, Link, record_url
from measurements.web.exporting import PARAMETER, asked_format
from measurements.web.listing import Column, Table, plain
from measurements.web.pages import answered, page
from measurements.web.record_admin import Action, offers
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page
from measurements.web.spreadsheets import FORMATS, log_export, sheet_of, spreadsheet_response

_MOST_ROWS, _MOST_VESSELS = 100, 8

MENU.append(MenuItem(Section.STOCK, 35, _("Trace"), "account_tree", "stock_trace"))


@admin_page("stock/trace/", "stock_trace")
def trace_page(request: HttpRequest) -> HttpResponseBase:
    actor = actor_of(request)
    asked = {
        name: request.GET[name] for name in ("vessel", "lot", "movement", "day") if request.GET.get(name)
    }
    site = request.GET.get("site") or visible_sites(actor).values_list("code", flat=True).first()
    form = TraceForm({"site": site, **asked} if "site" in request.GET or asked else None, actor=actor)
    found: Trace | None = answered(form) if form.is_bound else None
    if found is None:
        lead = _(
            "Name a vessel to see what is in it and where that came from, or a lot to see where it went."
        )
        return page(request, "stock/trace.html", _("Trace"), form=form, lead=lead)
    if PARAMETER in request.GET:
        return _file(request, found, asked)
    title = _("Where %(name)s went") if found.forward else _("What is in %(name)s")
    first, *others = map(_shortened, _tables(found, _MOST_VESSELS))
    cut = _("Its way back is too long to show whole. The lots and origins are complete.")
    return page(
        request,
        "stock/trace.html",
        title % {"name": next(iter(asked.values()))},
        form=form,
        asked=_("Trace something else"),
        actions=[
            Action(name.upper(), page_url("stock_trace", site=site, **asked, export=name)) for name in FORMATS
        ],
        warnings=[] if found.complete else [cut],
        first_tables=[first],
        tables=[table for table in others if table.items],
        picture=picture.picture(found),
        box_width=picture.WIDTH,
        box_height=picture.HEIGHT,
        unit=found.unit,
    )


@in_english()
def _file(request: HttpRequest, found: Trace, asked: Mapping[str, str]) -> HttpResponseBase:
    file_format = asked_format(request)
    log_export(actor_of(request), "traces", file_format, site=found.site.code, filters=dict(asked))
    sheets = [sheet_of(table.title, table.columns, table.items) for table in _tables(found, None)]
    return spreadsheet_response("-".join(["trace", found.site.code, *asked.values()]), file_format, *sheets)


def _shortened(table: Table) -> Table:
    items = list(table.items)
    if len(items) <= _MOST_ROWS:
        return table
    title = _("%(title)s: the first %(shown)d of %(all)d. The spreadsheet has them all.")
    names = {"title": table.title, "shown": _MOST_ROWS, "all": len(items)}
    return replace(table, title=title % names, items=items[:_MOST_ROWS])


def _tables(found: Trace, most_vessels: int | None) -> Sequence[Table]:
    def forward_from(lot: str) -> Any:
        return Link(lot, page_url("stock_trace", site=found.site.code, lot=lot)) if lot else _("No lot")

    def end(holdings: Mapping[str, Decimal]) -> list[Any]:
        names = [held_in(key) for key in holdings]
        more = len(names) - len(shown := names[:most_vessels])
        return [*shown, *[_("%(count)d more") % {"count": more}] * bool(more)]

    heading = _("Pure alcohol") if found.unit == "L" else _("Mass")
    quantity = Column(heading, lambda row: figure(row.quantity, found.unit), numeric=True)
    lot = Column(_("Lot"), lambda row: forward_from(row.lot))
    moved = [
        Column(_("Day"), lambda row: row.movement and row.movement.day),
        Column(_("Movement"), lambda row: _link(row.movement)),
    ]
    reference = Column(_("Reference"), lambda row: row.movement and row.movement.reference)
    papers = [plain(_("Party"), "movement.party"), plain(_("Document"), "movement.document"), reference]
    ends = [
        Column(_("From"), lambda row: end(row.sources)),
        Column(_("Into"), lambda row: end(row.destinations)),
    ]
    origins = Table(_("Where it came from"), [*moved, lot, quantity, reference], found.origins)
    way = Table(_("Movements"), [*moved, *ends, quantity, reference], found.passages)
    if not found.forward:
        share = Column(_("Share"), lambda row: Figure(f"{100 * row.share:.2f}", "%"), numeric=True)
        return [Table(_("Lots"), [lot, share, quantity], found.lots), origins, way]
    held = [
        Column(_("Held in"), lambda row: holding_link(row.holding)),
        *(
            plain(label, f"holding.{name}")
            for name, label in (("product", _("Product")), ("lot", _("Lot")), ("owner", _("Owner")))
        ),
        quantity,
    ]
    left = Table(_("Left the site"), [*moved, quantity, *papers], found.left_the_site)
    return [left, Table(_("Still in stock"), held, found.held), origins, way]


def _link(movement: Moved | None) -> Any:
    if movement is None:
        return _("Found by a count")
    return Link(labels.CAUSES[movement.dispatched_to or movement.kind], record_url(Movement, movement.pk))


@offers(Vessel)
def _from_vessel(request: HttpRequest, vessel: Vessel | None) -> Iterable[Action]:
    if vessel is not None:
        yield Action(_("Trace"), page_url("stock_trace", site=vessel.site.code, vessel=vessel.code))


@offers(Movement)
def _from_movement(request: HttpRequest, movement: Movement | None) -> Iterable[Action]:
    if movement is not None and movement.state == "current":
        yield Action(
            _("Trace"), page_url("stock_trace", site=movement.site.code, movement=movement.reference)
        )
