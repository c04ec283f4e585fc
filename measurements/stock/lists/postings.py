"""What every figure of a statement opens into."""

from datetime import date, timedelta
from typing import Any

import django_filters
from django.db.models import Exists, OuterRef, Prefetch, Q, QuerySet, Subquery
from django.db.models.lookups import LessThan
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import FAMILIES
from measurements.access import Actor, within_sites
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.sites.uses import families_of
from measurements.stock import labels, titles
from measurements.stock.book import following
from measurements.stock.book.loading import among
from measurements.stock.book.sums import WITHIN_UNCERTAINTY
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.statement import BOUNDARY
from measurements.stock.lists.cells import (
    exception_badges,
    figure,
    gauging_links,
    uncertainty_figure,
    verdict,
)
from measurements.stock.models import Holding, Movement, Posting
from measurements.stock.models.derived import BETWEEN_OWNERS, DAY_OF_DIFFERENCE, DIFFERENCES, SEARCHED
from measurements.stock.reports.account import owned_by, product_units
from measurements.vessels.models import Product
from measurements.web.cells import Badge, Link, choice_of, link_to, record_url
from measurements.web.listing import Column, DayFilter, Listing, chosen, plain
from measurements.web.paging import in_parts

_ONLY = {
    "differences": (_("Differences found by counts"), DIFFERENCES),
    "chargeable": (_("Chargeable"), ~Q(chargeable=0)),
    "allowance": (_("With an allowance"), ~Q(allowance=0)),
    "within_uncertainty": (_("Within their uncertainty"), WITHIN_UNCERTAINTY),
    "advised": (_("Receipts with an advice"), Q(cause=terms.RECEIPT, expected__isnull=False)),
    "pooled": (_("Settled with a store"), ~Q(pool="")),
    "no_rule": (_("Chargeable for want of an allowance"), ~Q(no_rule=False)),
}
_CROSSING = {name: Q(column=column, cause__in=sorted(causes)) for name, (column, causes) in BOUNDARY.items()}
_FLOWS = {
    **_CROSSING,
    "within_site": Q(column__in=(terms.IN, terms.OUT)) & ~Q(*_CROSSING.values(), _connector=Q.OR),
}
_MOST_LINKS = 6


def holding_link(holding: Holding) -> Any:
    return link_to(holding.vessel) if holding.vessel else str(holding)


def unit_of(posting: Posting) -> str:
    return FAMILIES[posting.family].stock.unit  # type: ignore[attr-defined]


def _figure(label: Any, name: str) -> Column:
    return Column(label, lambda posting: figure(getattr(posting, name), unit_of(posting)), numeric=True)


def _behind(posting: Posting) -> list[Any]:
    links: list[Any] = gauging_links(posting.sources[:_MOST_LINKS])
    return [*links, "…"] if len(posting.sources) > _MOST_LINKS else links


def _movement(posting: Posting) -> Link | None:
    if posting.movement_id is None:
        return None
    # Only a page fetches the movements. A file has no use for their titles.
    titled = vars(posting).get("titled")
    return Link(
        posting.reference, record_url(Movement, posting.movement_id), titled and titles.title_of(titled)
    )


def _posted_as(posting: Posting) -> str:
    why = choice_of(posting, "cause")
    if posting.cause == terms.EMPTIED and posting.movement_id and posting.column == terms.NIL:
        why = _("All that the book held went")
    elif posting.cause == terms.EMPTIED and posting.movement_id:
        why = choice_of(posting, "detail")
    return f"{choice_of(posting, 'column')}: {why}"


def _remarks(posting: Posting) -> list[Badge]:
    remarks = []
    if posting.adjustment:
        remarks.append(Badge(_("Adjustment: %(why)s") % {"why": choice_of(posting, "adjustment")}, "warn"))
    elif posting.expected is not None and posting.found is not None:
        difference = posting.found - posting.expected if posting.column == terms.IN else posting.amount
        remarks += filter(None, [verdict(difference, posting.uncertainty, posting.uncertainty_complete)])
    if posting.chargeable > 0:
        remarks.append(
            Badge(_("Chargeable: no allowance is set") if posting.no_rule else _("Chargeable"), "bad")
        )
    if posting.pool:
        remarks.append(Badge(_("Settled with %(pool)s") % {"pool": posting.pool}))
    return remarks + exception_badges(posting.exceptions.split())


class PostingListing(Listing):
    ordering = ("-booked_on", "-at", "-id")
    columns = (
        Column(_("Time"), lambda posting: posting.site.local(posting.at)),
        Column(_("Held in"), lambda posting: holding_link(posting.holding)),
        Column(_("Gaugings"), _behind),
        Column(_("Movement"), _movement),
        Column(_("Posted as"), _posted_as),
        _figure(_("Amount"), "amount"),
        Column(
            _("Uncertainty ±"), lambda each: uncertainty_figure(each.uncertainty, unit_of(each)), numeric=True
        ),
        Column(_("Remarks"), _remarks),
        _figure(_("Expected"), "expected"),
        _figure(_("Found"), "found"),
        _figure(_("Allowance"), "allowance"),
        _figure(_("Chargeable"), "chargeable"),
        _figure(_("Book after"), "balance"),
        plain(_("Booked on"), "booked_on"),
        plain(_("Site"), "site.code"),
        plain(_("Product"), "product"),
        chosen(_("Duty status"), "duty_status"),
        plain(_("Lot"), "lot"),
        plain(_("Owner"), "owner"),
    )

    search = django_filters.CharFilter(
        label=_("Search"),
        method="by_words",
        max_length=200,
        help_text=_("Start of a reference, lot or owner"),
    )
    site = django_filters.CharFilter(label=_("Site"), method="at_site")
    day_from = DayFilter("booked_on", "gte", label=_("From"))
    day_to = DayFilter("booked_on", "lte", label=_("To"))
    vessel = django_filters.CharFilter(label=_("Vessel"), method="in_vessel")
    product = django_filters.CharFilter(label=_("Product"))
    duty_status = django_filters.ChoiceFilter(
        label=_("Duty status"), choices=list(labels.DUTY_STATUSES.items())
    )
    unit = django_filters.ChoiceFilter(
        label=_("Unit"),
        choices=sorted({(family.stock.unit,) * 2 for family in FAMILIES.values()}),
        method="in_unit",
    )
    column = django_filters.ChoiceFilter(label=_("Column"), choices=list(labels.COLUMNS.items()))
    cause = django_filters.ChoiceFilter(label=_("Cause"), choices=list(labels.CAUSES.items()))
    detail = django_filters.ChoiceFilter(
        label=_("Kind of loss or gain"), choices=list(labels.DETAILS.items())
    )
    flow = django_filters.ChoiceFilter(
        label=_("Came in or went out"),
        choices=[(name, labels.FLOWS[name]) for name in _FLOWS],
        method=lambda rows, name, flow: rows.filter(_FLOWS[flow]),
    )
    owner = django_filters.CharFilter(
        label=_("Owner"), method=lambda rows, name, owner: rows.filter(owned_by(owner))
    )
    lot = django_filters.CharFilter(
        label=_("Lot"), method=lambda rows, name, lot: rows.filter(lot__iexact=lot, lot=lot)
    )
    pool = django_filters.CharFilter(
        label=_("Store and period"), method=lambda rows, name, pool: rows.exclude(pool="").filter(pool=pool)
    )
    adjustment = django_filters.BooleanFilter(label=_("Adjustment"), method="adjusting")
    exception = django_filters.ChoiceFilter(
        label=_("Exception"), choices=list(labels.EXCEPTIONS.items()), method="with_exception"
    )
    only = django_filters.ChoiceFilter(
        label=_("Only"), choices=[(name, label) for name, (label, _q) in _ONLY.items()], method="of_one_sort"
    )
    reference = django_filters.CharFilter(label=_("Reference"), method="by_reference")
    book_since = DayFilter(label=_("Without differences since"), method="without_differences")
    not_counted_since = DayFilter(label=_("Not counted since"), method="not_counted")

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        following.catch_up(visible_sites(actor))
        family = Subquery(Product.objects.filter(code=OuterRef("product")).values("family"))
        rows = Posting.objects.annotate(family=family).prefetch_related("site", "holding__vessel")
        return within_sites(rows, actor)

    @classmethod
    def for_columns(cls, rows: QuerySet[Any]) -> QuerySet[Any]:
        return rows.prefetch_related(
            Prefetch("movement", titles.with_casks(Movement.objects.all()), "titled")
        )

    @classmethod
    def offered(cls, actor: Actor) -> dict[str, list[str]]:
        return {"unit": [each.stock.unit for each in families_of(*visible_sites(actor))]}

    def filter_queryset(self, queryset: Any) -> Any:
        if not self.form.cleaned_data.get("owner"):
            return super().filter_queryset(queryset).exclude(BETWEEN_OWNERS)
        # As in an owner's account.
        self.filters["day_from"].field_name = self.filters["day_to"].field_name = "day"
        return super().filter_queryset(queryset)

    def at_site(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        """By id, so that the index gives the rows in their order."""
        return rows.filter(site=Site.objects.filter(code=code).values_list("pk", flat=True).first() or 0)

    def by_words(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        starts = [Q((f"{field}__istartswith", text)) for field in SEARCHED]
        return in_parts(rows.filter(Q(*starts, _connector=Q.OR)), starts)

    def by_reference(self, rows: QuerySet[Any], name: str, reference: str) -> QuerySet[Any]:
        return rows.filter(reference__iexact=reference, reference=reference)

    def in_vessel(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        return rows.filter(
            holding__in=list(Holding.objects.filter(vessel__code=code).values_list("pk", flat=True))
        )

    def with_exception(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        return rows.exclude(exceptions="").filter(exceptions__contains=code)

    def in_unit(self, rows: QuerySet[Any], name: str, unit: str) -> QuerySet[Any]:
        return rows.filter(product__in=[code for code, own in product_units().items() if own == unit])

    def adjusting(self, rows: QuerySet[Any], name: str, wanted: bool) -> QuerySet[Any]:
        return rows.exclude(adjustment="") if wanted else rows.filter(adjustment="")

    def of_one_sort(self, rows: QuerySet[Any], name: str, sort: str) -> QuerySet[Any]:
        return rows.filter(_ONLY[sort][1])

    def without_differences(self, rows: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        return rows.filter(LessThan(DAY_OF_DIFFERENCE, max(day, date.min + timedelta(1))))

    def not_counted(self, rows: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        last = self.form.cleaned_data["day_to"] or date.max
        counts = Posting.objects.filter(holding=OuterRef("pk"), counted=True, booked_on__range=(day, last))
        return rows.filter(
            among(Holding.objects.filter(~Exists(counts)).values_list("pk", flat=True), "holding")
        )
