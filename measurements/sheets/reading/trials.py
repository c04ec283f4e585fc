"""A sheet's rows through the engine, with no instruments, and one vessel and product for all."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from calculations.engine import calculate
from calculations.inputs import Gauging, Reading
from calculations.results import Result

from .gaugings import Draft, GaugingSheet
from .loose import Tried
from .sheet import Sheet

_BATCH = 2_000


@dataclass(frozen=True, slots=True)
class Trial:
    """A `loose.Reader`."""

    sheet: GaugingSheet
    template: Gauging

    @property
    def table(self) -> Sheet:
        return self.sheet.table

    def tried(self, lines: Collection[int]) -> Tried:
        drafts = calculated(self.sheet, self.template, self.sheet.at(lines))
        return {draft.line: next(iter(draft.refusals), None) for draft, _ in drafts}


def calculated(
    sheet: GaugingSheet, template: Gauging, only: Iterable[Draft] | None = None
) -> Iterator[tuple[Draft, Result | None]]:
    """Each draft with its result, or with none and its refusals."""
    drafts = iter(sheet if only is None else only)
    while batch := list(islice(drafts, _BATCH)):
        results = iter(calculate([as_gauging(draft, template) for draft in batch if not draft.refusals]))
        for draft in batch:
            result = None if draft.refusals else next(results)
            if result and result.problems:
                draft.refusals += [sheet.refusal(draft, problem) for problem in result.problems]
            yield draft, None if draft.refusals else result


def as_gauging(draft: Draft, template: Gauging) -> Gauging:
    return Gauging(
        [Reading(reading.quantity, reading.value, reading.unit) for reading in draft.readings],
        template.product,
        template.vessel,
        template.rules,
        temperature_scale=template.temperature_scale,
        method=draft.method or None,
        options={**template.options, **draft.options},
    )
