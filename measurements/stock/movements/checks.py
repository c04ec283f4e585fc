"""The third step: whether the book can bear a change.

Hold the book's lock, so that two changes are judged in turn.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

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
from measurements.stock.bookkeeping.events import interruptions, reference_of, timeline
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.folding import fold_in_steps
from measurements.stock.bookkeeping.postings import Posted
from measurements.stock.bookkeeping.terms import written
from measurements.stock.bookkeeping.valuing import SEPARATOR
from measurements.stock.models import Movement
from measurements.stock.movements.owners import Owners
from measurements.web import figures

OBJECTIONS = (terms.OVERDRAWN, terms.MIXED, terms.OTHER_STOCK, terms.INTERRUPTED)
_WEIGHED = terms.DOUBTS.union(OBJECTIONS) - {terms.INTERRUPTED}
_MOST_SHOWN = 5

_Trouble = tuple[str, str, str]
"""A holding, a posting's reference, and an exception."""

_Overlap = tuple[str, str, str]
"""A holding, the reference of a movement, and that of an entry between its gaugings before and after."""


class Trouble(NamedTuple):
    """An exception of the book after a change."""

    holding: str
    reference: str
    code: str
    message: str
    is_new: bool = True
    """Whether the change brought it, or made it worse."""


class Weighed(NamedTuple):
    troubles: list[Trouble]
    postings: dict[str, list[Posted]]
    """By holding, from the change on, or from further back."""


class _Examined(NamedTuple):
    troubles: dict[_Trouble, Posted]
    overlaps: set[_Overlap]
    postings: dict[str, list[Posted]]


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
    record = _as_record(new) if isinstance(new, Movement) else None
    added = {"movements": [record["id"]]} if record else {"gaugings": [new.pk]}
    for _key, reference, code, message, is_new in weigh(site, touched, tried=record, **added).troubles:
        if code in OBJECTIONS and is_new:
            verdict.objections.append(Fault("", message))
        elif code in terms.DOUBTS and (reference == new.reference if record else is_new):
            verdict.warnings.setdefault(code, message)
    return verdict


def weigh(
    site: Site,
    touched: Touched,
    *,
    tried: Record | None = None,
    gaugings: Collection[int] = (),
    movements: Collection[int] = (),
) -> Weighed:
    """The book with these records, beside the book without them. All but `tried` are inserted already."""
    weighed = Weighed([], {})
    for group in groups(site, touched, None):
        facts = with_trial_results(group.facts(Loader(site, tried=tried)))
        after = _examined(group, facts)
        weighed.postings.update(after.postings)
        if not after.troubles and not after.overlaps:
            continue
        without = replace(
            facts,
            gaugings=[each for each in facts.gaugings if each["id"] not in gaugings],
            movements=[each for each in facts.movements if each["id"] not in movements],
        )
        before = _examined(group, without)
        for trouble, posting in after.troubles.items():
            was = before.troubles.get(trouble)
            worse = was is None or (trouble[2] == terms.OVERDRAWN and _shortfall(posting) > _shortfall(was))
            weighed.troubles.append(Trouble(*trouble, _worded(site, trouble, posting, facts), worse))
        weighed.troubles.extend(
            Trouble(*overlap[:2], terms.INTERRUPTED, _worded_overlap(*overlap))
            for overlap in sorted(after.overlaps - before.overlaps)
        )
    return weighed


def _examined(group: Group, facts: Facts) -> _Examined:
    """Overlaps are told by pairs, since a posting that is marked for one would hide the next."""
    events = timeline(facts).events
    troubles, overlaps, postings = found = _Examined({}, set(), {})
    owners = Owners(facts, group.starts.values())
    for key, start in group.starts.items():
        own = group.events_of(key, events)
        overlaps.update((key, reference_of(own[a]), reference_of(own[b])) for a, b in interruptions(own))
        _state, postings[key], steps = fold_in_steps(key, own, facts, start)
        clashes = owners.clashes(start.owner if start else "", steps)
        for posting in postings[key]:
            # A count may find what it will.
            if posting.movement_id is not None:
                troubles |= {(key, posting.reference, e): posting for e in _WEIGHED & posting.exceptions}
                if clash := clashes.get(posting.movement_id):
                    troubles[key, posting.reference, clash.code] = posting._replace(owner=clash.owner)
    return found


def _shortfall(posting: Posted) -> Decimal:
    return -(posting.balance or terms.ZERO)


def _worded(site: Site, trouble: _Trouble, posting: Posted, facts: Facts) -> str:
    unit = facts.stock_figure(posting.product).unit

    def amount(figure: Decimal) -> str:
        return figures.in_words(figures.exact(figures.stock(written(figure), unit)))

    key, reference, exception = trouble
    stock = (posting.product, labels.DUTY_STATUSES[posting.duty_status].lower(), posting.owner)
    names = {
        "reference": reference,
        "holding": _("the cased goods") if SEPARATOR in key else key,
        "time": f"{site.local(datetime.fromisoformat(posting.at)):%Y-%m-%d %H:%M}",
        "shortfall": f"{written(_shortfall(posting))} {unit}",
        "stock": ", ".join(filter(None, stock)),
        **{name: amount(getattr(posting, name) or terms.ZERO) for name in ("expected", "found")},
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
    if exception == terms.OVERDRAWN and unit == "L":
        return f"{messages[exception] % names} {_('These are litres of pure alcohol.')}"
    return messages[exception] % names


def _worded_overlap(vessel: str, movement: str, other: str) -> str:
    message = _(
        "%(movement)s and %(other)s would overlap in %(vessel)s: no movement or count may lie between "
        "a movement's gaugings before and after."
    )
    return message % {"movement": movement, "other": other, "vessel": vessel}
