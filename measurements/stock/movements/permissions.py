"""What only a manager may do to the stock: bring it on ungauged, or change its standing for duty."""

from collections.abc import Collection, Sequence

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, may
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.postings import State
from measurements.stock.models import Movement
from measurements.stock.movements.drafts import MovementDraft


def require_may_undo(actor: Actor, target: Movement) -> None:
    if may(actor, Duty.MANAGE):
        return
    if target.kind == terms.RECLASSIFICATION and not target.kept.issuperset(terms.STANDING):
        raise PermissionDenied(_("Only a manager may correct or void a change of product or duty status."))
    if target.kind == terms.OPENING:
        raise PermissionDenied(_("Only a manager may correct or void opening stock."))


def require_may_record(actor: Actor, draft: MovementDraft, held: Sequence[State]) -> None:
    if may(actor, Duty.MANAGE):
        return
    if draft.kind == terms.OPENING:
        raise PermissionDenied(_("Only a manager may bring opening stock on."))
    changes = any(
        getattr(draft, name) not in ("", getattr(state, name)) for state in held for name in terms.STANDING
    )
    if draft.kind == terms.RECLASSIFICATION and changes:
        raise PermissionDenied(_("Only a manager may change a stock's product or duty status."))


def require_may_confirm(actor: Actor, movement: Movement, warnings: Collection[str]) -> None:
    if may(actor, Duty.MANAGE):
        return
    if terms.UNRELEASED in warnings or _replaces_a_suspended_arrival(movement):
        raise PermissionDenied(_("Only a manager may change a stock's product or duty status."))
    if terms.NO_DOCUMENT in warnings:
        raise PermissionDenied(_("Only a manager may record a denaturing that has no document."))


def _replaces_a_suspended_arrival(movement: Movement) -> bool:
    """One that was voided, and whose gauging it takes over."""
    if movement.kind not in terms.INWARD or movement.duty_status == terms.SUSPENDED:
        return False
    suspended = movement.site.movements.filter(duty_status=terms.SUSPENDED, kind__in=terms.INWARD)
    return suspended.filter(gaugings__overlap=movement.gaugings).exists()
