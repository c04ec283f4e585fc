import base64
from hashlib import sha256

import pytest
from django.urls import reverse

from calculations.catalogue import METHODS
from measurements.gauging.models import Gauging
from measurements.gauging.recording import void_gauging
from measurements.inspection.certificates.issuing import certificate_of, issue_certificate
from measurements.ledger.checkpoints import keyring, sign_checkpoint
from measurements.ledger.models import Entry
from measurements.sites.services import change_site
from measurements.web.cells import link_to
from tests.measurements.inspection import every_method
from tests.printing import pages_of
from tests.tampering import superuser
from tests.warehouse import text_of


def printed(w1, gauging):
    content, _name = issue_certificate(actor=w1.manager, gauging=Gauging.objects.get(pk=gauging.pk))
    (page,) = pages_of(content)
    return page


def test_it_leads_from_the_readings_to_the_declared_figures_and_the_ledger(w1):
    w1.calibrate(certificate="GUM/26/001", laboratory="Główny Urząd Miar")
    change_site(actor=w1.manager, site=w1.site, name="Ликёро-водочный завод", reason="Renamed")
    gauging = w1.gauge(witness="Żaneta Łęcka", seals="<b>17</b> & 18")
    sign_checkpoint()
    entry = Entry.objects.get(kind="gauging")
    page = printed(w1, gauging)
    for expected in (
        "Ликёро-водочный завод",
        "Witness Żaneta Łęcka Seal numbers <b>17</b> & 18",
        "2026-03-02 09:30 CET",
        "A1 41.3 % vol",
        "1041 GUM/26/001 · Główny Urząd Miar 2026-01-01 2026-12-31",
        "44.260348 % vol ± ",
        "44.26 % vol",
        "444.950312 L",
        "Working",
        gauging.result.flags[0]["message"],
        f"Gauging {gauging.pk} {entry.index} ",
        base64.b64encode(sha256(b"\0" + entry.envelope).digest()).decode(),
        keyring().public.fingerprint,
        "not an approval by any authority",
    ):
        assert expected in page


@pytest.mark.parametrize("method", METHODS)
def test_every_method_fits_one_page_in_legible_print(w1, method):
    case = max(every_method.frozen_cases(method), key=lambda case: len(case.readings))
    gauging = every_method.record(w1, case)
    page = printed(w1, gauging)
    for figure in (*gauging.result.declared.values(), *(reading.value for reading in case.readings)):
        assert figure in page
    assert certificate_of(gauging, w1.manager).scale_to_fit() > 0.7


def test_the_longest_series_fits_one_page_with_every_point(w1):
    case = every_method.longest_series()
    gauging = every_method.record(w1, case)
    page = printed(w1, gauging)
    assert all(reading.value in page for reading in case.readings)
    assert all(point["density"] in page for point in gauging.result.series)
    assert certificate_of(gauging, w1.manager).scale_to_fit() > 0.7


def test_the_longest_texts_still_fit_one_page(w1):
    page = printed(w1, w1.gauge("Ж" * 64, note="note\n" * 400, witness="W" * 200, seals="8" * 200))
    assert page.count("note") == 400


def test_it_says_when_the_gauging_no_longer_stands(w1):
    first = w1.gauge()
    second = w1.gauge(volume="900", supersedes=first.pk, reason="Misread the gauge")
    assert f"Misread the gauge. Record {second.pk} stands in its place" in printed(w1, first)
    assert "SUPERSEDED" not in printed(w1, second)
    voiding = void_gauging(actor=w1.manager, target=second, reason="Wrong vat").row
    for version in (first, second, voiding):
        assert "VOIDED" in printed(w1, version)


def test_it_does_not_vouch_for_a_row_that_differs_from_the_ledger(w1):
    gauging = w1.gauge()
    assert "DO NOT RELY" not in printed(w1, gauging)
    gauging.readings.create(position=9, quantity="vessel_temperature", value="3", unit="degC")
    assert "DO NOT RELY" in printed(w1, gauging)


@pytest.mark.parametrize(
    "statements",
    [
        ["UPDATE instruments_calibration SET points = replace(points::text, '0.10', '0.77')::jsonb"],
        ["DELETE FROM recalculation_trigger", "DELETE FROM instruments_calibration"],
        [
            "UPDATE gauging_result SET status = 'ok'",
            "UPDATE ledger_entry SET body = replace(convert_from(body, 'UTF8'), 'flagged', 'ok')::bytea "
            "WHERE kind = 'result'",
        ],
    ],
    ids=["an edited certificate", "a deleted certificate", "a result and its entry alike"],
)
def test_neither_it_nor_the_page_vouches_for_what_was_forged(w1, browser_of, statements):
    w1.calibrate("A1", "0.10")
    gauging, browser = w1.gauge(), browser_of()
    page = reverse("admin:gauging_gauging_change", args=[gauging.pk])
    assert not browser.get(page).context["checked"].faults
    for statement in statements:
        superuser(statement)
    assert "DO NOT RELY" in printed(w1, gauging)
    assert browser.get(page).context["checked"].faults


def test_the_page_and_the_api_give_it_to_the_sites_users_only_and_log_it(w1, api, browser_of):
    gauging = w1.gauge("2026/17")
    page = reverse("admin:gauging_gauging_certificate", args=[gauging.pk])
    route = f"/api/v1/gauging-certificates/{gauging.pk}/"
    assert page in browser_of("operator").get(link_to(gauging).url).text
    for response in (
        browser_of("operator").get(page),
        api("inspector").get(route, HTTP_ACCEPT="application/pdf"),
    ):
        assert response["Content-Disposition"] == 'inline; filename="gauging-W1-2026_17.pdf"'
        assert "Gauging certificate 2026/17" in pages_of(response.content)[0]
    assert browser_of("stranger").get(page).status_code == api("stranger").get(route).status_code == 404
    issued = Entry.objects.filter(action="certificate.issued", site="W1").order_by("index")
    assert [entry.actor for entry in issued] == ["operator", "inspector"]


def test_there_is_none_before_the_result(w1, api, browser_of):
    gauging = w1.gauge(compute=False)
    assert api().get(f"/api/v1/gauging-certificates/{gauging.pk}/").status_code == 409
    page = reverse("admin:gauging_gauging_certificate", args=[gauging.pk])
    assert "no result yet" in text_of(browser_of().get(page, follow=True))
