import pytest

from measurements.home.setting_up.presets import COUNTRIES, TRADES
from measurements.inspection.verification.running import verify
from measurements.instruments.models import Calibration
from measurements.ledger.models import Entry
from measurements.sites.models import Site
from measurements.vessels.models import CapacityTable, Product
from tests.warehouse import form_values, text_of

DISTILLERY = "/admin/set-up/?country=GB&trade=distillery"
LEAST = {
    "name": "The Glen <b>Distillery",
    "pack0-strength": "46",
    "pack1-strength": "40",
    "user0-username": "hand",
    "user0-password": "a long password",
}
CERTIFICATE = {
    "instrument0-certificate": "C-1",
    "instrument0-valid_from": "2026-01-01",
    "instrument0-valid_until": "2026-12-31",
    "instrument0-points": "40\t+0,05\t0,02\n60 -0.10",
}


@pytest.mark.parametrize(("country", "trade"), list(zip(COUNTRIES, [*TRADES, "distillery"], strict=True)))
def test_a_preset_can_be_saved_as_proposed_and_invents_no_certificate(browser_of, country, trade):
    url = f"/admin/set-up/?country={country}&trade={trade}"
    done = browser_of().fill(url, LEAST, time_zone=COUNTRIES[country].time_zone or "UTC")
    assert "is set up" in text_of(done)
    assert form_values(done)["site"] == "GLEN"
    site = Site.objects.get(code="GLEN")
    assert (site.rules, set(site.methods)) == (COUNTRIES[country].rules, set(TRADES[trade].methods))
    assert site.vessels.count() == len(TRADES[trade].vats)
    assert not Calibration.objects.exists()
    assert not CapacityTable.objects.exists()


def test_what_is_not_ticked_is_neither_judged_nor_added(browser_of):
    typed = LEAST | CERTIFICATE | {"product0": [], "pack0": [], "vat1": [], "vat1-capacity": "1,000"}
    assert "is set up" in text_of(browser_of().fill(DISTILLERY, typed))
    assert not Product.objects.filter(code="WHISKY").exists()
    assert {vessel.code for vessel in Site.objects.get(code="GLEN").vessels.all()} == {"V1", "V3", "V4"}
    assert Calibration.objects.get().points == [
        {"indication": "40", "correction": "+0.05", "uncertainty": "0.02"},
        {"indication": "60", "correction": "-0.10"},
    ]
    assert not verify().problems


@pytest.mark.parametrize(
    ("typed", "faults"),
    [
        ({"vat1-code": "V1", "user0-password": "short"}, {"vat1-code": "already", "user0-password": "short"}),
        ({"instrument1-points": "20 0.1"}, {"instrument1-certificate": "required"}),
        (CERTIFICATE | {"instrument0-points": "40 0.1\n40"}, {"instrument0-points": "Line 2"}),
        (CERTIFICATE | {"instrument0-points": "40 0.1\n40 0.2"}, {"instrument0-points": "repeats"}),
        ({"pack0-size": "big", "pack1-size": "NaN"}, {"pack0-size": "number", "pack1-size": "number"}),
        ({"pack0-size": "-70", "pack1-strength": "140"}, {"pack0-size": "", "pack1-strength": "100"}),
        ({"product0": []}, {"pack0": "WHISKY"}),
        ({"code": "W1"}, {"code": "already"}),
    ],
)
def test_a_fault_is_shown_at_its_field_and_nothing_is_recorded_or_lost(browser_of, typed, faults):
    browser = browser_of()
    before = Entry.objects.count()
    refused = browser.fill(DISTILLERY, LEAST | typed)
    errors = refused.context["form"].errors
    assert all(words in errors[name][0] for name, words in faults.items()), errors
    assert form_values(refused)["name"] == LEAST["name"]
    assert (Entry.objects.count(), Site.objects.count()) == (before, 2)


def test_only_a_manager_of_all_sites_is_offered_it(browser_of):
    assert browser_of("stranger").get(DISTILLERY).status_code == 403
    assert "Set up a site" not in text_of(browser_of("stranger").get("/admin/settings/"))
