"""Approving and rejecting proposals."""

from dataclasses import is_dataclass
from datetime import date, datetime
from types import UnionType
from typing import Any, get_args, get_type_hints

from django.core.exceptions import PermissionDenied
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, may, require
from measurements.approvals.models import Decision, Proposal
from measurements.approvals.superseding import APPROVABLE
from measurements.ledger import registers
from measurements.ledger.appending import log, logged_despite_a_race
from measurements.ledger.records import Recorded, recorded_models
from measurements.refusals import Conflict, Fault, refuse_any


def may_decide(actor: Actor, proposal: Proposal) -> bool:
    return proposal.verdict is None and may(actor, APPROVABLE[proposal.kind].duty)


def approve(*, actor: Actor, proposal: Proposal, reason: str = "") -> Proposal:
    """Carry the proposal out in its author's name. Anyone else who could have made it may approve it."""
    require(actor, APPROVABLE[proposal.kind].duty, proposal.site_id)
    if actor.pk == proposal.recorded_by_id:
        raise PermissionDenied(_("A second person must approve this, not its author."))

    def decide() -> None:
        _require_undecided(proposal)
        try:
            outcome = _carry_out(proposal, actor)
        except PermissionDenied as denial:
            message = _(
                "Its author, %(name)s, may no longer make this change. Reject it, and propose it anew."
            )
            raise Conflict(Fault("", message % {"name": proposal.recorded_by})) from denial
        _decide(actor, proposal, reason, outcome=outcome.pk)

    logged_despite_a_race(decide)
    return Proposal.objects.get(pk=proposal.pk)


def reject(*, actor: Actor, proposal: Proposal, reason: str) -> Proposal:
    """Its author may reject a proposal too, to withdraw it."""
    require(actor, APPROVABLE[proposal.kind].duty, proposal.site_id)
    refuse_any(registers.reason_faults(reason))

    def decide() -> None:
        _require_undecided(proposal)
        _decide(actor, proposal, reason, outcome=None)

    logged_despite_a_race(decide)
    return Proposal.objects.get(pk=proposal.pk)


def target_of(proposal: Proposal) -> Recorded:
    return recorded_models()[proposal.kind]._default_manager.get(pk=proposal.target)


def _carry_out(proposal: Proposal, approver: Actor) -> Recorded:
    approvable, author = APPROVABLE[proposal.kind], proposal.recorded_by
    if proposal.draft is None:
        outcome = approvable.void(
            actor=author, target=target_of(proposal), reason=proposal.reason, approver=approver
        )
    else:
        draft = _restored(approvable.draft, proposal.draft)
        outcome = approvable.record(actor=author, site=proposal.site.code, draft=draft, approver=approver)
    return outcome.row


def _restored(shape: Any, plain: Any) -> Any:
    """A draft again from its JSON, by its annotations."""
    if plain is None:
        return None
    if isinstance(shape, UnionType):
        return _restored(get_args(shape)[0], plain)
    if isinstance(shape, type) and is_dataclass(shape):
        hints = get_type_hints(shape)
        return shape(**{name: _restored(hints[name], value) for name, value in plain.items()})
    if isinstance(plain, list):
        return [_restored(get_args(shape)[0], item) for item in plain]
    return shape.fromisoformat(plain) if shape in (date, datetime) else plain


def _require_undecided(proposal: Proposal) -> None:
    if Decision.objects.filter(proposal=proposal).exists():
        raise Conflict(Fault("", _("This proposal has already been decided.")))


def _decide(actor: Actor, proposal: Proposal, reason: str, outcome: int | None) -> None:
    decision = Decision(
        proposal_id=proposal.pk,
        approved=outcome is not None,
        outcome=outcome,
        reason=reason,
        recorded_by_id=actor.pk,
        recorded_at=timezone.now(),
    )
    refuse_any(registers.field_faults(decision))
    decision.save(force_insert=True)
    log(decision, "approved" if decision.approved else "rejected", actor=actor, reason=reason)
