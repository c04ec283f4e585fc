"""Whether what was derived still follows from the records. It only reads, so give it one snapshot."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from measurements.ledger.models import Head
from measurements.sites.models import Site
from measurements.stock.book import carrying, labelling, steps, sums
from measurements.stock.book.changes import in_groups, touched_between
from measurements.stock.book.groups import VALUATION_FIELDS, Group, groups, stored_postings, valuation_of
from measurements.stock.book.loading import Loader, among
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.adjusting import open_postings
from measurements.stock.bookkeeping.contents import Contents
from measurements.stock.bookkeeping.events import Timeline, timeline
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.folding import fold_in_steps
from measurements.stock.bookkeeping.postings import Posted, State
from measurements.stock.models import Book, Holding, Posting, Step, Valuation
from measurements.stock.models.derived import BETWEEN_OWNERS, held_in

_EVENTS_AT_ONCE = 2000
_unlabelled = attrgetter(*(name for name in Posted._fields if name not in terms.FOLLOWED))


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
    touched = touched_between(site, 0, book.ledger_size)
    for key in {*touched, *site.holdings.values_list("key", flat=True)}:
        touched.mark(key)
    loader = Loader(site, book.ledger_size, version=book.version)
    for group in groups(site, touched, None):
        facts = group.facts(loader)
        found = timeline(facts)
        for key in sorted({*_misfolded(book, group, facts, found), *_mislabelled(site, group)}):
            yield _("The book of %(holding)s does not follow from the records.") % {"holding": held_in(key)}
        yield from _of_valuations(facts, found)
    holdings = Holding.objects.filter(site=site)
    if Posting.objects.filter(~Exists(holdings.filter(pk=OuterRef("holding"))), site=site).exists():
        yield _("A posting belongs to no holding.")
    if Step.objects.filter(~Exists(holdings.filter(key=OuterRef("key"))), site=site).exists():
        yield _("A past day's stock belongs to no holding.")
    yield from _of_contents(site)
    for closing in closings:
        days, version = (closing.first_day, closing.last_day), closing.statement["format"]
        if sums.draw_up(site, *days, closing.ledger_size, version=version) != closing.statement:
            yield _("The postings do not add up to the statement of %(period)s.") % {"period": closing}


def _misfolded(book: Book, group: Group, facts: Facts, found: Timeline) -> Iterator[str]:
    """Lots and owners apart, which do not follow from one holding's events."""
    stored, stored_steps = stored_postings(group.stored.values()), steps.stored_rows(book.site, group.starts)
    units = {code: facts.stock_figure(code).unit for code in facts.products}
    for key in group.starts:
        state, postings, taken = fold_in_steps(key, found.events.get(key, ()), facts)
        holding, own, vessel = group.stored.get(key), stored[key], group.vessels.get(key)
        filed = [each for each in own if book.closed_until and each.booked_on <= book.closed_until]
        due = [*filed, *open_postings(filed, postings, book.closed_until)]
        rows = steps.rows_of(book.site, key, vessel, taken, units)
        if (
            replace(holding.state() if holding else State(), lot=state.lot, owner=state.owner) != state
            or (holding and (holding.vessel_id, holding.unit) != (vessel, units.get(state.product, "")))
            or Counter(map(_unlabelled, own)) != Counter(map(_unlabelled, due))
            or [row[:-1] for row in stored_steps[key]] != [row[: len(steps.FOLDED) + 1] for row in rows]
        ):
            yield key


def _mislabelled(site: Site, group: Group) -> Iterator[str]:
    holdings = {holding.pk: holding for key, holding in group.stored.items() if key in group.starts}
    due = labelling.due(site, list(holdings.values()))
    for model, rows, key in (
        (Holding, due.holdings, "key"),
        (Step, due.steps, "key"),
        (Posting, due.postings, "holding__key"),
    ):
        if rows:
            yield from model._default_manager.filter(among(row[0] for row in rows)).values_list(
                key, flat=True
            )
    shown = ("day", "booked_on", "reference", "product", "duty_status", "lot", "owner", "column", "amount")
    stored = Counter(
        Posting.objects.filter(BETWEEN_OWNERS, holding__in=list(holdings)).values_list("holding", *shown)
    )
    stored.subtract((pk, *attrgetter(*shown)(posted)) for pk, posted in due.handovers)
    yield from (holdings[row[0]].key for row, surplus in stored.items() if surplus)


def _of_contents(site: Site) -> Iterator[str]:
    """Names only the first that is wrong, since all that it flowed into may follow from that."""
    message = _("The lots, owner or age in %(reference)s do not follow from the records.")
    known: dict[str, Contents] = {}
    for batch in in_groups(carrying.events(site), _EVENTS_AT_ONCE):
        valuations = Valuation.objects.filter(
            among((event[0].movement_id or 0 for event in batch), "movement")
        )
        stored = {
            pk: tuple(rest)
            for pk, *rest in valuations.values_list("movement", "lot", "owner", "contents", "marks")
        }
        for event in batch:
            moved, legs = carrying.carry(event, known)
            known |= {leg.step.key: leg.after for leg in legs}
            flow = legs[0].flow
            due = carrying.valued(moved) if carrying.is_valued(flow) else (flow.lot, flow.owner, "", None)
            if (flow.movement and stored.get(flow.movement) != due) or any(
                (leg.step.contents, leg.step.came) != (steps.written(leg.after), moved.lot) for leg in legs
            ):
                yield message % {"reference": flow.reference}
                return


def _of_valuations(facts: Facts, found: Timeline) -> Iterator[str]:
    stored = Valuation.objects.in_bulk([movement["id"] for movement in facts.movements])
    due = {valued.movement["id"]: valuation_of(valued, facts) for valued in found.movements}
    for movement in facts.movements:
        pair = stored.get(movement["id"]), due.get(movement["id"])
        if any(getattr(pair[0], name, None) != getattr(pair[1], name, None) for name in VALUATION_FIELDS):
            yield _("The value of the movement %(reference)s does not follow from the records.") % movement
