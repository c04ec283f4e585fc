"""Starting, applying, cancelling and dismissing runs."""

from datetime import timedelta
from typing import Unpack

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require
from measurements.ledger import registers
from measurements.ledger.appending import logged
from measurements.recalculation import scopes, states
from measurements.recalculation.lists import RunListing
from measurements.recalculation.models import Difference, Run
from measurements.refusals import Conflict, Fault, refuse_any
from measurements.sites.services import find_site

APPLIED_UNASKED_IS_NEWS_FOR = timedelta(days=7)


def start_run(
    *, actor: Actor, site: str, reason: str, apply: bool = False, **scope: Unpack[scopes.ScopeDetails]
) -> Run:
    """Start a report. With `apply`, its differences are applied as soon as it has ended."""
    place = find_site(actor, site, Duty.MANAGE)
    refuse_any(registers.reason_faults(reason))
    with logged():
        return states.begin(
            Run(site=place, reason=reason, apply=apply, **scopes.resolved(place, scope)), actor
        )


def apply_run(*, actor: Actor, run: Run, reason: str = "") -> Run:
    """Compute the reported gaugings once more, and supersede the results that still differ."""
    with logged():
        run = _locked(actor, run, reason)
        if run.state in (Run.State.APPLYING, Run.State.APPLIED):
            return run
        _expect(run, [Run.State.WAITING], _("Only a report with differences that waits can be applied."))
        return states.begin_applying(run, actor, reason)


def cancel_run(*, actor: Actor, run: Run, reason: str = "") -> Run:
    """Returns once no worker can add to the run. Results that it has applied stay, and are counted."""
    with logged():
        run = _locked(actor, run, reason)
        if run.state == Run.State.CANCELLED:
            return run
        _expect(run, list(Run.ACTIVE), _("Only a recalculation that is under way can be cancelled."))
        states.close_stage(run)
        return states.move(run, Run.State.CANCELLED, actor=actor, reason=reason)


def dismiss_run(*, actor: Actor, run: Run, reason: str) -> Run:
    """Decide against applying a report, or take note of a failure."""
    with logged():
        run = _locked(actor, run, reason)
        refuse_any(registers.reason_faults(reason))
        if run.state == Run.State.DISMISSED:
            return run
        message = _("Only a report that waits, or a failure, can be dismissed.")
        _expect(run, [Run.State.WAITING, Run.State.FAILED], message)
        return states.move(run, Run.State.DISMISSED, actor=actor, reason=reason)


def waiting_runs(actor: Actor) -> QuerySet[Run]:
    """Newest first: reports that wait, failures, and what a schedule has lately applied unasked."""
    left_to_apply = Exists(states.still_open(Difference.objects.filter(run=OuterRef("pk"))))
    lately = timezone.now() - APPLIED_UNASKED_IS_NEWS_FOR
    wanted = (
        (Q(state=Run.State.WAITING) & Q(left_to_apply))
        | Q(state=Run.State.FAILED)
        | Q(state=Run.State.APPLIED, applied_by=None, state_since__gt=lately)
    )
    return RunListing.visible(actor).filter(wanted).order_by("-pk")


def _locked(actor: Actor, run: Run, reason: str) -> Run:
    require(actor, Duty.MANAGE, run.site_id)
    refuse_any(registers.reason_faults(reason) if reason else ())
    return registers.locked(run)


def _expect(run: Run, allowed: list[Run.State], message: str) -> None:
    if run.state not in allowed:
        found = _("The state of %(run)s is “%(state)s”.") % {"run": run, "state": run.get_state_display()}
        raise Conflict(Fault("", f"{message} {found}"))
