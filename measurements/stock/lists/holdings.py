"""What is in stock now, the casks among it, and the vessels that a stocktake has still to reach."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, ClassVar

import django_filters
from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.sites.lists import site_filter, visible_sites
from measurements.sites.models import Site
from measurements.stock import labels
from measurements.stock.book import following
from measurements.stock.bookkeeping.allowances import DAYS_A_YEAR
from measurements.stock.lists.cells import figure, page_url
from measurements.stock.lists.postings import holding_link
from measurements.stock.models import Holding
from measurements.stock.reports import casks
from measurements.vessels.models import Vessel
from measurements.web.cells import Badge, Figure, Link, link_to
from measurements.web.listing import SITE, Column, DayFilter, Listing, chosen, plain

_HUNDREDTH = Decimal("0.01")


def age_in_days(cask: Holding) -> int:
    return max((cask.site.today() - (cask.filled_on or date.max)).days, 0)


def yearly_loss(cask: Holding) -> Decimal | None:
    loss = casks.loss_a_year(cask.lost, cask.original, cask.filled_on, cask.regauged_on)
    return None if loss is None else loss.quantize(_HUNDREDTH, ROUND_HALF_UP)


def _figure(label: Any, name: str) -> Column:
    return Column(label, lambda holding: figure(getattr(holding, name), holding.unit), numeric=True)


def _per_cent(loss: Decimal | None) -> Figure | None:
    return None if loss is None else Figure(f"{loss:zf}", "%")


def _age(cask: Holding) -> Figure:
    """Cut, never rounded up: a spirit is not three years old a fortnight early."""
    years, tenths = divmod(age_in_days(cask) * 10 // DAYS_A_YEAR, 10)
    return Figure(f"{years}.{tenths}", str(_("years")))


def _leak(cask: Holding) -> Badge | None:
    if cask.neighbours_loss is None:
        return None
    return Badge(_("Possible leak: neighbours lose %(loss)s %%") % {"loss": cask.neighbours_loss}, "bad")


def _book(holding: Holding) -> Link:
    narrowed = {"vessel": holding.vessel.code} if holding.vessel else {"product": holding.product}
    url = page_url("stock_postings", site=holding.site.code, **narrowed)
    return Link(figure(holding.balance, holding.unit), url)


_HELD = (
    plain(_("Product"), "product"),
    plain(_("Lot"), "lot"),
    plain(_("Owner"), "owner"),
)
_BOOK = Column(_("Book stock"), _book, numeric=True)
_DUTY_STATUS = chosen(_("Duty status"), "duty_status")
_COUNTED = plain(_("Last counted"), "counted_on")

CONTENTS = (_BOOK, *_HELD, _DUTY_STATUS, _COUNTED)
"""For the page of the vessel that holds it."""


class HoldingListing(Listing):
    ordering = ("key", "id")
    searched = ("key", "lot", "owner")
    columns: ClassVar[Sequence[Column]] = (
        Column(_("Held in"), holding_link),
        SITE,
        *_HELD,
        _DUTY_STATUS,
        _BOOK,
        Column(_("Bottles"), lambda holding: None if holding.vessel else holding.bottles, numeric=True),
        _COUNTED,
    )

    site = site_filter()
    vessel = django_filters.CharFilter("vessel__code", label=_("Vessel"))
    product = django_filters.CharFilter(label=_("Product"))
    lot = django_filters.CharFilter(label=_("Lot"))
    owner = django_filters.CharFilter(label=_("Owner"))
    duty_status = django_filters.ChoiceFilter(
        label=_("Duty status"), choices=list(labels.DUTY_STATUSES.items())
    )
    cased: Any = django_filters.BooleanFilter("vessel", "isnull", label=_("Cased goods"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        following.catch_up(visible_sites(actor))
        return within_sites(Holding.objects.select_related("site", "vessel").exclude(balance=0), actor)


class CaskListing(HoldingListing):
    columns = (
        Column(_("Cask"), holding_link),
        Column(_("Age"), _age, numeric=True),
        _figure(_("Original"), "original"),
        _figure(_("Regauged"), "regauged"),
        Column(_("Loss a year"), lambda cask: _per_cent(yearly_loss(cask)), numeric=True),
        _BOOK,
        Column(_("Remarks"), _leak),
        plain(_("Location"), "vessel.location"),
        SITE,
        *_HELD,
        plain(_("Filled"), "filled_on"),
        plain(_("Regauged on"), "regauged_on"),
    )

    cased = None
    location = django_filters.CharFilter("vessel__location", label=_("Location"))
    possible_leak = django_filters.BooleanFilter(
        "neighbours_loss", "isnull", exclude=True, label=_("Possible leak")
    )
    filled_by = DayFilter("filled_on", "lte", label=_("Filled by"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        casks.mark_leaks(visible_sites(actor))
        return casks.filled_casks(within_sites(Holding.objects.select_related("site", "vessel"), actor))


class StocktakeListing(Listing):
    """Leaves out the vessels that are empty by the book, unless `with_empty`."""

    ordering = ("location", "code", "id")
    searched = ("code", "name", "location")
    columns = (
        Column(_("Vessel"), link_to),
        SITE,
        plain(_("Location"), "location"),
        chosen(_("Kind"), "kind"),
        plain(_("Product"), "held"),
        plain(_("Last counted"), "counted_on"),
        Column(
            _("To do"),
            lambda vessel: Link(
                _("Gauge it"),
                page_url(
                    "gauging_gauging_add", site=vessel.site.code, vessel=vessel.code, purpose="stocktake"
                ),
            ),
        ),
    )

    site = site_filter()
    since = DayFilter(
        label=_("Not counted since"),
        help_text=_("By default, the first of this month."),
        method=lambda rows, name, day: rows,
    )
    location = django_filters.CharFilter(lookup_expr="istartswith", label=_("Location starts with"))
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Vessel.Kind.choices)
    product = django_filters.CharFilter("holding__product", label=_("Product"))
    with_empty = django_filters.BooleanFilter(
        label=_("Also empty ones"), method=lambda rows, name, wanted: rows
    )

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        following.catch_up(visible_sites(actor))
        not_yet = (Q(site=site, retired_on__gt=site.today()) for site in visible_sites(actor))
        in_use = Vessel.objects.filter(Q(Q(retired_on=None), *not_yet, _connector=Q.OR))
        rows = in_use.annotate(
            held=F("holding__product"), counted_on=F("holding__counted_on"), book=F("holding__balance")
        )
        return within_sites(rows.select_related("site"), actor)

    def filter_queryset(self, queryset: Any) -> Any:
        rows, asked = super().filter_queryset(queryset), self.form.cleaned_data
        earlier = (
            Q(site=site, counted_on__lt=asked.get("since") or site.today().replace(day=1))
            for site in Site.objects.all()
        )
        rows = rows.filter(Q(Q(counted_on=None), *earlier, _connector=Q.OR))
        return rows if asked.get("with_empty") else rows.filter(Q(held=None) | Q(held="") | ~Q(book=0))
