"""Keeping a site's postings up with the ledger.

Recording a gauging posts nothing, so that the bulk path stays fast. The book follows the ledger as a feed
instead: from the sweep, and before anyone reads an account, takes stock out or closes a period.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction
from django.db.models import Q, QuerySet, Subquery

from measurements.ledger.copying import collector_paused
from measurements.ledger.models import Head
from measurements.ledger.overlapping import copies_overlapped
from measurements.sites.models import Site
from measurements.stock.book import carrying, labelling
from measurements.stock.book.carrying import Unsettled
from measurements.stock.book.changes import touched_between
from measurements.stock.book.groups import groups
from measurements.stock.book.loading import Loader
from measurements.stock.book.storing import FoldedGroup
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Book, Holding, Posting, Step, Valuation

QUICKLY_FOLLOWED = 2000
"""Ledger entries."""


def lock(site: Site) -> Book:
    """The site's book, held to the end of the transaction. Take it before the ledger's head."""
    books = Book.objects.select_for_update().filter(site=site)
    if (book := books.first()) is None:
        Book.objects.bulk_create([Book(site=site)], ignore_conflicts=True)
        book = books.get()
    book.site = site
    return book


@contextmanager
def current(site: Site) -> Iterator[Book]:
    """A transaction in which the book is locked, and has followed all that was committed before."""
    with transaction.atomic():
        book = lock(site)
        follow(book)
        yield book


def behind(sites: QuerySet[Site]) -> QuerySet[Site]:
    size = Subquery(Head.objects.values("size")[:1])
    return sites.filter(
        Q(book__isnull=True) | Q(book__ledger_size__lt=size) | ~Q(book__version=terms.VERSION)
    )


def catch_up(sites: QuerySet[Site]) -> None:
    """For readers that need no lock. It costs one query where nothing is new."""
    for site in behind(sites):
        with transaction.atomic():
            follow(lock(site))


def catch_up_if_quick(sites: QuerySet[Site]) -> bool:
    """Catch up where that is quick, for a page that only illustrates and must not wait. True if all are."""
    if Head.objects.get().size <= QUICKLY_FOLLOWED:
        catch_up(sites)
    current = True
    for site in behind(sites):
        with transaction.atomic():
            book = Book.objects.select_for_update(skip_locked=True).filter(site=site).first()
            if book is None or Head.objects.get().size - book.ledger_size > QUICKLY_FOLLOWED:
                current = False
            else:
                follow(book)
    return current


def rebuild(site: Site) -> None:
    """Throw away all that was derived, and follow the ledger again from its first entry."""
    with transaction.atomic():
        book = lock(site)
        Posting.objects.filter(site=site).delete()
        Valuation.objects.filter(movement__site=site).delete()
        Step.objects.filter(site=site).delete()
        Holding.objects.filter(site=site).delete()
        book.ledger_size, book.closed_until = 0, None
        follow(book)


def follow(book: Book) -> None:
    """Bring a locked book up to the ledger's head, freezing each period at the point where it was closed."""
    size = Head.objects.get().size
    if size <= book.ledger_size and book.version == terms.VERSION:
        return
    closings, unsettled = book.site.closings.order_by("last_day"), Unsettled()
    if book.closed_until is not None:
        closings = closings.filter(last_day__gt=book.closed_until)
    for closed_at, last_day, version in closings.values_list("ledger_size", "last_day", "statement__format"):
        _advance(book, closed_at, version, unsettled)
        book.closed_until = last_day
    _advance(book, size, terms.VERSION, unsettled)
    with collector_paused():
        carrying.settle(book.site, unsettled)
    labelling.relabel(book.site, unsettled.holdings)
    book.save()


def _advance(book: Book, size: int, version: int, unsettled: Unsettled) -> None:
    loader, touched = (
        Loader(book.site, size, version=version),
        touched_between(book.site, book.ledger_size, size),
    )
    if version != book.version:
        for key in book.site.holdings.values_list("key", flat=True):
            touched.mark(key)
    folded = None
    with copies_overlapped():
        for group in groups(book.site, touched, book.closed_until):
            with collector_paused():
                # In this order, PostgreSQL stores each group while Python folds the next.
                facts = group.facts(loader)
                if folded:
                    folded.store(unsettled)
                folded = FoldedGroup(book, group, facts)
        if folded:
            folded.store(unsettled)
            book.leaks_are_stale = True
    book.ledger_size, book.version = size, version
