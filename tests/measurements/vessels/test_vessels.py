from urllib.parse import quote

import pytest

from measurements.gauging.labels import form_address
from measurements.vessels.models import CapacityTable, Product, Vessel
from tests.warehouse import text_of

TABLE = {"site": "W1", "vessel": "V1", "certificate": "K-1", "valid_from": "2026-01-01"}


@pytest.mark.parametrize("code", ["007", "2019/17", "Beczka Żółta #1", "<b>&%41?"])
def test_a_vessel_is_found_by_whatever_code_it_has(api, browser_of, rf, code):
    client = api()
    client.post("/api/v1/vessels/", {"site": "W1", "code": code, "kind": "cask", "material": "wood"})
    assert client.get(f"/api/v1/vessels/W1/{quote(code)}/").json()["code"] == code
    browser = browser_of("operator")
    assert code in text_of(browser.get("/admin/labels/", {"site": "W1", "code": code}))
    scanned = form_address(rf.get("/"), Vessel.objects.get(code=code))
    assert text_of(browser.get(scanned, follow=True)).startswith(f"Cask {code} |")


@pytest.mark.parametrize("code", ["..", "a/../b", "a/", "a\nb"])
def test_a_code_that_could_not_be_an_address_is_refused(api, code):
    answer = api().post("/api/v1/vessels/", {"site": "W1", "code": code, "kind": "cask", "material": "wood"})
    assert (answer.status_code, answer.json()["faults"][0]["field"]) == (400, "code")


@pytest.mark.parametrize(
    "rows", [[["0", "0"]], [["0", "10"], ["10", "5"]], [["10", "0"], ["0", "5"]], [["0", "0"], ["1", "x"]]]
)
def test_a_table_that_does_not_rise_is_refused(api, rows):
    answer = api().post("/api/v1/capacity-tables/", {**TABLE, "rows": rows})
    assert (answer.status_code, answer.json()["faults"][0]["field"][:4]) == (400, "rows")


def test_a_tables_rows_are_on_its_own_route_and_not_in_the_list(api):
    client, rows = api("metrologist"), [["0", "0"], ["10", "25.50"]]
    pk = client.post("/api/v1/capacity-tables/", {**TABLE, "rows": rows}).json()["id"]
    assert client.get(f"/api/v1/capacity-tables/{pk}/").json()["rows"] == rows
    assert "rows" not in client.get("/api/v1/capacity-tables/").json()["results"][0]


def test_products_vessels_and_tables_are_entered_in_the_admin(browser_of):
    browser = browser_of()
    browser.fill(
        "/admin/vessels/product/add/", {"spirit-obscuration": "1,2"}, code="RUM", name="Rum", family="spirit"
    )
    assert Product.objects.get(code="RUM").properties == {"obscuration": "1.2"}

    typed = {"site": "W1", "code": "V2", "kind": "tank", "material": "steel"}
    refused = browser.fill("/admin/vessels/vessel/add/", typed | {"property-capacity": "-1"})
    assert refused.context["form"].errors.keys() == {"property-capacity"}
    assert "Capacity 5,000 L" in text_of(
        browser.fill("/admin/vessels/vessel/add/", typed | {"property-capacity": "5 000"})
    )

    url = "/admin/vessels/capacitytable/add/?site=W1&vessel=V2"
    typed = {"certificate": "K-2", "valid_from": "2026-01-01"}
    assert browser.fill(url, typed, rows="0 10\n10 5").context["form"].errors.keys() == {"rows"}
    browser.fill(url, typed, rows="0\t0\t\r\n\t\r\n\r\n1000\t4 908,7\r\n")
    assert CapacityTable.objects.get().rows == [["0", "0"], ["1000", "4908.7"]]


def test_a_vessels_page_draws_its_strength_and_contents(browser_of, w1):
    w1.gauge("G-1", "40.0", "20", "840")
    vessel = w1.gauge("G-2", "39.0", "20", "800").vessel
    charts = browser_of().get(f"/admin/vessels/vessel/{vessel.pk}/change/").context["charts"]
    drawn = [sorted(point["y"] for point in chart.data()["series"][0]["points"]) for chart in charts]
    assert drawn[:2] == [[39, 40], [312, 336]]
