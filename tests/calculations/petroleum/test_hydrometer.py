"""The hydrometer method, and through it what every petroleum method shares."""

import numpy as np
import pytest

from calculations import catalogue, engine, petroleum
from calculations.inputs import Product, Vessel
from tests.calculations import repeating
from tests.calculations.building import certificate, instrument, tank
from tests.calculations.repeating import certified, column, figures, flag_codes, problem, result, simulate

DIESEL = Product("petroleum")
DARK = Product("petroleum", {"appearance": "dark", "group": "crude"})
RIGID = Vessel(properties={"expansion": "0"})


def pair(first="850", second="850", temperature="20", **others):
    return {
        "product": DIESEL,
        "apparent_density": [first, second],
        "sample_temperature": temperature,
    } | others


def test_the_standards_example_is_reported_to_the_places_of_its_cell():
    found = result(**pair("0.6448 g/cm3", "0.6448 g/cm3", "27.5"))
    assert (found.values["density_20"], found.declared["density_20"]) == ("651.800000", "652")
    assert result(**pair("850.0", "850.3")).declared["density_20"] == "850.2"


def test_every_petroleum_method_names_the_edition():
    assert {item.standard for item in catalogue.METHODS.values() if item.family == "petroleum"} == {
        "GOST 3900-85",
        "ISO 91-1 (ASTM D1250-80)",
    }


@pytest.mark.parametrize(("meniscus", "expected"), [("upper", 850), ("lower_0.5", 850.7), ("lower_1", 851.4)])
def test_a_hydrometer_graduated_at_the_lower_meniscus_is_corrected(meniscus, expected):
    named = (
        "850.2",
        instrument("H1", "hydrometer", certificate("kg/m3", ("850", "-0.2")), meniscus=meniscus),
    )
    assert figures(**pair(named, named))["density_20"] == expected
    assert figures(**pair(options={"meniscus": meniscus}))["density_20"] == expected


def test_borosilicate_glass_enters_the_table_as_soda_lime_would_read():
    soda, boro = (
        figures(**pair(temperature="60", options={"glass": glass})) for glass in ("soda_lime", "borosilicate")
    )
    assert soda["density"] == pytest.approx(850 * (1 - 25e-6 * 40))
    assert boro["density"] == pytest.approx(850 * (1 - 10e-6 * 40))
    assert boro["density_20"] - soda["density_20"] == pytest.approx(0.51, abs=0.001)


@pytest.mark.parametrize(
    ("product", "most", "beyond"), [(DIESEL, "850.6", "850.61"), (DARK, "850.7", "850.71")]
)
def test_a_pair_further_apart_than_the_repeatability_is_flagged(product, most, beyond):
    assert flag_codes(**pair("850.1", most, product=product)) == []
    assert flag_codes(**pair("850.1", beyond, product=product)) == ["repeatability_exceeded"]


def test_determinations_at_different_temperatures_are_compared_at_20_degrees():
    warmer = f"{petroleum.reading_at(850, 25):.1f}"
    found = result(**pair("850", warmer, ["20", "25"]))
    assert (found.values["difference"], found.values["density_20"], found.flags) == (
        "0.000000",
        "850.000000",
        [],
    )


def test_a_single_determination_is_calculated_but_flagged():
    assert flag_codes(product=DIESEL, apparent_density="850", sample_temperature="20") == [
        "single_determination"
    ]


def test_the_temperature_must_hold_and_its_mean_is_used():
    assert flag_codes(**pair(temperature="20.1", sample_temperature_after="20.3")) == []
    drifting = pair(temperature="20.1", sample_temperature_after=["20.1", "20.5"])
    assert flag_codes(**drifting) == ["temperature_unsteady"]
    assert figures(**drifting)["test_temperature"] == 20.2


def test_a_test_above_90_degrees_is_flagged():
    assert flag_codes(**pair(temperature="90")) == []
    assert flag_codes(**pair(temperature="90.5")) == ["test_too_hot"]


def test_relative_density_is_to_water_at_the_same_temperature_where_annex_3_has_it():
    found = figures(**pair(temperature="0"))
    assert found["relative_density"] == pytest.approx(850 * 1.0005 / 999.8396, abs=1e-6)
    assert found["relative_density_20"] == pytest.approx(found["density_20"] / 998.2019, abs=1e-6)
    assert "relative_density" not in figures(**pair(temperature="41"))


def test_a_volume_gives_mass_standard_volumes_and_barrels():
    found = result(**pair(temperature="15", vessel=tank(), dip="1000"))
    density = 850 * (1 + 25e-6 * 5)
    litres = 10_000 * (1 - 36e-6 * 5)
    mass = litres * density / 1000
    expected = {
        "density_15": density,
        "mass": mass,
        "mass_in_air": mass * 0.99875,
        "volume_15": litres,
        "volume_20": 1000 * mass / petroleum.density_at_20(850, 15),
        "barrels": litres / 158.987,
    }
    assert {name: float(found.values[name]) for name in expected} == pytest.approx(expected, abs=1e-6)
    assert (found.declared["mass"], found.status) == ("8499.532", "ok")


def test_the_sites_rules_for_spirits_neither_round_nor_are_cited_for_petroleum():
    arguments = pair(volume="1000.0056", rules="uk")
    assert result(**arguments).declared["volume_20"] == "1000.006"
    assert not [step for step in engine.explain(repeating.gauging(**arguments)).steps if "uk" in step.source]


def test_the_group_changes_the_figures_at_15_degrees_but_never_the_mass():
    refined, crude = (
        figures(**pair(temperature="40", volume="1000", product=item)) for item in (DIESEL, DARK)
    )
    assert refined["mass"] == crude["mass"]
    assert abs(refined["volume_15"] - crude["volume_15"]) > 0.1


def test_a_weight_in_air_becomes_a_mass_by_annex_2():
    found = figures(**pair(gross_weight="1200", tare_weight="200"))
    assert (found["mass_in_air"], found["mass"]) == (1000, 1001.25)
    assert found["volume_20"] == pytest.approx(1001.25 / 0.85)


def test_a_density_is_carried_to_the_vessels_temperature_with_a_flag():
    tested = f"{petroleum.density_at_20(860, 5):.1f}"
    found = result(**pair(tested, tested, vessel=RIGID, volume="1000", vessel_temperature="5"))
    assert float(found.values["mass"]) == pytest.approx(860 * (1 + 25e-6 * 15))
    assert [flag["code"] for flag in found.flags] == ["density_carried"]


def test_a_vessel_within_the_baths_tolerance_takes_the_density_as_tested():
    found = result(**pair(vessel=RIGID, volume="1000", vessel_temperature="20.2"))
    assert (found.values["mass"], found.flags) == ("850.000000", [])


def test_a_product_too_light_for_iso_91_has_a_mass_but_no_figures_at_15_degrees():
    found = result(**pair("600", "600", volume="1000"))
    assert found.values["mass"] == "600.000000"
    assert not {"density_15", "volume_15", "barrels", "mass_in_air"} & found.values.keys()
    assert [flag["code"] for flag in found.flags] == ["no_density_15"]
    assert figures(**pair("600", "600", net_weight="1000"))["mass"] == pytest.approx(1001.85)


def test_a_known_true_density_enters_the_table_as_a_hydrometer_would_read_it():
    found = result(product=DIESEL, density=f"{850 * (1 - 25e-6 * 40)}", sample_temperature="60")
    assert float(found.values["density_20"]) == pytest.approx(petroleum.density_at_20(850, 60))
    assert (found.method, found.status) == ("petroleum_density", "ok")


@pytest.mark.parametrize(
    ("arguments", "field", "words"),
    [
        (pair("0.85"), "apparent_density", "495 to 1095 kg/m³. Was it read in g/cm³?"),
        (pair(temperature="130"), "sample_temperature", "-25 to 125 °C"),
        (pair("650", "650", "60"), "sample_temperature", "-25 to 50 °C"),
        (pair("700", "700", volume="1", vessel_temperature="90"), "vessel_temperature", "-25 to 50 °C"),
        (pair(temperature=["20", "21"], apparent_density="850"), "sample_temperature", "one for each"),
    ],
)
def test_what_the_table_does_not_cover_is_refused(arguments, field, words):
    found = problem(**arguments)
    assert found.field == field
    assert words in found.message


def test_the_budget_agrees_with_a_monte_carlo():
    """The thermometer is poor enough to range over several of the table's rows."""
    hydrometer = certified("H1", "hydrometer", "kg/m3", "0.6", resolution="0.5")
    thermometer = certified("T1", "thermometer", "degC", "2")
    original = repeating.gauging(
        **pair(("850", hydrometer), ("850.5", hydrometer), ("30", thermometer)),
        volume=("10000", certified("V1", "volume_gauge", "L", "10")),
        vessel_temperature=("10", certified("T2", "thermometer", "degC", "2")),
    )
    (found,), trials = engine.calculate([original]), simulate(original)
    assert not found.uncertainty["missing"]
    for name in ("density", "density_20", "density_15", "relative_density", "mass", "volume_20", "barrels"):
        spread = 2 * np.std(column(trials, name))
        assert float(found.uncertainty["expanded"][name]) == pytest.approx(spread, rel=0.05), name


def test_the_budget_covers_the_rounding_of_the_temperature_to_a_row():
    found = result(**pair(temperature="20.2"))
    per_degree = (petroleum.density_at_20(850, 25) - petroleum.density_at_20(850, 15)) / 10
    assert float(found.uncertainty["expanded"]["density_20"]) == pytest.approx(0.2 * per_degree)


@pytest.mark.parametrize(
    ("product", "other", "expected"),
    [
        (DIESEL, "851.2", ("1.2", "1.2", "agree")),
        (DIESEL, "848.7", ("1.3", "1.2", "disagree")),
        (DARK, "851.5", ("1.5", "1.5", "agree")),
        (DARK, "851.6", ("1.6", "1.5", "disagree")),
    ],
)
def test_two_laboratories_agree_within_the_reproducibility(product, other, expected):
    found = petroleum.compare(result(**pair(product=product)), result(**pair(other, other, product=product)))
    assert (found.difference, found.limit, found.verdict) == expected


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (pair(product=DARK), "clear product and the other of a dark"),
        (pair("1"), "second result has failed"),
        (
            {"product": DIESEL, "density": "850", "sample_temperature": "20"},
            "no reproducibility for the second",
        ),
        ({"density": "850", "sample_temperature": "20"}, "no reproducibility for the second"),
    ],
)
def test_results_without_a_common_reproducibility_are_not_compared(other, words):
    with pytest.raises(petroleum.NotComparableError, match=words):
        petroleum.compare(*engine.calculate([repeating.gauging(**pair()), repeating.gauging(**other)]))
