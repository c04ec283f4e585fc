from celery import shared_task
from django.db import transaction

from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.models import Book
from measurements.stock.reports import casks
from measurements.waking import wake


def _unattended() -> list[int]:
    """The sites that are behind the ledger, unless someone is at their book already."""
    behind = set(following.behind(Site.objects.all()).values_list("pk", flat=True))
    if not behind:
        return []
    opened = Book.objects.filter(site__in=behind)
    with transaction.atomic():
        free = set(opened.select_for_update(skip_locked=True).values_list("pk", flat=True))
    return sorted(free | (behind - set(opened.values_list("pk", flat=True))))


@shared_task(name="stock.sweep")
def sweep() -> None:
    if _unattended():
        wake(follow_ledger)


@shared_task(name="batches.stock.follow_ledger")
def follow_ledger() -> None:
    casks.mark_leaks(Site.objects.filter(pk__in=_unattended()))
