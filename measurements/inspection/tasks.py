from celery import shared_task

from measurements.inspection import watching
from measurements.inspection.vouching import rounds


@shared_task(name="inspection.sweep")
def sweep() -> None:
    watching.sweep()
    rounds.sweep()


@shared_task(name="batches.sign_checkpoint")
def sign_checkpoint() -> None:
    """On the queue of long work, because a slow mail server must not hold up a gauging's result."""
    watching.sign_on_schedule()


@shared_task(name="batches.ask_for_vouchers")
def ask_for_vouchers() -> None:
    rounds.ask_those_due()


@shared_task(name="batches.verify")
def verify() -> None:
    watching.verify_waiting()
