"""Postings, summed as far as a statement allows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from measurements.stock.bookkeeping.postings import Posted
from measurements.stock.bookkeeping.terms import ZERO

OPENING, PERIOD, ADJUSTMENT = "opening", "period", "adjustment"


class Tally(NamedTuple):
    """One posting, or the sum of any that differ only in their figures."""

    product: str
    duty_status: str
    part: str
    carried: bool
    """Whether the holding went through the period without a count."""
    column: str = ""
    cause: str = ""
    counted: bool = False
    exceptions: frozenset[str] = frozenset()
    amount: Decimal = ZERO
    postings: int = 1
    allowance: Decimal = ZERO
    chargeable: Decimal = ZERO
    uncertainty: Decimal = ZERO
    incomplete: int = 0
    """How many of the uncertainties lack a part."""
    noise: Decimal = ZERO
    """The amounts that lie within their own uncertainty."""
    expected: Decimal = ZERO
    found: Decimal = ZERO
    detail: str = ""
    pool: str = ""
    no_rule: bool = False


def tallies(postings: Sequence[Posted], first: date, last: date) -> Iterator[Tally]:
    """Of one holding. The server has PostgreSQL sum the same."""
    carried = not any(each.counted and first <= each.booked_on <= last for each in postings)
    for p in postings:
        if p.booked_on < first:
            yield Tally(
                p.product,
                p.duty_status,
                OPENING,
                carried,
                amount=p.amount,
                allowance=p.allowance,
                pool=p.pool,
            )
        elif p.booked_on <= last:
            yield Tally(
                p.product,
                p.duty_status,
                ADJUSTMENT if p.adjustment else PERIOD,
                carried,
                p.column,
                p.cause,
                p.counted,
                p.exceptions,
                p.amount,
                allowance=p.allowance,
                chargeable=p.chargeable,
                uncertainty=p.uncertainty or ZERO,
                incomplete=not p.uncertainty_complete,
                noise=p.amount if p.uncertainty is not None and abs(p.amount) <= p.uncertainty else ZERO,
                expected=p.expected or ZERO,
                found=p.found or ZERO,
                detail=p.detail,
                pool=p.pool,
                no_rule=p.no_rule,
            )


def merged(found: Iterable[Tally]) -> list[Tally]:
    """As few tallies as give the same statement."""
    start, end = Tally._fields.index("amount"), Tally._fields.index("detail")
    alike = defaultdict(list)
    for tally in found:
        alike[tally[:start], tally[end:]].append(tally[start:end])
    return [
        Tally._make([*first, *map(sum, zip(*figures, strict=True)), *last])
        for (first, last), figures in alike.items()
    ]


def total(found: Iterable[Tally], name: str = "amount") -> Decimal:
    return sum((getattr(tally, name) for tally in found), ZERO)
