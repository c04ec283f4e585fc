from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from calculations.declarations import Property
from measurements.access import Duty, require
from measurements.instruments import charts, drift, services  # noqa: F401  (the charts add themselves)
from measurements.instruments.forms import CalibrationForm, InstrumentForm
from measurements.instruments.lists import CalibrationListing, InstrumentListing
from measurements.instruments.models import Calibration, Instrument
from measurements.web.cells import Figure, link_to
from measurements.web.forms import ServiceForm
from measurements.web.listing import Column, Table
from measurements.web.pages import bound, form_page
from measurements.web.record_admin import (
    Action,
    EvidenceAdmin,
    Facts,
    RegisterAdmin,
    list_url,
    property_facts,
)
from measurements.web.site import Section, actor_of


@admin.register(Instrument)
class InstrumentAdmin(RegisterAdmin):
    listing = InstrumentListing
    menu = (Section.REGISTERS, 30, "device_thermostat")
    duty = Duty.CALIBRATE
    form_class = InstrumentForm
    record_template = "instruments/instrument.html"

    def facts(self, row: Instrument) -> Facts:
        return [*super().facts(row), *property_facts(row.declaration.properties, row.properties)]

    def buttons(self, request: HttpRequest, row: Instrument) -> Iterable[Action]:
        yield Action(
            _("New calibration"), list_url(Calibration, "add", instrument=row.pk), self.duty, primary=True
        )
        yield from super().buttons(request, row)

    def record_context(self, request: HttpRequest, row: Instrument) -> dict[str, Any]:
        calibrations = CalibrationListing.visible(actor_of(request)).filter(instrument=row)
        certificate, _instrument, _site, *others = CalibrationListing.columns
        tables = [
            Table(_("Calibrations"), [certificate, *others], calibrations.order_by("-valid_from", "-id"))
        ]
        outlook = drift.outlook_of(row) if row.declaration.corrects else None
        if outlook and outlook.trends:
            tables.insert(0, Table(_("Drift along the scale"), _drift_columns(outlook.unit), outlook.trends))
        return {"tables": tables, "drift": outlook}


def _drift_columns(unit: str) -> list[Column]:
    def figure(label: Any, name: str) -> Column:
        return Column(label, lambda trend: Figure(getattr(trend, name), unit), numeric=True)

    return [
        figure(_("Indication"), "indication"),
        figure(_("Last correction"), "correction"),
        figure(_("Drift a year"), "yearly"),
        Column(
            _("Possible range"),
            lambda trend: _("%(low)s to %(high)s") % {"low": trend.yearly_low, "high": trend.yearly_high},
            numeric=True,
        ),
        Column(_("Reaches the tolerance"), lambda trend: trend.leaves_on and f"{trend.leaves_on:%Y-%m}"),
    ]


@admin.register(Calibration)
class CalibrationAdmin(EvidenceAdmin):
    listing = CalibrationListing
    menu = (Section.REGISTERS, 40, "workspace_premium")
    duty = Duty.CALIBRATE
    form_class = CalibrationForm
    void_service = services.void_calibration

    def facts(self, row: Calibration) -> Facts:
        declared = row.instrument.declaration.calibration_properties
        return [
            *super().facts(row),
            *property_facts(declared, row.properties),
            (_("Note"), row.note),
            *self.signature(row),
        ]

    def record_context(self, request: HttpRequest, row: Calibration) -> dict[str, Any]:
        def column(declared: Property) -> Column:
            unit = declared.unit or row.unit
            return Column(
                declared.label, lambda point: point.get(declared.name) and Figure(point[declared.name], unit)
            )

        columns = [column(declared) for declared in row.instrument.declaration.point_columns]
        return {"tables": [Table(_("Points"), columns, row.points)]}

    def add_page(self, request: HttpRequest) -> HttpResponse:
        """Asks for the instrument first, since its kind decides what a certificate states."""
        actor = actor_of(request)
        require(actor, self.duty)
        instruments = InstrumentListing.visible(actor).order_by("site__code", "code")
        choice = ServiceForm(request.GET or None, actor=actor)
        choice.fields["instrument"] = _InstrumentChoice(instruments, label=_("Instrument"), empty_label="—")
        if not choice.is_valid():
            return form_page(request, choice, _("New calibration"), method="get", submit=_("Continue"))
        instrument = choice.cleaned_data["instrument"]
        form = bound(request, CalibrationForm, instrument=instrument)
        return form_page(
            request, form, _("New calibration of %(name)s") % {"name": instrument}, back=link_to(instrument)
        )


class _InstrumentChoice(forms.ModelChoiceField):  # type: ignore[type-arg]
    def label_from_instance(self, obj: Instrument) -> str:
        return f"{obj.site.code} · {obj.code} · {obj.get_kind_display()}"
