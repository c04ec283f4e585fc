"""Drawing a visit's sample, and recording the inspector's regauges of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import ROUND_UP, Decimal
from hashlib import sha256
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from calculations import sampling
from calculations.catalogue import FAMILIES
from measurements.access import Actor, Duty, require
from measurements.approvals import superseding
from measurements.approvals.superseding import Outcome
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import try_gauging
from measurements.gauging.replay import figures
from measurements.language import in_english
from measurements.ledger import registers
from measurements.ledger.appending import log, logged
from measurements.ledger.records import Record
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.clock import past_moment
from measurements.sites.services import find_site
from measurements.stock.book import following, trial
from measurements.stock.bookkeeping.allowances import WOOD
from measurements.stock.bookkeeping.facts import Uncertainty
from measurements.stock.bookkeeping.postings import State
from measurements.stock.bookkeeping.terms import ZERO, written
from measurements.stock.typed import figure_faults
from measurements.vessels.services import find_product
from measurements.visits import conclusion
from measurements.visits.models import SpotCheck, Visit

MOST_DRAWS = 1000
_STATED = ("taken_at", "absent", "method", "options", "readings", "note")
USUAL: dict[str, Any] = {"draws": 30, "confidence": "95", "evaporation": "2", "uncertainty": "0.5"}


class Drawn(NamedTuple):
    row: Visit
    created: bool = True


@dataclass(frozen=True)
class SpotCheckDraft:
    vessel: str
    readings: Sequence[ReadingDraft] = ()
    absent: bool = False
    method: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    taken_at: datetime | None = None
    """By default now, or in a correction as it was."""
    note: str = ""
    reason: str = ""
    """Needed to replace an earlier check of the same vessel."""


def draw_sample(
    *, actor: Actor, site: str, seed: str, draws: int, confidence: str, evaporation: str, uncertainty: str
) -> Drawn:
    """From the vessels with spirit or, at a site with none, other stock. The same again draws nothing."""
    place = find_site(actor, site, Duty.VISIT)
    terms = {"confidence": confidence, "evaporation": evaporation, "uncertainty": uncertainty}
    faults = [
        *figure_faults("confidence", confidence, most=Decimal("99.9")),
        *figure_faults("evaporation", evaporation, most=Decimal(20)),
        *figure_faults("uncertainty", uncertainty, most=Decimal(20)),
    ]
    if not faults and Decimal(confidence) < 80:
        faults.append(Fault("confidence", _("Give a confidence of 80 % or more.")))
    if not 1 <= draws <= MOST_DRAWS:
        faults.append(
            Fault(
                "draws",
                _("Give a whole number from %(least)d to %(most)d.") % {"least": 1, "most": MOST_DRAWS},
            )
        )
    refuse_any(faults)
    with logged(), following.current(place) as book:
        held = place.holdings.filter(balance__gt=0).exclude(vessel=None)
        unit = "L" if held.filter(unit="L").exists() else "kg"
        books = sorted(held.filter(unit=unit).values_list("key", "balance"))
        if not books:
            raise Conflict(Fault("site", _("By the book, no vessel of this site holds anything.")))
        listed = "".join(f"{code}\t{written(balance)}\n" for code, balance in books)
        visit = Visit(
            site=place, day=place.today(), seed=seed, draws=draws, unit=unit, vessels=len(books), **terms
        )
        visit.total, visit.books_sha256 = (
            written(sum((each for _code, each in books), ZERO)),
            sha256(listed.encode()).hexdigest(),
        )
        visit.ledger_size, visit.recorded_at, visit.recorded_by_id = (
            book.ledger_size,
            timezone.now(),
            actor.pk,
        )
        refuse_any(registers.field_faults(visit))
        same = {"day": visit.day, "seed": seed, "draws": draws, "books_sha256": visit.books_sha256, **terms}
        if earlier := place.visits.filter(recorded_by=actor.pk, **same).first():
            return Drawn(earlier, created=False)
        drawn = Counter(sampling.draw(seed, [balance for _code, balance in books], draws))
        visit.sample = [
            {"vessel": books[position][0], "book": written(books[position][1]), "draws": times}
            for position, times in sorted(drawn.items())
        ]
        visit.save(force_insert=True)
        log(visit, "recorded", actor=actor)
        return Drawn(visit)


def check_vessel(*, actor: Actor, visit: Visit, draft: SpotCheckDraft) -> Outcome[SpotCheck]:
    """Record a regauge of a drawn vessel, or correct the earlier one. The same again is recorded once."""
    require(actor, Duty.VISIT, visit.site_id)
    site = visit.site
    if all(drawn["vessel"] != draft.vessel for drawn in visit.sample):
        raise Refused(Fault("vessel", _("This vessel is not in the visit's sample.")))
    if draft.absent and draft.readings:
        raise Refused(Fault("absent", _("A vessel that is missing or empty has no readings.")))
    vessel = site.vessels.get(code=draft.vessel)
    with logged(), following.current(site):
        earlier = visit.checks.filter(vessel=vessel).order_by("id").last()
        now = timezone.now()
        moment = past_moment(
            "taken_at", draft.taken_at or (earlier.taken_at if earlier else now), site.zone, now
        )
        if site.local(moment).date() < visit.day:
            raise Refused(Fault("taken_at", _("This is before the sample was drawn.")))
        state = trial.states_before(site, {vessel.code: moment}, ())[vessel.code]
        check = SpotCheck(
            site=site, visit=visit, vessel=vessel, taken_at=moment, day=site.local(moment).date()
        )
        check.absent, check.note = draft.absent, draft.note
        _gauge(check, draft, state, actor)
        if earlier and all(getattr(earlier, name) == getattr(check, name) for name in _STATED):
            return Outcome(earlier, created=False)
        if earlier:
            refuse_any(registers.reason_faults(draft.reason))
            check.supersedes_id, check.reason = earlier.pk, draft.reason
        # Mending a slip must not let in what the warehouse has entered since.
        kept = earlier if earlier and earlier.taken_at == moment else _by_the_book(check, state)
        check.book, check.book_uncertainty, check.days_in_wood = (
            kept.book,
            kept.book_uncertainty,
            kept.days_in_wood,
        )
        superseding.sign(check, actor)
        refuse_any(registers.field_faults(check))
        return superseding.store(check, actor=actor)


def _gauge(check: SpotCheck, draft: SpotCheckDraft, state: State, actor: Actor) -> None:
    """Where an instrument has no certificate here, the uncertainty is at least what the visit states."""
    if draft.absent:
        check.options, check.readings, check.found, check.found_uncertainty = (
            {},
            [],
            written(ZERO),
            written(ZERO),
        )
        return
    product = state.product or check.vessel.holding.product
    gauging = GaugingDraft(
        "", draft.vessel, product, check.taken_at, draft.readings, method=draft.method, options=draft.options
    )
    tried = try_gauging(actor=actor, site=check.site.code, draft=gauging)
    assert tried.result is not None
    name = FAMILIES[find_product(product).family].stock.name
    if name not in tried.result.declared:
        raise Refused(
            Fault(
                "readings", _("Give a volume, a level or a weight for %(vessel)s.") % {"vessel": draft.vessel}
            )
        )
    found, budget = Decimal(tried.result.declared[name]), tried.result.uncertainty
    uncertainty = Decimal(budget.get("expanded", {}).get(name) or 0)
    if budget.get("missing") or not uncertainty:
        uncertainty = max(uncertainty, found * Decimal(check.visit.uncertainty) / 100)
    check.method, check.options, check.readings = (
        tried.record[key] for key in ("method", "options", "readings")
    )
    with in_english():
        check.result = {**figures(tried.result), "inputs": tried.inputs}
    check.found, check.found_uncertainty = (
        written(found),
        written(uncertainty.quantize(Decimal("0.001"), ROUND_UP)),
    )


def _by_the_book(check: SpotCheck, state: State) -> SpotCheck:
    check.days_in_wood = state.days_unmeasured(check.day) if check.vessel.material == WOOD else 0
    check.book = written(state.balance)
    check.book_uncertainty = written(
        Uncertainty(state.doubt_square, state.doubt_complete).uncertainty or ZERO
    )
    return check


def conclude(visit: Visit) -> conclusion.Conclusion:
    checks: list[Record] = SpotCheck.records(visit.checks.all())
    return conclusion.conclude(visit.record(), checks)
