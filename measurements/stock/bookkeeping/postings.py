"""What folding a holding's events gives: its postings, its state, and its steps on the way."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.facts import Source
from measurements.stock.bookkeeping.terms import ZERO


class Posted(NamedTuple):
    """One change to one holding's book."""

    at: str
    day: date
    booked_on: date
    """Its own day, or for an adjustment the first day of the period that was open."""
    reference: str
    """Of its movement, or else of its gauging."""
    movement_id: int | None
    product: str
    duty_status: str
    lot: str
    owner: str
    column: str
    cause: str
    amount: Decimal
    """Signed: what it adds to the book."""
    balance: Decimal | None
    sources: tuple[Source, ...]
    exceptions: frozenset[str]
    counted: bool = False
    """Whether it set the book to what was found."""
    expected: Decimal | None = None
    """The book, what was advised or sent, or for an adjustment what was filed."""
    found: Decimal | None = None
    uncertainty: Decimal | None = None
    uncertainty_complete: bool = True
    allowance: Decimal = ZERO
    chargeable: Decimal = ZERO
    adjustment: str = ""
    """Why what was filed has changed."""
    detail: str = ""
    """What a difference came of: evaporation, storage, or a kind of movement."""
    pool: str = ""
    """Where it is settled with a whole store's differences, and so is not chargeable on its own."""
    no_rule: bool = False
    """Whether it is chargeable with no allowance set that could have covered it."""


@dataclass(slots=True)
class State:
    """All that a holding's past leaves to its future."""

    last_at: str = ""
    last_day: date | None = None
    provisional: bool = False
    """Whether it cannot be carried on: it lacks a result, or stops short of a movement's gauging after."""
    product: str = ""
    """Empty until the book is opened."""
    duty_status: str = terms.SUSPENDED
    lot: str = ""
    owner: str = ""
    balance: Decimal = ZERO
    bottles: int = 0
    doubt_square: Decimal = ZERO
    doubt_complete: bool = True
    earned: Decimal = ZERO
    """The allowance that has built up since the last count."""
    counted_on: date | None = None
    filled_on: date | None = None
    original: Decimal = ZERO
    regauged: Decimal | None = None
    regauged_on: date | None = None
    lost: Decimal = ZERO
    """By the counts since it was filled, less any gains."""
    lost_uncertainty: Decimal | None = None
    strength: Decimal | None = None
    volume: Decimal | None = None
    declared: bool = False
    """Whether the book rests on a figure that was declared, with no count since."""
    location: str = ""
    """Of cased goods."""
    steps: int = 0
    """How many events it has taken."""

    def days_unmeasured(self, day: date) -> int:
        """From its last count, regauge or filling to `day`."""
        since = max(filter(None, (self.counted_on, self.regauged_on, self.filled_on)), default=day)
        return max((day - since).days, 0)

    def copy(self) -> "State":
        """Several times as fast as `copy.copy`, which a fold would call for every event."""
        return State(*_all_of(self))


_all_of = attrgetter(*State.__slots__)


class Flow(NamedTuple):
    """What `contents` needs to know of an event in which a holding gave or took stock."""

    reference: str
    movement: int | None
    kind: str
    """Empty where a count found stock in an empty holding."""
    was_empty: bool
    gave: Decimal | None
    kept: Decimal
    """The book after the giving and before the taking."""
    took: Decimal | None
    in_wood: bool
    lot: str = ""
    owner: str = ""
    """This and the lot are as the movement recorded them."""
    stated: tuple[str, ...] | None = ()
    """Which of the two it did not take from the book. None where its record does not say."""
    former: tuple[tuple[str, int], ...] = ()
    """The lots and owners of its earlier versions, each with the id of the version that replaced it."""
    age: int = 0
    """The days in wood that were declared of stock from outside."""
    reposted: bool = False
    """Whether what was kept was posted out and in again, under other labels."""


class Step(NamedTuple):
    """A holding after one event."""

    reference: str
    movement_id: int | None
    state: State
    flow: Flow | None
