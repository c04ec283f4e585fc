"""What a movement does to the book of a holding that gives, takes, or both."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from measurements.stock.bookkeeping import counting, doubts, liquids, terms
from measurements.stock.bookkeeping.events import Moved
from measurements.stock.bookkeeping.facts import Liquid, Uncertainty
from measurements.stock.bookkeeping.holding import HoldingBook, beside
from measurements.stock.bookkeeping.postings import Flow
from measurements.stock.bookkeeping.terms import ZERO, Record
from measurements.stock.bookkeeping.valuing import Leg, Valued, cased_labels


def post_movement(book: HoldingBook, event: Moved) -> Flow | None:
    state, movement, giving, taking = book.state, event.valued.movement, event.leaving, event.arriving
    kind, was_empty = movement["kind"], not state.balance
    book.reference, book.movement_id = movement["reference"], movement["id"]
    if event.span:
        book.gauged_until = max(book.gauged_until, event.span[1])
    if book.cased and taking:
        state.location = movement.get("location") or state.location or movement["cases"].get("stood_at", "")
    if book.cased and giving and taking:
        book.sources, book.exceptions = (), frozenset()
        book.post(terms.NIL, kind, ZERO, product=giving.product)
        return None
    if giving:
        book.sources, book.exceptions = giving.sources, giving.exceptions
        _give(book, event, giving)
    if taking:
        book.sources, book.exceptions = taking.sources, taking.exceptions
        _meet_its_book(book, taking, kind, terms.REGAUGE)
    kept, took = state.balance, None
    if taking:
        book.mark(*doubts.of_movement(event.valued))
        if kind == terms.RECLASSIFICATION and not book.cased:
            unstated = {name: getattr(state, name) for name in taking.keeps if state.product}
            _reclassify(book, {**movement, **unstated})
        elif kind == terms.CASE_COUNT:
            counting.count_cases(book, movement, taking)
            if not book.found_anew:
                return None
            kept, took = ZERO, taking.quantity
        else:
            _receive(book, event, taking)
            took = taking.quantity
    stated = movement.get("stated")
    return Flow(
        book.reference,
        book.movement_id,
        kind,
        was_empty,
        giving.quantity if giving else None,
        kept,
        took,
        book.in_wood,
        movement["lot"],
        movement["owner"],
        None if stated is None else tuple(stated),
        _former(event.valued),
        _declared_age(book, taking.declared) if taking and taking.declared else 0,
        book.reposted,
    )


def _give(book: HoldingBook, event: Moved, leg: Leg) -> None:
    state, movement = book.state, event.valued.movement
    kind, product = movement["kind"], leg.product or movement["product"]
    if book.cased and kind == terms.RECLASSIFICATION:
        movement = {**movement, **cased_labels(movement, "from")}
    # Denaturing states the duty status that it leads to.
    labels = {**movement, "duty_status": terms.SUSPENDED} if kind == terms.DENATURING else movement
    if event.arriving and leg.quantity and leg.book is None:
        counting.find(book, product, leg.quantity, leg.doubt, terms.REGAUGE, labels)
    if not state.balance:
        book.label(product, labels)
    elif _holds_other_stock(book, movement, leg):
        book.exceptions |= {terms.OTHER_STOCK}
    state.bottles -= leg.bottles
    book.earn(book.allowances.for_moving(state.product, leg.quantity, book.day, kind, leaving=True))
    _meet_its_book(book, leg, kind, terms.EMPTIED if leg.emptied and not event.arriving else terms.REGAUGE)
    if state.bottles < 0 if book.cased else leg.quantity > state.balance:
        book.exceptions |= {terms.OVERDRAWN}
    held, liquid = state.balance, Liquid(state.strength, state.volume)
    if kind in terms.RECORDED_LOSSES:
        book.lose(leg.quantity, kind, **beside(leg.doubt))
    else:
        book.post(terms.OUT, movement["dispatched_to"] or kind, leg.share - leg.quantity)
        if leg.share:
            book.lose(leg.share, kind, **_on_the_way(event, leg))
    state.doubt_square, state.doubt_complete = book.uncertainty().plus(leg.doubt)
    book.exceptions = leg.exceptions
    if leg.emptied and leg.book is None:
        # What a cask's book holds beyond what came out of it went while it lay there.
        evaporated = book.in_wood and (leg.valued or kind != terms.BOTTLING)
        counting.count(book, ZERO, Uncertainty(), terms.EMPTIED, terms.EVAPORATION if evaporated else kind)
    elif book.cased and not state.bottles and state.balance:
        # Each movement's cases are rounded on their own, so the last bottle can leave a remainder.
        column = terms.LOSS if state.balance > 0 else terms.GAIN
        book.post(column, terms.ROUNDING, -state.balance, detail=terms.ROUNDING)
    if book.facts.version > 1 and state.balance <= 0 and not event.arriving:
        _end_allowance(book, kind)
    if leg.left.strength or leg.left.volume:
        book.hold(leg.left)
    elif leg.liquid.strength not in (None, liquid.strength):
        book.hold(Liquid(leg.liquid.strength))
    else:
        book.hold(liquids.scaled(liquid, state.balance, held))


def _end_allowance(book: HoldingBook, kind: str) -> None:
    """What one filling earned covers no other. A store keeps it, as it keeps what a count leaves."""
    allowance, book.state.earned = book.allowance(), ZERO
    if allowance and (pool := book.pool()):
        book.post(terms.NIL, terms.EMPTIED, ZERO, allowance=allowance, pool=pool, detail=kind)


def _meet_its_book(book: HoldingBook, leg: Leg, kind: str, cause: str) -> None:
    """Set the book to what a leg takes it to have held: its figure then, or its part of what arrived."""
    if leg.book is None:
        return
    state, held = book.state, leg.book if leg.valued else leg.quantity
    if leg.valued and held == state.balance:
        return
    if leg.valued:
        book.exceptions |= {terms.STALE_BOOK}
    if state.balance > 0:
        doubt = Uncertainty() if leg.valued else leg.doubt
        evaporated = book.in_wood and (leg.valued or kind != terms.BOTTLING)
        counting.count(book, held, doubt, cause, terms.EVAPORATION if evaporated else kind)
    elif not leg.valued:
        book.exceptions |= {terms.OVERDRAWN}


def _holds_other_stock(book: HoldingBook, movement: Record, leg: Leg) -> bool:
    state, kind = book.state, movement["kind"]
    product = leg.product or (state.product if kind in terms.PROCESSES else movement["product"])
    return (
        product != state.product
        or not _same_unit(book, movement["product"])
        or (kind != terms.DENATURING and movement["duty_status"] != state.duty_status)
        or (kind in terms.OUTWARD and _other_owner(book, movement))
    )


def _receive(book: HoldingBook, event: Moved, leg: Leg) -> None:
    state, valued = book.state, event.valued
    movement, kind = valued.movement, valued.movement["kind"]
    if state.balance:
        _mix(book, movement, leg)
    if not state.balance:
        book.label(movement["product"], movement)
        state.doubt_square, state.doubt_complete = Uncertainty()
        state.declared = False
    arriving = liquids.completed(leg.liquid, leg.quantity)
    parts = [(state.balance, Liquid(state.strength, state.volume)), (leg.quantity, arriving)]
    liquid = leg.left if leg.left.strength or leg.left.volume else liquids.together(parts)
    book.mark_if_overfull(liquid, state.balance + leg.quantity)
    if state.balance > 0:
        state.original += leg.quantity
    elif not event.leaving:
        book.fill(leg.quantity)
        if leg.declared:
            _take_its_past(book, leg, leg.declared)
    state.declared |= kind == terms.OPENING or bool(leg.declared and not leg.sources)
    state.bottles += leg.bottles
    book.earn(book.allowances.for_moving(state.product, leg.quantity, book.day, kind, leaving=False))
    advice = {}
    overlooked = book.facts.version == 1 and terms.INTERRUPTED in leg.exceptions
    if movement["advised"] and leg.holding == valued.destinations[0].holding and not overlooked:
        advice = {"expected": valued.expected, "found": valued.quantity, **beside(valued.doubt)}
    book.post(terms.IN, kind, leg.quantity - leg.share, lot=movement["lot"], **advice)
    if leg.share:
        gain = {"lot": movement["lot"], "detail": kind, "pool": book.pool(), **_on_the_way(event, leg)}
        book.post(terms.GAIN, kind, leg.share, **gain)
    state.doubt_square, state.doubt_complete = book.uncertainty().plus(leg.doubt)
    book.hold(liquid)


def _take_its_past(book: HoldingBook, leg: Leg, declared: Record) -> None:
    """A vessel that comes full keeps its filling, and what it has lost since."""
    state, day = book.state, book.day
    filled_on, gauged_on = (_day(declared, name) for name in ("filled_on", "gauged_on"))
    state.filled_on, state.original = filled_on or day, Decimal(declared.get("original") or leg.quantity)
    if filled_on and declared.get("original") and gauged_on != filled_on:
        state.regauged, state.regauged_on = leg.quantity, gauged_on or day
        state.lost = state.original - leg.quantity
    if gauged_on and not leg.sources:
        # Its next count finds all that it has lost since that figure.
        book.earn(book.allowances.for_storage(state.product, leg.quantity, min(gauged_on, day), day))


def _declared_age(book: HoldingBook, declared: Record) -> int:
    filled_on = _day(declared, "filled_on")
    in_this_cask = max((book.day - filled_on).days, 0) if filled_on and book.in_wood else 0
    return int(declared.get("age_in_days") or in_this_cask)


def _mix(book: HoldingBook, movement: Record, leg: Leg) -> None:
    """A vessel holds one product, owner and duty status: those of what was poured in last."""
    state = book.state
    other_product = movement["product"] != state.product
    other_status = movement["duty_status"] != state.duty_status
    blended = movement["kind"] == terms.BLENDING and _same_unit(book, movement["product"])
    if other_status or (not blended and (other_product or _other_owner(book, movement))):
        book.exceptions |= {terms.MIXED}
    lot = movement["lot"] if leg.quantity > state.balance else state.lot
    if other_product or other_status:
        _reclassify(book, {**movement, "lot": lot})
    state.lot, state.owner = lot, movement["owner"] or state.owner


def _reclassify(book: HoldingBook, movement: Record) -> None:
    state = book.state
    if state.balance and not _same_unit(book, movement["product"]):
        book.exceptions |= {terms.MIXED}
        counting.count(book, ZERO, Uncertainty(), terms.RECLASSIFICATION, terms.RECLASSIFICATION)
    held, kept = state.balance, {"lot": state.lot, "owner": state.owner}
    if state.product:
        book.post(terms.OUT, terms.RECLASSIFICATION, -held)
    book.label(movement["product"], movement)
    state.lot, state.owner = state.lot or kept["lot"], state.owner or kept["owner"]
    book.post(terms.IN, terms.RECLASSIFICATION, held)
    book.reposted = True


def _same_unit(book: HoldingBook, product: str) -> bool:
    return book.facts.stock_figure(product) == book.facts.stock_figure(book.state.product)


def _other_owner(book: HoldingBook, movement: Record) -> bool:
    named = book.facts.version == 1 and movement["owner"]
    return bool(named) and book.state.owner not in ("", named)


def _day(declared: Record, name: str) -> date | None:
    return date.fromisoformat(declared[name]) if declared.get(name) else None


def _former(valued: Valued) -> tuple[tuple[str, int], ...]:
    return tuple(
        (old[name], new["id"])
        for old, new in pairwise([*valued.earlier, valued.movement])
        for name in terms.FOLLOWED
        if old[name] not in ("", new[name])
    )


def _on_the_way(event: Moved, leg: Leg) -> dict[str, Any]:
    return {
        "expected": event.valued.expected,
        "found": event.valued.quantity,
        "uncertainty": leg.share_uncertainty,
        "uncertainty_complete": event.valued.doubt.complete,
    }
