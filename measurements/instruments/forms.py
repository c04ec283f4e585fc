from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import INSTRUMENT_KINDS
from measurements.approvals.forms import EvidenceForm
from measurements.instruments import services
from measurements.instruments.models import Calibration, Instrument
from measurements.language import translated
from measurements.sites.forms import SiteRegisterForm
from measurements.sites.lists import visible_sites
from measurements.sites.uses import instrument_kinds_of
from measurements.web.cells import unit_sign
from measurements.web.forms import model_fields, offer_only, property_field

_FEWEST_ROWS, _SPARE_ROWS, _MOST_ROWS = 6, 3, 200


class InstrumentForm(SiteRegisterForm):
    model = Instrument
    fixed = ("code", "kind")
    changeable = ("serial_number", "name")

    def extend(self) -> None:
        if self.row is not None:
            kind = self.row.declaration
            self.add_properties(kind.label, kind.name, kind.properties, self.row.properties)
            return
        used = instrument_kinds_of(*visible_sites(self.actor))
        shown = [
            each for each in INSTRUMENT_KINDS.values() if each in used or each.name == self.data.get("kind")
        ]
        offer_only(self.fields["kind"], [kind.name for kind in shown])
        for kind in shown:
            self.add_properties(kind.label, kind.name, kind.properties, {}, when=f"kind={kind.name}")

    def save(self) -> Instrument:
        details = self.details()
        if self.row is None:
            return services.create_instrument(
                actor=self.actor, properties=self.properties(details["kind"]), **details
            )
        return services.change_instrument(
            actor=self.actor, instrument=self.row, properties=self.properties(self.row.kind), **details
        )


class CalibrationForm(EvidenceForm):
    """The instrument's kind decides the columns of the points."""

    stated = ("certificate", "laboratory", "valid_from", "valid_until")

    def __init__(self, *args: Any, instrument: Instrument | None = None, **kwargs: Any) -> None:
        self.instrument: Instrument = instrument or kwargs["corrects"].instrument
        super().__init__(*args, **kwargs)

    def build(self) -> None:
        kind = self.instrument.declaration
        self.fields.update(model_fields(Calibration, *self.stated))
        self.fields["unit"] = forms.ChoiceField(
            label=_("Unit"), choices=[(unit, translated(unit_sign(unit))) for unit in kind.calibration_units]
        )
        self.start_from(*self.stated, "unit", "note")
        self._add_points(self.corrects.points if self.corrects else [])
        given = self.corrects.properties if self.corrects else {}
        self.add_properties("", "property", kind.calibration_properties, given)
        self.add_group("", model_fields(Calibration, "note"))

    def _add_points(self, points: list[dict[str, str]]) -> None:
        self.columns = self.instrument.declaration.point_columns
        # The page can add rows, so a posted form has as many as it sent.
        sent = sum(f"point-{row}-{self.columns[0].name}" in self.data for row in range(_MOST_ROWS))
        self.row_count = max(_FEWEST_ROWS, len(points) + _SPARE_ROWS, sent)
        fields = {}
        for row in range(self.row_count):
            for column in self.columns:
                field = fields[f"point-{row}-{column.name}"] = property_field(column, required=False)
                field.widget.attrs["aria-label"] = field.label
        for row, point in enumerate(points):
            self.initial.update({f"point-{row}-{name}": value for name, value in point.items()})
        self.add_group(_("Points"), fields, template="instruments/points.html")

    def grid(self) -> list[list[forms.BoundField]]:
        return [
            [self[f"point-{row}-{column.name}"] for column in self.columns] for row in range(self.row_count)
        ]

    def points(self) -> list[dict[str, str]]:
        points: list[dict[str, str]] = []
        for row in range(self.row_count):
            names = {column.name: f"point-{row}-{column.name}" for column in self.columns}
            if point := {
                short: self.cleaned_data[name] for short, name in names.items() if self.cleaned_data[name]
            }:
                self.places.update({f"points[{len(points)}].{short}": name for short, name in names.items()})
                points.append(point)
        return points

    def save(self) -> Any:
        draft = services.CalibrationDraft(
            instrument=self.instrument.code,
            points=self.points(),
            properties=self.properties("property"),
            **self.values(*self.stated, "unit", "note"),
            **self.correction(),
        )
        return services.record_calibration(actor=self.actor, site=self.instrument.site.code, draft=draft)
