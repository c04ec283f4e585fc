from typing import Any

from calculations.catalogue import CAPACITY_TABLE_PROPERTIES
from measurements.instruments.models import Calibration
from measurements.sheets.importing import services
from measurements.sheets.models import Import
from measurements.vessels.models import CapacityTable
from measurements.web.cells import link_to
from measurements.web.forms import ServiceForm, model_fields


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
        self.add_properties("", "property", declared, job.preview.get("properties", {}))

    def save(self) -> str:
        details = {**self.values(*self.stated), "properties": self.properties("property")}
        job = services.record_certificate(actor=self.actor, job=self.job, details=details)
        assert job.attachment is not None
        return link_to(job.attachment.owner).url
