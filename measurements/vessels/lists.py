from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.sites.lists import site_filter, visible_sites
from measurements.sites.uses import families_of
from measurements.vessels.models import CapacityTable, Product, Vessel, family_choices, material_choices
from measurements.web.cells import Figure, link_to
from measurements.web.listing import (
    RETIRED,
    SITE,
    VALIDITY,
    Column,
    EvidenceListing,
    RegisterListing,
    chosen,
    linked,
    plain,
)


def _capacity(vessel: Vessel) -> Figure | None:
    return Figure(vessel.properties["capacity"], "L") if "capacity" in vessel.properties else None


class ProductListing(RegisterListing):
    searched = ("code", "name", "excise_code", "cn_code")
    columns = (
        Column(_("Code"), link_to),
        plain(_("Name"), "name"),
        chosen(_("Family"), "family"),
        plain(_("Excise product code"), "excise_code"),
        plain(_("CN code"), "cn_code"),
        RETIRED,
    )

    family = django_filters.ChoiceFilter(label=_("Family"), choices=list(family_choices().items()))

    @classmethod
    def offered(cls, actor: Actor) -> dict[str, list[str]]:
        return {"family": [each.name for each in families_of(*visible_sites(actor))]}

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return Product.objects.all()


class VesselListing(RegisterListing):
    searched = ("code", "name", "location", "cask_type")
    columns = (
        Column(_("Code"), link_to),
        SITE,
        plain(_("Name"), "name"),
        chosen(_("Kind"), "kind"),
        chosen(_("Material"), "material"),
        plain(_("Location"), "location"),
        Column(_("Capacity"), _capacity, numeric=True),
        RETIRED,
        plain(_("Cask type"), "cask_type"),
    )

    site = site_filter()
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Vessel.Kind.choices)
    material = django_filters.ChoiceFilter(label=_("Material"), choices=list(material_choices().items()))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(Vessel.objects.select_related("site"), actor)


class CapacityTableListing(EvidenceListing):
    searched = ("certificate", "vessel__code")
    columns = (
        Column(_("Certificate"), lambda table: link_to(table, table.certificate)),
        linked(_("Vessel"), "vessel"),
        SITE,
        chosen(_("Measures"), "measures"),
        plain(_("Valid from"), "valid_from"),
        plain(_("Valid until"), "valid_until"),
        VALIDITY,
    )

    site = site_filter("vessel__site")
    vessel = django_filters.CharFilter("vessel__code", label=_("Vessel"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        rows = CapacityTable.objects.select_related(
            "vessel__site", "superseded_by", "recorded_by", "approved_by"
        )
        # A table by the millimetre has many thousand rows, which only its own page shows.
        return within_sites(rows.defer("rows", "superseded_by__rows"), actor, "vessel__site")
