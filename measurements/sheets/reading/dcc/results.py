"""A digital certificate's table as calibration points, in a unit of the instrument's kind."""

from dataclasses import dataclass, field
from decimal import Decimal

from calculations.declarations import InstrumentKind

from ..corrections import (
    DIFFERENCES,
    PLACES,
    USUAL_FACTOR,
    Contradiction,
    Point,
    Spread,
    derivation,
    in_order,
    is_enough,
    point_of,
    true_value,
    with_one_factor,
)
from ..measures import RATIO, Measure, per_cent
from ..refusals import Caution, Notice, Refusal, SheetError, quote
from .si import Figure, lengths_differ, series_in
from .tables import Quantity, Table


@dataclass(frozen=True, slots=True)
class Results:
    unit: str
    points: list[dict[str, str]]
    """Each has `indication`, `correction` and, where it is stated, `uncertainty`."""
    coverage_factor: str
    """Of the uncertainties; empty where there are none."""
    notices: list[Notice] = field(default_factory=list, compare=False)


def placing_figures(table: Table) -> list[Figure]:
    """The first indication in each of its units, or else the first reference or nominal value."""
    for role in PLACES:
        quantities = (one for part in table.parts for one in part if one.role == role)
        if figures := [series[0] for one in quantities for series in one.series() if series]:
            return figures
    return []


def unit_for(table: Table, kind: InstrumentKind, preferred: str = "") -> str:
    """The certificate's own unit if the kind has it, or else one to convert to. Empty if there is none."""
    given = [figure.unit for figure in placing_figures(table)]
    names = sorted(kind.calibration_units, key=lambda name: name != preferred)
    ours = {name: Measure.of(name) for name in names}
    usable = [name for name, unit in ours.items() if any(theirs.gives(unit) for theirs in given)]
    return min(usable, key=lambda name: ours[name] not in given, default="")


def results_of(table: Table, unit: str) -> Results:
    reading = _Reading(unit)
    parts = [part for part in table.parts if any(reading.figures(part, role) for role in PLACES)]
    if len(parts) < len(table.parts):
        reading.say(f"Points that are not in {unit} were left out: {len(table.parts) - len(parts)}.", Caution)
    measured = [point for part in parts for point in reading.points(part)]
    if not all(spread for _, spread in measured):
        some = any(spread for _, spread in measured)
        reading.say(f"The certificate states no uncertainty{' for some points' if some else ''}.")
    factor, expanded = with_one_factor(measured)
    ordered, repeats = in_order([(0, point) for point, _ in measured])
    return Results(unit, [point for _, point in ordered], factor, [*reading.said, *expanded, *repeats])


class _Reading:
    def __init__(self, unit: str) -> None:
        self._name = unit
        self._unit = Measure.of(unit)
        self.said: dict[Notice, None] = {}

    def say(self, sentence: str, kind: type[Notice] = Notice) -> None:
        self.said[kind(sentence)] = None

    def _fitting(self, quantity: Quantity) -> list[list[Figure]]:
        """Its series that can be used, the nearest to our unit first."""
        unit, relative = self._unit, quantity.role not in PLACES

        def fits(figure: Figure) -> bool:
            return figure.unit.gives(unit) or (relative and figure.unit.dimension == RATIO)

        def distance(series: list[Figure]) -> tuple[bool, bool, bool]:
            own = series[0].unit
            return not own.gives(unit), own.size != unit.size, own.zero != unit.zero

        return sorted(
            (series for series in quantity.series() if series and all(map(fits, series))), key=distance
        )

    def figures(self, part: list[Quantity], role: str) -> list[list[Figure]]:
        """Each series of the role's figures. Several quantities of one value each make one series."""
        found = [(one, fitting) for one in part if one.role == role and (fitting := self._fitting(one))]
        if not found:
            return []
        if found[0][0].named:
            self.say(f"{quote(found[0][0].named)} was read as the {role.replace('_', ' ')}, by its name.")
        if len(found) > 1 and all(len(fitting[0]) == 1 for _, fitting in found):
            return [[fitting[0][0] for _, fitting in found]]
        if len(found) > 1:
            self.say(
                f"The table has {len(found)} lists for the {role.replace('_', ' ')}. The first was read."
            )
        return found[0][1]

    def points(self, part: list[Quantity]) -> list[tuple[Point, Spread | None]]:
        given = {role: series for role in (*PLACES, *DIFFERENCES) if (series := self.figures(part, role))}
        for one in part:
            if one.role not in (*given, "coverage") and not self._fitting(one) and one.series():
                spellings = ", ".join(quote(series[0].spelling) for series in one.series() if series)
                self.say(
                    f"The {one.role.replace('_', ' ')} in {spellings} cannot be converted, and was left out."
                )
        if not is_enough(list(given)):
            cause = f"The certificate gives neither errors nor two values to compare in {self._name}."
            raise SheetError(Refusal(cause))
        if "indication" in given:
            given.pop("nominal", None)
        count = len(next(iter(given.values()))[0])
        if any(len(series[0]) != count for series in given.values()):
            raise lengths_differ()
        for _, sentence in derivation(list(given)):
            self.say(sentence)
        rows = [self._row({role: series[0][n] for role, series in given.items()}) for n in range(count)]
        sizes = [abs(true_value(row)) for row in rows]
        points = []
        for number, (row, spread) in enumerate(zip(rows, self._spreads(part, given, sizes), strict=True), 1):
            try:
                points.append((point_of(row, slack=spread[0] / 2 if spread else Decimal(0)), spread))
            except Contradiction as error:
                cause = f"Point {number} contradicts itself in its {error.name}. {error.cause}"
                raise SheetError(Refusal(cause)) from None
        return points

    def _row(self, figures: dict[str, Figure]) -> dict[str, Decimal]:
        row = {role: one.unit.value(one.value, self._unit) for role, one in figures.items() if role in PLACES}
        for role, one in figures.items():
            if one.unit.dimension == RATIO and self._is_absolute(one):
                self.say(f"The certificate's {quote(one.spelling)} was read as a strength in {self._name}.")
            if role in PLACES:
                continue
            share = one.value * one.unit.size / 100 if role == "error" and not self._is_absolute(one) else 0
            row[role] = self._step(one.value, one, true_value(row, Decimal(share)))
        return row

    def _is_absolute(self, figure: Figure) -> bool:
        return figure.unit.gives(self._unit) and not (figure.relative and figure.unit.dimension == RATIO)

    def _step(self, value: Decimal, figure: Figure, size: Decimal) -> Decimal:
        """An error or an uncertainty in the figure's unit, at a value of that `size`."""
        if self._is_absolute(figure):
            return figure.unit.step(value, self._unit)
        self.say("Errors or uncertainties that are stated as a share of the value were worked out from it.")
        return per_cent(value * figure.unit.size, size)

    def _spreads(
        self, part: list[Quantity], given: dict[str, list[list[Figure]]], sizes: list[Decimal]
    ) -> list[Spread | None]:
        """From the first place that states any. The reference value's own is the last resort."""
        stated = [
            one.value for each in part if each.role == "coverage" for one in next(iter(each.series()), [])
        ]
        for role in (*DIFFERENCES, "uncertainty", "standard_uncertainty", "indication", "reference"):
            if role.endswith("uncertainty"):
                found = [
                    [one._replace(uncertainty=one.value) for one in each] for each in self.figures(part, role)
                ]
            else:
                found = [*given.get(role, ()), *self._relative(part, role)]
            series = next((each for each in found if any(one.uncertainty is not None for one in each)), None)
            if series is None:
                continue
            if len(series) not in (1, len(sizes)) or len(stated) not in (0, 1, len(sizes)):
                raise lengths_differ()
            if role == "reference":
                self.say("The only uncertainty is that of the reference values, and it was taken.", Caution)
            factors: list[Decimal | None] = (
                [Decimal(1)] if role == "standard_uncertainty" else [*stated] or [None]
            )
            return [
                self._spread(series[n % len(series)], factors[n % len(factors)], size)
                for n, size in enumerate(sizes)
            ]
        return [None] * len(sizes)

    @staticmethod
    def _relative(part: list[Quantity], role: str) -> list[list[Figure]]:
        holders = (
            each for one in part if one.role == role for each in one.element.iterfind("relativeUncertainty")
        )
        return [
            [one._replace(uncertainty=one.value, relative=True) for one in series]
            for holder in holders
            for series in series_in(holder)
            if all(one.unit.dimension == RATIO for one in series)
        ]

    def _spread(self, figure: Figure, factor: Decimal | None, size: Decimal) -> Spread | None:
        if figure.uncertainty is None:
            return None
        if (factor := figure.coverage if figure.coverage is not None else factor) is None:
            self.say("An uncertainty has no coverage factor, so k = 2 was assumed.", Caution)
        elif factor < 1:
            raise SheetError(Refusal(f"The coverage factor {factor:f} is less than 1."))
        return self._step(figure.uncertainty, figure, size), factor or USUAL_FACTOR
