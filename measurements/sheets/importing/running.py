"""Taking an import through a pass over its file: one that checks, or one that records.

Each batch commits with the import's own progress, so a recording that is cut off goes on from its last
line. An advisory lock keeps a second process out, and is released by PostgreSQL if the first one dies.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict
from datetime import timedelta
from decimal import Decimal
from typing import IO, Any

import orjson
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from psycopg.errors import UniqueViolation

from measurements.language import in_english
from measurements.ledger.appending import logged
from measurements.ledger.copying import copy_rows, jsonb
from measurements.ledger.models import Head
from measurements.locking import Lock
from measurements.refusals import Refused
from measurements.sheets.importing import originals
from measurements.sheets.importing.certificates import CertificateSource
from measurements.sheets.importing.gaugings import GaugingSource
from measurements.sheets.importing.questions import about_gallons, worked_out
from measurements.sheets.importing.registers import RegisterSource
from measurements.sheets.importing.stock import StockSource
from measurements.sheets.importing.verdicts import (
    Difference,
    Source,
    Understood,
    Verdict,
    plain_remarks,
    storable,
)
from measurements.sheets.models import DifferingRow, Import, Kind, RemarkedRow
from measurements.sheets.options import MOST_PAIRS, profile_of
from measurements.sheets.reading import loose
from measurements.sheets.reading.files import likely_headings
from measurements.sheets.reading.meanings import Question
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import Refusal, SheetError
from measurements.sheets.storage import DamagedFile
from measurements.sites.models import User

SMALL_ROWS = 2_000
"""Up to this many gaugings are recorded in one transaction, and without waiting for a worker."""
SMALL_BYTES = 512 * 1024
KEPT_UNRECORDED = timedelta(days=7)
_SILENCE = timedelta(seconds=30)
_MOST_ATTEMPTS = 5
_MOST_FAULTS = 1_000
_LOCK_SPACE = 0x5EE75

State = Import.State
Progress = Callable[[Import], None]
_REMARKED = {
    "job_id": "int8",
    "line": "int4",
    "refused": "bool",
    "label": "text",
    "remarks": "jsonb",
    "cells": "jsonb",
}
_DIFFERING = {"job_id": "int8", "line": "int4", "label": "text", "figures": "jsonb", "readings": "jsonb"}
_COUNTS = ("new", "repeated", "passed_over", "refused")


class _Unwanted(Exception):
    """A user has stopped this pass, or asked for another."""


class _Obstacle(Exception):
    """A row that passed the check is refused now, and the import is all or nothing."""


@in_english()
def advance(
    pk: int, *, small_only: bool = False, wait: bool = False, progress: Progress | None = None
) -> bool:
    """Do whatever the import is waiting for. False if that is left to another process."""
    with Lock(_LOCK_SPACE, f"import {pk}", number=pk).held(wait=wait) as claimed:
        busy = Import.objects.filter(pk=pk, state__in=Import.BUSY).select_related(
            "site", "actor", "instrument"
        )
        while claimed and (job := busy.first()):
            if small_only and (job.size > SMALL_BYTES or job.rows > SMALL_ROWS):
                return False
            with suppress(_Unwanted):
                _Pass(job, progress, claimed).run(small_only)
        return claimed is not None


def _open(job: Import, stream: IO[bytes]) -> Source:
    if job.kind == Kind.STOCK:
        return StockSource(job, stream)
    if job.is_certificate:
        return CertificateSource(job, stream)

    def read(profile: Profile) -> GaugingSource | RegisterSource:
        return (GaugingSource if job.kind == Kind.GAUGINGS else RegisterSource)(job, stream, profile)

    profile = profile_of(job.options)
    if job.state == State.RECORDING and job.understood:
        # What is recorded is read as it was previewed, whatever has changed in the registers since.
        left_out = job.understood.get("left_out", {})
        source = read(loose.leaving_out(profile, left_out))
    else:
        source, left_out = loose.without_unusable(read, profile)
    source.understood.leave_out(left_out)
    return source


def is_one_transaction(job: Import) -> bool:
    return job.kind != Kind.GAUGINGS or job.rows <= SMALL_ROWS


class _Pass:
    def __init__(self, job: Import, progress: Progress | None, confirm_lock: Callable[[], object]) -> None:
        self.job, self.progress, self.confirm_lock = job, progress, confirm_lock

    def run(self, small_only: bool) -> None:
        job = self.job
        if job.attempts >= _MOST_ATTEMPTS:
            self._stop(Refusal(_("The work was cut off several times. The server's log may name the cause.")))
            return
        self._save(attempts=job.attempts + 1)
        try:
            with originals.local_copy(job) as stream:
                if job.state == State.CHECKING:
                    self._check(stream, small_only)
                else:
                    self._record(stream)
        except SheetError as error:
            self._stop(*error.refusals)
        except (PermissionDenied, Refused, DamagedFile) as error:
            self._stop(Refusal(str(error)))

    def _save(self, **changes: Any) -> None:
        """Inside a transaction, this also keeps users' requests waiting until it ends."""
        changes["touched_at"] = timezone.now()
        self.confirm_lock()
        if not Import.objects.filter(pk=self.job.pk, turn=self.job.turn).update(**changes):
            raise _Unwanted
        for name, value in changes.items():
            setattr(self.job, name, value)

    def _stop(self, *refusals: Refusal, state: str = State.STOPPED) -> None:
        if (more := len(refusals) - _MOST_FAULTS) > 0:
            refusals = (*refusals[:_MOST_FAULTS], Refusal(_("There are %(count)d more.") % {"count": more}))
        self._save(state=state, faults=plain_remarks(refusals))

    def _start_afresh(self, **changes: Any) -> None:
        with transaction.atomic():
            self._save(**dict.fromkeys(_COUNTS, 0), **changes)
            self.job.remarked.all().delete()

    def _check(self, stream: IO[bytes], small_only: bool) -> None:
        job = self.job
        self._start_afresh(checked_from=Head.objects.get().size, last_line=0)
        job.differing.all().delete()
        try:
            source = _open(job, stream)
        except SheetError as error:
            unsettled = {refusal.option for refusal in error.refusals if refusal.option}
            understood = Understood(columns=_headings_alone(job, stream), unsettled=sorted(unsettled))
            self._save(understood=storable(asdict(understood)), rows=0)
            self._save(preview=storable(_asked(job, stream, about_gallons(error.refusals))))
            self._stop(*error.refusals, state=State.UNREADABLE)
            return
        self._save(rows=source.row_count, understood=storable(asdict(source.understood)))
        if small_only and job.rows > SMALL_ROWS:
            return
        unsettled, gallons = set(), list[Question]()
        for batch in source.batches(0):
            verdicts = source.judge(batch, None)
            unsettled.update(remark.option for each in verdicts for remark in each.remarks if remark.option)
            if "gallon" in unsettled and not gallons:
                gallons = about_gallons(remark for each in verdicts for remark in each.remarks)
            with transaction.atomic():
                self._tally(verdicts)
        questions = [*(source.questions if isinstance(source, GaugingSource) else ()), *gallons]
        unsettled.update(question.option for question in questions if question.binding)
        onward = job.records_next and not job.refused
        self._save(
            state=State.RECORDING if onward else State.CHECKED,
            understood={**storable(asdict(source.understood)), "unsettled": sorted(unsettled)},
            preview=storable(source.preview | _asked(job, stream, questions)),
            faults=_changed_meanwhile() if job.records_next and not onward else job.faults,
            last_line=0,
            attempts=0,
        )

    def _record(self, stream: IO[bytes]) -> None:
        job = self.job
        source = _open(job, stream)
        if unchecked := not job.understood:
            self._save(rows=source.row_count, understood=storable(asdict(source.understood)))
        try:
            with logged() if is_one_transaction(job) else nullcontext():
                if not job.last_line:
                    self._start_afresh()
                for batch in source.batches(job.last_line):
                    with logged():
                        self._record_batch(source, batch, stream)
                if unchecked:
                    self._save(
                        understood=storable(asdict(source.understood)), preview=storable(source.preview)
                    )
                self._save(state=State.RECORDED)
        except (_Obstacle, IntegrityError) as error:
            if isinstance(error, IntegrityError) and not isinstance(error.__cause__, UniqueViolation):
                raise
            if is_one_transaction(job):
                self._save(
                    state=State.CHECKING, records_next=False, faults=[] if unchecked else _changed_meanwhile()
                )
            elif isinstance(error, _Obstacle):
                cause = _(
                    "The records changed while the file was being recorded, and these rows are now refused."
                )
                self._stop(Refusal(cause), *error.args)

    def _record_batch(self, source: Source, batch: Sequence[Any], stream: IO[bytes]) -> None:
        job = self.job
        # Read afresh, so that an account that is disabled records no further batch.
        verdicts = source.judge(batch, User.objects.get(pk=job.actor_id))
        refusals = [remark for each in verdicts if each.outcome == "refused" for remark in each.remarks]
        if refusals and not job.good_rows_only:
            raise _Obstacle(*refusals)
        if recorded := [(each.line, each.record_id) for each in verdicts if each.record_id is not None]:
            originals.trace(job, stream, recorded)
        self._tally(verdicts, recorded=job.recorded + len(recorded), original=job.original, attempts=0)

    def _tally(self, verdicts: Sequence[Verdict], **changes: Any) -> None:
        job = self.job
        counts: Counter[str] = Counter(each.outcome for each in verdicts)
        totals = {name: getattr(job, name) + counts[name] for name in _COUNTS}
        self._save(last_line=verdicts[-1].line, **totals, **changes)
        if remarked := [_remarked_row(job, each) for each in verdicts if each.remarks]:
            copy_rows(RemarkedRow, _REMARKED, remarked)
        if differing := [_differing_row(job, v.line, v.difference) for v in verdicts if v.difference]:
            copy_rows(DifferingRow, _DIFFERING, differing)
        if self.progress is not None:
            self.progress(job)


def _remarked_row(job: Import, verdict: Verdict) -> tuple[Any, ...]:
    cells = [[f"{cell:f}"] if isinstance(cell, Decimal) else storable(str(cell)) for cell in verdict.cells]
    return (
        job.pk,
        verdict.line,
        verdict.outcome == "refused",
        storable(verdict.label[:100]),
        jsonb(orjson.dumps(plain_remarks(verdict.remarks))),
        jsonb(orjson.dumps(cells)),
    )


def _differing_row(job: Import, line: int, difference: Difference) -> tuple[Any, ...]:
    label, *lists = difference
    return job.pk, line, storable(label[:100]), *(jsonb(orjson.dumps(storable(each))) for each in lists)


def _asked(job: Import, stream: IO[bytes], questions: Sequence[Question]) -> dict[str, Any]:
    return (
        {"questions": worked_out(job, stream, questions)} if questions and job.kind == Kind.GAUGINGS else {}
    )


def _changed_meanwhile() -> list[dict[str, Any]]:
    return plain_remarks([Refusal(_("The records changed after the preview, so nothing was recorded."))])


def _headings_alone(job: Import, stream: IO[bytes]) -> list[dict[str, str]]:
    """Of a file that was not understood, so that the user can map them."""
    try:
        headings = likely_headings(stream, profile_of(job.options))
    except SheetError:
        return []
    return [{"letter": "", "heading": heading, "meaning": ""} for heading in headings[:MOST_PAIRS]]


def neglected() -> list[int]:
    """The imports that no process has touched lately. Each is named once in every such silence."""
    now = timezone.now()
    with transaction.atomic():
        silent = Import.objects.filter(state__in=Import.BUSY, touched_at__lt=now - _SILENCE)
        found = list(silent.select_for_update(skip_locked=True).values_list("pk", flat=True))
        Import.objects.filter(pk__in=found).update(touched_at=now)
    return found


def abandoned() -> QuerySet[Import]:
    return Import.objects.filter(original=None, touched_at__lt=timezone.now() - KEPT_UNRECORDED)
