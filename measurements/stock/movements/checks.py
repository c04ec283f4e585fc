"""The third step: whether the book can bear a change.

Hold the book's lock, so that two changes are judged in turn.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal

from django.utils.translation import gettext as _

from measurements.access import Duty, may
from measurements.gauging.models import Gauging
from measurements.ledger.records import Record
from measurements.refusals import Conflict, Fault
from measurements.sites.models import Site
from measurements.stock import labels
from measurements.stock.book.changes import Touched
from measurements.stock.book.groups import Group, groups
from measurements.stock.book.loading import Loader
from measurements.stock.book.trial import BEYOND_EVERY_ID, with_trial_results
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.events import Event, interruptions, timeline
from measurements.stock.bookkeeping.facts import Facts, Gauged
from measurements.stock.bookkeeping.folding import fold_in_steps
from measurements.stock.bookkeeping.postings import Posted
from measurements.stock.bookkeeping.terms import written
from measurements.stock.bookkeeping.valuing import SEPARATOR
from measurements.stock.models import Movement
from measurements.stock.movements.owners import Owners

_OBJECTIONS = (terms.OVERDRAWN, terms.MIXED, terms.OTHER_STOCK)
_WEIGHED = terms.DOUBTS.union(_OBJECTIONS)
_MOST_SHOWN = 5

_Trouble = tuple[str, str, str]
"""A holding, a posting's reference, and an exception."""

_Overlap = tuple[str, str, str]
"""A holding, the reference of a movement, and that of an entry between its gaugings before and after."""


def has_a_manager(row: Movement | Gauging) -> bool:
    return any(user and may(user, Duty.MANAGE) for user in (row.recorded_by, row.approved_by))


class Unconfirmed(Conflict):
    """The entry may be right, but whoever made it must first confirm these warnings."""

    def __init__(self, warnings: Mapping[str, str]) -> None:
        super().__init__(*(Fault("confirmed", f"{message} [{code}]") for code, message in warnings.items()))
        self.warnings = warnings


@dataclass
class Verdict:
    objections: list[Fault] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)
    """By code, one of `terms.DOUBTS`."""

    def require_no_objection(self) -> None:
        if self.objections:
            advice = _(
                "Record what is missing, or regauge. Otherwise a manager must record this, and say why."
            )
            raise Conflict(*self.objections[:_MOST_SHOWN], Fault("override", advice))

    def require_confirmed(self, confirmed: Collection[str]) -> None:
        if waiting := {code: message for code, message in self.warnings.items() if code not in confirmed}:
            raise Unconfirmed(waiting)


def against_the_book(movement: Movement) -> Verdict:
    """How a movement or a voiding would make the book worse. It need not be stored yet."""
    touched = Touched()
    earlier = Movement.objects.filter(pk=movement.supersedes_id or 0)
    touched.by_records(movement.site, [_as_record(movement), *Movement.records(earlier)])
    return _verdict(movement.site, touched, movement)


def judge(site: Site, touched: Touched, new: Movement | Gauging) -> None:
    """Refuse `new` if it makes the book worse at its own time or any later. A gauging is inserted already."""
    verdict = _verdict(site, touched, new)
    if site.strict and isinstance(new, Gauging):
        verdict.objections += [Fault("", message) for message in verdict.warnings.values()]
    verdict.require_no_objection()


def _as_record(movement: Movement) -> Record:
    return {**movement.unsaved_record(), "id": movement.pk or BEYOND_EVERY_ID}


def _verdict(site: Site, touched: Touched, new: Movement | Gauging) -> Verdict:
    verdict = Verdict()
    record = _as_record(new) if isinstance(new, Movement) else {}
    for group in groups(site, touched, None):
        facts = with_trial_results(group.facts(Loader(site, tried=record)))
        troubles, overlaps = _examined(group, facts)
        if not troubles and not overlaps:
            continue
        if record:
            without = replace(facts, movements=[each for each in facts.movements if each is not record])
        else:
            without = replace(facts, gaugings=[each for each in facts.gaugings if each["id"] != new.pk])
        before, overlaps_before = _examined(group, without)
        for trouble, posting in troubles.items():
            _key, reference, code = trouble
            worse = trouble not in before or (
                code == terms.OVERDRAWN and _shortfall(posting) > _shortfall(before[trouble])
            )
            if code in _OBJECTIONS and worse:
                verdict.objections.append(Fault("", _worded(site, trouble, posting, facts)))
            elif code in terms.DOUBTS and (reference == new.reference if record else worse):
                verdict.warnings.setdefault(code, _worded(site, trouble, posting, facts))
        verdict.objections += [
            Fault("", _worded_overlap(*overlap)) for overlap in sorted(overlaps - overlaps_before)
        ]
    return verdict


def _examined(group: Group, facts: Facts) -> tuple[dict[_Trouble, Posted], set[_Overlap]]:
    """Overlaps are told by pairs, since a posting that is marked for one would hide the next."""
    events = timeline(facts).events
    troubles: dict[_Trouble, Posted] = {}
    overlaps: set[_Overlap] = set()
    owners = Owners(facts, group.starts.values())
    for key, start in group.starts.items():
        own = group.events_of(key, events)
        overlaps.update((key, _reference(own[a]), _reference(own[b])) for a, b in interruptions(own))
        _state, postings, steps = fold_in_steps(key, own, facts, start)
        clashes = owners.clashes(start.owner if start else "", steps)
        for posting in postings:
            # A count may find what it will.
            if posting.movement_id is not None:
                troubles |= {(key, posting.reference, e): posting for e in _WEIGHED & posting.exceptions}
                if clash := clashes.get(posting.movement_id):
                    troubles[key, posting.reference, clash.code] = posting._replace(owner=clash.owner)
    return troubles, overlaps


def _reference(event: Event) -> str:
    return event.source.reference if isinstance(event, Gauged) else event.valued.movement["reference"]


def _shortfall(posting: Posted) -> Decimal:
    return -(posting.balance or terms.ZERO)


def _worded(site: Site, trouble: _Trouble, posting: Posted, facts: Facts) -> str:
    key, reference, exception = trouble
    stock = (posting.product, labels.DUTY_STATUSES[posting.duty_status].lower(), posting.owner)
    names = {
        "reference": reference,
        "holding": _("the cased goods") if SEPARATOR in key else key,
        "time": f"{site.local(datetime.fromisoformat(posting.at)):%Y-%m-%d %H:%M}",
        "shortfall": f"{written(_shortfall(posting))} {facts.stock_figure(posting.product).unit}",
        "stock": ", ".join(filter(None, stock)),
        **{name: written(getattr(posting, name) or terms.ZERO) for name in ("expected", "found")},
        "capacity": facts.vessels.get(key, {}).get("properties", {}).get("capacity"),
    }
    messages = {
        terms.OVERDRAWN: _(
            "%(reference)s would take %(shortfall)s more from %(holding)s than the book holds at %(time)s."
        ),
        terms.MIXED: _(
            "%(reference)s would mix another product, owner or duty status into %(holding)s at %(time)s."
        ),
        terms.OTHER_STOCK: _(
            "%(reference)s is not of the stock that %(holding)s holds at %(time)s: %(stock)s."
        ),
        terms.OVERFULL: _("%(holding)s would hold more than its capacity, %(capacity)s bulk litres."),
        terms.LARGE_GAIN: _("%(found)s would be found in %(holding)s, where %(expected)s are expected."),
        terms.NEW_CASES: _("The book has never had these cased goods. Check the product, lot and bottle."),
        terms.UNRELEASED: _("This takes stock out of duty suspension with no release."),
        terms.NO_DOCUMENT: _("This denaturing has no document."),
    }
    return messages[exception] % names


def _worded_overlap(vessel: str, movement: str, other: str) -> str:
    message = _(
        "%(movement)s and %(other)s would overlap in %(vessel)s: no movement or count may lie between "
        "a movement's gaugings before and after."
    )
    return message % {"movement": movement, "other": other, "vessel": vessel}
