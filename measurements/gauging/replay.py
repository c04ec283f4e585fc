"""From plain records to the engine's inputs. No database: the worker and the verifier both come here."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import orjson

from calculations import inputs as engine
from calculations.results import Result

Record = Mapping[str, Any]


class Assembler:
    """Builds each instrument, vessel and product once, since the engine prepares them once per object."""

    def __init__(self, calibrations: Mapping[int, Record], capacity_tables: Mapping[int, Record]) -> None:
        self._calibration_records = calibrations
        self._table_records = capacity_tables
        self._calibrations: dict[int, engine.Calibration] = {}
        self._tables: dict[int, engine.CapacityTable] = {}
        self._instruments: dict[bytes, engine.Instrument] = {}
        self._vessels: dict[bytes, engine.Vessel] = {}
        self._products: dict[bytes, engine.Product] = {}

    def gauging(self, record: Record, inputs: Record, method_version: int | None = None) -> engine.Gauging:
        """`record` is a gauging's, and `inputs` are what a result of it carries."""
        instruments = {part["id"]: self._instrument(part) for part in inputs["instruments"]}
        return engine.Gauging(
            [
                engine.Reading(r["quantity"], r["value"], r["unit"], instruments.get(r["instrument_id"]))
                for r in record["readings"]
            ],
            self._product(inputs["product"]),
            self._vessel(inputs["vessel"]),
            inputs["rules"],
            date.fromisoformat(record["day"]),
            inputs["temperature_scale"],
            record["method"] or None,
            method_version,
            record["options"],
        )

    def _instrument(self, part: Record) -> engine.Instrument:
        key = orjson.dumps(part)
        if key not in self._instruments:
            self._instruments[key] = engine.Instrument(
                part["code"],
                part["kind"],
                part["properties"],
                self._calibration(part["calibration"]) if part["calibration"] else None,
                part["withdrawn"],
                part["earlier_uses"],
            )
        return self._instruments[key]

    def _calibration(self, pk: int) -> engine.Calibration:
        if pk not in self._calibrations:
            record = self._calibration_records[pk]
            self._calibrations[pk] = engine.Calibration(
                record["certificate"],
                record["unit"],
                date.fromisoformat(record["valid_from"]),
                date.fromisoformat(record["valid_until"]),
                record["points"],
                record["properties"],
            )
        return self._calibrations[pk]

    def _vessel(self, part: Record) -> engine.Vessel:
        key = orjson.dumps(part)
        if key not in self._vessels:
            table = self._table(part["capacity_table"]) if part["capacity_table"] else None
            self._vessels[key] = engine.Vessel(part["material"], part["properties"], table)
        return self._vessels[key]

    def _table(self, pk: int) -> engine.CapacityTable:
        if pk not in self._tables:
            record = self._table_records[pk]
            self._tables[pk] = engine.CapacityTable(
                record["certificate"], record["measures"], record["rows"], record["properties"]
            )
        return self._tables[pk]

    def _product(self, part: Record) -> engine.Product:
        key = orjson.dumps(part)
        if key not in self._products:
            self._products[key] = engine.Product(part["family"], part["properties"])
        return self._products[key]


def figures(result: Result) -> dict[str, Any]:
    """A result as it is stored and shown. Why one failed is kept among its flags."""
    failures = [{"code": "not_calculable", "message": problem.message} for problem in result.problems]
    return {
        "status": result.status,
        "method": result.method,
        "method_version": result.method_version,
        "values": result.values,
        "declared": result.declared,
        "series": result.series,
        "uncertainty": result.uncertainty,
        "flags": [*failures, *result.flags],
    }
