"""The fields of a gauging's form that hold readings. They follow from the slots that its method declares."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import QUANTITIES
from calculations.declarations import Slot
from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.models import Reading
from measurements.instruments.models import Instrument
from measurements.language import translated
from measurements.web.cells import unit_sign
from measurements.web.forms import AMOUNT_UNITS, NumberField, typed_number

_MOST_SEPARATE_LINES = 4


class SeriesField(forms.CharField):
    widget = forms.Textarea({"rows": 3, "spellcheck": "false"})

    def clean(self, value: Any) -> list[str]:
        figures = super().clean(value).replace(";", " ").split()
        return [typed_number(figure, may_be_thousands=True) for figure in figures]


@dataclass(frozen=True)
class Line:
    """A value, its unit and its instrument. A long series is one line with many values."""

    slot: Slot
    number: int = 0
    series: bool = False

    @property
    def name(self) -> str:
        return self.slot.quantity if self.number == 0 else f"{self.slot.quantity}_{self.number + 1}"

    @property
    def unit(self) -> str:
        return f"{self.name}_unit"

    @property
    def instrument(self) -> str:
        return f"{self.name}_instrument"

    @property
    def needed(self) -> bool:
        return self.number < self.slot.least

    def fields(self, instruments: Sequence[Instrument]) -> dict[str, forms.Field]:
        quantity = QUANTITIES[self.slot.quantity]
        label = translated(quantity.label)
        if self.slot.most > 1 and not self.series:
            label = f"{label} {self.number + 1}"
        value: forms.Field
        if self.series:
            value = SeriesField(
                label=label, required=False, help_text=_("In order, with spaces or lines between.")
            )
        else:
            amount = next((unit for unit in quantity.units if unit in AMOUNT_UNITS), "")
            value = NumberField(label=label, required=False, unit=amount, signed="degC" in quantity.units)
        suitable = [
            (each.code, _offered(each)) for each in instruments if each.kind in quantity.instrument_kinds
        ]
        units = [(unit, translated(unit_sign(unit))) for unit in quantity.units]
        return {
            self.name: value,
            self.unit: _choice(_("Unit of %(label)s") % {"label": label}, units),
            self.instrument: _choice(
                _("Instrument for %(label)s") % {"label": label}, [("", _("No instrument")), *suitable]
            ),
        }

    def initial(self, readings: Sequence[Reading], *, with_values: bool) -> dict[str, str]:
        own = [reading for reading in readings if reading.quantity == self.slot.quantity]
        own = [reading for reading in own if reading.gauging_id == own[0].gauging_id]
        own = own if self.series else own[self.number : self.number + 1]
        if not own:
            return {}
        value = {self.name: " ".join(reading.value for reading in own)} if with_values else {}
        return {
            **value,
            self.unit: own[0].unit,
            self.instrument: own[0].instrument.code if own[0].instrument else "",
        }

    def drafts(self, typed: Mapping[str, Any]) -> Iterator[ReadingDraft]:
        values = typed[self.name] if self.series else [typed[self.name]]
        for value in filter(None, values):
            yield ReadingDraft(self.slot.quantity, value, typed[self.unit], typed[self.instrument])


def lines_for(slot: Slot, earlier: Sequence[Reading]) -> list[Line]:
    """`earlier` are the readings being corrected: one line cannot hold mixed units or instruments."""
    own = [reading for reading in earlier if reading.quantity == slot.quantity]
    if slot.most <= _MOST_SEPARATE_LINES:
        return [Line(slot, number) for number in range(slot.most)]
    if len({(reading.unit, reading.instrument_id) for reading in own}) > 1:
        return [Line(slot, number) for number in range(len(own))]
    return [Line(slot, series=True)]


def _offered(instrument: Instrument) -> str:
    if instrument.retired_on is None:
        return instrument.code
    return _("%(code)s (withdrawn from %(day)s)") % {"code": instrument.code, "day": instrument.retired_on}


def _choice(label: str, choices: Sequence[tuple[str, Any]]) -> forms.ChoiceField:
    return forms.ChoiceField(
        label=label, choices=choices, required=False, widget=forms.Select({"aria-label": label})
    )
