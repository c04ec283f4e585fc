import html
import re
from decimal import Decimal

import pytest

from measurements.stock.models import Allowance, Closing, Movement
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.reports import tables
from measurements.stock.reports.account import account
from measurements.web.cells import Figure, Link
from tests.measurements.stock.bond import APRIL, at
from tests.warehouse import form_values, text_of

NEW = "/admin/stock/movement/add/"
MARKUP = "<script>alert(1)</script>"


def follow(browser, page, text):
    """Click the first link that shows this text."""
    links = re.findall(r'<a [^>]*href="([^"]*)"[^>]*>(.*?)</a>', page.content.decode(), re.DOTALL)
    url = next(url for url, shown in links if re.sub("<[^>]*>", "", shown).strip() == text)
    answer = browser.get(html.unescape(url))
    assert answer.status_code == 200
    return answer


@pytest.fixture
def busy(bond):
    bond.allow("S", "daily_balances", "0.01")
    bond.receive("V1", 1000, at(1), owner=MARKUP, document=MARKUP)
    counted = bond.gauge("V1", 990, at(31), "stocktake")
    bond.close()
    bond.regauge(counted, 989)
    bond.receive("V2", 500, at(1, month=4), advised="501", duty_status="paid")
    casks = [bond.gauge(cask, 100, at(2, month=4)) for cask in ("C1", "C2")]
    around = [bond.gauge("V1", alcohol, at(2, hour, 4)) for alcohol, hour in ((989, 8), (788, 16))]
    bond.filling = bond.move("transfer", [LegDraft("", "", *around)], casks)
    bond.move("bottling", [LegDraft("V2")], cases=CasesDraft(10, 6, "0.7", "40"), moved_at=at(3, month=4))
    bond.gauge("V1", 780, at(30, month=4), "stocktake")
    bond.gauge("C1", 101, at(30, month=4), "regauge")
    return bond


def test_three_clicks_lead_from_a_filed_figure_to_the_reading_and_the_certificate(bond, w1, browser_of):
    w1.calibrate("A1", certificate="C-26-001")
    w1.gauge("Found")
    browser = browser_of("inspector")
    statement = browser.get(f"/admin/stock/closing/{bond.close().pk}/change/")
    gauging = follow(browser, follow(browser, statement, "444.95"), "Found")
    assert "41.3" in text_of(gauging)
    assert "Calibration C-26-001" in text_of(follow(browser, gauging, "C-26-001"))


def test_each_figure_opens_into_postings_that_add_up_to_it(busy, api):
    shown = account(actor=busy.manager, site="W1", first_day=APRIL[0], last_day=APRIL[1])
    summed = {
        "Allowance": "allowance",
        "Advised": "expected",
        "Found": "found",
        "Uncertainty ±": "uncertainty",
    }
    client, checked = api(), 0
    for table in tables.tables(shown):
        for column, cell in (cell for row in table.rows for cell in row):
            if isinstance(cell, Link) and isinstance(cell.text, Figure):
                name = (
                    "chargeable"
                    if column.label.startswith("Chargeable")
                    else summed.get(column.label, "amount")
                )
                postings = client.get("/api/v1/postings/?" + cell.url.partition("?")[2]).json()["results"]
                total = sum(Decimal(posting[name] or 0) for posting in postings)
                assert abs(total) == abs(Decimal(cell.text.value)), (table.title, column.label)
                checked += bool(total)
    assert checked > 40


def test_every_page_opens_and_shows_markup_as_text(busy, browser_of):
    browser = browser_of("inspector")
    lists = ["holdings", "casks", "stocktake", "postings", "movement", "closing", "allowance"]
    rows = [row for model in (Movement, Closing, Allowance) for row in model.objects.all()]
    for url in (
        *(f"{name}/?site=W1{export}" for name in lists for export in ("", "&export=csv")),
        *(f"{row._meta.model_name}/{row.pk}/change/" for row in rows),
        *("account/", "account/?vessel=V1&export=pdf", "account/?vessel=none", "stocktake/?count_sheet=pdf"),
    ):
        answer = browser.get(f"/admin/stock/{url}")
        assert answer.status_code == 200, url
        assert "export" in url or MARKUP.encode() not in answer.content
        assert not answer.streaming or list(answer.streaming_content)
    assert MARKUP in text_of(browser.get("/admin/stock/holdings/"))


def test_a_gaugings_page_leads_to_a_form_that_reads_only_the_chosen_kinds_fields(bond, browser_of):
    browser, gauging = browser_of("operator"), bond.gauging(bond.gauge("V1", 100, at(1), "receipt"))
    form = follow(browser, browser.get(f"/admin/gauging/gauging/{gauging.pk}/change/"), "Record a movement")
    typed = form_values(form) | {
        "advised": "100,5",
        "sources-0-gauging": "left over",
        "dispatched_to": "exported",
    }
    assert "override" not in typed
    assert "Difference -0.50 LPA" in text_of(browser.post(NEW, typed, follow=True))
    assert "on the record already" in text_of(browser.post(NEW, typed, follow=True))
    taken = {"kind": "sample", "sources-0-gauging": bond.gauge("V1", 101, at(2))}
    refused = browser.fill(NEW, taken)
    assert "1.000 L more from V1" in text_of(refused)
    assert form_values(refused).items() >= taken.items()


def test_the_correction_form_gives_back_all_that_a_movement_said(busy, browser_of):
    browser, said = (
        browser_of(),
        ("sources", "destinations", "cases", "moved_at", "advised", "owner", "duty_status"),
    )
    busy.move("reclassification", [], [LegDraft("C1"), LegDraft("C2")], moved_at=at(1, month=5), owner="Bell")
    for old in list(Movement.objects.all()):
        answer = browser.fill(f"/admin/stock/movement/{old.pk}/correct/", note="Seen", reason="A note")
        assert "It is on the record" in text_of(answer)
        new = Movement.objects.get(supersedes=old)
        assert [getattr(new, name) for name in said] == [getattr(old, name) for name in said]


def test_a_manager_edits_allowances_and_closes_a_period_from_its_account(bond, browser_of):
    browser = browser_of()
    rule = {"site": "W1", "code": "I", "basis": "throughput", "rate": "0,09", "valid_from": "2026-01-01"}
    browser.fill("/admin/stock/allowance/add/", rule)
    browser.fill(
        f"/admin/stock/allowance/{Allowance.objects.get().pk}/edit/", product="NMS", reason="Only it"
    )
    assert Allowance.objects.values_list("rate", "on", "product__code").get() == ("0.09", "issue", "NMS")
    march = browser.get(
        "/admin/stock/account/", {"site": "W1", "first_day": "2026-03-02", "last_day": "2026-03-31"}
    )
    form = follow(browser, march, "Close the period")
    filed = browser.post("/admin/stock/closing/add/", form_values(form), follow=True)
    assert "Closed: as filed" in text_of(filed)
    assert str(Closing.objects.get()) == "W1 2026-03-02 – 2026-03-31"
