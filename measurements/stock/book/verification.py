"""Whether what was derived still follows from the records. It only reads, so give it one snapshot."""

from collections import Counter
from collections.abc import Iterator

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from measurements.ledger.models import Head
from measurements.stock.book import sums
from measurements.stock.book.changes import ALWAYS, touched_between
from measurements.stock.book.following import VALUATION_FIELDS
from measurements.stock.book.groups import groups, stored_postings, valuation_of
from measurements.stock.book.loading import Loader
from measurements.stock.bookkeeping.adjusting import open_postings
from measurements.stock.bookkeeping.events import Timeline, timeline
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.folding import State, fold
from measurements.stock.models import Book, Holding, Posting, Valuation


def discrepancies() -> Iterator[tuple[str, str]]:
    """Each with its site's code."""
    # A head that is gone is the ledger's own finding.
    size = Head.objects.values_list("size", flat=True).first() or 0
    for book in Book.objects.select_related("site").order_by("site__code"):
        for sentence in _of_book(book, size):
            message = _("Site %(site)s: %(sentence)s Run rebuild_account.")
            yield book.site.code, message % {"site": book.site.code, "sentence": sentence}


def _of_book(book: Book, size: int) -> Iterator[str]:
    site = book.site
    closings = list(site.closings.filter(ledger_size__lt=book.ledger_size).order_by("last_day"))
    if book.ledger_size > size or book.closed_until != (closings[-1].last_day if closings else None):
        yield _("The account's place in the ledger does not follow from the records.")
    keys = {*touched_between(site, 0, book.ledger_size), *site.holdings.values_list("key", flat=True)}
    for group in groups(site, dict.fromkeys(keys, ALWAYS), None):
        facts = group.facts(Loader(site, book.ledger_size))
        found = timeline(facts)
        stored = stored_postings(group.stored.values())
        for key in group.starts:
            state, postings = fold(key, found.events.get(key, ()), facts)
            holding, own = group.stored.get(key), stored[key]
            filed = [each for each in own if book.closed_until and each.booked_on <= book.closed_until]
            unit = facts.stock_figure(state.product).unit if state.product else ""
            if (
                (holding.state() if holding else State()) != state
                or (holding and (holding.vessel_id, holding.unit) != (group.vessels.get(key), unit))
                or Counter(own) != Counter([*filed, *open_postings(filed, postings, book.closed_until)])
            ):
                message = _("The book of %(holding)s does not follow from the records.")
                yield message % {"holding": holding or key}
        yield from _of_valuations(facts, found)
    holdings = Holding.objects.filter(pk=OuterRef("holding"), site=site)
    if Posting.objects.filter(~Exists(holdings), site=site).exists():
        yield _("A posting belongs to no holding.")
    for closing in closings:
        if sums.draw_up(site, closing.first_day, closing.last_day, closing.ledger_size) != closing.statement:
            yield _("The postings do not add up to the statement of %(period)s.") % {"period": closing}


def _of_valuations(facts: Facts, found: Timeline) -> Iterator[str]:
    stored = Valuation.objects.in_bulk([movement["id"] for movement in facts.movements])
    due = {valued.movement["id"]: valuation_of(valued, facts) for valued in found.movements}
    for movement in facts.movements:
        pair = stored.get(movement["id"]), due.get(movement["id"])
        if any(getattr(pair[0], name, None) != getattr(pair[1], name, None) for name in VALUATION_FIELDS):
            yield _("The value of the movement %(reference)s does not follow from the records.") % movement
