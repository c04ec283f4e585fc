"""Spirit of a known 50 % vol at 20 °C holds exactly half its volume of pure alcohol."""

from datetime import date
from decimal import Decimal
from hashlib import sha256
from unittest import mock

import pytest

from measurements.gauging.replay import figures
from measurements.stock.models import Posting
from measurements.visits import services
from measurements.visits.models import SpotCheck
from tests.measurements.inspection.packing import Pack, clock
from tests.measurements.jobs.floor import faults, spirit
from tests.measurements.stock.bond import Bond, at
from tests.printing import pages_of
from tests.warehouse import text_of

A_YEAR_ON = "2027-03-02T12:00"


@pytest.fixture
def bond(w1):
    bond = Bond(w1)
    for vessel, alcohol in (("C1", 100), ("C2", 100), ("V1", 200)):
        bond.receive(vessel, alcohol, at(2))
    with clock(A_YEAR_ON):
        yield bond


@pytest.fixture
def inspector(bond, api):
    return api("inspector")


@pytest.fixture
def visit(inspector):
    answer = inspector.post(
        "/api/v1/visits/", {"site": "W1", "seed": "3 1 4 1 5", "draws": 40, "uncertainty": "0"}
    )
    assert answer.status_code == 201, answer.json()
    return answer.json()


def check(inspector, visit, vessel, alcohol=None, **more):
    found = {"absent": True} if alcohol is None else {"readings": spirit(alcohol)}
    return inspector.post("/api/v1/spot-checks/", {"visit": visit["id"], "vessel": vessel, **found, **more})


def result(inspector, visit):
    found = inspector.get(f"/api/v1/visits/{visit['id']}/result/").json()
    return found, {each["vessel"]: each for each in found["vessels"]}


def test_the_draw_can_be_repeated_from_the_manual(inspector, visit):
    ends, drawn = {"C1": 100, "C2": 200, "V1": 400}, []
    for n in range(1, 41):
        litre = int(sha256(f"3 1 4 1 5/{n}".encode()).hexdigest()[:16], 16) / 2**64 * 400
        drawn.append(next(vessel for vessel, end in ends.items() if end > litre))
    assert {each["vessel"]: each["draws"] for each in visit["sample"]} == {
        code: drawn.count(code) for code in ends
    }
    assert visit["books_sha256"] == sha256(b"C1\t100.000\nC2\t100.000\nV1\t200.000\n").hexdigest()
    again = inspector.post(
        "/api/v1/visits/", {"site": "W1", "seed": "3 1 4 1 5", "draws": 40, "uncertainty": "0"}
    )
    assert (again.status_code, again.json()["id"]) == (200, visit["id"])


def test_an_honest_stock_agrees_after_evaporation_and_the_book_is_untouched(inspector, visit):
    postings = Posting.objects.count()
    assert Decimal(result(inspector, visit)[0]["short_at_most"]) == 400
    for vessel, alcohol in (("C1", 98), ("C2", 98), ("V1", 200)):
        assert check(inspector, visit, vessel, alcohol).status_code == 201
    found, vessels = result(inspector, visit)
    assert [(each["verdict"], each["evaporated"]) for each in vessels.values()] == [
        *[("agrees", "2.000")] * 2,
        ("agrees", "0.000"),
    ]
    assert float(found["short_at_most"]) == pytest.approx(400 * (1 - 0.05 ** (1 / 40)), abs=0.002)
    assert (found["likely_difference"], Posting.objects.count()) == ("0.000", postings)


def test_a_shortage_stands_whatever_the_warehouse_enters_afterwards(bond, inspector, visit):
    check(inspector, visit, "C1")
    check(inspector, visit, "C2", 101)
    check(inspector, visit, "V1", 15)
    bond.dispatch("V1", 50, at(9))
    assert "reason" in faults(check(inspector, visit, "V1", 150))
    assert check(inspector, visit, "V1", 150, reason="Dropped a digit").status_code == 201
    assert check(inspector, visit, "V1", 150).status_code == 200
    found, vessels = result(inspector, visit)
    assert {code: (each["verdict"], each["difference"]) for code, each in vessels.items()} == {
        "C1": ("short", "-98.000"),
        "C2": ("over", "3.000"),
        "V1": ("short", "-50.000"),
    }
    shares = {"C1": -0.98, "C2": 0.03, "V1": -0.25}
    likely = 400 * sum(share * vessels[code]["draws"] for code, share in shares.items()) / 40
    assert float(found["likely_difference"]) == pytest.approx(likely)
    assert 148 < float(found["short_at_most"]) < 400


def test_only_an_inspector_visits_and_only_what_was_drawn(api, inspector, visit):
    assert api("manager").post("/api/v1/visits/", {"site": "W1", "seed": "x"}).status_code == 403
    assert check(api("manager"), visit, "C1", 100).status_code == 403
    assert "vessel" in faults(check(inspector, visit, "V2", 1))
    assert "readings" in faults(check(inspector, visit, "C1", readings=spirit(1)[:2], absent=False))
    for field, value in (("draws", 0), ("confidence", "50"), ("evaporation", "x"), ("seed", "a\nb")):
        assert field in faults(inspector.post("/api/v1/visits/", {"site": "W1", "seed": "x", field: value}))


def test_a_visit_on_its_pages_is_blind_until_a_vessel_is_checked(bond, browser_of):
    browser = browser_of("inspector")
    page = browser.fill("/admin/visits/visit/add/", site="W1", seed="<b>dice</b>")
    address = page.redirect_chain[-1][0]
    assert "3 vessels are still to check" in text_of(page)
    (sheet,) = pages_of(browser.get(address.replace("change", "count-sheet")).content)
    assert (
        "C2" in sheet,
        "<b>dice</b>" in sheet,
        "100" in sheet + text_of(page).split("Vessel Verdict")[1][:60],
    ) == (True, True, False)
    typed = {"strength": "50", "sample_temperature": "20"}
    for vessel, litres in (("C1", "196"), ("C2", "196"), ("V1", "40")):
        form = f"{address.replace('change', 'check')}?vessel={vessel}&method=known_strength"
        page = browser.fill(form, typed, volume=litres)
    assert "V1 Short 200.00 LPA" in text_of(page)
    page = browser.fill(form, volume="400", reason="Dropped a digit")
    assert "Short by at most" in text_of(page)
    assert "Short 200" not in text_of(page)
    latest = SpotCheck.objects.latest("id")
    assert latest.found_uncertainty == "1.000"
    assert "Dropped a digit" in text_of(browser.get(f"/admin/visits/spotcheck/{latest.pk}/change/"))


@pytest.mark.parametrize("forged", [False, True])
def test_a_pack_recomputes_the_visit(inspector, visit, tmp_path, forged):
    check(inspector, visit, "C1")
    check(inspector, visit, "C2", 98)
    doctored = {
        "declared": {"strength_by_volume": "50.00", "volume_20": "400.000", "pure_alcohol": "200.000"}
    }
    with mock.patch.object(
        services, "figures", lambda result: figures(result) | (doctored if forged else {})
    ):
        check(inspector, visit, "V1", 150)
    found = Pack(tmp_path, first_day=date(2027, 3, 1), last_day=date(2027, 3, 2)).verify()
    assert [fault.split(") ")[-1][:33] for fault in found.faults] == [
        "states another quantity than its ",
        "does not follow from its readings",
    ] * forged
    (told,) = found.visits
    assert "of 3 vessels, 2 were short and 0 not checked" in told
    assert f"at most {result(inspector, visit)[0]['short_at_most']} L" in told
