"""One holding's book: its events, taken in order, become postings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.allowances import Allowances
from measurements.stock.bookkeeping.events import Event, Moved
from measurements.stock.bookkeeping.facts import Facts, Gauged, Source, Uncertainty
from measurements.stock.bookkeeping.terms import ZERO, Record
from measurements.stock.bookkeeping.valuing import SEPARATOR, Leg

_MILLILITRE = Decimal("0.001")
# What is earned is kept to a fixed number of places, so that a stored book carries on exactly.
_KEPT = Decimal("1e-12")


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


def fold(
    holding: str, events: Iterable[Event], facts: Facts, start: State | None = None
) -> tuple[State, list[Posted]]:
    """Post `events` to a book that stood at `start`. It refuses nothing: it marks exceptions."""
    book = _Book(holding, facts, replace(start) if start else State())
    for event in events:
        book.take(event)
    book.state.provisional |= book.gauged_until > book.state.last_at
    return book.state, book.postings


class _Book:
    def __init__(self, holding: str, facts: Facts, state: State) -> None:
        self.facts, self.state, self.cased = facts, state, SEPARATOR in holding
        self.postings: list[Posted] = []
        self.gauged_until = ""
        vessel = facts.vessels[holding] if facts.allowances and not self.cased else None
        self.allowances = Allowances(facts.allowances, vessel)

    def take(self, event: Event) -> None:
        state = self.state
        # A change of the site's time zone could otherwise make the days run backwards.
        self.day = max(event.day, state.last_day or event.day)
        if state.last_day and state.balance > 0:
            self._earn(self.allowances.for_storage(state.product, state.balance, state.last_day, self.day))
        state.last_at, state.last_day = event.at, self.day
        if isinstance(event, Gauged):
            self.reference, self.movement_id = event.source.reference, None
            self.sources: tuple[Source, ...] = (event.source,)
            self.exceptions = event.exceptions
            self._gauge(event)
        else:
            self._move(event)

    def _gauge(self, gauged: Gauged) -> None:
        cause = gauged.purpose if gauged.purpose in terms.COUNTING_PURPOSES else terms.EMPTIED
        if gauged.quantity is None:
            self._post(terms.NIL, cause, ZERO, product=self.state.product or gauged.product)
        else:
            self._find(gauged.product, gauged.quantity, gauged.doubt, cause)

    def _move(self, event: Moved) -> None:
        movement = event.valued.movement
        self.reference, self.movement_id = movement["reference"], movement["id"]
        if event.span:
            self.gauged_until = max(self.gauged_until, event.span[1])
        if leg := event.leaving:
            self.sources, self.exceptions = leg.sources, leg.exceptions
            self._give(event, leg)
        if leg := event.arriving:
            self.sources, self.exceptions = leg.sources, leg.exceptions
            if movement["kind"] == terms.RECLASSIFICATION:
                kept = {name: getattr(self.state, name) for name in leg.keeps if self.state.product}
                self._reclassify({**movement, **kept})
            elif movement["kind"] == terms.CASE_COUNT:
                self._find(leg.product, leg.quantity, leg.doubt, terms.CASE_COUNT, labels=movement)
                self.state.bottles = leg.bottles
            else:
                self._receive(event, leg)

    def _find(
        self, product: str, found: Decimal, doubt: Uncertainty, cause: str, labels: Record | None = None
    ) -> None:
        """A count that also says what the holding holds."""
        state = self.state
        opening = not state.product
        if found and state.balance and product != state.product:
            self.exceptions |= {terms.OTHER_STOCK}
            self._count(ZERO, Uncertainty(), cause)
        fresh = opening or (found and not state.balance)
        if fresh:
            self._label(product, labels)
        if opening and found:
            self._post(terms.IN, terms.BROUGHT_ON, found, counted=True, found=found, **_beside(doubt))
            state.doubt_square, state.doubt_complete = doubt
            state.counted_on = self.day
        else:
            self._count(found, doubt, cause)
        if fresh and found:
            self._fill(found)

    def _count(self, found: Decimal, doubt: Uncertainty, cause: str) -> None:
        """Set the book to what was found. That settles the allowance: what is not used now lapses."""
        state = self.state
        difference, combined = found - state.balance, doubt.plus(self._doubt())
        allowance, state.earned = self._allowance(), ZERO
        self._post(
            terms.LOSS if difference < 0 else terms.GAIN if difference else terms.NIL,
            cause,
            difference,
            counted=True,
            expected=state.balance,
            found=found,
            allowance=allowance,
            chargeable=self._chargeable(-difference, allowance),
            **_beside(combined),
        )
        state.doubt_square, state.doubt_complete = doubt
        state.counted_on = state.regauged_on = self.day
        state.regauged, state.lost = found, state.lost - difference
        state.lost_uncertainty = self.postings[-1].uncertainty

    def _give(self, event: Moved, leg: Leg) -> None:
        state, movement = self.state, event.valued.movement
        kind, product = movement["kind"], leg.product or movement["product"]
        # Denaturing states the duty status that it leads to.
        labels = {**movement, "duty_status": terms.SUSPENDED} if kind == terms.DENATURING else movement
        if event.arriving and leg.quantity:
            self._find(product, leg.quantity, leg.doubt, terms.REGAUGE, labels)
        if not state.balance:
            self._label(product, labels)
        elif self._holds_other_stock(movement, leg):
            self.exceptions |= {terms.OTHER_STOCK}
        state.bottles -= leg.bottles
        if state.bottles < 0 if self.cased else leg.quantity > state.balance:
            self.exceptions |= {terms.OVERDRAWN}
        self._earn(self.allowances.for_moving(state.product, leg.quantity, self.day, kind, leaving=True))
        if kind in terms.RECORDED_LOSSES:
            self._lose(leg.quantity, kind, **_beside(leg.doubt))
        else:
            self._post(terms.OUT, movement["dispatched_to"] or kind, leg.share - leg.quantity)
            if leg.share:
                self._lose(leg.share, kind, **_on_the_way(event, leg))
        state.doubt_square, state.doubt_complete = self._doubt().plus(leg.doubt)
        self.exceptions = leg.exceptions
        if leg.emptied:
            self._count(ZERO, Uncertainty(), terms.EMPTIED)
        elif self.cased and not state.bottles and state.balance:
            # Each movement's cases are rounded on their own, so the last bottle can leave a remainder.
            self._post(terms.LOSS if state.balance > 0 else terms.GAIN, terms.ROUNDING, -state.balance)

    def _holds_other_stock(self, movement: Record, leg: Leg) -> bool:
        state, kind = self.state, movement["kind"]
        product = leg.product or (state.product if kind in terms.PROCESSES else movement["product"])
        return (
            product != state.product
            or not self._same_unit(movement["product"])
            or (kind != terms.DENATURING and movement["duty_status"] != state.duty_status)
            or (kind in terms.OUTWARD and self._other_owner(movement))
        )

    def _receive(self, event: Moved, leg: Leg) -> None:
        state, valued = self.state, event.valued
        movement, kind = valued.movement, valued.movement["kind"]
        if state.balance:
            self._mix(movement)
        if not state.balance:
            self._label(movement["product"], movement)
            state.doubt_square, state.doubt_complete = Uncertainty()
        if state.balance > 0:
            state.original += leg.quantity
        elif not event.leaving:
            self._fill(leg.quantity)
        state.bottles += leg.bottles
        self._earn(self.allowances.for_moving(state.product, leg.quantity, self.day, kind, leaving=False))
        advice = {}
        if movement["advised"] and leg is valued.destinations[0]:
            advice = {"expected": valued.expected, "found": valued.quantity, **_beside(valued.doubt)}
        self._post(terms.IN, kind, leg.quantity - leg.share, **advice)
        if leg.share:
            self._post(terms.GAIN, kind, leg.share, **_on_the_way(event, leg))
        state.doubt_square, state.doubt_complete = self._doubt().plus(leg.doubt)

    def _mix(self, movement: Record) -> None:
        """A vessel holds one stock, so what is in it becomes what is poured in."""
        state = self.state
        other_product = movement["product"] != state.product
        other_status = movement["duty_status"] != state.duty_status
        blended = movement["kind"] == terms.BLENDING and self._same_unit(movement["product"])
        if other_status or (not blended and (other_product or self._other_owner(movement))):
            self.exceptions |= {terms.MIXED}
        if other_product or other_status:
            self._reclassify(movement)
        state.lot, state.owner = movement["lot"] or state.lot, movement["owner"] or state.owner

    def _reclassify(self, movement: Record) -> None:
        state = self.state
        if state.balance and not self._same_unit(movement["product"]):
            self.exceptions |= {terms.MIXED}
            self._count(ZERO, Uncertainty(), terms.RECLASSIFICATION)
        held, kept = state.balance, {"lot": state.lot, "owner": state.owner}
        if state.product:
            self._post(terms.OUT, terms.RECLASSIFICATION, -held)
        self._label(movement["product"], movement)
        state.lot, state.owner = state.lot or kept["lot"], state.owner or kept["owner"]
        self._post(terms.IN, terms.RECLASSIFICATION, held)

    def _lose(self, quantity: Decimal, cause: str, **details: Any) -> None:
        used = min(quantity, self._allowance())
        self.state.earned = max(ZERO, self.state.earned - used)
        chargeable = self._chargeable(quantity, used)
        self._post(terms.LOSS, cause, -quantity, allowance=used, chargeable=chargeable, **details)

    def _post(self, column: str, cause: str, amount: Decimal, product: str = "", **details: Any) -> None:
        state = self.state
        state.balance += amount
        state.provisional |= terms.PENDING in self.exceptions
        self.postings.append(
            Posted(
                state.last_at,
                self.day,
                self.day,
                self.reference,
                self.movement_id,
                product or state.product,
                state.duty_status,
                state.lot,
                state.owner,
                column,
                cause,
                amount,
                state.balance,
                self.sources,
                self.exceptions,
                **details,
            )
        )

    def _label(self, product: str, labels: Record | None) -> None:
        """Stock of which nothing is known is taken to be under suspension: its duty is still owed."""
        state = self.state
        state.product = product
        state.duty_status = labels["duty_status"] if labels else terms.SUSPENDED
        state.lot, state.owner = (labels["lot"], labels["owner"]) if labels else ("", "")

    def _fill(self, quantity: Decimal) -> None:
        state = self.state
        state.filled_on, state.original, state.lost = self.day, quantity, ZERO
        state.regauged = state.regauged_on = state.lost_uncertainty = None

    def _earn(self, amount: Decimal) -> None:
        if amount:
            self.state.earned += amount.quantize(_KEPT)

    def _allowance(self) -> Decimal:
        return self.state.earned.quantize(_MILLILITRE, ROUND_HALF_UP)

    def _chargeable(self, loss: Decimal, allowance: Decimal) -> Decimal:
        return max(ZERO, loss - allowance) if self.state.duty_status == terms.SUSPENDED else ZERO

    def _doubt(self) -> Uncertainty:
        return Uncertainty(self.state.doubt_square, self.state.doubt_complete)

    def _same_unit(self, product: str) -> bool:
        return self.facts.stock_figure(product) == self.facts.stock_figure(self.state.product)

    def _other_owner(self, movement: Record) -> bool:
        return bool(movement["owner"]) and self.state.owner not in ("", movement["owner"])


def _beside(doubt: Uncertainty) -> dict[str, Any]:
    return {"uncertainty": doubt.uncertainty, "uncertainty_complete": doubt.complete}


def _on_the_way(event: Moved, leg: Leg) -> dict[str, Any]:
    return {
        "expected": event.valued.expected,
        "found": event.valued.quantity,
        "uncertainty": leg.share_uncertainty,
        "uncertainty_complete": event.valued.doubt.complete,
    }
