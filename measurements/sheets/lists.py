from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema_field

from measurements.access import Actor, within_sites
from measurements.gauging.lists import GaugingListing
from measurements.sheets.exports import gauging_sheet
from measurements.sheets.models import Attachment, Import, ImportedRows, ImportProfile, Kind
from measurements.sites.lists import site_filter
from measurements.web.cells import Badge, Figure, choice_of, link_to
from measurements.web.exporting import LAYOUTS
from measurements.web.listing import RETIRED, SITE, Column, Listing, RegisterListing, chosen, linked, plain

LAYOUTS[GaugingListing] = gauging_sheet

_TONES = {"recorded": "good", "checked": "warn", "unreadable": "bad", "stopped": "bad"}
_SIZE = Column(_("Size"), lambda file: Figure(str(file.size), "B"), numeric=True)


@extend_schema_field(int)
class IdFilter(django_filters.Filter):
    field_class = forms.IntegerField

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, min_value=1, max_value=2**53 - 1, **kwargs)


class ImportListing(Listing):
    searched = ("name", "sha256")
    columns = (
        Column(_("File"), link_to),
        chosen(_("Kind"), "kind"),
        SITE,
        Column(_("Uploaded"), lambda job: job.site.local(job.created_at)),
        plain(_("By"), "actor.username"),
        Column(_("Rows"), lambda job: job.rows, numeric=True),
        Column(_("Recorded"), lambda job: job.recorded, numeric=True),
        Column(_("Refused"), lambda job: job.refused, numeric=True),
        Column(_("State"), lambda job: Badge(choice_of(job, "state"), _TONES.get(job.state, "plain"))),
    )

    site = site_filter()
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Kind.choices)
    state = django_filters.ChoiceFilter(label=_("State"), choices=Import.State.choices)
    gauging = IdFilter(label=_("Id of a gauging from it"), method="source_of")

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        rows = Import.objects.select_related("site", "actor", "vessel", "instrument", "attachment")
        return within_sites(rows.defer("preview", "understood"), actor)

    def source_of(self, jobs: QuerySet[Any], name: str, pk: int) -> QuerySet[Any]:
        origin = ImportedRows.objects.origin_of(Kind.GAUGINGS, pk)
        return jobs.filter(original=origin[0]) if origin else jobs.none()


class ProfileListing(RegisterListing):
    searched = ("code", "name")
    columns = (Column(_("Code"), link_to), SITE, plain(_("Name"), "name"), RETIRED)

    site = site_filter()

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(ImportProfile.objects.select_related("site"), actor)


class AttachmentListing(Listing):
    searched = ("name", "sha256")
    columns = (
        Column(_("File"), link_to),
        linked(_("Certificate"), "owner"),
        SITE,
        _SIZE,
        Column(_("Attached"), lambda file: file.site.local(file.recorded_at)),
        plain(_("By"), "recorded_by.username"),
        plain("SHA-256", "sha256"),
    )

    site = site_filter()
    calibration = IdFilter(label=_("Id of a calibration"))
    capacity_table = IdFilter(label=_("Id of a capacity table"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        rows = Attachment.objects.select_related(
            "site", "recorded_by", "calibration__instrument", "capacity_table__vessel"
        )
        return within_sites(rows.defer("capacity_table__rows"), actor)
