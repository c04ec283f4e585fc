from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from measurements.gauging.lists import GaugingListing
from measurements.web.listing import Table
from measurements.web.pages import page
from measurements.web.site import actor_of, admin_page


@admin_page("", "index")
def home_page(request: HttpRequest) -> HttpResponse:
    latest = (
        GaugingListing.visible(actor_of(request)).latest_versions().order_by(*GaugingListing.ordering)[:10]
    )
    return page(
        request,
        "home/home.html",
        _("Home"),
        tables=[Table(_("Latest gaugings"), GaugingListing.columns, latest)],
    )
