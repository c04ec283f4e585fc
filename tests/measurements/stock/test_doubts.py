"""A doubtful entry is booked and marked, unless it comes from a page or to a strict site."""

from datetime import date
from io import BytesIO

import pytest
from django.core.exceptions import PermissionDenied

from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.results import compute_pending
from measurements.refusals import Conflict, Refused
from measurements.sheets.importing import services as importing
from measurements.sites.services import change_site
from measurements.stock.movements.checks import Unconfirmed
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.movements.recording import void_movement
from measurements.vessels.services import change_vessel, create_product, create_vessel
from tests.measurements.inspection.packing import Pack
from tests.measurements.stock.bond import amounts, at, figures, got, held, recomputed
from tests.warehouse import form_values, text_of

ENTRIES = {
    "large_gain": lambda b, **s: b.move(
        "transfer", [b.gauge("V1", 10, at(2))], [b.gauge("V2", 1000, at(2))], **s
    ),
    "overfull": lambda b, **s: b.receive("C1", 980, at(2), **s),
    "new_cases": lambda b, **s: b.move(
        "case_count", cases=CasesDraft(1, 6, "0.7", "40"), product="VOD", moved_at=at(2), **s
    ),
    "unreleased": lambda b, **s: b.produce("V2", 10, at(2), duty_status="paid", **s),
    "no_document": lambda b, **s: b.move(
        "denaturing", [b.gauge("V1", 100, at(2))], [b.gauge("V1", 100, at(2))], **s
    ),
}


def make_strict(bond):
    bond.site = change_site(actor=bond.manager, site=bond.site, strict=True, reason="Audit")


@pytest.fixture
def stocked(book):
    book.receipt = book.receive("V1", 100, at(1))
    return book


@pytest.mark.parametrize("code", ENTRIES)
def test_by_default_it_is_booked_and_is_an_exception(stocked, code):
    ENTRIES[code](stocked, by="operator")
    assert list(stocked.exceptions()) == [code]
    closing = stocked.close()
    assert recomputed(closing) == closing.statement


@pytest.mark.parametrize("code", ENTRIES)
def test_a_strict_site_takes_it_only_once_it_is_confirmed(stocked, code):
    make_strict(stocked)
    with pytest.raises(Unconfirmed) as refusal:
        ENTRIES[code](stocked)
    assert list(refusal.value.warnings) == [code]
    assert ENTRIES[code](stocked, confirmed=[code]).confirmed == [code]
    assert list(stocked.exceptions()) == [code]


def test_at_a_strict_site_an_operator_has_no_way_out_of_suspension(stocked):
    make_strict(stocked)
    operator = {"by": "operator", "confirmed": ["unreleased", "no_document"]}
    for code in ("unreleased", "no_document"):
        with pytest.raises(PermissionDenied):
            ENTRIES[code](stocked, **operator)
    with pytest.raises(PermissionDenied):
        stocked.correct(stocked.receipt, duty_status="paid", **operator)
    in_place = [stocked.receipt.gaugings, [stocked.gauge("V1", 100, at(1))]]
    with pytest.raises(PermissionDenied):
        stocked.move(
            "reduction",
            *in_place,
            reference="",
            supersedes=stocked.receipt.pk,
            reason="X",
            duty_status="paid",
            **operator,
        )
    void_movement(actor=stocked.w1.user("operator"), target=stocked.receipt, reason="Again")
    with pytest.raises(PermissionDenied):
        stocked.move("receipt", [], stocked.receipt.gaugings, duty_status="paid", **operator)
    with pytest.raises(PermissionDenied):
        stocked.move("reduction", *in_place, duty_status="paid", **operator)
    stocked.receive("V2", 10, at(3), duty_status="paid", by="operator")


def test_a_receipt_that_is_corrected_to_paid_is_an_exception(stocked):
    stocked.correct(stocked.receipt, duty_status="paid", by="operator")
    assert stocked.exceptions() == {"unreleased": 1}


def test_the_form_warns_and_keeps_the_confirmation(stocked, browser_of):
    browser, url = browser_of("operator"), "/admin/stock/movement/add/"
    typed = {"kind": "receipt", "destinations-0-gauging": stocked.gauge("C1", 980, at(2))}
    warned = browser.fill(url, typed)
    assert "C1 would hold more than its capacity, 250 bulk litres." in text_of(warned)
    assert "I have checked" in text_of(browser.post(url, form_values(warned)))
    saved = browser.post(url, form_values(warned) | {"confirmed": "overfull"}, follow=True)
    assert "Confirmed despite More than the vessel can hold" in text_of(saved)


def test_a_count_beyond_the_capacity_is_an_exception_or_is_refused(stocked):
    stocked.gauge("C1", 980, at(2), "stocktake")
    assert stocked.exceptions() == {"overfull": 1}
    make_strict(stocked)
    with pytest.raises(Refused, match=r"1960\.000 bulk litres do not fit in C2"):
        stocked.gauge("C2", 980, at(2), "stocktake")


def test_a_strict_site_refuses_a_correction_that_makes_a_large_gain(stocked):
    make_strict(stocked)
    into = stocked.gauge("V2", 10, at(2))
    stocked.move("transfer", [stocked.gauge("V1", 10, at(2))], [into])
    with pytest.raises(Conflict, match=r"1,000\.000 LPA would be found in V2, where 10\.000 LPA are"):
        stocked.regauge(into, 1000, by="operator")


def test_a_vessel_with_stock_is_retired_only_where_that_was_allowed_and_can_still_be_counted(
    stocked, api, browser_of
):
    tank, retire = stocked.site.vessels.get(code="V1"), {"retired_on": "2026-03-05", "reason": "Scrapped"}
    assert "still holds stock" in text_of(browser_of().fill(f"/admin/vessels/vessel/{tank.pk}/edit/", retire))
    assert api().patch("/api/v1/vessels/W1/V1/", retire).status_code == 200
    assert "V1" in held(api(), "stocktake")
    stocked.gauge("V1", 99, at(6), "stocktake")
    stocked.pour("V1", "V2", 99, at(7))
    with pytest.raises(Refused, match="retired"):
        stocked.gauge("V1", 99, at(8), "stocktake")
    make_strict(stocked)
    with pytest.raises(Conflict, match="still holds stock"):
        change_vessel(
            actor=stocked.manager,
            vessel=stocked.site.vessels.get(code="V2"),
            retired_on=date(2026, 4, 1),
            reason="X",
        )


def count_by_api(client, alcohol, taken_at):
    read = {"strength": "50", "vessel_temperature": "20", "volume": str(2 * alcohol)}
    body = {"site": "W1", "reference": "COUNT", "vessel": "V1", "product": "NMS", "purpose": "stocktake"}
    readings = [{"quantity": name, "value": value} for name, value in read.items()]
    assert (
        client.post("/api/v1/gaugings/", {**body, "taken_at": taken_at, "readings": readings}).status_code
        == 201
    )
    compute_pending()


@pytest.mark.parametrize("dispatch_first", [True, False])
@pytest.mark.parametrize(("found", "lost"), [(69, 1), (99, 1)], ids=["after it", "before it"])
def test_a_count_with_no_time_stands_on_the_side_of_the_days_dispatch_that_it_fits(
    stocked, api, found, lost, dispatch_first
):
    steps = [lambda: stocked.dispatch("V1", 30, at(5)), lambda: count_by_api(api(), found, "2026-03-05")]
    for step in steps if dispatch_first else steps[::-1]:
        step()
        stocked.statement()
    assert figures(stocked.total(), "exported", "losses", "gains", "closing") == amounts(30, lost, 0, 69)
    assert stocked.exceptions() == {"no_time": 1}
    closing = stocked.close()
    assert recomputed(closing) == closing.statement


@pytest.mark.parametrize("leaves_at", [at(31, 15), at(7, month=4)])
def test_a_count_with_no_time_keeps_its_place_when_it_values_a_dispatch(stocked, api, leaves_at):
    stocked.receive("V1", 50, at(31))
    count_by_api(api(), 150, "2026-03-31")
    stocked.move("dispatch", ["COUNT"], dispatched_to="exported", moved_at=leaves_at)
    closing = stocked.close()
    assert (stocked.total()["gains"], held(api()), recomputed(closing)) == ("0.000", {}, closing.statement)


def test_a_count_at_midnight_is_at_midnight(stocked, api):
    stocked.dispatch("V1", 30, at(5))
    count_by_api(api(), 70, "2026-03-05T00:00")
    assert figures(stocked.total(), "losses", "closing") == amounts(30, 40)


def test_a_sheets_count_with_no_time_is_placed_likewise(stocked):
    stocked.dispatch("V1", 30, at(5))
    sheet = b"reference,taken_at,vessel,product,purpose,strength,vessel_temperature,volume\n"
    sheet += b"S,2026-03-05,V1,NMS,stocktake,50,20,140\n"
    job = importing.carry_on(
        importing.upload(actor=stocked.manager, site="W1", name="s.csv", stream=BytesIO(sheet))
    )
    importing.carry_on(importing.record(actor=stocked.manager, job=job))
    assert figures(stocked.total(), "losses", "closing") == amounts(0, 70)


def test_a_dispatch_of_saturated_ethane_takes_the_liquid_and_not_the_tanks_vapour(book, tmp_path):
    create_product(actor=book.manager, code="C2H6", name="Ethane", family="ethane")
    tank = {"kind": "pressure_vessel", "material": "steel", "properties": {"capacity": "10000"}}
    create_vessel(actor=book.manager, site="W1", code="S1", **tank)

    def gauge(litres, day, purpose):
        read = [ReadingDraft("vessel_temperature", "250", "K"), ReadingDraft("volume", litres)]
        return book.gauge("S1", 0, at(day), purpose, "C2H6", readings=read, method="ethane_saturated")

    gauge("6000", 1, "stocktake")
    book.move("dispatch", [LegDraft(gauging=gauge("1000", 2, "dispatch"))], dispatched_to="exported")
    assert figures(book.total(), "brought_on", "exported") == amounts(2778.311, 447.349)
    book.close()
    findings = Pack(tmp_path, first_day=date(2026, 3, 1), last_day=date(2026, 3, 31)).verify()
    assert (findings.faults, findings.counts["statements"]) == ([], 1)


def test_a_list_refuses_an_unknown_parameter_only_when_asked_to(stocked, api):
    assert len(got(api(), "postings", onwer="Nobody")["results"]) == 1
    strictly = {"headers": {"Prefer": "wait=5, handling=strict"}}
    answer = api().get("/api/v1/postings/", {"onwer": "Nobody", "page_size": 5}, **strictly)
    assert (answer.status_code, [fault["field"] for fault in answer.json()["faults"]]) == (400, ["onwer"])
    assert api().get("/api/v1/postings/", {"owner": "Nobody", "page_size": 5}, **strictly).status_code == 200
