"""From a sheet to drafts of gaugings: plain values, not yet checked against the engine or the registers."""

from array import array
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time, tzinfo
from decimal import Decimal
from hashlib import sha256
from itertools import groupby, takewhile
from typing import IO

import numpy as np

from calculations.catalogue import METHODS
from calculations.results import COMPETING, Problem

from . import gauging_fields, rawest
from .blocks import as_one_table
from .cells import Row, read_text, trim
from .dates import has_day, localise, read_time
from .fields import Column
from .heading_rows import read_headings
from .meanings import GRADUATIONS, Meanings
from .numbers import is_placeholder
from .profiles import Profile
from .refusals import CellError, Notice, Refusal, quote
from .sheet import Sheet, find_table
from .sites import Sites

_REMEMBERED = 1_000
_FOR_THE_RECORD = ("vessel", "product", "purpose", "note", "witness", "seals")


@dataclass(slots=True)
class DraftReading:
    quantity: str
    value: str
    unit: str
    instrument: str
    column: str
    instrument_column: str


@dataclass(slots=True)
class Draft:
    """One row. With `refusals` it must not be recorded, and holds only what could be read."""

    line: int
    cells: list[str]
    """The row's cells under `GaugingSheet.headings`, then any fixed values, to hand back a refused one."""
    split: bool = True
    """False where the cells do not stand under their headings."""
    reference: str = ""
    taken_at: datetime | None = None
    vessel: str = ""
    product: str = ""
    purpose: str = ""
    method: str = ""
    note: str = ""
    witness: str = ""
    seals: str = ""
    options: dict[str, str] = field(default_factory=dict)
    readings: list[DraftReading] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    repeats_line: int | None = None
    """The earlier line that has the same reference, if one has."""
    differs: bool = False
    """Whether it says anything else than that line does."""
    record_state: str = ""
    passed_over: str = ""
    """Why it is neither recorded nor refused: `unfilled`, `other_site`, `superseded` or `voided`."""
    other_site: str = ""
    aside: Mapping[str, str] = field(default_factory=dict)
    """The quantities that the row gives but that are not among its readings, as `rawest.set_aside` says."""
    date_only: bool = False

    def statement(self) -> int:
        readings = [(each.quantity, each.value, each.unit, each.instrument) for each in self.readings]
        texts = [getattr(self, name) for name in ("method", *_FOR_THE_RECORD)]
        return hash((len(self.refusals), self.taken_at, *texts, *self.options.items(), *readings))


class GaugingSheet:
    """Iterate over it for the drafts, as often as needed while the stream is open.

    Opening raises `SheetError` for a fault of the whole file. `zone` is the site's; without it or one in
    the profile, local times stay naive. `figures_only` leaves out what no calculation needs, such as the
    date, so that a fault there refuses nothing. With `makes_references`, a sheet may lack that column.
    `site` is the code of the site that imports it. `table_of` says by which level a row's vessel has a
    capacity table, if by any. With it, a draft keeps only the rawest readings that can be used; without it,
    every reading of its row. With `first_rows`, only those are read.
    """

    def __init__(
        self,
        stream: IO[bytes],
        profile: Profile | None = None,
        *,
        zone: tzinfo | None = None,
        figures_only: bool = False,
        makes_references: bool = False,
        site: str = "",
        table_of: Callable[[Draft], str] | None = None,
        first_rows: bool = False,
    ) -> None:
        self._profile = profile = profile or Profile()
        self._zone = profile.zone() or zone
        vocabulary = gauging_fields.vocabulary(profile, needs_references=not makes_references)
        needs = (
            f"{'' if makes_references else 'a reference and '}a quantity, such as apparent_strength or volume"
        )
        page, heading = find_table(stream, vocabulary, profile, _score, needs)
        page, heading, _ = as_one_table(page, vocabulary, heading, named=True)
        if first_rows:
            head = page.head
            page = replace(page, rows=lambda: ((line, list(cells)) for line, cells in head))
        cells = read_headings(page, vocabulary, heading).cells
        found = {column.field.name: column for column in vocabulary.recognised(cells)}
        if "time" in found and "taken_at" not in found:
            index = found["time"].index
            below = (row[index] for line, row in page.head if line > heading[0] and index < len(row))
            if any(map(has_day, below)):
                # Instruments head their whole timestamp `Time`.
                columns = {**profile.columns, str(cells[index]): "taken_at"}
                vocabulary = gauging_fields.vocabulary(
                    replace(profile, columns=columns), needs_references=not makes_references
                )
        self._hashes = array("q")
        self._sites = Sites(site)
        self._meanings = Meanings(vocabulary, profile)
        self.table = sheet = Sheet(page, vocabulary, profile, heading, self._hear)
        self._repeated = _repeated(self._hashes)
        del self._hashes

        self.row_count = sheet.row_count
        self.headings = sheet.headings
        self.columns = self._meanings.settle(sheet)
        self.notices = self._sites.settle() + sheet.notices + self._meanings.notices
        self.questions = self._meanings.questions
        values = [column for column in self.columns if column.field.reading and not column.instrument]
        self.contested = rawest.contested(values) if table_of else []
        self._doubtful = frozenset(column.field.name for column in self.contested) - {
            column.field.name for column in self.contested if not column.weak
        }
        self._table_of = table_of
        self._above: dict[str, tuple[str, str]] = {}
        self._numbers: dict[int, dict[str, tuple[str, str]]] = {column.index: {} for column in values}
        self._graduated = [column for column in values if column.at]
        self._named = {column.field.name: column for column in self.columns if not column.field.reading}
        options = gauging_fields.method_options()
        self._options = [column for name, column in self._named.items() if name in options]
        texts = ("reference", "method", "record_state", *(() if figures_only else _FOR_THE_RECORD))
        self._texts = [(name, self._named[name]) for name in texts if name in self._named]
        self._dated = not figures_only and "taken_at" in self._named
        self._quantities = self._arrange_readings(figures_only)
        if self._dated:
            self.notices += sheet.date_notices()
            if sheet.date_order.timeless and "time" not in self._named:
                self.notices.append(Notice("A date with no time was read as 00:00 on that day."))
        self._passes_over = not figures_only
        self._made_references = "reference" not in self._named
        if self._made_references and figures_only:
            if "vessel" in self._named:
                self._texts.append(("vessel", self._named["vessel"]))
            cause = "There are no references, so each row goes by its vessel, or else by its line."
            self.notices.append(Notice(cause, option="columns"))
        elif self._made_references:
            cause = "There are no references, so each is made from its row's vessel, time and readings."
            self.notices.append(Notice(cause, option="columns"))
            self._repeated = _repeated(array("q", (hash(draft.reference) for draft in self)))

    def _hear(self, sheet: Sheet, batch: list[Row]) -> None:
        self._sites.hear(sheet, batch)
        self._meanings.hear(sheet, batch)
        # Eight bytes a row find the repeated references; keeping them all would take twenty times that.
        for index in (column.index for column in sheet.columns if column.field.name == "reference"):
            for _, cells in batch:
                try:
                    own = read_text(cells[index]) if index < len(sheet.headings) else ""
                except CellError:
                    continue
                self._hashes.append(hash(own or sheet.fixed_value(index)))

    def _arrange_readings(self, figures_only: bool) -> list[list[tuple[int, Column, list[Column]]]]:
        """For each quantity, its columns in order, each with its place and its instrument's columns."""
        instruments = {} if figures_only else {c.meaning: c for c in self.columns if c.instrument}
        values = [column for column in self.columns if column.field.reading and not column.instrument]
        order = list(dict.fromkeys(column.field.name for column in values))
        values.sort(key=lambda column: (order.index(column.field.name), column.meaning))
        arranged = []
        for name, group in groupby(values, lambda column: column.field.name):
            columns = list(group)
            repeats = list(dict.fromkeys(column.meaning[1] for column in columns))
            arranged.append(
                [
                    (
                        repeats.index(column.meaning[1]),
                        column,
                        [
                            instruments[key]
                            for key in ((name, column.meaning[1], True), (name, None, True))
                            if key in instruments
                        ],
                    )
                    for column in columns
                ]
            )
        return arranged

    def __iter__(self) -> Iterator[Draft]:
        firsts: dict[str, tuple[int, int]] = {}
        for line, cells, refusal in self.table.rows():
            draft = Draft(line, cells, split=refusal is None)
            if refusal:
                draft.refusals.append(refusal)
                yield draft
                continue
            self._read_texts(draft)
            draft.other_site = self._sites.other(cells)
            if self._dated:
                self._read_moment(draft)
            if self.contested:
                draft.aside = self._set_aside(draft, self._table_of)
            self._read_readings(draft)
            if self._passes_over and (why := self._why_passed_over(draft)):
                draft.passed_over, draft.refusals = why, []
                yield draft
                continue
            if self._made_references and not draft.refusals:
                draft.reference = self._reference(draft)
            if self._repeated and draft.reference and hash(draft.reference) in self._repeated:
                if first := firsts.get(draft.reference):
                    draft.repeats_line, draft.differs = first[0], first[1] != draft.statement()
                else:
                    firsts[draft.reference] = line, draft.statement()
            yield draft

    def at(self, lines: Collection[int]) -> list[Draft]:
        last = max(lines)
        return [draft for draft in takewhile(lambda draft: draft.line <= last, self) if draft.line in lines]

    def _set_aside(self, draft: Draft, table_of: Callable[[Draft], str] | None) -> Mapping[str, str]:
        given, noughts = set(), set()
        for column in self.contested:
            if (cell := trim(draft.cells[column.index])) and not is_placeholder(cell):
                given.add(column.field.name)
                if not cell.strip("0.,"):
                    noughts.add(column.field.name)
        levels = (table_of(draft),) if table_of and not given.isdisjoint(rawest.LEVELS) else rawest.LEVELS
        return rawest.set_aside(
            frozenset(given), frozenset(noughts), self._doubtful, draft.method, levels, self._passes_over
        )

    def _reference(self, draft: Draft) -> str:
        if not self._passes_over:
            return draft.vessel or f"line {draft.line}"
        if rawest.NO_TABLE in draft.aside.values():
            # The row must keep its reference once the vessel has a table.
            draft = replace(draft, readings=[], refusals=[], options={}, aside=self._set_aside(draft, None))
            self._read_readings(draft)
        return _made_reference(draft)

    def _why_passed_over(self, draft: Draft) -> str:
        if draft.other_site:
            return "other_site"
        if draft.record_state not in ("", "current"):
            return draft.record_state
        own = len(self.headings)
        for columns in self._quantities:
            for _, column, _ in columns:
                cell = draft.cells[column.index]
                if cell and column.index < own and trim(cell) and not is_placeholder(cell):
                    return ""
        # A method that is misspelt may have been meant to say that the vessel is empty.
        unread = any(refusal.column == self.heading("method") for refusal in draft.refusals)
        needs_readings = not draft.method or METHODS[draft.method].slots
        return "unfilled" if draft.vessel and needs_readings and not unread else ""

    def _read_texts(self, draft: Draft) -> None:
        sheet, cells = self.table, draft.cells
        for name, column in self._texts:
            try:
                cell, text = self._above.get(name, ("", ""))
                # A product or a purpose is mostly that of the row above.
                if cell != cells[column.index]:
                    text = (cell := cells[column.index]) and sheet.text(cell, column)
                    self._above[name] = cell, text
                if text:
                    setattr(draft, name, text)
                elif name == "reference":
                    raise CellError("The row has no reference.")
            except CellError as error:
                draft.refusals.append(error.at(draft.line, column.heading))
        for column in self._options:
            cell = cells[column.index]
            try:
                if (
                    value := sheet.text(cell, column)
                    if column.kind == "text"
                    else sheet.number(cell, column)[0]
                ):
                    draft.options[column.field.name] = value
            except CellError as error:
                draft.refusals.append(error.at(draft.line, column.heading))

    def _read_moment(self, draft: Draft) -> None:
        column = self._named["taken_at"]
        cell = draft.cells[column.index]
        if not trim(cell):
            return
        try:
            day, clock = self.table.moment(cell)
            if "time" in self._named:
                column = self._named["time"]
                if trim(cell := draft.cells[column.index]):
                    own = read_time(cell)
                    if clock is not None and clock not in (time(), own):
                        raise CellError(
                            f"{quote(trim(cell))} differs from the time beside the date, {clock}."
                        )
                    clock = own
                elif clock is None:
                    raise CellError("The row has a date but no time.")
            draft.taken_at = localise(day, clock or time(), self._zone, self._profile.repeated_hour)
            draft.date_only = clock is None
        except CellError as error:
            draft.refusals.append(error.at(draft.line, column.heading))

    def _read_readings(self, draft: Draft) -> None:
        sheet, cells, readings = self.table, draft.cells, draft.readings
        faults = len(draft.refusals)
        aside = draft.aside
        for columns in self._quantities:
            if aside and columns[0][1].field.name in aside:
                continue
            count = 0
            for place, column, instruments in columns:
                cell = cells[column.index]
                if not cell:
                    continue
                at, expected = column, count
                try:
                    count = place + 1
                    # Strengths and temperatures recur. A workbook's number is more than the text it shows.
                    if type(cell) is not str:
                        value, unit = sheet.number(cell, column)
                    elif known := self._numbers[column.index].get(cell):
                        value, unit = known
                    else:
                        value, unit = known = sheet.number(cell, column)
                        if len(heard := self._numbers[column.index]) < _REMEMBERED:
                            heard[cell] = known
                    if not value:
                        count = expected
                        continue
                    if place != expected:
                        raise CellError(_out_of_turn(column.field.name, twice=place < expected))
                    code = ""
                    for at in instruments:
                        if code := sheet.text(cells[at.index], at):
                            break
                    readings.append(
                        DraftReading(column.field.name, value, unit, code, column.heading, at.heading)
                    )
                except CellError as error:
                    draft.refusals.append(error.at(draft.line, at.heading))
        for column in self._graduated:
            if any(reading.column == column.heading for reading in readings):
                draft.options.setdefault(GRADUATIONS[column.field.name], column.at)
        # A method may take no readings, as for an empty vessel.
        if not readings and not draft.method and len(draft.refusals) == faults:
            heading = self._quantities[0][0][1].heading if self._quantities else ""
            draft.refusals.append(Refusal("The row has no readings.", draft.line, heading))

    @property
    def about_time(self) -> tuple[str, str]:
        return self.heading("taken_at"), self.heading("time")

    def label(self, draft: Draft) -> str:
        """What people would call the row. A reference that was made for it means nothing to them."""
        return draft.vessel if self._made_references else draft.reference

    def heading(self, name: str) -> str:
        """The file's heading for a field or a quantity, or else that name, for refusals made elsewhere."""
        own = (
            column.heading for column in self.columns if column.field.name == name and not column.instrument
        )
        return next(own, name)

    def refusal(self, draft: Draft, problem: Problem) -> Refusal:
        """Place the engine's problem with a gauging that was built from `draft.readings`, in their order."""
        if problem.position is not None and problem.position < len(draft.readings):
            reading = draft.readings[problem.position]
            column = reading.instrument_column if problem.part == "instrument" else reading.column
        else:
            column = self.heading(problem.field)
        return Refusal(problem.message, draft.line, column, remedy(problem.code))


def remedy(code: str) -> str:
    """Readings that compete are settled by ignoring all but one of their columns."""
    return "columns" if code == COMPETING else ""


def _score(columns: list[Column]) -> int:
    names = {column.field.name for column in columns}
    read = any(column.field.reading and not column.instrument for column in columns)
    return len(columns) if read or names >= {"reference", "method"} else 0


def _made_reference(draft: Draft) -> str:
    """The same for the same measurement, in whichever file and however that was saved."""
    moment = draft.taken_at
    readings = sorted(f"{r.quantity} {Decimal(r.value).normalize():f} {r.unit}" for r in draft.readings)
    stated = [draft.vessel, str(moment.astimezone(UTC) if moment and moment.tzinfo else moment), *readings]
    return "I-" + sha256("\n".join(stated).encode()).hexdigest()[:20].upper()


def _repeated(hashes: "array[int]") -> set[int]:
    ordered = np.frombuffer(hashes, dtype=np.int64)
    ordered.sort()
    return set(ordered[1:][ordered[1:] == ordered[:-1]].tolist())


def _out_of_turn(quantity: str, *, twice: bool) -> str:
    if twice:
        return f"Another column also gives {quantity}. Number repeated readings: {quantity}_1, {quantity}_2."
    # Readings of a series are paired by their order, so a gap would shift one quantity against another.
    return f"The reading of {quantity} before this one is missing."
