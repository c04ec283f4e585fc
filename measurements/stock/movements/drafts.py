"""A movement as a form or the API hands it in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from measurements.stock.bookkeeping import terms

MOST_LEGS = 1000
ENDS = ("sources", "destinations")


@dataclass(frozen=True)
class DeclaredDraft:
    """What its papers say of stock that comes from outside."""

    quantity: str = ""
    """In the stock's unit. It is booked only where no gauging values the leg."""
    strength: str = ""
    volume: str = ""
    gauged_on: date | None = None
    """The day of which these three speak."""
    filled_on: date | None = None
    original: str = ""
    """The quantity at that filling."""
    age_in_days: int | None = None
    """In wood, where the filling date does not tell."""

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "DeclaredDraft":
        days = {name: date.fromisoformat(value) for name, value in record.items() if name.endswith("_on")}
        return cls(**{**record, **days})

    def record(self) -> dict[str, str | int]:
        stated = ((name, value) for name, value in vars(self).items() if value not in ("", None))
        return {name: value.isoformat() if isinstance(value, date) else value for name, value in stated}


@dataclass(frozen=True)
class LegDraft:
    """One vessel's part. It is worth `gauging`, or the difference between `before` and `after`.

    Gaugings are named by reference. With none, it is worth what the other end is.
    """

    vessel: str = ""
    """By default the gauging's own."""
    gauging: str = ""
    before: str = ""
    after: str = ""
    emptied: bool = False
    """The source was left empty, so whatever its book still holds is a loss."""
    declared: DeclaredDraft | None = None
    book: DeclaredDraft | None = None
    """What the book held, in place of a gauging before. With no gauging `after`, all of it left."""

    def record(self) -> dict[str, Any]:
        stated = {name: value for name, value in vars(self).items() if value is not None}
        return stated | {name: stated[name].record() for name in stated.keys() & {"declared", "book"}}

    @property
    def named(self) -> dict[str, str]:
        return {role: getattr(self, role) for role in terms.ROLES if getattr(self, role)}


@dataclass(frozen=True)
class CasesDraft:
    cases: int
    bottles: int = 0
    """In a case."""
    size: str = ""
    """Of a bottle, in litres."""
    strength: str = ""
    loose: int = 0
    """Bottles besides the whole cases."""
    pack: str = ""
    """A saved pack size, for whichever of `bottles`, `size` and `strength` is left out."""
    from_lot: str = ""
    """This and the next two say which goods a reclassification takes, where several fit."""
    from_owner: str = ""
    from_duty_status: str = ""

    def record(self) -> dict[str, Any]:
        """What it states."""
        return {"cases": self.cases} | {name: value for name, value in vars(self).items() if value}


@dataclass(frozen=True)
class MovementDraft:
    reference: str
    kind: str
    sources: Sequence[LegDraft] = ()
    destinations: Sequence[LegDraft] = ()
    cases: CasesDraft | None = None
    moved_at: datetime | None = None
    """By default, when it was gauged."""
    product: str = ""
    """This and the next three describe the stock as it ends up. By default it stays what it was."""
    duty_status: str = ""
    lot: str = ""
    owner: str = ""
    document: str = ""
    party: str = ""
    dispatched_to: str = ""
    advised: str = ""
    override: str = ""
    note: str = ""
    supersedes: int | None = None
    reason: str = ""
    carrier: str = ""
    location: str = ""
    """Of cased goods."""
    confirmed: Sequence[str] = ()
    """The codes of the warnings that the user has seen, and stands by."""

    def legs(self) -> Iterator[tuple[str, str, LegDraft]]:
        """Each with its end and its path in the request."""
        for end in ENDS:
            for position, leg in enumerate(getattr(self, end)):
                yield end, f"{end}[{position}]", leg
