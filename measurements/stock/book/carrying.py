"""Taking lots, owners and age from holding to holding, through a site's stored flows in order of time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import Q

from measurements.ledger.copying import update_rows
from measurements.sites.models import Site
from measurements.stock.book import steps
from measurements.stock.book.changes import ALWAYS
from measurements.stock.book.loading import among
from measurements.stock.bookkeeping import contents, terms
from measurements.stock.bookkeeping.contents import Contents
from measurements.stock.bookkeeping.postings import Flow
from measurements.stock.models import Step, Valuation

_AT_ONCE = 5000
ORIGIN, LOT = "origin ", "lot "
"""What a valuation's marks start with."""


class Stored(NamedTuple):
    id: int
    key: str
    number: int
    movement_id: int | None
    at: datetime
    day: date
    flow: str
    contents: str
    came: str
    lot: str
    owner: str


class Carried(NamedTuple):
    step: Stored
    flow: Flow
    before: Contents
    after: Contents


@dataclass
class Unsettled:
    """What folding leaves for `settle`."""

    first: datetime | None = None
    last: datetime = ALWAYS
    """The times between which flows have no contents yet."""
    holdings: set[str] = field(default_factory=set)
    """Those whose postings and steps may bear the wrong lot or owner."""

    def add(self, at: datetime) -> None:
        self.first, self.last = min(self.first or at, at), max(self.last, at)


def settle(site: Site, unsettled: Unsettled) -> None:
    """Give the new flows their contents, and follow each change for as far as it reaches."""
    if unsettled.first is None:
        return
    changed: dict[str, Contents] = {}
    step_rows: list[tuple[Any, ...]] = []
    valuation_rows: list[tuple[Any, ...]] = []
    for event in events(site, unsettled.first):
        if not changed and event[0].at > unsettled.last:
            break
        if all(step.contents and step.key not in changed for step in event):
            continue
        moved, legs = carry(event, changed)
        for step, flow, before, after in legs:
            text = steps.written(after)
            if text == step.contents:
                changed.pop(step.key, None)
            else:
                changed[step.key] = after
            if (text, moved.lot) != (step.contents, step.came):
                step_rows.append((step.id, text, moved.lot))
                if step.contents or not _as_folded(Carried(step, flow, before, after), moved):
                    unsettled.holdings.add(step.key)
        if is_valued(legs[0].flow):
            valuation_rows.append((event[0].movement_id, *valued(moved)))
        if len(step_rows) + len(valuation_rows) > _AT_ONCE:
            _store(step_rows, valuation_rows)
    _store(step_rows, valuation_rows)


def carry(event: Sequence[Stored], known: dict[str, Contents]) -> tuple[Contents, list[Carried]]:
    """The contents before are those that are `known`, or else those that are stored."""
    flows = [steps.read_flow(step.flow) for step in event]
    unknown = [
        s.id for s, flow in zip(event, flows, strict=True) if s.key not in known and _needs_before(flow)
    ]
    found = Step.objects.filter(among(unknown)).values_list("key", steps.contents_before()) if unknown else ()
    stored = {key: steps.read_contents(text) for key, text in found}
    before = [known.get(step.key) or stored.get(step.key) or Contents() for step in event]
    moved, after = contents.carry(event[0].day, list(zip(flows, before, strict=True)))
    return moved, list(map(Carried, event, flows, before, after))


def _needs_before(flow: Flow) -> bool:
    return not flow.was_empty or flow.kind == terms.RECLASSIFICATION


def _as_folded(leg: Carried, moved: Contents) -> bool:
    """Whether the lot and owner that its movement recorded, and so its postings bear, are the right ones."""
    step, flow, before, after = leg
    return (
        (after.lot, after.owner) == (step.lot, step.owner)
        and (flow.took is None or (moved.lot == flow.lot and not flow.reposted))
        and not contents.changes_hands(flow, before, after)
    )


def is_valued(flow: Flow) -> bool:
    """Stock from outside is its own origin, and has the lot and owner that its movement gives."""
    return flow.movement is not None and flow.kind not in terms.FROM_OUTSIDE


def valued(moved: Contents) -> tuple[str, str, str, list[str]]:
    """A valuation's `lot`, `owner`, `contents` and `marks`."""
    origins = {ORIGIN + part.origin for part in moved.parts if part.origin}
    lots = {LOT + name for part in moved.parts for name in (part.lot, part.name) if name}
    return moved.lot, moved.owner, steps.written(moved), sorted(origins | lots)


def events(site: Site, since: datetime = ALWAYS) -> Iterator[list[Stored]]:
    for _at, instant in groupby(_flows(site, since), attrgetter("at")):
        yield from contents.in_turn(instant)


def _flows(site: Site, since: datetime) -> Iterator[Stored]:
    flows = Step.objects.filter(site=site).exclude(flow="").order_by("at", "id")
    names = ["steps" if name == "number" else name for name in Stored._fields]
    beyond = Q(at__gte=since)
    while True:
        found = list(map(Stored._make, flows.filter(beyond).values_list(*names)[:_AT_ONCE]))
        yield from found
        if len(found) < _AT_ONCE:
            return
        beyond = Q(at__gte=found[-1].at) & (Q(at__gt=found[-1].at) | Q(id__gt=found[-1].id))


def _store(step_rows: list[tuple[Any, ...]], valuation_rows: list[tuple[Any, ...]]) -> None:
    update_rows(Step, {"id": "int8", "contents": "text", "came": "text"}, step_rows)
    texts = dict.fromkeys(("lot", "owner", "contents"), "text")
    update_rows(Valuation, {"movement_id": "int8", **texts, "marks": "text[]"}, valuation_rows)
    step_rows.clear()
    valuation_rows.clear()
