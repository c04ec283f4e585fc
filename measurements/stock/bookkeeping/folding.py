"""One holding's book: its events, taken in order, become postings."""

from collections.abc import Iterable
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

from calculations.overfilling import overfills
from measurements.stock.bookkeeping import doubts, liquids, terms
from measurements.stock.bookkeeping.allowances import WOOD, Allowances
from measurements.stock.bookkeeping.events import Event, Moved
from measurements.stock.bookkeeping.facts import Facts, Gauged, Liquid, Source, Uncertainty
from measurements.stock.bookkeeping.postings import Flow, Posted, State, Step
from measurements.stock.bookkeeping.terms import ZERO, Record
from measurements.stock.bookkeeping.valuing import SEPARATOR, Leg, Valued, cased_labels

_MILLILITRE = Decimal("0.001")
# What is earned is kept to a fixed number of places, so that a stored book carries on exactly.
_KEPT = Decimal("1e-12")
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
    book = _Book(holding, facts, start.copy() if start else State())
    ordered, undecided_on = list(events), None
    for position in range(len(ordered)):
        if isinstance(count := ordered[position], Gauged) and count.date_only:
            undecided_on = count.day
            _place_in_its_day(ordered, position, count, book)
        book.take(ordered[position])
    state = book.state
    state.provisional |= book.gauged_until > state.last_at or bool(
        ordered and ordered[-1].day == undecided_on
    )
    return Folded(state, book.postings, book.steps)


def _place_in_its_day(events: list[Event], position: int, count: Gauged, book: "_Book") -> None:
    """A count with no time stands where, among that day's movements, the book is nearest to what it found."""

    def may_pass(event: Event) -> bool:
        """A movement that the count values has it on the right side already."""
        named = event.valued.movement["gaugings"] if isinstance(event, Moved) else None
        return named is not None and event.day == count.day and count.source.reference not in named

    moves = list(takewhile(may_pass, events[position + 1 :]))
    if not moves or count.quantity is None:
        return
    trial = _Book(book.holding, book.facts, book.state.copy())
    # With no book yet, it brings the stock on, unless the day's movements account for what it found.
    misses = [abs(count.quantity - book.state.balance) if book.state.product else count.quantity * _NEAR]
    for move in moves:
        trial.take(move)
        misses.append(abs(count.quantity - trial.state.balance))
    passed = misses.index(min(misses))
    at = moves[passed - 1].at if passed else count.at
    placed = count._replace(at=at, date_only=False, exceptions=count.exceptions | {terms.NO_TIME})
    events[position : position + passed + 1] = [*moves[:passed], placed]


class _Book:
    def __init__(self, holding: str, facts: Facts, state: State) -> None:
        self.holding, self.facts, self.state, self.cased = holding, facts, state, SEPARATOR in holding
        self.postings: list[Posted] = []
        self.steps: list[Step] = []
        self.gauged_until = ""
        vessel = facts.vessels[holding] if facts.allowances and not self.cased else facts.vessels.get(holding)
        self.allowances = Allowances(facts.allowances, vessel)
        self.in_wood = vessel is not None and vessel["material"] == WOOD
        self.capacity = vessel["properties"].get("capacity") if vessel else None

    def take(self, event: Event) -> None:
        state = self.state
        # A change of the site's time zone could otherwise make the days run backwards.
        self.day = max(event.day, state.last_day or event.day)
        if state.last_day and state.balance > 0:
            self._earn(self.allowances.for_storage(state.product, state.balance, state.last_day, self.day))
        state.last_at, state.last_day = event.at, self.day
        self.found_anew = self.reposted = False
        flow = self._gauge(event) if isinstance(event, Gauged) else self._move(event)
        state.steps += 1
        self.steps.append(Step(self.reference, self.movement_id, state.copy(), flow))

    def _gauge(self, gauged: Gauged) -> Flow | None:
        self.reference, self.movement_id = gauged.source.reference, None
        self.sources: tuple[Source, ...] = (gauged.source,)
        self.exceptions = gauged.exceptions
        cause = gauged.purpose if gauged.purpose in terms.COUNTING_PURPOSES else terms.EMPTIED
        if gauged.quantity is None:
            self._post(terms.NIL, cause, ZERO, product=self.state.product or gauged.product)
            if gauged.liquid.strength and gauged.product == self.state.product:
                self._hold(Liquid(gauged.liquid.strength))
            return None
        self._mark_if_overfull(gauged.liquid, gauged.quantity)
        self._find(gauged.product, gauged.quantity, gauged.doubt, cause)
        self._hold(gauged.liquid)
        if not self.found_anew:
            return None
        return Flow(self.reference, None, "", True, None, ZERO, gauged.quantity, self.in_wood)

    def _move(self, event: Moved) -> Flow | None:
        state, movement, giving, taking = self.state, event.valued.movement, event.leaving, event.arriving
        kind, was_empty = movement["kind"], not state.balance
        self.reference, self.movement_id = movement["reference"], movement["id"]
        if event.span:
            self.gauged_until = max(self.gauged_until, event.span[1])
        if self.cased and taking:
            state.location = (
                movement.get("location") or state.location or movement["cases"].get("stood_at", "")
            )
        if self.cased and giving and taking:
            self.sources, self.exceptions = (), frozenset()
            self._post(terms.NIL, kind, ZERO, product=giving.product)
            return None
        if giving:
            self.sources, self.exceptions = giving.sources, giving.exceptions
            self._give(event, giving)
        if taking:
            self.sources, self.exceptions = taking.sources, taking.exceptions
            self._meet_its_book(taking, kind, terms.REGAUGE)
        kept, took = state.balance, None
        if taking:
            self._doubt_it(*doubts.of_movement(event.valued))
            if kind == terms.RECLASSIFICATION and not self.cased:
                unstated = {name: getattr(state, name) for name in taking.keeps if state.product}
                self._reclassify({**movement, **unstated})
            elif kind == terms.CASE_COUNT:
                self._count_cases(movement, taking)
                if not self.found_anew:
                    return None
                kept, took = ZERO, taking.quantity
            else:
                self._receive(event, taking)
                took = taking.quantity
        stated = movement.get("stated")
        return Flow(
            self.reference,
            self.movement_id,
            kind,
            was_empty,
            giving.quantity if giving else None,
            kept,
            took,
            self.in_wood,
            movement["lot"],
            movement["owner"],
            None if stated is None else tuple(stated),
            _former(event.valued),
            self._declared_age(taking.declared) if taking and taking.declared else 0,
            self.reposted,
        )

    def _count_cases(self, movement: Record, leg: Leg) -> None:
        if leg.quantity and not self.state.product:
            self._doubt_it(terms.NEW_CASES)
        self._find(leg.product, leg.quantity, leg.doubt, terms.CASE_COUNT, labels=movement)
        self.state.bottles = leg.bottles
        self._hold(leg.liquid)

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
            if found and state.duty_status != terms.SUSPENDED and (opening or not self.cased):
                self._doubt_it(terms.UNRELEASED)
        if opening and found:
            self._post(terms.IN, terms.BROUGHT_ON, found, counted=True, found=found, **_beside(doubt))
            state.doubt_square, state.doubt_complete = doubt
            state.counted_on = self.day
        else:
            self._count(found, doubt, cause)
        if fresh and found:
            self._fill(found)
            self.found_anew = True

    def _count(self, found: Decimal, doubt: Uncertainty, cause: str, detail: str = "") -> None:
        """Set the book to what was found. That settles the allowance: what is not used now lapses."""
        state = self.state
        difference, combined = found - state.balance, doubt.plus(self._doubt())
        allowance, state.earned = self._allowance(), ZERO
        beside = _beside(combined)
        if state.balance > 0 and doubts.is_large_gain(difference, state.balance, beside["uncertainty"]):
            self._doubt_it(terms.LARGE_GAIN)
        in_storage = terms.CASE_COUNT if self.cased else terms.EVAPORATION if self.in_wood else terms.STORAGE
        self._post(
            terms.LOSS if difference < 0 else terms.GAIN if difference else terms.NIL,
            cause,
            difference,
            counted=True,
            expected=state.balance,
            found=found,
            **self._settled(-difference, allowance, detail or in_storage),
            **beside,
        )
        state.doubt_square, state.doubt_complete = doubt
        state.counted_on = state.regauged_on = self.day
        state.regauged, state.lost = found, state.lost - difference
        state.lost_uncertainty, state.declared = beside["uncertainty"], False

    def _give(self, event: Moved, leg: Leg) -> None:
        state, movement = self.state, event.valued.movement
        kind, product = movement["kind"], leg.product or movement["product"]
        if self.cased and kind == terms.RECLASSIFICATION:
            movement = {**movement, **cased_labels(movement, "from")}
        # Denaturing states the duty status that it leads to.
        labels = {**movement, "duty_status": terms.SUSPENDED} if kind == terms.DENATURING else movement
        if event.arriving and leg.quantity and leg.book is None:
            self._find(product, leg.quantity, leg.doubt, terms.REGAUGE, labels)
        if not state.balance:
            self._label(product, labels)
        elif self._holds_other_stock(movement, leg):
            self.exceptions |= {terms.OTHER_STOCK}
        state.bottles -= leg.bottles
        self._earn(self.allowances.for_moving(state.product, leg.quantity, self.day, kind, leaving=True))
        self._meet_its_book(leg, kind, terms.EMPTIED if leg.emptied and not event.arriving else terms.REGAUGE)
        if state.bottles < 0 if self.cased else leg.quantity > state.balance:
            self.exceptions |= {terms.OVERDRAWN}
        held, liquid = state.balance, Liquid(state.strength, state.volume)
        if kind in terms.RECORDED_LOSSES:
            self._lose(leg.quantity, kind, **_beside(leg.doubt))
        else:
            self._post(terms.OUT, movement["dispatched_to"] or kind, leg.share - leg.quantity)
            if leg.share:
                self._lose(leg.share, kind, **_on_the_way(event, leg))
        state.doubt_square, state.doubt_complete = self._doubt().plus(leg.doubt)
        self.exceptions = leg.exceptions
        if leg.emptied and leg.book is None:
            # What a cask's book holds beyond what came out of it went while it lay there.
            evaporated = self.in_wood and (leg.valued or kind != terms.BOTTLING)
            self._count(ZERO, Uncertainty(), terms.EMPTIED, terms.EVAPORATION if evaporated else kind)
        elif self.cased and not state.bottles and state.balance:
            # Each movement's cases are rounded on their own, so the last bottle can leave a remainder.
            column = terms.LOSS if state.balance > 0 else terms.GAIN
            self._post(column, terms.ROUNDING, -state.balance, detail=terms.ROUNDING)
        if self.facts.version > 1 and state.balance <= 0 and not event.arriving:
            self._end_allowance(kind)
        if leg.left.strength or leg.left.volume:
            self._hold(leg.left)
        elif leg.liquid.strength not in (None, liquid.strength):
            self._hold(Liquid(leg.liquid.strength))
        else:
            self._hold(liquids.scaled(liquid, state.balance, held))

    def _meet_its_book(self, leg: Leg, kind: str, cause: str) -> None:
        """Set the book to what a leg takes it to have held: its figure then, or its part of what arrived."""
        if leg.book is None:
            return
        state, held = self.state, leg.book if leg.valued else leg.quantity
        if leg.valued and held == state.balance:
            return
        if leg.valued:
            self.exceptions |= {terms.STALE_BOOK}
        if state.balance > 0:
            doubt = Uncertainty() if leg.valued else leg.doubt
            self._count(held, doubt, cause, terms.EVAPORATION if self.in_wood else kind)
        elif not leg.valued:
            self.exceptions |= {terms.OVERDRAWN}

    def _end_allowance(self, kind: str) -> None:
        """What one filling earned covers no other. A store keeps it, as it keeps what a count leaves."""
        allowance, self.state.earned = self._allowance(), ZERO
        if allowance and (pool := self._pool()):
            self._post(terms.NIL, terms.EMPTIED, ZERO, allowance=allowance, pool=pool, detail=kind)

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
            self._mix(movement, leg)
        if not state.balance:
            self._label(movement["product"], movement)
            state.doubt_square, state.doubt_complete = Uncertainty()
            state.declared = False
        arriving = liquids.completed(leg.liquid, leg.quantity)
        parts = [(state.balance, Liquid(state.strength, state.volume)), (leg.quantity, arriving)]
        liquid = leg.left if leg.left.strength or leg.left.volume else liquids.together(parts)
        self._mark_if_overfull(liquid, state.balance + leg.quantity)
        if state.balance > 0:
            state.original += leg.quantity
        elif not event.leaving:
            self._fill(leg.quantity)
            if leg.declared:
                self._take_its_past(leg, leg.declared)
        state.declared |= kind == terms.OPENING or bool(leg.declared and not leg.sources)
        state.bottles += leg.bottles
        self._earn(self.allowances.for_moving(state.product, leg.quantity, self.day, kind, leaving=False))
        advice = {}
        if movement["advised"] and leg is valued.destinations[0]:
            advice = {"expected": valued.expected, "found": valued.quantity, **_beside(valued.doubt)}
        self._post(terms.IN, kind, leg.quantity - leg.share, lot=movement["lot"], **advice)
        if leg.share:
            gain = {"lot": movement["lot"], "detail": kind, "pool": self._pool(), **_on_the_way(event, leg)}
            self._post(terms.GAIN, kind, leg.share, **gain)
        state.doubt_square, state.doubt_complete = self._doubt().plus(leg.doubt)
        self._hold(liquid)

    def _take_its_past(self, leg: Leg, declared: Record) -> None:
        """A vessel that comes full keeps its filling, and what it has lost since."""
        state, day = self.state, self.day
        filled_on, gauged_on = (_day(declared, name) for name in ("filled_on", "gauged_on"))
        state.filled_on, state.original = filled_on or day, Decimal(declared.get("original") or leg.quantity)
        if filled_on and declared.get("original") and gauged_on != filled_on:
            state.regauged, state.regauged_on = leg.quantity, gauged_on or day
            state.lost = state.original - leg.quantity
        if gauged_on and not leg.sources:
            # Its next count finds all that it has lost since that figure.
            self._earn(self.allowances.for_storage(state.product, leg.quantity, min(gauged_on, day), day))

    def _declared_age(self, declared: Record) -> int:
        filled_on = _day(declared, "filled_on")
        in_this_cask = max((self.day - filled_on).days, 0) if filled_on and self.in_wood else 0
        return int(declared.get("age_in_days") or in_this_cask)

    def _mix(self, movement: Record, leg: Leg) -> None:
        """A vessel holds one product, owner and duty status: those of what was poured in last."""
        state = self.state
        other_product = movement["product"] != state.product
        other_status = movement["duty_status"] != state.duty_status
        blended = movement["kind"] == terms.BLENDING and self._same_unit(movement["product"])
        if other_status or (not blended and (other_product or self._other_owner(movement))):
            self.exceptions |= {terms.MIXED}
        lot = movement["lot"] if leg.quantity > state.balance else state.lot
        if other_product or other_status:
            self._reclassify({**movement, "lot": lot})
        state.lot, state.owner = lot, movement["owner"] or state.owner

    def _reclassify(self, movement: Record) -> None:
        state = self.state
        if state.balance and not self._same_unit(movement["product"]):
            self.exceptions |= {terms.MIXED}
            self._count(ZERO, Uncertainty(), terms.RECLASSIFICATION, terms.RECLASSIFICATION)
        held, kept = state.balance, {"lot": state.lot, "owner": state.owner}
        if state.product:
            self._post(terms.OUT, terms.RECLASSIFICATION, -held)
        self._label(movement["product"], movement)
        state.lot, state.owner = state.lot or kept["lot"], state.owner or kept["owner"]
        self._post(terms.IN, terms.RECLASSIFICATION, held)
        self.reposted = True

    def _lose(self, quantity: Decimal, cause: str, **details: Any) -> None:
        used = min(quantity, self._allowance())
        self.state.earned = max(ZERO, self.state.earned - used)
        self._post(terms.LOSS, cause, -quantity, **self._settled(quantity, used, cause), **details)

    def _settled(self, loss: Decimal, allowance: Decimal, detail: str) -> dict[str, Any]:
        """What somebody took or spilt is no natural loss, and a store's gains do not cover it."""
        state = self.state
        pool = "" if detail in terms.RECORDED_LOSSES or terms.OTHER_STOCK in self.exceptions else self._pool()
        owed = max(ZERO, loss - allowance) if state.duty_status == terms.SUSPENDED and not pool else ZERO
        no_rule = bool(
            owed and not allowance and not self.allowances.provide_for(state.product, self.day, detail)
        )
        return {
            "allowance": allowance,
            "chargeable": owed,
            "detail": detail,
            "pool": pool,
            "no_rule": no_rule,
        }

    def _pool(self) -> str:
        state = self.state
        return self.allowances.pool(state.product, self.day) if state.duty_status == terms.SUSPENDED else ""

    def _post(
        self,
        column: str,
        cause: str,
        amount: Decimal,
        product: str = "",
        lot: str | None = None,
        **details: Any,
    ) -> None:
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
                state.lot if lot is None else lot,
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

    def _doubt_it(self, *codes: str) -> None:
        if codes and self.facts.version > 1:
            self.exceptions = self.exceptions.union(codes)

    def _mark_if_overfull(self, liquid: Liquid, quantity: Decimal) -> None:
        if overfills(liquid.volume or quantity, self.capacity):
            self._doubt_it(terms.OVERFULL)

    def _hold(self, liquid: Liquid) -> None:
        state = self.state
        state.strength, state.volume = liquids.completed(liquid, state.balance) if state.balance else Liquid()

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

    def _doubt(self) -> Uncertainty:
        return Uncertainty(self.state.doubt_square, self.state.doubt_complete)

    def _same_unit(self, product: str) -> bool:
        return self.facts.stock_figure(product) == self.facts.stock_figure(self.state.product)

    def _other_owner(self, movement: Record) -> bool:
        named = self.facts.version == 1 and movement["owner"]
        return bool(named) and self.state.owner not in ("", named)


def _day(declared: Record, name: str) -> date | None:
    return date.fromisoformat(declared[name]) if declared.get(name) else None


def _former(valued: Valued) -> tuple[tuple[str, int], ...]:
    return tuple(
        (old[name], new["id"])
        for old, new in pairwise([*valued.earlier, valued.movement])
        for name in terms.FOLLOWED
        if old[name] not in ("", new[name])
    )


def _beside(doubt: Uncertainty) -> dict[str, Any]:
    return {"uncertainty": doubt.uncertainty, "uncertainty_complete": doubt.complete}


def _on_the_way(event: Moved, leg: Leg) -> dict[str, Any]:
    return {
        "expected": event.valued.expected,
        "found": event.valued.quantity,
        "uncertainty": leg.share_uncertainty,
        "uncertainty_complete": event.valued.doubt.complete,
    }
