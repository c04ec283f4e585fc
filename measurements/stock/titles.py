"""A movement in words, such as "Filling of 24 casks"."""

from collections.abc import Collection, Sequence
from typing import Any

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import BooleanField, Func, OuterRef, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from measurements.stock.bookkeeping import terms
from measurements.stock.models import Movement
from measurements.vessels.models import Vessel
from measurements.web.figures import counted

_TITLES = {
    terms.PRODUCTION: gettext_lazy("Production into %(into)s"),
    terms.RECEIPT: gettext_lazy("Receipt into %(into)s"),
    terms.OPENING: gettext_lazy("Opening stock of %(what)s"),
    terms.TRANSFER: gettext_lazy("Transfer from %(from)s to %(into)s"),
    terms.REDUCTION: gettext_lazy("Reduction of %(what)s"),
    terms.BLENDING: gettext_lazy("Blending into %(into)s"),
    terms.BOTTLING: gettext_lazy("Bottling of %(cases)s"),
    terms.DENATURING: gettext_lazy("Denaturing of %(what)s"),
    terms.SAMPLE: gettext_lazy("Sample from %(what)s"),
    terms.SPILLAGE: gettext_lazy("Spillage from %(what)s"),
    terms.DESTRUCTION: gettext_lazy("Destruction of %(what)s"),
    terms.RECLASSIFICATION: gettext_lazy("Reclassification of %(what)s"),
    terms.CASE_COUNT: gettext_lazy("Count of %(cases)s"),
    terms.DISPATCH: gettext_lazy("Dispatch of %(what)s"),
    terms.RELEASED: gettext_lazy("Release of %(what)s"),
    terms.EXPORTED: gettext_lazy("Export of %(what)s"),
}
_FROM_A_VAT = {
    terms.UNDER_SUSPENSION: gettext_lazy("Dispatch from %(from)s"),
    terms.RELEASED: gettext_lazy("Release from %(from)s"),
    terms.EXPORTED: gettext_lazy("Export from %(from)s"),
}
"""A cask goes with its spirit, but a vat stays."""


def with_casks(movements: QuerySet[Movement]) -> QuerySet[Movement]:
    """Lets `title_of` word each of these without a query of its own."""
    named = Func(
        "code",
        OuterRef("vessels"),
        template="%(expressions)s)",
        arg_joiner=" = ANY(",
        output_field=BooleanField(),
    )
    casks = Vessel.objects.filter(named, site=OuterRef("site"), kind=Vessel.Kind.CASK)
    return movements.annotate(casks=ArraySubquery(casks.values("code")))


def title_of(movement: Movement) -> str:
    sources, destinations = (
        list(dict.fromkeys(leg["vessel"] for leg in legs))
        for legs in (movement.sources, movement.destinations)
    )
    casks = _casks_of(movement)
    cases = cases_counted(movement.cases) if movement.cases else ""
    names = {
        "from": vessels_counted(sources, casks),
        "into": vessels_counted(destinations, casks) or _("cased goods"),
        "what": vessels_counted(sources or destinations, casks) or cases,
        "cases": cases,
    }
    title: Any = _TITLES[movement.dispatched_to if movement.dispatched_to in _TITLES else movement.kind]
    if movement.kind == terms.TRANSFER and casks.issuperset(destinations) != casks.issuperset(sources):
        filled = casks.issuperset(destinations)
        title = _("Filling of %(into)s") if filled else _("Disgorging of %(from)s into %(into)s")
    elif movement.kind == terms.RECLASSIFICATION and _only_changes_owner(movement):
        title = _("Sale of %(what)s")
    elif movement.dispatched_to and not casks.issuperset(sources):
        title = _FROM_A_VAT[movement.dispatched_to]
    elif movement.kind == terms.RECEIPT and not destinations:
        title = _("Receipt of %(cases)s")
    return str(title % names)


def vessels_counted(codes: Sequence[str], casks: Collection[str]) -> str:
    """One vessel by its code, and several by their number."""
    if len(codes) < 2:
        return "".join(codes)
    if all(code in casks for code in codes):
        return ngettext("%(count)d cask", "%(count)d casks", len(codes)) % {"count": len(codes)}
    return ngettext("%(count)d vessel", "%(count)d vessels", len(codes)) % {"count": len(codes)}


def cases_counted(cases: terms.Record) -> str:
    whole, loose = cases["cases"], cases.get("loose", 0)
    names = {
        "cases": ngettext("%(count)s case", "%(count)s cases", whole) % {"count": counted(whole)},
        "bottles": ngettext("%(count)d bottle", "%(count)d bottles", loose) % {"count": loose},
    }
    if whole and loose:
        return _("%(cases)s and %(bottles)s") % names
    return names["bottles" if loose else "cases"]


def _casks_of(movement: Movement) -> set[str]:
    if not hasattr(movement, "casks"):
        named = Vessel.objects.filter(site=movement.site_id, code__in=movement.vessels, kind=Vessel.Kind.CASK)
        vars(movement)["casks"] = list(named.values_list("code", flat=True))
    return set(vars(movement)["casks"])


def _only_changes_owner(movement: Movement) -> bool:
    return movement.stated == ["owner"] and movement.kept == set(terms.STANDING)
