"""Gathering what a batch of gaugings' results depend on, as the registers and certificates now stand."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import connection
from django.db.models import Exists, OuterRef

from calculations import engine
from calculations.catalogue import INSTRUMENT_KINDS
from calculations.results import Result
from calculations.rounding import RULES
from measurements.gauging.models import Gauging, Reading
from measurements.gauging.replay import Assembler
from measurements.instruments.models import Calibration, Instrument
from measurements.instruments.validity import in_force, last_known
from measurements.ledger.canonical import timestamp
from measurements.ledger.records import Record
from measurements.sites.models import Site, rules_on
from measurements.vessels.models import CapacityTable, Product, Vessel

LEVELS = frozenset({"dip", "ullage"})

_COMPUTING = int.from_bytes(b"calc")
"""An advisory lock that is only ever shared. It makes nobody wait, but shows who holds it."""


def compute(gaugings: Sequence[Record]) -> list[tuple[Result, Record]]:
    """The result of each gauging's record, stored or not, and the inputs that the result must carry."""
    if not gaugings:
        return []
    if connection.in_atomic_block:
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock_shared(%s)", [_COMPUTING])
    circumstances = _Circumstances(gaugings)
    inputs = [circumstances.inputs(gauging) for gauging in gaugings]
    assembler = Assembler(circumstances.calibrations, circumstances.capacity_tables)
    results = engine.calculate([assembler.gauging(*pair) for pair in zip(gaugings, inputs, strict=True)])
    return list(zip(results, inputs, strict=True))


def computations_under_way() -> set[str]:
    """The other transactions that have read certificates, and may yet store results made from them."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT virtualtransaction FROM pg_locks JOIN pg_database ON pg_database.oid = database "
            "WHERE datname = current_database() AND pid <> pg_backend_pid() "
            "AND locktype = 'advisory' AND classid = 0 AND objid = %s",
            [_COMPUTING],
        )
        return {transaction for (transaction,) in cursor.fetchall()}


def _by_id(rows: Any, *fields: str) -> dict[int, Record]:
    return {row["id"]: row for row in rows.values("id", *fields)}


def _grouped(records: dict[int, Record], key: str) -> dict[int, list[Record]]:
    groups = defaultdict(list)
    for record in records.values():
        groups[record[key]].append(record)
    return groups


def _dated(rows: Any, *fields: str) -> dict[int, Record]:
    certificates = _by_id(rows, "certificate", "valid_from", "valid_until", "properties", *fields)
    for certificate in certificates.values():
        for end in ("valid_from", "valid_until"):
            certificate[end] = certificate[end] and certificate[end].isoformat()
    return certificates


def _needs_table(gauging: Record) -> bool:
    return any(reading["quantity"] in LEVELS for reading in gauging["readings"])


class _Circumstances:
    """A fixed number of queries, whatever the size of the batch."""

    def __init__(self, gaugings: Sequence[Record]) -> None:
        self._gaugings = gaugings
        used = {r["instrument_id"] for gauging in gaugings for r in gauging["readings"]} - {None}
        self._sites = _by_id(
            Site.objects.filter(pk__in=self._ids("site_id")), "rules", "later_rules", "temperature_scale"
        )
        self._products = _by_id(
            Product.objects.filter(pk__in=self._ids("product_id")), "family", "properties"
        )
        self._vessels = _by_id(Vessel.objects.filter(pk__in=self._ids("vessel_id")), "material", "properties")
        self._instruments = _by_id(
            Instrument.objects.filter(pk__in=used), "code", "kind", "properties", "retired_on"
        )
        self.calibrations = _dated(
            Calibration.objects.standing().filter(instrument__in=used), "instrument", "unit", "points"
        )
        dipped = {gauging["vessel_id"] for gauging in gaugings if _needs_table(gauging)}
        self.capacity_tables = _dated(
            CapacityTable.objects.standing().filter(vessel__in=dipped), "vessel", "measures", "rows"
        )
        self._calibrations_of = _grouped(self.calibrations, "instrument")
        self._tables_of = _grouped(self.capacity_tables, "vessel")
        self._on_the_day: dict[tuple[int, str], Record] = {}
        self._uses: dict[int, list[tuple[str, str, str]]] = {}

    def _ids(self, key: str) -> set[int]:
        return {gauging[key] for gauging in self._gaugings}

    def inputs(self, gauging: Record) -> Record:
        site, product = self._sites[gauging["site_id"]], self._products[gauging["product_id"]]
        vessel = self._vessels[gauging["vessel_id"]]
        tables = self._tables_of.get(vessel["id"])
        table = in_force(tables, gauging["day"]) if tables and _needs_table(gauging) else None
        return {
            "rules": RULES[rules_on(site, gauging["day"])],
            "temperature_scale": site["temperature_scale"],
            "product": {"family": product["family"], "properties": product["properties"]},
            "vessel": {
                "material": vessel["material"],
                "properties": vessel["properties"],
                "capacity_table": table and table["id"],
            },
            "instruments": [self._instrument(pk, gauging) for pk in Gauging.subjects_of(gauging)[1]],
        }

    def _instrument(self, pk: int, gauging: Record) -> Record:
        day = gauging["day"]
        part = self._on_the_day.get((pk, day))
        if part is None:
            instrument = self._instruments[pk]
            calibration = last_known(self._calibrations_of[pk], day)
            retired_on = instrument["retired_on"]
            part = self._on_the_day[pk, day] = {
                "id": pk,
                "code": instrument["code"],
                "kind": instrument["kind"],
                "properties": instrument["properties"],
                "calibration": calibration and calibration["id"],
                "withdrawn": retired_on is not None and retired_on <= date.fromisoformat(day),
                "earlier_uses": 0,
            }
        if part["calibration"] and INSTRUMENT_KINDS[part["kind"]].uses_per_calibration:
            return {**part, "earlier_uses": self._earlier_uses(pk, part["calibration"], gauging)}
        return part

    def _earlier_uses(self, pk: int, calibration: int, gauging: Record) -> int:
        """Standing gaugings with this instrument, from the certificate's first day up to this gauging."""
        if pk not in self._uses:
            reads_it = Exists(Reading.objects.filter(gauging=OuterRef("pk"), instrument=pk))
            stored = Gauging.objects.standing().filter(reads_it).values_list("day", "taken_at", "reference")
            by_reference = {ref: (day.isoformat(), timestamp(at), ref) for day, at, ref in stored}
            for other in self._gaugings:
                if other["id"] is None and pk in Gauging.subjects_of(other)[1]:
                    by_reference[other["reference"]] = (other["day"], other["taken_at"], other["reference"])
            self._uses[pk] = sorted(by_reference.values())
        uses = self._uses[pk]
        this = bisect_left(uses, (gauging["day"], gauging["taken_at"], gauging["reference"]))
        return this - bisect_left(uses, (self.calibrations[calibration]["valid_from"],))
