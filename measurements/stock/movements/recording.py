"""Recording, correcting and voiding movements."""

from dataclasses import asdict, replace
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, may, require
from measurements.approvals import superseding
from measurements.approvals.superseding import Outcome
from measurements.ledger import registers
from measurements.ledger.appending import logged
from measurements.refusals import Conflict, Fault, refuse_any
from measurements.sites.clock import past_moment
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.stock.book import following
from measurements.stock.book.changes import Touched
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Movement
from measurements.stock.movements import checks
from measurements.stock.movements.drafts import ENDS, LegDraft, MovementDraft, shape_faults
from measurements.stock.movements.lookup import AS_STATED, LABELS, completed


def record_movement(
    *, actor: Actor, site: str, draft: MovementDraft, approver: Actor | None = None
) -> Outcome[Movement]:
    """Record a movement, or correct `draft.supersedes`. The same sent again is recorded once.

    It is judged against what is on the ledger, so give it a transaction of its own.
    """
    place = find_site(actor, site, Duty.GAUGE)
    draft = superseding.with_its_reference(place.movements.all(), draft)
    draft = replace(draft, override=draft.override.strip())
    refuse_any(shape_faults(draft))
    if draft.override and not may(actor, Duty.MANAGE):
        raise PermissionDenied(_("Only a manager may override the book."))
    with logged(), following.current(place):
        if (repeated := _repeated(place, draft)) is not None:
            return Outcome(repeated, created=False)
        target = None
        if draft.supersedes is not None:
            target = superseding.target_among(place.movements.all(), draft.supersedes, draft.reason)
            _require_may_undo(actor, target)
        movement, held = completed(place, draft, by_manager=may(actor, Duty.MANAGE))
        changed = {(s.product, s.duty_status) for s in held} - {(movement.product.code, movement.duty_status)}
        if movement.kind == terms.RECLASSIFICATION and changed and not may(actor, Duty.MANAGE):
            raise PermissionDenied(_("Only a manager may change a stock's product or duty status."))
        superseding.sign(movement, actor, approver)
        refuse_any(registers.field_faults(movement))
        if target is not None and superseding.awaits_approval(place, approver):
            return superseding.propose(target, place, draft, actor=actor, reason=draft.reason)
        outcome = superseding.store(movement, actor=actor)
        if not draft.override:
            _judge(movement)
        return outcome


def void_movement(
    *, actor: Actor, target: Movement, reason: str, approver: Actor | None = None
) -> Outcome[Movement]:
    """Only a manager can void what later withdrawals rest on; the reason then says why."""
    require(actor, Duty.GAUGE, target.site_id)
    _require_may_undo(actor, target)
    with logged(), following.current(target.site):
        outcome = superseding.void(target, site=target.site, actor=actor, reason=reason, approver=approver)
        if outcome.created and isinstance(outcome.row, Movement) and not checks.has_a_manager(outcome.row):
            _judge(outcome.row)
        return outcome


def _require_may_undo(actor: Actor, target: Movement) -> None:
    sets_standing = target.kind == terms.RECLASSIFICATION and not target.kept.issuperset(terms.STANDING)
    if sets_standing and not may(actor, Duty.MANAGE):
        raise PermissionDenied(_("Only a manager may correct or void a change of product or duty status."))


def _judge(movement: Movement) -> None:
    touched = Touched()
    touched.by_movements(Movement.objects.filter(Q(pk=movement.pk) | Q(pk=movement.supersedes_id)))
    checks.judge(movement.site, touched, movement)


def _repeated(site: Site, draft: MovementDraft) -> Movement | None:
    """The version under its reference that the draft repeats. Any other draft must supersede one."""
    versions = list(site.movements.filter(reference=draft.reference).order_by("-id"))
    if same := next((old for old in versions if _says_the_same(site, draft, old)), None):
        return same
    if versions and draft.supersedes is None:
        message = _(
            "A different movement already has the reference “%(reference)s”. "
            "Use another reference, or correct that movement."
        )
        raise Conflict(Fault("reference", message % {"reference": draft.reference}))
    return None


def _says_the_same(site: Site, draft: MovementDraft, old: Movement) -> bool:
    """What the draft leaves unsaid was taken from the book, which may since have changed."""

    def same_leg(leg: LegDraft, stored: dict[str, Any]) -> bool:
        return asdict(replace(leg, vessel=leg.vessel or stored["vessel"])).items() <= stored.items()

    moved_at = draft.moved_at and past_moment("moved_at", draft.moved_at, site.zone, timezone.now())
    return (
        not old.voided
        and (draft.supersedes is None or (draft.supersedes, draft.reason) == (old.supersedes_id, old.reason))
        and all(getattr(draft, name) == getattr(old, name) for name in AS_STATED)
        and all(getattr(draft, name) in ("", str(getattr(old, name))) for name in LABELS)
        and moved_at in (None, old.moved_at)
        and (asdict(draft.cases).items() <= (old.cases or {}).items() if draft.cases else not old.cases)
        and all(len(getattr(draft, end)) == len(getattr(old, end)) for end in ENDS)
        and all(all(map(same_leg, getattr(draft, end), getattr(old, end))) for end in ENDS)
    )


superseding.APPROVABLE[Movement.ledger_kind] = superseding.Approvable(
    Duty.GAUGE, MovementDraft, record_movement, void_movement
)
