import re

import pytest
from django.urls import reverse

from measurements.access import may
from measurements.web.site import MENU


def links_in(answer, start, end):
    html = answer.content.decode()
    return re.findall(r'<a href="([^"]+)"', html[html.index(start) :].partition(end)[0])


@pytest.mark.parametrize(
    ("role", "most"), [("operator", 5), ("metrologist", 7), ("inspector", 7), ("manager", 10)]
)
def test_the_menu_is_short_and_every_page_is_two_taps_away(w1, browser_of, role, most):
    browser = browser_of(role)
    menu = links_in(browser.get("/admin/records/"), 'id="menu"', "</nav>")
    assert most - 1 <= len(menu) <= most
    hubs = {f"/admin/{name}/" for name in ("records", "registers", "inspection", "settings")} & set(menu)
    reached = {*menu, *(link for hub in hubs for link in links_in(browser.get(hub), "<main", "</main>"))}
    allowed = [item for item in MENU if item.duty is None or may(w1.user(role), item.duty)]
    assert reached - hubs == {reverse(f"admin:{item.url_name}") for item in allowed}


@pytest.mark.parametrize(("role", "hub"), [("manager", "registers"), ("operator", "records")])
def test_the_menu_marks_the_hub_that_leads_to_a_page(browser_of, role, hub):
    html = browser_of(role).get("/admin/vessels/product/").content.decode()
    assert re.findall(r'href="([^"]+)" aria-current', html) == [f"/admin/{hub}/"]
