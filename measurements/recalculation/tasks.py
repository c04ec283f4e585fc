from functools import partial

from celery import shared_task
from django.utils import timezone

from measurements.recalculation import schedules, states, working
from measurements.waking import wake, wake_now


@shared_task(name="recalculation.sweep")
def sweep() -> None:
    """Starts what is due, and revives work whose message or worker was lost."""
    schedules.give_each_site_its_nightly()
    schedules.start_due(timezone.now())
    if working.has_stalled():
        wake(states.WORK)


# Acknowledged late so that a busy worker reserves no message that an idle one could take.
@shared_task(name=states.TASK, acks_late=True)
def recalculate() -> None:
    """Whoever claims a chunk calls the next worker, so a run spreads over as many as there are."""
    working.advance(on_claim=partial(wake_now, states.WORK))
