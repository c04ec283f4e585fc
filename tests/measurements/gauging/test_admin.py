from datetime import date, datetime

import pytest

from measurements.gauging.models import Gauging
from measurements.gauging.results import compute_pending
from measurements.instruments.services import change_instrument
from tests.warehouse import form_values, text_of

NEW = "/admin/gauging/gauging/add/"
TYPED = {"vessel": "V1", "apparent_strength": "41,3", "sample_temperature": "12.5", "volume": "1 000"}


def page_of(gauging, view="change"):
    return f"/admin/gauging/gauging/{gauging.pk}/{view}/"


def test_a_typed_gauging_shows_its_litres_once_computed(browser_of):
    browser = browser_of("operator")
    assert "as soon as a worker" in text_of(browser.fill(NEW, TYPED))
    gauging = Gauging.objects.get()
    assert [reading.value for reading in gauging.readings.all()] == ["41.3", "12.5", "1000"]
    assert browser.get(page_of(gauging, "computed")).json() == {"computed": False}
    compute_pending()
    assert browser.get(page_of(gauging, "computed")).json() == {"computed": True}
    assert "Pure alcohol 444.95 LPA" in text_of(browser.get(page_of(gauging)))


def test_a_refusal_stands_beside_its_field_and_the_form_keeps_what_was_typed(browser_of):
    typed = {**TYPED, "apparent_strength": "413", "apparent_strength_instrument": "A1", "note": "Keep me"}
    answer = browser_of("operator").fill(NEW, typed)
    assert "0 to 100" in answer.context["form"].errors["apparent_strength"][0]
    assert form_values(answer).items() >= typed.items()
    assert not Gauging.objects.exists()


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"sample_temperature": ""}, "sample_temperature", "emperature"),
        ({"volume": "1,250"}, "volume", "1250 or 1.250"),
        ({"vessel": "X1"}, "vessel", "no vessel"),
        ({"taken_at": "2099-01-01T00:00"}, "taken_at", "future"),
        ({"taken_at": "2025-10-26T02:30"}, "fold", "required"),
    ],
)
def test_other_faults_find_their_fields(browser_of, changes, field, words):
    answer = browser_of("operator").fill(NEW, TYPED | changes)
    assert words in answer.context["form"].errors[field][0]


def test_a_time_that_occurred_twice_can_be_settled(browser_of):
    browser_of("operator").fill(NEW, TYPED, taken_at="2025-10-26T02:30", fold="1")
    assert Gauging.objects.get().taken_at == datetime.fromisoformat("2025-10-26T02:30+01:00")


def test_a_double_tap_records_once(browser_of):
    browser = browser_of("operator")
    sent = form_values(browser.get(NEW)) | TYPED
    browser.post(NEW, sent)
    assert "not recorded again" in text_of(browser.post(NEW, sent, follow=True))
    assert Gauging.objects.count() == 1


def test_save_and_next_keeps_the_instruments_and_clears_the_readings(browser_of):
    answer = browser_of("operator").fill(
        NEW, TYPED, apparent_strength_instrument="A1", purpose="stocktake", next=""
    )
    values = form_values(answer)
    assert (values["apparent_strength_instrument"], values["purpose"]) == ("A1", "stocktake")
    assert (values["apparent_strength"], values["vessel"]) == ("", "")
    assert values["reference"] != Gauging.objects.get().reference


def test_the_preview_gives_figures_and_warnings_and_stores_nothing(browser_of, w1):
    w1.gauge(strength="63.5")
    shown = text_of(browser_of("operator").fill(NEW, TYPED, apparent_strength_instrument="A1", preview="1"))
    assert "Pure alcohol 444.95 LPA" in shown
    assert "A1" in shown
    assert "at the last gauging, G-1" in shown
    assert Gauging.objects.count() == 1


def test_the_page_shows_readings_certificates_steps_and_history(browser_of, w1):
    w1.calibrate("A1", "-0.20", certificate="C-26-001")
    browser, first = browser_of("operator"), w1.gauge(strength="45.1")
    browser.fill(page_of(first, "correct"), apparent_strength="41.5", reason="Digits <b>swapped</b>")
    compute_pending()
    corrected = Gauging.objects.get(supersedes=first)
    assert (corrected.reference, corrected.taken_at) == (first.reference, first.taken_at)
    shown = text_of(browser_of("inspector").get(page_of(corrected)))
    assert "41.5 % vol A1 C-26-001 -0.2" in shown
    assert "444.950312 L" in shown
    assert "Gauging G-1 (V1) was corrected" in shown
    assert "Reason: Digits <b>swapped</b>" in shown
    assert "Apparent strength 45.1 %vol (A1) 41.5 %vol (A1)" in shown
    assert "no longer counts" in text_of(browser.get(page_of(first)))


def test_a_gauging_is_voided_with_a_reason(browser_of, w1):
    browser, gauging = browser_of("operator"), w1.gauge()
    assert browser.fill(page_of(gauging, "void")).context["form"].errors.keys() == {"reason"}
    assert "Voided: Wrong cask" in text_of(browser.fill(page_of(gauging, "void"), reason="Wrong cask"))


def test_another_sites_label_never_opens_the_form_for_ones_own_vessel_of_that_code(browser_of):
    browser = browser_of("operator")
    assert browser.get(NEW, {"site": "W2", "vessel": "V1"}).status_code == 403
    assert browser.fill(NEW, TYPED, site="W2").status_code == 403
    assert not Gauging.objects.exists()


def test_a_late_entry_can_name_an_instrument_that_was_withdrawn_since(browser_of, w1):
    instrument = w1.calibrate("A1", "-0.2").instrument
    change_instrument(actor=w1.manager, instrument=instrument, retired_on=date(2026, 6, 1), reason="Broken")
    typed = {
        "apparent_strength": "41.5",
        "apparent_strength_instrument": "A1",
        "taken_at": "2026-03-02T09:30",
    }
    browser_of("operator").fill(NEW, TYPED | typed)
    compute_pending()
    result = Gauging.objects.get().result
    assert (result.status, result.values["pure_alcohol"]) == ("ok", "444.950312")
