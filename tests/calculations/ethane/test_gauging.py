import numpy as np
import pytest

from calculations import engine
from calculations.inputs import Product, Vessel
from tests.calculations import repeating
from tests.calculations.building import tank
from tests.calculations.repeating import certified, column, figures, flag_codes, problem, result, simulate

ETHANE = Product("ethane")
SPHERE = Vessel(properties={"capacity": "10000", "expansion": "0"})
SATURATED = {"product": ETHANE, "method": "ethane_saturated", "vessel": SPHERE}


def test_a_vessel_in_one_phase_has_the_properties_of_table_9_and_their_mass():
    found = result(product=ETHANE, vessel_temperature="300 K", pressure="100 bar", volume="2 m3")
    printed = {
        "density": (381.28, 0.01),
        "enthalpy": (1020.1, 0.1),
        "entropy": (5.4887, 0.0001),
        "cv": (1.689, 0.001),
        "cp": (3.419, 0.001),
        "sound_speed": (579.3, 0.1),
        "viscosity": (52.56, 0.01),
        "conductivity": (84.64, 0.01),
        "mass": (2 * 381.28 * (1 + 36e-6 * 6.85), 0.02),
    }
    assert {name: float(text) for name, text in found.values.items()} == {
        name: pytest.approx(value, abs=unit) for name, (value, unit) in printed.items()
    }
    assert (found.method, found.status) == ("ethane", "ok")
    assert found.declared == {"mass": f"{float(found.values['mass']):.3f}"}


def test_a_saturated_vessel_holds_liquid_to_the_gauge_and_vapour_above():
    found = figures(**SATURATED, vessel_temperature="250 K", volume="6000")
    assert found["saturation_pressure"] == pytest.approx(1300.8, abs=0.1)
    assert found["liquid_mass"] == pytest.approx(6 * 448.05, abs=0.06)
    assert found["vapour_mass"] == pytest.approx(4 * 23.591, abs=0.004)
    assert found["mass"] == pytest.approx(6 * 448.05 + 4 * 23.591, abs=0.064)
    assert found["vapour_conductivity"] == pytest.approx(16.93, abs=0.01)


def test_a_cold_shell_shrinks_around_liquid_and_vapour_alike():
    steel = Vessel(properties={"capacity": "30000"}, capacity_table=tank().capacity_table)
    found = figures(**SATURATED | {"vessel": steel}, vessel_temperature="200 K", dip="1000")
    assert found["mass"] == pytest.approx((10 * 523.98 + 20 * 4.1705) * (1 - 36e-6 * 93.15), abs=0.1)


def test_a_saturated_vessel_without_liquid_still_holds_its_vapour():
    assert figures(**SATURATED, vessel_temperature="250 K", volume="0")["mass"] == pytest.approx(
        235.91, abs=0.01
    )


def test_an_overfull_vessel_is_flagged_and_holds_no_negative_vapour():
    found = result(**SATURATED, vessel_temperature="250 K", volume="10001")
    assert found.values["vapour_mass"] == "0.000000"
    assert [flag["code"] for flag in found.flags] == ["over_capacity"]


def test_the_mass_of_a_saturated_vessel_needs_its_capacity_but_its_properties_do_not():
    bare = SATURATED | {"vessel": Vessel(), "vessel_temperature": "250 K"}
    assert problem(**bare, volume="100").field == "capacity"
    assert result(**bare).declared == {}


def test_a_forgotten_pressure_does_not_make_a_vessel_saturated():
    assert problem(product=ETHANE, vessel=SPHERE, vessel_temperature="250 K", volume="1").field == "pressure"


def test_the_spirit_temperature_scale_does_not_touch_ethane():
    state = {"product": ETHANE, "vessel_temperature": "100", "pressure": "5"}
    assert figures(**state, scale="its90") == figures(**state)


@pytest.mark.parametrize(("pressure", "codes"), [("1.31", ["near_saturation"]), ("1.4", []), ("1.2", [])])
def test_a_pressure_close_to_saturation_is_flagged(pressure, codes):
    assert flag_codes(product=ETHANE, vessel_temperature="250 K", pressure=pressure) == codes


def test_a_poor_gauge_widens_what_counts_as_close_to_saturation():
    gauge = certified("P1", "pressure_gauge", "MPa", "0.15")
    assert flag_codes(product=ETHANE, vessel_temperature="250 K", pressure=("1.4", gauge)) == [
        "near_saturation"
    ]


@pytest.mark.parametrize(("temperature", "pressure"), [("95 K", "1"), ("300 K", "80")])
def test_the_conductivity_is_left_out_beyond_its_table(temperature, pressure):
    found = result(product=ETHANE, vessel_temperature=temperature, pressure=pressure)
    assert "viscosity" in found.values
    assert "conductivity" not in found.values | found.uncertainty["expanded"]


@pytest.mark.parametrize(
    ("readings", "field", "words"),
    [
        ({"vessel_temperature": "90 K", "pressure": "1"}, "vessel_temperature", "91 to 675 K"),
        ({"vessel_temperature": "20", "pressure": "250"}, "pressure", "to 100 MPa"),
        ({"vessel_temperature": "91 K", "pressure": "5"}, "pressure", "solid"),
        ({"vessel_temperature": "305.322 K", "pressure": "4.8722"}, "pressure", "critical point"),
        ({"vessel_temperature": "33", "method": "ethane_saturated"}, "vessel_temperature", "to 32.17 °C"),
    ],
)
def test_a_state_that_cannot_be_calculated_is_refused(readings, field, words):
    found = problem(product=ETHANE, **readings)
    assert found.field == field
    assert words in found.message


def test_the_ends_of_each_range_can_be_gauged():
    for temperature in ("91 K", "305.32 K"):
        result(**SATURATED, vessel_temperature=temperature, volume="1")
    for temperature, pressure in (("91 K", "0.000001"), ("675 K", "100")):
        result(product=ETHANE, vessel_temperature=temperature, pressure=pressure)


def test_without_instruments_the_budget_is_the_standards_own():
    found = result(product=ETHANE, vessel_temperature="300 K", pressure="10")
    assert found.uncertainty["sources"] == ["GSSSD equations"]
    assert found.uncertainty["missing"] == ["vessel_temperature", "pressure"]
    assert float(found.uncertainty["expanded"]["density"]) == pytest.approx(381.28 * 0.0002, rel=1e-4)
    assert float(found.uncertainty["expanded"]["viscosity"]) == pytest.approx(52.56 * 0.04, rel=1e-3)


THERMOMETER = certified("T1", "thermometer", "K", "0.1", resolution="0.05")
LEVEL = certified("V1", "volume_gauge", "L", "2")


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (
            {
                "product": ETHANE,
                "vessel_temperature": ("300 K", THERMOMETER),
                "pressure": ("10", certified("P1", "pressure_gauge", "MPa", "0.03")),
            },
            {"density": 0.02, "mass": 0.02, "sound_speed": 0.15, "entropy": 0.01, "cp": 1.0},
        ),
        (
            SATURATED | {"vessel_temperature": ("250 K", THERMOMETER)},
            {"saturation_pressure": 0.02, "liquid_density": 0.02, "vapour_density": 0.03, "mass": 0.02},
        ),
    ],
)
def test_the_budget_agrees_with_a_monte_carlo(arguments, printed):
    """`printed` is the standard's own uncertainty there, in per cent."""
    original = repeating.gauging(**arguments, volume=("6000", LEVEL))
    (found,), trials = engine.calculate([original]), simulate(original)
    own_error = np.random.default_rng(5).normal(0, 0.5, len(trials)) / 100
    assert not found.uncertainty["missing"]
    for name, percent in printed.items():
        spread = 2 * np.std(column(trials, name) * (1 + percent * own_error))
        assert float(found.uncertainty["expanded"][name]) == pytest.approx(spread, rel=0.04), name
