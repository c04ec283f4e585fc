"""Trying the book on records as they stand in this transaction. Nothing is stored."""

from collections.abc import Mapping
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
from measurements.stock.bookkeeping.events import timeline
from measurements.stock.bookkeeping.facts import Facts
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


def _labels_at(site: Site, key: str, moment: datetime, leaving_out: str) -> tuple[str, str] | None:
    """The stored steps know what a fold cannot: the lot and owner that came from other holdings."""
    earlier = Step.objects.filter(site=site, key=key, at__lte=moment)
    if own := earlier.filter(reference=leaving_out).exclude(movement=None).first():
        earlier = earlier.filter(steps__lt=own.steps)
    return earlier.order_by("-steps").values_list("lot", "owner").first()
