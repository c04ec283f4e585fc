"""Recording, correcting and voiding movements: shape, look up, check against the book, store."""

import re
from dataclasses import replace

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, may, require
from measurements.approvals import superseding
from measurements.approvals.superseding import Outcome
from measurements.ledger import registers
from measurements.ledger.appending import logged
from measurements.refusals import Conflict, Fault, refuse_any
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.stock.book import following
from measurements.stock.models import Movement
from measurements.stock.movements import checks, lookup, permissions, repeats, shape
from measurements.stock.movements.drafts import MovementDraft


def record_movement(
    *, actor: Actor, site: str, draft: MovementDraft, approver: Actor | None = None, strict: bool = False
) -> Outcome[Movement]:
    """Record a movement, or correct `draft.supersedes`. The same sent again is recorded once.

    It is judged against what is on the ledger, so give it a transaction of its own. Where `strict`, or the
    site is, a doubtful one is refused unless the draft confirms its warnings.
    """
    place = find_site(actor, site, Duty.GAUGE)
    draft = _in_shape(actor, place, draft)
    with logged(), following.current(place):
        if (repeated := repeats.repeated(place, draft)) is not None:
            return Outcome(repeated, created=False)
        if draft.supersedes is not None and not any(leg.book for _end, _path, leg in draft.legs()):
            require_correctable(place.movements.get(pk=draft.supersedes))
        movement, target = _signed(actor, approver, place, draft)
        verdict = checks.Verdict() if draft.override else checks.against_the_book(movement)
        proposed = target if superseding.awaits_approval(place, approver) else None
        if proposed is None:
            verdict.require_no_objection()
        if strict or place.strict:
            permissions.require_may_confirm(actor, movement, verdict.warnings)
            verdict.require_confirmed(draft.confirmed)

        if proposed is not None:
            return superseding.propose(proposed, place, draft, actor=actor, reason=draft.reason)
        return superseding.store(movement, actor=actor)


def require_correctable(target: Movement) -> None:
    """Neither the form nor the route can state a leg's `book`, and without it the legs mean other litres."""
    if any("book" in leg for leg in (*target.sources, *target.destinations)):
        message = _(
            "%(reference)s rests on a figure that its job carried over from the book. "
            "Correct that job instead: search Jobs for “%(job)s”."
        )
        job = re.sub(r"/[0-9]+\Z", "", target.reference)
        raise Conflict(Fault("", message % {"reference": target.reference, "job": job}))


def prepare_movement(*, actor: Actor, site: Site, draft: MovementDraft, approver: Actor | None) -> Movement:
    """Signed but not stored, for a caller who holds the book's lock and judges it with other records."""
    return _signed(actor, approver, site, _in_shape(actor, site, draft))[0]


def _in_shape(actor: Actor, site: Site, draft: MovementDraft) -> MovementDraft:
    draft = superseding.with_its_reference(site.movements.all(), draft)
    draft = replace(draft, override=draft.override.strip())
    refuse_any(shape.shape_faults(draft))
    if draft.override and not may(actor, Duty.MANAGE):
        raise PermissionDenied(_("Only a manager may override the book."))
    return draft


def _signed(
    actor: Actor, approver: Actor | None, site: Site, draft: MovementDraft
) -> tuple[Movement, Movement | None]:
    """With the version that it supersedes."""
    target = None
    if draft.supersedes is not None:
        target = superseding.target_among(site.movements.all(), draft.supersedes, draft.reason)
        permissions.require_may_undo(actor, target)
    movement, held = lookup.completed(site, draft, by_manager=may(actor, Duty.MANAGE))
    superseding.sign(movement, actor, approver)
    permissions.require_may_record(actor, draft, held)
    refuse_any(registers.field_faults(movement))
    return movement, target


def void_movement(
    *, actor: Actor, target: Movement, reason: str, approver: Actor | None = None
) -> Outcome[Movement]:
    """Only a manager can void what later withdrawals rest on; the reason then says why."""
    require(actor, Duty.GAUGE, target.site_id)
    permissions.require_may_undo(actor, target)
    with logged(), following.current(target.site):
        outcome = superseding.void(target, site=target.site, actor=actor, reason=reason, approver=approver)
        if outcome.created and isinstance(outcome.row, Movement) and not checks.has_a_manager(outcome.row):
            checks.against_the_book(outcome.row).require_no_objection()
        return outcome


superseding.APPROVABLE[Movement.ledger_kind] = superseding.Approvable(
    Duty.GAUGE, MovementDraft, record_movement, void_movement
)
