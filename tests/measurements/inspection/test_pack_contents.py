import json
from datetime import date, timedelta
from io import BytesIO
from zipfile import ZipFile

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from calculations.catalogue import METHODS
from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.recording import void_gauging
from measurements.inspection.packs import report
from measurements.inspection.packs.exporting import usual_period
from measurements.inspection.packs.layout import HEAD_START
from measurements.inspection.packs.verifying import Held, verify_pack
from measurements.instruments.services import change_instrument
from measurements.ledger.checkpoints import keyring, rotate_key
from measurements.ledger.models import Entry
from measurements.ledger.wording import sentence
from measurements.sheets.attachments import attach_pdf
from measurements.sites.clock import CLOCK_SLACK_SECONDS
from measurements.sites.services import create_site
from measurements.vessels.services import create_product, create_vessel
from measurements.web.cells import link_to
from tests import warehouse
from tests.measurements.inspection import every_method, outsider
from tests.measurements.inspection.packing import Pack, at, clock
from tests.printing import pages_of
from tests.warehouse import form_values, text_of

KNOWN = [
    ReadingDraft("strength", "63.5"),
    ReadingDraft("sample_temperature", "20"),
    ReadingDraft("volume", "7654.3"),
]


@pytest.fixture
def w1(db):
    """Set up in January, so that its registers are older than a pack for March."""
    with clock("2026-01-05"):
        return warehouse.build()


def test_every_method_is_recomputed_from_a_pack(w1, tmp_path):
    with clock("2026-03-03"):
        for method in METHODS:
            every_method.record(w1, every_method.frozen_cases(method)[0])
    findings = Pack(tmp_path).verify()
    assert (findings.faults, findings.remarks, findings.counts["results"]) == ([], [], len(METHODS))


@pytest.mark.parametrize(
    ("format", "gaugings", "vessels"),
    [(1, ["MARCH"], ["V1"]), (2, ["FEBRUARY", "MARCH", "APRIL"], ["V1", "UNUSED"])],
)
def test_a_pack_holds_what_its_format_says_and_an_outsider_can_check_it(
    w1, tmp_path, format, gaugings, vessels
):
    with clock("2026-02-01"):
        certificate = w1.calibrate(certificate="C-OLD")
        attach_pdf(
            actor=w1.manager, owner=certificate, name="../świadectwo.PDF", stream=BytesIO(b"%PDF-1.4 x")
        )
        create_vessel(actor=w1.manager, site="W1", code="UNUSED", kind="cask", material="steel")
        w1.gauge("FEBRUARY", taken_at=at("2026-01-31T12:00"))
    first_key = keyring().public
    with clock("2026-04-02"):
        w1.gauge("MARCH")
        w1.gauge("APRIL", taken_at=at("2026-03-31T22:30"))
        rotate_key(reason="Yearly")
    pack = Pack(tmp_path, format=format)
    assert [gauging["reference"] for gauging in pack.records("gauging")] == gaugings
    assert [vessel["code"] for vessel in pack.records("vessel")] == vessels
    assert any(b'"subtree"' in line for line in pack.lines) == (format == 1)
    (row,) = pack.schedule("certificates")
    assert (row["certificate"], pack.files[row["files"]], row["files"][-4:]) == (
        "C-OLD",
        b"%PDF-1.4 x",
        ".pdf",
    )
    (row,) = pack.schedule("gaugings")
    assert (row["declared_strength_by_volume"], row["state"]) == ("44.26", "current")
    assert pack.faults(keys=[first_key]) == ""
    records = outsider.verify(pack.path, first_key.vkey)
    assert records["calibration", certificate.pk]["certificate"] == "C-OLD"


def test_a_sites_pack_shows_nothing_of_another_and_that_of_all_sites_withholds_nothing(w1, tmp_path):
    with clock("2026-03-03"):
        create_product(actor=w1.manager, code="THEIRS", name="Theirs", family="spirit")
        w1.gauge("SECRET", site="W2", vessel="X1", product="THEIRS", readings=KNOWN)
        w1.gauge()
    own = Pack(tmp_path)
    everything = b"".join(own.files.values()) + " ".join(pages_of(own.files["report.pdf"])).encode()
    for theirs in (b"SECRET", b"7654.3", b"THEIRS", b"Warehouse 2", b"stranger"):
        assert theirs not in everything
    assert b'"site":"W2"' in everything
    assert own.faults() == ""

    size = Entry.objects.count()
    whole = Pack(tmp_path, site=None)
    assert sum("body" in json.loads(line) for line in whole.lines) == size
    assert [row["site"] for row in whole.schedule("totals")] == ["W1", "W2"]
    assert whole.faults() == ""
    assert outsider.verify(whole.path, keyring().public.vkey)


@pytest.mark.parametrize("format", [1, 2])
def test_every_version_is_there_even_where_a_correction_moved_it_in_or_out(w1, tmp_path, format):
    with clock("2026-02-02"):
        early = w1.gauge("IN", taken_at=at("2026-02-01T12:00"))
    with clock("2026-04-05"):
        w1.gauge("IN", supersedes=early.pk, reason="Wrong month")
        moved = w1.gauge(
            "OUT", taken_at=at("2026-04-02T12:00"), supersedes=w1.gauge("OUT").pk, reason="April"
        )
        void_gauging(actor=w1.manager, target=moved, reason="Never happened")
    pack = Pack(tmp_path, format=format)
    assert [each["reference"] for each in pack.records("gauging")] == ["IN", "IN", "OUT", "OUT", "OUT"]
    assert [(row["reference"], row["state"]) for row in pack.schedule("gaugings")] == [
        ("IN", "current"),
        ("OUT", "superseded"),
    ]
    assert [row["reason"] for row in pack.schedule("changes")] == ["Wrong month", "April", "Never happened"]
    assert [row["gaugings"] for row in pack.schedule("totals")] == ["1"]
    findings = pack.verify()
    assert (findings.faults, findings.counts["results"]) == ([], 4)


def test_the_run_starts_before_the_periods_first_minute_anywhere_on_earth(w1, tmp_path):
    assert timedelta(hours=14, seconds=CLOCK_SLACK_SECONDS) <= HEAD_START
    with clock("2026-02-01"):
        create_site(actor=w1.manager, code="KI", name="Kiritimati", time_zone="Pacific/Kiritimati")
        create_vessel(actor=w1.manager, site="KI", code="V1", kind="tank", material="steel")
    with clock("2026-02-28T09:55"):
        w1.gauge(site="KI", readings=KNOWN, taken_at=at("2026-02-28T10:00"))
        w1.gauge(taken_at=at("2026-02-28T09:00"))
    pack = Pack(tmp_path, site="KI", format=1)
    assert [row["day"] for row in pack.schedule("gaugings")] == ["2026-03-01"]
    assert pack.faults() == ""


def test_a_result_is_judged_by_the_registers_as_they_stood_when_it_was_computed(w1, tmp_path):
    with clock("2026-03-03"):
        w1.gauge("BEFORE")
    with clock("2026-03-04"):
        first = w1.calibrate(correction="0.2")
        w1.gauge("BETWEEN")
        w1.calibrate(correction="0.3", supersedes=first.pk, reason="Typing error")
        instrument = first.instrument
        change_instrument(
            actor=w1.manager, instrument=instrument, retired_on=date(2026, 3, 1), reason="Broken"
        )
        w1.gauge("AFTER")
        w1.gauge("WAITING", compute=False)
    findings = Pack(tmp_path).verify()
    assert (findings.faults, findings.counts["results"]) == ([], 3)
    assert [remark.partition(", ")[2] for remark in findings.remarks] == ["WAITING) had no result yet."]


def test_totals_add_up_declared_figures_and_text_is_never_a_formula(w1, tmp_path):
    w1.gauge("=SUM(A1)", temperature="-2.0", volume="0", witness='@"Żaneta", Łęcka')
    for reference in ("G-2", "G-3"):
        w1.gauge(reference)
    pack = Pack(tmp_path)
    assert (pack.schedule("gaugings")[0]["reference"], pack.schedule("gaugings")[0]["witness"]) == (
        "'=SUM(A1)",
        '\'@"Żaneta", Łęcka',
    )
    assert pack.schedule("readings")[1]["value"] == "-2.0"
    assert pack.schedule("totals")[0]["declared_pure_alcohol"] == "889.900"
    assert pack.faults() == ""


def test_the_report_is_readable_and_says_where_it_is_cut_short(w1, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_ROWS", 2)
    first = w1.gauge("Партия-1")
    w1.gauge("Партия-1", volume="900", supersedes=first.pk, reason="Błąd odczytu")
    w1.gauge("G-2")
    text = " ".join(pages_of(Pack(tmp_path).files["report.pdf"]))
    for expected in (
        "W1 · Warehouse 1 · 2026-03-01 to 2026-03-31",
        keyring().public.fingerprint,
        "Партия-1 2026-03-02 09:30 CET V1",
        "Błąd odczytu",
        "444.950 L",
        "The first 2 of 3. All are in schedules/gaugings.csv.",
    ):
        assert expected in text


def test_the_page_offers_usual_dates_and_the_export_is_logged(w1, browser_of, tmp_path):
    assert usual_period(date(2026, 1, 15)) == (date(2025, 12, 1), date(2026, 1, 15))
    browser, url = browser_of("inspector"), reverse("admin:inspection_pack")
    assert f"{url}?site=W1" in browser.get(link_to(w1.site).url).text
    shown = form_values(browser.get(url))
    assert (shown["site"], shown["to"]) == ("W1", w1.site.today().isoformat())
    assert "ends before it starts" in text_of(browser.fill(url, {"from": "2026-03-02", "to": "2026-03-01"}))
    assert "valid choice" in text_of(browser.fill(url, site="/all"))
    response = browser.fill(url, {"from": "2026-03-01", "to": "2026-03-31"})
    assert response["Content-Disposition"] == 'attachment; filename="pack-W1-2026-03-01-2026-03-31.zip"'
    (tmp_path / "pack.zip").write_bytes(response.getvalue())
    assert verify_pack(tmp_path / "pack.zip", Held()).faults == []
    entry = Entry.objects.get(action="pack.exported")
    assert (entry.actor, entry.site) == ("inspector", "W1")
    assert sentence(entry) == "An inspection pack for 2026-03-01 to 2026-03-31 was exported"
    assert browser_of("operator").get(url).status_code == 403


@pytest.mark.parametrize(
    ("user", "changes", "status"),
    [
        ("inspector", {}, 200),
        ("inspector", {"format": 1}, 200),
        ("inspector", {"format": 3}, 400),
        ("manager", {"site": None, "from": "1900-01-01", "to": "9999-12-31"}, 200),
        ("inspector", {"site": None}, 403),
        ("stranger", {}, 403),
        ("operator", {}, 403),
        ("manager", {"site": "W9"}, 400),
        ("manager", {"from": "0001-01-01"}, 400),
        ("manager", {"to": "2026-02-28"}, 400),
    ],
)
def test_the_api_exports_for_those_who_may_inspect_the_site(api, user, changes, status):
    body = {"site": "W1", "from": "2026-03-01", "to": "2026-03-31"} | changes
    response = api(user).post("/api/v1/packs/", body, HTTP_ACCEPT="application/zip")
    assert response.status_code == status
    assert Entry.objects.filter(action="pack.exported").count() == (status == 200)
    if status == 200:
        manifest = json.loads(ZipFile(BytesIO(response.getvalue())).read("manifest.json"))
        assert (manifest["site"], manifest["format"]) == (body["site"], body.get("format", 2))


def test_the_command_writes_a_whole_pack_or_leaves_the_file_as_it_was(w1, tmp_path):
    (folder := tmp_path / "out").mkdir()
    output = folder / "pack.zip"
    period = ["--site=W1", "--from=2026-03-01", "--to=2026-03-31"]
    call_command("export_pack", *period, "--user=inspector", "--format=1", f"--output={output}")
    with pytest.raises(CommandError, match="may not verify the records"):
        call_command("export_pack", *period, "--user=operator", f"--output={output}")
    with pytest.raises(CommandError, match="No such file"):
        call_command("export_pack", *period, "--user=inspector", f"--output={folder}/absent/pack.zip")
    assert list(folder.iterdir()) == [output]
    findings = verify_pack(output, Held())
    assert (findings.faults, findings.scope.format) == ([], 1)
