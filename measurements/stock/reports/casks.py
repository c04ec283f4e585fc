"""What casks lose a year, and which lose so much more than their neighbours that they may leak."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple

from django.db.models import F, FloatField, Func, IntegerField, QuerySet
from django.db.models.functions import Cast, Coalesce

from measurements.ledger.copying import collector_paused
from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.bookkeeping.allowances import DAYS_A_YEAR
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.models import Book, Holding
from measurements.vessels.models import Vessel

FEWEST_DAYS = 30
FEWEST_NEIGHBOURS = 5
# Iglewicz and Hoaglin's test for outliers: 3.5 standard deviations, estimated from the median deviation.
DEVIATIONS = 3.5 * 1.4826
LEAST_RATIO = 1.5


class _Cask(NamedTuple):
    pk: int
    loss: float
    margin: float
    """The uncertainty of `loss`."""


def filled_casks(holdings: QuerySet[Any]) -> QuerySet[Any]:
    """One that was found empty stays among them until it is filled again: it may have leaked dry."""
    casks = holdings.filter(vessel__kind=Vessel.Kind.CASK, original__gt=0)
    return casks.filter(balance__gt=0) | casks.filter(lost__gte=F("original"))


def loss_a_year(lost: Decimal, original: Decimal, filled_on: date | None, on: date | None) -> Decimal | None:
    """In per cent of the original. None until a regauge has come long enough after the filling to tell."""
    if filled_on is None or on is None or not original or (days := (on - filled_on).days) < FEWEST_DAYS:
        return None
    return 100 * lost * DAYS_A_YEAR / (original * days)


def mark_leaks(sites: QuerySet[Site]) -> None:
    following.catch_up(sites)
    for site in sites.filter(book__leaks_are_stale=True):
        with following.current(site), collector_paused():
            leaks = _leaks(site)
            Holding.objects.filter(site=site, neighbours_loss__isnull=False).update(neighbours_loss=None)
            for usual, casks in leaks.items():
                Holding.objects.filter(pk__in=casks).update(neighbours_loss=Decimal(f"{usual:.2f}"))
            Book.objects.filter(site=site).update(leaks_are_stale=False)


def _leaks(site: Site) -> dict[float, list[int]]:
    """By their neighbours' median loss.

    Neighbours hold the same product at the same location; where those are too few, anywhere at the site.
    """
    days = Func(
        F("regauged_on"),
        F("filled_on"),
        arg_joiner=" - ",
        template="(%(expressions)s)",
        output_field=IntegerField(),
    )
    regauged = filled_casks(Holding.objects.filter(site=site)).alias(days=days).filter(days__gte=FEWEST_DAYS)

    def a_year(name: str) -> Cast:
        """`loss_a_year`, which PostgreSQL works out much faster for a whole site."""
        return Cast(Coalesce(name, ZERO) * (100 * DAYS_A_YEAR) / (F("original") * F("days")), FloatField())

    near, alike = defaultdict(list), defaultdict(list)
    for product, location, *figures in regauged.values_list(
        "product", "vessel__location", "pk", a_year("lost"), a_year("lost_uncertainty")
    ):
        cask = _Cask(*figures)
        near[product, location].append(cask)
        alike[product].append(cask)
    across_the_site = {product: _usual_and_limit(casks) for product, casks in alike.items()}
    leaks: dict[float, list[int]] = defaultdict(list)
    for (product, _location), casks in near.items():
        if found := _usual_and_limit(casks) or across_the_site[product]:
            usual, limit = found
            leaks[usual] += [c.pk for c in casks if c.loss > limit and c.loss - c.margin > usual]
    return {usual: casks for usual, casks in leaks.items() if casks}


def _usual_and_limit(casks: list[_Cask]) -> tuple[float, float] | None:
    if len(casks) < FEWEST_NEIGHBOURS:
        return None
    usual = median(cask.loss for cask in casks)
    spread = median(abs(cask.loss - usual) for cask in casks)
    return usual, max(usual + DEVIATIONS * spread, LEAST_RATIO * usual, 0)
