from collections.abc import Sequence
from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.ledger.records import Record
from measurements.sites.lists import site_filter, visible_sites
from measurements.stock import labels
from measurements.stock.book import following
from measurements.stock.bookkeeping import terms
from measurements.stock.lists.cells import exception_badges, figure
from measurements.stock.models import Allowance, Closing, Movement, Valuation
from measurements.web.cells import Figure, choice_of, link_to, state_badge
from measurements.web.listing import (
    RETIRED,
    SITE,
    Column,
    DayFilter,
    EvidenceListing,
    Listing,
    RegisterListing,
    plain,
)

_MOST_VESSELS = 3


def valuation(movement: Movement) -> Valuation | None:
    return getattr(movement, "valuation", None)


def _valued(label: Any, name: str) -> Column:
    def value(movement: Movement) -> Figure | None:
        worth = valuation(movement)
        return figure(getattr(worth, name), worth.unit) if worth else None

    return Column(label, value, numeric=True)


def _end(legs: Sequence[Record], cased: bool) -> Any:
    if len(legs) > _MOST_VESSELS:
        return _("%(count)d vessels") % {"count": len(legs)}
    return [leg["vessel"] for leg in legs] or (_("Cased goods") if cased else None)


def _state(movement: Movement) -> Any:
    worth = valuation(movement)
    return (worth and exception_badges(worth.exceptions.split())) or state_badge(movement.state)


class MovementListing(EvidenceListing):
    ordering = ("-moved_at", "-id")
    searched = ("reference", "document", "party", "lot", "owner")
    columns = (
        Column(_("Reference"), link_to),
        Column(_("Moved"), lambda movement: movement.site.local(movement.moved_at)),
        _valued(_("Quantity"), "quantity"),
        Column(_("Kind"), lambda m: choice_of(m, "dispatched_to") or choice_of(m, "kind")),
        Column(_("From"), lambda m: _end(m.sources, m.cases and m.kind in terms.OUTWARD)),
        Column(_("Into"), lambda m: _end(m.destinations, m.cases and m.kind not in terms.OUTWARD)),
        plain(_("Product"), "product.code"),
        Column(_("State"), _state),
        _valued(_("Advised or sent"), "expected"),
        _valued(_("Difference"), "difference"),
        _valued(_("Uncertainty ±"), "uncertainty"),
        plain(_("Document"), "document"),
        SITE,
    )

    site = site_filter()
    reference = django_filters.CharFilter(label=_("Reference"))
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=list(labels.KINDS.items()))
    vessel = django_filters.CharFilter("vessels", label=_("Vessel"), method="naming")
    gauging = django_filters.CharFilter("gaugings", label=_("Gauging's reference"), method="naming")
    product = django_filters.CharFilter("product__code", label=_("Product"))
    duty_status = django_filters.ChoiceFilter(
        label=_("Duty status"), choices=list(labels.DUTY_STATUSES.items())
    )
    document = django_filters.CharFilter(label=_("Document"))
    overridden = django_filters.BooleanFilter(label=_("Overrides the book"), method="by_override")
    day_from = DayFilter("day", "gte", label=_("From"))
    day_to = DayFilter("day", "lte", label=_("To"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        following.catch_up(visible_sites(actor))
        related = ("site", "product", "valuation", "superseded_by", "recorded_by", "approved_by")
        return within_sites(Movement.objects.select_related(*related), actor)

    def naming(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        return rows.filter(**{f"{name}__contains": [code]})

    def by_override(self, rows: QuerySet[Any], name: str, overridden: bool) -> QuerySet[Any]:
        return rows.exclude(override="") if overridden else rows.filter(override="")


def _covered(rule: Allowance) -> Any:
    conditions = [
        rule.product and rule.product.code,
        choice_of(rule, "vessel_kind"),
        choice_of(rule, "material"),
        rule.up_to and _("up to %(capacity)s L") % {"capacity": rule.up_to},
    ]
    return ", ".join(str(each) for each in conditions if each) or _("All stock")


class AllowanceListing(RegisterListing):
    searched = ("code", "name")
    columns = (
        Column(_("Code"), link_to),
        SITE,
        plain(_("Name"), "name"),
        Column(_("Rate"), lambda rule: Figure(rule.rate, "%"), numeric=True),
        Column(_("Of"), lambda rule: choice_of(rule, "on") or choice_of(rule, "basis")),
        Column(_("Covers"), _covered),
        plain(_("Valid from"), "valid_from"),
        RETIRED,
    )

    site = site_filter()

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(Allowance.objects.select_related("site", "product"), actor)


def _total(label: Any, name: str) -> Column:
    def value(closing: Closing) -> Any:
        figures = [Figure(total[name], total["unit"]) for total in closing.statement["totals"]]
        return figures[0] if len(figures) == 1 else figures

    return Column(label, value, numeric=True)


class ClosingListing(Listing):
    ordering = ("-last_day", "-id")
    searched = ("site__code", "note")
    columns = (
        Column(_("Period"), link_to),
        SITE,
        plain(_("First day"), "first_day"),
        plain(_("Last day"), "last_day"),
        _total(_("Closing stock"), "closing"),
        _total(_("Chargeable"), "chargeable"),
        Column(_("Closed"), lambda closing: closing.site.local(closing.recorded_at)),
        plain(_("Closed by"), "recorded_by.username"),
    )

    site = site_filter()

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(Closing.objects.select_related("site", "recorded_by"), actor)
