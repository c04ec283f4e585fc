"""Recording, correcting and voiding jobs: shape, look up, plan, write, weigh. Each is one transaction."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, may, require
from measurements.approvals import superseding
from measurements.approvals.superseding import Outcome
from measurements.jobs import figures, planning, shape, warnings
from measurements.jobs.drafts import ENDS, JobDraft
from measurements.jobs.kinds import Kind
from measurements.jobs.models import Job
from measurements.jobs.scene import Scene
from measurements.jobs.writing import MOVEMENT, Writer
from measurements.language import in_english
from measurements.ledger import registers
from measurements.ledger.appending import logged
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.clock import past_moment
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.stock.book import following
from measurements.stock.book.changes import Touched
from measurements.stock.bookkeeping.terms import STALE_BOOK
from measurements.stock.models import Movement
from measurements.stock.movements import checks, permissions
from measurements.vessels.models import Vessel


@dataclass(frozen=True)
class Trial:
    figures: figures.Figures
    warnings: Mapping[str, str]
    """By code."""


def record_job(*, actor: Actor, site: str, draft: JobDraft, approver: Actor | None = None) -> Outcome[Job]:
    """Record a job, or correct `draft.supersedes`. The same sent again is recorded once.

    One with warnings raises `Unconfirmed`, unless the draft confirms them.
    """
    place, kind, draft = _asked(actor, site, draft)
    _catch_up(place)
    with logged(), following.current(place):
        if (repeated := _repeated(place, draft)) is not None:
            return Outcome(repeated, created=False)
        scene = _scene(place, kind, draft)
        if scene.earlier is None or not superseding.awaits_approval(place, approver):
            return superseding.store(_confirmed(scene, actor, approver), actor=actor)
        with _undone():
            _confirmed(scene, actor, approver)
        return superseding.propose(scene.earlier, place, draft, actor=actor, reason=draft.reason)


def try_job(*, actor: Actor, site: str, draft: JobDraft) -> Trial:
    """What a job would come to. It stores nothing. For the water, a reduction needs only vat and target."""
    draft = replace(draft, reason=draft.reason or "-" * bool(draft.supersedes))
    planned = bool(draft.target) and not any(each.readings for *_, each in draft.named())
    place, kind, draft = _asked(actor, site, draft, gauged=not planned)
    _catch_up(place)
    with _undone(), following.current(place):
        if (repeated := _repeated(place, draft)) is not None:
            trial = Trial(figures.as_booked(repeated), {})
        elif planned:
            scene = _scene(place, kind, draft)
            scene.add_vessels(actor)
            trial = Trial(figures.Figures(water=figures.water(scene)), {})
        else:
            scene = _scene(place, kind, draft)
            trial = _written(scene, actor, None)[1]
            with suppress(Refused):
                trial.figures.water = figures.water(scene)
    return trial


def void_job(*, actor: Actor, target: Job, reason: str, approver: Actor | None = None) -> Outcome[Job]:
    """With all its records. Only a manager can void what later withdrawals rest on. New casks stay, empty."""
    require(actor, Duty.GAUGE, target.site_id)
    site = target.site
    with logged(), following.current(site):
        outcome = superseding.void(target, site=site, actor=actor, reason=reason, approver=approver)
        if outcome.created and isinstance(outcome.row, Job):
            objections = _undo(target, actor, approver, reason)
            if not any(user and may(user, Duty.MANAGE) for user in (actor, approver)):
                _require_none(objections)
        return outcome


def try_voiding(*, actor: Actor, target: Job) -> list[Fault]:
    """What voiding it would leave wrong in the book."""
    require(actor, Duty.GAUGE, target.site_id)
    if target.state != "current":
        return []
    _catch_up(target.site)
    with _undone(), following.current(target.site):
        objections = _undo(target, actor, None, "-")
    return objections


def _asked(actor: Actor, site: str, draft: JobDraft, *, gauged: bool = True) -> tuple[Site, Kind, JobDraft]:
    place = find_site(actor, site, Duty.GAUGE)
    draft = superseding.with_its_reference(place.jobs.all(), replace(draft, override=draft.override.strip()))
    if draft.override and not may(actor, Duty.MANAGE):
        raise PermissionDenied(_("Only a manager may override the book."))
    return place, *shape.in_shape(draft, gauged=gauged)


def _catch_up(site: Site) -> None:
    """In a transaction of its own, so that a refusal does not undo it."""
    following.catch_up(Site.objects.filter(pk=site.pk))


class _UndoError(Exception):
    pass


@contextmanager
def _undone() -> Iterator[None]:
    """A trial takes the very road of a job, and is rolled back."""
    with suppress(_UndoError), logged():
        yield
        raise _UndoError


def _repeated(site: Site, draft: JobDraft) -> Job | None:
    """The version under its reference that the draft repeats. Any other draft must supersede one."""
    versions = list(site.jobs.filter(reference=draft.reference).order_by("-id"))
    if not versions:
        return None
    stated, at = draft.stated(), draft.at and past_moment("at", draft.at, site.zone, timezone.now())
    for old in versions:
        same_version = draft.supersedes is None or (draft.supersedes, draft.reason) == (
            old.supersedes_id,
            old.reason,
        )
        if not old.voided and same_version and at in (None, old.at) and stated.items() <= vars(old).items():
            return old
    if draft.supersedes is None:
        message = _(
            "A different job already has the reference “%(reference)s”. Use another, or correct that job."
        )
        raise Conflict(Fault("reference", message % {"reference": draft.reference}))
    return None


def _scene(site: Site, kind: Kind, draft: JobDraft) -> Scene:
    if draft.supersedes is None:
        return Scene(site, kind, draft, None)
    earlier = superseding.target_among(site.jobs.all(), draft.supersedes, draft.reason)
    if earlier.kind != draft.kind:
        raise Refused(Fault("kind", _("A correction keeps its kind. Void the job, and record another.")))
    return Scene(site, kind, draft, earlier)


def _confirmed(scene: Scene, actor: Actor, approver: Actor | None) -> Job:
    job, trial = _written(scene, actor, approver)
    checks.Verdict(warnings=dict(trial.warnings)).require_confirmed(scene.draft.confirmed)
    return job


def _written(scene: Scene, actor: Actor, approver: Actor | None) -> tuple[Job, Trial]:
    """Store the job's records. The job itself is left to store."""
    site, draft = scene.site, scene.draft
    job = Job(site=site, at=scene.at, day=site.local(scene.at).date(), **draft.stated())
    job.supersedes_id, job.reason, job.casks = draft.supersedes, draft.reason if scene.earlier else "", 0
    superseding.sign(job, actor, approver)
    refuse_any(registers.field_faults(job))
    scene.add_vessels(actor)
    writer = Writer(site, draft.reference, scene.earlier, actor, approver, draft.reason)
    plan = planning.plan(scene, writer.name)
    writer.write(scene, plan)

    weighed = _weighed(writer)
    verdict = warnings.verdict(scene, plan, writer, weighed)
    _require_none(verdict.objections)
    for movement in writer.movements:
        if not movement.voided:
            permissions.require_may_confirm(actor, movement, verdict.warnings)
    kept = verdict.warnings
    if kept and get_language() != settings.LANGUAGE_CODE:
        with in_english():
            kept = warnings.verdict(scene, plan, writer, _weighed(writer)).warnings

    titled = getattr(job, ENDS[scene.kind.subject or scene.kind.ends[-1].name])
    job.casks = sum(scene.vessels[each["vessel"]].kind == Vessel.Kind.CASK for each in titled)
    job.parts, job.codes = writer.parts, sorted(scene.moments)
    job.warnings = [{"code": code, "message": message} for code, message in kept.items()]
    return job, Trial(figures.figures(job, weighed.postings, writer.results), verdict.warnings)


def _weighed(writer: Writer) -> checks.Weighed:
    """The books of all that the job touches, or touched, beside what they would be without this version."""
    touched, new = Touched(), [movement.pk for movement in writer.movements]
    standing = [part["id"] for part in writer.parts if part["kind"] == MOVEMENT]
    superseded = [movement.supersedes_id or 0 for movement in writer.movements]
    touched.by_movements(Movement.objects.filter(pk__in=[*new, *standing, *superseded]))
    gaugings = {*writer.gaugings, *(part["id"] for part in writer.parts if part["kind"] == "gauging")}
    touched.by_gaugings(writer.site, gaugings, set())
    return checks.weigh(writer.site, touched, gaugings=set(writer.gaugings), movements=new)


def _undo(job: Job, actor: Actor, approver: Actor | None, reason: str) -> list[Fault]:
    writer = Writer(job.site, job.reference, job, actor, approver, reason)
    writer.undo()
    weighed = _weighed(writer)
    troubles = [each for each in weighed.troubles if each.is_new and each.code in checks.OBJECTIONS]
    return [*(Fault("", each.message) for each in troubles), *_outdated(job.site, weighed)]


def _outdated(site: Site, weighed: checks.Weighed) -> Iterator[Fault]:
    """Jobs that carried the book's figure over would make up what was voided, as a gain or a loss."""
    stale = {
        (key, posting.reference)
        for key, postings in weighed.postings.items()
        for posting in postings
        if STALE_BOOK in posting.exceptions
    }
    stored = site.postings.filter(
        holding__key__in={key for key, _name in stale}, exceptions__contains=STALE_BOOK
    )
    message = _("%(reference)s took the book's figure of %(vessel)s, which would no longer be right.")
    for key, reference in sorted(stale.difference(stored.values_list("holding__key", "reference"))):
        yield Fault("", message % {"reference": reference, "vessel": key})


def _require_none(objections: list[Fault]) -> None:
    checks.Verdict(objections).require_no_objection()


superseding.APPROVABLE[Job.ledger_kind] = superseding.Approvable(Duty.GAUGE, JobDraft, record_job, void_job)
