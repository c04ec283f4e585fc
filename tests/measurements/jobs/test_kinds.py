"""Each kind of job books what it stands for."""

from datetime import date
from decimal import Decimal

import pytest

from measurements.gauging.models import Gauging
from measurements.stock.models import Movement, Sighting
from measurements.stock.pack_sizes import create_pack_size
from measurements.stock.papers.offers import papers_of
from measurements.vessels.models import Vessel
from measurements.vessels.services import CapacityTableDraft, record_capacity_table
from tests.measurements.jobs.floor import all_of, faults, gauged, read, spirit
from tests.measurements.stock.bond import at, causes, lots
from tests.printing import pages_of

AT_20 = read(strength=50, sample_temperature=20)


@pytest.fixture
def dipped(floor):
    """V1 holds a litre for each millimetre."""
    table = CapacityTableDraft("V1", "T-1", date(2026, 1, 1), [["0", "0"], ["5000", "5000"]])
    record_capacity_table(actor=floor.bond.manager, site="W1", draft=table)
    return lambda millimetres, strength=50: {
        "vessel": "V1",
        "readings": read(strength=strength, sample_temperature=20, dip=millimetres),
    }


@pytest.fixture
def pack(floor):
    stated = {"bottles": 6, "size": "0.7", "strength": "50", "product": "NMS"}
    return create_pack_size(actor=floor.bond.manager, site="W1", code="6x70", **stated).code


def test_a_production_is_one_request_with_its_gauging_and_its_movement(floor):
    """OIML R 22's worked check: 41.3 % vol read at 12.5 °C, in 1,000 L."""
    readings = read(apparent_strength="41.3", sample_temperature="12.5", volume=1000)
    job = floor.do("produce", product="NMS", lot="26-044", into=[{"vessel": "V1", "readings": readings}])
    assert (job["title"], job["figures"]["quantity"]) == ("Production into V1", "444.950")
    assert floor.stock() == {"V1": Decimal("444.950")}
    assert [(part["kind"], part["reference"]) for part in job["parts"]] == [
        ("gauging", "J1/1"),
        ("movement", "J1"),
    ]
    assert Gauging.objects.get().purpose == Movement.objects.get().kind == "production"


def test_a_dip_tells_all_that_a_vat_holds_so_a_second_run_adds_only_the_rise(floor, dipped):
    floor.do("produce", product="NMS", lot="A", into=[dipped(1000)])
    second = floor.do("produce", 3, lot="B", into=[dipped(1600)])
    assert second["figures"]["quantity"] == "300.000"
    assert floor.total("produced") == 800
    assert lots(floor.clients["manager"], vessel="V1") == {"A": 500, "B": 300}


def test_readings_before_set_the_book_and_the_difference_is_what_moved(floor, dipped):
    floor.do("produce", product="NMS", into=[dipped(1000)])
    floor.do("produce", 3, into=[{**dipped(1600), "before": dipped(990)["readings"]}])
    assert (floor.stock(), floor.total("produced"), floor.total("losses")) == ({"V1": 800}, 805, 5)


def test_a_filling_adds_its_casks_and_reads_strength_and_temperature_once(floor):
    floor.produce(lot="26-044", owner="OWN1")
    new = {"kind": "cask", "material": "wood", "capacity": "250", "cask_type": "Hogshead"}
    into = [{"vessel": f"N{n}", "new": new, "readings": read(volume=200 + 2 * n)} for n in (1, 2, 3)]
    job = floor.do("fill", 3, source=[{"vessel": "V1"}], readings=AT_20, into=into, location="R1")
    assert job["title"] == "Filling of 3 casks"
    assert floor.stock() == {"V1": 694, "N1": 101, "N2": 102, "N3": 103}
    row = floor.rows()["N2"]
    assert (row["lot"], row["owner"], row["location"]) == ("26-044", "OWN1", "R1")
    assert Vessel.objects.get(code="N3").cask_type == "Hogshead"


def test_a_vat_that_a_filling_empties_loses_what_the_casks_did_not_get(floor):
    floor.produce(alcohol=202)
    job = floor.do("fill", 3, source=all_of("V1"), into=[gauged("C1", 100), gauged("C2", 101)])
    assert job["figures"]["difference"] == "-1.000"
    assert floor.stock() == {"C1": 100, "C2": 101}
    assert floor.bond.total()["losses_by_cause"][0]["cause"] == "transfer"


def test_a_reduction_says_how_much_water_and_then_needs_only_the_gauging_after(floor):
    floor.produce(alcohol=500)
    tried = floor.send("reduce", 3, vessels=["V1"], target="40", dry_run=True).json()
    # By OIML R 22, 1,000 L at 50 % vol (930.14 kg) make 1,250 L at 40 % vol (1,185.06 kg).
    assert float(tried["figures"]["water"]["water_weight"]) == pytest.approx(254.92 * (1 - 0.00105), abs=0.02)
    job = floor.do("reduce", 3, vessels=[gauged("V1", 499, 40)], target="40")
    assert (job["figures"]["quantity"], job["figures"]["difference"]) == ("499.000", "-1.000")
    row = floor.rows()["V1"]
    assert (Decimal(row["strength_by_volume"]), Decimal(row["volume_20"])) == (40, Decimal("1247.5"))


def test_a_reduction_may_make_another_product_or_go_into_another_vat(floor):
    floor.produce(alcohol=500)
    floor.do("reduce", 3, source=all_of("V1"), into=[gauged("V2", 500, 40)])
    floor.do("reduce", 4, vessels=[gauged("V2", 500, 25)], product="VOD")
    assert (floor.stock(), floor.rows()["V2"]["product"], floor.bond.exceptions()) == ({"V2": 500}, "VOD", {})


def test_casks_that_are_disgorged_ungauged_share_the_loss_by_their_books(floor):
    floor.produce(lot="A")
    floor.fill(C1=120, C2=80)
    job = floor.do("disgorge", 20, source=all_of("C1", "C2"), into=[gauged("V2", 195)])
    assert [line["difference"] for line in job["figures"]["lines"]] == ["-3.000", "-2.000", None]
    assert floor.stock() == {"V1": 800, "V2": 195}
    assert [(each["cause"], each["amount"]) for each in floor.bond.total()["losses_by_cause"]] == [
        ("evaporation", "5.000")
    ]
    assert lots(floor.clients["manager"], vessel="V2") == {"A": 195}


def test_casks_of_two_products_make_a_blend_that_must_be_named(floor):
    floor.produce("C1", 100)
    floor.produce("C2", 100, product="VOD")
    stated = {"source": ["C1", "C2"], "into": [gauged("V2", 200)]}
    assert "product" in faults(floor.send("disgorge", 3, **stated))
    floor.do("disgorge", 3, product="VOD", **stated)
    assert (floor.stock(), floor.rows()["V2"]["product"]) == ({"V2": 200}, "VOD")


def test_a_transfer_of_all_with_no_gauging_moves_the_book_and_its_strength(floor):
    floor.produce()
    floor.do("transfer", 3, source=all_of("V1"), into=["V2"])
    assert (floor.stock(), Decimal(floor.rows()["V2"]["strength_by_volume"])) == ({"V2": 1000}, 50)
    assert "readings" in str(faults(floor.send("transfer", 4, source=["V2"], into=["V3"])))


def test_a_dip_of_a_source_tells_what_is_left_in_it(floor, dipped):
    floor.do("produce", product="NMS", into=[dipped(1000)])
    floor.do("transfer", 3, source=[dipped(600)], into=["V2"])
    assert floor.stock() == {"V1": 300, "V2": 200}


def test_a_bottling_counts_loose_bottles_and_shows_its_loss(floor, pack):
    floor.produce(alcohol=1090)
    job = floor.do(
        "bottle", 3, source=all_of("V1"), lot="B-7", cases={"pack": pack, "cases": 515, "loose": 4}
    )
    assert job["title"] == "Bottling of 515 cases and 4 bottles"
    assert (job["figures"]["quantity"], job["figures"]["difference"]) == ("1082.900", "-7.100")
    assert floor.bond.total()["losses_by_cause"][0]["cause"] == "bottling"


def test_a_sample_needs_only_its_volume_and_says_that_its_strength_was_not_read(floor):
    floor.produce("C1", 100)
    job = floor.do(
        "sample", 3, source=["C1"], readings=[{"quantity": "volume", "value": "200", "unit": "mL"}]
    )
    assert (floor.stock(), job["figures"]["lines"][0]["carried"]) == ({"C1": Decimal("99.9")}, ["strength"])
    assert (job["figures"]["quantity"], job["figures"]["difference"]) == ("0.100", None)
    assert "carried over" in Gauging.objects.get(reference="J2/1").note


def test_one_dispatch_takes_casks_of_two_products_and_cased_goods_on_one_note(floor, pack, browser_of):
    floor.produce("C1", 100)
    floor.produce("C2", 90, product="VOD")
    floor.produce("V1", 21)
    floor.do("bottle", 3, source=all_of("V1"), cases={"pack": pack, "cases": 10})
    goods = [{"pack": pack, "cases": 4}]
    job = floor.do(
        "dispatch", 4, source=["C1", "C2"], cases=goods, dispatched_to="under_suspension", party="B"
    )
    assert job["title"] == "Dispatch of 2 casks and 4 cases"
    assert floor.total("sent_under_suspension") == Decimal(job["figures"]["quantity"]) == Decimal("198.4")
    assert floor.total("losses") == 0
    for movement in Movement.objects.filter(kind="dispatch"):
        note = " ".join(pages_of(browser_of().get(papers_of(movement)[0].url).getvalue()))
        assert all(part in note for part in ("C1", "C2", "Vodka", "198.4"))


def test_a_cask_that_is_gauged_as_it_leaves_goes_at_that_figure_even_above_its_book(floor):
    floor.produce("C1", 100)
    floor.do("dispatch", 4, source=[gauged("C1", "100.5", all=True)], dispatched_to="released")
    assert (floor.stock(), floor.total("released"), floor.total("gains")) == (
        {},
        Decimal("100.5"),
        Decimal("0.5"),
    )


def test_a_receipt_is_shown_against_its_advice(floor):
    job = floor.do("receive", product="NMS", into=[gauged("V1", 998)], advised="1000", party="Grain Ltd")
    assert (job["figures"]["against_advice"], floor.total("received")) == ("-2.000", 998)


def test_casks_are_received_by_their_papers(floor):
    declared = {"quantity": "120.5", "strength": "63.5", "filled_on": "2020-03-02"}
    floor.do("receive", product="NMS", into=[{"vessel": "N1", "new": {}, "declared": declared}])
    assert (floor.stock(), floor.rows(route="casks")["N1"]["filled_on"]) == (
        {"N1": Decimal("120.5")},
        "2020-03-02",
    )


def test_a_regauge_knows_the_tare_and_the_product(floor):
    floor.produce()
    floor.do(
        "fill",
        3,
        source=["V1"],
        into=[{"vessel": "C1", "readings": AT_20 + read(gross_weight=236, tare_weight=50)}],
    )
    filled = floor.stock()["C1"]
    job = floor.do("regauge", 20, vessels=[{"vessel": "C1", "readings": AT_20 + read(gross_weight="234.14")}])
    (line,) = job["figures"]["lines"]
    assert line["carried"] == ["tare_weight"]
    assert float(line["difference"]) == pytest.approx(-float(filled) / 100, abs=0.001)


def test_a_stocktake_gauges_sees_and_counts_in_one(floor, pack):
    floor.produce()
    floor.fill(C1=100, C2=1)
    floor.do("bottle", 4, source=["V1"], cases={"pack": pack, "cases": 10})
    vessels = [
        gauged("V1", 877),
        {"vessel": "C1", "at": at(30, 9).isoformat()},
        {"vessel": "C2", "empty": True},
    ]
    floor.do("stocktake", 30, vessels=vessels, cases=[{"pack": pack, "cases": 9, "loose": 5}])
    assert (Sighting.objects.get().vessel.code, Sighting.objects.get().seen_at) == ("C1", at(30, 9))
    assert floor.total("losses") == Decimal("2.35")
    assert causes(floor.bond.total())["loss", "case_count"] == Decimal("-0.35")


def test_a_sale_covers_two_products_and_may_precede_a_later_sample(floor):
    floor.produce("C1", 100)
    floor.produce("C2", 90, product="VOD")
    floor.do("sample", 10, source=[{"vessel": "C1", "readings": spirit("0.1")}])
    floor.do("sell", 5, vessels=["C1", "C2"], owner="OWN1")
    assert {row["owner"] for row in floor.rows().values()} == {"OWN1"}


def test_an_operator_moves_casks_but_not_vats(floor):
    floor.do("move", vessels=["C1", "C2"], location="R2-01")
    assert set(Vessel.objects.filter(kind="cask").values_list("location", flat=True)) == {"R2-01"}
    assert floor.send("move", vessels=["C1", "V1"], location="R3").status_code == 403
