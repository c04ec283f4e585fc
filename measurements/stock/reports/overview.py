"""The figures that the home page and charts show. They never wait for the book."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Count, F, Q, Sum
from django.db.models.functions import TruncMonth

from measurements.access import Actor, within_sites
from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.book.sums import owed_by_stores
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.models import Holding, Posting
from measurements.stock.models.derived import BETWEEN_OWNERS
from measurements.stock.reports.account import product_units
from measurements.vessels.models import Vessel


class Stock(NamedTuple):
    site: str
    product: str
    duty_status: str
    unit: str
    quantity: Decimal
    holdings: int


def book_stock(actor: Actor) -> list[Stock]:
    """What the books of the actor's sites hold, as far as they have followed the ledger."""
    names = ("site__code", "product", "duty_status", "unit")
    held = within_sites(Holding.objects.exclude(balance=0), actor).values_list(*names).order_by(*names)
    return [Stock(*row) for row in held.annotate(total=Sum("balance"), number=Count("*"))]


class Level(NamedTuple):
    at: datetime
    product: str
    unit: str
    book: Decimal
    """After the posting."""
    gauged: Decimal | None
    """Where the posting is a count. `book - difference` is then what the book expected."""
    difference: Decimal | None


def vessel_history(vessel: Vessel, most: int = 2000) -> list[Level]:
    """A vessel's latest postings, oldest first. Closed periods are as they were filed."""
    following.catch_up_if_quick(Site.objects.filter(pk=vessel.site_id))
    postings = Posting.objects.filter(holding__vessel=vessel, adjustment="").exclude(BETWEEN_OWNERS)
    shown = ("at", "product", "balance", "found", "amount", "counted", "column", "movement")
    latest = list(postings.order_by("-at", "-id").values_list(*shown, named=True)[:most])
    # What a movement takes out and puts straight back, under another owner or strength, never left.
    returned = {p.movement for p in latest if p.movement and p.column == terms.IN}
    units = product_units()
    return [
        Level(
            vessel.site.local(p.at),
            p.product,
            units[p.product],
            p.balance,
            p.found if p.counted else None,
            p.amount if p.counted and p.column != terms.IN else None,
        )
        for p in reversed(latest)
        if p.movement not in returned or p.counted or p.column in (terms.IN, terms.GAIN)
    ]


class Losses(NamedTuple):
    month: date
    unit: str
    losses: Decimal
    allowance: Decimal
    chargeable: Decimal


def losses_by_month(site: Site, first: date, last: date) -> list[Losses]:
    """Adjustments count in the month in which they were booked."""
    postings = Posting.objects.filter(site=site, booked_on__range=(first, last))
    rows = postings.values_list(TruncMonth("booked_on"), "product").annotate(
        lost=Sum(-F("amount"), filter=Q(column=terms.LOSS), default=ZERO),
        allowed=Sum("allowance"),
        charged=Sum("chargeable"),
    )
    units, sums = product_units(), dict[tuple[date, str], list[Decimal]]()
    for month, product, *figures in rows:
        so_far = sums.get((month, units[product]), [ZERO] * len(figures))
        sums[month, units[product]] = [a + b for a, b in zip(so_far, figures, strict=True)]
    pooling = postings.exclude(pool="").values_list(TruncMonth("booked_on"), flat=True).distinct()
    for month in pooling:
        end = (month + timedelta(31)).replace(day=1) - timedelta(1)
        for charge in owed_by_stores(site, max(month, first), min(end, last), site.book.ledger_size).charges:
            sums.setdefault((month, units[charge.product]), [ZERO] * 3)[-1] += charge.chargeable
    return [Losses(*key, *figures) for key, figures in sorted(sums.items())]
