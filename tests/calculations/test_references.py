"""Readings that need no temperature or refer to another, and the units of other countries."""

from dataclasses import replace

import pytest

from calculations import engine
from calculations.alcohol import formula
from calculations.catalogue import METHODS
from calculations.inputs import Product, Vessel
from tests.calculations.building import figure, flag_codes, gauging, instrument, problem, result, tank
from tests.calculations.freezing import path_of, thaw

PETROL = Product("petroleum")
AT_60F = {"reference_temperature": "15.56"}


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.version == 2])
def test_a_second_version_gives_the_firsts_figures_wherever_that_gave_any(name):
    for case, stored in thaw(path_of(name, 1)):
        (now,) = engine.calculate([replace(case, method_version=2)])
        (then,) = engine.calculate([case])
        if not stored.problems:
            assert (now.values, now.declared, now.uncertainty) == (
                then.values,
                then.declared,
                then.uncertainty,
            )


@pytest.mark.parametrize("rules", ["oiml", "uk", "canada"])
def test_bulk_litres_and_a_true_strength_need_no_temperature_and_say_so(rules):
    found = result(strength="60", volume="200", rules=rules)
    assert float(found.declared["pure_alcohol"]) == 120
    assert [flag["code"] for flag in found.flags] == ["volume_not_corrected"]


def test_a_weight_without_a_temperature_is_right_to_the_airs_buoyancy():
    found = result(strength="60", net_weight="1000")
    cold = figure("pure_alcohol", strength="60", net_weight="1000", vessel_temperature="10")
    assert float(found.values["pure_alcohol"]) == pytest.approx(cold, rel=2e-5)
    assert not found.flags


def test_litres_at_20_are_not_corrected_again():
    found = result(apparent_strength="41.3", sample_temperature="12.5", volume_20="1000")
    assert (found.declared["pure_alcohol"], found.flags) == ("442.603", [])
    oil = {"product": PETROL, "apparent_density": "644.8", "sample_temperature": "27.5"}
    assert figure("mass", **oil, volume_20="1000") == pytest.approx(651.8)
    assert "compete" in problem(strength="60", volume="1", volume_20="1").message


def test_wood_is_flagged_only_by_the_first_versions():
    case = gauging(strength="60", volume="200", vessel_temperature="12", vessel=Vessel("wood"))
    now, then = engine.calculate([case, replace(case, method_version=1)])
    assert ([flag["code"] for flag in then.flags], now.flags) == (["vessel_expansion_unknown"], [])


def test_an_alcoholometer_graduated_at_60_f_gives_the_strength_of_80_proof():
    read = {"sample_temperature": "60 degF", "volume": "1000"}
    marked = instrument("A1", "alcoholometer", **AT_60F)
    for found in (
        result(apparent_strength="40.0", options=AT_60F, **read),
        result(apparent_strength=("40.0", marked), **read),
        result(strength="40.0", options={"strength_temperature": "15.56"}, **read),
    ):
        assert found.declared["strength_by_volume"] == "40.07"
        assert found.declared["pure_alcohol"] == "401.858"


@pytest.mark.parametrize("p", [0.0, 0.05, 0.5, 0.95, 1.0])
def test_at_its_own_temperature_an_instrument_reads_true(p):
    density = formula.density(p, 15.0)
    marked = {"options": {"reference_temperature": "15"}, "sample_temperature": "15"}
    strength = 100 * p * density / formula.density(1.0, 15.0)
    for readings in (
        {"apparent_strength": f"{strength:.9f}", **marked},
        {"apparent_strength": f"{100 * p:.9f} %mass", **marked},
        {"apparent_density": f"{density:.9f}", **marked},
        {"density_15": f"{density:.9f}"},
    ):
        assert figure("strength_by_mass", **readings) == pytest.approx(100 * p, abs=2e-6)


def test_a_petroleum_hydrometer_graduated_at_15_reads_the_true_density_there():
    read = {"product": PETROL, "apparent_density": "840.0", "sample_temperature": "15"}
    assert figure("density", **read, options={"reference_temperature": "15"}) == 840
    assert figure("density", **read) == pytest.approx(840 * (1 + 5 * 25e-6))


def test_a_graduation_that_contradicts_the_instruments_is_refused():
    marked = instrument("A1", "alcoholometer", reference_temperature="20")
    refused = problem(apparent_strength=("40", marked), sample_temperature="15", options=AT_60F)
    assert "graduated at 20 °C" in refused.message


def test_a_sheets_graduation_leaves_a_meter_and_a_laboratory_alone():
    assert figure("strength_by_volume", strength="40", options=AT_60F) == 40
    assert flag_codes(density="948", sample_temperature="20", options=AT_60F) == []


def test_a_density_at_15_stays_as_it_is_and_carries_the_volume_there():
    rigid = Vessel("other", {"expansion": "0"})
    found = result(product=PETROL, density_15="740.4", sample_temperature="30", volume="1000", vessel=rigid)
    # a = 346.4228/740.4² + 0.4388/740.4 = 0.00122459, and exp[−15a(1 + 12a)] = 0.981534.
    assert found.values["density_15"] == "740.400000"
    assert float(found.values["volume_15"]) == pytest.approx(981.534, abs=0.001)
    assert float(found.values["mass"]) == pytest.approx(981.534 * 0.7404, abs=0.001)
    again = figure("density_15", product=PETROL, density_20=found.values["density_20"])
    assert again == pytest.approx(740.4, abs=2e-6)
    assert "temperature is missing" in problem(product=PETROL, density_15="740.4", volume="1").message


@pytest.mark.parametrize(
    ("quantity", "given", "usual"),
    [
        ("volume", "15 dal", "150"),
        ("volume", "700 mL", "0.7"),
        ("volume", "1000 usgal", "3785.411784"),
        ("volume", "1000 impgal", "4546.09"),
        ("net_weight", "1000 lb", "453.59237"),
        ("net_weight", "1.5 t", "1500"),
        ("net_weight", "650 g", "0.65"),
        ("dip", "50 in", "1270"),
        ("dip", "1.27 m", "1270"),
    ],
)
def test_a_unit_is_its_legal_multiple(quantity, given, usual):
    read = {"strength": "60", "vessel_temperature": "12", "vessel": tank()}
    assert result(**read, **{quantity: given}).values == result(**read, **{quantity: usual}).values
