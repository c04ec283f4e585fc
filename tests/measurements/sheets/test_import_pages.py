import re
from datetime import date

from measurements.gauging.models import Gauging
from measurements.instruments.models import Calibration
from measurements.sheets.models import Attachment, Import, ImportProfile
from measurements.web.cells import link_to
from measurements.web.pages import PAGE_SIZE
from tests.measurements.sheets.importing import HEADINGS, body_of, file_of, sheet
from tests.warehouse import form_values, text_of

ADD = "/admin/sheets/import/add/"


def test_a_file_is_previewed_settled_recorded_and_found_from_its_gauging(browser_of):
    browser = browser_of("operator")
    content = HEADINGS + sheet("G-1", taken_at="03/04/2026") + sheet("<i>", vessel="V9")
    shown = text_of(browser.fill(ADD, file=file_of(content)))
    assert "Settle it with the option “Order of a date”" in shown
    assert "3 <i> vessel Site W1 has no vessel “V9”" in shown
    url = link_to(Import.objects.get()).url
    assert "444.950 LPA" in text_of(browser.fill(url, step="check", date_order="day-first"))
    assert "checked again since you saw it" in text_of(browser.fill(url, step="good", turn="0"))
    assert "1 recorded; 1 refused" in text_of(browser.fill(url, step="good"))
    assert "From sheet.csv, line 2" in text_of(browser.get(link_to(Gauging.objects.get()).url))
    assert b"V9" in body_of(browser.get(url.replace("change", "refused")))


def test_an_unknown_export_is_mapped_once_and_saved_as_a_profile(browser_of):
    browser, content = browser_of("operator"), "Meter 7\nZeit;Dichte;T\n2026-03-02 09:30;0,94805;20,00\n"
    typed = form_values(browser.fill(ADD, file=file_of(content)))
    assert [typed[f"columns-{row}-key"] for row in range(3)] == ["Zeit", "Dichte", "T"]
    assert [typed[f"fixed-{row}-key"] for row in (1, 2)] == ["vessel", "product"]
    job = Import.objects.get()
    mapping = {
        f"columns-{row}-value": ours for row, ours in enumerate(["taken_at", "density [g/cm3]", "temp"])
    }
    mapping |= {"fixed-1-value": "V1", "fixed-2-value": "NMS"}
    assert "1 new" in text_of(browser.fill(link_to(job).url, mapping, step="check"))
    browser.fill(f"/admin/sheets/importprofile/add/?sample={job.pk}", code="DM7")
    edit = link_to(ImportProfile.objects.get()).url.replace("change", "edit")
    assert "is not one of the columns" in text_of(
        browser.fill(edit, {"columns-0-value": "colour"}, reason="x")
    )
    assert "was changed" in text_of(browser.fill(edit, time_zone="UTC", reason="Its clock keeps UTC."))
    shown = text_of(browser.fill(ADD, file=file_of(content), profile="DM7"))
    assert "2026-03-02 10:30 CET" in shown


def test_points_are_confirmed_and_a_pdf_follows_its_certificate_through_a_correction(w1, browser_of):
    browser, points = browser_of("metrologist"), file_of("indication,correction\n20,0.15\n", "points.csv")
    assert "0.15 °C" in text_of(browser.fill(f"{ADD}?kind=calibration&instrument=T1", file=points))
    dates = {"valid_from": "2026-01-01", "valid_until": "2026-12-31"}
    browser.fill(link_to(Import.objects.get()).url, dates, step="confirm", certificate="C-9")
    first = Calibration.objects.get()
    browser.fill(f"/admin/sheets/attachment/to-calibration/{first.pk}/", file=file_of(b"%PDF-1.4", "c.pdf"))
    corrected = w1.calibrate("T1", supersedes=first.pk, reason="Mistyped.")
    assert "Download points.csv Download c.pdf" in text_of(browser.get(link_to(corrected).url))
    address = f"/admin/sheets/attachment/{Attachment.objects.get(name='c.pdf').pk}/download/"
    assert body_of(browser_of("inspector").get(address)) == b"%PDF-1.4"
    assert browser_of("stranger").get(address).status_code == 404


def test_a_preview_says_what_is_flagged_and_how_much_of_what_is_passed_over_it_shows(w1, browser_of):
    w1.calibrate(valid_until=date(2026, 1, 31))
    unfilled = sheet(*(f"C-{n}" for n in range(PAGE_SIZE + 1)), strength="", temperature="", volume="")
    content = f"apparent_strength_instrument,{HEADINGS}" + "".join(
        f"A1,{row}\n" for row in (sheet("G-1") + unfilled).splitlines()
    )
    shown = text_of(browser_of("operator").fill(ADD, file=file_of(content)))
    assert re.search(r"Rows whose results are flagged: [^.]*calibration expired \(1\)", shown)
    assert f"Passed over: the first {PAGE_SIZE} of {PAGE_SIZE + 1}" in shown


def test_an_inspector_sees_an_import_but_can_do_nothing_with_it(browser_of):
    browser_of("operator").fill(ADD, file=file_of(HEADINGS + sheet("G-1")))
    inspector, url = browser_of("inspector"), link_to(Import.objects.get()).url
    assert "Record 1 row" not in text_of(inspector.get(url))
    steps = ("record", "check", "discard")
    assert {inspector.post(url, {"step": step, "turn": 0}).status_code for step in steps} == {403}
    assert inspector.get(ADD).status_code == 403
