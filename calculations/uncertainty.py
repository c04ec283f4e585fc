"""First-order uncertainty budgets after the GUM (JCGM 100), for a whole batch at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from calculations.arrays import Array, clip
from calculations.decimals import fixed
from calculations.estimates import Estimate

COVERAGE_FACTOR = 2

_PERCENTAGES = np.array([f"{tenths / 10:.1f}" for tenths in range(1001)], dtype=object)


@dataclass(frozen=True, slots=True)
class Input:
    """Something uncertain that enters a calculation, with standard uncertainties for each gauging."""

    name: str
    sources: Sequence[str]
    """Who answers for it, such as an instrument's code. Empty where nothing is stated."""
    systematic: Array
    """Fully correlated with that of every other input from the same source."""
    random: Array
    """Correlated with nothing."""
    missing: Sequence[bool]
    """Where the budget is incomplete for want of it."""


class Budget:
    """The variance that each source gives to each estimate."""

    def __init__(self, inputs: Sequence[Input], estimates: Mapping[str, Estimate], size: int) -> None:
        self._names = list(estimates)
        numbers = sorted({number for estimate in estimates.values() for number in estimate.partials})
        used = [inputs[number] for number in numbers]
        self._layouts, places = _lay_out(used, size)

        width = max(len(sources) for sources, _ in self._layouts)
        partials = np.zeros((len(used), len(estimates), size))
        for index, estimate in enumerate(estimates.values()):
            for order, number in enumerate(numbers):
                if number in estimate.partials:
                    partials[order, index] = estimate.partials[number]

        # Sums run term by term: NumPy's own order depends on the shape, and so on the batch.
        self._variances = np.zeros((width, len(estimates), size))
        self._total = np.zeros((len(estimates), size))
        for place in range(width):
            systematic, random = np.zeros((2, len(estimates), size))
            here = places == place
            for order in np.flatnonzero(here.any(axis=1)).tolist():
                systematic += np.where(here[order], partials[order] * used[order].systematic, 0.0)
                random += np.where(here[order], np.square(partials[order] * used[order].random), 0.0)
            self._variances[place] = systematic * systematic + random
            self._total += self._variances[place]

    @property
    def expanded(self) -> Array:
        """A row for each estimate, a column for each gauging."""
        return COVERAGE_FACTOR * np.sqrt(self._total)

    def statements(self) -> list[dict[str, Any]]:
        """Each gauging's budget as JSON. A value to which no stated uncertainty contributes is left out."""
        names, count = self._names, len(self._names)
        expanded = fixed(self.expanded.T.ravel())
        tenths = clip(np.rint(1000 * self._variances / self._total), 0, 1000).astype(np.intp)
        shares = _PERCENTAGES[tenths.T].tolist()
        stated = (self._total > 0).T
        whole = np.asarray(stated.all(axis=1)).tolist()
        factor = str(COVERAGE_FACTOR)

        statements = []
        for row, (sources, missing) in enumerate(self._layouts):
            figures = dict(zip(names, expanded[row * count : (row + 1) * count], strict=True))
            parts = dict(zip(names, shares[row], strict=True))
            if not whole[row]:
                kept = [name for name, keep in zip(names, stated[row].tolist(), strict=True) if keep]
                figures = {name: figures[name] for name in kept}
                parts = {name: parts[name] for name in kept}
            if len(sources) < len(self._variances):
                parts = {name: part[: len(sources)] for name, part in parts.items()}
            statements.append(
                {
                    "coverage_factor": factor,
                    "missing": missing.copy(),
                    "expanded": figures,
                    "sources": sources.copy(),
                    "shares": parts,
                }
            )
        return statements


def _lay_out(inputs: Sequence[Input], size: int) -> tuple[list[tuple[list[str], list[str]]], Array]:
    """Each gauging's sources and missing inputs, and each input's place among its gauging's sources."""
    if not inputs:
        return [([], [])] * size, np.zeros((0, size))
    keys = list(zip(*[item.sources for item in inputs], *[item.missing for item in inputs], strict=True))
    patterns = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    layouts, places = [], []
    for key in patterns:
        owners, absent = key[: len(inputs)], key[len(inputs) :]
        sources = [source for source in dict.fromkeys(owners) if source]
        missing = dict.fromkeys([item.name for item, lacks in zip(inputs, absent, strict=True) if lacks])
        layouts.append((sources, list(missing)))
        places.append([sources.index(owner) if owner else -1 for owner in owners])
    chosen = [patterns[key] for key in keys]
    return [layouts[number] for number in chosen], np.array(places)[chosen].T
