"""Gathering what a batch of gaugings' results depend on, as the registers and certificates now stand."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import orjson
from django.db import connection
from django.db.models import Exists, OuterRef

from calculations import engine
from calculations.catalogue import INSTRUMENT_KINDS
from calculations.results import Result
from calculations.rounding import RULES
from measurements.gauging.models import Gauging, Reading
from measurements.gauging.replay import Assembler
from measurements.instruments.validity import in_force, last_known
from measurements.ledger.canonical import timestamp
from measurements.ledger.copying import id_array
from measurements.ledger.records import Record
from measurements.sites.rules import rules_on

LEVELS = frozenset({"dip", "ullage"})

_COMPUTING = int.from_bytes(b"calc")
"""An advisory lock that is only ever shared. It makes nobody wait, but shows who holds it."""

# One statement, so that all is read as of one moment, and a single gauging does not pay for six.
_STANDING = "NOT voided AND NOT EXISTS (SELECT FROM {0} AS later WHERE later.supersedes_id = {0}.id)"
_PARTS = (
    "id, rules, later_rules, temperature_scale FROM sites_site WHERE id = ANY({site_id})",
    "id, family, properties FROM vessels_product WHERE id = ANY({product_id})",
    "id, material, properties FROM vessels_vessel WHERE id = ANY({vessel_id})",
    "id, code, kind, properties, retired_on FROM instruments_instrument WHERE id = ANY({used})",
    "id, instrument_id AS instrument, certificate, valid_from, valid_until, properties, unit, points "
    "FROM instruments_calibration WHERE instrument_id = ANY({used}) AND "
    + _STANDING.format("instruments_calibration"),
    "id, vessel_id AS vessel, certificate, valid_from, valid_until, properties, measures, rows "
    "FROM vessels_capacitytable WHERE vessel_id = ANY({dipped}) AND "
    + _STANDING.format("vessels_capacitytable"),
)
_GATHER = "SELECT " + ", ".join(f"(SELECT json_agg(each)::text FROM (SELECT {p}) AS each)" for p in _PARTS)


def compute(gaugings: Sequence[Record]) -> list[tuple[Result, Record]]:
    """The result of each gauging's record, stored or not, and the inputs that the result must carry."""
    if not gaugings:
        return []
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


def _grouped(records: dict[int, Record], key: str) -> dict[int, list[Record]]:
    groups = defaultdict(list)
    for record in records.values():
        groups[record[key]].append(record)
    return groups


def _needs_table(gauging: Record) -> bool:
    return any(reading["quantity"] in LEVELS for reading in gauging["readings"])


class _Circumstances:
    """A fixed number of queries, whatever the size of the batch."""

    def __init__(self, gaugings: Sequence[Record]) -> None:
        self._gaugings = gaugings
        used = {r["instrument_id"] for gauging in gaugings for r in gauging["readings"]} - {None}
        ids = {key: {gauging[key] for gauging in gaugings} for key in ("site_id", "product_id", "vessel_id")}
        ids |= {"used": used, "dipped": {each["vessel_id"] for each in gaugings if _needs_table(each)}}
        with connection.cursor() as cursor:
            gather = _GATHER.format_map({key: id_array(found) for key, found in ids.items()})
            # The lock is a statement of its own, so that it is held before anything is read.
            cursor.execute(f"SELECT pg_advisory_xact_lock_shared({_COMPUTING}); {gather}")
            cursor.nextset()
            sites, products, vessels, instruments, calibrations, tables = (
                {row["id"]: row for row in orjson.loads(rows or "[]")} for rows in cursor.fetchone()
            )
        self._sites, self._products, self._vessels, self._instruments = sites, products, vessels, instruments
        self.calibrations, self.capacity_tables = calibrations, tables
        self._calibrations_of = _grouped(self.calibrations, "instrument")
        self._tables_of = _grouped(self.capacity_tables, "vessel")
        self._on_the_day: dict[tuple[int, str], Record] = {}
        self._uses: dict[int, list[tuple[str, str, str]]] = {}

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
                "withdrawn": retired_on is not None and retired_on <= day,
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
