import pytest

from measurements.sites.services import change_site
from tests.warehouse import text_of

NOT_FOR_A_DISTILLER = {
    "/admin/gauging/gauging/add/": "Saturated ethane",
    "/admin/gauging/gauging/": "Saturated ethane",
    "/admin/vessels/product/": "Ethane",
    "/admin/instruments/instrument/add/": "Pressure gauge",
    "/admin/instruments/instrument/": "Pressure gauge",
    "/admin/vessels/product/add/": "Ethane",
    "/admin/recalculation/run/add/": "Saturated ethane",
}


def use(w1, *methods):
    for site in type(w1.site).objects.all():
        change_site(actor=w1.manager, site=site, methods=list(methods), reason="Our trade")


@pytest.mark.parametrize(("url", "words"), NOT_FOR_A_DISTILLER.items())
def test_pages_offer_only_what_the_site_uses(w1, browser_of, url, words):
    assert words in text_of(browser_of().get(url))
    use(w1, "alcoholometer")
    assert words not in text_of(browser_of().get(url))


def test_a_depot_starts_from_its_own_method_and_is_not_offered_the_alcohol_tables(w1, browser_of):
    assert "Alcohol tables" in text_of(browser_of().get("/admin/records/"))
    use(w1, "petroleum_density")
    assert "Alcohol tables" not in text_of(browser_of().get("/admin/records/"))
    assert browser_of().get("/admin/gauging/gauging/add/").context["form"].method.name == "petroleum_density"


def test_nothing_is_refused_for_a_method_that_the_site_does_not_name(w1, api, browser_of):
    use(w1, "ethane")
    w1.gauge()
    assert len(api().get("/api/v1/gaugings/", {"method": "alcoholometer"}).json()["results"]) == 1
    assert "Stocktake of V1" in text_of(browser_of().get("/admin/gauging/gauging/?method=alcoholometer"))
    assert "Apparent strength" in text_of(
        browser_of().get("/admin/gauging/gauging/add/?method=alcoholometer")
    )


def test_the_api_sets_a_sites_methods_and_refuses_an_unknown_one(api):
    changed = api().patch("/api/v1/sites/W1/", {"methods": ["ethane"], "reason": "Gas"}, format="json")
    assert changed.json()["methods"] == ["ethane"]
    refused = api().patch("/api/v1/sites/W1/", {"methods": ["sniff"], "reason": "Gas"}, format="json")
    assert (refused.status_code, b"alcoholometer" in refused.content) == (400, True)
