"""Frozen inputs and outputs, one file for each released method version.

To release a version, call `freeze` once with gaugings that reach each of its branches, and commit the file.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

from calculations import engine
from calculations.inputs import Calibration, CapacityTable, Gauging, Instrument, Product, Reading, Vessel
from calculations.results import Problem, Result

FOLDER = Path(__file__).parent / "frozen"


def path_of(name: str, version: int) -> Path:
    return FOLDER / f"{name}.v{version}.jsonl"


def freeze(name: str, version: int, gaugings: Sequence[Gauging]) -> None:
    """Fails if the file exists: a method whose output must change is a new version."""
    lines = []
    for gauging, result in zip(gaugings, engine.calculate(gaugings), strict=True):
        if (result.method, result.method_version) != (name, version):
            raise ValueError(
                f"A gauging went to {result.method!r} {result.method_version}: {result.problems}"
            )
        inputs = asdict(gauging) | {"method": name, "method_version": version}
        outputs = {key: value for key, value in asdict(result).items() if key != "basis"}
        lines.append(json.dumps({"gauging": inputs, "result": outputs}, default=str, ensure_ascii=False))
    with path_of(name, version).open("x", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")


def thaw(path: Path) -> list[tuple[Gauging, Result]]:
    cases = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    return [(gauging_from(case["gauging"]), _result(case["result"])) for case in cases]


def _result(data: dict[str, Any]) -> Result:
    return Result(**data | {"problems": tuple(Problem(**problem) for problem in data["problems"])})


def gauging_from(data: dict[str, Any]) -> Gauging:
    table = data["vessel"]["capacity_table"]
    built = {
        "readings": [
            Reading(**item | {"instrument": _instrument(item["instrument"])}) for item in data["readings"]
        ],
        "product": Product(**data["product"]),
        "vessel": Vessel(**data["vessel"] | {"capacity_table": table and CapacityTable(**table)}),
        "day": data["day"] and date.fromisoformat(data["day"]),
    }
    return Gauging(**data | built)


def _instrument(data: dict[str, Any] | None) -> Instrument | None:
    if data is None:
        return None
    if certificate := data["calibration"]:
        days = {key: date.fromisoformat(certificate[key]) for key in ("valid_from", "valid_until")}
        certificate = Calibration(**certificate | days)
    return Instrument(**data | {"calibration": certificate})
