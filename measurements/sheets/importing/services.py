"""What a user can ask of an import. Each request only sets its state; `carry_on` then does the work."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, require
from measurements.instruments.models import Instrument
from measurements.ledger.appending import EVENT, logged_despite_a_race
from measurements.ledger.models import Entry
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sheets import attachments, storage, tasks
from measurements.sheets.importing import certificates, originals, running
from measurements.sheets.models import Import, Kind, duty_for
from measurements.sheets.options import Options, checked, overlaid
from measurements.sheets.profiles import find_profile
from measurements.sheets.reading import limits
from measurements.sites.services import find_at_site, find_site
from measurements.vessels.models import Vessel
from measurements.waking import wake

State = Import.State


def upload(
    *,
    actor: Actor,
    site: str,
    name: str,
    stream: IO[bytes],
    kind: str = Kind.GAUGINGS,
    options: Options | None = None,
    profile: str = "",
    vessel: str = "",
    instrument: str = "",
) -> Import:
    """Take a file in, to be checked. `options` win over the saved `profile`."""
    place = find_site(actor, site, duty_for(kind))
    for field, given, wanted in (
        ("vessel", vessel, kind == Kind.CAPACITY_TABLE),
        ("instrument", instrument, kind == Kind.CALIBRATION),
        ("profile", profile, bool(profile) and kind == Kind.GAUGINGS),
    ):
        if bool(given) != wanted:
            message = _("This kind of file needs it.") if wanted else _("This kind of file takes none.")
            raise Refused(Fault(field, message))
    options = checked(kind, options or {})
    if profile:
        options = checked(kind, overlaid(find_profile(place, profile).options, options))
    storage.refuse_size(stream, limits.FILE_BYTES)
    file, now = storage.identify(stream), timezone.now()
    with transaction.atomic():
        job = Import.objects.create(
            site=place,
            kind=kind,
            vessel=find_at_site(Vessel, place, vessel) if vessel else None,
            instrument=find_at_site(Instrument, place, instrument) if instrument else None,
            name=storage.file_name(name),
            sha256=file.sha256,
            size=file.size,
            options=options,
            actor_id=actor.pk,
            state=State.CHECKING,
            created_at=now,
            touched_at=now,
        )
        originals.stage(job, stream)
    return job


def carry_on(job: Import) -> Import:
    """Do a small import's work now, and hand a large one's to a worker."""
    if not running.advance(job.pk, small_only=True):
        wake(tasks.advance_import, job.pk)
    return job


def _locked(actor: Actor, job: Import) -> Import:
    require(actor, job.duty, job.site_id)
    fresh = Import.objects.select_for_update(no_key=True).filter(pk=job.pk).first()
    if fresh is None:
        raise Conflict(Fault("", _("This import has been discarded.")))
    return fresh


@contextmanager
def _request(actor: Actor, job: Import) -> Iterator[Import]:
    """Gives the import, locked, and saves it as a new turn, which ends any pass of an earlier one."""
    with transaction.atomic():
        job = _locked(actor, job)
        yield job
        job.turn += 1
        job.actor_id, job.touched_at, job.attempts, job.last_line = actor.pk, timezone.now(), 0, 0
        job.save()


def check_again(*, actor: Actor, job: Import, options: Options) -> Import:
    """Preview it with `options` in place of its own.

    The ledger says how a recorded file was read, so reading one in another way makes a new import.
    """
    options = checked(job.kind, options)
    with transaction.atomic():
        job = _locked(actor, job)
        if job.state == State.RECORDING:
            raise Conflict(Fault("", _("This file is being recorded. Stop that first.")))
        if job.original_id is not None and (job.state == State.RECORDED or options != job.options):
            kept = ("site", "kind", "vessel", "instrument", "name", "sha256", "size", "actor", "touched_at")
            same = {name: getattr(job, name) for name in kept}
            job = Import.objects.create(options=options, created_at=timezone.now(), **same)
        with _request(actor, job) as job:
            job.options, job.state, job.records_next, job.faults = options, State.CHECKING, False, []
    return job


def record(*, actor: Actor, job: Import, good_rows_only: bool = False) -> Import:
    """Record the rows of a checked file. Asking again, while or after that is done, changes nothing."""
    with transaction.atomic():
        job = _locked(actor, job)
        if job.state in (State.RECORDING, State.RECORDED) or (job.is_busy and job.records_next):
            return job
        refuse_any(_obstacles(job, good_rows_only))
        with _request(actor, job) as job:
            # One transaction is its own check. Batches need one that is up to date before the first of them.
            stale = not (good_rows_only or running.is_one_transaction(job)) and _records_changed(job)
            job.state = State.CHECKING if stale else State.RECORDING
            job.good_rows_only, job.records_next, job.faults = good_rows_only, stale, []
    return job


def record_unseen(*, actor: Actor, job: Import) -> Import:
    """Record a new upload of a kind that is one transaction, and so its own check, with no preview first.

    If a row is refused, nothing is stored and it is checked as usual.
    """
    with _request(actor, job) as job:
        job.state = State.RECORDING
    return job


def _obstacles(job: Import, good_rows_only: bool) -> Iterator[Fault]:
    _require_checked(job)
    if job.is_certificate:
        yield Fault("", _("A certificate's number and dates must be given with it."))
    elif good_rows_only and job.kind != Kind.GAUGINGS:
        yield Fault("good_rows_only", _("This kind of file is recorded all together or not at all."))
    elif job.refused and not good_rows_only:
        message = _("Nothing was recorded, because %(refused)d of the %(rows)d rows are refused.")
        yield Fault("", message % {"refused": job.refused, "rows": job.rows})
    for question in job.preview.get("questions", ()):
        if question["binding"]:
            message = _("Nothing was recorded: say what “%(column)s” holds, with the option %(option)s.")
            option = next(iter(question["answers"][0]["options"]))
            yield Fault("options", message % {"column": question["column"], "option": option})


def _require_checked(job: Import) -> None:
    if job.state != State.CHECKED:
        message = _("Only a file that has been checked can be recorded, and this one is: %(state)s.")
        raise Conflict(Fault("", message % {"state": job.get_state_display()}))


def _records_changed(job: Import) -> bool:
    since = Entry.objects.filter(index__gte=job.checked_from, site__in=[job.site.code, ""])
    return since.exclude(kind=EVENT).exists()


def record_certificate(*, actor: Actor, job: Import, details: Mapping[str, Any]) -> Import:
    """Record a checked table or calibration, with its file attached. `details` are fields of its draft.

    With `as_found_from` among them, the results from before an adjustment are recorded too, from that day.
    """
    details = dict(details)
    since = details.pop("as_found_from", None)

    def work() -> Import:
        with _request(actor, job) as current:
            if current.state != State.RECORDED:
                _require_checked(current)
                owner, created = certificates.record(current, actor, details)
                found = certificates.record_as_found(current, actor, owner, since) if since else None
                current.actor_id = actor.pk
                with originals.local_copy(current) as stream:
                    current.attachment, attached = attachments.attach(actor, owner, current.name, stream)
                    if attached:
                        originals.keep(current, stream)
                    if found:
                        attachments.attach(actor, found, current.name, stream)
                current.state, current.recorded = State.RECORDED, current.rows if created else 0
        return current

    return logged_despite_a_race(work)


def stop(*, actor: Actor, job: Import) -> Import:
    """End the work after its current batch. What is recorded stays so."""
    with _request(actor, job) as job:
        if not job.is_busy:
            raise Conflict(Fault("", _("Nothing is being done with this file.")))
        job.state = State.STOPPED
    return job


def discard(*, actor: Actor, job: Import) -> None:
    with transaction.atomic():
        job = _locked(actor, job)
        if job.original_id is not None or job.state == State.RECORDING:
            raise Conflict(Fault("", _("A file from which anything is recorded is kept for good.")))
        job.delete()
