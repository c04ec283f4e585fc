"""What casks lose a year, and which lose so much more than their neighbours that they may leak."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from statistics import median
from typing import NamedTuple

from django.db.models import F, QuerySet

from measurements.sites.models import Site
from measurements.stock import books
from measurements.stock.bookkeeping.allowances import DAYS_A_YEAR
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


def filled_casks(holdings: QuerySet[Holding]) -> QuerySet[Holding]:
    """One that was found empty stays among them until it is filled again: it may have leaked dry."""
    casks = holdings.filter(vessel__kind=Vessel.Kind.CASK, original__gt=0)
    return casks.filter(balance__gt=0) | casks.filter(lost__gte=F("original"))


def loss_a_year(lost: Decimal, original: Decimal, filled_on: date | None, on: date | None) -> Decimal | None:
    """In per cent of the original. None until a regauge has come long enough after the filling to tell."""
    if filled_on is None or on is None or not original or (days := (on - filled_on).days) < FEWEST_DAYS:
        return None
    return 100 * lost * DAYS_A_YEAR / (original * days)


def mark_leaks(sites: QuerySet[Site]) -> None:
    books.catch_up(sites)
    for site in sites.filter(book__leaks_are_stale=True):
        with books.current(site):
            leaks = _leaks(site)
            Holding.objects.filter(site=site, neighbours_loss__isnull=False).update(neighbours_loss=None)
            for usual, casks in leaks.items():
                Holding.objects.filter(pk__in=casks).update(neighbours_loss=Decimal(f"{usual:.2f}"))
            Book.objects.filter(site=site).update(leaks_are_stale=False)


def _leaks(site: Site) -> dict[float, list[int]]:
    """By their neighbours' median loss.

    Neighbours hold the same product at the same location; where those are too few, anywhere at the site.
    """
    rows = filled_casks(Holding.objects.filter(site=site, regauged_on__isnull=False)).values_list(
        "pk",
        "product",
        "vessel__location",
        "lost",
        "lost_uncertainty",
        "original",
        "filled_on",
        "regauged_on",
    )
    near, alike = defaultdict(list), defaultdict(list)
    for pk, product, location, lost, uncertainty, *filling in rows:
        if (loss := loss_a_year(lost, *filling)) is not None:
            cask = _Cask(pk, float(loss), float(loss_a_year(uncertainty or Decimal(0), *filling) or 0))
            near[product, location].append(cask)
            alike[product].append(cask)
    across_the_site = {product: _usual_and_limit(casks) for product, casks in alike.items()}
    leaks = defaultdict(list)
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
