"""What holds for every registered method version, shown on its frozen cases."""

import random
from dataclasses import replace

import pytest

from calculations import catalogue, engine
from calculations.decimals import is_decimal
from tests.calculations.freezing import FOLDER, path_of, thaw

every_version = pytest.mark.parametrize(("name", "version"), list(catalogue.PROCEDURES))


def every_case():
    return [case for path in sorted(FOLDER.iterdir()) for case in thaw(path)]


@every_version
def test_a_registered_version_has_frozen_cases_with_figures(name, version):
    assert path_of(name, version).exists(), "Freeze it with tests.calculations.freezing.freeze."
    assert any(stored.values for _, stored in thaw(path_of(name, version)))


def test_a_released_version_stays_registered():
    assert set(FOLDER.iterdir()) <= {path_of(*key) for key in catalogue.PROCEDURES}


@every_version
def test_a_released_version_never_changes_its_output(name, version):
    for gauging, stored in thaw(path_of(name, version)):
        (replayed,) = engine.calculate([gauging])
        assert engine.agrees(stored, replayed), (stored, replayed)
        assert stored.uncertainty.get("sources") == replayed.uncertainty.get("sources")
        assert [problem.field for problem in stored.problems] == [
            problem.field for problem in replayed.problems
        ]


@every_version
def test_the_working_shows_every_value_and_ends_in_the_declared_figures(name, version):
    labels = {value.name: value.label for value in catalogue.method(name, version).values}
    for gauging, _ in thaw(path_of(name, version)):
        (result,) = engine.calculate([gauging])
        steps = engine.explain(gauging).steps
        shown = {(step.label, step.value) for step in steps}
        assert {(labels[key], value) for key, value in result.values.items()} <= shown
        assert [step.value for step in steps[len(steps) - len(result.declared) :]] == list(
            result.declared.values()
        )
        assert bool(steps) != bool(result.problems)


def test_a_result_is_the_same_alone_and_in_a_shuffled_batch_of_all_methods():
    gaugings = [gauging for gauging, _ in every_case()]
    alone = [engine.calculate([gauging])[0] for gauging in gaugings]
    order = list(range(len(gaugings))) * 15
    random.Random(1).shuffle(order)
    assert engine.calculate([gaugings[index] for index in order]) == [alone[index] for index in order]


@pytest.mark.parametrize("text", ["0", "-1", "9" * 24, "-" + "9" * 23, "0." + "0" * 21 + "1", "NaN", ""])
def test_no_value_of_a_reading_raises_or_lets_a_non_number_out(text):
    spoiled = []
    for path in sorted(FOLDER.iterdir()):
        for gauging, _ in thaw(path):
            for position, reading in enumerate(gauging.readings):
                readings = list(gauging.readings)
                readings[position] = replace(reading, value=text)
                spoiled.append(replace(gauging, readings=readings))
    for result in engine.calculate(spoiled):
        assert bool(result.values) != bool(result.problems)
        assert result.problems or is_decimal(text)
        for figures in (
            result.values,
            result.declared,
            result.uncertainty.get("expanded", {}),
            *result.series,
        ):
            assert all(map(is_decimal, figures.values())), result
