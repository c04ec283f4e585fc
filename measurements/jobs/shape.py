"""The first step: whether a draft has what its kind declares. It looks nothing up."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _

from calculations import amounts
from measurements.jobs.drafts import ENDS, TEXTS, JobDraft, VesselDraft
from measurements.jobs.kinds import FROM, INTO, KINDS, VESSELS, End, Goods, Kind, Need
from measurements.jobs.models import REFERENCE_LENGTH
from measurements.refusals import Fault, Refused, refuse_any
from measurements.stock.bookkeeping import terms
from measurements.stock.movements.drafts import MOST_LEGS
from measurements.stock.movements.shape import count_faults
from measurements.stock.typed import figure_faults
from measurements.text import CODE_LENGTH, PROSE_LENGTH, text_fault

AMOUNTS = frozenset({"volume_20", *(slot.quantity for slot in amounts.SLOTS)})
MOST_GOODS = 200


def in_shape(draft: JobDraft, *, gauged: bool = True) -> tuple[Kind, JobDraft]:
    """Its kind, and the draft with what the kind implies spelt out. It may be not `gauged` yet."""
    if draft.kind not in KINDS:
        raise Refused(Fault("kind", _("Use one of: %s.") % ", ".join(KINDS)))
    refuse_any(_unstorable_faults(draft))
    kind = _as_meant(KINDS[draft.kind], draft)
    if not gauged:
        kind = replace(kind, ends=tuple(replace(end, gauged=Need.MAYBE) for end in kind.ends))
        draft = replace(draft, readings=())
    draft = _with_its_amount_placed(kind, draft)
    if (end := kind.end(FROM)) and end.emptied is Need.ALWAYS:
        draft = replace(draft, sources=[replace(each, all=True) for each in draft.sources])
    refuse_any([*_field_faults(kind, draft), *_end_faults(kind, draft)])
    return kind, draft


def _as_meant(kind: Kind, draft: JobDraft) -> Kind:
    """A reduction is made where the spirit stands, unless the draft says from where, and into what."""
    if kind.movement == terms.REDUCTION and (draft.sources or draft.destinations):
        return replace(kind, ends=KINDS["transfer"].ends)
    return kind


def _with_its_amount_placed(kind: Kind, draft: JobDraft) -> JobDraft:
    """An amount among the job's own readings is that of the one vessel which it can mean."""
    attribute = ENDS[kind.ends[-1].name]
    named = getattr(draft, attribute)
    amount = [reading for reading in draft.readings if reading.quantity in AMOUNTS]
    if not amount or len(named) != 1 or any(each.readings for *_, each in draft.named()):
        return draft
    others = [reading for reading in draft.readings if reading.quantity not in AMOUNTS]
    return replace(draft, readings=others, **{attribute: [replace(named[0], readings=amount)]})  # type: ignore[arg-type]


def _unstorable_faults(draft: JobDraft) -> Iterator[Fault]:
    """A job keeps all that it was sent, also what none of its records takes, and so checks."""
    if any(text_fault(name, CODE_LENGTH) for name in draft.options):
        yield Fault("options", _("There is no such option."))
    counts = {
        f"cases[{position}].{name}": getattr(goods, name)
        for position, goods in enumerate(draft.cases)
        for name in ("cases", "loose", "bottles")
    }
    for _end, path, each in draft.named():
        counts[f"{path}.declared.age_in_days"] = (each.declared and each.declared.age_in_days) or 0
    for field, count in counts.items():
        yield from count_faults(field, count, 0)


def _field_faults(kind: Kind, draft: JobDraft) -> Iterator[Fault]:
    if message := text_fault(draft.reference, REFERENCE_LENGTH):
        yield Fault("reference", message)
    elif not draft.reference.strip():
        yield Fault("reference", _("This is required."))
    for name in (*TEXTS, "override"):
        if message := text_fault(getattr(draft, name), PROSE_LENGTH, lines=True):
            yield Fault(name, message)
        elif getattr(draft, name) and name not in (*kind.fields, "override"):
            yield Fault(name, _("This kind of job has no such field."))
    for name in kind.needs:
        if not getattr(draft, name):
            yield Fault(name, _("Count the cases.") if name == "cases" else _("This is required."))
    if draft.target:
        yield from figure_faults("target", draft.target, most=Decimal(100), zero=False)
    if draft.cases and not kind.goods:
        yield Fault("cases", _("This kind of job has no cased goods."))
    elif len(draft.cases) > (most := 1 if kind.movement == terms.BOTTLING else MOST_GOODS):
        yield Fault("cases", _("At most %(most)d kinds of cased goods fit in this job.") % {"most": most})
    if draft.readings and not any(each.readings or each.before for *_, each in draft.named()):
        yield Fault(
            "readings", _("These serve the gauged vessels, but no vessel has a volume, level or weight.")
        )


def _end_faults(kind: Kind, draft: JobDraft) -> Iterator[Fault]:
    only_cases = bool(draft.cases) and kind.goods is not Goods.NONE and kind.movement != terms.BOTTLING
    for name, attribute in ENDS.items():
        end, named = kind.end(name), getattr(draft, attribute)
        if end is None:
            if named:
                names = ", ".join(each.name for each in kind.ends)
                yield Fault(name, _("This kind of job names its vessels under: %s.") % names)
            continue
        if not named and not only_cases:
            yield Fault(name, _("Choose a vessel."))
        elif len(named) > MOST_LEGS:
            yield Fault(name, _("An end can have at most %(most)d vessels.") % {"most": MOST_LEGS})
            continue
        for code, times in Counter(each.vessel for each in named).items():
            if times > 1:
                yield Fault(name, _("%(name).70s is named twice.") % {"name": code})
        for position, each in enumerate(named):
            yield from _vessel_faults(kind, end, f"{name}[{position}]", each)


def _vessel_faults(kind: Kind, end: End, path: str, named: VesselDraft) -> Iterator[Fault]:
    for name in ("vessel", "product"):
        if message := text_fault(getattr(named, name), CODE_LENGTH):
            yield Fault(f"{path}.{name}", message)
            return
    if named.readings and end.gauged is Need.NEVER:
        yield Fault(f"{path}.readings", _("This kind of job takes no readings."))
    elif not named.readings and not named.empty and end.gauged is Need.ALWAYS:
        yield Fault(f"{path}.readings", _("Give the readings of %(vessel)s.") % {"vessel": named.vessel})
    elif named.readings and named.empty:
        yield Fault(f"{path}.empty", _("An empty vessel has no readings."))
    allowed = {
        "before": bool(kind.movement and named.readings and not named.all),
        "all": end.name == FROM and end.emptied is not Need.NEVER,
        "empty": kind.counts,
        "product": kind.counts,
        "new": end.name == INTO,
        "at": end.name == VESSELS and (kind.counts or kind.sights),
        "declared": kind.movement == terms.RECEIPT,
    }
    for name, is_allowed in allowed.items():
        if getattr(named, name) and not is_allowed:
            yield Fault(
                f"{path}.{name}", _("This does not go with this kind of job, or with this vessel's readings.")
            )
