from datetime import date

import pytest

from measurements.refusals import Refused
from measurements.sites.models import Site
from measurements.stock.allowances import change_allowance
from measurements.stock.movements.drafts import LegDraft
from measurements.stock.reports.overview import losses_by_month
from measurements.vessels.services import change_vessel
from tests.measurements.stock.bond import APRIL, MARCH, MAY, amounts, at, figures, recomputed
from tests.warehouse import text_of

JUDGED = ("losses", "allowance", "chargeable")


@pytest.fixture
def polish(bond):
    bond.allow("STORE", "daily_balances", "0.0007")
    bond.allow("WOOD", "daily_balances", "0.0115", material="wood", up_to="600")
    bond.allow("ISSUE", "throughput", "0.09")
    return bond


def test_storage_earns_on_each_days_balance_and_issue_on_what_left(polish):
    polish.receive("V1", 10_000, at(1))
    polish.dispatch("V1", 4000, at(11))
    polish.gauge("V1", 5990, at(31), "stocktake")
    # (10 days × 10,000 + 20 days × 6,000) × 0.0007 % = 1.54, and 4,000 × 0.09 % = 3.6.
    assert figures(polish.total(), *JUDGED) == amounts(10, 5.14, 4.86)


def test_restating_a_rules_basis_does_not_widen_it_to_every_issue(bond, api):
    bond.allow("SAMPLES", "throughput", "100", on="sample")
    bond.allow("STORE", "daily_balances", "0.0007")
    change = {"basis": "throughput", "name": "Renamed", "reason": "Tidied"}
    answers = [api().patch(f"/api/v1/allowances/W1/{code}/", change) for code in ("SAMPLES", "STORE")]
    assert [answer.json()["on"] for answer in answers] == ["sample", "issue"]


def test_a_small_wooden_cask_earns_its_own_rate_and_no_other(polish):
    polish.cask("BUTT", capacity="650")
    for cask in ("C1", "BUTT"):
        polish.receive(cask, 100, at(1))
        polish.gauge(cask, 99.7, at(31), "regauge")
    assert figures(polish.total(vessel="C1"), *JUDGED) == amounts(0.3, 0.345, 0)
    assert figures(polish.total(vessel="BUTT"), *JUDGED) == amounts(0.3, 0.021, 0.279)
    # What one cask leaves unused does not cover another.
    assert polish.total()["chargeable"] == "0.279"
    butt = polish.site.vessels.get(code="BUTT")
    change_vessel(actor=polish.manager, vessel=butt, properties={"capacity": "600"}, reason="Remeasured")
    assert polish.total()["chargeable"] == "0.000"


def test_a_loss_is_judged_by_all_that_was_earned_since_the_last_count_under_each_days_rule(bond):
    old = bond.allow("OLD", "year_in_wood", "3.65")
    for vessel in ("C1", "V1"):
        bond.receive(vessel, 100, at(1))
        bond.gauge(vessel, 99, at(1, month=5), "regauge")
    # 3.65 % a year is 0.01 L a day, for 61 days; steel earns none.
    assert figures(bond.total(MAY), *JUDGED) == amounts(2, 0.61, 1.39)
    change_allowance(actor=bond.manager, allowance=old, retired_on=date(2026, 4, 1), reason="Repealed")
    bond.allow("NEW", "year_in_wood", "7.3", valid_from=date(2026, 4, 11))
    assert bond.total(MAY)["allowance"] == "0.710"


def test_a_loss_in_transfer_uses_the_allowance_that_a_later_count_would_have_had(polish):
    polish.receive("V1", 2000, at(1, 8))
    polish.move("transfer", [polish.gauge("V1", 1000, at(1, 9))], [polish.gauge("V2", 999.4, at(1, 9))])
    polish.gauge("V1", 999.5, at(1, 10), "regauge")
    assert figures(polish.total(), *JUDGED) == amounts(1.1, 0.9, 0.2)


def test_recorded_losses_are_chargeable_unless_a_rule_allows_them_or_the_duty_is_paid(bond):
    bond.allow("SAMPLES", "throughput", "100", on="sample")
    bond.receive("V1", 100, at(1))
    bond.receive("V2", 100, at(1), duty_status="paid")
    for kind, vessel, alcohol in (("sample", "V1", 0.5), ("spillage", "V1", 2), ("destruction", "V2", 7)):
        bond.move(kind, [LegDraft(gauging=bond.gauge(vessel, alcohol, at(2)))])
    assert figures(bond.total(), *JUDGED) == amounts(9.5, 0.5, 2)


@pytest.mark.parametrize(
    ("field", "stated"),
    [
        ("rate", {"rate": "101"}),
        ("rate", {"rate": "NaN"}),
        ("on", {"on": "issue"}),
        ("up_to", {"up_to": "0"}),
        ("product", {"product": "GIN"}),
        ("material", {"basis": "year_in_wood", "material": "steel"}),
        ("retired_on", {"retired_on": date(2025, 1, 1)}),
    ],
)
def test_a_rule_that_makes_no_sense_is_refused_by_field(bond, field, stated):
    with pytest.raises(Refused) as refusal:
        bond.allow("X", **{"basis": "daily_balances", "rate": "1", **stated})
    assert [fault.field for fault in refusal.value.faults] == [field]


def test_an_allowance_ends_with_the_filling_that_earned_it(book):
    book.allow("WOOD", "year_in_wood", "3.65")
    book.receive("C1", 100, at(1))
    book.dispatch("C1", 100, at(31))
    book.receive("C1", 100, at(1, month=5))
    book.gauge("C1", 99, at(11, month=5), "regauge")
    assert figures(book.total(MAY), *JUDGED) == amounts(1, 0.1, 0.9)


def test_the_account_says_which_losses_are_chargeable_for_want_of_a_rule(book, browser_of):
    book.allow("WOOD", "year_in_wood", "3.65")
    for vessel in ("C1", "V1"):
        book.receive(vessel, 100, at(1))
        book.gauge(vessel, 98, at(11), "regauge")
    total = book.total()
    assert figures(total, "chargeable", "chargeable_without_rule") == amounts(3.9, 2)
    assert [(part["cause"], part["chargeable"]) for part in total["losses_by_cause"]] == [
        ("evaporation", "1.900"),
        ("storage", "2.000"),
    ]
    page = browser_of().get("/admin/stock/account/", {"first_day": MARCH[0], "last_day": MARCH[1]})
    assert "2.000 LPA of these losses are chargeable only because no allowance" in text_of(page)


@pytest.fixture
def wavering(book):
    """A tank of 10,000 L that is read 5 L high and then right again, three times."""
    book.receive("V1", 10_000, at(1))
    for day, found in enumerate([10_005, 10_000] * 3, 2):
        book.gauge("V1", found, at(day), "stocktake")
    return book


def test_a_store_sets_its_gains_against_its_losses(wavering):
    rule = wavering.allow("STORE", "daily_balances", "0.001")
    assert wavering.total()["chargeable"] == "14.700"
    change_allowance(actor=wavering.manager, allowance=rule, store="TANKS", reason="Pooled")
    assert figures(wavering.total(), "losses", "gains", "chargeable") == amounts(15, 15, 0)


def test_a_store_owes_its_excess_once_across_closings_and_corrections(wavering):
    wavering.allow("STORE", "daily_balances", "0.001", store="TANKS", settled="year")
    wavering.receive("V2", 1000, at(1), "VOD")
    count = wavering.gauge("V2", 990, at(11), "stocktake", "VOD")
    wavering.move("spillage", [wavering.gauge("V1", 2, at(7))])
    # The tanks earned 0.6 and 0.1. What was spilt stands alone.
    march = wavering.close()
    assert [(line["product"], line["chargeable"]) for line in march.statement["lines"]] == [
        ("NMS", "2.000"),
        ("VOD", "9.300"),
    ]
    assert wavering.total(product="VOD")["chargeable"] == "9.300"
    wavering.regauge(count, 994, product="VOD")
    wavering.gauge("V2", 996, at(10, month=4), "stocktake", "VOD")
    april = wavering.close(APRIL)
    (total,), (pool,) = april.statement["totals"], april.statement["pools"]
    # 4 L less was lost in March. April gained 2 L, and earned 30 days on 994 L.
    assert figures(total, "chargeable_adjustment", "chargeable") == amounts(-4, -2.298)
    assert (pool["pool"], pool["charged_before"], pool["chargeable"]) == ("TANKS 2026", "9.300", "3.002")
    assert [recomputed(closing) for closing in (march, april)] == [march.statement, april.statement]
    assert [
        month.chargeable for month in losses_by_month(Site.objects.get(code="W1"), MARCH[0], APRIL[1])
    ] == [*amounts(11.3, -6.298)]
