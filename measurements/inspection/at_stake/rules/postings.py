"""What the book itself marks, or finds to be unusual, at one event of one holding."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, Holding, Turn
from measurements.inspection.at_stake.listing import Listing, amount_in_words, holding_in_words
from measurements.stock.bookkeeping import doubts, terms
from measurements.stock.bookkeeping.events import Moved
from measurements.stock.bookkeeping.terms import ZERO

_Seen = tuple[str, Text, Decimal]
"""A code, a sentence and the amount at stake."""


def look(books: Books, listing: Listing) -> None:
    for holding, turn in books.turns():
        if not turn.postings:
            continue
        product, entry = turn.postings[0].product, turn.entry
        unit = books.site.unit(product)
        _brought_on(books, listing, turn)
        for code, sentence, amount in (
            *_marked(books, holding, turn),
            *_differences(holding, turn),
            *_freed(turn),
        ):
            names = {"record": entry.record["reference"], "holding": holding_in_words(holding.key)}
            names["book"] = amount_in_words(turn.before.balance, unit)
            listing.add(
                code,
                (entry.kind, entry.record["reference"], holding.key),
                sentence.format(**names),
                (amount, unit),
                [turn.day],
                [entry, *(books.gaugings[each.reference][-1] for p in turn.postings for each in p.sources)],
            )


def _brought_on(books: Books, listing: Listing, turn: Turn) -> None:
    for posting in turn.postings:
        if terms.NEW_CASES in posting.exceptions:
            continue
        if posting.column == terms.IN and posting.cause in (terms.BROUGHT_ON, terms.OPENING):
            sentence = (
                Text("On {day}, {product} was declared as opening stock, with no production or receipt.")
                if posting.cause == terms.OPENING
                else Text("On {day}, a first count found {product} that was never produced or received.")
            )
            listing.add_part(
                terms.BROUGHT_ON,
                (posting.cause, turn.day, posting.product),
                sentence.format(day=turn.day, product=posting.product),
                books.stake(posting.amount, posting.product),
                turn.day,
                turn.entry,
            )


def _marked(books: Books, holding: Holding, turn: Turn) -> Iterator[_Seen]:
    marked = frozenset[str]().union(*(posting.exceptions for posting in turn.postings))
    before, after = turn.before.balance, turn.after.balance
    moved = max((leg.quantity for leg in turn.legs), default=after)
    largest = max(abs(posting.amount) for posting in turn.postings)
    if terms.OVERDRAWN in marked:
        sentence = Text("{record} took more from {holding} than its book held, which was {book}.")
        yield terms.OVERDRAWN, sentence, moved - max(before, ZERO)
    if terms.MIXED in marked:
        yield terms.MIXED, Text("{record} mixed another product or duty status into {holding}."), before
    if terms.OTHER_STOCK in marked:
        sentence = Text("{record} names another product or duty status than {holding} held.")
        yield terms.OTHER_STOCK, sentence, largest
    if terms.INTERRUPTED in marked:
        sentence = Text("{record} overlaps another entry of {holding}, so some stock may be booked twice.")
        yield terms.INTERRUPTED, sentence, largest
    if terms.FAILED in marked:
        yield terms.FAILED, Text("{record} in {holding} rests on a result that no longer holds."), moved
    if terms.NO_TIME in marked:
        others = (leg.quantity for each in holding.turns if each.day == turn.day for leg in each.legs)
        sentence = Text("The count {record} has no time, and {holding} had movements on that day.")
        yield terms.NO_TIME, sentence, max(others, default=ZERO)
    if terms.NEW_CASES in marked:
        yield terms.NEW_CASES, Text("{record} counted {holding}, which the book never had."), after
    if terms.UNRELEASED in marked and any(each.counted and not before for each in turn.postings):
        yield terms.UNRELEASED, Text("{record} first found {holding} as duty paid or denatured."), moved
    if terms.OVERFULL in marked and holding.vessel:
        capacity = Decimal(holding.vessel.record["properties"]["capacity"])
        beyond = after - after * capacity / (turn.after.volume or after or capacity)
        yield terms.OVERFULL, Text("By {record}, {holding} holds more than its capacity."), beyond
    for leg in turn.legs:
        if terms.STALE_BOOK in marked and leg.book is not None:
            sentence = Text("{record} carried over a figure for {holding}. The book now says {book}.")
            yield terms.STALE_BOOK, sentence, abs(leg.book - before)
        if terms.REVERSED in leg.exceptions and leg.valued and not leg.quantity:
            gauged = (books.gauged[each.reference].quantity or ZERO for each in leg.sources)
            first, second, *_rest = (*([] if leg.book is None else [leg.book]), *gauged)
            sentence = Text(
                "By the gaugings of {record}, {holding} changed the wrong way, so nothing is booked."
            )
            yield terms.REVERSED, sentence, abs(first - second)


def _differences(holding: Holding, turn: Turn) -> Iterator[_Seen]:
    """By the rule of a job's warnings, so that it makes no difference how the count was entered."""
    for posting in turn.postings:
        if not posting.counted or posting.expected is None:
            continue
        if posting.exceptions & {terms.OTHER_STOCK, terms.STALE_BOOK, terms.OVERDRAWN}:
            continue
        held = max(posting.expected, turn.before.balance)
        usual = doubts.usual_difference(held, posting.uncertainty, complete=posting.uncertainty_complete)
        evaporated = held * doubts.usual_evaporation(turn.before, turn.day) if holding.in_wood else ZERO
        if posting.amount > usual:
            sentence = Text("{record} found more in {holding} than its book of {book} explains.")
            yield terms.LARGE_GAIN, sentence, posting.amount
        elif -posting.amount > usual + evaporated:
            sentence = Text("{record} booked an unusual loss in {holding}, out of {book}.")
            yield codes.LARGE_LOSS, sentence, -posting.amount


def _freed(turn: Turn) -> Iterator[_Seen]:
    """Suspended stock that is booked over to another duty status is in no figure of releases."""
    if (
        not isinstance(turn.event, Moved)
        or (movement := turn.event.valued.movement)["kind"] == terms.DENATURING
    ):
        return
    # Cased goods come in again under another key.
    for gone, came in pairwise([*turn.postings, None]):
        if gone and (gone.column, gone.cause) == (terms.OUT, terms.RECLASSIFICATION):
            becomes = came.duty_status if came and came.column == terms.IN else movement["duty_status"]
            if gone.duty_status == terms.SUSPENDED != becomes:
                sentence = Text(
                    "{record} turned {holding} into duty-paid or denatured stock, with no release."
                )
                yield terms.UNRELEASED, sentence, -gone.amount
