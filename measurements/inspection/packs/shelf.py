"""The entries that a pack shows, indexed in a temporary file so that memory stays flat.

The writer and the verifier each fill one, and derive the schedules from it with the same code.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import orjson

from measurements.inspection.packs.layout import REGISTERS, Record, Scope, references
from measurements.stock.bookkeeping.terms import VERSION
from measurements.stock.bookkeeping.valuing import holdings_of

_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA cache_size = -32000;
CREATE TABLE shown (
    position INTEGER PRIMARY KEY, kind TEXT, id INTEGER, day TEXT, supersedes INTEGER, owner INTEGER,
    site TEXT, name TEXT, vessel TEXT, envelope BLOB, body BLOB
);
CREATE INDEX by_record ON shown (kind, id);
CREATE INDEX by_predecessor ON shown (kind, supersedes) WHERE supersedes IS NOT NULL;
CREATE INDEX by_owner ON shown (kind, owner) WHERE owner IS NOT NULL;
CREATE INDEX by_name ON shown (kind, site, name) WHERE name IS NOT NULL;
CREATE INDEX by_vessel ON shown (site, vessel, name) WHERE vessel IS NOT NULL;
CREATE TABLE withheld_movements (position INTEGER, day TEXT);
CREATE TABLE needed (kind TEXT, id, dependant INTEGER, UNIQUE (kind, id));
CREATE TABLE moved (site TEXT, part TEXT, name TEXT, movement TEXT, UNIQUE (site, part, name, movement));
"""
_OWNERS = {
    "result": "gauging",
    "calibration": "instrument_id",
    "capacity_table": "vessel_id",
    "sighting": "vessel_id",
}
_NAMES = {"gauging": "reference", "movement": "reference", "job": "reference", "vessel": "code"}
_RECENT = 20_000

DATED = {"gauging": "taken_at", "movement": "moved_at", "job": "at", "sighting": "seen_at"}
"""The evidence that belongs to the period of its day, with the key of its time."""

NAMED_GAUGING = "reference"
"""The kind of need that has a gauging's reference in place of an id."""

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, sqlite3.ProgrammingError)
"""What reading JSON of the wrong shape raises."""


@dataclass(slots=True)
class Shown:
    """An entry with its body."""

    index: int
    envelope: Record
    body: Record
    record: Record
    size: int

    @classmethod
    def of(cls, index: int, envelope: bytes, body: bytes) -> "Shown":
        content = orjson.loads(body)
        return cls(index, orjson.loads(envelope), content, content["record"], len(body))

    def __str__(self) -> str:
        titles = (self.record.get(key) for key in ("reference", "certificate", "code", "name", "last_day"))
        return describe(self.envelope, next(filter(None, titles), None))


def describe(envelope: Record, title: Any = None) -> str:
    """An entry, as a finding names it."""
    what = envelope["action"] if envelope["id"] is None else f"{envelope['kind']} {envelope['id']}"
    return f"entry {envelope['index']} ({what}{f', {title}' if title else ''})"


class Shelf:
    def __init__(self, scope: Scope, bookkeeping: int = VERSION) -> None:
        """`bookkeeping` is the version by which the schedules value movements."""
        self.scope, self.bookkeeping = scope, bookkeeping
        # With no name, SQLite keeps it in a file that is gone when the process is, however that ends.
        self._file = sqlite3.connect("")
        self._file.executescript(_SCHEMA)
        self._recently_needed: set[tuple[str, Any]] = set()

    def close(self) -> None:
        self._file.close()

    def add(self, index: int, envelope: bytes, body: bytes) -> Shown:
        shown = Shown.of(index, envelope, body)
        kind, pk, record = shown.envelope["kind"], shown.envelope["id"], shown.record
        day = shown.envelope["day"]
        owner = record[_OWNERS[kind]] if kind in _OWNERS else None
        if kind == "attachment":
            owner = record["calibration"] or -record["capacity_table"]
        needed: set[tuple[str, Any]] = set(references(kind, record)) if pk is not None else set()
        if self.scope.format == 1 and (kind in REGISTERS or (kind in DATED and not self.scope.covers(day))):
            # It brings its other versions and its results, which no label puts in scope.
            needed.add((kind, pk))
        elif kind == "job" and self.scope.covers(day):
            needed.update((part["kind"], part["id"]) for part in record["parts"] if "id" in part)
        site, name = shown.envelope["site"], record[_NAMES[kind]] if kind in _NAMES else None
        if kind == "movement":
            needed.update((NAMED_GAUGING, reference) for reference in record["gaugings"])
            parts = {"holding": holdings_of(record), "gauging": record["gaugings"]}
            links = [(site, part, each, name) for part, named in parts.items() for each in named]
            self._file.executemany("INSERT OR IGNORE INTO moved VALUES (?, ?, ?, ?)", links)
        vessel = record["vessel"] if kind == "gauging" else None
        self._file.execute(
            "INSERT OR IGNORE INTO shown VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (index, kind, pk, day, record.get("supersedes"), owner, site, name, vessel, envelope, body),
        )
        if needed := needed - self._recently_needed:
            self._file.executemany(
                "INSERT OR IGNORE INTO needed VALUES (?, ?, ?)", [(*link, index) for link in needed]
            )
            if len(self._recently_needed) > _RECENT:
                self._recently_needed.clear()
            self._recently_needed |= needed
        return shown

    def needs(self, after: int, count: int) -> list[tuple[int, str, Any]]:
        """The number, kind and id of records that others need, but for the period's own gaugings."""
        return self._file.execute(
            """SELECT rowid, kind, id FROM needed n WHERE rowid > ? AND NOT (kind = 'gauging' AND EXISTS (
                SELECT 1 FROM shown s WHERE s.kind = n.kind AND s.id = n.id AND day BETWEEN ? AND ?
            )) ORDER BY rowid LIMIT ?""",
            (after, self.scope.first_day, self.scope.last_day, count),
        ).fetchall()

    def needed_ids(self, kind: str) -> list[int]:
        return [pk for (pk,) in self._file.execute("SELECT id FROM needed WHERE kind = ?", (kind,))]

    def withhold_movement(self, index: int, day: str) -> None:
        self._file.execute("INSERT INTO withheld_movements VALUES (?, ?)", (index, day))

    def withheld_movement(self, size: int, last_day: str) -> int | None:
        """The index of the site's first, among those below `size` and up to that day."""
        query = "SELECT min(position) FROM withheld_movements WHERE position < ? AND day <= ?"
        return self._number(query, size, last_day)

    def count_below(self, size: int) -> int:
        return self._number("SELECT count(*) FROM shown WHERE position < ?", size) or 0

    def end(self) -> int:
        """A size of the ledger that takes in all that is shown."""
        return self._number("SELECT max(position) + 1 FROM shown") or 0

    def amended_after(self, closing: Shown) -> bool:
        """Whether a later entry of its site may bear on its period."""
        query = """SELECT 1 FROM shown WHERE position > ? AND site = ? AND (+kind IN ('allowance', 'vessel')
            OR +kind IN ('gauging', 'result', 'movement') AND (day <= ? OR supersedes IS NOT NULL)) LIMIT 1"""
        return bool(self._number(query, closing.index, closing.envelope["site"], closing.envelope["day"]))

    def has(self, kind: str, site: str, name: str) -> bool:
        query = "SELECT 1 FROM shown WHERE kind = ? AND site = ? AND name = ? LIMIT 1"
        return bool(self._number(query, kind, site, name))

    def unmet_needs(self) -> Iterator[tuple[str, int, Shown]]:
        """The kind and id of each record that is absent, and an entry that needs it."""
        rows = self._file.execute(
            """SELECT n.kind, n.id, position, envelope, body FROM needed n JOIN shown ON position = dependant
            WHERE n.kind != ?
            AND NOT EXISTS (SELECT 1 FROM shown s WHERE s.kind = n.kind AND s.id = n.id)""",
            (NAMED_GAUGING,),
        )
        return ((kind, pk, Shown.of(*entry)) for kind, pk, *entry in rows)

    def exact(self) -> Iterator[tuple[int, bytes, bytes]]:
        """The index, envelope and body of everything, in order."""
        return self._file.execute("SELECT position, envelope, body FROM shown ORDER BY position")

    def of_kind(self, kind: str) -> Iterator[Shown]:
        return self._select("kind = ? ORDER BY id, position", kind)

    def in_period(self, kind: str) -> Iterator[Shown]:
        days = self.scope.first_day, self.scope.last_day
        return self._select("kind = ? AND day BETWEEN ? AND ? ORDER BY id, position", kind, *days)

    def superseding(self) -> Iterator[Shown]:
        return self._select("supersedes IS NOT NULL ORDER BY position")

    def states(self, kind: str, pk: int) -> Iterator[Shown]:
        return self._select("kind = ? AND id = ? ORDER BY position", kind, pk)

    def find(self, kind: str, pk: int) -> Shown | None:
        return next(self.states(kind, pk), None)

    def belonging(self, kind: str, owner: int) -> Iterator[Shown]:
        """A gauging's results, an instrument's calibrations or a vessel's capacity tables, oldest first."""
        return self._select("kind = ? AND owner = ? ORDER BY position", kind, owner)

    def named(self, kind: str, site: str, name: str) -> Iterator[Shown]:
        """Every version of a gauging or a movement, or every state of a vessel."""
        return self._select("kind = ? AND site = ? AND name = ? ORDER BY position", kind, site, name)

    def holdings(self, site: str) -> Iterator[str]:
        """Each vessel that was gauged, and each vessel or kind of cased goods that a movement touches."""
        rows = self._file.execute(
            """SELECT vessel FROM shown WHERE site = ? AND vessel IS NOT NULL
            UNION SELECT name FROM moved WHERE site = ? AND part = 'holding' """,
            (site, site),
        )
        return (name for (name,) in rows)

    def gauged_in(self, site: str, vessel: str) -> list[str]:
        rows = self._file.execute("SELECT name FROM shown WHERE site = ? AND vessel = ?", (site, vessel))
        return [reference for (reference,) in rows]

    def movements_naming(self, site: str, part: str, names: Iterable[str]) -> Iterator[str]:
        """The references of those that have a `holding` or a `gauging` among `names`."""
        query = "SELECT movement FROM moved WHERE site = ? AND part = ? AND name = ?"
        return (found for name in names for (found,) in self._file.execute(query, (site, part, name)))

    def attachments(self, kind: str, pk: int) -> Iterator[Shown]:
        return self.belonging("attachment", pk if kind == "calibration" else -pk)

    def state(self, shown: Shown) -> str:
        found = self._file.execute(
            "SELECT 1 FROM shown WHERE kind = ? AND supersedes = ?",
            (shown.envelope["kind"], shown.envelope["id"]),
        )
        return "superseded" if found.fetchone() else "voided" if shown.record.get("voided") else "current"

    def repeated(self) -> Iterator[tuple[str, int]]:
        """Evidence that is superseded twice."""
        return self._file.execute(
            """SELECT kind, supersedes FROM shown WHERE supersedes IS NOT NULL
            GROUP BY kind, supersedes HAVING count(*) > 1"""
        )

    def out_of_line(self) -> Iterator[Shown]:
        """Versions that do not carry on the one chain of their reference, or carry on another's."""
        return self._select(
            """position IN (
                SELECT new.position FROM shown new
                JOIN shown old ON old.kind = new.kind AND old.id = new.supersedes
                WHERE new.supersedes IS NOT NULL AND (
                    new.site IS NOT old.site OR new.name IS NOT old.name
                    OR new.id <= old.id OR new.position < old.position
                )
                UNION SELECT max(position) FROM shown
                WHERE kind IN ('gauging', 'movement', 'job') AND supersedes IS NULL
                GROUP BY kind, site, name HAVING count(*) > 1
            )"""
        )

    def _number(self, query: str, *values: Any) -> int | None:
        number: int | None = (self._file.execute(query, values).fetchone() or [None])[0]
        return number

    def _select(self, clause: str, *values: Any) -> Iterator[Shown]:
        rows = self._file.execute(f"SELECT position, envelope, body FROM shown WHERE {clause}", values)
        return (Shown.of(*row) for row in rows)
