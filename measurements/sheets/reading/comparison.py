"""A sheet's own results beside those that are calculated from its readings."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from typing import Any, NamedTuple

from calculations.alcohol import formula
from calculations.amounts import AIR_DENSITY, WEIGHTS_BUOYANCY
from calculations.catalogue import UNITS
from calculations.results import Result

from . import rawest
from .fields import Column
from .gaugings import Draft, GaugingSheet
from .numbers import scan
from .refusals import CellError, quote

_SIZES = {name: Decimal(repr(unit.size)) for name, unit in UNITS.items()}
_FINEST = {"volume": Decimal("0.001"), "mass": Decimal("0.001")}
"""In litres and kilograms; for strengths and densities it is 0.01. Further digits mean nothing."""
_FINEST_ELSE = Decimal("0.01")
_WIDE = Context(prec=100)


class Compared(NamedTuple):
    column: str
    figure: str
    """The field that the column is."""
    unit: str
    theirs: str
    ours: str
    """To one more decimal than `theirs`."""
    difference: str
    """Ours less theirs."""
    agrees: bool

    def __str__(self) -> str:
        unit = UNITS[self.unit].label
        return (
            f"The sheet has {self.theirs} {unit}, and its readings give {self.ours} {unit} "
            f"({self.difference} {unit})."
        )


@dataclass(slots=True)
class _Tally:
    column: Column
    unit: str
    least_places: int
    """A workbook shows 62.0 as 62, so a whole number is held to tenths if its neighbours have decimals."""
    compared: int = 0
    differing: int = 0
    uncompared: int = 0
    theirs: Decimal = Decimal(0)
    ours: Decimal = Decimal(0)
    largest: Decimal = Decimal(0)
    largest_line: int | None = None


class Comparison:
    """Give it each row that was calculated. It keeps only totals."""

    def __init__(self, sheet: GaugingSheet) -> None:
        self._sheet = sheet
        columns = [column for column in sheet.contested if column.field.name in rawest.DERIVED]
        self._tallies = [
            _Tally(column, column.unit or column.field.units[0], self._least_places(column))
            for column in sorted((*columns, *sheet.table.results), key=lambda column: column.index)
        ]
        self._unused: Counter[tuple[str, str]] = Counter()

    def __bool__(self) -> bool:
        """Whether the sheet has anything to compare, or to choose among."""
        return bool(self._tallies or self._sheet.contested)

    def _least_places(self, column: Column) -> int:
        cells = (cells[column.index] for _, cells in self._sheet.table.sample if column.index < len(cells))
        figures = [written for cell in cells if (written := scan(cell))]
        return int(any(all("." in each for each in written[:2] if each) for written in figures))

    def add(self, draft: Draft, result: Result) -> list[Compared]:
        for name, why in draft.aside.items():
            if why:
                self._unused[self._sheet.heading(name), why] += 1
        found = []
        for tally in self._tallies:
            column = tally.column
            if column.field.result or draft.aside.get(column.field.name) == rawest.COMPARED:
                with localcontext(_WIDE):
                    if compared := self._compare(tally, draft, result):
                        found.append(compared)
        return found

    def _compare(self, tally: _Tally, draft: Draft, result: Result) -> Compared | None:
        column = tally.column
        try:
            stated, unit = self._sheet.table.number(draft.cells[column.index], column)
        except CellError:
            tally.uncompared += 1
            return None
        if not stated:
            return None
        size, theirs = _SIZES[unit], Decimal(stated)
        finest = _FINEST.get(UNITS[unit].dimension, _FINEST_ELSE) / size
        places = min(max(len(stated.partition(".")[2]), tally.least_places), max(0, -finest.adjusted()))
        step = Decimal(1).scaleb(-places)
        name = "strength_by_mass" if unit == "%mass" else column.field.name
        ours, agrees = None, False
        for candidate in () if column.at else _ours(name, draft, result):
            gap = candidate / size - theirs
            # Rounded either way, or cut off as the United Kingdom's rules ask.
            agrees = abs(gap) <= step / 2 or (places > 0 and 0 < gap < step)
            if ours is None or (agrees and column.field.name == "volume"):
                ours = candidate / size
            if agrees:
                break
        if ours is None:
            tally.uncompared += 1
            return None
        scale = size / _SIZES[tally.unit]
        tally.compared += 1
        tally.theirs += theirs * scale
        tally.ours += ours * scale
        if not agrees:
            tally.differing += 1
            if abs(gap := (ours - theirs) * scale) > abs(tally.largest):
                tally.largest, tally.largest_line = gap, draft.line
        shown = ours.quantize(step.scaleb(-1), ROUND_HALF_UP)
        difference = (shown - theirs).quantize(step.scaleb(-1), ROUND_HALF_UP)
        return Compared(
            column.heading, column.field.name, unit, stated, f"{shown:f}", f"{difference:+zf}", agrees
        )

    def summary(self) -> dict[str, list[dict[str, Any]]]:
        """As plain data: each column that was compared, and each reading that could not be used."""
        columns = []
        for tally in self._tallies:
            dimension = UNITS[tally.unit].dimension
            places = 2 + max(0, _SIZES[tally.unit].adjusted()) + (dimension in _FINEST)
            totals = {"theirs": tally.theirs, "ours": tally.ours} if dimension in _FINEST else {}
            if tally.compared or tally.uncompared:
                columns.append(
                    {
                        "column": tally.column.heading,
                        "figure": tally.column.field.name,
                        "unit": tally.unit,
                        "compared": tally.compared,
                        "differing": tally.differing,
                        "uncompared": tally.uncompared,
                        "largest": f"{tally.largest:+z.{places}f}" if tally.differing else "",
                        "largest_line": tally.largest_line,
                        **{f"total_{whose}": f"{total:z.{places}f}" for whose, total in totals.items()},
                    }
                )
        unused = [{"column": name, "cause": why, "rows": rows} for (name, why), rows in self._unused.items()]
        return {"columns": columns, "unused": unused}


def in_words(summary: dict[str, list[dict[str, Any]]]) -> Iterator[str]:
    for each in summary.get("unused", ()):
        rows = f"{each['rows']:,} row{'s' * (each['rows'] != 1)}"
        yield f"{quote(each['column'])} was not used in {rows}, as {each['cause']}."
    for each in summary.get("columns", ()):
        unit, compared, differing = UNITS[each["unit"]].label, each["compared"], each["differing"]
        parts = []
        if differing:
            parts.append(f"differs in {differing:,} of {compared:,}, at most by {each['largest']} {unit}")
            parts[0] += f" (line {each['largest_line']})"
        elif compared:
            parts.append(f"agrees in {compared:,} of {compared:,}")
        if compared > 1 and "total_ours" in each:
            parts.append(f"in all {each['total_theirs']} {unit}, and {each['total_ours']} {unit} calculated")
        if each["uncompared"]:
            parts.append(f"could not be compared in {each['uncompared']:,}")
        yield f"The sheet's own {quote(each['column'])}, by rows: {'; '.join(parts)}."


def _ours(name: str, draft: Draft, result: Result) -> Iterator[Decimal]:
    """In the base unit, the figure that the column should hold, and then what else it may stand for."""
    read = {reading.quantity for reading in draft.readings}
    weighed = bool(read & {"gross_weight", "net_weight"})
    indicated = result.basis[0].get("amount") if result.basis else None
    values = result.values
    names: tuple[str, ...] = ("strength_by_volume" if name == "strength" else name,)
    if name == "volume":
        names = ("volume_20", "volume_15")
        if indicated and not weighed:
            yield Decimal(indicated)
    elif name in ("net_weight", "mass", "mass_in_air"):
        names = ("mass", "mass_in_air") if name == "mass" else ("mass_in_air", "mass")
        if indicated and weighed and (name != "mass" or "mass" not in values):
            yield Decimal(indicated)
            # The sheet's own subtraction knows nothing of the scale's certificate.
            yield from _as_weighed(draft)
            return
        if "pure_alcohol" in values and "volume_20" in values:
            density = float(values["density_20"])
            mass = float(values["volume_20"]) * density / 1000
            yield from (Decimal(mass / (WEIGHTS_BUOYANCY + AIR_DENSITY / density)), Decimal(mass))
    for each in names:
        yield from (Decimal(figures[each]) for figures in (values, result.declared) if each in figures)
    if name == "volume" and weighed:
        yield from _in_the_vessel(draft, result)


def _as_weighed(draft: Draft) -> Iterator[Decimal]:
    weights = {
        r.quantity: Decimal(r.value) * _SIZES[r.unit] for r in draft.readings if "weight" in r.quantity
    }
    if "gross_weight" in weights:
        yield weights["gross_weight"] - weights["tare_weight"]


def _in_the_vessel(draft: Draft, result: Result) -> Iterator[Decimal]:
    """The litres that a weighed amount fills at its own temperature."""
    values = {name: float(value) for name, value in result.values.items()}
    temperatures = {r.quantity: r for r in draft.readings if r.quantity.endswith("_temperature")}
    reading = temperatures.get("vessel_temperature") or temperatures.get("sample_temperature")
    if "pure_alcohol" in values and reading:
        t = UNITS[reading.unit].convert(float(reading.value), UNITS["degC"])
        density = formula.density(values["strength_by_mass"] / 100, t)
        yield Decimal(values["volume_20"] * values["density_20"] / density)
    elif {"mass", "density"} <= values.keys():
        yield Decimal(1000 * values["mass"] / values["density"])
