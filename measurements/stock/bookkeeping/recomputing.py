"""A closed period's statement, again, from ledger records alone.

A book is carried from its first entry, so this needs more than the period's own records. Of the entries
whose index is below the closing's `ledger_size`, it needs:

- every `product`, and the site's `vessel`, `allowance` and `closing` entries;
- every version of each `movement` up to the period's end;
- every version of each `gauging` that such a movement names, or that is a stocktake, a regauge or of an
  empty vessel up to the period's end, with every `result` of each.

`measurements.stock.closing.entries_behind` lists exactly those. Any others may be given too.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Any

from measurements.stock.bookkeeping import statement
from measurements.stock.bookkeeping.adjusting import open_postings
from measurements.stock.bookkeeping.events import timeline
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.folding import Posted, fold
from measurements.stock.bookkeeping.terms import Record

KINDS = frozenset({"product", "vessel", "allowance", "closing", "movement", "gauging", "result"})

MARGIN = timedelta(2)
"""Beyond the period's end, records still matter for this long: the site's time zone may have changed."""

Logged = tuple[int, str, Record]
"""An entry's index, its kind, and the `record` of its body."""


class CannotRecompute(ValueError):
    """A record that the statement rests on is missing or malformed."""


def recompute(closing: Record, entries: Iterable[Logged]) -> dict[str, Any]:
    """What `closing["statement"]` must equal. `closing` is the record of an entry of the kind `closing`."""
    try:
        if closing["statement"]["format"] != statement.FORMAT:
            raise CannotRecompute("The statement is of a format that this version does not know.")
        known = [
            (index, kind, record)
            for index, kind, record in entries
            if kind in KINDS and (kind == "product" or record["site"] == closing["site"])
        ]
        return _statement(closing, sorted(known, key=lambda entry: entry[0]))
    except CannotRecompute:
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
        raise CannotRecompute(f"A record behind the statement is missing or malformed: {error!r}") from error


def _statement(closing: Record, entries: Sequence[Logged]) -> dict[str, Any]:
    first, last = date.fromisoformat(closing["first_day"]), date.fromisoformat(closing["last_day"])
    facts = _known(entries, closing["ledger_size"])
    present, filed, closed_until = _books(facts, last), {}, None
    if closing["previous"] is not None:
        closings = {record["id"]: record for _, kind, record in entries if kind == "closing"}
        previous = closings[closing["previous"]]
        closed_until = date.fromisoformat(previous["last_day"])
        filed = _books(_known(entries, previous["ledger_size"]), closed_until)
    found: list[statement.Tally] = []
    for holding in filed | present:
        frozen = filed.get(holding, [])
        postings = [*frozen, *open_postings(frozen, present.get(holding, []), closed_until)]
        found += statement.tallies(postings, first, last)
    return statement.draw_up(closing["site"], first, last, found, facts.products)


def _known(entries: Sequence[Logged], size: int) -> Facts:
    records = defaultdict(list)
    for index, kind, record in entries:
        if index < size:
            records[kind].append(record)
    products, vessels, allowances = (
        {record["code"]: record for record in records[kind]} for kind in ("product", "vessel", "allowance")
    )
    return Facts(
        products, records["gauging"], records["result"], records["movement"], [*allowances.values()], vessels
    )


def _books(facts: Facts, last: date) -> dict[str, list[Posted]]:
    # A later movement may name gaugings that were not given.
    horizon = (last + MARGIN).isoformat()
    latest = {movement["reference"]: movement for movement in facts.movements}
    facts.movements = [each for each in facts.movements if latest[each["reference"]]["day"] <= horizon]
    return {
        holding: [posting for posting in fold(holding, events, facts)[1] if posting.day <= last]
        for holding, events in timeline(facts).events.items()
    }
