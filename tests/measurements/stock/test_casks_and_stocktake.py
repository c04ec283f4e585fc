import csv
import io
from datetime import timedelta

import pytest
from openpyxl import load_workbook

from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gaugings
from measurements.sheets.reading.gaugings import GaugingSheet
from tests.measurements.stock.bond import at
from tests.warehouse import text_of

SINCE = {"site": "W1", "since": "2026-03-10"}


def listed(client, route, **query):
    answer = client.get(f"/api/v1/{route}/", query)
    assert answer.status_code == 200, answer.content
    return {row["vessel"]: row for row in answer.json()["results"]}


def test_a_cask_far_from_its_neighbours_is_a_possible_leak(bond, api, browser_of):
    # 73 days are a fifth of a year. The loft is dry, so all of its casks lose more.
    losses = {"cellar": [0.38, 0.4, 0.41, 0.42, 0.44, 1.2], "loft": [1.1, 1.15, 1.2, 1.25, 1.3, 100]}
    fillings = []
    for location, lost in losses.items():
        for number, loss in enumerate(lost):
            code = bond.cask(f"{location}{number}", location=location).code
            fillings.append(bond.gauge(code, 100, at(1), "filling"))
            bond.gauge(code, None if loss == 100 else round(100 - loss, 2), at(1) + timedelta(73), "regauge")
    bond.move("production", [], fillings, lot="L1")
    leaks = listed(api(), "casks", possible_leak="true")
    assert sorted(leaks) == ["cellar5", "loft5"]
    cask = leaks["cellar5"]
    assert (cask["original"], cask["regauged"], cask["loss_a_year"]) == ("100.000", "98.800", "6.00")
    assert (cask["lot"], cask["age_in_days"]) == ("L1", (bond.site.today() - at(1).date()).days)
    assert text_of(browser_of("inspector").get("/admin/stock/casks/")).count("Possible leak: neighbours") == 2
    bond.regauge(bond.site.gaugings.get(vessel__code="cellar5", purpose="regauge").reference, 99.6)
    assert sorted(listed(api(), "casks", possible_leak="true")) == ["loft5"]


def test_the_stocktake_lists_what_holds_stock_or_was_never_gauged_and_has_no_count_yet(bond, api):
    bond.gauge("V1", 100, at(1), "stocktake")
    bond.gauge("V2", None, at(1), "stocktake")
    bond.gauge("V3", 100, at(10), "regauge")
    bond.receive("C1", 100, at(11))
    assert sorted(listed(api(), "stocktake", **SINCE)) == ["C1", "C2", "V1"]
    assert sorted(listed(api(), "stocktake", **SINCE, with_empty="true")) == ["C1", "C2", "V1", "V2"]


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_the_importer_reads_a_partly_filled_count_sheet_back(bond, w1, api, file_format):
    w1.gauge(taken_at=at(1))
    bond.receive("C1", 100, at(1))
    answer = api("operator").get("/api/v1/stocktake/count-sheet/", {**SINCE, "export": file_format})
    content = b"".join(answer.streaming_content)
    if file_format == "csv":
        rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    else:
        headings, *cells = load_workbook(io.BytesIO(content)).active.values
        rows = [dict(zip(headings, row, strict=True)) for row in cells]
    assert {"taken_at", "time"} <= rows[0].keys()
    by_vessel = {row["vessel"]: row for row in rows}
    by_vessel["C1"].update(taken_at="2026-03-12", time="08:00", method="empty")
    by_vessel["V2"].update(taken_at="2026-03-12", method="empty")
    read = {"apparent_strength [%vol]": "41.3", "sample_temperature [degC]": "12.5", "volume [L]": "500"}
    by_vessel["V1"].update(read, taken_at="2026-03-12 08:10", apparent_strength_instrument="A1")
    filled = io.StringIO()
    writer = csv.DictWriter(filled, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)

    sheet = list(GaugingSheet(io.BytesIO(filled.getvalue().encode()), zone=w1.site.zone))
    refused = [(row.vessel, refusal.cause) for row in sheet for refusal in row.refusals]
    assert refused == [("V2", "The row has a date but no time.")]
    drafts = [
        GaugingDraft(
            *(row.reference, row.vessel, row.product, row.taken_at),
            [ReadingDraft(r.quantity, r.value, r.unit, r.instrument) for r in row.readings],
            *(row.purpose, row.method),
        )
        for row in sheet
        if not row.passed_over and not row.refusals
    ]
    record_gaugings(actor=w1.manager, site="W1", drafts=drafts)
    assert bond.total()["closing"] == "222.475"
    assert sorted(listed(api(), "stocktake", **SINCE)) == ["C2", "V2", "V3"]
