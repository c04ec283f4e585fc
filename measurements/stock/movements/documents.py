"""Dispatches that name the same document: one of them is often the other, entered again."""

from django.db.models import Exists, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Upper

from measurements.ledger.records import EvidenceQuerySet
from measurements.sites.models import Site
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Movement


def dispatched_under(site: Site, document: str) -> QuerySet[Movement]:
    """The dispatches that stand, in whatever capitals they name it. Those of one job share `moved_at`."""
    dispatches = site.movements.standing().filter(kind=terms.DISPATCH).exclude(document="")
    return dispatches.alias(named=Upper("document")).filter(named=Upper(Value(document.strip())))


def dispatched_again(movements: EvidenceQuerySet[Movement]) -> QuerySet[Movement]:
    """The dispatches among these whose document an earlier one has too.

    One load may be several movements, so at the same moment only the same goods again are a repeat.
    """
    same_goods = Q(vessels__overlap=OuterRef("vessels")) | Q(
        cases=OuterRef("cases"), product=OuterRef("product"), lot=OuterRef("lot"), owner=OuterRef("owner")
    )
    before = Q(moved_at__lt=OuterRef("moved_at")) | Q(
        same_goods, moved_at=OuterRef("moved_at"), pk__lt=OuterRef("pk")
    )
    others = Movement.objects.standing().filter(before, site=OuterRef("site"), kind=terms.DISPATCH)
    earlier = others.alias(named=Upper("document")).filter(named=Upper(OuterRef("document")))
    dispatches = movements.standing().filter(kind=terms.DISPATCH).exclude(document="")
    return dispatches.filter(Exists(earlier))
