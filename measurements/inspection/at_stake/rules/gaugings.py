"""Gaugings that never reached the book, and strengths that no sound instrument vouches for."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from calculations.catalogue import DECIDING
from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, Holding, Turn, day_of
from measurements.inspection.at_stake.listing import Listing, amount_in_words
from measurements.inspection.at_stake.records import Logged
from measurements.inspection.at_stake.rules.noise import noise
from measurements.stock.bookkeeping import doubts, terms
from measurements.stock.bookkeeping.facts import Gauged, Uncertainty
from measurements.stock.bookkeeping.postings import State
from measurements.stock.bookkeeping.terms import ZERO, Record

_Doubt = tuple[str, str]
"""A finding's code, and the instrument if there is one."""

_TELLING = DECIDING - {"vessel_temperature"}


def look(books: Books, listing: Listing) -> None:
    checks = defaultdict(list)
    for gauged in books.own_gaugings:
        if gauged.is_count or gauged.quantity is None or gauged.source.reference in books.named:
            continue
        if gauged.purpose not in terms.IMPLIED_KINDS:
            checks[gauged.vessel].append(gauged)
        elif gauged.purpose != terms.SAMPLE or books.holdings[gauged.vessel].end.product:
            sentence = Text(
                "{gauging} gauged {vessel} with the purpose “{purpose}”, but no movement books it."
            )
            listing.add(
                codes.UNBOOKED,
                (gauged.source.reference,),
                sentence.format(
                    gauging=gauged.source.reference, vessel=gauged.vessel, purpose=gauged.purpose
                ),
                books.stake(gauged.quantity, gauged.product),
                [gauged.day],
                [books.gauging(gauged)],
            )
    for vessel, own in checks.items():
        _checks(books, listing, books.holdings[vessel], own)
    _strengths(books, listing)


def _checks(books: Books, listing: Listing, holding: Holding, checks: list[Gauged]) -> None:
    """Between two counts, the same shortage may be seen daily. Only the largest is listed."""
    largest: dict[tuple[int, bool], tuple[Decimal, str, Gauged, State]] = {}
    for check in checks:
        state = book_at(holding, check)
        if not state.product or books.site.unit(state.product) != books.site.unit(check.product):
            continue
        difference = (check.quantity or ZERO) - state.balance
        later = (turn for turn in holding.turns[state.steps - holding.start.steps :] if _is_counted(turn))
        count = next(later, None)
        booked = sum((each.amount for each in count.postings if each.counted), ZERO) if count else ZERO
        left = abs(difference) - (abs(booked) if booked * difference > 0 else ZERO)
        usual = noise(state.balance, check.doubt.plus(Uncertainty(state.doubt_square, state.doubt_complete)))
        if holding.in_wood and difference < 0:
            usual += state.balance * doubts.usual_evaporation(state, check.day)
        stretch, seen = (count.entry.position if count else -1, difference > 0), check.source.reference
        if left > usual and (stretch not in largest or (left, seen) > largest[stretch][:2]):
            largest[stretch] = left, seen, check, state
    for left, reference, check, state in largest.values():
        unit = books.site.unit(check.product)
        sentence = Text(
            "{gauging} found {found} in {vessel}, where the book held {book}. It was not entered as a count, "
            "so the difference was not booked."
        )
        figures = {"found": check.quantity or ZERO, "book": state.balance}
        names = {name: amount_in_words(figure, unit) for name, figure in figures.items()}
        listing.add(
            codes.CHECK_DIFFERS,
            (reference,),
            sentence.format(gauging=reference, vessel=holding.key, **names),
            (left, unit),
            [check.day],
            [books.gauging(check)],
        )


def _is_counted(turn: Turn) -> bool:
    return any(posting.counted for posting in turn.postings)


def book_at(holding: Holding, gauged: Gauged) -> State:
    """Where its time does not tell on which side of an event it was taken, on the side that fits best."""
    states = [holding.start]
    for turn in holding.turns:
        if turn.day == gauged.day if gauged.date_only else turn.event.at == gauged.at:
            states.append(turn.after)
        elif turn.event.at < gauged.at:
            states = [turn.after]
    return min(states, key=lambda state: abs(state.balance - (gauged.quantity or ZERO)))


def _strengths(books: Books, listing: Listing) -> None:
    for (code, instrument), amount, record, entry in _resting_on_doubts(books):
        day, product = day_of(record), record["product"]
        if code == codes.NO_INSTRUMENT:
            sentence = Text(
                "On {day}, {product} was booked by a strength or density that names no instrument."
            )
            subject: tuple[object, ...] = (day, product)
        else:
            sentence = Text(
                "Stock was booked by readings of {instrument}, while it had no valid certificate."
            )
            subject = (instrument,)
        worded = sentence.format(day=day, product=product, instrument=instrument)
        listing.add_part(code, subject, worded, books.stake(amount, product), day, entry)


def _resting_on_doubts(books: Books) -> Iterator[tuple[_Doubt, Decimal, Record, Logged]]:
    for valued in books.own_movements:
        ends: dict[_Doubt, list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
        for side, (end, worths) in enumerate(
            (("sources", valued.sources), ("destinations", valued.destinations))
        ):
            for leg, worth in zip(valued.movement[end], worths, strict=False):
                named = (books.gauged[leg[role]] for role in terms.ROLES if leg[role])
                for doubt in {doubt for gauged in named for doubt in _doubts(books, gauged)}:
                    ends[doubt][side] += worth.quantity
        for doubt, amounts in ends.items():
            yield doubt, max(amounts), valued.movement, books.movement(valued)
    for count in books.counts:
        entry = books.gauging(count)
        yield from ((doubt, count.quantity or ZERO, entry.record, entry) for doubt in _doubts(books, count))


def _doubts(books: Books, gauged: Gauged) -> set[_Doubt]:
    record = books.gauging(gauged).record
    used = {each["instrument_id"] for each in record["readings"] if each["quantity"] in _TELLING}
    if used == {None}:
        return set() if record["id"] in books.site.carried else {(codes.NO_INSTRUMENT, "")}
    results = books.results.get(record["id"], ())
    return {
        (codes.DOUBTFUL_INSTRUMENT, part["code"])
        for part in (results[-1].record["inputs"]["instruments"] if results else ())
        if part["id"] in used
        and (
            part["withdrawn"]
            or part["calibration"] is None
            or books.site.calibrations[part["calibration"]].record["valid_until"] < record["day"]
        )
    }
