"""What is in stock, now or on a past day, and the casks among it."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, ClassVar

import django_filters
from django.db.models import DecimalField, F, Q, QuerySet, Value
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.parties.lists import PartyFilter
from measurements.sites.lists import site_filter, visible_sites
from measurements.stock import labels
from measurements.stock.book import following, steps
from measurements.stock.bookkeeping.contents import Contents
from measurements.stock.lists.cells import figure, page_url
from measurements.stock.lists.postings import holding_link
from measurements.stock.models import Holding, Step
from measurements.stock.models.derived import Standing
from measurements.stock.reports import casks
from measurements.stock.reports.trace import Lot
from measurements.vessels.places import location_on
from measurements.web import figures
from measurements.web.cells import Badge, Figure, Link
from measurements.web.listing import SITE, Column, DayFilter, Listing, chosen, plain
from measurements.web.site import actor_of

_HUNDREDTH = Decimal("0.01")
_DAYS_WITH_LEAP_YEARS = 365.25
_MOST_LOTS = 3


def contents_of(holding: Standing) -> Contents:
    """A list brings them with its rows. Otherwise they are looked up."""
    if not hasattr(holding, "made_of"):
        own = type(holding)._default_manager.filter(pk=holding.pk)
        vars(holding)["made_of"] = own.values_list(steps.latest_contents(), flat=True).first()
    return steps.read_contents(vars(holding)["made_of"])


def _day_of(holding: Standing) -> date:
    day: date = getattr(holding, "as_of", None) or holding.site.today()
    return day


def age_in_days(cask: Standing) -> int:
    """Of its youngest spirit, in wood."""
    return contents_of(cask).age_on(_day_of(cask))


def lots_of(holding: Standing) -> list[Lot]:
    contents = contents_of(holding)
    return (
        [Lot(*each) for each in contents.lots(holding.balance)] if contents.parts and holding.balance else []
    )


def location_of(holding: Any) -> str:
    return str(holding.vessel.location_on(_day_of(holding)) if holding.vessel else holding.location)


def yearly_loss(cask: Holding) -> Decimal | None:
    loss = casks.loss_a_year(cask.lost, cask.original, cask.filled_on, cask.regauged_on)
    return None if loss is None else loss.quantize(_HUNDREDTH, ROUND_HALF_UP)


def _figure(label: Any, name: str) -> Column:
    return Column(label, lambda holding: figure(getattr(holding, name), holding.unit), numeric=True)


def _per_cent(loss: Decimal | None) -> Figure | None:
    return None if loss is None else Figure(f"{loss:zf}", "%")


def _age(holding: Standing) -> Figure | None:
    """Cut, never rounded up: a spirit is not three years old a fortnight early."""
    if not (days := age_in_days(holding)) and not contents_of(holding).ageing_since:
        return None
    years, tenths = divmod(int(days * 10 / _DAYS_WITH_LEAP_YEARS), 10)
    return Figure(f"{years}.{tenths}", str(_("years")))


def _lots(holding: Standing) -> Any:
    """A blend's own lot stands under Lot. These are the lots in it."""
    lots = lots_of(holding)
    if [each.lot for each in lots] in ([], [holding.lot]):
        return None
    shown = [f"{each.lot or _('No lot')} {100 * each.share:.1f} %" for each in lots[:_MOST_LOTS]]
    return [*shown, _("%(count)d more") % {"count": len(lots) - _MOST_LOTS}] if lots[_MOST_LOTS:] else shown


def _basis(holding: Any) -> list[Badge]:
    retired = holding.vessel is not None and holding.vessel.is_retired(_day_of(holding))
    marks = ((holding.declared, _("Declared, not gauged")), (retired, _("Retired with stock in it")))
    return [Badge(text, "warn") for applies, text in marks if applies]


def _strength(holding: Standing) -> Figure | None:
    return None if holding.strength is None else figures.strength(holding.strength.normalize())


def _leak(cask: Holding) -> Badge | None:
    if cask.neighbours_loss is None:
        return None
    return Badge(_("Possible leak: neighbours lose %(loss)s %%") % {"loss": cask.neighbours_loss}, "bad")


def remarks_on(holding: Holding) -> list[Badge]:
    return [*filter(None, [_leak(holding)]), *_basis(holding)]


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

_AGE = Column(_("Age"), _age, numeric=True)
_LIQUID = (
    Column(_("Strength"), _strength, numeric=True),
    Column(_("Bulk litres"), lambda holding: figure(holding.volume), numeric=True),
)
_LOCATION = Column(_("Location"), location_of)
_LOTS, _BASIS = Column(_("Lots in it"), _lots), Column(_("Basis"), _basis)

MEASURES = (
    _LIQUID[0],
    Column(_("Volume"), lambda holding: holding.volume and figures.bulk(holding.volume)),
    _AGE,
)
CONTENTS = (_LOCATION, plain(_("Lot"), "lot"), _LOTS, _DUTY_STATUS, _COUNTED)
"""These two are for the page of the vessel that holds it."""
OWNERS_CASKS = (Column(_("Cask"), holding_link), _HELD[0], _AGE, *_LIQUID, _BOOK, _LOCATION, SITE)
"""For the page of the party that owns them."""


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
        *(*_LIQUID, _AGE, _LOTS, _LOCATION, _BASIS),
    )

    site = site_filter()
    day = DayFilter(
        label=_("As it stood on"), help_text=_("At that day's end."), method=lambda rows, name, day: rows
    )
    vessel = django_filters.CharFilter("vessel__code", label=_("Vessel"))
    product = django_filters.CharFilter(label=_("Product"))
    lot = django_filters.CharFilter(label=_("Lot"))
    owner = PartyFilter(label=_("Owner"))
    duty_status = django_filters.ChoiceFilter(
        label=_("Duty status"), choices=list(labels.DUTY_STATUSES.items())
    )
    cased: Any = django_filters.BooleanFilter("vessel", "isnull", label=_("Cased goods"))
    location = django_filters.CharFilter(label=_("Location"), method="at_location")

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        following.catch_up(visible_sites(actor))
        return cls.among(Holding.objects.all(), actor)

    @classmethod
    def among(cls, rows: QuerySet[Any], actor: Actor) -> QuerySet[Any]:
        shown = rows.select_related("site", "vessel").annotate(made_of=steps.latest_contents())
        return within_sites(cls.listed(shown), actor)

    @classmethod
    def listed(cls, rows: QuerySet[Any]) -> QuerySet[Any]:
        return rows.exclude(balance=0)

    def filter_queryset(self, queryset: Any) -> Any:
        if day := self.form.cleaned_data.get("day"):
            # Leaks are judged on the present book only.
            marks = {"as_of": Value(day), "neighbours_loss": Value(None, DecimalField())}
            then = Step.objects.filter(day__lte=day, until__gt=min(day, date.max - timedelta(1)))
            queryset = self.among(then.annotate(**marks), actor_of(self.request))
        return super().filter_queryset(queryset)

    def at_location(self, rows: QuerySet[Any], name: str, location: str) -> QuerySet[Any]:
        day = self.form.cleaned_data.get("day")
        placed: QuerySet[Any] = rows.alias(place=location_on(day, "vessel") if day else F("vessel__location"))
        return placed.filter(Q(place=location) | Q(vessel=None, location=location))


class CaskListing(HoldingListing):
    columns = (
        Column(_("Cask"), holding_link),
        _AGE,
        _figure(_("Original"), "original"),
        _figure(_("Regauged"), "regauged"),
        Column(_("Loss a year"), lambda cask: _per_cent(yearly_loss(cask)), numeric=True),
        _BOOK,
        Column(_("Remarks"), remarks_on),
        _LOCATION,
        SITE,
        *_HELD,
        plain(_("Filled"), "filled_on"),
        plain(_("Regauged on"), "regauged_on"),
        *(*_LIQUID, plain(_("Cask type"), "vessel.cask_type"), _LOTS),
    )

    cased = None
    cask_type = django_filters.CharFilter("vessel__cask_type", "iexact", label=_("Cask type"))
    possible_leak = django_filters.BooleanFilter(
        "neighbours_loss", "isnull", exclude=True, label=_("Possible leak")
    )
    filled_by = DayFilter("filled_on", "lte", label=_("Filled by"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        casks.mark_leaks(visible_sites(actor))
        return cls.among(Holding.objects.all(), actor)

    @classmethod
    def listed(cls, rows: QuerySet[Any]) -> QuerySet[Any]:
        return casks.filled_casks(rows)
