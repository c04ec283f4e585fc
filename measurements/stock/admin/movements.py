from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty
from measurements.gauging.models import Gauging
from measurements.parties.services import parties_named
from measurements.refusals import Refused
from measurements.stock import labels, titles
from measurements.stock.admin.forms import PackSizeForm
from measurements.stock.admin.movement_form import MovementForm
from measurements.stock.book.loading import Loader
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.valuing import Leg, value
from measurements.stock.lists.cells import (
    exception_badges,
    figure,
    gauging_links,
    page_url,
    uncertainty_figure,
    verdict,
)
from measurements.stock.lists.recorded import MovementListing, PackSizeListing, cases_in_words, now, valuation
from measurements.stock.models import Movement, PackSize
from measurements.stock.movements.recording import require_correctable, void_movement
from measurements.vessels.models import Vessel
from measurements.web.cells import Badge, link_to
from measurements.web.forms import ServiceForm
from measurements.web.listing import Column, Table
from measurements.web.record_admin import Action, EvidenceAdmin, Facts, RegisterAdmin, list_url, offers
from measurements.web.site import MENU, MenuItem, Section

_ROLES = {"gauging": _("Gauging"), "before": _("Before"), "after": _("After")}
_FORM = "stock/movement_form.html"
_ARRIVALS = {terms.PRODUCTION: terms.PRODUCTION, terms.RECEIPT: terms.RECEIPT, "filling": terms.TRANSFER}

MENU.append(MenuItem(Section.GAUGING, 12, _("New movement"), "add_circle", "stock_movement_add", Duty.GAUGE))


@admin.register(Movement)
class MovementAdmin(EvidenceAdmin):
    listing = MovementListing
    menu = (Section.GAUGING, 14, "local_shipping")
    duty = Duty.GAUGE
    form_class = MovementForm
    void_service = void_movement

    def adding(self, request: HttpRequest, form: ServiceForm, **context: Any) -> HttpResponse:
        return super().adding(request, form, template=_FORM)

    def correcting(self, request: HttpRequest, row: Any, form: ServiceForm, **context: Any) -> HttpResponse:
        try:
            require_correctable(row)
        except Refused as refusal:
            messages.warning(request, refusal.faults[0].message)
            return redirect(link_to(row).url)
        return super().correcting(request, row, form, template=_FORM)

    def name_of(self, row: Movement) -> str:
        return titles.title_of(row)

    title_of = name_of

    def buttons(self, request: HttpRequest, row: Movement) -> Iterable[Action]:
        yield Action(_("Postings"), page_url("stock_postings", site=row.site.code, reference=row.reference))
        yield from super().buttons(request, row)

    def facts(self, row: Movement) -> Facts:
        cases = row.cases and cases_in_words(row.cases)
        owner = now(row, "owner")
        parties = parties_named([owner, row.party, row.carrier])

        def party(text: str) -> Any:
            return link_to(parties[text], parties[text].name) if text in parties else text

        stated = [
            (_("Where it went"), row.get_dispatched_to_display()),
            (_("Consignor or consignee"), party(row.party)),
            (_("Carrier"), party(row.carrier)),
            (_("Location"), row.location),
            (_("Confirmed despite"), [labels.EXCEPTIONS[code] for code in row.confirmed]),
            (_("Cased goods"), cases),
            (_("Why the book was overridden"), row.override),
            (_("Note"), row.note),
        ]
        return [
            (_("Kind"), row.get_kind_display()),
            *_worth(row),
            (_("Moved"), row.site.local(row.moved_at)),
            (_("Site"), link_to(row.site)),
            (_("Document"), row.document),
            (_("Product"), link_to(row.product, f"{row.product.code} · {row.product.name}")),
            (_("Duty status"), row.get_duty_status_display()),
            (_("Lot"), now(row, "lot")),
            (_("Owner"), party(owner)),
            *((label, text) for label, text in stated if text),
            (_("Reference"), row.reference),
            *self.signature(row),
        ]

    def record_context(self, request: HttpRequest, row: Movement) -> dict[str, Any]:
        record = row.record()
        facts = Loader(row.site).behind([record])
        gauged, unit = facts.gauged(), facts.stock_figure(row.product.code).unit
        valued = value(record, gauged)
        vessels = {vessel.code: vessel for vessel in row.site.vessels.filter(code__in=row.vessels)}

        def table(title: Any, share: Any, stated: list[Any], legs: Iterable[Leg]) -> Table:
            named = {leg["vessel"]: {role: leg[role] for role in terms.ROLES if leg[role]} for leg in stated}

            def own(leg: Leg) -> list[Any]:
                roles = named.get(leg.holding, {})
                found = [gauged[reference] for reference in roles.values()]
                links = gauging_links(each.source for each in found)
                return [
                    cell
                    for role, each, link in zip(roles, found, links, strict=True)
                    for cell in (replace(link, title=_ROLES[role]), figure(each.quantity, unit))
                ]

            columns = [
                Column(
                    _("Held in"),
                    lambda leg: link_to(vessels[leg.holding]) if leg.holding in vessels else _("Cased goods"),
                ),
                Column(_("Gaugings"), own),
                Column(
                    _("Quantity"),
                    lambda leg: figure(leg.quantity, unit) if leg.valued or leg.quantity else None,
                    numeric=True,
                ),
                Column(share, lambda leg: figure(leg.share or None, unit), numeric=True),
                Column(
                    _("Remarks"),
                    lambda leg: [*_remarks(leg), *exception_badges(leg.exceptions)],
                ),
            ]
            return Table(title, columns, legs)

        tables = [
            table(_("From"), _("Lost on the way"), row.sources, valued.sources),
            table(_("Into"), _("Gained on the way"), row.destinations, valued.destinations),
        ]
        return {"tables": [each for each in tables if each.items]}


def _remarks(leg: Leg) -> Iterator[Any]:
    if leg.emptied:
        yield _("All of it went")
    if leg.book is not None:
        yield _("By the book, it held %(quantity)s before") % {"quantity": terms.written(leg.book)}
    if leg.declared and not leg.sources:
        yield Badge(_("Declared, not gauged"), "warn")
    if leg.declared and "filled_on" in leg.declared:
        yield _("Filled on %(filled_on)s") % leg.declared
    if leg.declared and "original" in leg.declared:
        yield _("Originally %(original)s") % leg.declared


@admin.register(PackSize)
class PackSizeAdmin(RegisterAdmin):
    listing = PackSizeListing
    menu = (Section.REGISTERS, 52, "package_2")
    form_class = PackSizeForm


def _worth(movement: Movement) -> Facts:
    worth = valuation(movement)
    if worth is None or (movement.kind == terms.RECLASSIFICATION and not movement.cases):
        return []
    uncertainty = (_("Uncertainty ±"), uncertainty_figure(worth.uncertainty, worth.unit))
    if worth.expected is None:
        return [(_("Quantity"), figure(worth.quantity, worth.unit)), uncertainty]
    judged = verdict(worth.difference, worth.uncertainty, worth.uncertainty_complete)
    return [
        (_("Advised") if movement.advised else _("Sent"), figure(worth.expected, worth.unit)),
        (_("Found"), figure(worth.quantity, worth.unit)),
        (_("Difference"), [figure(worth.difference, worth.unit), *filter(None, [judged])]),
        uncertainty,
    ]


@offers(Gauging)
def _movements_of_gauging(request: HttpRequest, gauging: Gauging | None) -> Iterable[Action]:
    if gauging is None:
        return
    site, reference = gauging.site.code, gauging.reference
    if gauging.site.movements.filter(gaugings__contains=[reference]).exists():
        yield Action(_("Movements"), list_url(Movement, site=site, gauging=reference))
    if gauging.state == "current":
        kind = _ARRIVALS.get(gauging.purpose, gauging.purpose)
        end = "destinations" if gauging.purpose in _ARRIVALS else "sources"
        chosen = {"kind": kind} if kind in labels.KINDS else {}
        url = list_url(Movement, "add", site=site, **chosen, **{f"{end}-0-gauging": reference})
        yield Action(_("Record a movement"), url, Duty.GAUGE)


@offers(Vessel)
def _stock_of_vessel(request: HttpRequest, vessel: Vessel | None) -> Iterable[Action]:
    if vessel is not None:
        query = {"site": vessel.site.code, "vessel": vessel.code}
        yield Action(_("Account"), page_url("stock_account", **query))
        yield Action(_("Movements"), list_url(Movement, **query))
