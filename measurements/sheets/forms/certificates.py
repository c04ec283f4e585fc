from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from calculations.catalogue import CAPACITY_TABLE_PROPERTIES
from calculations.vocabulary import CONDITION
from measurements.instruments import as_found
from measurements.instruments.models import Calibration, Instrument
from measurements.sheets.importing import services
from measurements.sheets.models import Import
from measurements.vessels.models import CapacityTable
from measurements.web.cells import link_to
from measurements.web.forms import DayField, ServiceForm, model_fields


class CertificateForm(ServiceForm):
    """Asks what the file's figures do not say, starting from whatever else the file states."""

    def __init__(self, *args: Any, job: Import, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.job = job
        self.stated = ["certificate", "valid_from", "valid_until", "note"]
        if job.instrument is not None:
            self.stated.insert(1, "laboratory")
            self.fields.update(model_fields(Calibration, *self.stated))
            declared = job.instrument.declaration.calibration_properties
        else:
            self.fields.update(model_fields(CapacityTable, *self.stated))
            declared = tuple(CAPACITY_TABLE_PROPERTIES)
        self.initial.update({name: job.preview[name] for name in self.stated if name in job.preview})
        adjusted = "as_found" in job.preview
        asked = [each for each in declared if not (adjusted and each is CONDITION)]
        self.add_properties("", "property", asked, job.preview.get("properties", {}))
        if adjusted and job.instrument is not None:
            self._offer_as_found(job.instrument)

    def _offer_as_found(self, instrument: Instrument) -> None:
        choice = forms.BooleanField(
            label=_("Also record the results from before the adjustment"),
            required=False,
            help_text=_(
                "They show how the instrument read while you used it. Recording them starts a report of what "
                "they change in its gaugings. No figure changes until that report is applied."
            ),
        )
        since = DayField(
            label=_("They apply from"),
            required=False,
            help_text=_(
                "The first day on which the instrument may have read so. At worst, its last calibration."
            ),
        )
        self.add_group(_("As found"), {"as_found": choice, "as_found_from": since})
        calibrated = date.fromisoformat(self.job.preview.get("valid_from", date.max.isoformat()))
        if last := as_found.last_before(instrument, calibrated):
            self.initial["as_found_from"] = last.valid_from

    def clean(self) -> None:
        if not self.cleaned_data.get("as_found"):
            self.cleaned_data.pop("as_found_from", None)
        elif not self.cleaned_data.get("as_found_from") and "as_found_from" not in self.errors:
            self.add_error("as_found_from", _("Give the first day to which they apply."))

    def save(self) -> str:
        details = {**self.values(*self.stated, "as_found_from"), "properties": self.properties("property")}
        job = services.record_certificate(actor=self.actor, job=self.job, details=details)
        assert job.attachment is not None
        return link_to(job.attachment.owner).url
