"""From a scope as it is asked for to the gaugings in it."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, TypedDict

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from measurements.gauging.circumstances import LEVELS
from measurements.gauging.lists import during
from measurements.gauging.models import Gauging, Reading
from measurements.instruments.models import Instrument
from measurements.recalculation.models import Run, Scope
from measurements.refusals import Fault
from measurements.sites.models import Site
from measurements.sites.services import find_at_site
from measurements.vessels.models import Vessel
from measurements.vessels.services import find_product


class ScopeDetails(TypedDict, total=False):
    """Registers are named by their codes."""

    day_from: date | None
    day_to: date | None
    instrument: str | None
    vessel: str | None
    product: str | None
    method: str


FIELDS = tuple(ScopeDetails.__annotations__)


def resolved(site: Site, details: Mapping[str, Any]) -> dict[str, Any]:
    """`details` with a register in place of each code."""
    found = dict(details)
    for model in (Instrument, Vessel):
        if model.ledger_kind in details:
            code = details[model.ledger_kind]
            found[model.ledger_kind] = find_at_site(model, site, code) if code else None
    if "product" in details:
        found["product"] = find_product(details["product"]) if details["product"] else None
    return found


def faults(scope: Scope) -> Iterator[Fault]:
    if scope.day_from and scope.day_to and scope.day_to < scope.day_from:
        yield Fault("day_to", _("The last day cannot come before the first."))


def between(first: date | None, last: date | None) -> Q:
    return during("taken_at", first, last) & Q(day__range=(first or date.min, last or date.max))


def day_of(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def gaugings_in(run: Run) -> QuerySet[Gauging]:
    narrowing = {"vessel": run.vessel_id, "product": run.product_id, "method": run.method}
    gaugings = Gauging.objects.standing().filter(
        between(run.day_from, run.day_to),
        Q(*(between(day_of(first), day_of(last)) for first, last in run.spans), _connector=Q.OR),
        site=run.site_id,
        **{name: value for name, value in narrowing.items() if value},
    )
    readings = Reading.objects.filter(gauging=OuterRef("pk"))
    if run.instrument_id:
        gaugings = gaugings.filter(Exists(readings.filter(instrument=run.instrument_id)))
    if run.capacity_table_id:
        gaugings = gaugings.filter(Exists(readings.filter(quantity__in=LEVELS)))
    return gaugings
