"""Giving a holding's postings and steps the lot and owner that its contents had at the time.

Postings of closed periods get them too: no filed statement names a lot or an owner.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from measurements.ledger.canonical import timestamp
from measurements.ledger.copying import copy_rows, update_rows
from measurements.sites.models import Site
from measurements.stock.book import steps
from measurements.stock.book.changes import in_groups
from measurements.stock.book.groups import POSTING_COLUMNS, posting_row
from measurements.stock.bookkeeping import contents, terms
from measurements.stock.bookkeeping.contents import Contents
from measurements.stock.bookkeeping.postings import Flow, Posted
from measurements.stock.models import Holding, Posting, Step
from measurements.stock.models.derived import BETWEEN_OWNERS

_HOLDINGS_AT_ONCE = 500
_LABELS = {"id": "int8", "lot": "text", "owner": "text"}
_OF_STEP = ("id", "key", "reference", "movement_id", "at", "day", "flow", "contents", "came")
_OF_POSTING = ("id", "holding_id", "reference", "movement_id", "at", "day", "column", "cause")

_Label = tuple[int, str, str]


@dataclass
class Due:
    """The rows that bear another lot or owner than they should, and the holdings' changes of owner."""

    holdings: list[_Label] = field(default_factory=list)
    steps: list[_Label] = field(default_factory=list)
    postings: list[_Label] = field(default_factory=list)
    handovers: list[tuple[int, Posted]] = field(default_factory=list)


class _Around(NamedTuple):
    at: datetime
    flow: Flow | None
    before: Contents
    came: str
    after: Contents


def relabel(site: Site, keys: Iterable[str]) -> None:
    for group in in_groups(sorted(keys), _HOLDINGS_AT_ONCE):
        holdings = list(Holding.objects.filter(site=site, key__in=group))
        found = due(site, holdings)
        for model, rows in ((Holding, found.holdings), (Step, found.steps), (Posting, found.postings)):
            update_rows(model, _LABELS, rows)
        Posting.objects.filter(BETWEEN_OWNERS, holding__in=holdings).delete()
        if found.handovers:
            copy_rows(Posting, POSTING_COLUMNS, [posting_row(site.pk, *each) for each in found.handovers])


def due(site: Site, holdings: Sequence[Holding]) -> Due:
    taken, posted = defaultdict(list), defaultdict(list)
    own_steps = Step.objects.filter(site=site, key__in=[holding.key for holding in holdings]).order_by(
        "key", "steps"
    )
    for step in own_steps.values_list(*_OF_STEP, "lot", "owner", "product", "duty_status", named=True):
        taken[step.key].append(step)
    own_postings = Posting.objects.filter(holding__in=holdings).exclude(BETWEEN_OWNERS)
    for posting in own_postings.values_list(*_OF_POSTING, "lot", "owner", named=True):
        posted[posting.holding_id].append(posting)
    found = Due()
    for holding in holdings:
        _of_holding(holding, taken[holding.key], posted[holding.pk], found)
    return found


def _of_holding(holding: Holding, taken: Sequence[Any], posted: Sequence[Any], found: Due) -> None:
    held, labels, events = Contents(), ("", ""), {}
    for step in taken:
        before, flow = held, steps.read_flow(step.flow) if step.flow else None
        if flow:
            held = steps.read_contents(step.contents)
            labels = held.lot, held.owner
            if contents.changes_hands(flow, before, held):
                found.handovers += [(holding.pk, each) for each in _handover(step, flow, before, held)]
        events[step.movement_id is None, step.reference] = _Around(step.at, flow, before, step.came, held)
        _label(found.steps, step, labels)
    _label(found.holdings, holding, labels)
    in_order = list(events.values())
    for posting in posted:
        around = events.get((posting.movement_id is None, posting.reference))
        if around is None:
            # It was filed and has since been withdrawn. It and its adjustment cancel under any label.
            earlier = bisect_right(in_order, posting.at, key=lambda each: each.at)
            then = in_order[earlier - 1].after if earlier else Contents()
            labels = then.lot, then.owner
        elif around.flow is None:
            labels = around.after.lot, around.after.owner
        else:
            labels = contents.labels_of(posting, around.flow, around.before, around.came, around.after)
        _label(found.postings, posting, labels)


def _label(rows: list[_Label], row: Any, labels: tuple[str, str]) -> None:
    if (row.lot, row.owner) != labels:
        rows.append((row.id, *labels))


def _handover(step: Any, flow: Flow, before: Contents, after: Contents) -> list[Posted]:
    event = timestamp(step.at), step.day, step.day, step.reference, step.movement_id
    stock = step.product, step.duty_status, before.lot
    return [
        Posted(*event, *stock, owner, column, terms.CHANGE_OF_OWNER, amount, None, (), frozenset())
        for owner, column, amount in (
            (before.owner, terms.OUT, -flow.kept),
            (after.owner, terms.IN, flow.kept),
        )
    ]
