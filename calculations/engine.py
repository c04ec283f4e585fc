"""The one entry point: plain gaugings in, plain results out, many at a time."""

from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from calculations.arrays import Array
from calculations.batch import Batch
from calculations.catalogue import FAMILIES, MATERIALS, PROCEDURES, VESSEL_PROPERTIES
from calculations.decimals import fixed, is_decimal, quoted
from calculations.estimates import Estimate
from calculations.inputs import Gauging, Vessel
from calculations.observing import observe, reading_problems
from calculations.planning import Plan, plan, shape
from calculations.procedures import Procedure
from calculations.properties import check_properties
from calculations.results import Correction, Problem, Result, Step, Working
from calculations.rounding import EXACT, check_rules
from calculations.uncertainty import Budget
from calculations.wording import Text, mid_sentence

_ABSOLUTE_TOLERANCE = Decimal("0.000002")
_RELATIVE_TOLERANCE = Decimal("0.000000001")


def calculate(gaugings: Sequence[Gauging]) -> list[Result]:
    """A result for each gauging, the same alone as in any batch. A bad gauging gets problems, alone."""
    groups: dict[Hashable, list[int]] = {}
    results: dict[int, Result] = {}
    faults = _context_problems(gaugings)
    for index, gauging in enumerate(gaugings):
        if index in faults:
            results[index] = _refused(gauging, plan(gauging), faults[index])
        else:
            groups.setdefault(shape(gauging), []).append(index)

    for indexes in groups.values():
        group = [gaugings[index] for index in indexes]
        planned = plan(group[0])
        if planned.procedure is None or planned.problems:
            found = [_refused(gauging, planned, []) for gauging in group]
        else:
            found, _, _ = _run(group, planned, planned.procedure, explaining=False)
        results.update(zip(indexes, found, strict=True))
    return [results[index] for index in range(len(gaugings))]


def explain(gauging: Gauging) -> Working:
    """Each correction and step, through the values to the declared figures. A failed gauging has no steps."""
    planned = plan(gauging)
    procedure = planned.procedure
    if procedure is None or planned.problems or _context_problems([gauging]):
        return Working((), (), _texts(calculate([gauging])[0]))
    (result,), corrections, steps = _run([gauging], planned, procedure, explaining=True)
    if result.basis is None:
        return Working((), (), _texts(result))
    how = procedure.describe(*result.basis) if procedure.describe else {}
    values = {value.name: value for value in procedure.method.values}
    for name, figure in result.declared.items():
        label, unit = (
            (values[name].label, values[name].unit) if name in values else (name.replace("_", " "), "")
        )
        # Rules that do not round a family's stock round none of its figures, whatever their names.
        ruled = name in gauging.rules and FAMILIES[gauging.product.family].stock.name in gauging.rules
        source = (
            Text("Rounding rules: {name}").format(name=gauging.rules["name"])
            if ruled
            else procedure.method.standard
        )
        declared = Text("Declared {figure}").format(figure=mid_sentence(label))
        steps.append(Step(declared, figure, unit, how.get(name, ""), source))
    return Working(corrections, steps, _texts(result))


def _texts(result: Result) -> list[str]:
    return [
        *(problem.message for problem in result.problems),
        *(flag["message"] for flag in result.flags),
        *result.uncertainty.get("sources", ()),
        *result.uncertainty.get("missing", ()),
    ]


def agrees(stored: Result, replayed: Result) -> bool:
    """Whether a stored result stands, given `calculate`'s answer for the same inputs.

    Processors differ in the last bits, so each value may be off by 0.000002 or one part in 10⁹. That can
    tip a rounding, so the declared figures must follow exactly from the *stored* values. Flags are compared
    by code.
    """
    if (stored.method, stored.method_version) != (replayed.method, replayed.method_version):
        return False
    if replayed.basis is None:
        return bool(stored.problems and replayed.problems) and not (stored.values or stored.declared)
    stored_rows, replayed_rows = [stored.values, *stored.series], [replayed.values, *replayed.series]
    if (
        stored.problems
        or len(stored_rows) != len(replayed_rows)
        or not all(map(_close, stored_rows, replayed_rows))
    ):
        return False
    declare = PROCEDURES[replayed.method, replayed.method_version].declare
    return (
        stored.declared == (declare(stored.values, *replayed.basis) if declare else {})
        and sorted(flag["code"] for flag in stored.flags) == sorted(flag["code"] for flag in replayed.flags)
        and _close(stored.uncertainty.get("expanded", {}), replayed.uncertainty["expanded"])
        and stored.uncertainty.get("missing") == replayed.uncertainty["missing"]
    )


def _close(stored: Mapping[str, str], replayed: Mapping[str, str]) -> bool:
    if stored == replayed:
        return True
    if stored.keys() != replayed.keys() or not all(map(is_decimal, stored.values())):
        return False
    pairs = ((Decimal(stored[name]), Decimal(text)) for name, text in replayed.items())
    return all(
        EXACT.subtract(old, new).copy_abs()
        <= max(_ABSOLUTE_TOLERANCE, EXACT.multiply(new.copy_abs(), _RELATIVE_TOLERANCE))
        for old, new in pairs
    )


def _context_problems(gaugings: Sequence[Gauging]) -> dict[int, list[Problem]]:
    """The problems of products, vessels and rules, by gauging. Each object is checked once."""
    products = {
        product: check_properties(FAMILIES[product.family].properties, product.properties)
        for product in {gauging.product for gauging in gaugings}
        if product.family in FAMILIES
    }
    vessels = {vessel: _vessel_problems(vessel) for vessel in {gauging.vessel for gauging in gaugings}}
    distinct_rules = {id(gauging.rules): gauging.rules for gauging in gaugings}
    rules = {key: check_rules(item) for key, item in distinct_rules.items()}
    if not any(any(found.values()) for found in (products, vessels, rules)):
        return {}
    return {
        index: problems
        for index, gauging in enumerate(gaugings)
        if (
            problems := products.get(gauging.product, []) + vessels[gauging.vessel] + rules[id(gauging.rules)]
        )
    }


def _vessel_problems(vessel: Vessel) -> list[Problem]:
    problems = check_properties(VESSEL_PROPERTIES, vessel.properties) if vessel.properties else []
    if vessel.material not in MATERIALS:
        message = Text("{given} is not a known material: use {names}.").format(
            given=quoted(vessel.material), names=", ".join(MATERIALS)
        )
        problems.append(Problem("material", message))
    return problems


def _refused(gauging: Gauging, planned: Plan, others: list[Problem]) -> Result:
    problems = [
        problem
        for column in planned.columns
        for problem in reading_problems(column, gauging.readings[column.position])
    ]
    return _failed(planned.procedure, planned.problems + problems + others)


def _failed(procedure: Procedure | None, problems: list[Problem]) -> Result:
    name, version = (procedure.method.name, procedure.method.version) if procedure else ("", 0)
    return Result(name, version, {}, {}, [], {}, [], tuple(problems))


def _run(
    gaugings: Sequence[Gauging], planned: Plan, procedure: Procedure, *, explaining: bool
) -> tuple[list[Result], list[Correction], list[Step]]:
    batch = Batch(gaugings, procedure.method, FAMILIES[gaugings[0].product.family], explaining=explaining)
    # Refused rows are carried along and may overflow; `_results` lets nothing non-finite out.
    with np.errstate(all="ignore"):
        corrections = observe(batch, planned.columns)
        procedure.calculate(batch)
        return _results(batch, procedure), corrections, batch.steps


def _results(batch: Batch, procedure: Procedure) -> list[Result]:
    if not batch.sound.any():
        return [_failed(procedure, batch.problems[row]) for row in range(batch.size)]
    method, declare = procedure.method, procedure.declare
    estimates = {
        item.name: _as_given(batch, item.name) for item in method.values if item.name in batch.values
    }
    budget = Budget(batch.inputs, estimates, batch.size)
    figures = [estimate.value for estimate in estimates.values()]
    figures += [*budget.expanded, *(column for step in batch.series for column in step.values())]
    batch.refuse(
        ~np.asarray(np.isfinite(figures).all(axis=0)),
        "readings",
        Text("These readings give no finite result."),
    )

    values = _rows({name: estimate.value for name, estimate in estimates.items()})
    for name, where in batch.given_where.items():
        for row in (~where).nonzero()[0].tolist():
            del values[row][name]
    series = [_rows(step) for step in batch.series]
    aids = [dict(zip(batch.aids, row, strict=True)) for row in zip(*batch.aids.values(), strict=True)]
    uncertainties = budget.statements()

    results = []
    for row, gauging in enumerate(batch.gaugings):
        if row in batch.problems:
            results.append(_failed(procedure, batch.problems[row]))
            continue
        basis = aids[row] if aids else {}, gauging.rules
        results.append(
            Result(
                method.name,
                method.version,
                values[row],
                declare(values[row], *basis) if declare else {},
                [step[row] for step in series] if series else [],
                uncertainties[row],
                batch.flags.get(row) or [],
                (),
                basis,
            )
        )
    return results


def _as_given(batch: Batch, name: str) -> Estimate:
    """Zero, and certain, in the rows for which the method gave no such value."""
    estimate, where = batch.values[name], batch.given_where.get(name)
    if where is None:
        return estimate
    partials = {number: np.where(where, partial, 0.0) for number, partial in estimate.partials.items()}
    return Estimate(np.where(where, estimate.value, 0.0), partials)


def _rows(columns: Mapping[str, Array]) -> list[dict[str, str]]:
    texts = fixed(np.array(list(columns.values())).T.ravel())
    count = len(columns)
    return [
        dict(zip(columns, texts[start : start + count], strict=True)) for start in range(0, len(texts), count)
    ]
