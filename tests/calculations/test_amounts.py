import pytest

from calculations import catalogue, engine
from calculations.inputs import CapacityTable, Product, Vessel
from tests.calculations.building import (
    certificate,
    figure,
    flag_codes,
    gauging,
    instrument,
    problem,
    result,
    tank,
)

AT_20 = {"strength": "40", "sample_temperature": "20"}
COLD = {"strength": "40", "sample_temperature": "0"}


@pytest.mark.parametrize(
    ("measures", "level", "litres"),
    [
        ("dip", "0", 0),
        ("dip", "500.5", 5005),
        ("dip", "150 cm", 20000),
        ("dip", "2000", 30000),
        ("ullage", "250", 25000),
        ("ullage", "2000", 0),
    ],
)
def test_a_level_is_linear_between_the_tables_rows(measures, level, litres):
    assert figure("volume_20", **AT_20, vessel=tank(measures), **{measures: level}) == litres


def test_a_capacity_table_is_never_extrapolated():
    assert "Allowed: 0 to 200 cm" in problem(**AT_20, dip="200.1 cm", vessel=tank()).message
    assert "Allowed: 0 to 2000 mm" in problem(**AT_20, dip="-1", vessel=tank()).message


@pytest.mark.parametrize(
    ("vessel", "words"),
    [
        (Vessel(), "has none"),
        (tank("ullage"), "is by ullage"),
        (Vessel(capacity_table=CapacityTable("CT-2", "dip", [("0", "0")])), "two rows"),
    ],
)
def test_a_dip_needs_a_sound_table_of_dips(vessel, words):
    assert words in problem(**AT_20, dip="100", vessel=vessel).message


def test_a_dip_is_corrected_before_it_enters_the_table():
    stick = instrument("D1", "dipstick", certificate("cm", ("0", "-0.2")))
    assert figure("volume_20", **AT_20, dip=("1001", stick), vessel=tank()) == 9990
    assert figure("volume_20", **AT_20, dip=("0", stick), vessel=tank()) == 0


def test_a_meters_certificate_corrects_the_delivery_not_the_counter():
    meter = instrument("M1", "flow_meter", certificate("L", ("0", "0"), ("2000", "4")))
    found = result(**AT_20, meter_opening=("9000 hL", meter), meter_closing=("901000", meter))
    assert (found.values["volume_20"], found.flags) == ("1002.000000", [])


def test_a_metered_volume_has_no_vessel_term():
    rigid = Vessel("wood", {"expansion": "0"})
    metered = result(**COLD, meter_opening="500", meter_closing="1500", vessel=Vessel("wood"))
    assert (metered.values, metered.flags) == (result(**COLD, volume="1000", vessel=rigid).values, [])


def test_both_ends_of_a_delivery_are_read_on_one_meter():
    first, second = (instrument(code, "flow_meter") for code in ("M1", "M2"))
    assert problem(**AT_20, meter_opening=("1", first), meter_closing=("2", second)).part == "instrument"


def test_gross_and_tare_are_each_corrected():
    scale = instrument("S1", "scale", certificate("kg", ("50", "-0.1"), ("250", "0.3")))
    found = result(**AT_20, gross_weight=("250", scale), tare_weight=("50", scale))
    assert found.values == result(**AT_20, net_weight="200.4").values


@pytest.mark.parametrize(
    ("readings", "field", "words"),
    [
        ({"volume": "1", "net_weight": "1"}, "net_weight", "compete"),
        ({"net_weight": "1", "tare_weight": "1"}, "tare_weight", "compete"),
        ({"gross_weight": "1"}, "tare_weight", "missing"),
        ({"meter_closing": "1"}, "meter_opening", "missing"),
        ({"gross_weight": "49", "tare_weight": "50"}, "gross_weight", "at least the tare weight, 50 kg"),
        ({"meter_opening": "1 hL", "meter_closing": "99"}, "meter_closing", "at least the opening"),
        ({"net_weight": "-0.1"}, "net_weight", "out of range"),
    ],
)
def test_amounts_that_compete_lack_a_pair_or_are_negative_are_refused(readings, field, words):
    found = problem(**AT_20, **readings)
    assert found.field == field
    assert words in found.message


def test_nothing_is_a_valid_amount_whatever_its_correction():
    gauge = instrument("G1", "volume_gauge", certificate("L", ("0", "-0.5")))
    for given in ("0", "-0", ("0", gauge)):
        found = result(**COLD, volume=given)
        assert (found.values["pure_alcohol"], found.declared["pure_alcohol"]) == ("0.000000", "0.000")


@pytest.mark.parametrize(
    ("vessel", "expansion", "codes"),
    [
        (Vessel("steel"), 36e-6, []),
        (Vessel("steel", {"expansion": "0.000048"}), 48e-6, []),
        (Vessel("copper", {"expansion": "0.00005"}), 50e-6, []),
        (Vessel("wood"), 0, []),
        (Vessel("plastic"), 0, ["vessel_expansion_unknown"]),
    ],
)
def test_a_vessel_expands_as_it_states_or_as_steel_or_is_flagged(vessel, expansion, codes):
    rigid = figure("volume_20", **COLD, volume="1000", vessel=Vessel("other", {"expansion": "0"}))
    found = result(**COLD, volume="1000", vessel=vessel)
    assert float(found.values["volume_20"]) == pytest.approx(rigid * (1 - 20 * expansion), abs=1e-6)
    assert [flag["code"] for flag in found.flags] == codes


def test_a_cask_that_is_weighed_or_only_sampled_is_not_flagged():
    assert flag_codes(**COLD, net_weight="200", vessel=Vessel("wood")) == []
    assert flag_codes(**COLD, vessel=Vessel("wood")) == []


def test_a_volume_over_the_capacity_is_flagged():
    vessel = Vessel(properties={"capacity": "200"})
    assert flag_codes(**AT_20, volume="2 hL", vessel=vessel) == []
    assert flag_codes(**AT_20, volume="200.1", vessel=vessel) == ["over_capacity"]


@pytest.mark.parametrize("family", catalogue.FAMILIES.values(), ids=catalogue.FAMILIES)
def test_an_empty_vessel_holds_none_of_its_familys_stock(family):
    found = result(method="empty", product=Product(family.name))
    assert (found.values, found.declared) == ({family.stock.name: "0.000000"}, {family.stock.name: "0.000"})


def test_empty_is_never_inferred_and_takes_no_readings():
    assert engine.calculate([gauging()])[0].status == "failed"
    assert problem(method="empty", volume="0").field == "volume"
