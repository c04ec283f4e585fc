import csv
from pathlib import Path

import numpy as np
import pytest

from calculations import catalogue, engine, pycnometry
from calculations.inputs import Product
from tests.calculations.alcohol import standard
from tests.calculations.building import (
    balance,
    certificate,
    figure,
    flag_codes,
    gauging,
    instrument,
    problem,
    pycnometer,
    result,
)

SAMPLES = Path(__file__).parents[1] / "samples"
EXAMPLE = {"apparent_strength": "41.3", "sample_temperature": "12.5"}


def six_places(value):
    return pytest.approx(value, abs=0.51e-6)


def sheet(name):
    with (SAMPLES / name).open(encoding="utf-8", newline="") as file:
        return [{key: cell for key, cell in row.items() if cell} for row in csv.DictReader(file)]


def calculated(name):
    rows = [{key: cell for key, cell in row.items() if key in catalogue.QUANTITIES} for row in sheet(name)]
    return engine.calculate([gauging(**row) for row in rows])


def test_the_sample_sheet_gives_its_expected_values():
    expected = [
        {key: row[key] for key in row if key != "reference"} for row in sheet("gaugings.expected.csv")
    ]
    assert [found.values for found in calculated("gaugings.csv")] == expected


def test_every_row_of_the_refused_sheet_is_refused_with_its_cause():
    causes = [
        ("apparent_strength", "413 % vol is out of range for an alcoholometer. Allowed: 0 to 100 % vol."),
        ("sample_temperature", "Allowed: -20 to 40 °C. Was it read in °F?"),
        ("density", "Allowed: 789.19 to 998.251 kg/m³. Was it read in g/cm³?"),
        ("apparent_strength", "would be frozen at -15 °C"),
        ("sample_temperature", "is missing"),
        ("volume", "-5 L is out of range"),
        ("apparent_strength", "'NaN' is not a number"),
    ]
    for found, (field, words) in zip(calculated("gaugings_refused.csv"), causes, strict=True):
        assert [item.field for item in found.problems] == [field]
        assert words in found.problems[0].message


def test_pure_alcohol_by_weight_allows_for_the_air():
    assert result(**EXAMPLE, net_weight="1000").values["pure_alcohol"] == "470.950984"


def test_a_density_in_air_is_taken_to_vacuum():
    assert round(figure("strength_by_volume", density_in_air="946.99", sample_temperature="20"), 3) == 39.998
    assert round(figure("strength_by_volume", density="946.99", sample_temperature="20"), 2) == 40.65


def test_a_mass_alcoholometer_stands_for_the_density_of_table_iiia():
    found = figure("strength_by_volume", apparent_strength="35 %mass", sample_temperature="5")
    assert found == six_places(standard.strength_of_density(standard.density(0.35, 20) * (1 + 15 * 25e-6), 5))


@pytest.mark.parametrize(
    ("used", "options", "expansion"),
    [
        (None, {}, 25e-6),
        (None, {"glass": "borosilicate"}, 10e-6),
        (instrument("H1", "hydrometer", glass="borosilicate"), {}, 10e-6),
        (instrument("H1", "hydrometer"), {"glass": "borosilicate"}, 25e-6),
    ],
)
def test_the_glass_is_the_instruments_or_without_one_the_options(used, options, expansion):
    found = figure(
        "strength_by_volume", apparent_density=("900", used), sample_temperature="0", options=options
    )
    assert found == six_places(standard.strength_of_density(900 * (1 + 20 * expansion), 0))


def test_a_method_without_glass_lets_the_option_pass():
    readings = {"density": "900", "sample_temperature": "0"}
    assert result(**readings, options={"glass": "borosilicate"}) == result(**readings)


def test_surface_tension_is_added_to_a_hydrometers_density():
    # At 50 % mass the standard gives 29.6 mN/m at 0 °C and 28.2 at 20 °C.
    true = standard.density(0.5, 0)
    correction = 4 * (0.0296 - 0.0282) / (9.80665 * 0.002 * 0.004 * true)
    used = instrument("H1", "hydrometer", stem_diameter="4", scale_length="2")
    shown = f"{true / (1 + 20 * 25e-6) - correction:.9f}"
    assert figure("strength_by_mass", apparent_density=(shown, used), sample_temperature="0") == six_places(
        50
    )


def test_surface_tension_is_taken_off_a_strength_scale():
    true = standard.density(0.5, 0)
    correction = 4 * (0.0296 - 0.0282) / (9.80665 * 0.010 * 0.004 * true)
    shown = standard.strength_of_density(true / (1 + 20 * 25e-6), 20) + correction
    used = instrument("A1", "alcoholometer", stem_diameter="4", scale_length="10")
    found = figure("strength_by_mass", apparent_strength=(f"{shown:.9f}", used), sample_temperature="0")
    # The scale's curvature over the 0.015 % vol of the correction is worth 0.000002.
    assert found == pytest.approx(50, abs=3e-6)


def test_without_both_dimensions_the_working_says_that_surface_tension_was_not_applied():
    readings = EXAMPLE | {"apparent_strength": ("41.3", instrument("A1", "alcoholometer", stem_diameter="4"))}
    assert result(**readings).values == result(**EXAMPLE).values
    assert "not applied" in [step.value for step in engine.explain(gauging(**readings)).steps]


def test_its90_temperatures_are_converted_for_sample_and_vessel():
    converted = result(
        density="900", sample_temperature="30", vessel_temperature="10", volume="1000", scale="its90"
    )
    by_hand = result(density="900", sample_temperature="30.0072", vessel_temperature="10.0024", volume="1000")
    assert converted.values == by_hand.values
    assert "to 39.99 °C" in problem(density="900", sample_temperature="40", scale="its90").message


def test_obscuration_raises_the_strength_and_leaves_density_and_volume():
    sweet = Product(properties={"obscuration": "1.5"})
    found = result(**EXAMPLE, volume="1000", product=sweet).values
    assert (found["strength_by_volume"], found["density_20"]) == ("45.760348", "940.859000")
    assert found["volume_20"] == "1005.302330"
    assert float(found["pure_alcohol"]) == pytest.approx(444.950312 + 1005.302330 * 0.015, abs=1e-6)
    assert float(found["strength_by_mass"]) == pytest.approx(45.760348 * standard.ETHANOL / 940.859, abs=1e-6)


def test_obscuration_never_raises_a_laboratorys_strength_nor_any_above_100():
    sweet = Product(properties={"obscuration": "1.5"})
    assert figure("strength_by_volume", strength="40", product=sweet) == 40
    assert problem(apparent_strength="99", sample_temperature="20", product=sweet).field == "obscuration"


def test_a_known_strength_needs_a_temperature_only_to_correct_an_amount():
    assert list(result(strength="40").values) == ["strength_by_volume", "strength_by_mass", "density_20"]
    assert figure("pure_alcohol", strength="40", vessel_temperature="20", volume="840") == 336
    assert flag_codes(strength="40", volume="840") == ["volume_not_corrected"]


def test_water_has_a_volume_but_no_alcohol():
    found = result(strength="0", sample_temperature="4", volume="1000").values
    assert found["pure_alcohol"] == "0.000000"
    expected = 1000 * standard.density(0, 4) / standard.density(0, 20) * (1 - 16 * 36e-6)
    assert float(found["volume_20"]) == six_places(expected)


def test_noise_gives_water_or_ethanol_and_more_is_refused():
    assert figure("strength_by_volume", density="998.25", sample_temperature="20") == 0
    assert figure("strength_by_volume", density="789.19", sample_temperature="20") == 100
    assert problem(density="998.26", sample_temperature="20").field == "density"


def test_a_correction_off_the_scale_is_judged_by_its_density():
    def readings(correction):
        used = instrument("A1", "alcoholometer", certificate("%vol", ("0", correction)))
        return {"apparent_strength": ("0.0", used), "sample_temperature": "20"}

    assert figure("strength_by_volume", **readings("-0.02")) == 0
    assert "(-0.1 once corrected)" in problem(**readings("-0.1")).message


@pytest.mark.parametrize("name", ["sample_temperature", "vessel_temperature"])
def test_a_mixture_frozen_in_sample_or_vessel_is_refused(name):
    readings = {"sample_temperature": "20", "vessel_temperature": "20", name: "-10"}
    found = problem(strength="12 %mass", volume="10", **readings)
    assert found.field == name
    assert "Allowed: -6 to 40 °C" in found.message


@pytest.mark.parametrize(
    ("quantity", "text", "others"),
    [
        ("apparent_strength", "5 %vol", {}),
        ("apparent_strength", "99 %mass", {}),
        ("apparent_density", "1.2 g/cm3", {}),
        ("apparent_density", "9" * 24 + " kg/m3", {}),
        ("density_in_air", "700 kg/m3", {}),
        ("density", "9" * 24 + " g/cm3", {}),
        ("pycnometer_filled", "90 g", {"pycnometer_empty": "30"}),
    ],
)
def test_the_range_in_a_refusal_is_the_one_that_is_accepted(quantity, text, others):
    used = pycnometer("50", "50", "50") if others else None

    def problems(given):
        return engine.calculate([gauging(**{quantity: (given, used)}, sample_temperature="-12", **others)])[
            0
        ].problems

    unit = text.split()[1]
    low, _, high = problems(text)[0].message.split("Allowed: ")[1].split()[:3]
    margin = (float(high) - float(low)) / 1000
    assert not problems(f"{low} {unit}")
    assert not problems(f"{high} {unit}")
    assert problems(f"{float(low) - margin:.6f} {unit}")
    assert problems(f"{float(high) + margin:.6f} {unit}")


def test_a_pycnometer_follows_gost_3900_with_its_mean_water_number():
    used = pycnometer("49.9998", "50.0000", "50.0002", glass="soda_lime")
    found = figure(
        "strength_by_volume", pycnometer_empty="30", pycnometer_filled=("75", used), sample_temperature="15"
    )
    # A ratio of 0.90 has C = 0.12, and water at 20 °C is 998.2019 kg/m³.
    assert found == six_places(standard.strength_of_density((0.9 * 998.2019 + 0.12) / (1 - 25e-6 * 5), 15))


def test_a_pycnometer_of_water_reads_no_alcohol_at_another_temperature():
    filled = 30 + 50 * (standard.density(0, 30) - 1.2) / (standard.density(0, 10) - 1.2) * (1 + 20 * 10e-6)
    used = pycnometer("50", "50", "50", temperature="10")
    readings = {
        "pycnometer_empty": "30",
        "pycnometer_filled": (f"{filled:.4f}", used),
        "sample_temperature": "30",
    }
    assert figure("strength_by_volume", **readings) < 0.005


def test_a_hydrostatic_balance_takes_the_sinkers_loss_of_weight():
    readings = {"sinker_in_air": "50", "sinker_in_sample": ("32", balance("20", "20", "20"))}
    found = figure("strength_by_volume", **readings, sample_temperature="20")
    assert found == six_places(standard.strength_of_density(0.9 * 998.2019 + 0.12, 20))


@pytest.mark.parametrize(("uses", "codes"), [(19, []), (20, ["calibration_expired"])])
def test_a_water_number_is_due_after_twenty_uses(uses, codes):
    used = pycnometer("50", "50", "50", uses=uses)
    assert (
        flag_codes(pycnometer_empty=("30", used), pycnometer_filled=("75", used), sample_temperature="20")
        == codes
    )


@pytest.mark.parametrize("used", [None, instrument("P1", "pycnometer"), pycnometer("50", "50")])
def test_a_pycnometer_without_a_water_number_is_refused(used):
    found = problem(pycnometer_empty="30", pycnometer_filled=("75", used), sample_temperature="20")
    assert (found.field, found.part) == ("pycnometer_filled", "instrument")


def test_water_and_buoyancy_are_the_annexes_at_their_rows():
    folder = standard.SHIPPED.parents[1] / "data"
    t, water, _ = np.array(standard.rows(folder / "water_density.csv"), dtype=float).T
    ratio, correction = np.array(standard.rows(folder / "air_buoyancy.csv"), dtype=float).T
    assert pycnometry.water_density(t).tolist() == water.tolist()
    assert pycnometry.air_buoyancy(ratio).tolist() == correction.tolist()
    # Two standards, two formulas: this guards the annex against a misread digit.
    assert water == pytest.approx([standard.density(0, at) for at in t], abs=0.005)
    assert correction == pytest.approx(1.2 * (1 - ratio), abs=0.005)
    assert pycnometry.air_buoyancy(np.array([0.5, 1.5])) == pytest.approx([0.6, -0.6])
    with pytest.raises(ValueError, match="0 to 40"):
        pycnometry.water_density(np.array([40.1]))
