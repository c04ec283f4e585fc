"""Printable labels for vessels. A phone's camera reads one, and opens the form for that vessel."""

from collections.abc import Iterable

import segno
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from measurements.gauging.models import Gauging
from measurements.vessels.lists import VesselListing
from measurements.vessels.models import Vessel
from measurements.web.pages import filtered, page
from measurements.web.paging import page_of
from measurements.web.record_admin import Action, list_url, offers
from measurements.web.site import admin_page

_LABELS_A_PAGE = 120


def form_address(request: HttpRequest, vessel: Vessel) -> str:
    return request.build_absolute_uri(list_url(Gauging, "add", site=vessel.site.code, vessel=vessel.code))


@admin_page("labels/", "labels")
def labels_page(request: HttpRequest) -> HttpResponse:
    """Takes the filters of the list of vessels, or the `code` of one."""
    vessels = filtered(request, VesselListing).qs
    if code := request.GET.get("code", "").replace("\x00", ""):
        vessels = vessels.filter(code=code)
    found = page_of(vessels, VesselListing.ordering, request.GET.get("cursor", ""), _LABELS_A_PAGE)
    labels = [
        # Level Q survives a quarter of the label being scuffed; a fixed mask saves trying all eight.
        (
            vessel,
            segno.make_qr(form_address(request, vessel), error="q", mask=2).svg_data_uri(
                omitsize=True, light="#fff"
            ),
        )
        for vessel in found.rows
    ]
    lead = _("The labels hold this address: %(address)s. Print them from the one that the phones can reach.")
    return page(
        request,
        "gauging/labels.html",
        _("Vessel labels"),
        labels=labels,
        page=found,
        note=lead % {"address": request.get_host()},
    )


@offers(Vessel)
def _print_labels(request: HttpRequest, vessel: Vessel | None) -> Iterable[Action]:
    if vessel is None:
        filters = {name: value for name, value in request.GET.dict().items() if name != "cursor"}
        yield Action(_("QR labels"), f"{reverse('admin:labels')}?{urlencode(filters)}")
    else:
        query = urlencode({"site": vessel.site.code, "code": vessel.code})
        yield Action(_("QR label"), f"{reverse('admin:labels')}?{query}")
