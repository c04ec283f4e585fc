"""Gaugings in the importer's own layout, with their results after them."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import orjson
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from calculations.catalogue import METHODS, PROCEDURES, QUANTITIES
from measurements.gauging.lists import GaugingListing
from measurements.gauging.models import Gauging
from measurements.ledger.copying import rows_by_id
from measurements.sheets.reading.sheet import RESULT_PREFIX
from measurements.sites.models import Site
from measurements.web.spreadsheets import Sheet
from measurements.web.xlsx import Digits

_PAGE = 2_000
_SURVEY = 50_000
_USUAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?").fullmatch
_LEADING = ("reference", "taken_at", "vessel", "product", "purpose", "method")
_TRAILING = ("witness", "seals", "note", "record_state", "record_id", "site", "recorded_at", "recorded_by")
_METHODS = "SELECT DISTINCT method FROM gauging_gauging WHERE id = ANY({ids})"
_DECLARED = "SELECT DISTINCT jsonb_object_keys(declared) FROM gauging_result WHERE gauging_id = ANY({ids})"
_COLUMNS = """
    SELECT DISTINCT quantity, row_number() OVER (PARTITION BY gauging_id, quantity ORDER BY position),
        unit, instrument_id IS NOT NULL
    FROM gauging_reading WHERE gauging_id = ANY({ids})"""
_GAUGINGS = """
    SELECT g.id, reference, taken_at, (SELECT code FROM vessels_vessel WHERE id = vessel_id), p.code, purpose,
        method, options::text, witness, seals, note, voided,
        (SELECT id FROM gauging_gauging WHERE supersedes_id = g.id), site_id, recorded_at, u.username
    FROM gauging_gauging g JOIN vessels_product p ON p.id = product_id
    JOIN sites_user u ON u.id = recorded_by_id
    WHERE g.id = ANY({ids})"""
_READINGS = """
    SELECT gauging_id, quantity, value, unit, i.code
    FROM gauging_reading LEFT JOIN instruments_instrument i ON i.id = instrument_id
    WHERE gauging_id = ANY({ids}) ORDER BY gauging_id, position"""
_RESULTS = """
    SELECT DISTINCT ON (gauging_id) gauging_id, status, method, method_version, flags::text, "values"::text,
        declared::text
    FROM gauging_result WHERE gauging_id = ANY({ids}) ORDER BY gauging_id, id DESC"""


def gauging_sheet(gaugings: QuerySet[Gauging]) -> Sheet:
    """The ids are taken first, so that a gauging that is corrected meanwhile is neither lost nor doubled."""
    listed = gaugings.order_by(*GaugingListing.ordering).prefetch_related(None).values_list("pk", flat=True)
    with transaction.atomic():
        ids = array("q", listed.iterator(_SURVEY))
    layout = _Layout(ids)
    return Sheet(_("Gaugings"), layout.headings, layout.rows())


def _figure(value: str) -> str:
    # A reading such as +12.5 would lose its spelling as a number, and then differ from the one on record.
    return Digits(value) if _USUAL(value) else f"'{value}"


def _moment(moment: datetime) -> datetime | str:
    # A workbook's dates do not hold microseconds.
    return moment.isoformat(" ") if moment.microsecond else moment


class _Layout:
    """Only the columns that these gaugings use."""

    def __init__(self, ids: "array[int]") -> None:
        self._ids = ids
        self._places: dict[Any, int] = {}
        self._declared: set[str] = set()
        self.headings = list(_LEADING)
        methods, readings = self._survey()
        used = [method for name, method in METHODS.items() if name in methods]
        for option in (option for method in used for option in method.options):
            self._add(("option", option.name), option.name, option.unit)
        for quantity in dict.fromkeys([*(slot.quantity for m in used for slot in m.slots), *QUANTITIES]):
            self._add_readings(quantity, readings.get(quantity, set()))
        self._trailing = len(self.headings)
        self.headings += [*_TRAILING, f"{RESULT_PREFIX}status", f"{RESULT_PREFIX}flags"]
        versions = [each.method for (name, _version), each in PROCEDURES.items() if name in methods]
        self._figures: dict[tuple[str, int], dict[str, list[int]]] = {}
        for prefix in (RESULT_PREFIX, "declared_"):
            for method in versions:
                places = self._figures.setdefault((method.name, method.version), defaultdict(list))
                for value in method.values:
                    if prefix == RESULT_PREFIX or value.name in self._declared:
                        key = (prefix, value.name, value.unit)
                        places[value.name].append(self._add(key, prefix + value.name, value.unit))

    def _survey(self) -> tuple[set[str], dict[str, set[tuple[int, str, bool]]]]:
        """The methods; and by quantity, each repeat with its unit and whether it names an instrument."""
        methods: set[str] = set()
        readings = defaultdict(set)
        for start in range(0, len(self._ids), _SURVEY):
            ids = self._ids[start : start + _SURVEY]
            methods.update(method for (method,) in rows_by_id(_METHODS, ids))
            self._declared.update(name for (name,) in rows_by_id(_DECLARED, ids))
            for quantity, *column in rows_by_id(_COLUMNS, ids):
                readings[quantity].add(tuple(column))
        return methods, readings

    def _add(self, key: Any, name: str, unit: str = "") -> int:
        if key not in self._places:
            self._places[key] = len(self.headings)
            self.headings.append(f"{name} [{unit}]" if unit else name)
        return self._places[key]

    def _add_readings(self, quantity: str, found: set[tuple[int, str, bool]]) -> None:
        count = max((repeat for repeat, _unit, _instrument in found), default=0)
        for repeat in range(1, count + 1):
            name = f"{quantity}_{repeat}" if count > 1 else quantity
            for unit in sorted({unit for n, unit, _instrument in found if n == repeat}):
                self._add((quantity, repeat, unit), name, unit)
            if any(instrument for n, _unit, instrument in found if n == repeat):
                self._add((quantity, repeat), f"{name}_instrument")

    def rows(self) -> Iterator[Sequence[Any]]:
        zones = {site.pk: (site.code, site.zone) for site in Site.objects.all()}
        for start in range(0, len(self._ids), _PAGE):
            ids = self._ids[start : start + _PAGE].tolist()
            rows = {pk: [None] * len(self.headings) for pk in ids}
            for pk, *stated in rows_by_id(_GAUGINGS, ids):
                self._put_gauging(rows[pk], pk, stated, zones)
            self._put_readings(rows)
            self._put_results(rows)
            yield from rows.values()

    def _put_gauging(self, row: list[Any], pk: int, stated: Sequence[Any], zones: dict[int, Any]) -> None:
        reference, taken_at, *codes, options, witness, seals, note, voided, successor, site, at, by = stated
        code, zone = zones[site]
        state = "superseded" if successor else "voided" if voided else "current"
        row[: len(_LEADING)] = reference, _moment(taken_at.astimezone(zone)), *codes
        for name, value in orjson.loads(options).items():
            row[self._places["option", name]] = value if value[:1].isalpha() else _figure(value)
        trailing = witness, seals, note, state, pk, code, at.astimezone(zone).replace(microsecond=0), by
        row[self._trailing : self._trailing + len(trailing)] = trailing

    def _put_readings(self, rows: dict[int, Any]) -> None:
        seen: Counter[tuple[int, str]] = Counter()
        for pk, quantity, value, unit, instrument in rows_by_id(_READINGS, rows):
            repeat = seen[pk, quantity] = seen[pk, quantity] + 1
            rows[pk][self._places[quantity, repeat, unit]] = _figure(value)
            if instrument:
                rows[pk][self._places[quantity, repeat]] = instrument

    def _put_results(self, rows: dict[int, Any]) -> None:
        first = self._trailing + len(_TRAILING)
        for pk, status, method, version, *stored in rows_by_id(_RESULTS, rows):
            flags, values, declared = map(orjson.loads, stored)
            row = rows[pk]
            row[first : first + 2] = status, " ".join(flag["code"] for flag in flags)
            for name, places in self._figures.get((method, version), {}).items():
                for place, figures in zip(places, (values, declared), strict=False):
                    if name in figures:
                        row[place] = Digits(figures[name])
