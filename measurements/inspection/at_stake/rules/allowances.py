"""Allowances that moved litres: the book is folded again without each change of one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from math import inf
from typing import NamedTuple

from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, Holding, Turn
from measurements.inspection.at_stake.listing import Listing
from measurements.inspection.at_stake.records import Logged
from measurements.inspection.at_stake.rules.inputs import LATELY, SHORT_LIFE
from measurements.inspection.at_stake.site import by
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.allowances import DAILY_BALANCES, DAYS_A_YEAR, THROUGHPUT
from measurements.stock.bookkeeping.folding import fold
from measurements.stock.bookkeeping.postings import Posted
from measurements.stock.bookkeeping.terms import ZERO, Record

_GENEROUS_A_YEAR, _GENEROUS_THROUGHPUT = Decimal(10), Decimal(2)
"""Per cent."""


class _Change(NamedTuple):
    entry: Logged
    without: list[Record]
    with_it: list[Record]
    is_new_terms: bool
    """Whether it changes more of an existing rule than its end."""


def look(books: Books, listing: Listing) -> None:
    site = books.site
    rules, standing = by("id", site.allowances), site.allowances_before(inf)
    changes = [
        _Change(
            entry,
            site.allowances_before(entry.position),
            site.allowances_before(entry.position + 1),
            bool(number) and _terms(states[number - 1]) != _terms(entry),
        )
        for states in rules.values()
        for number, entry in enumerate(states)
    ]
    unusual = [(states[-1], why) for states in rules.values() if (why := _unusual(states[-1].record))]
    for holding in books.holdings.values():
        losses = [
            turn for turn in holding.turns if turn.day in books.period and any(map(_is_loss, turn.postings))
        ]
        left = {turn.entry.position: turn for turn in losses}
        for change in changes:
            if touched := [turn for turn in losses if _reaches(books, change, turn)]:
                for turn, eased in _eased(books, holding, touched, change.without, change.with_it):
                    earlier = _entered(books, turn) < change.entry.position
                    if earlier or eased > 0:
                        left.pop(turn.entry.position, None)
                        sentence = (
                            Text("The allowance {code} was entered or changed after losses that it bears on.")
                            if earlier
                            else Text(
                                "The terms of the allowance {code} were changed shortly before these losses."
                            )
                        )
                        _add(
                            books,
                            listing,
                            change.entry,
                            "after" if earlier else "before",
                            sentence,
                            turn,
                            eased,
                        )
        for entry, sentence in unusual if left else ():
            others = [rule for rule in standing if rule["id"] != entry.record["id"]]
            for turn, eased in _eased(books, holding, list(left.values()), others, standing):
                _add(books, listing, entry, "unusual", sentence, turn, max(eased, ZERO))


def _add(
    books: Books, listing: Listing, rule: Logged, why: str, sentence: Text, turn: Turn, eased: Decimal
) -> None:
    stake = books.stake(abs(eased), turn.postings[0].product)
    worded = sentence.format(code=rule.record["code"], rate=rule.record["rate"])
    listing.add_part(codes.ALLOWANCE, (rule.position, why), worded, stake, turn.day, turn.entry, [rule])


def _terms(rule: Logged) -> Record:
    return {**rule.record, "name": None, "retired_on": None}


def _unusual(rule: Record) -> Text | None:
    end = date.fromisoformat(rule["retired_on"]) if rule["retired_on"] else date.max
    if end - date.fromisoformat(rule["valid_from"]) <= SHORT_LIFE:
        return Text("The allowance {code} runs for less than four weeks, and covers losses.")
    rate = Decimal(rule["rate"]) * (DAYS_A_YEAR if rule["basis"] == DAILY_BALANCES else 1)
    is_exemption = rule["on"] in (terms.SAMPLE, terms.DESTRUCTION)
    if (
        rate > (_GENEROUS_THROUGHPUT if rule["basis"] == THROUGHPUT else _GENEROUS_A_YEAR)
        and not is_exemption
    ):
        return Text("The allowance {code} has the unusually high rate of {rate} %, and covers losses.")
    return None


def _is_loss(posting: Posted) -> bool:
    return posting.column == terms.LOSS and posting.duty_status == terms.SUSPENDED


def _entered(books: Books, turn: Turn) -> int:
    chains = books.movements if turn.entry.kind == "movement" else books.gaugings
    return chains[turn.entry.record["reference"]][0].position


def _reaches(books: Books, change: _Change, turn: Turn) -> bool:
    if _entered(books, turn) < change.entry.position:
        return True
    return change.is_new_terms and turn.day <= datetime.fromisoformat(change.entry.time).date() + LATELY


def _eased(
    books: Books, holding: Holding, turns: Sequence[Turn], before: list[Record], after: list[Record]
) -> Iterator[tuple[Turn, Decimal]]:
    """By how much less is chargeable under the rules `after`."""
    old, new = (
        filter(
            _is_loss,
            fold(holding.key, holding.events, replace(books.facts, allowances=rules), holding.start)[1],
        )
        for rules in (before, after)
    )
    eased: dict[tuple[bool, str], Decimal] = defaultdict(Decimal)
    for was, now in zip(old, new, strict=True):
        change = (
            _uncovered(was) - _uncovered(now) if was.pool and now.pool else was.chargeable - now.chargeable
        )
        eased[now.movement_id is not None, now.reference] += change
    for turn in turns:
        if amount := eased[turn.entry.kind == "movement", turn.entry.record["reference"]]:
            yield turn, amount


def _uncovered(loss: Posted) -> Decimal:
    """A store's losses are charged only together, so each is judged by its own allowance."""
    return max(-loss.amount - loss.allowance, ZERO)
