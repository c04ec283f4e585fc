from celery import shared_task

from measurements.sheets.importing import running
from measurements.waking import wake


@shared_task(name="batches.advance_import")
def advance_import(pk: int) -> None:
    running.advance(pk)


@shared_task(name="batches.discard_abandoned_imports")
def discard_abandoned_imports() -> None:
    running.abandoned().only("pk").delete()


@shared_task(name="sheets.sweep")
def sweep() -> None:
    for pk in running.neglected():
        wake(advance_import, pk)
    if running.abandoned().exists():
        wake(discard_abandoned_imports)
