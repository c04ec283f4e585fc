"""A pack's CSV schedules, from its records alone. Their words are part of the format: none is translated."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from calculations.catalogue import PROCEDURES
from calculations.rounding import EXACT
from measurements.inspection.packs.layout import CERTIFICATES, Record, attachment_path
from measurements.inspection.packs.shelf import Shelf, Shown
from measurements.inspection.packs.stock import worth
from measurements.web.literal_text import as_csv_text

Row = Sequence[Any]

DECLARED = ("strength_by_volume", "density_20", "volume_20", "pure_alcohol", "mass")
SUMMED = ("volume_20", "pure_alcohol", "mass")

_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_NAMING = ("id", "site", "reference")
_GAUGING = (*_NAMING, "day", "taken_at", "vessel", "product", "purpose", "method", "witness", "seals")
_SIGNATURE = ("supersedes", "reason", "recorded_at", "recorded_by", "approved_by")
_READING = ("quantity", "value", "unit", "instrument")
_RESULT = (*_NAMING, "gauging", "method", "method_version")
_MOVEMENT = (
    *_NAMING,
    "day",
    "moved_at",
    "kind",
    "product",
    "duty_status",
    "lot",
    "owner",
    "document",
    "party",
)
_MOVEMENT_NOTES = ("dispatched_to", "advised", "override", *_SIGNATURE)
_JOB = (*_NAMING, "day", "at", "kind", "document", "party")
_JOB_NOTES = ("override", *_SIGNATURE)
_CLOSING = ("id", "site", "first_day", "last_day")
_STATEMENT = (
    *("product", "duty_status", "unit", "opening", "in", "out", "losses", "gains", "adjustments", "closing"),
    *("allowance", "chargeable", "chargeable_adjustment"),
)


class Schedule(NamedTuple):
    headings: Sequence[str]
    rows: Callable[[Shelf], Iterable[Row]]
    since: int = 1
    """The first format that has it."""

    def lines(self, shelf: Shelf) -> Iterator[bytes]:
        """The file, a row at a time."""
        writer = csv.writer(_Echo())
        # Without the mark, Excel reads UTF-8 in the local code page.
        yield f"\ufeff{writer.writerow(self.headings)}".encode()
        for row in self.rows(shelf):
            cells = [_safe(cell) if type(cell) is str and cell else cell for cell in row]
            yield writer.writerow(cells).encode()


class _Echo:
    def write(self, text: str) -> str:
        return text


def _safe(text: str) -> str:
    return text if _NUMBER.fullmatch(text) else as_csv_text(text)


def gaugings_with_results(shelf: Shelf) -> Iterator[tuple[Shown, str, Record | None]]:
    """Each version of the period's gaugings, its state, and its latest result."""
    for gauging in shelf.in_period("gauging"):
        results = [each.record for each in shelf.belonging("result", gauging.record["id"])]
        yield gauging, shelf.state(gauging), results[-1] if results else None


def _gaugings(shelf: Shelf) -> Iterator[Row]:
    for gauging, state, result in gaugings_with_results(shelf):
        record, declared = gauging.record, result["declared"] if result else {}
        yield (
            gauging.index,
            *map(record.__getitem__, _GAUGING),
            state,
            result and result["id"],
            result and result["status"],
            result and " ".join(sorted({flag["code"] for flag in result["flags"]})),
            *map(declared.get, DECLARED),
            *map(record.__getitem__, _SIGNATURE),
        )


def _readings(shelf: Shelf) -> Iterator[Row]:
    for gauging in shelf.in_period("gauging"):
        named = (gauging.index, *map(gauging.record.__getitem__, _NAMING))
        for reading in gauging.record["readings"]:
            yield (*named, *map(reading.__getitem__, _READING))


def _results(shelf: Shelf) -> Iterator[Row]:
    for result in shelf.in_period("result"):
        record = result.record
        named = (result.index, *map(record.__getitem__, _RESULT), shelf.state(result))
        procedure = PROCEDURES.get((record["method"], record["method_version"]))
        units = {value.name: value.unit for value in procedure.method.values} if procedure else {}
        values, declared = record["values"], record["declared"]
        expanded = record["uncertainty"].get("expanded", {})
        for name in sorted(values.keys() | declared.keys()):
            yield (*named, name, units.get(name), values.get(name), expanded.get(name), declared.get(name))


def _totals(shelf: Shelf) -> Iterator[Row]:
    """The declared figures of the current gaugings, added up by site, product and purpose."""
    counts: Counter[tuple[str, ...]] = Counter()
    lacking: Counter[tuple[str, ...]] = Counter()
    sums: dict[tuple[str, ...], dict[str, Decimal]] = defaultdict(dict)
    for gauging, state, result in gaugings_with_results(shelf):
        if state == "current":
            key = gauging.record["site"], gauging.record["product"], gauging.record["purpose"]
            declared = result["declared"] if result else {}
            counts[key] += 1
            lacking[key] += declared.keys().isdisjoint(SUMMED)
            for name in declared.keys() & SUMMED:
                sums[key][name] = EXACT.add(sums[key].get(name, Decimal(0)), Decimal(declared[name]))
    for group in sorted(counts):
        figures = (f"{sums[group][name]:f}" if name in sums[group] else None for name in SUMMED)
        yield (*group, counts[group], lacking[group], *figures)


def _changes(shelf: Shelf) -> Iterator[Row]:
    for each in shelf.superseding():
        record, envelope = each.record, each.envelope
        if shelf.scope.format > 1 and envelope["time"] < shelf.scope.opening:
            continue
        is_a_sighting = envelope["kind"] == "sighting"
        yield (
            each.index,
            *(envelope[key] for key in ("id", "site")),
            record["vessel"] if is_a_sighting else record.get("reference") or record.get("certificate"),
            *(envelope[key] for key in ("day", "action", "time")),
            record["supersedes"],
            each.body["actor"],
            record.get("approved_by"),
            each.body["reason"],
        )


def _certificates(shelf: Shelf) -> Iterator[Row]:
    for kind in CERTIFICATES:
        for each in shelf.of_kind(kind):
            record = each.record
            yield (
                each.index,
                *(record[key] for key in ("id", "site", "certificate")),
                kind,
                record["instrument" if kind == "calibration" else "vessel"],
                *(record.get(key) for key in ("laboratory", "valid_from", "valid_until", "supersedes")),
                shelf.state(each),
                " ".join(attachment_path(file.record) for file in shelf.attachments(kind, record["id"])),
            )


def _movements(shelf: Shelf) -> Iterator[Row]:
    products = {each.record["code"]: each.record for each in shelf.of_kind("product")}
    for movement in shelf.in_period("movement"):
        record, state = movement.record, shelf.state(movement)
        yield (
            movement.index,
            *map(record.__getitem__, _MOVEMENT),
            *("; ".join(leg["vessel"] for leg in record[end]) for end in ("sources", "destinations")),
            "; ".join(record["gaugings"]),
            state,
            *(worth(shelf, record, products) if state == "current" else (None, None)),
            *map(record.__getitem__, _MOVEMENT_NOTES),
        )


def _jobs(shelf: Shelf) -> Iterator[Row]:
    for job in shelf.in_period("job"):
        record, parts = job.record, defaultdict(list)
        for part in record["parts"]:
            parts[part["kind"]].append(part.get("reference") or part["vessel"])
        yield (
            job.index,
            *map(record.__getitem__, _JOB),
            "; ".join(record["codes"]),
            *("; ".join(parts[kind]) for kind in ("gauging", "movement", "sighting")),
            shelf.state(job),
            " ".join(warning["code"] for warning in record["warnings"]),
            " ".join(warning["message"] for warning in record["warnings"]),
            *map(record.__getitem__, _JOB_NOTES),
        )


def _statements(shelf: Shelf) -> Iterator[Row]:
    for closing in shelf.in_period("closing"):
        for line in closing.record["statement"]["lines"]:
            yield (
                closing.index,
                *map(closing.record.__getitem__, _CLOSING),
                *map(line.__getitem__, _STATEMENT),
            )


SCHEDULES = {
    "schedules/gaugings.csv": Schedule(
        (
            *("entry", *_GAUGING, "state", "result", "status", "flags"),
            *(f"declared_{name}" for name in DECLARED),
            *_SIGNATURE,
        ),
        _gaugings,
    ),
    "schedules/readings.csv": Schedule(("entry", "gauging", "site", "reference", *_READING), _readings),
    "schedules/results.csv": Schedule(
        ("entry", *_RESULT, "state", "figure", "unit", "value", "uncertainty", "declared"), _results
    ),
    "schedules/totals.csv": Schedule(
        (
            "site",
            "product",
            "purpose",
            "gaugings",
            "without_amount",
            *(f"declared_{name}" for name in SUMMED),
        ),
        _totals,
    ),
    "schedules/changes.csv": Schedule(
        ("entry", *_NAMING, "day", "action", "time", "supersedes", "actor", "approved_by", "reason"), _changes
    ),
    "schedules/certificates.csv": Schedule(
        (
            *("entry", "id", "site", "certificate", "kind", "of", "laboratory"),
            *("valid_from", "valid_until", "supersedes", "state", "files"),
        ),
        _certificates,
    ),
    "schedules/movements.csv": Schedule(
        (
            "entry",
            *_MOVEMENT,
            "sources",
            "destinations",
            "gaugings",
            "state",
            "quantity",
            "unit",
            *_MOVEMENT_NOTES,
        ),
        _movements,
    ),
    "schedules/statements.csv": Schedule(("entry", *_CLOSING, *_STATEMENT), _statements),
    "schedules/jobs.csv": Schedule(
        (
            *("entry", *_JOB, "vessels", "gaugings", "movements", "seen", "state", "confirmed", "warnings"),
            *_JOB_NOTES,
        ),
        _jobs,
        since=2,
    ),
}


def schedules_of(pack_format: int) -> dict[str, Schedule]:
    return {name: schedule for name, schedule in SCHEDULES.items() if schedule.since <= pack_format}
