"""Printable labels for vessels. A phone's camera reads one, and opens that vessel's page, with its jobs."""

from collections.abc import Iterable

import segno
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from measurements.sites.services import find_at_site, find_site
from measurements.vessels.lists import VesselListing
from measurements.vessels.models import Vessel
from measurements.web.cells import link_to
from measurements.web.pages import filtered, page
from measurements.web.paging import page_of
from measurements.web.record_admin import Action, offers
from measurements.web.site import actor_of, admin_page

_LABELS_A_PAGE = 120


def form_address(request: HttpRequest, vessel: Vessel) -> str:
    """By its codes, so that a job's page can read the label with no signal."""
    query = urlencode({"site": vessel.site.code, "vessel": vessel.code})
    return request.build_absolute_uri(f"{reverse('admin:scanned')}?{query}")


@admin_page("scan/", "scanned")
def scanned_page(request: HttpRequest) -> HttpResponse:
    site = find_site(actor_of(request), request.GET.get("site", ""))
    return HttpResponseRedirect(link_to(find_at_site(Vessel, site, request.GET.get("vessel", ""))).url)


@admin_page("labels/", "labels")
def labels_page(request: HttpRequest) -> HttpResponse:
    """Takes the filters of the list of vessels, or the `code` of one."""
    vessels = filtered(request, VesselListing).qs
    if code := request.GET.get("code", "").replace("\x00", ""):
        vessels = vessels.filter(code=code)
    return labels_of(request, vessels)


def labels_of(request: HttpRequest, vessels: QuerySet[Vessel]) -> HttpResponse:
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
