from celery import shared_task

from measurements.inspection import watching


@shared_task(name="inspection.sweep")
def sweep() -> None:
    watching.sweep()


@shared_task(name="batches.sign_checkpoint")
def sign_checkpoint() -> None:
    """On the queue of long work, because a slow mail server must not hold up a gauging's result."""
    watching.sign_on_schedule()


@shared_task(name="batches.verify")
def verify() -> None:
    watching.verify_waiting()
