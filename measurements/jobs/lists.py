from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.jobs.models import Job, kind_choices
from measurements.jobs.titles import title
from measurements.sites.lists import site_filter
from measurements.web.cells import Badge, link_to
from measurements.web.listing import SITE, STATE, Column, DayFilter, EvidenceListing, plain


class JobListing(EvidenceListing):
    ordering = ("-at", "-id")
    searched = ("reference", "document", "lot", "party", "owner")
    columns = (
        Column(_("Job"), lambda job: link_to(job, title(job))),
        Column(_("When"), lambda job: job.site.local(job.at)),
        SITE,
        plain(_("Document"), "document"),
        plain(_("By"), "recorded_by.username"),
        Column(_("Warnings"), lambda job: Badge(_("Confirmed"), "warn") if job.warnings else None),
        STATE,
    )

    site = site_filter()
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=lambda: list(kind_choices().items()))
    vessel = django_filters.CharFilter(label=_("Vessel"), method="of_vessel")
    reference = django_filters.CharFilter(label=_("Reference"))
    day_from = DayFilter("day", "gte", label=_("From"))
    day_to = DayFilter("day", "lte", label=_("To"))
    confirmed = django_filters.BooleanFilter(label=_("With confirmed warnings"), method="with_warnings")

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Job]:
        return within_sites(
            Job.objects.select_related("site", "recorded_by", "approved_by", "superseded_by"), actor
        )

    def of_vessel(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        return rows.filter(codes__contains=[code])

    def with_warnings(self, rows: QuerySet[Any], name: str, wanted: bool) -> QuerySet[Any]:
        return rows.exclude(warnings=[]) if wanted else rows.filter(warnings=[])
