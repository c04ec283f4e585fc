from datetime import date

import pytest

from measurements.ledger import registers
from measurements.vessels.places import move_vessels
from tests.measurements.stock.bond import Bond, at, held
from tests.warehouse import text_of

CASK = {
    "site": "W1",
    "code": "N1",
    "kind": "cask",
    "material": "wood",
    "cask_type": "Hogshead",
    "location": "A",
}


@pytest.fixture
def bond(w1):
    return Bond(w1)


def test_an_operator_adds_and_moves_casks_and_nothing_else(bond, api):
    operator, url = api("operator"), "/api/v1/vessels/"
    assert operator.post(url, CASK).status_code == 201
    assert operator.patch(f"{url}W1/N1/", {"location": "B", "reason": "Racked"}).json()["locations"] == [
        {"from": "0001-01-01", "location": "A"},
        {"from": bond.site.today().isoformat(), "location": "B"},
    ]
    for refused in (
        operator.post(url, {**CASK, "code": "N2", "kind": "tank"}),
        operator.post(url, {**CASK, "code": "N2", "properties": {"expansion": "0.001"}}),
        operator.patch(f"{url}W1/N1/", {"location": "C", "material": "steel", "reason": "Why not"}),
        operator.patch(f"{url}W1/V1/", {"location": "C", "reason": "Why not"}),
        operator.post(f"{url}move/", {"site": "W1", "vessels": ["N1", "V1"], "location": "C"}),
    ):
        assert refused.status_code == 403
    assert bond.site.vessels.get(code="N1").location == "B"


def test_a_move_may_be_dated_before_a_later_one(bond, api):
    bond.receive("C1", 100, at(1))
    for day, location in (("2026-03-20", "Loft"), ("2026-03-10", "Cellar")):
        move = {"site": "W1", "vessels": ["C1", "C2"], "location": location, "day": day}
        assert api("operator").post("/api/v1/vessels/move/", move).status_code == 200
    places = [held(api(), "casks", day=f"2026-03-{day}")["C1"]["location"] for day in ("09", "10", "20")]
    assert places == ["", "Cellar", "Loft"]
    assert list(held(api(), "casks", location="Cellar", day="2026-03-19")) == ["C1"]
    assert (held(api(), "casks", location="Cellar"), list(held(api(), "casks", location="Loft"))) == (
        {},
        ["C1"],
    )


def test_a_move_that_was_dated_later_stands_even_if_it_changed_nothing_then(bond):
    cask = bond.cask("N1", location="A")
    for day, location in ((20, "A"), (10, "B")):
        (cask,) = move_vessels(
            actor=bond.manager, site="W1", vessels=["N1"], location=location, day=date(2026, 3, day)
        )
    assert (cask.location_on(date(2026, 3, 15)), cask.location) == ("B", "A")


def test_changes_from_before_there_was_a_history_are_read_from_the_ledger(bond):
    cask = registers.change(bond.cask("N1", location="A"), {"location": "B"}, actor=None, reason="Moved")
    (cask,) = move_vessels(actor=bond.manager, site="W1", vessels=["N1"], location="C", day=date(2026, 3, 1))
    assert [stay["location"] for stay in cask.locations] == ["A", "C", "B"]


def test_nothing_moves_if_one_cask_is_unknown(bond, browser_of):
    page = browser_of("operator").fill("/admin/vessels/vessel/move/", vessels="C1\nC9", location="Loft")
    assert "Site W1 has no vessel “C9”." in text_of(page)
    assert not bond.site.vessels.filter(location="Loft").exists()
