"""A movement as a form or the API hands it in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from measurements.stock.bookkeeping import terms

MOST_LEGS = 1000
ENDS = ("sources", "destinations")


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

    @property
    def named(self) -> dict[str, str]:
        return {role: getattr(self, role) for role in terms.ROLES if getattr(self, role)}


@dataclass(frozen=True)
class CasesDraft:
    cases: int
    bottles: int
    """In a case."""
    size: str
    """Of a bottle, in litres."""
    strength: str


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

    def legs(self) -> Iterator[tuple[str, str, LegDraft]]:
        """Each with its end and its path in the request."""
        for end in ENDS:
            for position, leg in enumerate(getattr(self, end)):
                yield end, f"{end}[{position}]", leg
