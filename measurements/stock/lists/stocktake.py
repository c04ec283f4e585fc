"""The vessels and cased goods that a stocktake has still to reach."""

from datetime import date
from typing import Any

import django_filters
from django.db.models import F, Q, QuerySet
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.sites.lists import site_filter, visible_sites
from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.bookkeeping.terms import CASE_COUNT, LABELS
from measurements.stock.lists.cells import page_url
from measurements.stock.models import Holding
from measurements.vessels.models import Vessel
from measurements.web.cells import Link, link_to
from measurements.web.listing import SITE, Column, DayFilter, Listing, chosen, plain


def _not_counted(since: date | None) -> Q:
    earlier = (
        Q(site=site, counted_on__lt=since or site.today().replace(day=1)) for site in Site.objects.all()
    )
    return Q(Q(counted_on=None), *earlier, _connector=Q.OR)


def _counting(holding: Holding) -> Link:
    assert holding.bottle is not None
    named = {name: getattr(holding, name) for name in LABELS}
    bottle = {name: f"{figure.normalize():f}" for name, figure in holding.bottle._asdict().items()}
    url = page_url("stock_movement_add", site=holding.site.code, kind=CASE_COUNT, **named, **bottle)
    return Link(_("Count them"), url)


class CasesToCountListing(Listing):
    """The cased goods' part of a stocktake. Like the vessels', it shows no book figure."""

    ordering = ("key", "id")
    searched = ("key", "lot", "owner", "location")
    columns = (
        Column(_("Goods"), str),
        SITE,
        plain(_("Location"), "location"),
        *(
            plain(label, name)
            for name, label in (("product", _("Product")), ("lot", _("Lot")), ("owner", _("Owner")))
        ),
        chosen(_("Duty status"), "duty_status"),
        plain(_("Last counted"), "counted_on"),
        Column(_("To do"), _counting),
    )

    site = site_filter()
    since = DayFilter(label=_("Not counted since"), method=lambda rows, name, day: rows)
    location = django_filters.CharFilter(lookup_expr="istartswith", label=_("Location starts with"))
    product = django_filters.CharFilter(label=_("Product"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        following.catch_up(visible_sites(actor))
        return within_sites(
            Holding.objects.filter(vessel=None).exclude(bottles=0).select_related("site"), actor
        )

    def filter_queryset(self, queryset: Any) -> Any:
        return super().filter_queryset(queryset).filter(_not_counted(self.form.cleaned_data.get("since")))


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
        in_use = Vessel.objects.filter(
            Q(Q(retired_on=None), Q(holding__balance__gt=0), *not_yet, _connector=Q.OR)
        )
        rows = in_use.annotate(
            held=F("holding__product"), counted_on=F("holding__counted_on"), book=F("holding__balance")
        )
        return within_sites(rows.select_related("site"), actor)

    def filter_queryset(self, queryset: Any) -> Any:
        rows, asked = super().filter_queryset(queryset), self.form.cleaned_data
        rows = rows.filter(_not_counted(asked.get("since")))
        return rows if asked.get("with_empty") else rows.filter(Q(held=None) | Q(held="") | ~Q(book=0))


def cases_to_count(actor: Actor, asked: QueryDict) -> QuerySet[Holding]:
    """Those that go with the vessels that were asked for. A kind of vessel leaves them all out."""
    rows: QuerySet[Holding] = CasesToCountListing(asked, CasesToCountListing.visible(actor)).qs
    return rows.none() if asked.get("kind") else rows.order_by("location", "key")
