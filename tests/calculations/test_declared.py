import copy
import decimal
import json
from dataclasses import replace

import pytest

from calculations import engine
from calculations.rounding import RULES
from tests.calculations.building import certificate, flag_codes, gauging, instrument, result


def declared(rules, strength, volume="1000"):
    return list(
        result(strength=strength, sample_temperature="20", volume=volume, rules=rules).declared.values()
    )


def test_oiml_rounds_half_up_and_takes_pure_alcohol_from_unrounded_values():
    assert declared("oiml", "40.125", "1000.0005") == ["40.13", "1000.001", "401.250"]


def test_uk_rounds_down_and_multiplies_the_declared_figures():
    assert declared("uk", "7.59", "123.459") == ["7.5", "123.45", "9.2587"]


def test_a_round_strength_is_never_cut_by_the_solvers_last_bit():
    strengths = [f"{tenths / 10:.1f}" for tenths in range(1001)]
    batch = [gauging(apparent_strength=text, sample_temperature="20", rules="uk") for text in strengths]
    assert [found.declared["strength_by_volume"] for found in engine.calculate(batch)] == strengths


def test_canada_reproduces_its_worked_example():
    readings = {"apparent_density": "897.4", "sample_temperature": "30", "rules": "canada"}
    assert list(result(**readings, volume="21643.0").declared.values()) == ["61.7", "21446.049", "13232.212"]
    assert result(**readings, volume="10000").declared["volume_20"] == "9909.000"
    assert result(**readings, net_weight="10000").declared["volume_20"] == "11058.000"


def test_the_engine_rounds_by_the_rules_it_is_handed():
    rules = json.loads(json.dumps(RULES["oiml"]))
    rules["strength_by_volume"] = {"mode": "down", "places": 0}
    (found,) = engine.calculate([replace(gauging(strength="40.9"), rules=rules)])
    assert found.declared == {"strength_by_volume": "40"}


@pytest.mark.parametrize(
    "change",
    [
        {"volume_20": None},
        {"volume_20": {"mode": ["down"], "places": 1}},
        {"volume_20": {"mode": "down", "places": 7}},
        {"pure_alcohol": {"mode": "down", "places": 1}},
        {"factor": "4"},
        {"meter_in_air": {"temperature": "warm"}},
        {"name": None},
    ],
)
def test_damaged_rules_fail_their_gauging_alone(change):
    good = gauging(strength="40")
    bad, other = engine.calculate([replace(good, rules=RULES["oiml"] | change), good])
    assert ([found.field for found in bad.problems], other.status) == (["rules"], "ok")


def test_the_threads_decimal_context_changes_nothing():
    usual = declared("canada", "61.749", "21643.5")
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_FLOOR):
        assert declared("canada", "61.749", "21643.5") == usual


@pytest.mark.parametrize(
    ("rules", "quantity", "temperature", "codes"),
    [
        ("uk", "density_in_air", "20.00", []),
        ("uk", "density_in_air", "68 degF", []),
        ("uk", "density_in_air", "20.05", []),
        ("uk", "density_in_air", "20.06", ["meter_conditions"]),
        ("uk", "density", "20", ["meter_conditions"]),
        ("uk", "apparent_density", "15", []),
        ("oiml", "density", "15", []),
    ],
)
def test_uk_rules_expect_a_meters_density_in_air_at_twenty(rules, quantity, temperature, codes):
    assert flag_codes(**{quantity: "946.99"}, sample_temperature=temperature, rules=rules) == codes


def stored_with(replayed, **changes):
    """As it would come back from the database, with some entries of its mappings changed."""
    stored = replace(copy.deepcopy(replayed), basis=None)
    for name, entries in changes.items():
        getattr(stored, name).update(entries)
    return stored


@pytest.mark.parametrize(
    ("values", "agreed"),
    [
        ({}, True),
        ({"strength_by_volume": "40.000002"}, True),
        ({"strength_by_volume": "40.000003"}, False),
        ({"volume_20": "100000.000100"}, True),
        ({"volume_20": "100000.000101"}, False),
        ({"volume_20": "NaN"}, False),
        ({"mass": "1.000000"}, False),
    ],
)
def test_a_replay_agrees_within_two_millionths_or_one_part_in_a_billion(values, agreed):
    replayed = result(strength="40", sample_temperature="20", volume="100000")
    assert engine.agrees(stored_with(replayed, values=values), replayed) is agreed


def test_declared_figures_must_follow_from_the_stored_values_not_the_replayed():
    replayed = result(strength="40", rules="uk")
    values = {"strength_by_volume": "39.999999"}
    assert engine.agrees(
        stored_with(replayed, values=values, declared={"strength_by_volume": "39.9"}), replayed
    )
    assert not engine.agrees(stored_with(replayed, values=values), replayed)


@pytest.mark.parametrize("rules", RULES)
def test_an_altered_declared_figure_never_agrees(rules):
    replayed = result(apparent_density="897.4", sample_temperature="30", volume="21643.0", rules=rules)
    assert engine.agrees(stored_with(replayed), replayed)
    for name, text in replayed.declared.items():
        altered = text[:-1] + str((int(text[-1]) + 1) % 10)
        assert not engine.agrees(stored_with(replayed, declared={name: altered}), replayed)


def test_a_dropped_flag_a_changed_uncertainty_or_another_version_does_not_agree():
    used = instrument("L1", "analyser", certificate("%vol", ("10", "0", "0.1"), ("20", "0", "0.1")))
    replayed = result(strength=("40", used))
    expanded = replayed.uncertainty["expanded"] | {"strength_by_volume": "0.010000"}
    assert not engine.agrees(replace(replayed, flags=[]), replayed)
    assert not engine.agrees(replace(replayed, method_version=1), replayed)
    assert not engine.agrees(stored_with(replayed, uncertainty={"expanded": expanded}), replayed)


def test_a_failure_agrees_only_with_a_failure():
    failed, good = engine.calculate([gauging(strength="400"), gauging(strength="40")])
    assert engine.agrees(failed, failed)
    assert not engine.agrees(failed, good)
    assert not engine.agrees(good, failed)
