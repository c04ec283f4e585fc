"""Forms that calculate and record nothing: `save` gives what to show."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from calculations.alcohol import blending, conversions
from calculations.alcohol.tables import TABLES, Built
from measurements.calculator import tables
from measurements.calculator.refusing import as_refusal
from measurements.language import translated
from measurements.web import figures
from measurements.web.cells import Figure
from measurements.web.forms import NumberField, ServiceForm

Figures = list[tuple[str, Figure]]

_COMPONENTS = 5


def _temperature(label: Any) -> NumberField:
    return NumberField(label=label, signed=True, initial="20")


def _labelled(found: Mapping[str, str], declared: Mapping[str, Any]) -> Figures:
    return [
        (declared[name].label, figures.exact(figures.calculated(value, declared[name])))
        for name, value in found.items()
    ]


class ConversionForm(ServiceForm):
    note = _(
        "Gives a strength or density on every other scale, and records nothing. US proof is by the OIML "
        "formula at 60 °F, not by the legal tables of 27 CFR 30."
    )

    value = NumberField(label=_("Value"))
    scale = forms.ChoiceField(
        label=_("Scale"),
        choices=lambda: [
            (name, f"{translated(scale.label)} ({translated(scale.unit)})")
            for name, scale in conversions.SCALES.items()
        ],
    )
    temperature = _temperature(_("Temperature (°C)"))

    def save(self) -> Figures:
        with as_refusal():
            return _labelled(conversions.convert(**self.cleaned_data), conversions.SCALES)


class DilutionForm(ServiceForm):
    note = _("Strengths are true ones. Spirit and water contract when mixed, which takes more water.")

    strength = NumberField(label=_("Strength of the spirit (% vol)"))
    target_strength = NumberField(label=_("Strength wanted (% vol)"))
    volume = NumberField(label=_("Spirit in hand (bulk L)"), unit="L", required=False)
    target_volume = NumberField(
        label=_("Volume to make (bulk L)"),
        help_text=_("At 20 °C, in place of the spirit in hand."),
        unit="L",
        required=False,
    )
    temperature = _temperature(_("Temperature of the spirit (°C)"))
    water_temperature = _temperature(_("Temperature of the water (°C)"))

    def save(self) -> Figures:
        with as_refusal():
            given = {name: value for name, value in self.cleaned_data.items() if value}
            return _labelled(blending.dilute(**given), blending.FIGURES)


class BlendForm(ServiceForm):
    note = _("Strengths are true ones; water has the strength 0.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for number in range(1, _COMPONENTS + 1):
            fields = {
                f"volume_{number}": NumberField(label=_("Volume (bulk L)"), unit="L", required=False),
                f"strength_{number}": NumberField(label=_("Strength (% vol)"), required=False),
                f"temperature_{number}": _temperature(_("Temperature (°C)")),
            }
            self.add_group(_("Component %(number)d") % {"number": number}, fields)

    def save(self) -> Figures:
        components: list[blending.Component] = []
        for group in self.groups:
            volume, strength, temperature = (self.cleaned_data[name] for name in group.names)
            if volume or strength:
                self.places.update(
                    {f"components[{len(components)}].{name.rpartition('_')[0]}": name for name in group.names}
                )
                components.append(blending.Component(volume, strength, temperature))
        with as_refusal():
            return _labelled(blending.blend(components), blending.FIGURES)


class TableForm(ServiceForm):
    name = forms.ChoiceField(
        label=_("Table"),
        choices=lambda: [(name, f"{name} · {translated(table.title)}") for name, table in TABLES.items()],
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        labels = (_("From"), _("To"), _("Step")) * 2
        fields = [
            (part, NumberField(label=label, required=False, signed=part.startswith("temperature")))
            for part, label in zip(tables.RANGE, labels, strict=True)
        ]
        with_temperatures = "|".join(name for name, table in TABLES.items() if table.columns)
        self.add_group(_("Rows (empty for the book's own range)"), dict(fields[:3]))
        self.add_group(_("Temperatures (°C)"), dict(fields[3:]), when=f"name={with_temperatures}")

    def save(self) -> Built:
        name = self.cleaned_data["name"]
        shown = tables.RANGE if TABLES[name].columns else tables.RANGE[:3]
        with as_refusal(tables.field_of):
            return tables.build(name, self.values(*shown))
