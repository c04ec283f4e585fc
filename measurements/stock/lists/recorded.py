from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.ledger.records import Record
from measurements.parties.lists import PartyFilter
from measurements.parties.models import Party
from measurements.parties.services import parties_named
from measurements.sites.lists import site_filter, visible_sites
from measurements.stock import labels, titles
from measurements.stock.book import following
from measurements.stock.bookkeeping import terms
from measurements.stock.lists.cells import exception_badges, figure, uncertainty_figure
from measurements.stock.models import Allowance, Closing, Movement, PackSize, Valuation
from measurements.stock.movements import documents
from measurements.web import figures
from measurements.web.cells import Figure, choice_of, link_to, state_badge
from measurements.web.exporting import LAYOUTS, in_order
from measurements.web.listing import (
    RETIRED,
    SITE,
    Column,
    DayFilter,
    EvidenceListing,
    Listing,
    RegisterListing,
    chosen,
    plain,
)
from measurements.web.spreadsheets import Sheet, sheet_of

_MOST_VESSELS = 3
_FROM_CASES = terms.OUTWARD | {terms.RECLASSIFICATION}


def valuation(movement: Movement) -> Valuation | None:
    return getattr(movement, "valuation", None)


def _valued(label: Any, name: str, shown: Callable[..., Figure | None] = figure) -> Column:
    def value(movement: Movement) -> Figure | None:
        worth = valuation(movement)
        return shown(getattr(worth, name), worth.unit) if worth else None

    return Column(label, value, numeric=True)


def _end(legs: Sequence[Record], cased: bool) -> Any:
    if len(legs) > _MOST_VESSELS:
        return _("%(count)d vessels") % {"count": len(legs)}
    return [leg["vessel"] for leg in legs] or (_("Cased goods") if cased else None)


def now(movement: Movement, name: str) -> str:
    """Its lot or its owner. One that it took from the book follows the stock through later corrections."""
    return str(getattr(valuation(movement) or movement, name))


def cases_in_words(cases: Record) -> str:
    whole = _("%(cases)d × %(bottles)d × %(size)s L at %(strength)s %% vol") % cases
    return (
        _("%(cases)s, and %(loose)d loose") % {"cases": whole, "loose": cases["loose"]}
        if "loose" in cases
        else whole
    )


def _state(movement: Movement) -> Any:
    worth = valuation(movement)
    return (worth and exception_badges(worth.exceptions.split())) or state_badge(movement.state)


class MovementListing(EvidenceListing):
    ordering = ("-moved_at", "-id")
    searched = ("reference", "document", "party", "lot", "owner")
    columns = (
        Column(_("Movement"), lambda movement: link_to(movement, titles.title_of(movement))),
        Column(_("Moved"), lambda movement: movement.site.local(movement.moved_at)),
        _valued(_("Quantity"), "quantity"),
        Column(_("From"), lambda m: _end(m.sources, m.cases and m.kind in _FROM_CASES)),
        Column(_("Into"), lambda m: _end(m.destinations, m.cases and m.kind not in terms.OUTWARD)),
        plain(_("Product"), "product.code"),
        Column(_("State"), _state),
        _valued(_("Advised or sent"), "expected"),
        _valued(_("Difference"), "difference"),
        _valued(_("Uncertainty ±"), "uncertainty", uncertainty_figure),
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
    party = PartyFilter(label=_("Consignor or consignee"))
    owner = PartyFilter("valuation__owner", label=_("Owner"))
    lot = django_filters.CharFilter("valuation__lot", label=_("Lot"))
    overridden = django_filters.BooleanFilter(label=_("Overrides the book"), method="by_override")
    dispatched_again = django_filters.BooleanFilter(label=_("Document dispatched before"), method="repeating")
    day_from = DayFilter("day", "gte", label=_("From"))
    day_to = DayFilter("day", "lte", label=_("To"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        following.catch_up(visible_sites(actor))
        related = ("site", "product", "valuation", "superseded_by", "recorded_by", "approved_by")
        return within_sites(
            Movement.objects.select_related(*related).defer("valuation__contents", "valuation__marks"), actor
        )

    @classmethod
    def for_columns(cls, rows: QuerySet[Any]) -> QuerySet[Any]:
        return titles.with_casks(rows)

    def naming(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        return rows.filter(**{f"{name}__contains": [code]})

    def repeating(self, rows: Any, name: str, wanted: bool) -> Any:
        repeats = documents.dispatched_again(rows)
        return repeats if wanted else rows.exclude(pk__in=repeats.values("pk"))

    def by_override(self, rows: QuerySet[Any], name: str, overridden: bool) -> QuerySet[Any]:
        return rows.exclude(override="") if overridden else rows.filter(override="")


def _register(movements: QuerySet[Movement]) -> Sheet:
    """The list's columns, and all else that a warehouse's register of movements has."""

    @lru_cache(maxsize=10_000)
    def registered(text: str) -> Party | None:
        return parties_named([text]).get(text)

    def party(label: Any, text: Callable[[Movement], str]) -> Iterator[Column]:
        def detail(name: str) -> Column:
            heading = f"{label}: {Party._meta.get_field(name).verbose_name}"  # type: ignore[union-attr]
            return Column(heading, lambda movement: getattr(registered(text(movement)), name, None))

        yield Column(label, text)
        yield from map(detail, ("name", "address", "tax_number", "excise_number"))

    columns = (
        plain(_("Reference"), "reference"),
        *MovementListing.columns[1:3],
        Column(_("Kind"), lambda m: choice_of(m, "dispatched_to") or choice_of(m, "kind")),
        *MovementListing.columns[3:],
        Column(_("Lot"), lambda movement: now(movement, "lot")),
        chosen(_("Duty status"), "duty_status"),
        *party(_("Owner"), lambda movement: now(movement, "owner")),
        *party(_("Party"), attrgetter("party")),
        plain(_("Carrier"), "carrier"),
        plain(_("Product name"), "product.name"),
        plain(_("CN code"), "product.cn_code"),
        Column(_("All vessels from"), lambda movement: [leg["vessel"] for leg in movement.sources]),
        Column(_("All vessels into"), lambda movement: [leg["vessel"] for leg in movement.destinations]),
        Column(_("Cased goods"), lambda movement: movement.cases and cases_in_words(movement.cases)),
        plain(_("Recorded by"), "recorded_by.username"),
        plain(_("Override"), "override"),
        plain(_("Note"), "note"),
    )
    return sheet_of(_("Movements"), columns, in_order(movements, MovementListing.ordering))


LAYOUTS[MovementListing] = _register


class PackSizeListing(RegisterListing):
    searched = ("code", "name")
    columns = (
        Column(_("Code"), link_to),
        SITE,
        plain(_("Name"), "name"),
        plain(_("Product"), "product"),
        Column(_("Bottles in a case"), attrgetter("bottles"), numeric=True),
        Column(_("Size of a bottle"), lambda pack: Figure(pack.size, "L"), numeric=True),
        Column(_("Strength"), lambda pack: Figure(pack.strength, "%vol"), numeric=True),
        RETIRED,
    )

    site = site_filter()

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(PackSize.objects.select_related("site", "product"), actor)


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
        plain(_("Store"), "store"),
        chosen(_("Settled each"), "settled"),
    )

    site = site_filter()

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(Allowance.objects.select_related("site", "product"), actor)


def _total(label: Any, name: str) -> Column:
    def value(closing: Closing) -> Any:
        totals = [figures.stock(total[name], total["unit"]) for total in closing.statement["totals"]]
        return totals[0] if len(totals) == 1 else totals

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
