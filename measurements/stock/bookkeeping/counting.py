"""What a count does to a holding's book: it sets it to what was found."""

from decimal import Decimal

from measurements.stock.bookkeeping import doubts, terms
from measurements.stock.bookkeeping.facts import Gauged, Liquid, Uncertainty
from measurements.stock.bookkeeping.holding import HoldingBook, beside
from measurements.stock.bookkeeping.postings import Flow
from measurements.stock.bookkeeping.terms import ZERO, Record
from measurements.stock.bookkeeping.valuing import Leg


def post_gauging(book: HoldingBook, gauged: Gauged) -> Flow | None:
    book.reference, book.movement_id = gauged.source.reference, None
    book.sources = (gauged.source,)
    book.exceptions = gauged.exceptions
    cause = gauged.purpose if gauged.purpose in terms.COUNTING_PURPOSES else terms.EMPTIED
    if gauged.quantity is None:
        book.post(terms.NIL, cause, ZERO, product=book.state.product or gauged.product)
        if gauged.liquid.strength and gauged.product == book.state.product:
            book.hold(Liquid(gauged.liquid.strength))
        return None
    book.mark_if_overfull(gauged.liquid, gauged.quantity)
    find(book, gauged.product, gauged.quantity, gauged.doubt, cause)
    book.hold(gauged.liquid)
    if not book.found_anew:
        return None
    return Flow(book.reference, None, "", True, None, ZERO, gauged.quantity, book.in_wood)


def count_cases(book: HoldingBook, movement: Record, leg: Leg) -> None:
    if leg.quantity and not book.state.product:
        book.mark(terms.NEW_CASES)
    find(book, leg.product, leg.quantity, leg.doubt, terms.CASE_COUNT, labels=movement)
    book.state.bottles = leg.bottles
    book.hold(leg.liquid)


def find(
    book: HoldingBook,
    product: str,
    found: Decimal,
    doubt: Uncertainty,
    cause: str,
    labels: Record | None = None,
) -> None:
    """A count that also says what the holding holds."""
    state = book.state
    opening = not state.product
    if found and state.balance and product != state.product:
        book.exceptions |= {terms.OTHER_STOCK}
        count(book, ZERO, Uncertainty(), cause)
    fresh = opening or (found and not state.balance)
    if fresh:
        book.label(product, labels)
        if found and state.duty_status != terms.SUSPENDED and (opening or not book.cased):
            book.mark(terms.UNRELEASED)
    if opening and found:
        book.post(terms.IN, terms.BROUGHT_ON, found, counted=True, found=found, **beside(doubt))
        state.doubt_square, state.doubt_complete = doubt
        state.counted_on = book.day
    else:
        count(book, found, doubt, cause)
    if fresh and found:
        book.fill(found)
        book.found_anew = True


def count(book: HoldingBook, found: Decimal, doubt: Uncertainty, cause: str, detail: str = "") -> None:
    """Set the book to what was found. That settles the allowance: what is not used now lapses."""
    state = book.state
    difference, combined = found - state.balance, doubt.plus(book.uncertainty())
    allowance, state.earned = book.allowance(), ZERO
    stated = beside(combined)
    if state.balance > 0 and doubts.is_large_gain(difference, state.balance, stated["uncertainty"]):
        book.mark(terms.LARGE_GAIN)
    in_storage = terms.CASE_COUNT if book.cased else terms.EVAPORATION if book.in_wood else terms.STORAGE
    book.post(
        terms.LOSS if difference < 0 else terms.GAIN if difference else terms.NIL,
        cause,
        difference,
        counted=True,
        expected=state.balance,
        found=found,
        **book.settled(-difference, allowance, detail or in_storage),
        **stated,
    )
    state.doubt_square, state.doubt_complete = doubt
    state.counted_on = state.regauged_on = book.day
    state.regauged, state.lost = found, state.lost - difference
    state.lost_uncertainty, state.declared = stated["uncertainty"], False
