import numpy as np
import pytest

from calculations import engine
from calculations.inputs import Product
from tests.calculations import repeating
from tests.calculations.building import certificate, instrument
from tests.calculations.repeating import certified, flag_codes, problem, result, simulate

# Water at 50 °C in steps of 2000 at: Tables II and IX.
WATER = {
    "product": Product("liquid"),
    "initial_density": "0.988 g/cm3",
    "pressure": ["0 at", "2000 at", "4000 at", "6000 at"],
    "sound_speed": ["1543", "1856", "2118", "2334"],
}


@pytest.mark.parametrize(
    ("options", "printed"),
    [
        ({}, [988, 1058, 1109, 1149]),
        ({"variant": "first"}, [988, 1078, 1138, 1184]),
        ({"variant": "second"}, [988, 1061, 1113, 1154]),
        ({"variant": "kappa_one"}, [988, 1056, 1106, 1146]),
        ({"variant": "known_kappa", "kappa": "1"}, [988, 1056, 1106, 1146]),
    ],
)
def test_each_variant_gives_the_papers_density_at_each_pressure(options, printed):
    found = result(**WATER, options=options)
    assert [float(row["density"]) for row in found.series] == pytest.approx(printed, abs=1)
    assert found.values["density"] == found.series[-1]["density"]


def test_the_series_is_in_megapascals_and_per_terapascal():
    found = result(**WATER)
    assert found.series[1]["pressure"] == "196.133000"
    assert [float(row["compressibility"]) for row in found.series] == pytest.approx(
        [425, 274, 201, 160], abs=1
    )
    assert found.declared == {"density": "1149", "compressibility": "160"}


def test_a_larger_kappa_compresses_more():
    low, high = (
        result(**WATER, options={"variant": "known_kappa", "kappa": kappa}) for kappa in ("1", "1.1")
    )
    assert float(high.values["density"]) > float(low.values["density"]) + 10


@pytest.mark.parametrize(
    ("variant", "liquid", "limit"),
    [("first", "oil", 700), ("second", "oil", 1400), ("first", "water", 1000), ("second", "water", 2000)],
)
def test_a_step_beyond_an_approximations_limit_is_flagged(variant, liquid, limit):
    def codes(step, variant):
        series = {"pressure": ["100 at", f"{100 + step} at"], "sound_speed": ["1500", "1700"]}
        return flag_codes(**WATER | series, options={"variant": variant, "liquid": liquid})

    assert codes(limit, variant) == []
    assert codes(limit + 1, variant) == ["step_too_large"]
    assert codes(limit + 1, "converged") == []


def test_a_petroleum_product_can_be_tested_too():
    assert result(**WATER | {"product": Product("petroleum")}).method == "ultrasonic"


def test_a_gauge_at_zero_may_be_corrected_below_it():
    gauge = instrument("P1", "pressure_gauge", certificate("MPa", ("0", "-0.1")))
    found = result(**WATER | {"pressure": [("0", gauge), ("50", gauge)], "sound_speed": ["1543", "1623"]})
    assert [row["pressure"] for row in found.series] == ["-0.100000", "49.900000"]


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"sound_speed": ["1543", "1856"]}, "sound_speed", "one speed for each pressure"),
        ({"pressure": ["0", "200", "100", "300"]}, "pressure", "step 2"),
        ({"sound_speed": ["1543", "185.6", "2118", "2334"]}, "sound_speed", "1234.4 to 4629 m/s"),
        ({"initial_density": "0.988"}, "initial_density", "Was it read in g/cm³?"),
        ({"options": {"variant": "known_kappa"}}, "kappa", "from 1 to 2"),
        ({"options": {"kappa": "1.1"}}, "kappa", "known_kappa"),
    ],
)
def test_a_series_that_cannot_be_followed_is_refused_at_its_first_fault(change, field, words):
    found = problem(**WATER | change)
    assert found.field == field
    assert words in found.message


def test_the_uncertainty_at_each_pressure_agrees_with_a_monte_carlo():
    gauge = certified("P1", "pressure_gauge", "MPa", "1", resolution="2")
    meter = certified("U1", "velocimeter", "m/s", "4", resolution="1")
    original = repeating.gauging(
        product=Product("liquid"),
        initial_density=("988", certified("D1", "density_meter", "kg/m3", "0.2")),
        pressure=[(value, gauge) for value in ("10", "200", "400")],
        sound_speed=[(value, meter) for value in ("1560", "1856", "2118")],
    )
    (found,), trials = engine.calculate([original]), simulate(original)
    assert found.uncertainty["sources"] == ["D1", "P1", "U1"]
    for index, row in enumerate(found.series):
        for name in ("density", "compressibility"):
            spread = 2 * np.std([float(trial.series[index][name]) for trial in trials])
            assert float(row[f"{name}_uncertainty"]) == pytest.approx(spread, rel=0.04)
