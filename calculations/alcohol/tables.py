"""The tables of OIML R 22: I to Vb as it prints them, VI to XIIb as its annex I defines them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext

import numpy as np

from calculations.alcohol import formula, inversion
from calculations.alcohol.formula import ETHANOL_20, NOISE
from calculations.amounts import AIR_DENSITY, STEEL_EXPANSION, WEIGHTS_DENSITY
from calculations.arrays import SLACK, Array, clip
from calculations.decimals import fixed, quoted
from calculations.declarations import Property
from calculations.errors import RefusedError
from calculations.properties import checked
from calculations.rounding import EXACT
from calculations.vocabulary import GLASS_EXPANSION
from calculations.wording import Text, mid_sentence

MOST_CELLS = 200_000
FINEST_STEP = "0.0001"

_PARTS = {"start": Text("{label} start"), "stop": Text("{label} stop"), "step": Text("{label} step")}


@dataclass(frozen=True, slots=True)
class Axis:
    """An argument of a table, with its default range and step, and the limits of any other."""

    name: str
    label: str
    unit: str
    start: str
    stop: str
    step: str
    minimum: str
    maximum: str


@dataclass(frozen=True, slots=True)
class Span:
    """A chosen range and step, as decimal strings. What is left out takes the axis's default."""

    start: str | None = None
    stop: str | None = None
    step: str | None = None


Function = Callable[[Array, Array], Array]


@dataclass(frozen=True, slots=True)
class Table:
    name: str
    title: str
    value: str
    """The name of what its cells hold."""
    unit: str
    rows: Axis
    columns: Axis | None
    """The temperature, unless the table is for 20 °C alone."""
    function: Function
    """Of the row's argument and the temperature. NaN leaves a cell empty."""
    places: int = 2


@dataclass(frozen=True, slots=True)
class Built:
    table: Table
    headings: list[str]
    """The rows' axis by name, then each temperature or else the name of the value."""
    rows: list[list[str]]
    """The argument, then its cells. One that is frozen, or no mixture of ethanol and water, is empty."""


def build(name: str, rows: Span | None = None, columns: Span | None = None) -> Built:
    """A table over a range. The `RefusedError` names `name`, `rows`, `columns` or, say, `rows_step`."""
    table = TABLES.get(name)
    if table is None:
        message = Text("There is no table {given}: use {names}.")
        raise RefusedError("name", message.format(given=quoted(name), names=", ".join(TABLES)))
    if table.columns is None and columns not in (None, Span()):
        message = Text("Table {name} is for 20 °C alone, and takes no range of temperatures.")
        raise RefusedError("columns", message.format(name=name))

    down = _Progression.of("rows", table.rows, rows or Span())
    across = _Progression.of("columns", table.columns or _AT_20, columns or Span())
    if down.count * across.count > MOST_CELLS:
        raise RefusedError(
            "rows",
            Text(
                "That table would have {count} cells. Allowed: at most {most}. "
                "Choose a narrower range or a larger step."
            ).format(count=f"{down.count * across.count:,}", most=f"{MOST_CELLS:,}"),
        )

    arguments, temperatures = down.texts(), across.texts()
    grid = np.meshgrid(np.array(arguments, dtype=float), np.array(temperatures, dtype=float), indexing="ij")
    cells = _rounded(table.function(grid[0].ravel(), grid[1].ravel()), table.places)
    width = across.count
    return Built(
        table,
        [table.rows.name, *(temperatures if table.columns else [table.value])],
        [[argument, *cells[row * width : (row + 1) * width]] for row, argument in enumerate(arguments)],
    )


@dataclass(frozen=True, slots=True)
class _Progression:
    start: Decimal
    step: Decimal
    count: int

    @classmethod
    def of(cls, side: str, axis: Axis, span: Span) -> "_Progression":
        def number(part: str, given: str | None, default: str, low: str, high: str | None) -> Decimal:
            label = _PARTS[part].format(label=axis.label)
            item = Property(f"{side}_{part}", label, axis.unit, minimum=low, maximum=high)
            return Decimal(checked(item, default if given is None else given))

        start = number("start", span.start, axis.start, axis.minimum, axis.maximum)
        stop = number("stop", span.stop, axis.stop, f"{start:f}", axis.maximum)
        step = number("step", span.step, axis.step, FINEST_STEP, None)
        return cls(start, step, int(EXACT.divide_int(EXACT.subtract(stop, start), step)) + 1)

    def texts(self) -> list[str]:
        with localcontext(EXACT):
            return [f"{self.start + index * self.step:zf}" for index in range(self.count)]


def _rounded(values: Array, places: int) -> list[str]:
    # The nudge takes an exact tie upwards, whichever side of it the binary value fell.
    return ["" if text == "nan" else text for text in fixed(values + SLACK, places)]


def _liquid(values: Array, p: Array, t: Array) -> Array:
    return np.where(p >= formula.weakest_liquid(t) - SLACK, values, np.nan)


def _from_mass(strength: Array) -> Array:
    return strength / 100


def _from_volume(strength: Array) -> Array:
    return clip(formula.mass_fraction(strength / 100), 0.0, 1.0)


def _by_mass(p: Array) -> Array:
    return 100 * p


def _by_volume(p: Array) -> Array:
    return 100 * formula.volume_fraction(p)


def _of_strength(to_fraction: Callable[[Array], Array], function: Function) -> Function:
    def cells(strength: Array, t: Array) -> Array:
        p = to_fraction(strength)
        return _liquid(function(p, t), p, t)

    return cells


def _of_density(to_strength: Callable[[Array], Array], expansion: float = 0.0) -> Function:
    def cells(reading: Array, t: Array) -> Array:
        p, outside = inversion.solve(reading * (1 - expansion * (t - 20)), t)
        return np.where(outside <= NOISE + SLACK, _liquid(to_strength(p), p, t), np.nan)

    return cells


def _of_alcoholometer(
    to_fraction: Callable[[Array], Array], to_strength: Callable[[Array], Array]
) -> Function:
    as_hydrometer = _of_density(to_strength, _SODA_LIME)
    return lambda reading, t: as_hydrometer(formula.density_20_with_slope(to_fraction(reading))[0], t)


def _in_100_litres(p: Array, t: Array) -> Array:
    return 100 * p * formula.density(p, t) / ETHANOL_20 * (1 + STEEL_EXPANSION * (t - 20))


def _in_100_kilograms(p: Array, t: Array) -> Array:
    return 100 * p * 1000 / ETHANOL_20 * (1 - AIR_DENSITY * (1 / WEIGHTS_DENSITY - 1 / formula.density(p, t)))


_SODA_LIME, _BOROSILICATE = GLASS_EXPANSION["soda_lime"], GLASS_EXPANSION["borosilicate"]

_T = Axis("temperature", Text("Temperature"), "°C", "-20", "40", "1", "-20", "40")
_AT_20 = replace(_T, start="20", stop="20")
_MASS = Axis("strength_by_mass", Text("Strength by mass"), Text("% mass"), "0", "100", "1", "0", "100")
_VOLUME = Axis("strength_by_volume", Text("Strength by volume"), Text("% vol"), "0", "100", "1", "0", "100")
_FINE_MASS, _FINE_VOLUME = replace(_MASS, step="0.1"), replace(_VOLUME, step="0.1")
_READ_MASS, _READ_VOLUME = (
    replace(axis, name="apparent_strength", label=Text("Apparent strength")) for axis in (_MASS, _VOLUME)
)
_DENSITY_20 = Axis(
    "density_20", Text("Density at 20 °C"), "kg/m³", "789.3", "998.2", "0.1", "789.2", "998.25"
)
_DENSITY = Axis("density", Text("Density"), "kg/m³", "772", "1000", "1", "770", "1001")
_READ_DENSITY = replace(_DENSITY, name="apparent_density", label=Text("Apparent density"))

_GIVES_DENSITY, _GIVES_DENSITY_20 = ("density", "kg/m³"), ("density_20", "kg/m³")
_GIVES_MASS, _GIVES_VOLUME = (_MASS.name, _MASS.unit), (_VOLUME.name, _VOLUME.unit)
_GIVES_ALCOHOL = "pure_alcohol", "L"

_DENSITY_BY_MASS = _of_strength(_from_mass, formula.density)
_DENSITY_BY_VOLUME = _of_strength(_from_volume, formula.density)


def _strength_pair(
    names: str, source: str, rows: Axis, columns: Axis | None, expansion: float
) -> list[Table]:
    """The strength by mass, then by volume, from a density."""
    of_mass, of_volume = names.split()
    return [
        Table(
            of_mass,
            Text("Strength by mass from {source}").format(source=source),
            *_GIVES_MASS,
            rows,
            columns,
            _of_density(_by_mass, expansion),
        ),
        Table(
            of_volume,
            Text("Strength by volume from {source}").format(source=source),
            *_GIVES_VOLUME,
            rows,
            columns,
            _of_density(_by_volume, expansion),
        ),
    ]


def _alcohol_pair(number: str, amount: str, function: Function) -> list[Table]:
    """Litres of pure alcohol from the strength by mass, then by volume."""
    return [
        Table(
            number + letter,
            Text("Pure alcohol in {amount}, from {strength} and temperature").format(
                amount=amount, strength=mid_sentence(axis.label)
            ),
            *_GIVES_ALCOHOL,
            axis,
            _T,
            _of_strength(to_fraction, function),
            places=3,
        )
        for letter, axis, to_fraction in (("a", _MASS, _from_mass), ("b", _VOLUME, _from_volume))
    ]


_ALL = [
    Table(
        "I",
        Text("Density from strength by mass and temperature"),
        *_GIVES_DENSITY,
        _MASS,
        _T,
        _DENSITY_BY_MASS,
    ),
    Table(
        "II",
        Text("Density from strength by volume and temperature"),
        *_GIVES_DENSITY,
        _VOLUME,
        _T,
        _DENSITY_BY_VOLUME,
    ),
    Table(
        "IIIa",
        Text("Density at 20 °C from strength by mass"),
        *_GIVES_DENSITY_20,
        _FINE_MASS,
        None,
        _DENSITY_BY_MASS,
    ),
    Table(
        "IIIb",
        Text("Strength by volume from strength by mass"),
        *_GIVES_VOLUME,
        _FINE_MASS,
        None,
        lambda strength, _: _by_volume(_from_mass(strength)),
    ),
    Table(
        "IVa",
        Text("Density at 20 °C from strength by volume"),
        *_GIVES_DENSITY_20,
        _FINE_VOLUME,
        None,
        _DENSITY_BY_VOLUME,
    ),
    Table(
        "IVb",
        Text("Strength by mass from strength by volume"),
        *_GIVES_MASS,
        _FINE_VOLUME,
        None,
        lambda strength, _: _by_mass(_from_volume(strength)),
    ),
    *_strength_pair("Va Vb", Text("density at 20 °C"), _DENSITY_20, None, 0.0),
    *_strength_pair("VI VII", Text("density and temperature"), _DENSITY, _T, 0.0),
    Table(
        "VIIIa",
        Text("Strength by mass from a soda-lime mass alcoholometer and temperature"),
        *_GIVES_MASS,
        _READ_MASS,
        _T,
        _of_alcoholometer(_from_mass, _by_mass),
    ),
    Table(
        "VIIIb",
        Text("Strength by volume from a soda-lime volume alcoholometer and temperature"),
        *_GIVES_VOLUME,
        _READ_VOLUME,
        _T,
        _of_alcoholometer(_from_volume, _by_volume),
    ),
    *_strength_pair("IXa IXb", Text("a soda-lime hydrometer and temperature"), _READ_DENSITY, _T, _SODA_LIME),
    *_strength_pair(
        Text("Xa Xb"), Text("a borosilicate instrument and temperature"), _READ_DENSITY, _T, _BOROSILICATE
    ),
    *_alcohol_pair("XI", Text("100 L measured in steel"), _in_100_litres),
    *_alcohol_pair("XII", Text("100 kg weighed in air"), _in_100_kilograms),
]
TABLES = {table.name: table for table in _ALL}
