"""Moving a run from state to state. The caller holds the run's lock, inside `logged()`."""

from celery import signature
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.gauging.models import Gauging, Result
from measurements.ledger import registers, wording
from measurements.ledger.appending import log
from measurements.recalculation import scopes
from measurements.recalculation.models import Chunk, Difference, Run, Stage
from measurements.recalculation.tally import Tally
from measurements.waking import wake

TASK = "batches.recalculate"
WORK = signature(TASK)
"""By name, since the task's own module stands on this one."""

wording.EVENTS.update(
    {
        "recalculation.reporting": _("Recalculation #%(id)s was started"),
        "recalculation.unchanged": _("Recalculation #%(id)s found no difference"),
        "recalculation.waiting": _("Recalculation #%(id)s reported differences"),
        "recalculation.applying": _("Applying recalculation #%(id)s was started"),
        "recalculation.applied": _("Recalculation #%(id)s was applied"),
        "recalculation.dismissed": _("Recalculation #%(id)s was dismissed"),
        "recalculation.obsolete": _("Recalculation #%(id)s became obsolete"),
        "recalculation.cancelled": _("Recalculation #%(id)s was cancelled"),
        "recalculation.failed": _("Recalculation #%(id)s failed"),
    }
)


def begin(run: Run, actor: Actor | None) -> Run:
    run.started_at = run.state_since = timezone.now()
    run.started_by_id = actor.pk if actor else None
    registers.insert(run, scopes.faults(run))
    log(run, Run.State.REPORTING, actor=actor, reason=run.reason)
    wake(WORK)
    return run


def move(run: Run, state: Run.State, *, actor: Actor | None = None, reason: str = "") -> Run:
    run.state, run.state_since = state, timezone.now()
    run.save()
    log(run, state, actor=actor, reason=reason)
    if run.is_active or run.mail_at:
        wake(WORK)
    return run


def begin_applying(run: Run, actor: Actor | None, reason: str = "") -> Run:
    run.applied_by_id, run.size = actor.pk if actor else None, None
    return move(run, Run.State.APPLYING, actor=actor, reason=reason)


def tally_of(run: Run) -> Tally:
    """Of the stage that is under way, so far."""
    total = Tally()
    for part in run.chunks.filter(done_at__isnull=False).values_list("tally", flat=True):
        total.add(**part or {})
    return total


def close_stage(run: Run) -> Tally:
    """Drop the chunks that nobody has begun, wait for those in hand, and put the totals on the run."""
    undone = run.chunks.filter(done_at=None)
    # The free ones go first. Otherwise workers could stay ahead of a delete that waits for each in turn.
    free = list(undone.select_for_update(skip_locked=True).values_list("pk", flat=True))
    Chunk.objects.filter(pk__in=free).delete()
    undone.delete()
    total = tally_of(run)
    run.chunks.all().delete()
    setattr(run, run.stage, total.plain())
    return total


def finish(run: Run) -> None:
    """End a stage of which every chunk is done."""
    total = close_stage(run)
    if run.state == Run.State.APPLYING:
        if run.apply or total.failed:
            run.mail_at = timezone.now()
        move(run, Run.State.APPLIED, actor=run.applied_by)
    elif not total.changed:
        move(run, Run.State.UNCHANGED)
    else:
        run.mail_at = None if run.apply else timezone.now()
        move(run, Run.State.WAITING)
    _retire_reports_before(run)
    if run.apply and run.state == Run.State.WAITING:
        begin_applying(run, run.started_by)


def fail(run: Run, error: str) -> None:
    close_stage(run)
    run.error, run.mail_at = error, timezone.now()
    move(run, Run.State.FAILED)


def still_open(differences: QuerySet[Difference]) -> QuerySet[Difference]:
    """Those that applying would not skip."""
    return differences.filter(
        ~Exists(Result.objects.filter(supersedes=OuterRef("old_result"))),
        ~Exists(Gauging.objects.filter(supersedes=OuterRef("gauging"))),
        stage=Stage.REPORT,
    )


def _retire_reports_before(run: Run) -> None:
    """A report is obsolete once nothing in it is left to apply, or its schedule has made the next."""
    waiting = Run.objects.filter(site=run.site_id, state=Run.State.WAITING).exclude(pk=run.pk)
    # One that is locked is being applied or dismissed at this moment.
    for other in waiting.select_for_update(no_key=True, skip_locked=True):
        left = still_open(other.differences.all())
        if run.stage == Stage.REPORT and other.state_since <= run.started_at:
            if run.schedule_id and other.schedule_id == run.schedule_id:
                # Or the same differences would pile up, night after night.
                other.differences.all().delete()
            examined = Exists(scopes.gaugings_in(run).filter(pk=OuterRef("gauging")))
            found_again = Exists(run.differences.filter(stage=Stage.REPORT, gauging=OuterRef("gauging")))
            left = left.filter(~examined | found_again)
        if not left.exists():
            move(other, Run.State.OBSOLETE, reason=_("Overtaken by recalculation %(run)s.") % {"run": run})
