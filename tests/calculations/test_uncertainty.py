import math
from dataclasses import replace

import numpy as np
import pytest

from calculations import engine
from calculations.estimates import Estimate
from calculations.inputs import Product
from tests.calculations.building import certificate, gauging, instrument, pycnometer, result, tank

TRIALS = 10_000


def certified(code, kind, unit, uncertainty, **properties):
    return instrument(code, kind, certificate(unit, ("0", "0", uncertainty)), **properties)


T1 = certified("T1", "thermometer", "degC", "0.2", resolution="0.1")
T2 = certified("T2", "thermometer", "degC", "0.3")
A1 = certified("A1", "alcoholometer", "%vol", "0.08", resolution="0.1", stem_diameter="4", scale_length="8")
S1 = certified("S1", "scale", "kg", "0.4", resolution="0.5")
M1 = certified("M1", "flow_meter", "L", "2", resolution="1")

CASES = {
    "one thermometer": gauging(
        apparent_strength=("41.3", A1),
        sample_temperature=("12.5", T1),
        vessel_temperature=("8", T1),
        dip=("1500", certified("D1", "dipstick", "mm", "1", resolution="1")),
        vessel=tank(uncertainty="0.1"),
    ),
    "two thermometers": gauging(
        apparent_density=("880", certified("H1", "hydrometer", "kg/m3", "0.2")),
        sample_temperature=("25", T1),
        vessel_temperature=("5", T2),
        volume=("1000", certified("G1", "volume_gauge", "L", "0.5")),
    ),
    "weighed and obscured": gauging(
        density_in_air=("950", certified("D2", "density_meter", "kg/m3", "0.1")),
        sample_temperature=("20", T1),
        gross_weight=("250", S1),
        tare_weight=("50", S1),
        product=Product(properties={"obscuration": "2"}),
    ),
    "metered": gauging(
        strength=("96", certified("L1", "analyser", "%vol", "0.05")),
        vessel_temperature=("10", T2),
        meter_opening=("5000", M1),
        meter_closing=("7000", M1),
    ),
    "pycnometer": gauging(
        pycnometer_empty="30",
        pycnometer_filled=("75.2", pycnometer("50", "50", "50", uncertainty="0.01")),
        sample_temperature=("18", T1),
    ),
}


def trials(case, random):
    """The gauging as it might truly have been: one draw for each certificate, one for each rounding."""
    errors, columns = {}, []
    for reading in case.readings:
        values, used = np.full(TRIALS, float(reading.value)), reading.instrument
        if used is not None:
            values += random.uniform(-0.5, 0.5, TRIALS) * float(used.properties.get("resolution", 0))
            stated = (
                used.calibration.points[0].get("uncertainty") or used.calibration.properties["uncertainty"]
            )
            error = errors.setdefault(used.code, random.normal(0, float(stated) / 2, TRIALS))
            if used.kind == "pycnometer":
                values = 30 + (values - 30) * 50 / (50 + error)
            elif reading.quantity != "meter_opening":
                values += error
        if reading.quantity == "dip":
            # The table's error, a share of 20,000 L, as the dip that would give it at 20 L a millimetre.
            values += random.normal(0, 0.001 / 2, TRIALS) * 20_000 / 20
        columns.append([replace(reading, value=f"{value:.8f}") for value in values.tolist()])
    return [replace(case, readings=readings) for readings in zip(*columns, strict=True)]


@pytest.mark.parametrize("name", CASES)
def test_the_uncertainty_is_that_of_a_monte_carlo(name):
    (found,) = engine.calculate([CASES[name]])
    simulated = engine.calculate(trials(CASES[name], np.random.default_rng(100)))
    assert found.uncertainty["expanded"].keys() == found.values.keys()
    for value, expanded in found.uncertainty["expanded"].items():
        spread = np.std([float(trial.values[value]) for trial in simulated])
        # Three and a half standard errors of a standard deviation from this many trials.
        assert float(expanded) == pytest.approx(2 * spread, rel=3.5 / math.sqrt(2 * TRIALS))
        assert sum(map(float, found.uncertainty["shares"][value])) == pytest.approx(100, abs=0.2)


def test_a_budget_can_be_worked_by_hand():
    analyser = instrument(
        "L1", "analyser", certificate("%vol", ("30", "0", "0.06"), ("50", "0", "0.12"), coverage_factor="3")
    )
    gauge = instrument("G1", "volume_gauge", resolution=f"{math.sqrt(12):.12f}")
    budget = result(strength=("40", analyser), sample_temperature="20", volume=("1000", gauge)).uncertainty
    # 0.03 % vol of 1000 L is 0.3 L, and 1 L at 40 % vol is 0.4 L.
    assert (budget["expanded"]["pure_alcohol"], budget["expanded"]["strength_by_volume"]) == (
        "1.000000",
        "0.060000",
    )
    assert (budget["sources"], budget["shares"]["pure_alcohol"]) == (["L1", "G1"], ["36.0", "64.0"])
    assert (budget["coverage_factor"], budget["missing"]) == ("2", ["sample_temperature", "volume"])


def test_one_thermometer_is_correlated_with_itself():
    def expanded(sample, vessel):
        readings = {"sample_temperature": ("20", sample), "vessel_temperature": ("20", vessel)}
        return float(result(density="900", **readings, volume="1000").uncertainty["expanded"]["pure_alcohol"])

    first, second = expanded(T2, None), expanded(None, T2)
    assert expanded(T2, T2) == pytest.approx(first + second, abs=2e-6)
    assert expanded(T2, replace(T2, code="T3")) == pytest.approx(math.hypot(first, second), abs=2e-6)


def test_a_value_with_no_stated_uncertainty_is_not_given_one_of_zero():
    budget = result(density="900", sample_temperature="20", net_weight=("200", S1)).uncertainty
    assert list(budget["expanded"]) == list(budget["shares"]) == ["volume_20", "pure_alcohol"]
    assert budget["missing"] == ["density", "sample_temperature"]


def test_a_table_or_point_without_an_uncertainty_leaves_the_budget_incomplete():
    partly = instrument(
        "T3", "thermometer", certificate("degC", ("0", "0", "0.1"), ("10", "0", "0.1"), ("20", "0"))
    )

    def missing(temperature):
        return result(
            strength="40", sample_temperature=(temperature, partly), dip="5", vessel=tank()
        ).uncertainty["missing"]

    assert missing("10") == ["strength", "dip", "capacity table"]
    assert "sample_temperature" in missing("10.1")


def test_a_reading_that_no_value_depends_on_is_not_in_the_budget():
    budget = result(strength="40", sample_temperature=("20", T1)).uncertainty
    assert (budget["sources"], budget["missing"]) == ([], ["strength"])


def test_a_water_number_without_a_stated_uncertainty_has_that_of_its_scatter():
    def budget(used):
        return result(
            pycnometer_empty=("30", used), pycnometer_filled=("75", used), sample_temperature="20"
        ).uncertainty

    stated = pycnometer("50", "50", "50", uncertainty=f"{2 * 0.003 / math.sqrt(3):.12f}")
    assert budget(pycnometer("49.997", "50", "50.003")) == budget(stated)


def test_arithmetic_carries_the_derivatives():
    def function(x, y):
        return (2 - x) * y / (x + y) + 3 / x - (-y) * np.array([0.5]) - x / 4 + (np.array([1.0]) + x - y - 1)

    x, y, step = np.array([1.5]), np.array([0.7]), 1e-6
    found = function(Estimate(x, {0: 1.0}), Estimate(y, {1: 1.0}))
    assert found.value == function(x, y)
    assert found.partials[0] == pytest.approx((function(x + step, y) - function(x - step, y)) / (2 * step))
    assert found.partials[1] == pytest.approx((function(x, y + step) - function(x, y - step)) / (2 * step))
