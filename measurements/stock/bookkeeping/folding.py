"""One holding's book: its events, taken in order, become postings."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.counting import post_gauging
from measurements.stock.bookkeeping.events import Event, Moved
from measurements.stock.bookkeeping.facts import Facts, Gauged
from measurements.stock.bookkeeping.holding import HoldingBook
from measurements.stock.bookkeeping.moving import post_movement
from measurements.stock.bookkeeping.postings import Posted, State, Step

_NEAR = Decimal("0.05")


class Folded(NamedTuple):
    state: State
    postings: list[Posted]
    steps: list[Step]


def fold(
    holding: str, events: Iterable[Event], facts: Facts, start: State | None = None
) -> tuple[State, list[Posted]]:
    return fold_in_steps(holding, events, facts, start)[:2]


def fold_in_steps(holding: str, events: Iterable[Event], facts: Facts, start: State | None = None) -> Folded:
    """Post `events` to a book that stood at `start`. It refuses nothing: it marks exceptions.

    Lots and owners are as the movements recorded them. `contents` has the last word on both.
    """
    book = HoldingBook(holding, facts, start.copy() if start else State())
    ordered, undecided_on = list(events), None
    for position in range(len(ordered)):
        if isinstance(count := ordered[position], Gauged) and count.date_only:
            undecided_on = count.day
            _place_in_its_day(ordered, position, count, book)
        _take(book, ordered[position])
    state = book.state
    state.provisional |= book.gauged_until > state.last_at or bool(
        ordered and ordered[-1].day == undecided_on
    )
    return Folded(state, book.postings, book.steps)


def _place_in_its_day(events: list[Event], position: int, count: Gauged, book: HoldingBook) -> None:
    """A count with no time stands where, among that day's movements, the book is nearest to what it found."""

    def may_pass(event: Event) -> bool:
        """A movement that the count values has it on the right side already."""
        named = event.valued.movement["gaugings"] if isinstance(event, Moved) else None
        return named is not None and event.day == count.day and count.source.reference not in named

    moves = list(takewhile(may_pass, events[position + 1 :]))
    if not moves or count.quantity is None:
        return
    trial = HoldingBook(book.holding, book.facts, book.state.copy())
    # With no book yet, it brings the stock on, unless the day's movements account for what it found.
    misses = [abs(count.quantity - book.state.balance) if book.state.product else count.quantity * _NEAR]
    for move in moves:
        _take(trial, move)
        misses.append(abs(count.quantity - trial.state.balance))
    passed = misses.index(min(misses))
    at = moves[passed - 1].at if passed else count.at
    placed = count._replace(at=at, date_only=False, exceptions=count.exceptions | {terms.NO_TIME})
    events[position : position + passed + 1] = [*moves[:passed], placed]


def _take(book: HoldingBook, event: Event) -> None:
    book.begin(event)
    book.end(post_gauging(book, event) if isinstance(event, Gauged) else post_movement(book, event))
