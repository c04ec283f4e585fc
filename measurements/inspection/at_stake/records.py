"""What findings are worked out from: one site's entries of the ledger, however they were fetched."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Protocol

import orjson

from measurements.stock.bookkeeping.facts import LIQUID_MASS
from measurements.stock.bookkeeping.postings import State
from measurements.stock.bookkeeping.terms import Record

_shared = lru_cache(1024)(orjson.loads)


class Logged(NamedTuple):
    """An entry of the ledger."""

    position: int
    time: str
    kind: str
    actor: str
    record: Record

    @classmethod
    def of(cls, position: int, time: str, kind: str, actor: str, record: Record) -> "Logged":
        """A vat's group may hold years of results, so each keeps only what is read of it."""
        if kind == "result":
            values, budget = record["values"], record["uncertainty"]
            record = {key: item for key, item in record.items() if key not in ("series", "flags")} | {
                "values": {name: values[name] for name in values.keys() & {LIQUID_MASS}},
                "uncertainty": {name: budget[name] for name in budget.keys() & {"expanded", "missing"}},
                "inputs": _shared(orjson.dumps(record["inputs"])),
            }
        return cls(position, time, kind, actor, record)


class Group(NamedTuple):
    """Some holdings, with every entry that bears on their books.

    Those are all versions of their movements and gaugings, of the movements that name these gaugings and
    of the gaugings that these movements name. With them come the results, and the vessels with their
    capacity tables and sightings.
    """

    starts: Mapping[str, State | None]
    """To spare a holding's history, its state before its last count ahead of the period. Else None."""
    entries: Iterable[Logged]


@dataclass(frozen=True)
class Period:
    first: date
    last: date

    def __contains__(self, day: date | str) -> bool:
        return self.first <= (date.fromisoformat(day) if isinstance(day, str) else day) <= self.last


class Records(Protocol):
    """It may give more than is asked for, and that changes no finding."""

    def of_kind(self, kind: str) -> Iterable[Logged]:
        """The site's, or the products, in the ledger's order."""

    def jobs(self, period: Period) -> Iterable[Logged]:
        """Every version of the jobs of these days, in the ledger's order."""

    def dispatches(self, period: Period) -> Iterable[Logged]:
        """The standing dispatches of these days that repeat a document, with all others that name it."""

    def groups(self, period: Period, *, from_the_start: bool) -> Iterable[Group]:
        """Each holding once. It may leave out one that nothing happened to, and that was counted lately."""
