from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import CAPACITY_TABLE_PROPERTIES, FAMILIES, VESSEL_PROPERTIES
from measurements.approvals.forms import EvidenceForm
from measurements.sites.forms import SiteRegisterForm, site_field
from measurements.sites.lists import visible_sites
from measurements.sites.uses import families_of
from measurements.text import CODE_LENGTH, NAME_LENGTH
from measurements.vessels import places, services
from measurements.vessels.models import CapacityTable, Product, Vessel
from measurements.web.cells import link_to
from measurements.web.forms import DayField, LinesField, RegisterForm, ServiceForm, model_fields, offer_only
from measurements.web.record_admin import list_url


class ProductForm(RegisterForm):
    model = Product
    fixed = ("code", "family")
    changeable = ("name", "excise_code", "cn_code")

    def extend(self) -> None:
        if self.row is not None:
            family = FAMILIES[self.row.family]
            self.add_properties(family.label, family.name, family.properties, self.row.properties)
            return
        used = families_of(*visible_sites(self.actor))
        shown = [each for each in FAMILIES.values() if each in used or each.name == self.data.get("family")]
        offer_only(self.fields["family"], [family.name for family in shown])
        self.initial["family"] = used[0].name if len(used) == 1 else ""
        for family in shown:
            self.add_properties(
                family.label, family.name, family.properties, {}, when=f"family={family.name}"
            )

    def save(self) -> Product:
        details = self.details()
        if self.row is None:
            return services.create_product(
                actor=self.actor, properties=self.properties(details["family"]), **details
            )
        return services.change_product(
            actor=self.actor, product=self.row, properties=self.properties(self.row.family), **details
        )


class VesselForm(SiteRegisterForm):
    model = Vessel
    changeable = ("name", "kind", "material", "location")

    def extend(self) -> None:
        self.add_group("", model_fields(Vessel, "cask_type"), when=f"kind={Vessel.Kind.CASK}")
        self.initial["cask_type"] = self.row.cask_type if self.row else ""
        self.add_properties("", "property", VESSEL_PROPERTIES, self.row.properties if self.row else {})

    def save(self) -> Vessel:
        details = {**self.details(), **self.values("cask_type"), "properties": self.properties("property")}
        if self.row is None:
            return services.create_vessel(actor=self.actor, **details)
        return services.change_vessel(actor=self.actor, vessel=self.row, strict=True, **details)


class CaskForm(SiteRegisterForm):
    """What an operator may say of a new vessel."""

    model = Vessel
    changeable = ("cask_type", "location")

    def extend(self) -> None:
        capacity = [declared for declared in VESSEL_PROPERTIES if declared.name == "capacity"]
        self.add_properties("", "property", capacity, {})

    def save(self) -> Vessel:
        cask = {**self.details(), "kind": Vessel.Kind.CASK.value, "material": "wood"}
        return services.create_vessel(actor=self.actor, properties=self.properties("property"), **cask)


class MoveForm(ServiceForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update(
            site=site_field(self.actor),
            location=forms.CharField(label=_("New location"), max_length=NAME_LENGTH),
            day=DayField(label=_("Moved on"), required=False, help_text=_("By default, today.")),
            vessels=forms.CharField(
                label=_("Casks"), help_text=_("One number on each line."), widget=forms.Textarea({"rows": 6})
            ),
        )

    def save(self) -> str:
        typed = self.cleaned_data
        codes = list(filter(None, map(str.strip, typed["vessels"].splitlines())))
        moved = places.move_vessels(actor=self.actor, vessels=codes, **self.values("site", "location", "day"))
        return (
            link_to(moved[0]).url
            if len(moved) == 1
            else list_url(Vessel, site=typed["site"], search=typed["location"])
        )


class RowsField(LinesField):
    widths = (2,)
    wrong_line = _("Line %(number)d must hold a level and a volume, with a space between them.")


class CapacityTableForm(EvidenceForm):
    stated = ("certificate", "measures", "valid_from", "valid_until")

    def build(self) -> None:
        if self.corrects is None:
            self.fields["site"] = site_field(self.actor)
            self.fields["vessel"] = forms.CharField(label=_("Vessel"), max_length=CODE_LENGTH)
        else:
            self.initial["rows"] = "\n".join(" ".join(row) for row in self.corrects.rows)
        self.fields.update(model_fields(CapacityTable, *self.stated))
        self.start_from(*self.stated, "note")
        rows = RowsField(
            label=_("Rows"), help_text=_("On each line, a level in mm and the volume in litres.")
        )
        self.add_group("", {"rows": rows})
        given = self.corrects.properties if self.corrects else {}
        self.add_properties("", "property", CAPACITY_TABLE_PROPERTIES, given)
        self.add_group("", model_fields(CapacityTable, "note"))

    def save(self) -> Any:
        typed = self.cleaned_data
        draft = services.CapacityTableDraft(
            vessel=self.corrects.vessel.code if self.corrects else typed["vessel"],
            properties=self.properties("property"),
            **self.values(*self.stated, "rows", "note"),
            **self.correction(),
        )
        site = self.corrects.site.code if self.corrects else typed["site"]
        return services.record_capacity_table(actor=self.actor, site=site, draft=draft)
