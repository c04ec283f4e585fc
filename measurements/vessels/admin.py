from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import CAPACITY_TABLE_PROPERTIES, FAMILIES, VESSEL_PROPERTIES
from measurements.access import Duty, require
from measurements.vessels import forms, lists, services
from measurements.vessels.models import CapacityTable, Product, Vessel
from measurements.web.cells import admin_url
from measurements.web.listing import Table
from measurements.web.pages import bound, form_page
from measurements.web.record_admin import (
    Action,
    EvidenceAdmin,
    Facts,
    RegisterAdmin,
    SharedRegisterAdmin,
    list_url,
    property_facts,
)
from measurements.web.site import Section, actor_of


@admin.register(Product)
class ProductAdmin(SharedRegisterAdmin):
    listing = lists.ProductListing
    menu = (Section.REGISTERS, 50, "liquor")
    form_class = forms.ProductForm

    def facts(self, row: Product) -> Facts:
        return [*super().facts(row), *property_facts(FAMILIES[row.family].properties, row.properties)]


@admin.register(Vessel)
class VesselAdmin(RegisterAdmin):
    listing = lists.VesselListing
    menu = (Section.REGISTERS, 10, "propane_tank")
    duty = Duty.CALIBRATE
    form_class = forms.VesselForm
    record_template = "vessels/vessel.html"

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {**super().routes(), "cask": ("cask/", self.cask_page), "move": ("move/", self.move_page)}

    def list_buttons(self, request: HttpRequest) -> Iterable[Action]:
        yield from super().list_buttons(request)
        yield Action(_("New cask"), admin_url(Vessel, "cask"), Duty.GAUGE)
        yield Action(_("Move casks"), admin_url(Vessel, "move"), Duty.GAUGE)

    def cask_page(self, request: HttpRequest) -> HttpResponse:
        require(actor_of(request), Duty.GAUGE)
        return form_page(request, bound(request, forms.CaskForm), _("New cask"), back=self._list_link())

    def move_page(self, request: HttpRequest) -> HttpResponse:
        require(actor_of(request), Duty.GAUGE)
        form = bound(request, forms.MoveForm)
        form.initial.update({name: request.GET[name] for name in ("site", "vessels") if name in request.GET})
        return form_page(request, form, _("Move casks"), back=self._list_link(), submit=_("Move"))

    def title_of(self, row: Vessel) -> str:
        kind = _("Vessel") if row.kind in (Vessel.Kind.OTHER, Vessel.Kind.IBC) else row.get_kind_display()
        return f"{kind} {row.code} · {row.name}" if row.name else f"{kind} {row.code}"

    def facts(self, row: Vessel) -> Facts:
        unlisted = [declared for declared in VESSEL_PROPERTIES if declared.name != "capacity"]
        facts = (*super().facts(row), *property_facts(unlisted, row.properties))
        return [(label, value) for label, value in facts if value]

    def buttons(self, request: HttpRequest, row: Vessel) -> Iterable[Action]:
        yield from super().buttons(request, row)
        url = list_url(CapacityTable, "add", site=row.site.code, vessel=row.code)
        yield Action(_("New capacity table"), url, self.duty)

    def record_context(self, request: HttpRequest, row: Vessel) -> dict[str, Any]:
        found = list(lists.CapacityTableListing.visible(actor_of(request)).filter(vessel=row).order_by("-id"))
        certificate, _vessel, _site, *others = lists.CapacityTableListing.columns
        return {"tables": [Table(_("Capacity tables"), [certificate, *others], found)] if found else []}


@admin.register(CapacityTable)
class CapacityTableAdmin(EvidenceAdmin):
    listing = lists.CapacityTableListing
    menu = (Section.REGISTERS, 20, "straighten")
    duty = Duty.CALIBRATE
    form_class = forms.CapacityTableForm
    void_service = services.void_capacity_table
    record_template = "vessels/capacity_table.html"

    def facts(self, row: CapacityTable) -> Facts:
        declared = property_facts(CAPACITY_TABLE_PROPERTIES, row.properties)
        return [*super().facts(row), *declared, (_("Note"), row.note), *self.signature(row)]

    def record_context(self, request: HttpRequest, row: CapacityTable) -> dict[str, Any]:
        # As text: a table by the millimetre has too many rows for a template to lay out quickly.
        return {"lines": "\n".join(f"{level:>8} {volume:>12}" for level, volume in row.rows)}
