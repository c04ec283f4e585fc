"""The vessels and cased goods that a stocktake has still to reach."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import django_filters
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.gauging.lists import during
from measurements.gauging.models import Gauging
from measurements.sites.lists import site_filter, visible_sites
from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.bookkeeping.terms import CASE_COUNT, LABELS
from measurements.stock.lists.cells import page_url
from measurements.stock.models import Holding, Sighting, Step
from measurements.vessels.models import Vessel
from measurements.web.cells import Link, link_to
from measurements.web.listing import SITE, Column, DayFilter, Listing, chosen, plain

_CASKS = Q(kind=Vessel.Kind.CASK)
_PARTS = {
    "casks": (_("Casks"), _CASKS),
    "vats": (_("Other vessels"), ~_CASKS),
    "cases": (_("Cased goods"), Q(pk=None)),
}


def _not_since(field: str, since: date | None) -> Q:
    earlier = (
        Q((f"{field}__lt", since or site.today().replace(day=1)), site=site) for site in Site.objects.all()
    )
    return Q(Q((field, None)), *earlier, _connector=Q.OR)


def _seen_since(since: date | None) -> QuerySet[Any]:
    return Sighting.objects.standing().exclude(_not_since("day", since)).values("vessel")


def not_reached(first: date, last: date) -> QuerySet[Step]:
    """The stock at the end of these days that had no count in them. For a cask, any sight or gauging does."""
    within = {"vessel": OuterRef("vessel"), "day__range": (first, last)}
    seen = Exists(Sighting.objects.standing().filter(**within))
    gauged = Exists(Gauging.objects.standing().filter(during("taken_at", first, last), **within))
    held = Step.objects.filter(day__lte=last, until__gt=min(last, date.max - timedelta(1))).exclude(balance=0)
    uncounted = held.filter(Q(counted_on=None) | Q(counted_on__lt=first))
    return uncounted.filter(Q(vessel=None) | ~Q(vessel__kind=Vessel.Kind.CASK) | Q(~seen & ~gauged))


def _not_reached_by(asked: Mapping[str, Any]) -> QuerySet[Step]:
    return not_reached(asked.get("since") or asked["until"].replace(day=1), asked["until"])


def _until_filter() -> DayFilter:
    return DayFilter(
        label=_("Up to"),
        help_text=_("For a past period: what held stock on this day, and had not been reached."),
        method=lambda rows, name, day: rows,
    )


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
    until = _until_filter()
    location = django_filters.CharFilter(lookup_expr="istartswith", label=_("Location starts with"))
    product = django_filters.CharFilter(label=_("Product"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        following.catch_up(visible_sites(actor))
        return within_sites(Holding.objects.filter(vessel=None).select_related("site"), actor)

    def filter_queryset(self, queryset: Any) -> Any:
        rows, asked = super().filter_queryset(queryset), self.form.cleaned_data
        if asked.get("until"):
            return rows.filter(
                Exists(_not_reached_by(asked).filter(site=OuterRef("site"), key=OuterRef("key")))
            )
        return rows.exclude(bottles=0).filter(_not_since("counted_on", asked.get("since")))


class StocktakeListing(Listing):
    """A cask that was seen is done. Vessels that are empty by the book are left out, unless `with_empty`."""

    ordering = ("location", "code", "id")
    searched = ("code", "name", "location")
    columns = (
        Column(_("Vessel"), link_to),
        SITE,
        plain(_("Location"), "location"),
        chosen(_("Kind"), "kind"),
        plain(_("Product"), "held"),
        plain(_("Last counted"), "counted_on"),
        plain(_("Last seen"), "seen_on"),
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
    until = _until_filter()
    part = django_filters.ChoiceFilter(
        label=_("Only"),
        choices=[(name, label) for name, (label, _which) in _PARTS.items()],
        method=lambda rows, name, part: rows.filter(_PARTS[part][1]),
    )
    location = django_filters.CharFilter(lookup_expr="istartswith", label=_("Location starts with"))
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Vessel.Kind.choices)
    product = django_filters.CharFilter("holding__product", label=_("Product"))
    with_empty = django_filters.BooleanFilter(
        label=_("Also empty ones"), method=lambda rows, name, wanted: rows
    )
    with_seen = django_filters.BooleanFilter(
        label=_("Also casks that were only seen"), method=lambda rows, name, wanted: rows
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
        sightings = Sighting.objects.standing().filter(vessel=OuterRef("pk")).order_by("-day")
        rows = rows.annotate(seen_on=Subquery(sightings.values("day")[:1]))
        return within_sites(rows.select_related("site"), actor)

    def filter_queryset(self, queryset: Any) -> Any:
        rows, asked = super().filter_queryset(queryset), self.form.cleaned_data
        if asked.get("until"):
            return rows.filter(
                Exists(_not_reached_by(asked).filter(site=OuterRef("site"), key=OuterRef("code")))
            )
        rows = rows.filter(_not_since("counted_on", asked.get("since")))
        if not asked.get("with_seen"):
            rows = rows.exclude(_CASKS & Q(pk__in=_seen_since(asked.get("since"))))
        return rows if asked.get("with_empty") else rows.filter(Q(held=None) | Q(held="") | ~Q(book=0))


def cases_to_count(actor: Actor, asked: QueryDict) -> QuerySet[Holding]:
    """Those that go with the vessels that were asked for. A kind of vessel leaves them all out."""
    rows: QuerySet[Holding] = CasesToCountListing(asked, CasesToCountListing.visible(actor)).qs
    return (
        rows.none()
        if asked.get("kind") or asked.get("part") in ("casks", "vats")
        else rows.order_by("location", "key")
    )
