"""From the tables to the plain records that `bookkeeping` takes."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

import orjson
from django.db.models import BooleanField, Exists, F, Func, OuterRef, Q, QuerySet, Subquery, TextField
from django.db.models.functions import Cast, JSONArray
from django.db.models.lookups import LessThan

from measurements.gauging.models import Gauging, Result
from measurements.ledger.canonical import timestamp
from measurements.ledger.copying import id_array
from measurements.ledger.models import Entry
from measurements.ledger.records import Record, Recorded
from measurements.sites.models import Site
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.valuing import SEPARATOR
from measurements.stock.models import Allowance, Movement
from measurements.vessels.models import Product, Vessel

COUNTS = Q(purpose__in=terms.COUNTING_PURPOSES) | Q(method=terms.EMPTY_METHOD)
"""The gaugings that set a vessel's book."""

_GAUGING = (
    *("id", "reference", "vessel__code", "product__code", "taken_at", "recorded_at", "day"),
    *("purpose", "method", "voided", "supersedes"),
)


def among(ids: Iterable[int], field: str = "pk") -> Func:
    """As `field__in`, which the ORM is slow to write out for a long list."""
    return Func(F(field), template=f"%(expressions)s = ANY({id_array(ids)})", output_field=BooleanField())


def _entry_index(model: type[Recorded]) -> Subquery:
    """Of evidence, which has one entry."""
    entries = Entry.objects.filter(kind=model.ledger_kind, record_id=OuterRef("pk"))
    return Subquery(entries.values("index")[:1])


def versions_of(site: Site, references: Iterable[str]) -> QuerySet[Gauging]:
    # Saying both halves lets PostgreSQL use the two partial indexes on the reference.
    either = Q(supersedes__isnull=True) | Q(supersedes__isnull=False)
    return Gauging.objects.filter(either, site=site, reference__in=list(references))


def register_states(entries: QuerySet[Entry], size: int) -> dict[str, Record]:
    """The latest state of each register among `entries`, by code, when the ledger had this size."""
    found = sorted((entry for entry in entries.only("body") if entry.index < size), key=lambda e: e.index)
    return {entry.content["record"]["code"]: entry.content["record"] for entry in found}


class Loader:
    """Reads one site's records as they were when the ledger had `size` entries.

    With no size it reads what this transaction can see, and leaves allowances out. `tried` is the
    record of a movement that is to be judged, and need not be stored.
    """

    def __init__(self, site: Site, size: int | None = None, *, tried: Record | None = None) -> None:
        self.site, self.size, self.tried = site, size, tried

    def facts(self, vessels: dict[str, int], cased: Collection[str], after: datetime | None) -> Facts:
        """Enough for the events of these vessels and cased goods, or for those later than `after`."""
        products = {key.partition(SEPARATOR)[0] for key in cased}
        concerned = Q(vessels__overlap=list(vessels))
        if products:
            concerned |= Q(cases__isnull=False, product__code__in=products)
        movements = Movement.objects.filter(concerned, site=self.site)
        counts = Gauging.objects.filter(COUNTS, vessel__in=list(vessels.values()))
        if after is not None:
            movements, counts = movements.filter(moved_at__gt=after), counts.filter(taken_at__gt=after)
        references = list(movements.values_list("reference", flat=True))
        references += [self.tried["reference"]] if self.tried else []
        chains = Movement.objects.filter(site=self.site, reference__in=references)
        records = Movement.records(self._known(chains)) if references else []
        if self.tried:
            records = [*(each for each in records if each["id"] != self.tried["id"]), self.tried]
        facts = self.behind(records, counts)
        if self.size is not None:
            rules = Entry.objects.filter(kind=Allowance.ledger_kind, site=self.site.code)
            facts.allowances = list(register_states(rules, self.size).values())
            if facts.allowances:
                states = Entry.objects.filter(kind=Vessel.ledger_kind, record_id__in=list(vessels.values()))
                facts.vessels = register_states(states, self.size)
        return facts

    def behind(self, movements: list[Record], others: QuerySet[Gauging] | None = None) -> Facts:
        """These movements, the gaugings that they name and any `others`, each with all of its versions."""
        gaugings = {} if others is None else self._gaugings(others)
        references = {reference for movement in movements for reference in movement["gaugings"]}
        references |= {g["reference"] for g in gaugings.values() if g["supersedes"] or g["superseded"]}
        if references:
            gaugings |= self._gaugings(versions_of(self.site, references))
        products = {product["code"]: product for product in Product.objects.values("code", "family")}
        return Facts(
            products, list(gaugings.values()), self._results(gaugings) if gaugings else [], movements
        )

    def _results(self, gaugings: Iterable[int]) -> list[Record]:
        rows = self._known(Result.objects.filter(among(gaugings, "gauging")))
        figures = JSONArray("declared", "uncertainty__expanded", "uncertainty__missing")
        found = []
        for pk, gauging, status, text in rows.values_list(
            "id", "gauging", "status", Cast(figures, TextField())
        ):
            declared, expanded, missing = orjson.loads(text)
            budget = {"expanded": expanded or {}, "missing": missing}
            found.append(
                {"id": pk, "gauging": gauging, "status": status, "declared": declared, "uncertainty": budget}
            )
        return found

    def _gaugings(self, rows: QuerySet[Gauging]) -> dict[int, Record]:
        successors = Exists(Gauging.objects.filter(supersedes=OuterRef("pk")))
        found = {}
        for row in self._known(rows).values(*_GAUGING, superseded=successors):
            row.update(
                vessel=row["vessel__code"],
                product=row["product__code"],
                taken_at=timestamp(row["taken_at"]),
                recorded_at=timestamp(row["recorded_at"]),
                day=row["day"].isoformat(),
            )
            found[row["id"]] = row
        return found

    def _known(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        if self.size is None:
            return rows
        return rows.filter(LessThan(_entry_index(rows.model), self.size))
