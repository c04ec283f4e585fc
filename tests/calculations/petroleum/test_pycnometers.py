from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from calculations import checks, engine, petroleum
from calculations.inputs import Calibration, Instrument, Product
from tests.calculations import repeating
from tests.calculations.building import YEAR, pycnometer
from tests.calculations.repeating import certified, column, figures, flag_codes, problem, result, simulate

WATER_20 = 998.2019
FLASK = pycnometer("50", "50", "50")


def product(**properties):
    return Product("petroleum", properties)


def liquid(*filled, flask=FLASK, **others):
    """72.5 g is a mass ratio of 0.85."""
    return {
        "product": product(),
        "pycnometer_empty": ("30", flask),
        "pycnometer_filled": [(mass, flask) for mass in filled or ("72.5", "72.5")],
        "sample_temperature": "20",
    } | others


def solid(*topped_up, **others):
    """24 g of the sample; 84 g when topped up is a mass ratio of 1.2."""
    return {
        "product": product(),
        "pycnometer_empty": "30",
        "pycnometer_part_filled": [("54", FLASK)] * 2,
        "pycnometer_topped_up": list(topped_up or ("84", "84")),
        "sample_temperature": "20",
    } | others


def graduation(*points, **properties):
    """Each point is a sum of the scales and grams of water. By default, 4.9 g and 0.001 g a division."""
    points = points or ((20, 4.92), (80, 4.98), (140, 5.04))
    rows = [
        {"scale_sum": str(total), "empty": "20", "with_water": f"{20 + mass:.4f}"} for total, mass in points
    ]
    return Calibration("G-1", "g", *YEAR, rows, properties)


def two_arm(*filled, calibration=None, **others):
    """At a sum of 100 the water number is 5 g, so 24.25 g is a mass ratio of 0.85."""
    used = Instrument("U1", "two_arm_pycnometer", {"resolution": "0.0001"}, calibration or graduation())
    return {
        "product": product(),
        "two_arm_empty": ("20", used),
        "two_arm_filled": [(mass, used) for mass in filled or ("24.25", "24.25")],
        "left_arm": ["48", "50"],
        "right_arm": ["52", "50"],
        "sample_temperature": "20",
    } | others


def test_a_liquid_follows_formula_2_and_is_reported_to_four_figures():
    found = result(**liquid())
    assert float(found.values["density_20"]) == pytest.approx(0.85 * WATER_20 + 0.18, abs=1e-6)
    assert (found.declared["density_20"], found.declared["relative_density"]) == ("848.7", "0.8502")
    assert (found.method, found.status) == ("petroleum_pycnometer", "ok")


def test_a_liquid_at_another_temperature_follows_formula_3_and_then_the_table():
    found = figures(
        **liquid(flask=pycnometer("50", "50", "50", glass="borosilicate_19"), sample_temperature="50")
    )
    density = (0.85 * WATER_20 + 0.18) / (1 - 19e-6 * (20 - 50))
    assert found["density"] == pytest.approx(density, abs=1e-6)
    assert found["density_20"] == pytest.approx(
        petroleum.density_at_20(density / (1 - 25e-6 * 30), 50), abs=1e-6
    )


def test_each_determination_may_use_its_own_pycnometer():
    other = replace(pycnometer("25", "25", "25"), code="P2")
    weighings = {
        "pycnometer_empty": [("30", FLASK), ("30", other)],
        "pycnometer_filled": [("72.5", FLASK), ("51.25", other)],
    }
    assert figures(**liquid(**weighings))["difference"] == 0
    assert problem(**liquid(**weighings | {"pycnometer_empty": ("30", FLASK)})).part == "instrument"


def test_a_solid_follows_formula_4_even_beyond_the_table():
    found = result(**solid(net_weight="1000"))
    density = 1.2 * WATER_20 - 0.24
    assert float(found.values["density_20"]) == pytest.approx(density, abs=1e-6)
    assert float(found.values["mass"]) == pytest.approx(1000 * (1 - 1.2 / 8000 + 1.2 / density), abs=1e-6)
    assert (found.method, found.declared["density_20"]) == ("petroleum_pycnometer_solid", "1198")


def test_beyond_the_table_a_density_stays_at_its_own_temperature():
    warm = solid(sample_temperature="25", volume="1000")
    found = result(**warm)
    assert {"density", "mass"} <= found.values.keys()
    assert not {"density_20", "volume_20"} & found.values.keys()
    assert "no_density_20" in [flag["code"] for flag in found.flags]
    assert "24.8 to 25.2 °C" in problem(**warm, vessel_temperature="40").message
    with pytest.raises(petroleum.NotComparableError, match="no density at 20 °C"):
        petroleum.compare(found, found)


def test_a_two_arm_pycnometer_takes_its_water_number_from_the_line():
    found = figures(
        **two_arm(
            "24.25",
            "24.301",
            left_arm=["48", "50"],
            right_arm=["52", "110"],
            calibration=graduation((20, 4.92), (80, 4.98), (160, 5.06)),
        )
    )
    assert found["density_20"] == pytest.approx(0.85 * WATER_20 + 0.18, abs=1e-6)
    assert found["difference"] == 0


def test_a_two_arm_density_enters_the_table_as_it_stands():
    found = figures(**two_arm(sample_temperature="5"))
    assert found["density_20"] == pytest.approx(petroleum.density_at_20(0.85 * WATER_20 + 0.18, 5), abs=1e-6)


@pytest.mark.parametrize(
    ("within", "beyond", "limits"),
    [
        (liquid("72.5", "72.529"), liquid("72.5", "72.531"), (0.6, 0.6)),
        (solid("80", "80.028"), solid("80", "80.030"), (1.2, 2.4)),
        (two_arm("24.25", "24.2535"), two_arm("24.25", "24.2536"), (0.7, 1.0)),
    ],
)
def test_each_method_has_its_own_precision(within, beyond, limits):
    found = figures(**within)
    assert (found["repeatability"], found["reproducibility"]) == limits
    assert flag_codes(**within) == []
    assert flag_codes(**beyond) == ["repeatability_exceeded"]


def test_the_two_arm_precision_holds_only_from_777_to_892():
    light = result(**two_arm("23.75", "23.76"))
    assert [flag["code"] for flag in light.flags] == ["precision_not_stated"]
    with pytest.raises(petroleum.NotComparableError, match="777 to 892"):
        petroleum.compare(light, light)


def test_results_by_different_methods_are_not_compared():
    with pytest.raises(petroleum.NotComparableError, match="within one method"):
        petroleum.compare(result(**liquid()), result(**two_arm()))


@pytest.mark.parametrize(
    ("method", "setting", "limit", "beyond"),
    [
        (liquid, "vapour_pressure", "50", "51"),
        (liquid, "boiling_point", "40", "39"),
        (two_arm, "vapour_pressure", "130", "131"),
        (two_arm, "viscosity", "50", "51"),
    ],
)
def test_a_product_that_the_method_does_not_serve_is_flagged(method, setting, limit, beyond):
    assert flag_codes(**method(product=product(**{setting: limit}))) == []
    assert flag_codes(**method(product=product(**{setting: beyond}))) == ["method_unsuited"]


def test_a_water_number_falls_due_after_20_uses():
    assert flag_codes(**liquid(flask=pycnometer("50", "50", "50", uses=19))) == []
    assert flag_codes(**liquid(flask=pycnometer("50", "50", "50", uses=20))) == ["calibration_expired"]


def test_a_two_arm_calibration_falls_due_after_a_year_whatever_its_certificate_says():
    generous = replace(graduation(), valid_until=date(2030, 1, 1))
    assert flag_codes(**two_arm(calibration=generous, day=date(2027, 1, 1))) == []
    assert flag_codes(**two_arm(calibration=generous, day=date(2027, 1, 2))) == ["calibration_expired"]
    assert flag_codes(**two_arm(day=date(2027, 1, 2))) == ["calibration_expired"]


@pytest.mark.parametrize(
    ("middle", "codes"), [(4.983, []), (4.9831, ["instrument_unfit"]), (4.9769, ["instrument_unfit"])]
)
def test_a_point_over_two_divisions_off_the_line_makes_the_pycnometer_unfit(middle, codes):
    # The line takes up a third of the middle point's departure.
    assert flag_codes(**two_arm(calibration=graduation((20, 4.92), (80, middle), (140, 5.04)))) == codes


def test_a_level_beyond_the_calibrated_ones_is_flagged():
    assert flag_codes(**two_arm(left_arm=["95", "95"], right_arm=["50", "50"])) == ["outside_calibration"]


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (((20, 4.92), (80, 4.98)), "at least 3"),
        (((20, 4.92), (20, 4.92), (80, 4.98)), "three or more different"),
        (((20, 5.04), (80, 4.98), (140, 4.92)), "must rise"),
        (((20, 0), (80, 4.98), (140, 5.04)), "at least 0.1 g"),
    ],
)
def test_a_graduation_that_makes_no_line_is_refused(points, words):
    (found,) = checks.check_calibration("two_arm_pycnometer", graduation(*points))
    assert words in found.message
    (failed,) = engine.calculate([repeating.gauging(**two_arm(calibration=graduation(*points)))])
    assert words in failed.problems[0].message


@pytest.mark.parametrize(
    ("arguments", "field", "words"),
    [
        (liquid("72.5", "42.5"), "pycnometer_filled", "495 to 1500 kg/m³"),
        (liquid(flask=None), "pycnometer_filled", "needs a water number"),
        (solid("84", "104"), "pycnometer_topped_up", "54 to 104 g"),
        (solid("84"), "pycnometer_topped_up", "one for each"),
        (two_arm(two_arm_empty="20", two_arm_filled=["24.25"] * 2), "two_arm_filled", "needs a water number"),
        (two_arm(left_arm="48"), "left_arm", "one for each"),
        (two_arm(left_arm=["48", "-1"]), "left_arm", "0 to 500"),
    ],
)
def test_weighings_that_give_no_density_are_refused(arguments, field, words):
    found = problem(**arguments)
    assert found.field == field
    assert words in found.message


def test_a_pycnometers_budget_agrees_with_a_monte_carlo():
    flask = replace(pycnometer("50", "50", "50", uncertainty="0.004"), properties={"resolution": "0.01"})
    original = repeating.gauging(**liquid(flask=flask))
    (found,), trials = engine.calculate([original]), simulate(original)
    water_error = np.random.default_rng(6).normal(0, 0.002, len(trials))
    spread = 2 * np.std(column(trials, "density") * 50 / (50 + water_error))
    assert float(found.uncertainty["expanded"]["density"]) == pytest.approx(spread, rel=0.04)


def test_a_two_arm_budget_agrees_with_a_monte_carlo():
    thermometer = certified("T1", "thermometer", "degC", "0.1")
    found = result(
        **two_arm(calibration=graduation(uncertainty="0.0006"), sample_temperature=("20", thermometer))
    )
    random, trials = np.random.default_rng(7), 20_000
    water = (
        5 + random.normal(0, 0.0003, trials) + 0.001 * random.uniform(-0.5, 0.5, (2, 2, trials)).sum(axis=0)
    )
    rounding = 0.0001 * random.uniform(-0.5, 0.5, (3, trials))
    spread = 2 * np.std(((4.25 + rounding[:2] - rounding[2]) / water).mean(axis=0) * (WATER_20 - 1.2))
    assert not found.uncertainty["missing"]
    assert float(found.uncertainty["expanded"]["density"]) == pytest.approx(spread, rel=0.02)


def test_without_a_stated_uncertainty_the_scatter_about_the_line_serves():
    def expanded(calibration):
        at_the_centre = two_arm(calibration=calibration, left_arm=["40", "40"], right_arm=["40", "40"])
        return float(result(**at_the_centre).uncertainty["expanded"]["density"])

    # Residuals of −1, 2 and −1 mg: a variance of 6 mg² over three points, at their centre.
    points = (20, 4.92), (80, 4.983), (140, 5.04)
    assert expanded(graduation(*points)) == expanded(
        graduation(*points, uncertainty=f"{0.002 * 2**0.5:.12f}")
    )
