"""The first step: the shape that each kind of movement must have. It looks nothing up."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from measurements.refusals import Fault
from measurements.stock import labels
from measurements.stock.bookkeeping import terms
from measurements.stock.movements.drafts import MOST_LEGS, CasesDraft, DeclaredDraft, LegDraft, MovementDraft
from measurements.stock.typed import figure_faults
from measurements.text import CODE_LENGTH, NAME_LENGTH, PROSE_LENGTH, text_fault

WITH_SOURCES = terms.OUTWARD | terms.INTERNAL
WITH_DESTINATIONS = (terms.FROM_OUTSIDE | terms.INTERNAL | {terms.RECLASSIFICATION}) - {terms.BOTTLING}
ALWAYS_CASED = frozenset({terms.BOTTLING, terms.CASE_COUNT})
WITH_CASES = ALWAYS_CASED | terms.OUTWARD | {terms.RECEIPT, terms.OPENING, terms.RECLASSIFICATION}
WITH_DECLARED = frozenset({terms.RECEIPT, terms.OPENING})

_TEXTS = {
    **dict.fromkeys(("reference", "product", "lot"), CODE_LENGTH),
    **dict.fromkeys(("owner", "document", "party", "carrier", "location"), NAME_LENGTH),
    **dict.fromkeys(("override", "note", "reason"), PROSE_LENGTH),
}


def shape_faults(draft: MovementDraft) -> Iterator[Fault]:
    """What can be seen to be wrong without looking anything up."""
    if draft.kind not in labels.KINDS:
        yield Fault("kind", _("Use one of: %s.") % ", ".join(labels.KINDS))
        return
    if not draft.reference.strip():
        yield Fault("reference", _("This is required."))
    for name, limit in _TEXTS.items():
        if message := text_fault(getattr(draft, name), limit, lines=limit == PROSE_LENGTH):
            yield Fault(name, message)
    yield from _end_faults(draft)
    yield from _kind_faults(draft)
    for end, path, leg in draft.legs():
        yield from _leg_faults(draft, end, path, leg)
    if draft.cases:
        yield from cases_faults(draft.cases, draft.kind)
    if draft.location and (not draft.cases or draft.kind in terms.OUTWARD):
        yield Fault("location", _("Only cased goods that stay have this. A vessel has its own."))
    if not set(draft.confirmed) <= terms.DOUBTS:
        yield Fault("confirmed", _("Use one of: %s.") % ", ".join(sorted(terms.DOUBTS)))


def _end_faults(draft: MovementDraft) -> Iterator[Fault]:
    kind = draft.kind
    if draft.cases and kind not in WITH_CASES:
        yield Fault("cases", _("This kind of movement has no cased goods."))
    elif not draft.cases and kind in ALWAYS_CASED:
        yield Fault("cases", _("Count the cases."))
    instead = draft.cases is not None and kind not in ALWAYS_CASED
    wanted = {
        "sources": (WITH_SOURCES, _("Say where it came from: name a gauging or a vessel.")),
        "destinations": (WITH_DESTINATIONS, _("Say where it went: name a gauging or a vessel.")),
    }
    for end, (kinds, missing) in wanted.items():
        legs = getattr(draft, end)
        if legs and kind not in kinds:
            yield Fault(end, _("This kind of movement has no such end."))
        elif legs and instead:
            yield Fault("cases", _("Record bulk and cased goods as two movements."))
        elif not legs and kind in kinds and not instead:
            yield Fault(end, missing)
        elif len(legs) > MOST_LEGS:
            yield Fault(end, _("An end can have at most %(most)d vessels.") % {"most": MOST_LEGS})


def _kind_faults(draft: MovementDraft) -> Iterator[Fault]:
    kind = draft.kind
    if kind == terms.DISPATCH and draft.dispatched_to not in labels.DISPATCHED_TO:
        yield Fault("dispatched_to", _("Say where it went: %s.") % ", ".join(labels.DISPATCHED_TO))
    elif kind != terms.DISPATCH and draft.dispatched_to:
        yield Fault("dispatched_to", _("Only a dispatch has this."))
    if draft.advised and kind != terms.RECEIPT:
        yield Fault("advised", _("Only a receipt has this."))
    elif draft.advised:
        yield from figure_faults("advised", draft.advised)
    if draft.duty_status not in ("", *labels.DUTY_STATUSES):
        yield Fault("duty_status", _("Use one of: %s.") % ", ".join(labels.DUTY_STATUSES))
    elif kind == terms.DENATURING and draft.duty_status not in ("", terms.DENATURED):
        yield Fault("duty_status", _("What is denatured has the duty status denatured."))


def _leg_faults(draft: MovementDraft, end: str, path: str, leg: LegDraft) -> Iterator[Fault]:
    for name in ("vessel", *terms.ROLES):
        if message := text_fault(getattr(leg, name), CODE_LENGTH):
            yield Fault(f"{path}.{name}", message)
    if leg.emptied and end != "sources":
        yield Fault(f"{path}.emptied", _("Only a source can be left empty."))
    if leg.declared and draft.kind not in WITH_DECLARED:
        yield Fault(f"{path}.declared", _("Only opening stock and a receipt have this."))
    elif leg.declared:
        yield from _declared_faults(leg.declared, f"{path}.declared.")
    if leg.book:
        yield from figure_faults(f"{path}.book.quantity", leg.book.quantity, places=6, zero=False)
        if set(leg.named) != (set() if leg.emptied else {"after"}) or draft.kind == terms.RECLASSIFICATION:
            yield Fault(f"{path}.book", _("The book values all that left, or goes with a gauging after."))
    elif leg.named and draft.kind == terms.RECLASSIFICATION:
        yield Fault(f"{path}.gauging", _("A reclassification takes the whole book, and names no gauging."))
    elif leg.named:
        if set(leg.named) not in ({"gauging"}, {"before", "after"}):
            yield Fault(f"{path}.gauging", _("Name one gauging of what moved, or two: before and after."))
    elif not leg.vessel:
        yield Fault(f"{path}.vessel", _("Name a gauging or a vessel."))
    elif leg.declared or draft.kind == terms.OPENING:
        if not (leg.declared and leg.declared.quantity):
            yield Fault(f"{path}.declared.quantity", _("Say how much it holds, or name a gauging."))
    elif draft.kind != terms.RECLASSIFICATION:
        others = draft.destinations if end == "sources" else draft.sources
        measured = draft.kind == terms.BOTTLING or any(other.named or other.book for other in others)
        if len(getattr(draft, end)) > 1 or not measured:
            yield Fault(f"{path}.gauging", _("Name the gauging that tells how much moved."))


def _declared_faults(declared: DeclaredDraft, path: str) -> Iterator[Fault]:
    for name in ("quantity", "volume", "original"):
        if text := getattr(declared, name):
            yield from figure_faults(path + name, text, places=6, zero=False)
    if declared.strength:
        yield from figure_faults(f"{path}strength", declared.strength, most=Decimal(100), zero=False)
    if declared.age_in_days is not None:
        yield from count_faults(f"{path}age_in_days", declared.age_in_days, 0, 100_000)
    if declared.filled_on and declared.gauged_on and declared.gauged_on < declared.filled_on:
        yield Fault(f"{path}gauged_on", _("It cannot have been gauged before it was filled."))


def cases_faults(cases: CasesDraft, kind: str) -> Iterator[Fault]:
    yield from count_faults("cases.cases", cases.cases, 0 if kind == terms.CASE_COUNT or cases.loose else 1)
    yield from count_faults("cases.loose", cases.loose, 0)
    for fault in pack_faults(cases.bottles, cases.size, cases.strength):
        if not cases.pack or getattr(cases, fault.field):
            yield Fault(f"cases.{fault.field}", fault.message)
    for name in ("pack", "from_lot", "from_owner", "from_duty_status"):
        if message := text_fault(getattr(cases, name), NAME_LENGTH):
            yield Fault(f"cases.{name}", message)
        elif name != "pack" and getattr(cases, name) and kind != terms.RECLASSIFICATION:
            yield Fault(f"cases.{name}", _("Only a reclassification has this."))


def pack_faults(bottles: int, size: str, strength: str) -> Iterator[Fault]:
    yield from count_faults("bottles", bottles, 1, 10_000)
    yield from figure_faults("size", size, most=Decimal(50), zero=False)
    yield from figure_faults("strength", strength, most=Decimal(100), places=2, zero=False)


def count_faults(field: str, count: int, least: int, most: int = 10_000_000) -> Iterator[Fault]:
    if not least <= count <= most:
        yield Fault(
            field, _("Give a whole number from %(least)d to %(most)d.") % {"least": least, "most": most}
        )
