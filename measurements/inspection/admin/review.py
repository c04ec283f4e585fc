from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from measurements.inspection.review.exceptions import ExceptionListing, Kind
from measurements.inspection.review.known import AsKnownListing
from measurements.inspection.review.timeline import TimelineListing
from measurements.instruments.models import Instrument
from measurements.ledger.checking import check_entry
from measurements.ledger.models import Entry
from measurements.vessels.models import Vessel
from measurements.web import exporting
from measurements.web.listing import Listing
from measurements.web.pages import list_context, page
from measurements.web.record_admin import Action, RecordAdmin, list_url, offers
from measurements.web.site import MENU, MenuItem, Section, admin_page

MENU.append(MenuItem(Section.INSPECTION, 10, _("Timeline"), "history", "ledger_entry_changelist"))
MENU.append(MenuItem(Section.INSPECTION, 25, _("Exceptions"), "report", "exceptions"))
MENU.append(MenuItem(Section.INSPECTION, 30, _("As known on"), "event_repeat", "as_known"))


@admin.register(Entry)
class TimelineAdmin(RecordAdmin):
    listing = TimelineListing
    list_template = "inspection/timeline.html"

    def record_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        entry = self.row(request, pk)
        return page(
            request,
            "inspection/entry.html",
            _("Ledger entry %(index)d") % {"index": entry.index},
            entry=entry,
            back=self._list_link(),
            checked=check_entry(entry.index),
            actions=[Action(_("Open the record"), entry.url)] if entry.url else [],
            envelope=bytes(entry.envelope).decode(errors="replace"),
            body=bytes(entry.body).decode(errors="replace"),
        )


@admin_page("exceptions/", "exceptions")
def exceptions_page(request: HttpRequest) -> HttpResponseBase:
    lead = _("An entry is late if it was recorded after the day that follows its own.")
    kinds = [("", _("All")), *Kind.choices]
    return _list(
        request, ExceptionListing, "inspection/timeline.html", _("Exceptions"), lead=lead, kinds=kinds
    )


@admin_page("as-known/", "as_known")
def as_known_page(request: HttpRequest) -> HttpResponseBase:
    lead = _("The gaugings that stood at the end of that day, with the figures that they had then.")
    return _list(request, AsKnownListing, "inspection/as_known.html", _("As known on a past day"), lead=lead)


def _list(
    request: HttpRequest, listing: type[Listing], template: str, title: Any, **context: Any
) -> HttpResponseBase:
    if exporting.PARAMETER in request.GET:
        return exporting.export(request, listing)
    listed = {**list_context(request, listing), "exportable": True}
    # These two have controls of their own, so they do not unfold the filters.
    own = ("known_on", "exception", "search", "cursor")
    listed["narrowed"] = any(value for name, value in request.GET.items() if name not in own)
    return page(request, template, title, **context, **listed)


@offers(Vessel)
@offers(Instrument)
def _its_timeline(request: HttpRequest, row: Any) -> Iterable[Action]:
    if row is not None:
        yield Action(_("Timeline"), list_url(Entry, site=row.site.code, **{row.ledger_kind: row.code}))
