"""Each holding's steps, and the flows and contents in them, to and from their table."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import Any

import orjson
from django.db.models import OuterRef, Subquery

from measurements.sites.models import Site
from measurements.stock.bookkeeping import contents, postings
from measurements.stock.bookkeeping.contents import Contents, Part
from measurements.stock.bookkeeping.postings import Flow, State
from measurements.stock.models import Step

_OF_STATE = {
    **dict.fromkeys(("product", "duty_status", "location"), "text"),
    **dict.fromkeys(("balance", "strength", "volume", "original", "regauged", "lost"), "numeric"),
    **dict.fromkeys(("counted_on", "filled_on", "regauged_on"), "date"),
    **{"bottles": "int8", "declared": "bool", "steps": "int4"},
}
_of_state = attrgetter(*_OF_STATE)
FOLDED = {
    **{"site_id": "int8", "key": "text", "vessel_id": "int8", "unit": "text"},
    **{"reference": "text", "movement_id": "int8", "at": "timestamptz", "day": "date", "flow": "text"},
    **_OF_STATE,
}
"""The columns that follow from a holding's own events so far."""
COLUMNS = {**FOLDED, "until": "date", **dict.fromkeys(("lot", "owner", "contents", "came"), "text")}

Row = tuple[Any, ...]


def rows_of(
    site: Site, key: str, vessel: int | None, steps: Sequence[postings.Step], units: Mapping[str, str]
) -> list[Row]:
    """With `COLUMNS`."""
    days = [*(step.state.last_day for step in steps), date.max]
    return [
        (
            *(site.pk, key, vessel, units.get(state.product, ""), reference, movement),
            *(datetime.fromisoformat(state.last_at), day, _written(flow) if flow else ""),
            *_of_state(state),
            *(until, state.lot, state.owner, *_known_contents(flow, state)),
        )
        for (reference, movement, state, flow), (day, until) in zip(steps, pairwise(days), strict=True)
    ]


def _known_contents(flow: Flow | None, state: State) -> tuple[str, str]:
    if flow is None or state.last_day is None or not contents.stands_alone(flow):
        return "", ""
    moved, (after,) = contents.carry(state.last_day, [(flow, Contents())])
    return written(after), moved.lot


def stored_rows(site: Site, keys: Iterable[str]) -> dict[str, list[Row]]:
    """By holding and in order, with the `FOLDED` columns, `until` and the id."""
    rows = Step.objects.filter(site=site, key__in=list(keys)).order_by("key", "steps")
    found = defaultdict(list)
    for row in rows.values_list(*FOLDED, "until", "id"):
        found[row[1]].append(row)
    return found


def in_common(stored: Sequence[Row], folded: Sequence[Row]) -> int:
    """How many of a holding's first steps are the same."""
    pairs = zip(stored, folded, strict=False)
    differing = (n for n, (old, new) in enumerate(pairs) if old[: len(FOLDED)] != new[: len(FOLDED)])
    return next(differing, min(len(stored), len(folded)))


def latest_contents() -> Subquery:
    """For a query of holdings or of steps: the contents that each has."""
    return _contents(steps__lte=OuterRef("steps"))


def contents_before() -> Subquery:
    return _contents(steps__lt=OuterRef("steps"))


def _contents(**earlier: OuterRef) -> Subquery:
    flows = Step.objects.filter(site=OuterRef("site"), key=OuterRef("key"), **earlier)
    return Subquery(flows.exclude(flow="").order_by("-steps").values("contents")[:1])


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return sorted(value) if isinstance(value, frozenset) else list(value)


def _written(value: Flow | Contents) -> str:
    return orjson.dumps(value, default=_plain).decode()


def written(held: Contents) -> str:
    """Equal contents are equal text."""
    return _written(held)


def read_flow(text: str) -> Flow:
    flow = Flow(*orjson.loads(text))
    return flow._replace(
        gave=None if flow.gave is None else Decimal(flow.gave),
        kept=Decimal(flow.kept),
        former=tuple((name, until) for name, until in flow.former),
        took=None if flow.took is None else Decimal(flow.took),
    )


def read_contents(text: str | None) -> Contents:
    if not text:
        return Contents()
    parts, owner, age, since, former = orjson.loads(text)
    return Contents(
        tuple(Part(origin, lot, name, Decimal(share)) for origin, lot, name, share in parts),
        owner,
        age,
        since and date.fromisoformat(since),
        frozenset(map(tuple, former)),
    )
