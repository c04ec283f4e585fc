"""Taking runs forward. Any number of processes may do so at once, and any may die at any moment."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from measurements.ledger import registers
from measurements.ledger.appending import logged
from measurements.recalculation import chunks, notices, states, triggers
from measurements.recalculation.models import Chunk, Run, Trigger
from measurements.waking import wake

logger = logging.getLogger(__name__)


def advance(only: Run | None = None, *, on_claim: Callable[[], None] = lambda: None) -> bool:
    """Do the small steps that are due and at most one chunk, of `only` or of any run. False if idle."""
    active = Run.objects.filter(state__in=Run.ACTIVE)
    if only is not None:
        active = active.filter(pk=only.pk)
    steps = [
        only is None and triggers.follow_up(),
        _with_each(active.filter(size=None), _split),
        _do_a_chunk(active, on_claim),
        _with_each(
            active.filter(
                ~Exists(Chunk.objects.filter(run=OuterRef("pk"), done_at=None)), size__isnull=False
            ),
            _finish,
        ),
        notices.send_due(),
    ]
    return any(steps)


def work_off() -> None:
    """Do in this process all that can be done now, as the workers would."""
    while advance():
        pass


def has_stalled() -> bool:
    """Whether there is work, and no sign that anybody is at it."""
    now = timezone.now()
    waits = (
        Run.objects.filter(state__in=Run.ACTIVE).exists()
        or Trigger.objects.exists()
        or Run.objects.filter(mail_at__lte=now).exists()
    )
    lately = now - timedelta(seconds=settings.SWEEP_SECONDS)
    return waits and not Chunk.objects.filter(done_at__gt=lately).exists()


def _with_each(runs: QuerySet[Run], step: Callable[[Run], None]) -> bool:
    done = False
    for pk in runs.order_by("pk").values_list("pk", flat=True):
        with _failing(pk), logged():
            if run := runs.filter(pk=pk).select_for_update(no_key=True, skip_locked=True).first():
                step(run)
                done = True
    return done


def _split(run: Run) -> None:
    chunks.split(run)
    wake(states.WORK)


def _finish(run: Run) -> None:
    # The query that locked the run may have seen its chunks as they were a stage ago.
    if not run.chunks.filter(done_at=None).exists():
        states.finish(run)


def _do_a_chunk(runs: QuerySet[Run], on_claim: Callable[[], None]) -> bool:
    # By position first, so that a small run overtakes a large one that is far along.
    free = Chunk.objects.filter(done_at=None, run__in=runs).order_by("position", "run")
    chunk = None
    try:
        with logged():
            chunk = free.select_for_update(skip_locked=True).first()
            if chunk is not None:
                on_claim()
                chunks.do(chunk, Run.objects.select_related("applied_by").get(pk=chunk.run_id))
    except Exception:
        if chunk is None:
            raise
        with _failing(chunk.run_id):
            raise
    return chunk is not None


@contextmanager
def _failing(pk: int) -> Iterator[None]:
    """A database that is away only delays a run. Any other error would come again, and so ends it."""
    try:
        yield
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:
        logger.exception("Recalculation %s failed", pk)
        with logged():
            run = registers.locked(Run(pk=pk))
            if run.is_active:
                states.fail(run, f"{type(error).__name__}: {error!s:.500}".replace("\0", ""))
