"""Dispatches that name the same document: one of them is often the other, entered again."""

from django.db.models import QuerySet, Value
from django.db.models.functions import Upper

from measurements.sites.models import Site
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Movement


def dispatched_under(site: Site, document: str) -> QuerySet[Movement]:
    """The dispatches that stand, in whatever capitals they name it. Those of one job share `moved_at`."""
    dispatches = site.movements.standing().filter(kind=terms.DISPATCH).exclude(document="")
    return dispatches.alias(named=Upper("document")).filter(named=Upper(Value(document.strip())))
