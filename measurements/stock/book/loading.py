"""From the tables to the plain records that `bookkeeping` takes."""

from collections.abc import Collection, Iterable
from datetime import datetime
from functools import cached_property
from typing import Any, Literal

import orjson
from django.db import connection
from django.db.models import BooleanField, Exists, F, Func, OuterRef, Q, QuerySet, Subquery, TextField, Value
from django.db.models.functions import Cast, JSONArray
from django.db.models.lookups import Exact, LessThan

from measurements.gauging.models import Gauging, Result
from measurements.ledger.canonical import timestamp
from measurements.ledger.copying import binary_rows, id_array, text_array
from measurements.ledger.models import Entry
from measurements.ledger.records import EvidenceQuerySet, Record, Recorded
from measurements.sites.models import Site
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.facts import LIQUID_MASS, Facts
from measurements.stock.bookkeeping.valuing import SEPARATOR
from measurements.stock.models import Allowance, Movement
from measurements.vessels.models import Product, Vessel

COUNTS = Q(purpose__in=terms.COUNTING_PURPOSES) | Q(method=terms.EMPTY_METHOD)
"""The gaugings that set a vessel's book."""

_FEW_NAMES = 8
_GAUGING = (
    *("id", "reference", "vessel__code", "product__code", "taken_at", "recorded_at", "day"),
    *("purpose", "method", "voided", "supersedes", "date_only"),
)


def among(ids: Iterable[int], field: str = "pk") -> Func:
    """As `field__in`, which the ORM is slow to write out for a long list."""
    return Func(F(field), template=f"%(expressions)s = ANY({id_array(ids)})", output_field=BooleanField())


def named(names: Iterable[str], field: str) -> Func:
    """As `among`, for text."""
    return Func(
        F(field),
        Value(text_array(names)),
        arg_joiner=" = ANY(",
        template="%(expressions)s::text[])",
        output_field=BooleanField(),
    )


def naming(column: Literal["vessels", "gaugings"], names: Collection[str]) -> Q | Func:
    """The movements that name any of these.

    For a long list PostgreSQL would pass the index by, and compare every movement with every name.
    """
    if len(names) <= _FEW_NAMES:
        return Q((f"{column}__overlap", list(names)))
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT DISTINCT id FROM unnest(%s::text[]) AS name, "
            f"LATERAL (SELECT id FROM stock_movement WHERE {column} @> ARRAY[name] OFFSET 0) AS found",
            [text_array(names)],
        )
        return among(pk for (pk,) in cursor.fetchall())


def of_cased_goods(site: Site, keys: Collection[str]) -> EvidenceQuerySet[Movement]:
    """Every version of the movements that may touch these holdings."""
    products, lots = ({key.split(SEPARATOR)[part] for key in keys} for part in (0, 1))
    of_a_lot = Q(lot__in=lots) | Q(cases__from__lot__in=lots) | Q(cases__into__lot__in=lots)
    return Movement.objects.filter(of_a_lot, cases__isnull=False, product__code__in=products, site=site)


def _entry_index(model: type[Recorded]) -> Subquery:
    """Of evidence, which has one entry."""
    entries = Entry.objects.filter(kind=model.ledger_kind, record_id=OuterRef("pk"))
    return Subquery(entries.values("index")[:1])


def versions_of(site: Site, references: Iterable[str]) -> QuerySet[Gauging]:
    # Saying both halves lets PostgreSQL use the two partial indexes on the reference.
    either = Q(supersedes__isnull=True) | Q(supersedes__isnull=False)
    return Gauging.objects.filter(either, named(references, "reference"), site=site)


def register_states(entries: QuerySet[Entry], size: int) -> dict[str, Record]:
    """The latest state of each register among `entries`, by code, when the ledger had this size."""
    return _by_code(_records(entries.values_list("index", "body"), size))


def logged_movements(ids: Iterable[int], size: int) -> list[Record]:
    """Those that the ledger had at this size. Its entries are read several times as fast as the table."""
    return _logged(Movement, ids, size)


def _logged(model: type[Recorded], ids: Iterable[int], size: int) -> list[Record]:
    if not (listed := list(ids)):
        return []
    own = f"kind = '{model.ledger_kind}' AND record_id = ANY({id_array(listed)})"
    return _records(binary_rows(f"SELECT index, body FROM ledger_entry WHERE {own}"), size)


def _records(entries: Iterable[tuple[int, Any]], size: int) -> list[Record]:
    return [orjson.loads(body)["record"] for index, body in sorted(entries) if index < size]


def _by_code(states: Iterable[Record]) -> dict[str, Record]:
    return {record["code"]: record for record in states}


class Loader:
    """Reads one site's records as they were when the ledger had `size` entries.

    With no size it reads what this transaction can see, and leaves allowances out. `tried` is the
    record of a movement that is to be judged, and need not be stored.
    """

    def __init__(
        self,
        site: Site,
        size: int | None = None,
        *,
        tried: Record | None = None,
        version: int = terms.VERSION,
    ) -> None:
        self.site, self.size, self.tried, self.version = site, size, tried, version

    def facts(self, vessels: dict[str, int], cased: Collection[str], after: datetime | None) -> Facts:
        """Enough for the events of these vessels and cased goods, or for those later than `after`."""
        # With a sum, PostgreSQL cannot go through all of a site that its statistics still take for empty.
        here = Exact(F("site") + 0, self.site.pk)
        concerned = [Movement.objects.filter(naming("vessels", vessels), here)]
        if cased:
            concerned.append(of_cased_goods(self.site, cased))
        counts = Gauging.objects.filter(COUNTS, among(vessels.values(), "vessel"))
        if after is not None:
            concerned = [movements.filter(moved_at__gt=after) for movements in concerned]
            counts = counts.filter(taken_at__gt=after)
        references = [name for each in concerned for name in each.values_list("reference", flat=True)]
        references += [self.tried["reference"]] if self.tried else []
        chains = Movement.objects.filter(named(references, "reference"), site=self.site)
        if self.size is None:
            records = Movement.records(chains) if references else []
        else:
            records = logged_movements(chains.values_list("pk", flat=True) if references else (), self.size)
        if self.tried:
            records = [*(each for each in records if each["id"] != self.tried["id"]), self.tried]
        facts = self.behind(records, counts)
        if self.size is None:
            rows = Vessel.objects.filter(among(vessels.values())).values("code", "material", "properties")
            facts.vessels = {vessel["code"]: vessel for vessel in rows}
        else:
            facts.allowances = self._allowances
            facts.vessels = _by_code(_logged(Vessel, vessels.values(), self.size))
        return facts

    @cached_property
    def _allowances(self) -> list[Record]:
        rules = Entry.objects.filter(kind=Allowance.ledger_kind, site=self.site.code)
        return list(register_states(rules, self.size or 0).values())

    @cached_property
    def _products(self) -> dict[str, Record]:
        return {product["code"]: dict(product) for product in Product.objects.values("code", "family")}

    def behind(self, movements: list[Record], others: QuerySet[Gauging] | None = None) -> Facts:
        """These movements, the gaugings that they name and any `others`, each with all of its versions."""
        gaugings = {} if others is None else self._gaugings(others)
        references = {reference for movement in movements for reference in movement["gaugings"]}
        references |= {g["reference"] for g in gaugings.values() if g["supersedes"] or g["superseded"]}
        if references:
            gaugings |= self._gaugings(versions_of(self.site, references))
        results = self._results(gaugings) if gaugings else []
        return Facts(self._products, list(gaugings.values()), results, movements, version=self.version)

    def _results(self, gaugings: Iterable[int]) -> list[Record]:
        rows = self._known(Result.objects.filter(among(gaugings, "gauging")))
        figures = JSONArray(
            "declared", "uncertainty__expanded", "uncertainty__missing", f"values__{LIQUID_MASS}"
        )
        found = []
        for pk, gauging, status, text in rows.values_list(
            "id", "gauging", "status", Cast(figures, TextField())
        ):
            declared, expanded, missing, liquid = orjson.loads(text)
            budget = {"expanded": expanded or {}, "missing": missing}
            given = {"declared": declared, "uncertainty": budget, "values": {LIQUID_MASS: liquid}}
            found.append({"id": pk, "gauging": gauging, "status": status, **given})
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
