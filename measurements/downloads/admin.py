from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from measurements.downloads import services
from measurements.downloads.lists import DownloadListing
from measurements.downloads.models import Download, State
from measurements.recalculation.service import service_state
from measurements.web.cells import admin_url
from measurements.web.pages import page
from measurements.web.record_admin import Action, RecordAdmin
from measurements.web.site import Section


@admin.register(Download)
class DownloadAdmin(RecordAdmin):
    listing = DownloadListing
    menu = (Section.INSPECTION, 45, "download")
    list_template = "downloads/list.html"

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "progress": ("<int:pk>/progress/", self.progress),
            "file": ("<int:pk>/file/", self.file),
        }

    def buttons(self, request: HttpRequest, row: Download) -> Iterable[Action]:
        if row.state == State.READY:
            yield Action(_("Save the file"), admin_url(row, "file", row.pk), primary=True)

    def record_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        row = self.row(request, pk)
        if request.method == "POST":
            services.remove(row)
            return redirect(self._list_link().url)
        context = {"facts": self.facts(row), "actions": list(self.buttons(request, row)), **_progress_of(row)}
        return page(request, "downloads/download.html", row.title, back=self._list_link(), **context)

    def progress(self, request: HttpRequest, pk: int) -> HttpResponse:
        return render(request, "downloads/progress.html", _progress_of(self.row(request, pk)))

    def file(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return services.file_response(self.row(request, pk))


def _progress_of(row: Download) -> dict[str, Any]:
    service = None if row.is_finished else service_state()
    return {"row": row, "problems": service.problems if service and not service.workers["batches"] else []}
