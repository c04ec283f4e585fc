from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from measurements.sheets import attachments
from measurements.sheets.importing import services
from measurements.sheets.lists import ProfileListing
from measurements.sheets.models import Kind
from measurements.sheets.reading import limits
from measurements.sites.forms import site_field
from measurements.stock.admin.forms import product_field
from measurements.text import CODE_LENGTH
from measurements.web.cells import link_to
from measurements.web.forms import DayField, ServiceForm


def _file_field(kinds: Any, most: int) -> forms.FileField:
    limit = _("A file may have at most %(most)d MB.") % {"most": most >> 20}
    widget = forms.FileInput({"data-most-bytes": most, "data-too-large": limit})
    return forms.FileField(label=_("File"), help_text=f"{kinds} {limit}", widget=widget)


class UploadForm(ServiceForm):
    def __init__(self, *args: Any, kind: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.kind = kind
        self.fields["site"] = site_field(self.actor)
        kinds = _("CSV, TSV, XLSX, XLSB, XLS or ODS.")
        if kind == Kind.CAPACITY_TABLE:
            self.fields["vessel"] = forms.CharField(label=_("Vessel"), max_length=CODE_LENGTH)
        elif kind == Kind.CALIBRATION:
            self.fields["instrument"] = forms.CharField(label=_("Instrument"), max_length=CODE_LENGTH)
            kinds = _("A sheet of points, or a Digital Calibration Certificate (XML).")
        elif kind == Kind.GAUGINGS:
            self._add_profiles()
        elif kind == Kind.STOCK:
            self._add_stock()
        self.fields["file"] = _file_field(kinds, limits.FILE_BYTES)

    def _add_stock(self) -> None:
        self.fields["as_of"] = DayField(
            label=_("Stock as of"),
            help_text=_("The book starts with this stock on the morning of that day."),
            initial=timezone.localdate(timezone=self.actor.zone),
        )
        self.fields["product"] = product_field(_("As the list says"))
        self.fields["product"].help_text = _("For the rows that name none.")

    def _add_profiles(self) -> None:
        saved = ProfileListing.visible(self.actor).order_by("site__code", "code")
        choices = [
            (each.code, " · ".join(filter(None, (each.site.code, each.code, each.name))))
            for each in saved
            if not each.is_retired(each.site.today())
        ]
        if choices:
            self.fields["profile"] = forms.ChoiceField(
                label=_("Import profile"), choices=[("", _("None")), *choices], required=False
            )

    def save(self) -> str:
        file = self.cleaned_data["file"]
        stated = self.values("site", "profile", "vessel", "instrument")
        if self.kind == Kind.STOCK:
            product = self.cleaned_data["product"]
            stated["options"] = {
                "as_of": self.cleaned_data["as_of"].isoformat(),
                "fixed": product and {"product": product},
            }
        job = services.upload(actor=self.actor, kind=self.kind, name=file.name, stream=file, **stated)
        return link_to(services.carry_on(job)).url


class AttachmentForm(ServiceForm):
    def __init__(self, *args: Any, owner: attachments.Owner, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.owner = owner
        self.fields["file"] = _file_field(_("A PDF."), attachments.MOST_BYTES)

    def save(self) -> str:
        file = self.cleaned_data["file"]
        attachments.attach_pdf(actor=self.actor, owner=self.owner, name=file.name, stream=file)
        return link_to(self.owner).url
