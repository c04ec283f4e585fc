from celery import shared_task

from alcoserver.backups import scheduling
from measurements.waking import wake


@shared_task(name="backups.sweep")
def sweep() -> None:
    if scheduling.is_due():
        wake(back_up)


@shared_task(name="batches.back_up")
def back_up() -> None:
    scheduling.back_up_if_due()
