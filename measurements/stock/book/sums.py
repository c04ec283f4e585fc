"""A statement from the stored postings, summed by PostgreSQL."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Count, Exists, OuterRef, Q, QuerySet, Sum
from django.db.models.functions import Abs

from measurements.ledger.models import Entry
from measurements.ledger.records import Record
from measurements.sites.models import Site
from measurements.stock.book.loading import register_states
from measurements.stock.bookkeeping import pools, statement, terms
from measurements.stock.bookkeeping.pools import Pooled
from measurements.stock.bookkeeping.tallying import ADJUSTMENT, OPENING, PERIOD, Tally
from measurements.stock.models import Posting
from measurements.stock.models.derived import BETWEEN_OWNERS
from measurements.vessels.models import Product

WITHIN_UNCERTAINTY = Q(uncertainty__gte=Abs("amount"))


def draw_up(
    site: Site,
    first: date,
    last: date,
    size: int,
    postings: QuerySet[Posting] | None = None,
    *,
    version: int = terms.VERSION,
    pooled: Pooled | None = None,
    dated_by: str = "booked_on",
) -> dict[str, Any]:
    """From the stored postings, with the products as the ledger knew them at `size`. Hold the book's lock.

    For some `postings` only, `pooled` is their part of what the site's stores owe. By default they have none.
    `dated_by` may be `day`, which puts an adjustment in the period that it amends.
    """
    if postings is None:
        postings = Posting.objects.filter(site=site).exclude(BETWEEN_OWNERS)
    else:
        pooled = pooled or Pooled()
    found = _tallies(site, postings, first, last, dated_by)
    return statement.draw_up(site.code, first, last, found, _products(size), version, pooled)


def owed_by_stores(site: Site, first: date, last: date, size: int) -> Pooled:
    pooled = Posting.objects.filter(site=site).exclude(pool="")
    current = list(pooled.filter(booked_on__range=(first, last)).values_list("pool", flat=True).distinct())
    if not current:
        return Pooled()
    return pools.settle(_tallies(site, pooled.filter(pool__in=current), first, last), _products(size))


def _products(size: int) -> dict[str, Record]:
    return register_states(Entry.objects.filter(kind=Product.ledger_kind), size)


def _tallies(
    site: Site, postings: QuerySet[Posting], first: date, last: date, dated_by: str = "booked_on"
) -> Iterator[Tally]:
    """`tallying.tallies`, summed by PostgreSQL."""
    counts = Posting.objects.filter(site=site, counted=True, booked_on__range=(first, last))
    # With EXISTS, PostgreSQL may either look up a few holdings or hash all the period's counts.
    marked = postings.annotate(gauged=Exists(counts.filter(holding=OuterRef("holding"))))
    earlier = marked.filter(Q((f"{dated_by}__lt", first))).values_list(
        "product", "duty_status", "gauged", "pool"
    )
    for product, duty_status, gauged, pool, amount, allowance in earlier.annotate(
        total=Sum("amount"), allowed=Sum("allowance", filter=~Q(pool=""), default=terms.ZERO)
    ):
        yield Tally(product, duty_status, OPENING, not gauged, amount=amount, allowance=allowance, pool=pool)
    keys = ("column", "cause", "counted", "detail", "pool", "no_rule")
    within: Any = marked.filter(Q((f"{dated_by}__range", (first, last)))).values(
        "product", "duty_status", "adjustment", "gauged", "exceptions", *keys
    )
    sums = {
        **{
            name: Sum(name)
            for name in ("amount", "allowance", "chargeable", "uncertainty", "expected", "found")
        },
        "postings": Count("*"),
        "incomplete": Count("id", filter=Q(uncertainty_complete=False)),
        "noise": Sum("amount", filter=WITHIN_UNCERTAINTY),
    }
    for row in within.annotate(**{f"sum_{name}": total for name, total in sums.items()}):
        yield Tally(
            row["product"],
            row["duty_status"],
            ADJUSTMENT if row["adjustment"] else PERIOD,
            not row["gauged"],
            exceptions=frozenset(row["exceptions"].split()),
            **{name: row[name] for name in keys},
            **{name: row[f"sum_{name}"] for name in sums if row[f"sum_{name}"] is not None},
        )
