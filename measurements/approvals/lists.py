from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.approvals.models import Proposal
from measurements.ledger.records import recorded_models
from measurements.sites.lists import site_filter
from measurements.web.cells import link_to
from measurements.web.listing import SITE, STATE, Column, Listing, plain


def _what(proposal: Proposal) -> str:
    wording = _("Void the %(kind)s") if proposal.draft is None else _("Correct the %(kind)s")
    return wording % {"kind": recorded_models()[proposal.kind]._meta.verbose_name}


class ProposalListing(Listing):
    searched = ("title", "reason")
    columns = (
        Column(_("About"), link_to),
        Column(_("Proposal"), _what),
        SITE,
        plain(_("Reason"), "reason"),
        plain(_("Proposed by"), "recorded_by.username"),
        Column(_("Proposed"), lambda proposal: proposal.site.local(proposal.recorded_at)),
        STATE,
    )

    site = site_filter()
    state = django_filters.ChoiceFilter(
        label=_("State"),
        choices=[("waiting", _("Waiting")), ("approved", _("Approved")), ("rejected", _("Rejected"))],
        method="in_state",
    )

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(
            Proposal.objects.select_related("site", "recorded_by", "decision__recorded_by"), actor
        )

    def in_state(self, proposals: QuerySet[Proposal], name: str, state: str) -> QuerySet[Proposal]:
        if state == "waiting":
            return proposals.filter(decision__isnull=True)
        return proposals.filter(decision__approved=state == "approved")
