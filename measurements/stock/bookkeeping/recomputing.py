"""A closed period's statement, again, from ledger records alone.

A book is carried from its first entry, so this needs more than the period's own records. Of the entries
whose index is below the closing's `ledger_size`, it needs:

- every `product`, and the site's `vessel` and `allowance` entries;
- every version of each `movement` up to the period's end;
- every version of each `gauging` that such a movement names, or that is a stocktake, a regauge or of an
  empty vessel up to the period's end, with every `result` of each.

Any others of the site may be given too.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Any

from measurements.stock.bookkeeping import statement, tallying
from measurements.stock.bookkeeping.adjusting import open_postings
from measurements.stock.bookkeeping.events import timeline
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.folding import fold
from measurements.stock.bookkeeping.postings import Posted
from measurements.stock.bookkeeping.terms import Record

MARGIN = timedelta(2)
"""Beyond the period's end, records still matter for this long: the site's time zone may have changed."""

Logged = tuple[int, str, Record]
"""An entry's index, its kind, and the `record` of its body."""


def recompute(
    closing: Record,
    previous: Record | None,
    shared: Sequence[Logged],
    groups: Iterable[tuple[Iterable[str], Iterable[Logged]]],
) -> dict[str, Any]:
    """What `closing["statement"]` must equal. `previous` is the closing that it names as such.

    `shared` are the entries of the products and of the site's allowances. The rest come in `groups`, so
    that memory stays flat: some holdings, with every entry that bears on their books.
    """
    first, last = date.fromisoformat(closing["first_day"]), date.fromisoformat(closing["last_day"])
    closed_until = date.fromisoformat(previous["last_day"]) if previous else None
    found: list[tallying.Tally] = []
    for holdings, own in groups:
        entries = [*shared, *own]
        present, filed = _books(_known(entries, closing), last), {}
        if previous and closed_until:
            filed = _books(_known(entries, previous), closed_until)
        for holding in holdings:
            frozen = filed.get(holding, [])
            postings = [*frozen, *open_postings(frozen, present.get(holding, []), closed_until)]
            found += tallying.tallies(postings, first, last)
        found = tallying.merged(found)
    products = _known(shared, closing).products
    return statement.draw_up(closing["site"], first, last, found, products, closing["statement"]["format"])


def _known(entries: Sequence[Logged], closing: Record) -> Facts:
    records = defaultdict(list)
    for index, kind, record in sorted(entries, key=lambda entry: entry[0]):
        if index < closing["ledger_size"]:
            records[kind].append(record)
    products, vessels, allowances = (
        {record["code"]: record for record in records[kind]} for kind in ("product", "vessel", "allowance")
    )
    evidence = records["gauging"], records["result"], records["movement"]
    return Facts(products, *evidence, [*allowances.values()], vessels, closing["statement"]["format"])


def _books(facts: Facts, last: date) -> dict[str, list[Posted]]:
    # A later movement may name gaugings that were not given.
    horizon = (last + MARGIN).isoformat()
    latest = {movement["reference"]: movement for movement in facts.movements}
    facts.movements = [each for each in facts.movements if latest[each["reference"]]["day"] <= horizon]
    return {
        holding: [posting for posting in fold(holding, events, facts)[1] if posting.day <= last]
        for holding, events in timeline(facts).events.items()
    }
