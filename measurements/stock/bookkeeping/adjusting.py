"""What was filed stays. Where the records now say otherwise, the open period takes the difference."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.postings import Posted
from measurements.stock.bookkeeping.terms import ZERO

LATE, WITHDRAWN, CORRECTED, RECALCULATED = "late", "withdrawn", "corrected", "recalculated"
KNOCK_ON = "knock_on"
"""Its own records are as they were. An earlier posting of its holding changed, or an allowance did,
or the version of the bookkeeping."""

_Key = tuple[bool, str, str, str, str, str, str]


def open_postings(
    filed: Iterable[Posted], present: Sequence[Posted], closed_until: date | None
) -> list[Posted]:
    """What one holding's book needs besides `filed`, for it to add up to `present`."""
    if closed_until is None:
        return list(present)
    before, now = _by_key(filed), _by_key(each for each in present if each.day <= closed_until)
    # The latest posting of an event says which version of it was filed, and which stands.
    was = {key[:2]: rows[-1] for key, rows in sorted(before.items(), key=lambda item: item[1][-1].booked_on)}
    stands = {key[:2]: rows[-1] for key, rows in now.items()}
    adjustments = []
    for key in before | now:
        old, new = before.get(key, []), now.get(key, [])
        amount, allowance, chargeable = (a - b for a, b in zip(_sums(new), _sums(old), strict=True))
        if amount or allowance or chargeable or _troubles(new) != _troubles(old):
            event = stands.get(key[:2]) or old[-1]
            adjustments.append(
                (new or old)[-1]._replace(
                    booked_on=closed_until + timedelta(1),
                    adjustment=_why(was.get(key[:2]), stands.get(key[:2])),
                    movement_id=event.movement_id,
                    sources=event.sources,
                    amount=amount,
                    allowance=allowance,
                    chargeable=chargeable,
                    expected=_sums(old)[0],
                    found=_sums(new)[0],
                    exceptions=frozenset[str]().union(*(each.exceptions for each in new)),
                    balance=None,
                    counted=False,
                    uncertainty=None,
                    uncertainty_complete=True,
                )
            )
    adjustments.sort(key=lambda each: each.at)
    return [*adjustments, *(each for each in present if each.day > closed_until)]


def _by_key(postings: Iterable[Posted]) -> dict[_Key, list[Posted]]:
    grouped = defaultdict(list)
    for p in postings:
        key = p.movement_id is None, p.reference, p.column, p.cause, p.product, p.duty_status, p.pool
        grouped[key].append(p)
    return grouped


def _sums(postings: Sequence[Posted]) -> tuple[Decimal, Decimal, Decimal]:
    return (
        sum((each.amount for each in postings), ZERO),
        sum((each.allowance for each in postings), ZERO),
        sum((each.chargeable for each in postings), ZERO),
    )


def _troubles(postings: Sequence[Posted]) -> frozenset[str]:
    """A result that fails after filing moves no figure, but must still come to light."""
    last = max((each.booked_on for each in postings), default=None)
    marked = frozenset[str]().union(*(p.exceptions for p in postings if p.booked_on == last))
    return marked - terms.DOUBTS - {terms.FLAGGED}


def _why(was: Posted | None, stands: Posted | None) -> str:
    if stands is None:
        return WITHDRAWN
    if was is None or was.adjustment == WITHDRAWN:
        return LATE
    old, new = ({source.reference: source for source in each.sources} for each in (was, stands))
    shared = [(old[reference], new[reference]) for reference in old.keys() & new.keys()]
    if was.movement_id != stands.movement_id or any(a.gauging != b.gauging for a, b in shared):
        return CORRECTED
    if any(a.result != b.result for a, b in shared) or terms.FAILED in was.exceptions ^ stands.exceptions:
        return RECALCULATED
    return KNOCK_ON
