from celery import shared_task

from measurements.downloads import making, services


@shared_task(name="batches.make_download")
def make_download(pk: int) -> None:
    making.make(pk)


@shared_task(name="downloads.sweep")
def sweep() -> None:
    services.sweep()
