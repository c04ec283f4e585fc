from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import CAPACITY_TABLE_PROPERTIES, FAMILIES, VESSEL_PROPERTIES
from measurements.access import Duty, require_all_sites
from measurements.vessels import forms, lists, services
from measurements.vessels.models import CapacityTable, Product, Vessel
from measurements.web.listing import Table
from measurements.web.record_admin import (
    Action,
    EvidenceAdmin,
    Facts,
    RegisterAdmin,
    list_url,
    property_facts,
)
from measurements.web.site import Section, actor_of


@admin.register(Product)
class ProductAdmin(RegisterAdmin):
    listing = lists.ProductListing
    menu = (Section.REGISTERS, 50, "liquor")
    form_class = forms.ProductForm

    def facts(self, row: Product) -> Facts:
        return [*super().facts(row), *property_facts(FAMILIES[row.family].properties, row.properties)]

    def buttons(self, request: HttpRequest, row: Product) -> Iterable[Action]:
        return super().buttons(request, row) if actor_of(request).site_codes is None else ()

    def row_to_change(self, request: HttpRequest, pk: int) -> Any:
        require_all_sites(actor_of(request), Duty.MANAGE)
        return self.row(request, pk)


@admin.register(Vessel)
class VesselAdmin(RegisterAdmin):
    listing = lists.VesselListing
    menu = (Section.REGISTERS, 10, "propane_tank")
    duty = Duty.CALIBRATE
    form_class = forms.VesselForm

    def facts(self, row: Vessel) -> Facts:
        unlisted = [declared for declared in VESSEL_PROPERTIES if declared.name != "capacity"]
        return [*super().facts(row), *property_facts(unlisted, row.properties)]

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
