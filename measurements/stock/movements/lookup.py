"""The second step: a draft's names are looked up, and what it leaves unsaid is taken from the book."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime

from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.ledger.canonical import timestamp
from measurements.ledger.records import Record
from measurements.parties.services import parties_named
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.clock import past_moment
from measurements.sites.models import Site
from measurements.sites.services import not_at_site
from measurements.stock.book import trial
from measurements.stock.book.loading import Loader, naming, versions_of
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.facts import Gauged
from measurements.stock.bookkeeping.postings import State
from measurements.stock.models import Holding, Movement
from measurements.stock.movements import cases
from measurements.stock.movements.drafts import ENDS, LegDraft, MovementDraft
from measurements.stock.movements.gaugings import gauged_moment, misfits
from measurements.vessels.models import Vessel
from measurements.vessels.services import find_product, holds_stock

AS_STATED = (
    "reference",
    "kind",
    "document",
    "party",
    "carrier",
    "location",
    "dispatched_to",
    "advised",
    "override",
    "note",
)


def completed(site: Site, draft: MovementDraft, *, by_manager: bool) -> tuple[Movement, list[State]]:
    """The unsaved movement, and the books of the stock that it starts from. Hold the book's lock."""
    draft = cases.with_its_pack(site, draft)
    references = sorted({reference for *_, leg in draft.legs() for reference in leg.named.values()})
    facts = trial.with_trial_results(Loader(site).behind([], versions_of(site, references)))
    gauged = facts.gauged()
    refuse_any(
        Fault(f"{path}.{role}", _("Site %(site)s has no gauging “%(name)s”.") % {"site": site, "name": name})
        for _end, path, leg in draft.legs()
        for role, name in leg.named.items()
        if name not in gauged
    )
    legs = {end: [_leg(leg, gauged) for leg in getattr(draft, end)] for end in ENDS}
    moved_at = _moment(site, draft, legs, gauged)
    day = site.local(moved_at).date()
    vessels = _vessels(site, legs, moved_at)
    refuse_any(fault for _end, path, leg in draft.legs() for fault in _future_faults(leg, path, day))
    source = _cased_source(site, draft)
    held = [source.state()] if source else _held(site, draft, legs, moved_at)
    stating = draft
    if source and draft.kind != terms.RECLASSIFICATION:
        # They only said which goods are meant.
        stating = replace(draft, lot="", owner="")
    labels = _labels(stating, legs, gauged, held)
    if draft.kind == terms.RECLASSIFICATION and not draft.cases:
        # What it does not state must follow the book, which an entry dated earlier can still change.
        labels |= {"lot": draft.lot, "owner": draft.owner}
        keeps = [name for name in terms.STANDING if not (by_manager and getattr(draft, name))]
        legs["destinations"] = [{**leg, "keeps": keeps} for leg in legs["destinations"]]
    product = find_product(labels["product"])
    movement = Movement(
        **{name: getattr(draft, name) for name in AS_STATED},
        **legs,
        **{**labels, "product": product},
        site=site,
        moved_at=moved_at,
        day=day,
        cases=draft.cases
        and cases.counted(site, draft.cases, product, day)
        | cases.ends(site, draft, draft.cases, labels, source),
        stated=[name for name in terms.FOLLOWED if getattr(stating, name)],
        confirmed=sorted(set(draft.confirmed)),
        vessels=vessels,
        gaugings=references,
        supersedes_id=draft.supersedes,
        reason=draft.reason,
    )
    plain = {**legs, **labels, "moved_at": timestamp(moved_at), "cases": movement.cases}
    refuse_any(misfits({**plain, "kind": draft.kind, "advised": draft.advised}, gauged, facts))
    if draft.dispatched_to == terms.UNDER_SUSPENSION and movement.duty_status == terms.PAID:
        raise Refused(Fault("dispatched_to", _("Duty-paid stock cannot go under suspension.")))
    _require_unused(movement)
    return movement, held


def _leg(leg: LegDraft, gauged: Mapping[str, Gauged]) -> Record:
    """The ids tell which versions stood when the movement was recorded; only the references value it."""
    ids = {f"{role}_id": gauged[name].source.gauging for role, name in leg.named.items()}
    return {**leg.record(), **ids, "vessel": leg.vessel or gauged[leg.gauging or leg.before].vessel}


def _moment(site: Site, draft: MovementDraft, legs: Record, gauged: Mapping[str, Gauged]) -> datetime:
    if draft.moved_at is not None:
        return past_moment("moved_at", draft.moved_at, site.zone, timezone.now())
    if not (moment := gauged_moment(legs, gauged)):
        raise Refused(Fault("moved_at", _("Say when: no gauging tells the time.")))
    return datetime.fromisoformat(moment)


def _vessels(site: Site, legs: Record, moved_at: datetime) -> list[str]:
    codes = {leg["vessel"] for end in ENDS for leg in legs[end]}
    found = {vessel.code: vessel for vessel in site.vessels.filter(code__in=codes)}
    day, faults = site.local(moved_at).date(), []
    retired = _("“%(code)s” has been retired since %(day)s.")
    if site.is_retired(day):
        faults.append(Fault("site", retired % {"code": site.code, "day": site.retired_on}))
    for end in ENDS:
        for position, leg in enumerate(legs[end]):
            vessel, field = found.get(leg["vessel"]), f"{end}[{position}].vessel"
            if vessel is None:
                faults.append(Fault(field, not_at_site(Vessel, site, leg["vessel"])))
            elif vessel.is_retired(day) and not (end == "sources" and holds_stock(vessel.pk, day)):
                faults.append(Fault(field, retired % {"code": vessel.code, "day": vessel.retired_on}))
    refuse_any(faults)
    return sorted(codes)


def _future_faults(leg: LegDraft, path: str, day: date) -> Iterator[Fault]:
    for name in ("filled_on", "gauged_on") if leg.declared else ():
        if (getattr(leg.declared, name) or day) > day:
            yield Fault(f"{path}.declared.{name}", _("This cannot be later than the movement."))


def _cased_source(site: Site, draft: MovementDraft) -> Holding | None:
    if not draft.cases or draft.kind in terms.FROM_OUTSIDE or draft.kind == terms.BOTTLING:
        return None
    source = cases.meant(site, draft, draft.cases)
    if source is None and draft.kind == terms.RECLASSIFICATION:
        raise Refused(Fault("cases", _("The book has no such cased goods.")))
    return source


def _held(site: Site, draft: MovementDraft, legs: Record, moved_at: datetime) -> list[State]:
    vessels = [leg["vessel"] for leg in legs["sources"] or legs["destinations"]]
    if draft.kind in terms.FROM_OUTSIDE or not vessels:
        return []
    states = trial.states_at(site, dict.fromkeys(vessels, moved_at), leaving_out=draft.reference)
    if draft.kind == terms.RECLASSIFICATION:
        message = _("By the book, %(vessel)s holds nothing at that time.")
        refuse_any(
            Fault(f"destinations[{position}].vessel", message % {"vessel": vessel})
            for position, vessel in enumerate(vessels)
            if states[vessel].balance <= 0
        )
    return [state for state in states.values() if state.balance]


def _labels(
    draft: MovementDraft, legs: Record, gauged: Mapping[str, Gauged], held: Sequence[State]
) -> dict[str, str]:
    def gauged_products(end: str, role: str) -> list[str]:
        return [gauged[name].product for leg in legs[end] if (name := leg["gauging"] or leg[role])]

    products = (
        gauged_products("destinations", "after")
        or gauged_products("sources", "before")
        or [state.product for state in held]
    )
    statuses = [terms.DENATURED] if draft.kind == terms.DENATURING else [s.duty_status for s in held]
    if draft.kind == terms.RECLASSIFICATION:
        # Each vessel keeps its own, and the movement is listed under the first's.
        products, statuses = products[:1], statuses[:1]
    owners = {state.owner for state in held} - {""}
    if len(owners) > 1:
        parties = parties_named(owners)
        owners = {parties[owner].code if owner in parties else owner for owner in owners}
    if len(owners) > 1 and not draft.owner and draft.kind in terms.INTERNAL:
        raise Refused(Fault("owner", _("The sources have different owners. Say who owns the result.")))
    labels = {
        "product": draft.product or _agreed(products),
        "duty_status": draft.duty_status or _agreed(statuses or [terms.SUSPENDED]),
        "lot": draft.lot or _agreed(state.lot for state in held),
        "owner": draft.owner or _agreed(owners),
    }
    refuse_any(
        Fault(name, _("Say which: the gaugings and the book do not tell."))
        for name in ("product", "duty_status")
        if not labels[name]
    )
    return labels


def _agreed(values: Iterable[str]) -> str:
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else ""


def _use(end: str, role: str, leg: Record) -> tuple[str, str, str]:
    """A gauging on its own does the work of the fuller of a pair."""
    fuller = "before" if end == "sources" else "after"
    return end, fuller if role == "gauging" else role, leg[role]


def _require_unused(movement: Movement) -> None:
    """A cask's filling can also value its dispatch, but one gauging cannot take the same stock out twice."""
    others = movement.site.movements.filter(naming("gaugings", movement.gaugings))
    used = {
        _use(end, role, leg): other.reference
        for other in others.standing().exclude(reference=movement.reference)
        for end in ENDS
        for leg in getattr(other, end)
        for role in terms.ROLES
        if leg[role]
    }
    message = _("The gauging %(gauging)s already values the movement %(other)s in this way.")
    faults = [
        Fault(f"{end}[{position}].{role}", message % {"gauging": leg[role], "other": other})
        for end in ENDS
        for position, leg in enumerate(getattr(movement, end))
        for role in terms.ROLES
        if (other := used.get(_use(end, role, leg)))
    ]
    if faults:
        raise Conflict(*faults)
