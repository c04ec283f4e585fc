"""Two laboratories' results for one sample of petroleum."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from calculations import petroleum
from calculations.errors import RefusedError
from measurements.gauging.lists import GaugingListing
from measurements.gauging.models import Gauging
from measurements.refusals import Fault, Refused
from measurements.sites.forms import site_field
from measurements.text import CODE_LENGTH
from measurements.web.forms import ServiceForm


def compare(gauging: Gauging, other: Gauging | None) -> petroleum.Comparison:
    if other is None or other.pk == gauging.pk:
        raise Refused(Fault("other", str(_("Name another gauging, at a site that your account covers."))))
    if gauging.result is None or other.result is None:
        raise Refused(Fault("other", str(_("Both gaugings need a result."))))
    try:
        return petroleum.compare(gauging.result.plain(), other.result.plain())
    except RefusedError as error:
        raise Refused(Fault("other", error.message)) from error


class ComparisonForm(ServiceForm):
    def __init__(self, *args: Any, gauging: Gauging, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.gauging = gauging
        self.fields["site"] = site_field(self.actor)
        self.fields["other"] = forms.CharField(
            label=_("Reference of the other gauging"), max_length=CODE_LENGTH
        )
        self.initial["site"] = gauging.site.code

    def save(self) -> petroleum.Comparison:
        site, reference = self.cleaned_data["site"], self.cleaned_data["other"]
        others = GaugingListing.visible(self.actor).standing()
        return compare(
            self.gauging,
            others.filter(site__code=site, reference__iexact=reference, reference=reference).first(),
        )
