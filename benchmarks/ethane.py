"""100,000 states of ethane against CoolProp, for the same eight properties: python -m benchmarks.ethane

CoolProp runs the same equation of state (its HEOS backend) by each of its routes, and the fastest counts. Its
tabular backends only interpolate, so they do not compete. Times are process time, best of several rounds in
which the contenders take turns. Exits 1 on a missed target.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from CoolProp import CoolProp  # type: ignore[import-untyped,unused-ignore]

from calculations import ethane
from calculations.arrays import Array

STATES = 100_000
ROUNDS = 3

OURS = ("density", "enthalpy", "entropy", "cv", "cp", "sound_speed", "viscosity", "conductivity")
THEIRS = ["Dmass", "Hmass", "Smass", "Cvmass", "Cpmass", "speed_of_sound", "viscosity", "conductivity"]


@dataclass(frozen=True)
class Race:
    """Each contender answers with a row for each state, whose first column is the density."""

    title: str
    ours: Callable[[], Array]
    rivals: dict[str, Callable[[], Any]]


def table(*phases: ethane.Properties) -> Array:
    return np.concatenate([np.column_stack([getattr(phase, name) for name in OURS]) for phase in phases])


def by_state_object(pair: Any, first: Array, second: Array) -> list[tuple[float, ...]]:
    """The low-level interface, which CoolProp's manual recommends for speed."""
    state = CoolProp.AbstractState("HEOS", "Ethane")
    update, density, enthalpy, entropy = state.update, state.rhomass, state.hmass, state.smass
    cv, cp, speed = state.cvmass, state.cpmass, state.speed_sound
    viscosity, conductivity = state.viscosity, state.conductivity
    rows: list[tuple[float, ...]] = []
    for one, other in zip(first.tolist(), second.tolist(), strict=True):
        update(pair, one, other)
        rows.append((density(), enthalpy(), entropy(), cv(), cp(), speed(), viscosity(), conductivity()))
    return rows


def rivals(name: str, pair: Any, values: Array, temperature: Array) -> dict[str, Callable[[], Any]]:
    first, second = values.tolist(), temperature.tolist()
    return {
        "CoolProp, AbstractState loop": lambda: by_state_object(pair, values, temperature),
        "CoolProp, PropsSImulti": lambda: CoolProp.PropsSImulti(
            THEIRS, name, first, "T", second, "HEOS", ["Ethane"], [1.0]
        ),
    }


def races() -> list[Race]:
    random = np.random.default_rng(48)
    # Throughout these ranges ethane is fluid and has a conductivity.
    temperature = random.uniform(105, 675, STATES)
    pressure = np.exp(random.uniform(np.log(0.1), np.log(70), STATES))
    boiling = random.uniform(100, 305, STATES // 2)

    def saturated() -> Array:
        found = ethane.saturation(boiling)
        return table(found.liquid, found.vapour)

    return [
        Race(
            "single phase",
            lambda: table(ethane.properties(temperature, pressure)),
            rivals("P", CoolProp.PT_INPUTS, pressure * 1e6, temperature),
        ),
        Race(
            "saturated",
            saturated,
            rivals("Q", CoolProp.QT_INPUTS, np.repeat([0.0, 1.0], boiling.size), np.tile(boiling, 2)),
        ),
    ]


def run(race: Race) -> bool:
    contenders = {"Alcoserver": race.ours, **race.rivals}
    best = dict.fromkeys(contenders, float("inf"))
    densities = {}
    for _ in range(ROUNDS):
        for name, contender in contenders.items():
            start = time.process_time()
            rows = contender()
            best[name] = min(best[name], time.process_time() - start)
            densities[name] = np.asarray(rows)[:, 0]

    print(f"{STATES:,} states, {race.title}")
    for name, seconds in best.items():
        print(f"  {name:30} {seconds:6.3f} s  {seconds / STATES * 1e6:6.2f} µs a state")
    ratio = min(best[name] for name in race.rivals) / best["Alcoserver"]
    gap = max(np.abs(densities[name] / densities["Alcoserver"] - 1).max() for name in race.rivals)
    targets = [
        (f"{ratio:.1f} times CoolProp's faster route (at least 1)", ratio >= 1),
        (f"densities differ by {gap:.0e} (at most 1e-5)", gap <= 1e-5),
    ]
    for text, met in targets:
        print(f"{'met   ' if met else 'MISSED'} {text}")
    return all(met for _, met in targets)


def main() -> int:
    outcomes = [run(race) for race in races()]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
