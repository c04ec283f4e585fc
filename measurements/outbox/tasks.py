from celery import shared_task

from measurements.outbox import sending
from measurements.waking import wake


@shared_task(name="outbox.sweep")
def sweep() -> None:
    if sending.due().exists():
        wake(deliver_due)
    sending.forget_old()


@shared_task(name="batches.deliver_mail")
def deliver_due() -> None:
    """On the queue of long work, because a slow mail server must not hold up a gauging's result."""
    sending.deliver_due()
