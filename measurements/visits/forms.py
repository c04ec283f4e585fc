from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from calculations.declarations import Method
from measurements.gauging.forms import ReadingsForm
from measurements.sites.forms import site_field
from measurements.text import NAME_LENGTH
from measurements.visits import services
from measurements.visits.models import SpotCheck, Visit
from measurements.web.cells import link_to
from measurements.web.forms import NumberField, ProseField, ServiceForm, reason_field


class VisitForm(ServiceForm):
    seed = forms.CharField(
        label=_("Seed"),
        max_length=NAME_LENGTH,
        help_text=_("Any text that the warehouse could not have guessed, such as ten throws of a die."),
    )
    draws = forms.IntegerField(
        label=_("Draws"),
        help_text=_("With no fault found, 30 bound a shortage to about 10 % of the stock, and 100 to 3 %."),
    )
    confidence = NumberField(label=_("Confidence (%)"))
    evaporation = NumberField(label=_("Evaporation from wood (% a year)"))
    uncertainty = NumberField(
        label=_("Your own uncertainty (%)"),
        help_text=_("Of a quantity that you gauge with your own instruments."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields = {"site": site_field(self.actor), **self.fields}
        self.initial.update(services.USUAL)

    def save(self) -> Any:
        return services.draw_sample(actor=self.actor, **self.cleaned_data)


class SpotCheckForm(ReadingsForm):
    """Starts with the units and instruments of the check `like`, or with all of the one that it replaces."""

    def __init__(
        self, *args: Any, visit: Visit, vessel: str, method: Method, like: SpotCheck | None, **kwargs: Any
    ) -> None:
        self.visit, self.vessel, self.site, self.method, self.like = visit, vessel, visit.site, method, like
        super().__init__(*args, **kwargs)

    def build(self) -> None:
        self.fields["absent"] = forms.BooleanField(label=_("It cannot be found, or is empty"), required=False)
        replaces = self.like is not None and self.like.vessel.code == self.vessel
        self.add_readings(self.like.as_readings() if self.like else [], with_values=replaces)
        self.add_properties(
            _("Options"), "option", [each for each in self.method.options if each.required], {}
        )
        self.add_group("", {"note": ProseField(label=_("Note"), required=False)})
        if self.like and replaces:
            self.add_group("", {"reason": reason_field()})
            self.initial.update(absent=self.like.absent, note=self.like.note)

    def save(self) -> Any:
        absent = self.cleaned_data["absent"]
        draft = services.SpotCheckDraft(
            self.vessel,
            [] if absent else self.readings(),
            method="" if absent else self.method.name,
            options=self.properties("option", "options"),
            **self.values("absent", "note", "reason"),
        )
        services.check_vessel(actor=self.actor, visit=self.visit, draft=draft)
        return link_to(self.visit).url
