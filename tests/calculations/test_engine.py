import json
import random
from dataclasses import replace

import pytest

from calculations import catalogue, engine
from calculations.declarations import Family
from calculations.inputs import Product, Reading, Vessel
from tests.calculations.building import certificate, gauging, instrument, problem, result, tank

GOOD = {"apparent_strength": "41.3", "sample_temperature": "12.5", "volume": "1000"}


def problems_of(changed):
    (found,) = engine.calculate([changed])
    assert (found.status, found.values, found.declared, found.flags) == ("failed", {}, {}, [])
    assert not engine.explain(changed).steps
    return [(item.field, item.position, item.part) for item in found.problems]


def with_reading(*arguments):
    good = gauging(**GOOD)
    return replace(good, readings=[*good.readings, Reading(*arguments)])


@pytest.mark.parametrize(
    "text",
    ["NaN", "inf", "1_0", "1e1", "", " 10", "10\n", "1,5", "١٠", "--1", ".", "1.2.3", "1" * 25, 10.0, None],
)
def test_only_plain_decimals_get_in(text):
    assert problems_of(with_reading("vessel_temperature", text, "degC")) == [
        ("vessel_temperature", 3, "value")
    ]


def test_other_units_give_the_same_values():
    usual = result(density="940.5", sample_temperature="40", volume="1250").values
    assert result(density="0.9405 g/cm3", sample_temperature="104 degF", volume="12.5 hL").values == usual
    assert result(density="+940.50", sample_temperature="313.15 K", volume="1.25 m3").values == usual


def test_a_range_is_worded_in_the_unit_read():
    assert "Allowed: -4 to 104 °F" in problem(density="900", sample_temperature="105 degF").message
    assert "0.78919 to 0.99825 g/cm³" in problem(density="1.1 g/cm3", sample_temperature="20").message


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (with_reading("colour", "1", "L"), ("readings", 3, "quantity")),
        (with_reading("vessel_temperature", "1", "L"), ("vessel_temperature", 3, "unit")),
        (
            with_reading("vessel_temperature", "1", "degC", instrument("S1", "scale")),
            ("vessel_temperature", 3, "instrument"),
        ),
        (
            with_reading("vessel_temperature", "1", "degC", instrument("T1", "thermometer", resolution="x")),
            ("vessel_temperature", 3, "instrument"),
        ),
        (with_reading("density", "900", "kg/m3"), ("density", 3, "quantity")),
        (with_reading("volume", "1", "L"), ("volume", 3, "quantity")),
        (
            gauging(density="900", density_in_air="900", sample_temperature="20"),
            ("density_in_air", 1, "quantity"),
        ),
        (gauging(sample_temperature="20", method="density_meter"), ("density", None, "value")),
        (gauging(sample_temperature="20", volume="1"), ("readings", None, "value")),
        (gauging(**GOOD, method="guess"), ("method", None, "value")),
        (replace(gauging(**GOOD), method_version=99), ("method", None, "value")),
        (gauging(**GOOD, options={"colour": "red"}), ("colour", None, "value")),
        (gauging(**GOOD, options={"glass": "quartz"}), ("glass", None, "value")),
        (gauging(**GOOD, scale="kelvin"), ("temperature_scale", None, "value")),
        (gauging(**GOOD, product=Product("milk")), ("family", None, "value")),
        (gauging(**GOOD, product=Product(properties={"obscuration": "-1"})), ("obscuration", None, "value")),
        (gauging(**GOOD, vessel=Vessel("paper")), ("material", None, "value")),
        (gauging(**GOOD, vessel=Vessel(properties={"expansion": "36"})), ("expansion", None, "value")),
    ],
)
def test_a_problem_points_at_its_cause(changed, expected):
    assert problems_of(changed) == [expected]


def test_a_method_refuses_a_product_of_another_family(monkeypatch):
    monkeypatch.setitem(catalogue.FAMILIES, "brine", Family("brine", "Brine"))
    assert "not for" in problem(**GOOD, method="alcoholometer", product=Product("brine")).message


def test_all_of_a_gaugings_problems_are_told_at_once():
    out_of_range = gauging(
        apparent_strength="413", sample_temperature="45", volume="-1", vessel_temperature="x"
    )
    assert {found[1] for found in problems_of(out_of_range)} == {0, 1, 2, 3}
    assert {found[0] for found in problems_of(gauging(density="9,4", volume="1 kg"))} == {
        "density",
        "volume",
        "sample_temperature",
    }
    assert len(problems_of(gauging(density="500", sample_temperature="20", volume="-1"))) == 2


def test_a_refused_reading_brings_no_false_problem_with_it():
    assert problem(density="995", sample_temperature="45").field == "sample_temperature"
    assert (
        problem(density="900", sample_temperature="20", gross_weight="x", tare_weight="50").field
        == "gross_weight"
    )


def varied(count):
    """Few shapes, so that the groups are large, but mixed in everything else, good and bad."""
    chance = random.Random(3)
    floats = [
        None,
        instrument("A1", "alcoholometer", certificate("%vol", ("30", "0.1", "0.05"), ("70", "-0.1", "0.08"))),
        instrument("A2", "alcoholometer", resolution="0.1", stem_diameter="4", scale_length="8"),
        instrument("A3", "alcoholometer", certificate("%mass", ("30", "0.1"))),
    ]
    thermometers = [
        None,
        *(instrument(f"T{n}", "thermometer", certificate("K", ("290", "0.1", f"0.{n}"))) for n in (1, 2)),
    ]
    vessels = [tank(), tank(uncertainty="0.2"), replace(tank(), material="wood"), Vessel()]
    products = [Product(), Product(properties={"obscuration": "0.7"})]
    return [
        gauging(
            apparent_strength=(f"{chance.uniform(-3, 103):.1f}", chance.choice(floats)),
            sample_temperature=(f"{chance.uniform(-22, 42):.1f}", chance.choice(thermometers)),
            vessel_temperature=(f"{chance.uniform(-10, 30):.1f}", chance.choice(thermometers)),
            **{
                chance.choice(["dip", "net_weight"]): chance.choice(
                    [f"{chance.uniform(0, 2100):.0f}"] * 9 + ["NaN"]
                )
            },
            vessel=chance.choice(vessels),
            product=chance.choice(products),
            rules=chance.choice(["oiml", "uk", "canada"]),
        )
        for _ in range(count)
    ]


def test_a_gauging_gives_the_same_result_alone_and_in_a_batch_with_bad_ones():
    gaugings = varied(400)
    together = engine.calculate(gaugings)
    assert together == [engine.calculate([one])[0] for one in gaugings]
    assert {found.status for found in together} == {"ok", "flagged", "failed"}


def test_results_are_json_without_floats_and_share_nothing():
    def refuse(text):
        raise AssertionError(text)

    first, second = engine.calculate([gauging(**GOOD)] * 2)
    first.uncertainty["missing"].clear()
    first.flags.append({})
    assert second == result(**GOOD)
    for found in engine.calculate(varied(50)):
        json.loads(
            json.dumps([found.values, found.declared, found.uncertainty, found.flags]), parse_float=refuse
        )


def test_an_empty_batch_has_no_results():
    assert engine.calculate([]) == []


def test_the_catalogue_refers_only_to_what_it_holds():
    for procedure in catalogue.PROCEDURES.values():
        method = procedure.method
        assert catalogue.method(method.name, method.version) is method
        assert (
            set(procedure.chosen_by) <= {slot.quantity for slot in method.slots} <= set(catalogue.QUANTITIES)
        )
        assert set(method.headline) <= {value.name for value in method.values}
        assert {method.family, *method.other_families} <= {"", *catalogue.FAMILIES}
    for quantity in catalogue.QUANTITIES.values():
        assert set(quantity.units) <= set(catalogue.UNITS)
        assert set(quantity.instrument_kinds) <= set(catalogue.INSTRUMENT_KINDS)
    for kind in catalogue.INSTRUMENT_KINDS.values():
        assert set(kind.calibration_units) <= set(catalogue.UNITS)
        assert len({item.name for item in kind.properties}) == len(kind.properties)
