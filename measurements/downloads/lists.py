from typing import Any

import django_filters
from django.db.models import QuerySet
from django.template.defaultfilters import filesizeformat
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.downloads.models import Download, State
from measurements.downloads.services import downloads_of
from measurements.web.cells import Badge, choice_of, link_to
from measurements.web.listing import Column, Listing, plain


def _state(download: Download) -> Badge:
    return Badge(
        choice_of(download, "state"), {"ready": "good", "failed": "bad"}.get(download.state, "plain")
    )


class DownloadListing(Listing):
    searched = ("title", "name")
    columns = (
        Column(_("Download"), link_to),
        plain(_("What"), "title"),
        Column(_("State"), _state),
        Column(_("Size"), lambda download: download.size and filesizeformat(download.size)),
        plain(_("Asked for"), "requested_at"),
        plain(_("Kept until"), "kept_until"),
    )

    state = django_filters.ChoiceFilter(label=_("State"), choices=State.choices)

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return downloads_of(actor)
