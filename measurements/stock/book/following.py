"""Keeping a site's postings up with the ledger.

Recording a gauging posts nothing, so that the bulk path stays fast. The book follows the ledger as a feed
instead: from the sweep, and before anyone reads an account, takes stock out or closes a period.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from operator import attrgetter
from typing import Any

import orjson
from django.db import transaction
from django.db.models import Q, QuerySet, Subquery

from measurements.ledger.copying import collector_paused, copy_rows, jsonb
from measurements.ledger.models import Head
from measurements.sites.models import Site
from measurements.stock.book.changes import touched_between
from measurements.stock.book.groups import Group, groups, stored_postings, valuation_of
from measurements.stock.book.loading import Loader
from measurements.stock.bookkeeping.adjusting import open_postings
from measurements.stock.bookkeeping.events import Timeline, timeline
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.folding import Posted, State, fold
from measurements.stock.models import Book, Holding, Posting, Valuation
from measurements.stock.models.derived import STATE_FIELDS

_AS_POSTED = {
    **dict.fromkeys(("day", "booked_on"), "date"),
    **dict.fromkeys(("reference", "product", "duty_status", "lot", "owner"), "text"),
    **dict.fromkeys(("column", "cause", "adjustment"), "text"),
    **dict.fromkeys(("amount", "balance", "expected", "found", "uncertainty"), "numeric"),
    **dict.fromkeys(("allowance", "chargeable"), "numeric"),
    **dict.fromkeys(("counted", "uncertainty_complete"), "bool"),
    "movement_id": "int8",
}
_as_posted = attrgetter(*_AS_POSTED)
_COLUMNS = {
    **dict.fromkeys(("site_id", "holding_id"), "int8"),
    **{"at": "timestamptz", "sources": "jsonb", "exceptions": "text"},
    **_AS_POSTED,
}
QUICKLY_FOLLOWED = 2000
"""Ledger entries."""
VALUATION_FIELDS = ("unit", "quantity", "expected", "uncertainty", "uncertainty_complete", "exceptions")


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
    return sites.filter(Q(book__isnull=True) | Q(book__ledger_size__lt=size))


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
        Holding.objects.filter(site=site).delete()
        book.ledger_size, book.closed_until = 0, None
        follow(book)


def follow(book: Book) -> None:
    """Bring a locked book up to the ledger's head, freezing each period at the point where it was closed."""
    size = Head.objects.get().size
    if size <= book.ledger_size:
        return
    closings = book.site.closings.order_by("last_day")
    if book.closed_until is not None:
        closings = closings.filter(last_day__gt=book.closed_until)
    for closed_at, last_day in closings.values_list("ledger_size", "last_day"):
        _advance(book, closed_at)
        book.closed_until = last_day
    _advance(book, size)
    book.save()


def _advance(book: Book, size: int) -> None:
    loader = Loader(book.site, size)
    for group in groups(book.site, touched_between(book.site, book.ledger_size, size), book.closed_until):
        with collector_paused():
            facts = group.facts(loader)
            found = timeline(facts)
            _post(book, group, facts, found)
        _value(facts, found)
        book.leaks_are_stale = True
    book.ledger_size = size


def _post(book: Book, group: Group, facts: Facts, found: Timeline) -> None:
    folded = {
        key: fold(key, group.events_of(key, found.events), facts, start)
        for key, start in group.starts.items()
    }
    ids = _store_states(book.site, group, facts, {key: state for key, (state, _) in folded.items()})
    afresh = [group.stored[key] for key, start in group.starts.items() if not start and key in group.stored]
    replaced, filed = Posting.objects.filter(holding__in=afresh), {}
    if book.closed_until is not None:
        replaced = replaced.filter(booked_on__gt=book.closed_until)
        filed = stored_postings(afresh, booked_on__lte=book.closed_until)
    replaced.delete()
    rows = [
        _row(book.site_id, ids[key], posted)
        for key, (_, postings) in folded.items()
        for posted in open_postings(filed.get(key, ()), postings, book.closed_until)
    ]
    copy_rows(Posting, _COLUMNS, rows)


def _store_states(site: Site, group: Group, facts: Facts, states: Mapping[str, State]) -> dict[str, int]:
    holdings = []
    for key, state in states.items():
        values = {name: getattr(state, name) for name in STATE_FIELDS}
        unit = facts.stock_figure(state.product).unit if state.product else ""
        holdings.append(Holding(site=site, key=key, vessel_id=group.vessels.get(key), unit=unit, **values))
    Holding.objects.bulk_create(
        holdings, update_conflicts=True, unique_fields=["key", "site"], update_fields=[*STATE_FIELDS, "unit"]
    )
    return {holding.key: holding.pk for holding in holdings}


def _row(site: int, holding: int, posted: Posted) -> tuple[Any, ...]:
    return (
        site,
        holding,
        datetime.fromisoformat(posted.at),
        jsonb(orjson.dumps([tuple(source) for source in posted.sources])),
        " ".join(sorted(posted.exceptions)),
        *_as_posted(posted),
    )


def _value(facts: Facts, found: Timeline) -> None:
    valuations = [valuation_of(valued, facts) for valued in found.movements]
    gone = {movement["id"] for movement in facts.movements} - {each.movement_id for each in valuations}
    Valuation.objects.filter(movement__in=gone).delete()
    Valuation.objects.bulk_create(
        valuations, update_conflicts=True, unique_fields=["movement"], update_fields=VALUATION_FIELDS
    )
