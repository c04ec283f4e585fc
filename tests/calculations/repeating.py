"""Gaugings whose quantities repeat, and a Monte Carlo check of their budgets."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from calculations import engine
from calculations.inputs import Gauging, Instrument
from calculations.results import Problem, Result
from tests.calculations import building


def rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def gauging(**arguments) -> Gauging:
    """As `building.gauging`, but a list gives several readings of a quantity."""
    repeated = {name: given for name, given in arguments.items() if isinstance(given, list)}
    found = building.gauging(**{name: given for name, given in arguments.items() if name not in repeated})
    more = [building.reading(name, item) for name, given in repeated.items() for item in given]
    return replace(found, readings=[*found.readings, *more])


def result(**arguments) -> Result:
    (found,) = engine.calculate([gauging(**arguments)])
    assert not found.problems
    return found


def figures(**arguments) -> dict[str, float]:
    return {name: float(text) for name, text in result(**arguments).values.items()}


def flag_codes(**arguments) -> list[str]:
    return [flag["code"] for flag in result(**arguments).flags]


def problem(**arguments) -> Problem:
    (found,) = engine.calculate([gauging(**arguments)])
    assert len(found.problems) == 1, found.problems
    return found.problems[0]


def certified(code: str, kind: str, unit: str, uncertainty: str, **properties: str) -> Instrument:
    """An instrument that needs no correction anywhere, with an expanded uncertainty."""
    return building.instrument(code, kind, building.certificate(unit, ("0", "0", uncertainty)), **properties)


def simulate(original: Gauging, trials: int = 3000) -> list[Result]:
    """The gauging many times over, with one error for each instrument and a rounding error for each reading.

    Readings, certificates and resolutions must share a unit.
    """
    random = np.random.default_rng(100)
    systematic: dict[Instrument, np.ndarray] = {}
    columns = []
    for item in original.readings:
        values = np.full(trials, float(item.value))
        if used := item.instrument:
            if used not in systematic:
                expanded = float(used.calibration.points[0].get("uncertainty", 0))
                systematic[used] = random.normal(0, expanded / 2, trials)
            step = float(used.properties.get("resolution", 0))
            values += systematic[used] + step * random.uniform(-0.5, 0.5, trials)
        columns.append([replace(item, value=f"{value:.9f}") for value in values])
    return engine.calculate([replace(original, readings=readings) for readings in zip(*columns, strict=True)])


def column(results: list[Result], name: str) -> np.ndarray:
    return np.array([float(item.values[name]) for item in results])
