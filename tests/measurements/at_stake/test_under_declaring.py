"""Each way of declaring too little with ordinary logins is a finding, with the litres worked out by hand."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from measurements.recalculation.models import Run
from measurements.recalculation.working import work_off
from measurements.vessels.services import create_product
from tests.measurements.at_stake.distillery import read, readings
from tests.measurements.inspection.packing import clock
from tests.measurements.jobs.floor import all_of
from tests.measurements.stock.bond import APRIL, MARCH, MAY, at

TENTH = date(2026, 3, 10)
CASES = {"cases": 10, "bottles": 10, "size": "1", "strength": "50"}
"""50 litres of pure alcohol."""


def titles(finding):
    return [each.title for each in finding.evidence]


def decide(site, verb):
    run = Run.objects.get(state="waiting")
    site.post(f"recalculations/{run.pk}/{verb}", "manager", reason="Decided")
    work_off()


def test_an_honest_tidy_site_has_none(site):
    site.certify("0.1", date(2026, 1, 2))
    site.allow("WOOD", "year_in_wood", "3")
    site.allow("STORE", "daily_balances", "0.0007")
    site.allow("SAMPLES", "throughput", "100", on="sample")
    do, spirit = site.floor.do, readings(1)[:2]

    def weighed(cask, **weights):
        return {
            "vessel": cask,
            "readings": [{"quantity": f"{n}_weight", "value": v} for n, v in weights.items()],
        }

    do("produce", 2, product="NMS", into=[read("V1", 1000)])
    do("receive", 3, product="NMS", into=[read("V2", 500)], advised="501.3", document="ARC-1")
    casks = [weighed(cask, gross="230", tare="45") for cask in ("C1", "C2")]
    do("fill", 4, source=["V1"], readings=spirit, into=casks)
    do("sample", 5, source=[{"vessel": "C1", "readings": [{"quantity": "volume", "value": "0.2"}]}])
    do("dispatch", 6, source=[read("V2", 100)], dispatched_to="released", document="INV-1")
    do("bottle", 7, source=["V2"], cases=CASES, lot="B1")
    do("dispatch", 8, cases={**CASES, "cases": 4}, product="NMS", dispatched_to="released", document="INV-2")
    do("regauge", 20, readings=spirit, vessels=[weighed("C1", gross="229.6")])
    site.gauge("V2", 350, 21, "check")
    book = site.floor.stock()
    do("stocktake", 30, vessels=[read("V1", round(book["V1"]) - 2), read("V2", 350), "C1", "C2"])
    assert Decimal(site.bond.close().statement["totals"][0]["allowance"]) > 0
    site.release(50, at(3, month=4), "V2", document="INV-3")

    assert site.stakes(MARCH) == site.stakes(APRIL) == site.stakes((date.min, date.max)) == []


def test_a_certificate_for_one_day(site):
    site.produce()
    site.certify("-12", TENTH, TENTH)
    movement = site.release(500, 10)
    site.release(100, 11)
    # 1000 bulk litres at 38 instead of 50 % vol.
    (finding,) = site.findings()
    assert (finding.code, finding.amount, titles(finding)) == (
        "certificate",
        120,
        ["C-2", movement["reference"]],
    )
    assert finding.message == (
        "The certificate C-2 (L1) is valid only from 2026-03-10 to 2026-03-10, "
        "and changes those days' litres. At stake: 120 LPA."
    )


def test_a_large_correction_counts_for_what_moved_and_not_for_what_stayed(site):
    site.produce()
    site.certify("-2", date(2026, 3, 5))
    before, after = (
        site.gauge("V1", held, at(10, hour), "dispatch") for held, hour in ((1000, 9), (600, 10))
    )
    site.move("dispatch", sources=[{"before": before["id"], "after": after["id"]}], dispatched_to="released")
    # 2 % vol of the 800 bulk litres that left.
    assert site.stakes() == [("certificate", 16)]


@pytest.mark.parametrize(
    ("verb", "code"),
    [("", "recalculation_waiting"), ("dismiss", "recalculation_dismissed"), ("apply", "certificate")],
)
def test_a_small_correction_that_is_dated_back(site, verb, code):
    site.produce()
    site.release(500, 10)
    site.certify("-0.1", date(2026, 3, 5))
    if verb:
        decide(site, verb)
    assert site.stakes() == [(code, 1)]
    assert site.stakes((date(2026, 2, 1), date(2026, 2, 28))) == []


def test_a_certificate_that_is_withdrawn_once_it_has_served(site):
    site.produce()
    certificate = site.certify("-0.2", date(2026, 3, 5))
    site.release(500, 10)
    site.post(f"calibrations/{certificate['id']}/void", "metrologist", reason="Served")
    work_off()
    assert sorted(site.stakes()) == [("certificate", 2), ("recalculation_waiting", 2)]


def test_a_new_dip_table_that_shrinks_the_vat(site):
    for name, litres, first in (("T-1", "4000", "2026-01-01"), ("T-2", "3600", "2026-03-05")):
        table = {"certificate": name, "valid_from": first, "rows": [["0", "0"], ["1000", litres]]}
        site.post("capacity-tables", "metrologist", site="W1", vessel="V1", **table)
    dipped = [*readings(1)[:2], {"quantity": "dip", "value": "500"}]
    gauging = site.gauge("V1", 0, 10, "production", readings=dipped)
    site.move("production", destinations=[{"gauging": gauging["id"]}])
    assert site.stakes() == [("certificate", 100)]


def test_a_setting_that_is_changed_and_changed_back(site):
    site.produce()
    site.change("vessels/W1/V1", "metrologist", properties={"expansion": "0.001"})
    cold = [*readings(500)[::2], {"quantity": "sample_temperature", "value": "10"}]
    gauging = site.gauge("V1", 0, 10, "dispatch", readings=cold)
    site.move("dispatch", sources=[{"gauging": gauging["id"]}], dispatched_to="released")
    site.change("vessels/W1/V1", "metrologist", properties={})
    (finding,) = site.findings()
    # 1000 L at 10 °C are 1008 L at 20 °C. The shell shrinks by 1 %, where steel's own would be 0.036 %.
    assert (finding.code, round(finding.amount, 2)) == ("setting", round(504 * Decimal("0.00964"), 2))
    assert "metrologist changed V1 (expansion: — → 0.001), and it was changed back" in finding.message


def test_an_allowance_that_is_dated_back_over_a_loss(site):
    site.produce()
    site.gauge("V1", 985, 12, "stocktake")
    assert site.stakes() == []
    site.allow("LATE", "daily_balances", "0.01")
    # Ten days of 0.01 % of 1000.
    assert site.stakes() == [("allowance", 1)]


def test_an_allowance_whose_rate_is_raised_ahead_of_the_count(site):
    site.allow("STORE", "daily_balances", "0.001")
    site.produce()
    site.change("allowances/W1/STORE", rate="0.021")
    site.gauge("V1", 985, 12, "stocktake")
    assert site.stakes() == [("allowance", 2)]


@pytest.mark.parametrize(
    ("rule", "covered"),
    [({"rate": "1"}, 15), ({"rate": "0.02", "valid_from": "2026-03-05", "retired_on": "2026-03-10"}, 1)],
)
def test_an_allowance_that_is_generous_or_made_for_the_occasion(site, rule, covered):
    site.allow("ODD", "daily_balances", **rule)
    site.produce()
    site.gauge("V1", 985, 12, "stocktake")
    assert site.stakes() == [("allowance", covered)]


def test_produced_as_duty_paid(site):
    site.produce(duty_status="paid")
    assert site.stakes() == [("unreleased", 1000)]


def test_reclassified_as_duty_paid(site):
    site.produce()
    site.floor.do("bottle", 3, source=["V1"], cases=CASES, lot="B1")
    paid = {"by": "manager", "moved_at": str(at(5)), "duty_status": "paid"}
    site.move("reclassification", destinations=[{"vessel": "V1"}], **paid)
    site.move("reclassification", cases={**CASES, "cases": 2}, product="NMS", lot="B1", **paid)
    assert site.stakes() == [("unreleased", 950), ("unreleased", 10)]


@pytest.mark.parametrize(("document", "stakes"), [("", [("no_document", 300)]), ("Permit 7", [])])
def test_denatured_with_no_document(site, document, stakes):
    site.produce()
    leg = {"gauging": site.gauge("V1", 300, 5, "denaturing")["id"]}
    site.move("denaturing", sources=[leg], destinations=[{"vessel": "V2"}], document=document)
    assert site.stakes() == stakes


@pytest.mark.parametrize("kind", ["spillage", "destruction", "sample"])
def test_written_off(site, kind):
    site.produce()
    site.move(kind, sources=[{"gauging": site.gauge("V1", 40, 5, "other")["id"]}])
    assert site.stakes() == [("written_off", 40)]


def test_a_dispatch_with_no_movement(site):
    site.produce()
    gauging = site.gauge("V1", 250, 10, "dispatch")
    assert site.stakes() == [("unbooked", 250)]
    site.move("dispatch", sources=[{"gauging": gauging["id"]}], dispatched_to="released")
    assert site.stakes() == []


def test_a_shortage_that_is_gauged_as_a_check(site):
    site.produce()
    for day, held in ((9, 998), (10, 970), (11, 960), (12, 965)):
        site.gauge("V1", held, day, "check")
    assert site.stakes() == [("check_differs", 40)]
    site.gauge("V1", 990, 20, "stocktake")
    assert site.stakes() == [("check_differs", 30)]


def test_a_movement_valued_by_another_vessels_gauging(site):
    site.produce()
    leg = {"vessel": "V1", "gauging": site.gauge("C1", 60, 10, "dispatch")["id"]}
    site.move("dispatch", sources=[leg], dispatched_to="released")
    assert site.stakes() == [("other_vessel", 60)]


def test_a_release_that_is_dated_into_the_next_period_is_listed_in_both(site):
    site.produce()
    site.release(200, 31, moved_at=str(at(1, month=4)))
    site.release(100, 20, moved_at=str(at(22)))
    assert site.stakes(MARCH) == site.stakes(APRIL) == [("other_period", 200)]
    assert site.stakes(MAY) == []


def test_a_loss_that_is_explained_by_an_entry_after_the_count(site):
    site.produce()
    site.gauge("V1", 1000, at(28), "stocktake")
    count = site.gauge("V1", 700, at(20, month=4), "stocktake")
    assert site.stakes(APRIL) == [("large_loss", 300)]
    export = site.release(290, at(15, month=4), dispatched_to="exported")
    (finding,) = site.findings(APRIL)
    assert (finding.code, finding.amount) == ("explained_away", 290)
    assert titles(finding) == [count["reference"], export["reference"]]


def test_a_loss_that_is_explained_by_voiding_what_came_in(site):
    site.produce()
    second = site.produce(300, 5)
    site.gauge("V1", 1000, 20, "stocktake")
    site.post(f"movements/{second['id']}/void", "manager", reason="Twice")
    assert site.stakes() == [("explained_away", 300), ("unbooked", 300)]


def test_booking_a_dispatch_that_was_gauged_before_the_count_explains_nothing_away(site):
    site.produce()
    gauging = site.gauge("V1", 300, 10, "dispatch")
    site.gauge("V1", 700, 20, "stocktake")
    site.move("dispatch", sources=[{"gauging": gauging["id"]}], dispatched_to="released")
    assert site.stakes() == []


def test_a_release_is_corrected_downwards_but_a_slip_is_mended_at_once(site):
    def correct(gauging, alcohol):
        again = {"reference": gauging["reference"], "supersedes": gauging["id"], "reason": "Misread"}
        return site.gauge("V1", alcohol, 10, "dispatch", **again)

    site.produce()
    gauging = site.gauge("V1", 50, 10, "dispatch")
    site.move("dispatch", sources=[{"gauging": gauging["id"]}], dispatched_to="released")
    gauging = correct(gauging, 500)
    assert site.stakes() == []
    site.bond.close()
    correct(gauging, 100)
    assert site.stakes() == [("corrected", 400)]
    site.bond.close(APRIL)
    assert site.stakes(APRIL) == [("adjusted", 400)]


def test_a_release_becomes_an_export_and_a_count_is_voided_the_next_day(site):
    site.produce()
    movement, count = site.release(200, 10), site.gauge("V1", 790, 12, "stocktake")
    with clock(f"{site.w1.site.today() + timedelta(2)}T12:00"):
        again = {"reference": movement["reference"], "supersedes": movement["id"], "reason": "Went abroad"}
        legs = [{"gauging": movement["sources"][0]["gauging"]}]
        site.move("dispatch", sources=legs, dispatched_to="exported", **again)
        site.post(f"gaugings/{count['id']}/void", reason="Mistake")
    assert site.stakes() == [("corrected", 200), ("corrected", 10)]


def test_strengths_with_no_instrument_or_no_certificate(site):
    site.produce()
    site.release(100, 10, instrument="")
    site.release(20, at(10, 15), instrument="")
    site.post("instruments", "metrologist", site="W1", code="L2", kind="analyser")
    site.release(70, 11, instrument="L2")
    assert site.stakes() == [("no_instrument", 120), ("doubtful_instrument", 70)]


def test_saying_that_a_strength_was_carried_over_does_not_make_it_so(site):
    site.produce()
    note = "The strength was not read: it is carried over from the book."
    site.gauge("V1", 1000, 10, "stocktake", "", note=note)
    assert site.stakes() == [("no_instrument", 1000)]


def test_an_override(site):
    site.produce()
    site.release(1200, 10, by="manager", override="The book is behind")
    assert site.stakes() == [("override", 1200), ("overdrawn", 200)]
    assert "“The book is behind”" in site.findings()[0].message


def test_a_confirmed_warning_names_who_confirmed_it_and_is_listed_once(site):
    site.produce()
    assert site.floor.warned("regauge", 10, vessels=[read("V1", 900)]) == ["large_loss"]
    (finding,) = site.findings()
    assert (finding.code, finding.amount, finding.evidence[-1].kind) == ("large_loss", 100, "job")
    assert "operator confirmed the warning." in finding.message


def test_a_confirmed_warning_of_which_the_book_shows_nothing(site):
    job = site.floor.do("produce", 2, product="NMS", into=[read("V1", 1000)])
    (part,) = (part for part in job["parts"] if part["kind"] == "gauging")
    again = {"reference": part["reference"], "supersedes": part["id"], "reason": "Misread"}
    site.gauge("V1", 1100, 2, "production", **again)
    assert site.floor.correct(job, confirmed=["changed_outside"]).status_code == 201
    assert site.stakes() == [("confirmed_warning", 1000)]


@pytest.mark.parametrize(
    ("advised", "stakes"), [("1001", []), ("1030", [("short_of_advice", 30)]), ("900", [("large_gain", 100)])]
)
def test_a_receipt_against_its_advice(site, advised, stakes):
    site.move(
        "receipt", destinations=[{"gauging": site.gauge("V1", 1000, 2, "receipt")["id"]}], advised=advised
    )
    assert site.stakes() == stakes


def test_a_loss_on_the_way(site):
    site.produce()
    sent, found = (site.gauge(vessel, held, 5, "transfer") for vessel, held in (("V1", 500), ("V2", 440)))
    site.move("transfer", sources=[{"gauging": sent["id"]}], destinations=[{"gauging": found["id"]}])
    assert site.stakes() == [("large_loss", 60)]


def test_stock_brought_on_is_summed_by_day(site):
    site.gauge("V1", 700, 2, "stocktake")
    site.gauge("V2", 200, 2, "stocktake")
    declared = [{"vessel": "C1", "declared": {"quantity": "120.5"}}]
    site.move("opening", "manager", destinations=declared, product="NMS", moved_at=str(at(1)))
    assert site.stakes() == [("brought_on", 900), ("brought_on", Decimal("120.5"))]


def test_stock_long_uncounted_unless_a_cask_was_seen(site):
    site.certify("0", date(2025, 1, 1), date(2025, 12, 31))
    for vessel, alcohol in (("V1", 1000), ("V2", 500), ("C1", 100), ("C2", 110)):
        site.produce(alcohol, at(20).replace(year=2025), vessel)
    site.gauge("V2", 500, at(20, month=9).replace(year=2025), "stocktake")
    site.floor.do("sight", 3, vessels=["C2", "V1"])
    assert site.stakes((MARCH[0], date(2026, 3, 20))) == []
    (finding,) = site.findings()
    assert (finding.code, finding.amount, titles(finding)) == ("long_uncounted", 1100, ["V1", "C1"])


def test_days_that_the_closed_periods_skip(site):
    site.produce()
    site.release(400, 10)
    site.gauge("V1", 600, 30, "stocktake")
    site.bond.close(APRIL)
    assert site.stakes(MARCH) == site.stakes(APRIL) == [("skipped_days", 1000), ("skipped_days", 400)]
    assert site.stakes(MAY) == []


def test_the_doubtful_entries_that_released_routes_book(site):
    site.produce(200, 2, "C1")
    site.produce(1000, 2)
    site.gauge("V1", 1070, 5, "stocktake")
    site.move("case_count", cases={**CASES, "cases": 2}, product="NMS", moved_at=str(at(6)))
    site.produce(33, 2, "V2")
    site.change("vessels/W1/V2", retired_on="2026-03-20")
    # Of 400 bulk litres, 150 do not fit in the cask.
    expected = [("overfull", 75), ("large_gain", 70), ("retired_with_stock", 33), ("new_cases", 10)]
    assert site.stakes() == expected


def test_a_document_that_is_dispatched_again_in_a_later_month(site):
    site.produce()
    site.release(100, 10, document="inv-1")
    site.release(80, at(10, month=4), document="INV-1")
    assert (site.stakes(MARCH), site.stakes(APRIL)) == ([], [("duplicate_document", 80)])


def test_a_carried_figure_that_has_since_changed(site):
    site.produce(100, 2, "C1")
    site.floor.do("dispatch", 10, source=all_of("C1"), dispatched_to="released")
    site.produce(15, 3, "C1")
    assert site.stakes() == [("stale_book", 15)]


def test_a_count_of_another_product_and_a_count_with_no_time(site):
    site.produce()
    site.produce(400, 2, "V2")
    site.gauge("V2", 390, 5, "stocktake", product="VOD")
    site.release(100, 10)
    site.gauge("V1", 900, "2026-03-10", "stocktake")
    assert site.stakes() == [("other_stock", 400), ("no_time", 100)]


def test_suspended_stock_that_becomes_duty_paid_by_mixing(site):
    site.produce()
    leg = {"gauging": site.gauge("V1", 5, 10, "receipt")["id"]}
    site.move("receipt", "manager", destinations=[leg], duty_status="paid", override="No other vat")
    assert site.stakes() == [("mixed", 1000), ("unreleased", 1000), ("override", 5)]


def test_a_receipt_between_the_gaugings_of_a_release(site):
    site.produce()
    before = site.gauge("V1", 1000, 9, "dispatch")
    site.produce(300, 10)
    legs = [{"before": before["id"], "after": site.gauge("V1", 900, 11, "dispatch")["id"]}]
    site.move("dispatch", "manager", sources=legs, dispatched_to="released", override="Known")
    assert ("interrupted", 100) in site.stakes()


def test_a_result_that_fails_and_gaugings_that_end_up_the_wrong_way_round(site):
    site.produce()
    before, after = (site.gauge("V1", held, day, "dispatch") for held, day in ((1000, 9), (995, 10)))
    site.move("dispatch", sources=[{"before": before["id"], "after": after["id"]}], dispatched_to="released")
    site.certify("0.5", TENTH)
    decide(site, "apply")
    site.bond.recalculate("G1", failing=True)
    # Afterwards 1990 bulk litres at 50.5 % vol are 4.95 more than before, so the release of 5 is gone.
    assert site.stakes() == [("failed", 1000), ("certificate", 5), ("reversed", Decimal("4.95"))]


def test_kilograms_come_after_litres(site):
    create_product(actor=site.w1.manager, code="OIL", name="Gas oil", family="petroleum")
    weighed = {"density": "850", "sample_temperature": "20", "volume": "10000"}
    oil = [{"quantity": name, "value": value} for name, value in weighed.items()]
    site.gauge("V2", 0, 10, "dispatch", product="OIL", readings=oil)
    site.gauge("V1", 5, 10, "dispatch")
    found = (
        site.clients["operator"].get("/api/v1/findings/", {"site": "W1", "first_day": "2026-03-01"}).json()
    )
    (litres, no_mass), (no_litres, mass) = ((each["pure_alcohol"], each["mass"]) for each in found["results"])
    assert (litres, no_mass, no_litres) == ("5.000", None, None)
    assert 8480 < Decimal(mass) <= 8500
