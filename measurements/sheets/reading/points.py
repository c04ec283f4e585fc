"""A certificate's calibration points from a sheet. The kind of instrument declares the columns."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import IO

from calculations.declarations import InstrumentKind

from .blocks import as_one_table, rewritten
from .cells import Row
from .corrections import (
    DIFFERENCES,
    PLACES,
    USUAL_FACTOR,
    Contradiction,
    Point,
    Spread,
    derivation,
    in_order,
    is_enough,
    negated,
    point_of,
    true_value,
    with_one_factor,
)
from .fields import Field
from .headings import Vocabulary
from .measures import RATIO, Measure, per_cent
from .numbers import scan
from .point_headings import STATED_FACTOR, PointsVocabulary
from .profiles import Profile
from .refusals import Caution, Notice, Refusal, SheetError, name_lines, quote
from .registers import Record, Register, read_records, read_register
from .sheet import Sheet, find_table

__all__ = ["PointsDraft", "negated", "read_points"]

_SPREADS = ("uncertainty", "standard_uncertainty")
_STEPS = {"mK": Measure("temperature", Decimal("0.001")), "%": Measure(RATIO)}
"""Units that only a difference has."""


@dataclass(slots=True)
class PointsDraft:
    unit: str
    points: list[dict[str, str]]
    lines: list[int]
    """The file's line for each point."""
    notices: list[Notice]
    coverage_factor: str = ""
    """Of the uncertainties, where the file states it."""
    as_found: "PointsDraft | None" = None
    """The points from before an adjustment, where the file also has those."""


def read_points(
    stream: IO[bytes], kind: InstrumentKind, profile: Profile | None = None, *, unit: str = ""
) -> PointsDraft:
    """Raises `SheetError` with every fault. `unit` serves where the file states none."""
    if unit and unit not in kind.calibration_units:
        cause = f"{quote(unit)} is not a unit for this kind: use {', '.join(kind.calibration_units)}."
        raise SheetError(Refusal(cause, option="unit"))
    default = unit or kind.calibration_units[0]
    if not kind.corrects:
        register = read_register(stream, map(Field.of, kind.point_columns), profile)
        _refuse(register.refusals)
        records = register.records
        return PointsDraft(
            default, [one.values for one in records], [one.line for one in records], register.notices
        )
    profile = profile or Profile()
    vocabulary = PointsVocabulary(kind, default, profile)
    page, start = find_table(stream, vocabulary, profile, len, "indication and correction")
    page, start, blocks = as_one_table(rewritten(page, _without_signs), vocabulary, start)
    register = read_records(Sheet(page, vocabulary, profile, start))
    words = [cell for _, cells in page.head for cell in cells if "k" in cell.lower()]
    table = _Table(register, kind, unit, words, vocabulary)
    names = {name: name for name in register.headings if not name.startswith("found_")}
    found = {name.removeprefix("found_"): name for name in register.headings if name.startswith("found_")}
    if found and not any(name in names for name in ("indication", *DIFFERENCES)):
        # An instrument that needed no adjustment is left as it was found.
        names, found = names | found, {}
    # The reference values may be given once, under either heading.
    names = {name: field for name, field in found.items() if name in ("reference", "nominal")} | names
    draft = table.read(names, interleaved=blocks > 1)
    if found:
        # Of what is stated once, only the uncertainty and one of the values can hold for both.
        shared = (
            "reference" if "reference" in names else "indication",
            "nominal",
            "coverage_factor",
            *_SPREADS,
        )
        try:
            draft.as_found = table.read(
                {name: name for name in names if name in shared} | found, interleaved=False
            )
        except SheetError as error:
            cause = f"The results from before the adjustment cannot be used. {error.refusals[0]}"
            draft.notices.append(Caution(cause, column=register.headings[next(iter(found.values()))]))
    draft.notices = [*register.notices, *draft.notices]
    return draft


def _refuse(faults: list[Refusal]) -> None:
    if faults:
        raise SheetError(*sorted(faults, key=lambda fault: fault.line or 0))


def _without_signs(rows: Iterable[Row]) -> Iterator[Row]:
    """An uncertainty is often written ±0.05."""
    for line, cells in rows:
        yield (
            line,
            [
                re.sub(r"^\s*(±|\+/-)\s*(?=[\d.,])", "", cell) if "±" in cell or "+/" in cell else cell
                for cell in cells
            ],
        )


class _Table:
    def __init__(
        self, register: Register, kind: InstrumentKind, unit: str, words: list[str], vocabulary: Vocabulary
    ) -> None:
        """`words` are the cells that may state a coverage factor."""
        self._register, self._kind, self._given, self._words = register, kind, unit, words
        self._is_mapped = vocabulary.is_mapped
        self._loose = {column.field.name for column in register.sheet.columns if column.weak}

    def read(self, names: dict[str, str], *, interleaved: bool) -> PointsDraft:
        """`names` gives the field from which each figure is read."""
        notices: list[Notice] = []
        names = self._needed(names, notices)
        headings = {name: self._register.headings[field] for name, field in names.items()}
        notices += [Notice(cause, column=headings[name]) for name, cause in derivation(list(names))]
        records = self._with_figures(names, notices)
        if "indication" not in names and not any(name in names for name in DIFFERENCES):
            self._refuse_unread_indications(records, names["nominal"])
        unit = self._unit(records, names, notices)
        stated = self._stated_factor(headings, notices)
        faults, lines, measured = [], [], []
        for record in records:
            own = [each for each in record.refusals if each.column not in self._unused(names)]
            try:
                if not own:
                    measured.append(self._point(record, names, unit, stated))
                    lines.append(record.line)
            except Contradiction as error:
                own.append(error.at(record.line, headings[error.name]))
            faults += own
        _refuse(faults)
        factor, expanded = with_one_factor(measured)
        points = [(line, point) for line, (point, _) in zip(lines, measured, strict=True)]
        if interleaved:
            _refuse_series(points)
        ordered, repeats = in_order(points)
        known = stated or "coverage_factor" in names or "standard_uncertainty" in names
        return PointsDraft(
            unit,
            [point for _, point in ordered],
            [line for line, _ in ordered],
            [*notices, *expanded, *repeats],
            factor if known else "",
        )

    def _unused(self, names: dict[str, str]) -> set[str]:
        headings = self._register.headings
        return set(headings.values()) - {headings[field] for field in names.values()}

    def _needed(self, names: dict[str, str], notices: list[Notice]) -> dict[str, str]:
        spare = {"nominal"} if "indication" in names else set()
        spare |= {"standard_uncertainty"} if "uncertainty" in names else set()
        plain = [name for name, field in names.items() if field not in self._loose or name == "indication"]
        if is_enough([name for name in plain if name not in spare]) and not self._loose & {"indication"}:
            spare |= {name for name in (*PLACES, *DIFFERENCES) if name not in plain}
        for name in sorted(spare & names.keys()):
            notices.append(Notice("This column was not needed.", column=self._register.headings[names[name]]))
        names = {name: field for name, field in names.items() if name not in spare}
        if not is_enough(list(names)):
            placed = "indication" in names or "nominal" in names
            cause = f"There is no column for {'correction, error or reference' if placed else 'indication'}."
            raise SheetError(Refusal(cause, self._register.sheet.heading_line, option="columns"))
        return names

    def _with_figures(self, names: dict[str, str], notices: list[Notice]) -> list[Record]:
        """Without the footnotes and signatures beneath the table."""
        records = self._register.records
        filled = [n for n, one in enumerate(records) if any(field in one.values for field in names.values())]
        end = filled[-1] + 1 if filled else len(records)
        # A row that could not be split, or whose every figure is in doubt, is no footnote.
        while any(
            each.option or not each.cause.endswith("is not a number.")
            for one in records[end:]
            for each in one.refusals
        ):
            end += 1
        if below := [record.line for record in records[end:]]:
            notices.append(Notice(f"Skipped below the table: {name_lines(below, len(below))}."))
        return records[:end]

    def _refuse_unread_indications(self, records: list[Record], nominal: str) -> None:
        """An unknown column that stays near the nominal values most likely holds the indications."""
        sheet = self._register.sheet
        aimed = {one.line: float(one.values[nominal]) for one in records if nominal in one.values}
        near = max(map(abs, aimed.values()), default=0) / 20
        rows = [(aimed[line], cells) for line, cells, _ in sheet.rows() if line in aimed]
        for index, heading in sheet.ignored.items():
            written = [(value, scan(cells[index])) for value, cells in rows if index < len(cells)]
            close = [
                each and any(abs(float(one) - value) <= near for one in each[:2] if one)
                for value, each in written
            ]
            if close and all(close) and not self._is_mapped(heading):
                cause = "This column may hold the indications. Map it to indication, or else to nothing."
                raise SheetError(Refusal(cause, sheet.heading_line, heading, "columns"))

    def _unit(self, records: list[Record], names: dict[str, str], notices: list[Notice]) -> str:
        units = self._kind.calibration_units

        def stated(among: tuple[str, ...]) -> list[str]:
            fields = [names[name] for name in among if name in names]
            return [one.units[field] for field in fields for one in records if one.units.get(field) in units]

        if placed := stated(PLACES):
            return placed[0]
        # Certificates give differences in kelvin beside indications in degrees Celsius.
        if others := [unit for unit in stated((*DIFFERENCES, *_SPREADS)) if unit != "K"]:
            if others[0] not in (units[0], self._given) and not self._given:
                notices.append(
                    Caution(f"The indications state no unit, and were read in {others[0]}.", option="unit")
                )
            return self._given if self._given and _is_prefix(others[0], self._given) else others[0]
        if not self._given and len(units) > 1 and not stated((*DIFFERENCES, *_SPREADS)):
            notices.append(Notice(f"The points were read in {units[0]}.", option="unit"))
        return self._given or units[0]

    def _stated_factor(self, headings: dict[str, str], notices: list[Notice]) -> Decimal | None:
        """In the uncertainty's heading, or else in a title or a footnote."""
        if "uncertainty" not in headings:
            return None
        own = STATED_FACTOR.findall(headings["uncertainty"][:200])
        elsewhere = [
            found[1]
            for cell in self._words
            for found in STATED_FACTOR.finditer(cell[:500])
            if "=" in found[0]
        ]
        factors = {Decimal(each.replace(",", ".")) for each in own or elsewhere}
        if len(factors) == 1 and min(factors) >= 1:
            return min(factors)
        if factors:
            cause = "The file leaves the coverage factor in doubt. Give it with the certificate's number."
            notices.append(Caution(cause, column=headings["uncertainty"]))
        return None

    def _point(
        self, record: Record, names: dict[str, str], unit: str, factor: Decimal | None
    ) -> tuple[Point, Spread | None]:
        written = {
            name: Decimal(record.values[field]) for name, field in names.items() if field in record.values
        }
        if not is_enough(written):
            # The indication's column comes first, and a difference is what any other stands for.
            lacking = next(
                name for name in (*PLACES[:1], *DIFFERENCES, *PLACES[1:]) if name in names.keys() - written
            )
            raise Contradiction(
                f"The row has no {'indication' if lacking == 'indication' else 'correction'}.", lacking
            )
        factor = written.pop("coverage_factor", factor)
        if factor is not None and factor < 1:
            raise Contradiction(f"The coverage factor {factor:f} is less than 1.", "coverage_factor")
        figures: dict[str, Decimal] = {}
        for name in sorted(written, key=lambda name: name not in PLACES):
            own, value = record.units.get(names[name], unit), written[name]
            if own == "%":
                figures[name] = per_cent(
                    value, abs(true_value(figures, value / 100 if name == "error" else Decimal(0)))
                )
            elif own != unit and not (
                _is_prefix(own, unit) and (name not in PLACES or "K" not in (own, unit))
            ):
                raise Contradiction(f"This is in {own}, but the certificate is in {unit}.", name)
            else:
                figures[name] = _measure(own).step(value, _measure(unit))
        if "standard_uncertainty" in figures:
            return point_of(figures), (figures["standard_uncertainty"], Decimal(1))
        spread = figures.get("uncertainty")
        return point_of(figures), None if spread is None else (spread, factor or USUAL_FACTOR)


def _measure(unit: str) -> Measure:
    return _STEPS.get(unit) or Measure.of(unit)


def _is_prefix(one: str, other: str) -> bool:
    """Whether the units differ by a power of ten. Any other mixture is more likely a wrong heading."""
    first, second = _measure(one), _measure(other)
    return first.dimension == second.dimension and (
        first.size / second.size
    ).normalize().as_tuple().digits == (1,)


def _refuse_series(points: list[tuple[int, Point]]) -> None:
    """Blocks that go on where the last ended are one table. Those over the same range are not."""
    indications = [Decimal(point["indication"]) for _, point in points]
    beside = [
        abs(indications[n] - indications[n - 1])
        for n in range(1, len(points))
        if points[n][0] == points[n - 1][0]
    ]
    if beside and max(beside) * 2 * len(points) <= max(indications) - min(indications):
        cause = (
            "The blocks side by side cover the same range, as two probes or two runs would. Keep one of them."
        )
        raise SheetError(Refusal(cause, points[0][0]))
