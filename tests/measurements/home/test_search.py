import pytest

from measurements.home.finding import MOST
from measurements.parties.services import create_party
from measurements.vessels.services import create_vessel
from tests.measurements.stock.bond import Bond, at
from tests.warehouse import text_of


@pytest.fixture
def bond(w1):
    bond = Bond(w1)
    create_party(actor=w1.manager, code="SM", name="Smith & <b>Sons")
    bond.produce("C1", 100, at(1), lot="26-044", owner="Jones Ltd")
    bond.sent = bond.dispatch("C1", 10, at(2), document="INV-50%", party="Corner shop")
    return bond


def search(browser, text, **more):
    return browser.get("/admin/find/", {"q": text, **more})


def names(answer):
    return [hit.name for _title, hits, _more in answer.context["found"] for hit in hits]


def test_any_part_of_a_name_finds_it_but_only_at_the_users_sites(bond, browser_of):
    operator, stranger = browser_of("operator"), browser_of("stranger")
    for text, name in {
        "-04": "26-044",
        "nes l": "Jones Ltd",
        "ner sh": "Corner shop",
        "%": "INV-50%",
    }.items():
        assert names(search(operator, text)) == [name]
        assert names(search(stranger, text)) == []
    assert {"C1", "C2"} <= set(names(search(operator, "c")))
    assert not {"C1", "C2"} & set(names(search(stranger, "c")))
    assert "Smith & <b>Sons" in text_of(search(operator, "<b>"))
    assert "Export of C1" in text_of(search(operator, "inv"))
    assert names(search(stranger, bond.sent.reference)) == []


def test_an_exact_single_match_goes_straight_there(bond, browser_of):
    browser = browser_of()
    for text, title in {
        " c1 ": "Cask C1",
        "26-044": "Where 26-044 went",
        "sm": "Smith & <b>Sons (SM)",
        "inv-50%": "Export of C1",
        bond.sent.reference: "Export of C1",
        "https://example.com/admin/gauging/gauging/add/?site=W1&vessel=C2": "Cask C2",
    }.items():
        assert text_of(browser.get("/admin/find/", {"q": text}, follow=True)).startswith(title)


def test_other_matches_stay_within_reach_and_two_exact_ones_are_both_shown(bond, browser_of):
    for number in range(10, 11 + MOST):
        bond.cask(f"C{number}")
    assert "other matches" in text_of(browser_of().get("/admin/find/", {"q": "C1"}, follow=True))
    assert "There are more" in text_of(search(browser_of(), "C1", all="1"))
    create_vessel(actor=bond.manager, site="W2", code="C1", kind="cask", material="wood")
    assert names(search(browser_of(), "C1"))[:3] == ["C1", "C1", "C10"]


@pytest.mark.parametrize(("text", "said"), [("", "any part"), ("a\x00", "Null"), ("x" * 999, "at most")])
def test_what_cannot_be_searched_for_is_told(browser_of, text, said):
    assert said in text_of(search(browser_of(), text))
