"""The fifth step: what the book objects to, and what the user must confirm while still at the cask."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from calculations.overfilling import overfills
from measurements.jobs.figures import unit_of
from measurements.jobs.planning import Plan
from measurements.jobs.scene import Scene
from measurements.jobs.writing import GAUGING, Writer
from measurements.parties.services import names_of
from measurements.refusals import Fault
from measurements.stock.bookkeeping import doubts, terms
from measurements.stock.bookkeeping.allowances import WOOD
from measurements.stock.bookkeeping.postings import Posted
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.models.derived import held_in
from measurements.stock.movements import checks
from measurements.stock.movements.documents import dispatched_under
from measurements.web.figures import bulk, in_words, stock

OTHER_PRODUCT, LARGE_LOSS, DUPLICATE_DOCUMENT = "other_product", "large_loss", "duplicate_document"
CHANGED_OUTSIDE = "changed_outside"
CODES = sorted(
    terms.DOUBTS - {terms.NO_TIME} | {OTHER_PRODUCT, LARGE_LOSS, DUPLICATE_DOCUMENT, CHANGED_OUTSIDE}
)

_MOST_TOLD = 5

Warned = tuple[str, str]
"""A code and a sentence."""


def verdict(scene: Scene, plan: Plan, writer: Writer, weighed: checks.Weighed) -> checks.Verdict:
    own = {part.get("reference") for part in writer.parts}
    postings = {
        key: [each for each in found if each.reference in own] for key, found in weighed.postings.items()
    }
    warned = [
        *_other_products(scene, plan),
        *_overfilled(scene, plan, writer),
        *_differences(scene, postings),
        *_duplicates(scene, own),
    ]
    if changed := writer.changed_outside():
        message = _("%(records)s changed on its own since this job. Saving puts back what the job says.")
        warned.append((CHANGED_OUTSIDE, message % {"records": ", ".join(changed[:_MOST_TOLD])}))
    told, objections = {code for code, _message in warned}, []
    for trouble in weighed.troubles:
        is_own = trouble.reference in own
        if trouble.code in checks.OBJECTIONS:
            # What was found is recorded, even if it leaves too little for a later withdrawal.
            is_found = scene.kind.counts and not scene.earlier and trouble.holding in scene.vessels
            if (
                trouble.is_new
                and not is_found
                and not (is_own and _is_only_another_product(scene, plan, trouble))
            ):
                objections.append(Fault("", _objection(scene, trouble) if is_own else trouble.message))
        elif is_own and trouble.code in CODES and trouble.code not in told:
            warned.append((trouble.code, trouble.message))
    sentences = defaultdict(list)
    for code, sentence in dict.fromkeys(warned):
        sentences[code].append(sentence)
    return checks.Verdict(
        [] if scene.draft.override else objections, {c: _joined(s) for c, s in sentences.items()}
    )


def _joined(sentences: Sequence[str]) -> str:
    more = len(sentences) - _MOST_TOLD
    return " ".join(
        [*sentences[:_MOST_TOLD], *([_("And %(count)d more.") % {"count": more}] if more > 0 else [])]
    )


def _objection(scene: Scene, trouble: checks.Trouble) -> str:
    message = trouble.message.replace(trouble.reference, _("This job"), 1)
    may_empty = trouble.code == terms.OVERDRAWN and any(
        each.vessel == trouble.holding and not each.all for each in scene.draft.sources
    )
    return f"{message} {_('If it is now empty, say that all of it left.')}" if may_empty else message


def _is_only_another_product(scene: Scene, plan: Plan, trouble: checks.Trouble) -> bool:
    """That is the user's to confirm. Mixing owners or duty statuses is not."""
    if trouble.code not in (terms.MIXED, terms.OTHER_STOCK) or trouble.holding not in plan.other_products:
        return False
    draft, held = scene.draft, scene.states[trouble.holding]
    sources = [scene.states[each.vessel] for each in draft.sources]
    statuses = {draft.duty_status} - {""} or {state.duty_status for state in sources} or {terms.SUSPENDED}
    owners = {draft.owner} - {""} or {state.owner for state in sources} - {""}
    return statuses == {held.duty_status} and (not held.owner or owners <= set(names_of(held.owner)))


def _other_products(scene: Scene, plan: Plan) -> Iterator[Warned]:
    for vessel, product in plan.other_products.items():
        state = scene.states[vessel]
        message = _("%(vessel)s holds %(held)s, not %(product)s.")
        if scene.kind.counts:
            message = _("%(vessel)s holds %(held)s, not %(product)s. This would write off its %(amount)s.")
        names = {"vessel": vessel, "held": state.product, "product": product}
        yield (
            OTHER_PRODUCT,
            message % {**names, "amount": in_words(stock(state.balance, unit_of(state.product)))},
        )


def _overfilled(scene: Scene, plan: Plan, writer: Writer) -> Iterator[Warned]:
    """Of a gauging of all that a vessel holds. The book tells of what is poured on top."""
    giving = {each.vessel for each in scene.draft.sources if not each.all}
    for part in writer.parts:
        if part["kind"] == GAUGING and part["vessel"] not in giving:
            litres = writer.results[part["key"]]["declared"].get("volume_20")
            capacity = scene.vessels[part["vessel"]].properties.get("capacity")
            if litres and overfills(Decimal(litres), capacity):
                message = _("%(litres)s do not fit in %(vessel)s, which holds %(capacity)s.")
                figures = {"litres": in_words(bulk(litres)), "capacity": in_words(bulk(capacity))}
                yield terms.OVERFULL, message % {"vessel": part["vessel"], **figures}


def _differences(scene: Scene, postings: Mapping[str, Sequence[Posted]]) -> Iterator[Warned]:
    """What a count found, or what did not arrive."""
    on_the_way = defaultdict(list)
    for key, own in postings.items():
        for posting in own:
            if posting.expected is None or posting.found is None or terms.OTHER_STOCK in posting.exceptions:
                continue
            if not posting.counted:
                on_the_way[posting.reference].append(posting)
            elif key in scene.states or posting.expected:
                held = max(posting.expected, scene.states[key].balance if key in scene.states else ZERO)
                yield from _if_large(held_in(key), [posting], held, held * _evaporation(scene, key))
    for shares in on_the_way.values():
        where = _("Against the advice") if scene.draft.advised else _("On the way")
        yield from _if_large(where, shares, shares[0].expected or ZERO, ZERO)


def _if_large(where: str, shares: Sequence[Posted], held: Decimal, evaporated: Decimal) -> Iterator[Warned]:
    first = shares[0]
    difference = (first.found or ZERO) - (first.expected or ZERO)
    uncertainty = sum((posting.uncertainty or ZERO for posting in shares), ZERO)
    usual = doubts.usual_difference(held, uncertainty, complete=first.uncertainty_complete)
    if -usual - evaporated <= difference <= usual:
        return
    unit = unit_of(first.product)
    names = {
        "where": where,
        "difference": in_words(stock(abs(difference), unit)),
        "held": in_words(stock(held, unit)),
    }
    if difference > 0:
        yield terms.LARGE_GAIN, _("%(where)s: a gain of %(difference)s on %(held)s.") % names
    else:
        yield LARGE_LOSS, _("%(where)s: a loss of %(difference)s out of %(held)s.") % names


def _evaporation(scene: Scene, key: str) -> Decimal:
    if key not in scene.vessels or scene.vessels[key].material != WOOD:
        return ZERO
    return doubts.usual_evaporation(scene.states[key], scene.site.local(scene.at).date())


def _duplicates(scene: Scene, own: set[str | None]) -> Iterator[Warned]:
    if scene.kind.movement != terms.DISPATCH:
        return
    if (
        other := dispatched_under(scene.site, scene.draft.document)
        .exclude(reference__in=own - {None})
        .first()
    ):
        message = _("The document %(document)s was dispatched already, on %(day)s.")
        yield DUPLICATE_DOCUMENT, message % {"document": other.document, "day": other.day}
