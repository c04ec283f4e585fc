from pathlib import Path

import pytest

from measurements.inspection.verification import verify
from measurements.instruments.models import Calibration, Instrument
from measurements.ledger.models import Entry
from measurements.sheets.models import Attachment
from measurements.vessels.models import CapacityTable, Vessel
from tests.measurements.sheets.importing import (
    HEADINGS,
    body_of,
    counts,
    file_of,
    record,
    remarks,
    sheet,
    step,
    upload,
)

DCC = Path(__file__).parents[4] / "shared/samples/dcc/dcc_gp_temperature_typical_v12.xml"
YEAR = {"certificate": "C-1", "valid_from": "2026-01-01", "valid_until": "2026-12-31"}
PDF = b"%PDF-1.7\n<script>alert(1)</script>"


def test_vessels_are_added_once_and_each_is_on_the_ledger(api):
    client, content = api("metrologist"), "Cask no;Capacity (L);Location\n007;190,5;Bay 1\n008;;Bay 2\n"
    stated = {"kind": "vessels", "options": {"fixed": {"kind": "Cask", "material": "wood"}}}
    assert record(client, content, **stated)["recorded"] == 2
    cask = Vessel.objects.get(code="007")
    assert (cask.kind, cask.location, cask.properties) == ("cask", "Bay 1", {"capacity": "190.5"})
    assert Entry.objects.get(action="vessel.created", record_id=cask.pk).content["record"] == cask.record()
    assert counts(record(client, content, **stated)) == {"repeated": 2}


def test_every_fault_of_a_register_is_named_and_none_of_it_is_added(api):
    client = api()
    content = (
        "code,kind,material,capacity\nA,cask,wood,1\nA,cask,wood,1\nB,bucket,wood,1\n"
        "C,cask,wood,-1\nV1,vat,steel,\n..,cask,wood,\n"
    )
    job = upload(client, content, kind="vessels")
    assert [(remark["line"], remark["column"]) for remark in remarks(client, job)] == [
        *((3, "code"), (4, "kind"), (5, "capacity"), (6, "kind"), (7, "code"))
    ]
    assert {step(client, job, "record", good_rows_only=only).status_code for only in (True, False)} == {400}
    assert not Vessel.objects.filter(code="A").exists()


def test_an_instruments_properties_are_judged_by_its_own_kind(api):
    client, headings = api(), "code,kind,serial no,resolution,glass\n"
    record(
        client, headings + "H1,hydrometer,0012,0.5,borosilicate\nT2,Thermometer,9,0.1,\n", kind="instruments"
    )
    hydrometer = Instrument.objects.get(code="H1")
    assert (hydrometer.serial_number, hydrometer.properties) == (
        "0012",
        {"resolution": "0.5", "glass": "borosilicate"},
    )
    job = upload(client, headings + "T3,thermometer,,0.1,borosilicate\nS1,scale,,5 g,\n", kind="instruments")
    assert [remark["column"] for remark in remarks(client, job)] == ["glass", "resolution"]


def test_a_capacity_table_is_shown_and_then_recorded_with_its_file(api):
    client, grid = api("metrologist"), "cm,0,1,2,3,4,5,6,7,8,9\n0,0,5,10,15,20,25,30,35,40,45\n1,50\n"
    job = upload(client, grid, kind="capacity_table", vessel="V1")
    assert job["preview"]["rows"][-1] == ["10", "50"]
    assert not CapacityTable.objects.exists()
    assert step(client, job, "record", **YEAR | {"valid_until": "2025-01-01"}).status_code == 400
    table = CapacityTable.objects.get(pk=step(client, job, "record", **YEAR).json()["record"])
    assert (table.rows, table.attachments.get().sha256) == (job["preview"]["rows"], job["sha256"])
    falling = upload(client, "dip,volume\n0,0\n10,50\n20,40\n", kind="capacity_table", vessel="V1")
    assert [fault["line"] for fault in falling["faults"]] == [4]
    assert step(client, falling, "record", **YEAR).status_code == 409


def test_a_sheet_of_errors_becomes_one_calibration_however_often_it_is_sent(api):
    for _ in range(2):
        record(api(), "indication,error\n20,0.10\n", kind="calibration", instrument="T1", details=YEAR)
    assert Calibration.objects.get().points == [{"indication": "20", "correction": "-0.10"}]
    assert Attachment.objects.count() == 1


@pytest.mark.skipif(not DCC.exists(), reason="The public sample certificates are not part of the project")
def test_a_digital_certificate_proposes_its_details_and_questions_another_serial_number(api):
    job = record(api(), DCC.read_bytes(), kind="calibration", instrument="T1", details=YEAR)
    assert job["preview"]["certificate"] == "GP_DCC_temperature_typical_1.2"
    assert any("right instrument" in notice["cause"] for notice in job["understood"]["notices"])
    calibration = Calibration.objects.get()
    assert (calibration.points[0]["correction"], calibration.properties) == (
        "-0.072",
        {"coverage_factor": "2"},
    )


def test_a_pdf_is_served_only_as_a_download_and_only_within_its_site(w1, api):
    def attach(name, content):
        body = {"calibration": calibration.pk, "file": file_of(content, "c.html")}
        return api(name).post("/api/v1/attachments/", body, format="multipart")

    calibration = w1.calibrate()
    refused = [("inspector", PDF), ("operator", PDF), ("stranger", PDF), ("metrologist", b"<html>")]
    assert [attach(*each).status_code for each in refused] == [403, 403, 400, 400]
    assert [attach("metrologist", PDF).status_code for _ in range(2)] == [201, 200]
    address = f"/api/v1/attachments/{Attachment.objects.get().pk}/download/"
    answer = api("inspector").get(address)
    assert (body_of(answer), answer["Content-Type"]) == (PDF, "application/octet-stream")
    assert answer["Content-Disposition"] == 'attachment; filename="c.html.pdf"'
    assert api("stranger").get(address).status_code == 404


def test_whatever_is_imported_passes_verification(api):
    client = api()
    record(client, "code,kind,material\nV2,tank,steel\n", kind="vessels")
    record(client, "dip,volume\n0,0\n10,50\n", kind="capacity_table", vessel="V2", details=YEAR)
    record(client, HEADINGS + sheet("G-1"), options={"columns": {"Żółć": ""}, "fixed": {"note": "A"}})
    assert (
        client.post("/api/v1/import-profiles/", {"site": "W1", "code": "P", "options": {}}).status_code == 201
    )
    assert list(verify().findings) == []


def test_a_register_may_be_headed_in_another_language_and_use_other_units(w1, api):
    casks = "Fass-Nr.;Art;Werkstoff;Fassungsvermögen\n;;;hl\nF1;cask;wood;2,5\n"
    record(api(), casks, kind="vessels")
    assert w1.site.vessels.get(code="F1").properties == {"capacity": "250"}
    record(api(), "Kod,Rodzaj,Graduated at (°F)\nA60,alcoholometer,60\n", kind="instruments")
    assert w1.site.instruments.get(code="A60").properties == {"reference_temperature": "15.5556"}


def test_a_register_may_be_printed_in_blocks(w1, api):
    record(
        api(),
        "Cask,Capacity,Cask,Capacity\nB1,200,B3,500\nB2,250,,\n",
        kind="vessels",
        options={"fixed": {"kind": "cask", "material": "wood"}},
    )
    assert w1.site.vessels.get(code="B3").properties == {"capacity": "500"}
