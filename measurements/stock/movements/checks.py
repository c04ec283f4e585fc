"""The third step: whether the book can bear a change.

Hold the book's lock, so that two changes are judged in turn.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, may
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
from measurements.stock.bookkeeping.folding import Posted, State, fold
from measurements.stock.bookkeeping.terms import written
from measurements.stock.bookkeeping.valuing import SEPARATOR
from measurements.stock.models import Movement

_OBJECTIONS = (terms.OVERDRAWN, terms.MIXED, terms.OTHER_STOCK)
_MOST_SHOWN = 5

_Trouble = tuple[str, str, str]
"""A holding, a posting's reference, and an exception."""

_Overlap = tuple[str, str, str]
"""A holding, the reference of a movement, and that of an entry between its gaugings before and after."""


def has_a_manager(row: Movement | Gauging) -> bool:
    return any(user and may(user, Duty.MANAGE) for user in (row.recorded_by, row.approved_by))


def require_may_undo(actor: Actor, target: Movement) -> None:
    sets_standing = target.kind == terms.RECLASSIFICATION and not target.kept.issuperset(terms.STANDING)
    if sets_standing and not may(actor, Duty.MANAGE):
        raise PermissionDenied(_("Only a manager may correct or void a change of product or duty status."))


def require_may_record(actor: Actor, movement: Movement, held: Sequence[State]) -> None:
    changed = {(s.product, s.duty_status) for s in held} - {(movement.product.code, movement.duty_status)}
    if movement.kind == terms.RECLASSIFICATION and changed and not may(actor, Duty.MANAGE):
        raise PermissionDenied(_("Only a manager may change a stock's product or duty status."))


def against_the_book(movement: Movement) -> None:
    """Refuse a movement or a voiding if it makes the book worse. It need not be stored yet."""
    touched = Touched()
    earlier = Movement.objects.filter(pk=movement.supersedes_id or 0)
    touched.by_records(movement.site, [_as_record(movement), *Movement.records(earlier)])
    judge(movement.site, touched, movement)


def judge(site: Site, touched: Touched, new: Movement | Gauging) -> None:
    """Refuse `new` if it makes the book worse at its own time or any later. A gauging is inserted already."""
    if objections := _objections(site, touched, new):
        advice = _("Record what is missing, or regauge. Otherwise a manager must record this, and say why.")
        raise Conflict(*objections, Fault("override", advice))


def _as_record(movement: Movement) -> Record:
    return {**movement.unsaved_record(), "id": movement.pk or BEYOND_EVERY_ID}


def _objections(site: Site, touched: Touched, new: Movement | Gauging) -> list[Fault]:
    faults = []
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
        faults += [
            Fault("", _worded(site, trouble, posting, facts))
            for trouble, posting in troubles.items()
            if trouble not in before
            or (trouble[2] == terms.OVERDRAWN and _shortfall(posting) > _shortfall(before[trouble]))
        ]
        faults += [Fault("", _worded_overlap(*overlap)) for overlap in sorted(overlaps - overlaps_before)]
    return faults[:_MOST_SHOWN]


def _examined(group: Group, facts: Facts) -> tuple[dict[_Trouble, Posted], set[_Overlap]]:
    """Overlaps are told by pairs, since a posting that is marked for one would hide the next."""
    events = timeline(facts).events
    troubles: dict[_Trouble, Posted] = {}
    overlaps: set[_Overlap] = set()
    for key, start in group.starts.items():
        own = group.events_of(key, events)
        overlaps.update((key, _reference(own[a]), _reference(own[b])) for a, b in interruptions(own))
        for posting in fold(key, own, facts, start)[1]:
            # A count may find what it will.
            if posting.movement_id is not None:
                troubles |= {
                    (key, posting.reference, e): posting for e in _OBJECTIONS if e in posting.exceptions
                }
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
    }
    return messages[exception] % names


def _worded_overlap(vessel: str, movement: str, other: str) -> str:
    message = _(
        "%(movement)s and %(other)s would overlap in %(vessel)s: no movement or count may lie between "
        "a movement's gaugings before and after."
    )
    return message % {"movement": movement, "other": other, "vessel": vessel}
