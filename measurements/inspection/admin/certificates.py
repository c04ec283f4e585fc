"""The button that prints a gauging's certificate."""

from collections.abc import Iterable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from measurements.gauging.lists import GaugingListing
from measurements.gauging.models import Gauging
from measurements.inspection.certificates.issuing import can_be_issued, issue_certificate
from measurements.refusals import Conflict
from measurements.web.cells import link_to
from measurements.web.pdf import pdf_response
from measurements.web.record_admin import Action, offers
from measurements.web.site import actor_of, admin_page


@admin_page("gauging/gauging/<int:pk>/certificate/", "gauging_gauging_certificate")
def certificate(request: HttpRequest, pk: int) -> HttpResponse:
    gauging = get_object_or_404(GaugingListing.visible(actor_of(request)), pk=pk)
    try:
        return pdf_response(*issue_certificate(actor=actor_of(request), gauging=gauging))
    except Conflict as refusal:
        messages.warning(request, str(refusal))
        return HttpResponseRedirect(link_to(gauging).url)


@offers(Gauging)
def _certificate_button(request: HttpRequest, gauging: Gauging | None) -> Iterable[Action]:
    if gauging is not None and can_be_issued(gauging):
        yield Action(_("Certificate (PDF)"), reverse("admin:gauging_gauging_certificate", args=[gauging.pk]))
