from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, require
from measurements.instruments.lists import CalibrationListing
from measurements.sheets import storage
from measurements.sheets.forms.uploads import AttachmentForm
from measurements.sheets.lists import AttachmentListing
from measurements.sheets.models import Attachment
from measurements.vessels.lists import CapacityTableListing
from measurements.web.cells import admin_url, link_to
from measurements.web.listing import Listing
from measurements.web.pages import bound, form_page
from measurements.web.record_admin import Action, RecordAdmin
from measurements.web.site import actor_of


@admin.register(Attachment)
class AttachmentAdmin(RecordAdmin):
    listing = AttachmentListing
    duty = Duty.CALIBRATE

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "download": ("<int:pk>/download/", self.download),
            "calibration": ("to-calibration/<int:pk>/", self.attach_to_calibration),
            "capacity_table": ("to-capacity-table/<int:pk>/", self.attach_to_table),
        }

    def buttons(self, request: HttpRequest, row: Attachment) -> Iterable[Action]:
        yield Action(_("Download"), admin_url(row, "download", row.pk), primary=True)

    def download(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        file = self.row(request, pk)
        return storage.served(file.name, file.size, storage.content(file.sha256))

    def attach_to_calibration(self, request: HttpRequest, pk: int) -> HttpResponse:
        return self._attach(request, CalibrationListing, pk)

    def attach_to_table(self, request: HttpRequest, pk: int) -> HttpResponse:
        return self._attach(request, CapacityTableListing, pk)

    def _attach(self, request: HttpRequest, listing: type[Listing], pk: int) -> HttpResponse:
        require(actor_of(request), self.duty)
        owner = get_object_or_404(listing.visible(actor_of(request)), pk=pk)
        return form_page(
            request,
            bound(request, AttachmentForm, owner=owner),
            _("Attach a PDF to %(name)s") % {"name": owner},
            template="sheets/upload.html",
            back=link_to(owner),
            lead=_("Its hash goes on the ledger, and it cannot be removed afterwards."),
            submit=_("Attach"),
        )
