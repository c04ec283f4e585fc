"""A statement from the stored postings, summed by PostgreSQL."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import BooleanField, Count, ExpressionWrapper, Q, QuerySet, Sum
from django.db.models.functions import Abs

from measurements.ledger.models import Entry
from measurements.sites.models import Site
from measurements.stock.book.loading import register_states
from measurements.stock.bookkeeping import statement
from measurements.stock.bookkeeping.statement import Tally
from measurements.stock.models import Posting
from measurements.vessels.models import Product

WITHIN_UNCERTAINTY = Q(uncertainty__gte=Abs("amount"))


def draw_up(
    site: Site, first: date, last: date, size: int, postings: QuerySet[Posting] | None = None
) -> dict[str, Any]:
    """From the stored postings, with the products as the ledger knew them at `size`. Hold the book's lock."""
    everything = Posting.objects.filter(site=site)
    counted = Q(holding__in=everything.filter(counted=True, booked_on__range=(first, last)).values("holding"))
    found = _tallies(everything if postings is None else postings, counted, first, last)
    products = register_states(Entry.objects.filter(kind=Product.ledger_kind), size)
    return statement.draw_up(site.code, first, last, found, products)


def _tallies(postings: QuerySet[Posting], counted: Q, first: date, last: date) -> Iterator[Tally]:
    """`statement.tallies`, summed by PostgreSQL."""
    marked = postings.annotate(gauged=ExpressionWrapper(counted, BooleanField()))
    earlier = marked.filter(booked_on__lt=first).values_list("product", "duty_status", "gauged")
    for product, duty_status, gauged, amount in earlier.annotate(total=Sum("amount")):
        yield Tally(product, duty_status, statement.OPENING, not gauged, amount=amount)
    within: Any = marked.filter(booked_on__range=(first, last)).values(
        "product", "duty_status", "adjustment", "gauged", "column", "cause", "counted", "exceptions"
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
            statement.ADJUSTMENT if row["adjustment"] else statement.PERIOD,
            not row["gauged"],
            row["column"],
            row["cause"],
            row["counted"],
            frozenset(row["exceptions"].split()),
            **{name: row[f"sum_{name}"] for name in sums if row[f"sum_{name}"] is not None},
        )
