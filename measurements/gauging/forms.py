import secrets
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from typing import Any

from django import forms
from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from calculations.declarations import Method
from measurements.approvals.forms import EvidenceForm
from measurements.gauging import recording
from measurements.gauging.drafts import GaugingDraft, ReadingDraft, is_count, overfilling
from measurements.gauging.models import Gauging, Reading
from measurements.gauging.reading_fields import Line, lines_for
from measurements.refusals import Refused
from measurements.sites.clock import occurs_twice
from measurements.sites.models import Site
from measurements.text import CODE_LENGTH
from measurements.vessels.models import Product
from measurements.web.forms import model_fields, property_field

_STATED = ("reference", "purpose", "witness", "seals", "note")
_RETIRED_LAST = (F("retired_on").desc(nulls_first=True), "code")
_OF_AN_UNNAMED_INSTRUMENT = ("glass", "meniscus", "reference_temperature", "strength_temperature")


class WallClockField(forms.DateTimeField):
    """Leaves a time as it was typed: it is on the site's clock, not the server's."""

    widget = forms.DateTimeInput({"type": "datetime-local", "step": "1"}, format="%Y-%m-%dT%H:%M:%S")

    def to_python(self, value: Any) -> datetime | None:
        try:
            return datetime.fromisoformat(value.strip()) if value else None
        except ValueError:
            raise forms.ValidationError(_("Type a date and time, such as 2026-03-02 09:30.")) from None


class ReadingsForm(EvidenceForm):
    """Has a field for each reading that `method` takes, with the instruments of `site`."""

    site: Site
    method: Method

    def add_readings(self, earlier: Sequence[Reading], *, with_values: bool) -> None:
        """With the units and instruments of `earlier` ones."""
        instruments = list(self.site.instruments.order_by(*_RETIRED_LAST))
        self.lines = [
            line for slot in self.method.slots for line in lines_for(slot, earlier if with_values else [])
        ]
        for section, lines in groupby(self.lines, key=lambda line: line.slot.section):
            fields: dict[str, forms.Field] = {}
            for line in lines:
                fields.update(line.fields(instruments))
                self.initial.update(line.initial(earlier, with_values=with_values))
            self.add_group(section, fields, template="gauging/readings.html")

    def lines_among(self, names: Sequence[str]) -> tuple[list[Any], list[Any]]:
        """A section's lines as bound fields: those to show, and those to fold away until they are wanted."""
        lines = [line for line in self.lines if line.name in names]
        rare = [line for line in lines if not (line.slot.least or line.slot.quantity.endswith("temperature"))]
        # Of the many ways to give an amount, show the one in use, or else the first.
        used = [
            line
            for line in rare
            if line.unit in self.initial or self[line.name].value() or self[line.name].errors
        ]
        folded = [line for line in rare if line not in (used or rare[:1])] if len(rare) > 2 else []
        return [self._bound(line) for line in lines if line not in folded], [
            self._bound(line) for line in folded
        ]

    def _bound(self, line: Line) -> dict[str, Any]:
        return {
            "line": line,
            "value": self[line.name],
            "unit": self[line.unit],
            "instrument": self[line.instrument],
        }

    def readings(self) -> list[ReadingDraft]:
        typed = self.cleaned_data
        readings: list[ReadingDraft] = []
        for line in self.lines:
            if not typed[line.name]:
                self.places.setdefault(f"readings.{line.slot.quantity}", line.name)
            for reading in line.drafts(typed):
                parts = {
                    "quantity": line.name,
                    "value": line.name,
                    "unit": line.unit,
                    "instrument": line.instrument,
                }
                self.places.update(
                    {f"readings[{len(readings)}].{part}": name for part, name in parts.items()}
                )
                readings.append(reading)
        for line in self.lines:
            self.places.setdefault(f"readings.{line.slot.quantity}", line.name)
        return readings


class GaugingForm(ReadingsForm):
    """Shows only what `method` takes, starting with the instruments and units of the gaugings `like`.

    The first of those counts most: the gauger's own last, before the vessel's.
    """

    def __init__(
        self, *args: Any, site: Site, method: Method, like: Sequence[Gauging] = (), **kwargs: Any
    ) -> None:
        self.site, self.method, self.like = site, method, like
        super().__init__(*args, **kwargs)

    def build(self) -> None:
        self._add_heading()
        models = [self.corrects] if self.corrects else self.like
        earlier = [reading for model in models for reading in model.readings.all()]
        self.add_readings(earlier, with_values=self.corrects is not None)
        given = self.corrects.options if self.corrects else {}
        usual = [option for option in self.method.options if option.name not in _OF_AN_UNNAMED_INSTRUMENT]
        self.add_properties(_("Options"), "option", usual, given)
        rare = {
            f"option-{each.name}": property_field(each) for each in self.method.options if each not in usual
        }
        self.add_group(
            "", model_fields(Gauging, "witness", "seals", "note") | rare, template="gauging/folded.html"
        )

    def _add_heading(self) -> None:
        # Retired ones come last, and stay on offer for a late entry.
        products = Product.objects.order_by(*_RETIRED_LAST)
        choices = [(p.code, f"{p.code} · {p.name}") for p in products if self.method.allows(p.family)]
        vessel = forms.TextInput({"list": "vessels", "autocomplete": "off", "autocapitalize": "characters"})
        self.fields["vessel"] = forms.CharField(label=_("Vessel"), max_length=CODE_LENGTH, widget=vessel)
        self.fields["product"] = forms.ChoiceField(
            label=_("Product"), choices=choices if len(choices) == 1 else [("", "—"), *choices]
        )
        self.fields.update(model_fields(Gauging, "purpose"))
        self.fields["taken_at"] = WallClockField(
            label=_("Taken at (%(zone)s)") % {"zone": self.site.time_zone}
        )
        self.fields.update(model_fields(Gauging, "reference"))
        moment = self.site.local(self.corrects.taken_at if self.corrects else timezone.now())
        self.initial["taken_at"] = moment.replace(tzinfo=None)
        self._ask_which_pass_of_the_clock(moment)
        if self.corrects is not None:
            self.fields["reference"].disabled = True
            self.start_from(*_STATED)
            self.initial.update(vessel=self.corrects.vessel.code, product=self.corrects.product.code)
        else:
            # Made when the form is shown, so that a double tap or a retry carries the same one.
            self.initial["reference"] = f"G-{moment:%y%m%d}-{secrets.token_hex(4).upper()}"
            self.initial["purpose"] = self.like[0].purpose if self.like else Gauging.Purpose.CHECK
            self.initial["product"] = self.like[0].product.code if self.like else ""

    def _ask_which_pass_of_the_clock(self, shown: datetime) -> None:
        try:
            wall = (
                datetime.fromisoformat(self.data["taken_at"]) if self.is_bound else shown.replace(tzinfo=None)
            )
            twice = wall.tzinfo is None and occurs_twice(wall, self.site.zone)
        except (KeyError, ValueError, OverflowError):
            return
        if twice:
            choices = [("", "—"), ("0", _("Before they went back")), ("1", _("After they went back"))]
            label = _("The clocks showed this time twice")
            self.fields["fold"] = forms.ChoiceField(label=label, choices=choices, initial=str(shown.fold))

    def draft(self) -> GaugingDraft:
        return GaugingDraft(
            taken_at=self._taken_at(),
            readings=self.readings(),
            method=self.method.name,
            options=self.properties("option", "options"),
            **self.values("vessel", "product", *_STATED),
            **self.correction(),
            date_only=bool(
                self.corrects and self.corrects.date_only and self._taken_at() == self.corrects.taken_at
            ),
        )

    def _taken_at(self) -> datetime:
        typed: datetime = self.cleaned_data["taken_at"]
        if "fold" in self.cleaned_data:
            return typed.replace(tzinfo=self.site.zone, fold=int(self.cleaned_data["fold"]))
        # The field shows whole seconds; a time that was left alone keeps its fraction.
        if self.corrects is not None and typed == self.initial["taken_at"].replace(microsecond=0):
            return self.corrects.taken_at  # type: ignore[no-any-return]
        return typed

    def save(self) -> Any:
        asked: dict[str, Any] = {"actor": self.actor, "site": self.site.code, "draft": self.draft()}
        if is_count({"purpose": self.cleaned_data["purpose"], "method": ""}) and (
            fault := overfilling(recording.try_gauging(**asked))
        ):
            raise Refused(fault)
        return recording.record_gauging(**asked)
