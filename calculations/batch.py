"""What a method works on: gaugings of one shape, as arrays, and the place to put what it finds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calculations.arrays import SLACK, Array, Mask, clip
from calculations.decimals import PLACES, fixed, inwards, plain
from calculations.declarations import Family, Method, Quantity
from calculations.estimates import Estimate
from calculations.inputs import Gauging, Instrument
from calculations.properties import with_defaults
from calculations.results import COMPETING, Problem, Step
from calculations.uncertainty import Budget, Input
from calculations.units import Unit
from calculations.wording import Text, mid_sentence, sentences

Message = str | Callable[[int], str]
"""Text, or a function that words it for a row. The function is called only for the rows concerned."""


@dataclass(frozen=True, slots=True)
class Column:
    """One position in the readings of every gauging of a batch."""

    position: int
    quantity: Quantity
    unit: Unit
    """As read."""
    base: Unit
    """As the method gets it: the quantity's first unit of that dimension."""
    alternatives: tuple[Unit, ...]
    """The quantity's other units of that dimension."""


class Observed(Estimate):
    """A reading of each gauging, corrected by its certificate, in the column's base unit."""

    __slots__ = ("column", "indicated", "instruments", "number", "properties", "texts")

    def __init__(
        self,
        value: Array,
        number: int,
        column: Column,
        indicated: Array,
        texts: Sequence[str],
        instruments: Sequence[Instrument | None],
        properties: Mapping[Instrument | None, Mapping[str, str]],
    ) -> None:
        super().__init__(value, {number: 1.0})
        self.number = number
        self.column = column
        self.indicated = indicated
        self.texts = texts
        self.instruments = instruments
        self.properties = properties

    def setting(self, name: str) -> list[str | None]:
        """A property of each row's instrument, or its default. None where no instrument is named."""
        return [self.properties[instrument].get(name) for instrument in self.instruments]

    def describe(self, row: int) -> str:
        """The quantity and its value as read, to begin a message."""
        column = self.column
        read = {"label": column.quantity.label, "value": self.texts[row], "unit": column.unit.label}
        if abs(self.value[row] - self.indicated[row]) <= SLACK:
            return Text("{label} {value} {unit}").format(**read)
        corrected = plain(column.base.convert(float(self.value[row]), column.unit))
        return Text("{label} {value} {unit} ({corrected} once corrected)").format(**read, corrected=corrected)

    def as_read(self, row: int) -> str:
        return Text("{value} {unit}").format(value=self.texts[row], unit=self.column.unit.label)

    def span(self, low: float, high: float) -> str:
        """A range given in the base unit, worded in the unit read and rounded inwards."""
        base, unit = self.column.base, self.column.unit
        low, high = base.convert(low, unit), base.convert(high, unit)
        places = min(9, max(3, 4 - math.floor(math.log10(max(abs(high - low), SLACK)))))
        return Text("{value} {unit}").format(value=inwards(low, high, places), unit=unit.label)


class Batch:
    """Gaugings that share a method, family, options, temperature scale, quantities and units.

    A refused row stays in the arrays with some finite value, and its figures are dropped at the end.
    A method must work row by row: nothing that it gives for one row may depend on another.
    """

    def __init__(
        self, gaugings: Sequence[Gauging], method: Method, family: Family, *, explaining: bool = False
    ) -> None:
        self.gaugings = gaugings
        self.size = len(gaugings)
        self.method = method
        self.family = family
        self.options = with_defaults(method.options, gaugings[0].options)
        self.temperature_scale = gaugings[0].temperature_scale
        self.explaining = explaining
        self.sound = np.ones(self.size, dtype=np.bool_)
        """The rows that have not been refused."""
        self.observed: list[Observed] = []
        self.inputs: list[Input] = []
        self.problems: dict[int, list[Problem]] = {}
        self.flags: dict[int, list[dict[str, str]]] = {}
        self.values: dict[str, Estimate] = {}
        self.given_where: dict[str, Mask] = {}
        self.series: list[dict[str, Array]] = []
        self.aids: dict[str, list[str]] = {}
        self.steps: list[Step] = []

    def readings(self, quantity: str) -> list[Observed]:
        """In the order in which they were recorded."""
        return [reading for reading in self.observed if reading.column.quantity.name == quantity]

    def reading(self, quantity: str) -> Observed:
        return self.readings(quantity)[0]

    def optional(self, quantity: str) -> Observed | None:
        return next(iter(self.readings(quantity)), None)

    def product_setting(self, name: str) -> list[str | None]:
        default = with_defaults(self.family.properties, {}).get(name)
        return [gauging.product.properties.get(name, default) for gauging in self.gaugings]

    def vessel_setting(self, name: str) -> list[str | None]:
        return [gauging.vessel.properties.get(name) for gauging in self.gaugings]

    def sound_rows(self, where: Mask | bool) -> list[int]:
        """The rows of `where` that have not been refused."""
        return _rows(where & self.sound)

    def add_problem(self, row: int, problem: Problem) -> None:
        self.sound[row] = False
        problems = self.problems.setdefault(row, [])
        if problem not in problems:
            problems.append(problem)

    def refuse_all(self, about: Observed | str, message: str, part: str = "value") -> None:
        """For a fault of the shape, such as a broken either/or rule."""
        for row in range(self.size):
            self.add_problem(row, _problem(about, message, part))

    def refuse_rival(self, reading: Observed, message: str) -> None:
        """For a reading that competes with another."""
        for row in range(self.size):
            self.add_problem(row, replace(_problem(reading, message, "quantity"), code=COMPETING))

    def refuse(self, where: Mask, about: Observed | str, message: Message, part: str = "value") -> None:
        """Refuses rows over a reading or field. Rows refused already are passed over: theirs is no figure."""
        for row in self.sound_rows(where):
            self.add_problem(row, _problem(about, _word(message, row), part))

    def within(
        self,
        reading: Observed,
        low: Array | float,
        high: Array | float,
        of: str = "",
        *,
        as_indicated: bool = False,
    ) -> Estimate:
        """Refuses a reading outside a range in its base unit, and answers with values that are all inside.

        `of` says whose range it is, such as "the capacity table". With `as_indicated` the range holds for
        the reading before its correction, which may then carry it outside.
        """
        tested = reading.indicated if as_indicated else reading.value
        inside = clip(tested, low, high)
        for row in _rows(np.abs(tested - inside) > SLACK):
            if any(problem.position == reading.column.position for problem in self.problems.get(row, ())):
                continue
            ends = float(np.broadcast_to(low, self.size)[row]), float(np.broadcast_to(high, self.size)[row])
            cause = (
                Text("{reading} is out of range for {subject}.") if of else Text("{reading} is out of range.")
            )
            self.refuse_outside(reading, row, cause, *ends, subject=of)
        return reading.moved_to(inside + (reading.value - tested) if as_indicated else inside)

    def refuse_outside(
        self, reading: Observed, row: int, cause: Text, low: float, high: float, **values: object
    ) -> None:
        """Refuses one row's reading with its allowed range, and names a unit in which it would fit.

        `cause` is a sentence with a place for the `{reading}`, and for each of `values`.
        """
        column = reading.column
        message = sentences(
            cause.format(reading=reading.describe(row), **values),
            Text("Allowed: {range}.").format(range=reading.span(low, high)),
        )
        number = float(reading.texts[row])
        fitting = [unit for unit in column.alternatives if low <= unit.convert(number, column.base) <= high]
        if fitting:
            message = sentences(message, Text("Was it read in {unit}?").format(unit=fitting[0].label))
        self.add_problem(row, _problem(reading, message, "value"))

    def same_instrument(self, chief: Observed, other: Observed) -> None:
        """Refuses rows whose `other` reading names an instrument that is not the `chief` reading's."""
        pairs = zip(chief.instruments, other.instruments, strict=True)
        differs = [
            second is not None and (first is None or first.code != second.code) for first, second in pairs
        ]
        message = Text("{label} must name the same instrument as the {other}.").format(
            label=chief.column.quantity.label, other=mid_sentence(other.column.quantity.label)
        )
        self.refuse(np.array(differs), chief, message, "instrument")

    def add_flag(self, row: int, code: str, message: str) -> None:
        flags, flag = self.flags.setdefault(row, []), {"code": code, "message": message}
        if flag not in flags:
            flags.append(flag)

    def flag(self, where: Mask | bool, code: str, message: Message) -> None:
        for row in self.sound_rows(where):
            self.add_flag(row, code, _word(message, row))

    def uncertain(self, name: str, standard: Array | float, sources: Sequence[str] | None = None) -> Estimate:
        """A zero with a standard uncertainty, to add to a figure: a table's or a standard's own error.

        NaN means that none is stated. The budget lists it under `name`, or under each row's source.
        """
        stated = np.zeros(self.size) + standard
        missing = np.isnan(stated)
        lacks = missing.tolist()
        owners = ["" if lacks[row] else sources[row] if sources else name for row in range(self.size)]
        self.inputs.append(Input(name, owners, np.where(missing, 0.0, stated), np.zeros(self.size), lacks))
        return Estimate(np.zeros(self.size), {len(self.inputs) - 1: 1.0})

    def expanded(self, estimate: Estimate) -> Array:
        """The expanded uncertainty of any figure, such as one of a series."""
        expanded: Array = Budget(self.inputs, {"": estimate}, self.size).expanded[0]
        return expanded

    def step(
        self,
        label: str,
        value: Estimate | Array | str,
        unit: str = "",
        formula: str = "",
        source: str = "",
        places: int = PLACES,
    ) -> None:
        """A line of the working. It costs nothing unless the batch is being explained."""
        if self.explaining:
            text = value if isinstance(value, str) else fixed(_array(value), places)[0]
            self.steps.append(Step(label, text, unit, formula, source))

    def give(
        self,
        name: str,
        value: Estimate | Array,
        formula: str = "",
        source: str = "",
        where: Mask | None = None,
    ) -> None:
        """One of the method's declared values, which is also a step. `where` limits it to some rows."""
        declared = next(item for item in self.method.values if item.name == name)
        self.values[name] = value if isinstance(value, Estimate) else Estimate(value)
        if where is not None:
            self.given_where[name] = where
        if where is None or where[0]:
            self.step(declared.label, value, declared.unit, formula, source)

    def give_series_row(self, values: Mapping[str, Estimate | Array]) -> None:
        self.series.append({name: _array(value) for name, value in values.items()})

    def aid(self, name: str, value: Estimate | Array | Sequence[str], places: int = PLACES) -> None:
        """A figure or setting that the method's `declare` needs besides the values."""
        if isinstance(value, Estimate | np.ndarray):
            value = fixed(_array(value), places)
        self.aids[name] = list(value)


def _rows(where: Mask) -> list[int]:
    rows: list[int] = where.nonzero()[0].tolist()
    return rows


def _word(message: Message, row: int) -> str:
    return message if isinstance(message, str) else message(row)


def _array(value: Estimate | Array) -> Array:
    return value.value if isinstance(value, Estimate) else value


def _problem(about: Observed | str, message: str, part: str) -> Problem:
    if isinstance(about, str):
        return Problem(about, message, None, part)
    return Problem(about.column.quantity.name, message, about.column.position, part)
