"""Gaugings that are not in the account yet: their purpose implies a movement, and none names them."""

from collections.abc import Iterable
from typing import Any

from django.db.models import BooleanField, Case, Exists, F, Func, Max, OuterRef, Q, QuerySet, When

from calculations.catalogue import FAMILIES
from measurements.gauging.models import Gauging, Result
from measurements.sites.models import Site
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Holding

RECENT = 2000
_STOCK_FIGURES = sorted({family.stock.name for family in FAMILIES.values()})


class _Named(Func):
    """Whether a standing movement names a gauging, given its reference and its site.

    `OFFSET 0` keeps PostgreSQL to the index of references: by the site's it would read every movement.
    """

    output_field = BooleanField()
    arg_joiner = "::text] OFFSET 0) AS naming WHERE naming.site_id = "
    template = (
        "EXISTS (SELECT FROM (SELECT id, site_id, voided FROM stock_movement "
        "WHERE gaugings @> ARRAY[%(expressions)s AND NOT naming.voided "
        "AND (SELECT later.id FROM stock_movement later WHERE later.supersedes_id = naming.id) IS NULL)"
    )


def unbooked(gaugings: QuerySet[Any]) -> QuerySet[Any]:
    """Those among `gaugings`. It costs a look-up for each that implies a movement, so narrow them first.

    One with no quantity cannot value a movement. Nor is there anything to book of a sample from a vessel
    that never had stock, such as a laboratory's bottle.
    """
    computed = Result.objects.filter(gauging=OuterRef("pk")).exclude(status=Result.Status.FAILED)
    has_a_book = Exists(Holding.objects.filter(vessel=OuterRef("vessel")).exclude(product=""))
    # Most are booked, and only a CASE makes sure that nothing more is asked of those.
    missing = Case(
        When(_Named(F("reference"), F("site")), then=False),
        When(Exists(Gauging.objects.filter(supersedes=OuterRef("pk"))), then=False),
        When(Exists(computed.exclude(declared__has_any_keys=_STOCK_FIGURES)), then=False),
        When(purpose=Gauging.Purpose.SAMPLE, then=has_a_book),
        default=True,
    )
    return gaugings.filter(missing, purpose__in=list(terms.IMPLIED_KINDS), voided=False).exclude(
        method=terms.EMPTY_METHOD
    )


def is_unbooked(gauging: Gauging) -> bool:
    return gauging.purpose in terms.IMPLIED_KINDS and unbooked(Gauging.objects.filter(pk=gauging.pk)).exists()


def recent(sites: Iterable[Site]) -> Q:
    """The gaugings that were last taken at each of these sites, and those that were last recorded."""
    newest = Gauging.objects.aggregate(newest=Max("pk", default=0))["newest"]
    found = Q(pk__gt=newest - RECENT)
    for site in sites:
        times = site.gaugings.order_by("-taken_at").values_list("taken_at", flat=True)
        since = times[RECENT - 1 : RECENT].first()
        found |= Q(site=site, taken_at__gte=since) if since else Q(site=site)
    return found
