"""Whether movements meet another owner's stock than they name."""

from collections.abc import Iterable
from typing import NamedTuple

from measurements.parties.services import parties_named
from measurements.stock.book.loading import among
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.postings import State, Step
from measurements.stock.models import Valuation


class Clash(NamedTuple):
    code: str
    owner: str
    """Of what the holding held."""


class Owners:
    """What a stored movement brings from other holdings is taken to be as the book has it now."""

    def __init__(self, facts: Facts, starts: Iterable[State | None]) -> None:
        stored = Valuation.objects.filter(among((movement["id"] for movement in facts.movements), "movement"))
        self._carried = dict(stored.values_list("movement", "owner"))
        named = {*self._carried.values(), *(movement["owner"] for movement in facts.movements)}
        self._parties = parties_named(named | {start.owner for start in starts if start})

    def clashes(self, owner: str, steps: Iterable[Step]) -> dict[int | None, Clash]:
        """By movement, in a holding that starts as this owner's."""
        found = {}
        for flow in filter(None, (step.flow for step in steps)):
            if flow.was_empty:
                owner = flow.owner
            stated = flow.owner if "owner" in (flow.stated or ()) else ""
            if flow.kind in terms.OUTWARD and self._differ(stated, owner):
                found[flow.movement] = Clash(terms.OTHER_STOCK, owner)
            elif flow.gave is None and flow.took is None:
                owner = flow.owner or owner
            elif flow.took is not None and flow.gave is not None:
                owner = stated or owner
            elif flow.took is not None:
                coming = stated or self._carried.get(flow.movement or 0, flow.owner)
                if flow.kept and flow.kind != terms.BLENDING and self._differ(coming, owner):
                    found[flow.movement] = Clash(terms.MIXED, owner)
                stays = flow.kept > flow.took and owner and not stated
                owner = owner if stays else coming or (owner if flow.kept else "")
        return found

    def _differ(self, *owners: str) -> bool:
        return len({self._parties.get(owner, owner) for owner in owners if owner}) > 1
