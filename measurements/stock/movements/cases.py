"""Looking up cased goods: their pack size, and the holding that a movement takes from or adds to.

A holding keeps the key under which it was first booked, even when a correction gives it another lot or
owner. So goods are found by the labels that they now bear, and a movement notes a key that differs.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from calculations.alcohol.spirit import PURE_ALCOHOL
from calculations.catalogue import FAMILIES
from calculations.rounding import RULES
from measurements.parties.services import names_of
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.sites.rules import rules_on
from measurements.sites.services import not_at_site
from measurements.stock.book.steps import read_flow
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import LABELS
from measurements.stock.bookkeeping.valuing import SEPARATOR, cased_key
from measurements.stock.models import Holding, Movement, PackSize, Step
from measurements.stock.movements.drafts import CasesDraft, MovementDraft
from measurements.vessels.models import Product

Labels = Mapping[str, str]


def with_its_pack(site: Site, draft: MovementDraft) -> MovementDraft:
    """With the figures of the pack size that it names, and its product."""
    if draft.cases is None or not (cases := draft.cases).pack:
        return draft
    pack = site.pack_sizes.select_related("product").filter(code=cases.pack).first()
    if pack is None:
        raise Refused(Fault("cases.pack", not_at_site(PackSize, site, cases.pack)))
    figures = {name: getattr(cases, name) or getattr(pack, name) for name in ("bottles", "size", "strength")}
    product = draft.product or (pack.product.code if pack.product else "")
    return replace(draft, cases=replace(cases, **figures), product=product)


def counted(site: Site, cases: CasesDraft, product: Product, day: date) -> dict[str, Any]:
    """As a movement records them, with the rule that rounds their pure alcohol."""
    if FAMILIES[product.family].stock != PURE_ALCOHOL:
        raise Refused(Fault("cases", _("Only spirits are counted in cases.")))
    rules = RULES[rules_on({"rules": site.rules, "later_rules": site.later_rules}, day.isoformat())]
    rule = rules[PURE_ALCOHOL.name]
    return {**cases.record(), "rounding": {"mode": rule["mode"], "places": rule["places"]}}


def meant(site: Site, draft: MovementDraft, cases: CasesDraft) -> Holding | None:
    """The goods that it takes or counts. A lot or an owner may be in other capitals."""
    stated = {name: getattr(draft, name) for name in LABELS}
    if draft.kind == terms.RECLASSIFICATION:
        stated |= {name: getattr(cases, f"from_{name}") for name in ("lot", "owner", "duty_status")}
    alike, owners = _of_this_bottle(site, cases, stated["product"]), names_of(stated["owner"])

    def fitting(owners: list[str], spelt: Callable[[str], str]) -> list[Holding]:
        named = {**{name: [stated[name]] for name in LABELS}, "owner": owners}
        wanted = {name: set(map(spelt, texts)) for name, texts in named.items() if stated[name]}
        return [each for each in alike if all(spelt(getattr(each, name)) in wanted[name] for name in wanted)]

    spelt_so = [each for each in fitting([stated["owner"]], str) if each.bottles]
    like = spelt_so or fitting(owners, str) or fitting(owners, str.casefold)
    like = [each for each in like if each.bottles] or like
    like = [each for each in like if all(bool(getattr(each, n)) == bool(stated[n]) for n in LABELS)] or like
    if len({tuple(stated[n] or getattr(each, n) for n in LABELS) for each in like}) > 1 or (
        len(like) > 1 and draft.kind == terms.CASE_COUNT
    ):
        message = _("Several kinds of cased goods fit. Give the product, lot, owner and duty status of one.")
        raise Refused(Fault("cases", message))
    return max(like, key=lambda each: each.bottles, default=None)


def ends(
    site: Site, draft: MovementDraft, cases: CasesDraft, labels: Labels, source: Holding | None
) -> dict[str, Any]:
    """The record's `from` and `into`, where a holding's key is not made of the movement's own `labels`."""
    if draft.kind == terms.RECLASSIFICATION:
        assert source is not None
        found = {"from": _key_labels(source.key), "into": _booked_as(site, draft, cases, labels)}
        if _borne(source) == tuple(labels[name] for name in LABELS):
            _require_all_moved(draft, cases, source)
            found["into"] = found["from"]
        return {**found, "stood_at": source.location}
    booked = _key_labels(source.key) if source else _booked_as(site, draft, cases, labels)
    return {} if booked == labels else {"from" if draft.kind in terms.OUTWARD else "into": booked}


def _require_all_moved(draft: MovementDraft, cases: CasesDraft, source: Holding) -> None:
    if not draft.location:
        raise Refused(Fault("", _("Give these goods another lot, owner, duty status or location.")))
    if cases.cases * cases.bottles + cases.loose != source.bottles:
        message = _(
            "These goods have one location. Move all %(bottles)d bottles, or give the part another lot."
        )
        raise Refused(Fault("cases.cases", message % {"bottles": source.bottles}))


def _booked_as(site: Site, draft: MovementDraft, cases: CasesDraft, labels: Labels) -> Labels:
    alike, owners = _of_this_bottle(site, cases, labels["product"]), names_of(labels["owner"])
    for holding in sorted(alike, key=lambda each: each.owner != labels["owner"]):
        if (holding.lot, holding.duty_status) == (
            labels["lot"],
            labels["duty_status"],
        ) and holding.owner in owners:
            return _key_labels(holding.key)
    own = _its_own_holding(draft)
    for holding in alike:
        if holding.key == own and holding.duty_status == labels["duty_status"]:
            return _key_labels(holding.key)
    taken = any(_key_labels(holding.key) == labels for holding in alike)
    return {**labels, "owner": f"{labels['owner']} ({draft.reference})"} if taken else labels


def _its_own_holding(draft: MovementDraft) -> str:
    """The key of goods that only the corrected movement brought. What has left them then follows it."""
    earlier = Movement.objects.filter(pk=draft.supersedes or 0, cases__isnull=False).first()
    if earlier is None or earlier.kind in terms.OUTWARD:
        return ""
    key = cased_key(earlier.record(), "into")
    others = Step.objects.filter(site=earlier.site_id, key=key).exclude(movement=earlier)
    flows = others.exclude(flow="").values_list("flow", flat=True)
    return "" if any(read_flow(flow).took is not None for flow in flows) else key


def _of_this_bottle(site: Site, cases: CasesDraft, product: str) -> list[Holding]:
    ending = SEPARATOR.join(["", *(terms.written(Decimal(each)) for each in (cases.size, cases.strength))])
    rows = Holding.objects.filter(site=site, vessel=None, key__endswith=ending).exclude(product="")
    return list((rows.filter(product=product) if product else rows).order_by("key"))


def _borne(holding: Holding) -> tuple[str, ...]:
    return tuple(getattr(holding, name) for name in LABELS)


def _key_labels(key: str) -> Labels:
    return dict(zip(LABELS, key.split(SEPARATOR), strict=False))
