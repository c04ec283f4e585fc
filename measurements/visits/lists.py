import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.sites.lists import site_filter
from measurements.visits.models import SpotCheck, Visit
from measurements.web import figures
from measurements.web.cells import link_to
from measurements.web.listing import SITE, STATE, Column, EvidenceListing, Listing, plain


class VisitListing(Listing):
    searched = ("seed",)
    columns = (
        Column(_("Day"), lambda visit: link_to(visit, visit.day.isoformat())),
        SITE,
        plain(_("Inspector"), "recorded_by.username"),
        Column(
            _("In vessels, by the book"), lambda visit: figures.stock(visit.total, visit.unit), numeric=True
        ),
        Column(_("Vessels drawn"), lambda visit: len(visit.sample), numeric=True),
    )

    site = site_filter()

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Visit]:
        return within_sites(Visit.objects.select_related("site", "recorded_by"), actor)


class SpotCheckListing(EvidenceListing):
    searched = ("vessel__code",)
    columns = (
        Column(_("Vessel"), lambda check: link_to(check, check.vessel.code)),
        Column(_("Visit"), lambda check: link_to(check.visit)),
        Column(_("Taken at"), lambda check: check.site.local(check.taken_at)),
        Column(_("Book"), lambda check: figures.stock(check.book, check.visit.unit), numeric=True),
        Column(_("Found"), lambda check: figures.stock(check.found, check.visit.unit), numeric=True),
        STATE,
    )

    site = site_filter()
    visit = django_filters.NumberFilter("visit_id", label=_("Visit"), min_value=1, max_value=2**53)

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[SpotCheck]:
        related = ("site", "visit__site", "vessel", "recorded_by", "approved_by", "superseded_by")
        return within_sites(SpotCheck.objects.select_related(*related), actor)
