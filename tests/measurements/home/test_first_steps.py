import re

import pytest
from django.core.management import CommandError, call_command

from measurements.sites.users import create_user
from tests.warehouse import Browser, text_of

TYPED = [
    {"code": "A1", "kind": "alcoholometer"},
    {"code": "V1", "kind": "tank", "material": "steel"},
    {"code": "NMS", "name": "New make", "family": "spirit"},
]


def test_an_empty_installation_leads_to_its_opening_stock(db):
    browser = Browser()
    manager = create_user(actor=None, username="manager", role="manager", all_sites=True)
    browser.force_login(manager, "django.contrib.auth.backends.ModelBackend")
    assert "Country" in text_of(browser.get("/admin/"))
    browser.fill("/admin/sites/site/add/", code="W1", name="Warehouse 1", time_zone="Europe/Warsaw")
    for typed in TYPED:
        following = re.search(
            r'href="([^"]+)" aria-label="Add', browser.get("/admin/").content.decode()
        ).group(1)
        assert "It is on the record" in text_of(browser.fill(following, typed))
    home = text_of(browser.get("/admin/"))
    assert (home.count(" Start "), "Bring your stock on" in home) == (1, True)
    assert "Pure alcohol in stock 0.00 LPA" in home


def test_a_role_is_not_sent_to_a_step_that_it_cannot_take(browser_of):
    assert "Start" not in text_of(browser_of("inspector").get("/admin/"))
    assert "Start" in text_of(browser_of("manager").get("/admin/"))


def test_made_up_records_are_never_added_to_real_ones(w1):
    with pytest.raises(CommandError, match="records of its own"):
        call_command("load_demo")
