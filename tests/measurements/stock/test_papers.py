from dataclasses import replace
from datetime import date

import pytest

from measurements.gauging.drafts import ReadingDraft
from measurements.ledger.models import Entry
from measurements.parties.services import create_party
from measurements.sites.services import change_site
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.movements.recording import void_movement
from measurements.stock.papers import casks, stationery
from measurements.stock.papers.offers import papers_of
from tests.measurements.stock.bond import at
from tests.printing import pages_of
from tests.warehouse import text_of

SIX_BY_70 = CasesDraft(10, 6, "0.7", "40")


@pytest.fixture
def filling(bond):
    """OWN has 100 L in C1 and 110.5 L in C2, from a tank that gave 211 L and keeps 1,789 L."""
    change_site(actor=bond.manager, site=bond.site, excise_number="PL44200001", reason="Granted")
    for code, name, address, number in (
        ("W1", "Our own firm", "1 Quay Street\nGdańsk", ""),
        ("OWN", "Żółć & Gęślą <b>", "ul. Świętokrzyska 5\n00-001 Łódź", "PL111"),
        ("BUY", "Buyer Ltd", "2 High Street", "GB222"),
        ("VAN", "Quick Vans", "", ""),
    ):
        create_party(actor=bond.manager, code=code, name=name, address=address, excise_number=number)
    bond.produce("V1", 2000, at(1), owner="OWN", lot="L-1")
    drawn = LegDraft(gauging=bond.gauge("V1", 211, at(2)))
    filled = [bond.gauge("C1", 100, at(2)), bond.gauge("C2", "110.5", at(2))]
    return bond.move("transfer", [drawn], filled, reference="FILL-1")


def printed(client, route, **query):
    answer = client.get(f"/api/v1/{route}/", query)
    assert (answer.status_code, answer["Content-Type"]) == (200, "application/pdf"), answer.content
    return " ".join(pages_of(answer.content))


def refusal(client, route, **query):
    answer = client.get(f"/api/v1/{route}/", query)
    assert answer.status_code == 400, answer.content
    return answer.content.decode()


def test_a_filling_list_has_each_cask_the_totals_and_the_loss(filling, api):
    text = printed(api("operator"), f"filling-lists/{filling.pk}")
    assert "C1 Cask 50.0 200.000 100.000 C2 Cask 50.0 221.000 110.500 Total of 2 421.000 210.500" in text
    assert "Filled from V1 Drawn 211.000 LPA Lost in filling 0.500 LPA" in text
    assert "Żółć & Gęślą <b>" in text
    assert Entry.objects.last().content["record"]["filters"] == {"movement": "FILL-1"}


def test_a_filling_by_weight_lists_the_weights_as_they_were_read(bond, api):
    bond.produce("V1", 500, at(1))
    read = {"strength": "63.5", "gross_weight": "230.50", "tare_weight": "50.0"}
    weighed = bond.gauge(
        "C1", 1, at(2), readings=[ReadingDraft(*each) for each in read.items()], compute=False
    )
    movement = bond.move("transfer", [LegDraft("V1")], [weighed])
    before_a_worker = printed(api(), f"filling-lists/{movement.pk}")
    bond.regauge(weighed, note="Now with a result")
    declared = bond.gauging(weighed).result.declared["pure_alcohol"]
    assert "C1 Cask 230.50 50.0 180.50 63.5" in before_a_worker
    assert f"{declared} LPA:" in before_a_worker


def test_a_dispatch_note_names_the_parties_and_what_left(filling, bond, api):
    legs = [LegDraft(gauging=bond.gauge("C1", 98, at(5, month=6), seals="S-77"), emptied=True)]
    named = {"party": "BUY", "carrier": "VAN", "document": "ARC-1", "dispatched_to": "under_suspension"}
    text = printed(api("inspector"), f"dispatch-notes/{bond.move('dispatch', legs, **named).pk}")
    for expected in (
        *("Warehouse 1", "1 Quay Street", "Excise number PL44200001"),
        *("Buyer Ltd", "2 High Street", "Excise number GB222", "Quick Vans", "Document ARC-1"),
        "C1 Cask L-1 2026-03-02 0 y 3 m S-77 50.0 196.000 98.000 Total 196.000 98.000",
        *("No duty has been paid", "Taken by the carrier"),
    ):
        assert expected in text


def test_cased_goods_are_listed_in_cases_and_bottles(filling, bond, api):
    bond.move("bottling", [LegDraft("V1")], cases=SIX_BY_70, moved_at=at(3))
    sale = bond.move("reclassification", cases=replace(SIX_BY_70, cases=4), owner="BUY", moved_at=at(4))
    order = printed(api(), f"delivery-orders/{sale.pk}")
    assert "Żółć & Gęślą <b> Buyer Ltd" in order
    assert "Total 24 16.800 6.720" in order
    cases = replace(SIX_BY_70, cases=2, loose=1)
    gone = bond.move(
        "dispatch", cases=cases, owner="BUY", moved_at=at(5), dispatched_to="released", party="A shop"
    )
    note = printed(api(), f"dispatch-notes/{gone.pk}")
    assert "Cases 2 × 6 × 0.7 L, and 1 loose" in note
    assert "Total 13 9.100 3.640" in note
    assert "A shop" in note
    assert "No duty has been paid" not in note


def test_a_delivery_order_says_what_was_sold_then_and_by_whom(filling, bond, api):
    sale = bond.sell(["C1", "C2"], at(10), owner="BUY")
    bond.gauge("C1", 90, at(20), "regauge")
    bond.sell(["C1"], at(21), owner="VAN")
    text = printed(api(), f"delivery-orders/{sale.pk}")
    assert "Seller Buyer Warehouse Żółć & Gęślą <b> Buyer Ltd Warehouse 1" in text
    assert "Total of 2 421.000 210.500" in text
    both = printed(api(), f"delivery-orders/{bond.sell(['C1', 'C2'], at(22), owner='OWN').pk}")
    assert "C1 Quick Vans" in both
    assert "C2 Buyer Ltd" in both


def test_a_version_that_does_not_count_is_stamped_and_cannot_be_signed(filling, bond, api):
    first = bond.dispatch("V1", 10, at(5), party="BUY")
    second = bond.correct(first, party="VAN")
    old, new = (printed(api(), f"dispatch-notes/{each.pk}") for each in (first, second))
    assert old.count("SUPERSEDED") == 2
    assert "Total 20.000 10.000" in old
    assert "Signature" not in old
    assert "Mistyped. It replaces any earlier copy" in new
    assert "Signature" in new
    voiding = void_movement(actor=bond.manager, target=second, reason="Never left").row
    for each in (first, second, voiding):
        text = printed(api(), f"dispatch-notes/{each.pk}")
        assert "Never left. This paper does not count" in text
        assert text.endswith("VOID")


def test_a_movement_offers_only_its_own_papers(filling, bond, api, browser_of):
    moved = bond.pour("V1", "V2", 5, at(3))
    assert papers_of(moved) == papers_of(bond.sell(["C1"], at(4), lot="L-2")) == []
    assert "Only a dispatch" in refusal(api(), f"dispatch-notes/{moved.pk}")
    ((label, url),) = papers_of(filling)
    browser = browser_of("operator")
    assert url in browser.get(f"/admin/stock/movement/{filling.pk}/change/").content.decode()
    assert pages_of(browser.get(url).content)[0].startswith(f"{label} FILL-1")
    assert browser_of("stranger").get(url).status_code == 404


def test_a_certificate_tells_of_this_filling_only(filling, bond, api):
    bond.pour("C1", "V2", 100, at(3), emptied=True)
    bond.pour("V1", "C1", 120, at(4))
    bond.gauge("C1", 118, at(10, month=9), "regauge")
    text = printed(api(), "cask-certificates", site="W1", vessel="C1", day="2026-10-03")
    assert "Filled 2026-03-04 Age 0 y 6 m (213 days) Originally 120.000 LPA" in text
    assert "2026-03-04 Filled 50.0 240.000 120.000 2026-09-10 Gauged 50.0 236.000 118.000" in text
    assert "2026-03-02" not in text
    earlier = printed(api(), "cask-certificates", site="W1", vessel="C1", day="2026-03-02")
    assert "Book quantity 100.000 LPA" in earlier


def test_a_paper_that_cannot_be_made_says_why(filling, bond, api, browser_of, monkeypatch):
    monkeypatch.setattr(casks, "MOST_CERTIFICATES", 1)
    for route, query, cause in (
        ("cask-certificates", {}, "Name a cask"),
        ("cask-certificates", {"vessel": "V1"}, "is not a cask"),
        ("cask-certificates", {"vessel": "C9"}, "has no vessel"),
        ("cask-certificates", {"vessel": "C1", "day": "2026-03-01"}, "holds nothing on 2026-03-01"),
        ("cask-certificates", {"vessel": "C1", "day": "9999-12-31"}, "still to come"),
        ("cask-certificates", {"owner": "BUY"}, "has no such cask"),
        ("cask-certificates", {"owner": "OWN"}, "at most 1 certificates"),
        ("owner-statements", {"owner": "Nobody"}, "is not a party"),
        (
            "owner-statements",
            {"owner": "OWN", "first_day": "2026-04-02", "last_day": "2026-04-01"},
            "before it",
        ),
    ):
        assert cause in refusal(api(), route, site="W1", **query)
    assert "is not a cask" in text_of(browser_of().get("/admin/stock/cask-certificate/?site=W1&vessel=V1"))


def test_an_owners_statement_adds_up_to_their_account(filling, bond, api):
    bond.move("bottling", [LegDraft("V1")], cases=SIX_BY_70, moved_at=at(3))
    bond.sell(["C2"], at(10), owner="BUY", document="Invoice 7")
    bond.gauge("C1", 99, at(20), "regauge")
    bond.dispatch("V1", 500, at(2, month=4))
    text = printed(api(), "owner-statements", site="W1", owner="OWN", last_day="2026-03-31")
    assert "Total LPA 0.000 2,000.000 1.500 -110.500 1,888.000" in text
    assert "C1 Cask NMS L-1 Suspended 2026-03-02 0 y 0 m 2026-03-20 100.000 50.0 198.000 99.000" in text
    assert "Total 3,544.400 1,772.200" in text
    assert "Total 60 42.000 16.800" in text
    assert "Invoice 7 NMS LPA -110.500" in text
    assert "C2" not in text
    assert "Buyer Ltd" not in text


def test_an_owners_page_has_the_statement_and_each_certificate_one_tap_away(filling, browser_of):
    browser = browser_of("operator")
    owner = browser.get("/admin/parties/party/?search=OWN").context["page"].rows[0]
    page = browser.get(f"/admin/parties/party/{owner.pk}/change/")
    links = {str(action.label): action.url for action in page.context["actions"]}
    assert "Casks held on" in pages_of(browser.get(links["Statement"]).content)[0]
    pages = pages_of(browser.get(links["Cask certificates"]).content)
    assert [text.split()[2] for text in pages] == ["C1", "C2"]
    one = page.context["added_tables"][0].rows[1][1][1].url
    assert pages_of(browser.get(one).content)[0].startswith("Cask certificate C2")


@pytest.mark.parametrize(("day", "written"), [(date(2027, 2, 28), "2 y 11 m"), (date(2027, 3, 1), "3 y 0 m")])
def test_a_spirit_is_not_three_years_old_a_day_early(day, written):
    assert stationery.age((day - date(2024, 3, 1)).days, day) == written
