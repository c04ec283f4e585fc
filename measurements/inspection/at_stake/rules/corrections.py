"""What was changed with hindsight: later corrections and voidings, and losses explained after their count."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, Holding, Turn, day_of, records_of
from measurements.inspection.at_stake.listing import Listing, amount_in_words, holding_in_words
from measurements.inspection.at_stake.records import Logged
from measurements.inspection.at_stake.rules.gaugings import book_at
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.events import Moved, reference_of, timeline
from measurements.stock.bookkeeping.facts import Gauged
from measurements.stock.bookkeeping.folding import fold
from measurements.stock.bookkeeping.postings import Posted, State
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.bookkeeping.valuing import holdings_of, value

_SLIP = timedelta(hours=1)
"""What is mended so soon could as well have been entered so."""
_STANDING = ("kind", "dispatched_to", "duty_status", "product")

Chain = Sequence[Logged]


def look(books: Books, listing: Listing) -> None:
    for chain in books.gaugings.values():
        if (was := _settled(books, chain)) and was.record["vessel"] in books.holdings:
            _corrected(books, listing, was, chain[-1], _of_gauging(books, was))
    touching = defaultdict(list)
    for chain in books.movements.values():
        if (was := _settled(books, chain)) and books.owns(was.record):
            _corrected(books, listing, was, chain[-1], _of_movement(books, was, chain[-1]))
        for key in {key for version in chain for key in holdings_of(version.record)} & books.holdings.keys():
            touching[key].append(chain)
    for key, chains in touching.items():
        holding, start = books.holdings[key], 0
        for end, turn in enumerate(holding.turns):
            if isinstance(turn.event, Gauged) or turn.entry.record["kind"] == terms.CASE_COUNT:
                if turn.day in books.period:
                    _explained_away(books, listing, holding, holding.turns[start : end + 1], chains)
                start = end + 1


def _settled(books: Books, chain: Chain) -> Logged | None:
    """The version that stood once its slips were mended, if it is of the period and has been superseded."""
    if len(chain) == 1:
        return None
    first = chain[0]
    closed = min(
        (each.position for each in books.site.closings if each.position > first.position), default=None
    )
    was = [
        version
        for version in chain
        if datetime.fromisoformat(version.time) - datetime.fromisoformat(first.time) <= _SLIP
        and (closed is None or version.position < closed)
    ][-1]
    return was if was is not chain[-1] and was.record["day"] in books.period else None


def _corrected(books: Books, listing: Listing, was: Logged, now: Logged, amount: Decimal) -> None:
    record = now.record
    sentence = (
        Text("{user} voided {record}, saying: “{why}”.")
        if record["voided"]
        else Text("{user} corrected {record}, saying: “{why}”.")
    )
    listing.add(
        codes.CORRECTED,
        (now.kind, record["reference"]),
        sentence.format(
            user=record["recorded_by"], record=record["reference"], why=record["reason"].rstrip(".")
        ),
        books.stake(amount, was.record["product"]),
        [day_of(was.record)],
        [now, was],
    )


def _of_gauging(books: Books, was: Logged) -> Decimal:
    reference = was.record["reference"]
    old, new = books.as_known_at(was.position + 1, [reference]).gauged()[reference], books.gauged[reference]
    before, after = (ZERO if each.voided else each.quantity or ZERO for each in (old, new))
    if old.is_count and (not new.is_count or new.vessel != old.vessel):
        state = book_at(books.holdings[old.vessel], old)
        return abs(before - state.balance)
    if old.is_count or new.is_count or reference in books.named:
        return abs(before - after)
    if old.purpose in terms.IMPLIED_KINDS:
        return abs(before - (after if new.purpose in terms.IMPLIED_KINDS else ZERO))
    return ZERO


def _of_movement(books: Books, was: Logged, now: Logged) -> Decimal:
    """Where it became another kind of thing, or went to another period, all of it is at stake."""
    then = books.as_known_at(was.position, was.record["gaugings"]).gauged()
    # A gauging that was corrected is a finding of its own.
    gauged = {name: each if books.gauged[name].voided else books.gauged[name] for name, each in then.items()}
    before, after = (
        ZERO if each.record["voided"] else value(each.record, known).quantity
        for each, known in ((was, gauged), (now, books.gauged))
    )
    old, new = ([books.site.period_of(day_of(v.record)), *map(v.record.get, _STANDING)] for v in (was, now))
    return abs(before - after) if old == new else max(before, after)


def _explained_away(
    books: Books, listing: Listing, holding: Holding, stretch: Sequence[Turn], chains: Sequence[Chain]
) -> None:
    """`stretch` runs from one count to the next. It is folded again with what was known at that one."""
    start, count = stretch[0].before, stretch[-1]
    own = books.gaugings if isinstance(count.event, Gauged) else books.movements
    entered = own[count.entry.record["reference"]][0]
    late = {
        chain[0].record["reference"]: chain
        for chain in chains
        if chain[0] is not entered
        and any(start.last_at <= each.record["moved_at"] <= count.event.at for each in chain)
        and _is_hindsight(books, chain, entered)
    }
    if not late or (not start.product and len(stretch) == 1):
        return
    events = [turn.event for turn in stretch[:-1] if reference_of(turn.event) not in late]
    events += _as_they_were(books, holding.key, list(late.values()), entered, start, count)
    events.sort(key=lambda event: event.at)
    placed = count.event._replace(date_only=False) if isinstance(count.event, Gauged) else count.event
    postings = fold(holding.key, [*events, placed], books.facts, start)[1]
    name = count.entry.record["reference"]
    then, now = _lost([each for each in postings if each.reference == name]), _lost(count.postings)
    if then > now:
        unit = books.site.unit(count.postings[0].product)
        sentence = Text(
            "When it was entered, the count {count} found {loss} missing in {holding}. "
            "Entries that were made afterwards, but dated before it, have reduced that loss."
        )
        listing.add(
            codes.EXPLAINED_AWAY,
            (entered.kind, name),
            sentence.format(
                count=name, loss=amount_in_words(then, unit), holding=holding_in_words(holding.key)
            ),
            (then - now, unit),
            [count.day],
            [count.entry, *sorted(chain[-1] for chain in late.values())],
        )


def _is_hindsight(books: Books, chain: Chain, count: Logged) -> bool:
    """Whether a movement, or one of its gaugings, was entered or changed after the count.

    A movement is only booked late if its gaugings were there before, and said that it had taken place.
    """
    named = [books.gaugings[name] for name in chain[-1].record["gaugings"]]
    gaugings = [each for versions in named if versions[0] is not count for each in versions]
    announced = len(chain) == 1 and any(each.record["purpose"] in terms.IMPLIED_KINDS for each in gaugings)
    latest = max([*gaugings, *(() if announced else chain)])
    # What one transaction records has one time.
    return latest.position > count.position and latest.time != count.time


def _as_they_were(
    books: Books, key: str, chains: Sequence[Chain], entered: Logged, start: State, count: Turn
) -> list[Moved]:
    versions = [version for chain in chains for version in chain if version.position < entered.position]
    named = (name for version in versions for name in version.record["gaugings"])
    facts = replace(books.as_known_at(entered.position, named), movements=records_of(versions))
    return [
        event
        for event in timeline(facts).events.get(key, ())
        if isinstance(event, Moved) and start.last_at < event.at <= count.event.at
    ]


def _lost(postings: Sequence[Posted]) -> Decimal:
    return -sum((each.amount for each in postings if each.column == terms.LOSS), ZERO)
