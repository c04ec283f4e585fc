"""Trying the book on records as they stand in this transaction. Nothing is stored."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from measurements.gauging import circumstances
from measurements.gauging.models import Gauging
from measurements.gauging.replay import figures
from measurements.ledger.canonical import timestamp
from measurements.sites.models import Site
from measurements.stock.book.changes import Touched
from measurements.stock.book.groups import groups
from measurements.stock.book.loading import Loader
from measurements.stock.bookkeeping.events import Event, reference_of, timeline
from measurements.stock.bookkeeping.facts import Facts, Gauged
from measurements.stock.bookkeeping.folding import fold
from measurements.stock.bookkeeping.postings import State
from measurements.stock.models import Step

BEYOND_EVERY_ID = 2**62


def with_trial_results(facts: Facts) -> Facts:
    """A gauging that waits for a worker is judged by the result that it is about to get."""
    computed = {result["gauging"] for result in facts.results}
    waiting = [g["id"] for g in facts.gaugings if g["id"] not in computed and not g["voided"]]
    records = Gauging.records(Gauging.objects.filter(pk__in=waiting)) if waiting else []
    trials = [
        {"id": BEYOND_EVERY_ID + record["id"], "gauging": record["id"], **figures(result)}
        for record, (result, _inputs) in zip(records, circumstances.compute(records), strict=True)
    ]
    return replace(facts, results=[*facts.results, *trials])


def states_at(site: Site, moments: Mapping[str, datetime], leaving_out: str) -> dict[str, State]:
    """These holdings' books at these times, as they would be without the movement `leaving_out`."""
    states = {}
    touched = Touched(moments)
    touched.by_movements(site.movements.filter(reference=leaving_out))
    for group in groups(site, {key: touched[key] for key in moments}, None):
        facts = with_trial_results(group.facts(Loader(site)))
        facts.movements = [each for each in facts.movements if each["reference"] != leaving_out]
        events = timeline(facts).events
        for key, start in group.starts.items():
            earlier = [event for event in group.events_of(key, events) if event.at <= timestamp(moments[key])]
            states[key] = state = fold(key, earlier, facts, start)[0]
            if start is None and state.balance:
                state.lot, state.owner = _labels_at(site, key, moments[key], leaving_out) or (
                    state.lot,
                    state.owner,
                )
    return states


def states_before(
    site: Site, moments: Mapping[str, datetime], own: Collection[str], recorded_at: datetime | None = None
) -> dict[str, State]:
    """As `states_at`, but before the counts and movements with these references, and without them.

    They were first `recorded_at`, and so precede what was recorded later for the same instant.
    """
    first = timestamp(recorded_at) if recorded_at else None
    states = {}
    touched = Touched(moments)
    for key, at in Step.objects.filter(site=site, key__in=moments, reference__in=own).values_list(
        "key", "at"
    ):
        touched.mark(key, at)
    for group in groups(site, touched, None):
        facts = with_trial_results(group.facts(Loader(site)))
        events = timeline(facts).events
        for key, start in group.starts.items():
            earlier = _until(group.events_of(key, events), timestamp(moments[key]), own, first)
            states[key] = state = fold(key, earlier, facts, start)[0]
            if start is None and state.balance and (labels := _labels_at(site, key, moments[key], *own)):
                state.lot, state.owner = labels
    return states


def _until(events: Sequence[Event], moment: str, own: Collection[str], first: str | None) -> Iterator[Event]:
    for event in events:
        is_own = reference_of(event) in own
        if event.at > moment or (event.at == moment and (is_own or (first and _recorded(event) > first))):
            return
        if not is_own:
            yield event


def _recorded(event: Event) -> str:
    if isinstance(event, Gauged):
        return event.order[0]
    return str([*event.valued.earlier, event.valued.movement][0]["recorded_at"])


def _labels_at(site: Site, key: str, moment: datetime, *leaving_out: str) -> tuple[str, str] | None:
    """The stored steps know what a fold cannot: the lot and owner that came from other holdings."""
    earlier = Step.objects.filter(site=site, key=key, at__lte=moment)
    if own := earlier.filter(reference__in=leaving_out).exclude(movement=None).first():
        earlier = earlier.filter(steps__lt=own.steps)
    return earlier.order_by("-steps").values_list("lot", "owner").first()
