"""Keeping a site's postings up with the ledger.

Recording a gauging posts nothing, so that the bulk path stays fast. The book follows the ledger as a feed
instead: from the sweep, and before anyone reads an account, takes stock out or closes a period.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from functools import cache
from operator import attrgetter

from django.db import transaction
from django.db.models import Q, QuerySet, Subquery

from measurements.ledger.copying import (
    collector_paused,
    column_types,
    copy_rows,
    next_ids,
    update_rows,
)
from measurements.ledger.models import Head
from measurements.sites.models import Site
from measurements.stock.book import carrying, labelling, steps
from measurements.stock.book.carrying import Unsettled
from measurements.stock.book.changes import touched_between
from measurements.stock.book.groups import (
    POSTING_COLUMNS,
    Group,
    groups,
    posting_row,
    stored_postings,
    valuation_of,
)
from measurements.stock.book.loading import Loader, among
from measurements.stock.bookkeeping import contents, terms
from measurements.stock.bookkeeping.adjusting import open_postings
from measurements.stock.bookkeeping.events import Timeline, timeline
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.folding import Folded, fold_in_steps
from measurements.stock.models import Book, Holding, Posting, Step, Valuation
from measurements.stock.models.derived import STATE_FIELDS

QUICKLY_FOLLOWED = 2000
"""Ledger entries."""
VALUATION_FIELDS = ("unit", "quantity", "expected", "uncertainty", "uncertainty_complete", "exceptions")
_of_state = attrgetter(*STATE_FIELDS)
_of_valuation = attrgetter("movement_id", *VALUATION_FIELDS, "lot", "owner", "contents")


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
    for group in groups(book.site, touched, book.closed_until):
        with collector_paused():
            facts = group.facts(loader)
            found = timeline(facts)
            folded = {
                key: fold_in_steps(key, group.events_of(key, found.events), facts, start)
                for key, start in group.starts.items()
            }
            units = {code: facts.stock_figure(code).unit for code in facts.products}
            _post(book, group, folded, _store_states(book.site, group, folded, units))
            _store_steps(book.site, group, folded, units, unsettled)
            _value(facts, found)
        book.leaks_are_stale = True
    book.ledger_size, book.version = size, version


def _post(book: Book, group: Group, folded: Mapping[str, Folded], ids: Mapping[str, int]) -> None:
    replaced, filed = Posting.objects.filter(holding__in=group.refolded), {}
    if book.closed_until is not None:
        replaced = replaced.filter(booked_on__gt=book.closed_until)
        filed = stored_postings(group.refolded, booked_on__lte=book.closed_until)
    replaced.delete()
    rows = [
        posting_row(book.site_id, ids[key], posted)
        for key, each in folded.items()
        for posted in open_postings(filed.get(key, ()), each.postings, book.closed_until)
    ]
    copy_rows(Posting, POSTING_COLUMNS, rows)


def _store_states(
    site: Site, group: Group, folded: Mapping[str, Folded], units: Mapping[str, str]
) -> dict[str, int]:
    """Gives each holding's id. A holding that exists keeps its id, and its mark as a possible leak."""
    ids = {key: group.stored[key].pk for key in folded if key in group.stored}
    new = [key for key in folded if key not in ids]
    ids |= zip(new, next_ids(Holding, len(new)) if new else (), strict=True)
    rows = {
        key: (ids[key], site.pk, key, group.vessels.get(key), units.get(state.product, ""), *_of_state(state))
        for key, (state, _postings, _steps) in folded.items()
    }
    if new:
        copy_rows(Holding, _holding_columns(), [rows.pop(key) for key in new])
    update_rows(Holding, _holding_columns(), list(rows.values()))
    return ids


@cache
def _holding_columns() -> dict[str, str]:
    names = ("id", "site_id", "key", "vessel_id", "unit", *STATE_FIELDS)
    return column_types(Holding, names)


def _store_steps(
    site: Site, group: Group, folded: Mapping[str, Folded], units: Mapping[str, str], unsettled: Unsettled
) -> None:
    """Only from a holding's first step that differs, so that `carrying` has no further to go back."""
    stored = steps.stored_rows(site, [holding.key for holding in group.refolded])
    unsettled.holdings.update(holding.key for holding in group.refolded)
    new, gone, ends, carried_on = [], [], [], {}
    for key, each in folded.items():
        rows = steps.rows_of(site, key, group.vessels.get(key), each.steps, units)
        old = stored.get(key, [])
        same = steps.in_common(old, rows)
        gone += [row[-1] for row in old[same:]]
        if same:
            ends.append((old[same - 1][-1], rows[same - 1][len(steps.FOLDED)]))
        elif group.starts[key] and rows:
            carried_on[key] = each.steps[0].state.last_day
        new += rows[same:]
        for step in each.steps[same:]:
            if step.flow and not contents.stands_alone(step.flow):
                unsettled.add(datetime.fromisoformat(step.state.last_at))
    if carried_on:
        latest = Step.objects.filter(site=site, key__in=list(carried_on), until=date.max)
        ends += [(pk, carried_on[key]) for pk, key in latest.values_list("pk", "key")]
    if gone:
        Step.objects.filter(among(gone)).delete()
    update_rows(Step, {"id": "int8", "until": "date"}, ends)
    copy_rows(Step, steps.COLUMNS, new)


def _value(facts: Facts, found: Timeline) -> None:
    """A valuation's contents are left to `carrying`."""
    if not facts.movements:
        return
    due = {valued.movement["id"]: _of_valuation(valuation_of(valued, facts)) for valued in found.movements}
    known = Valuation.objects.filter(among((movement["id"] for movement in facts.movements), "movement"))
    stored = {row[0]: row for row in known.values_list("movement", *VALUATION_FIELDS)}
    if gone := stored.keys() - due.keys():
        Valuation.objects.filter(among(gone, "movement")).delete()
    columns = column_types(Valuation, ("movement_id", *VALUATION_FIELDS))
    changed = [
        row[: len(columns)] for pk, row in due.items() if stored.get(pk) not in (None, row[: len(columns)])
    ]
    update_rows(Valuation, columns, changed)
    if new := [row for pk, row in due.items() if pk not in stored]:
        copy_rows(Valuation, columns | dict.fromkeys(("lot", "owner", "contents"), "text"), new)
