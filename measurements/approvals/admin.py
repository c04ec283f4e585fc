from collections.abc import Callable, Iterable
from datetime import datetime
from functools import partial
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from measurements.access import require
from measurements.approvals import services
from measurements.approvals.lists import ProposalListing
from measurements.approvals.models import Decision, Proposal
from measurements.approvals.superseding import APPROVABLE
from measurements.ledger.canonical import timestamp
from measurements.ledger.models import Entry
from measurements.ledger.wording import Change, differences
from measurements.web.cells import admin_url, link_to
from measurements.web.listing import Column, Table, plain
from measurements.web.record_admin import Action, Facts, RecordAdmin
from measurements.web.site import Section, actor_of

_CHANGES = (
    Column(_("What"), lambda change: capfirst(change.field)),
    plain(_("Now"), "before"),
    plain(_("Proposed"), "after"),
)


def _proposed_changes(proposal: Proposal) -> list[Change]:
    present = services.target_of(proposal).record()
    proposed = {key: value for key, value in proposal.draft.items() if key in present}
    for key, value in proposed.items():
        if key.endswith("_at") and value:
            moment = datetime.fromisoformat(value)
            proposed[key] = timestamp(moment if moment.tzinfo else moment.replace(tzinfo=proposal.site.zone))
    return differences({key: present[key] for key in proposed}, proposed)


@admin.register(Proposal)
class ProposalAdmin(RecordAdmin):
    listing = ProposalListing
    menu = (Section.GAUGING, 30, "how_to_reg")

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "approve": ("<int:pk>/approve/", self.approve_page),
            "reject": ("<int:pk>/reject/", self.reject_page),
        }

    def facts(self, row: Proposal) -> Facts:
        return [(_("About"), link_to(services.target_of(row))), *super().facts(row)]

    def buttons(self, request: HttpRequest, row: Proposal) -> Iterable[Action]:
        actor = actor_of(request)
        if services.may_decide(actor, row):
            own = actor.pk == row.recorded_by_id
            if not own:
                yield Action(_("Approve"), admin_url(row, "approve", row.pk), primary=True)
            yield Action(_("Withdraw") if own else _("Reject"), admin_url(row, "reject", row.pk))

    def entries(self, row: Proposal) -> QuerySet[Entry]:
        wanted = Q(kind=Proposal.ledger_kind, record_id=row.pk)
        if row.verdict is not None:
            wanted |= Q(kind=Decision.ledger_kind, record_id=row.verdict.pk)
        return Entry.objects.filter(wanted)

    def record_context(self, request: HttpRequest, row: Proposal) -> dict[str, Any]:
        if row.draft is None:
            return {}
        return {"tables": [Table(_("What it would change"), _CHANGES, _proposed_changes(row))]}

    def row_to_change(self, request: HttpRequest, pk: int) -> Any:
        proposal = self.row(request, pk)
        require(actor_of(request), APPROVABLE[proposal.kind].duty)
        return proposal

    def approve_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        proposal = self.row_to_change(request, pk)
        act = partial(services.approve, proposal=proposal)
        title = _("Approve the proposal about %(name)s")
        return self.reason_page(request, proposal, act, title, submit=_("Approve"), required=False)

    def reject_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        proposal = self.row_to_change(request, pk)
        act = partial(services.reject, proposal=proposal)
        return self.reason_page(
            request, proposal, act, _("Reject the proposal about %(name)s"), submit=_("Reject")
        )
