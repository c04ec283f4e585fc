import csv
import hashlib

import pytest

from measurements.gauging.models import Gauging
from measurements.gauging.recording import void_gauging
from measurements.ledger.models import Entry
from measurements.sheets.models import Import, StagedChunk, StoredFile
from measurements.vessels.services import create_vessel
from measurements.web import uploads
from tests.measurements.sheets.importing import (
    HEADINGS,
    SAMPLES,
    body_of,
    counts,
    file_of,
    record,
    remarks,
    send,
    sheet,
    step,
    upload,
)

METER = "Zeit;Probe;Dichte;T;Bediener\n13.03.2026 08:15;V1;0,94805;20,00;AK\n"
METER_OPTIONS = {
    "columns": {
        "Zeit": "taken_at",
        "Probe": "vessel",
        "Dichte": "density [g/cm3]",
        "T": "sample_temperature",
    },
    "fixed": {"product": "NMS"},
}


@pytest.mark.parametrize("name", ["gaugings.csv", "gaugings_polish_excel.csv", "gaugings_unicode_text.txt"])
def test_the_sample_sheets_give_the_expected_results(w1, api, name):
    for code in ("V2", "V3", "V4", "Beczka-Żółta"):
        create_vessel(actor=w1.manager, site="W1", code=code, kind="tank", material="steel")
    assert record(api("operator"), (SAMPLES / name).read_bytes())["recorded"] == 8
    for expected in csv.DictReader((SAMPLES / "gaugings.expected.csv").read_text().splitlines()):
        values = Gauging.objects.get(reference=expected.pop("reference")).result.values
        stated = {key: float(value) for key, value in expected.items() if value}
        assert {key: float(value) for key, value in values.items()} == pytest.approx(stated, abs=2e-6)


@pytest.mark.parametrize("fixed", [{"taken_at": "2026-03-02"}, {}], ids=["dated", "undated"])
def test_every_row_of_the_refused_sample_gets_its_own_cause_in_one_pass(api, fixed):
    client = api()
    options = {"fixed": {"vessel": "V1", "product": "NMS", **fixed}}
    job = upload(client, (SAMPLES / "gaugings_refused.csv").read_bytes(), options=options)
    own = [remark for remark in remarks(client, job) if remark["column"] != "taken_at"]
    assert [(remark["line"], remark["column"]) for remark in own] == [
        *((2, "apparent_strength"), (3, "sample_temperature"), (4, "density"), (5, "apparent_strength")),
        *((6, "sample_temperature"), (7, "volume"), (8, "apparent_strength")),
    ]
    for remark, cause in zip(own, ["413", "68", "0.948", "froz", "temperature", "-5", "NaN"], strict=True):
        assert cause in remark["cause"]


def test_a_preview_shows_figures_and_records_nothing(api):
    client = api()
    entries = Entry.objects.count()
    job = upload(
        client, "Ref;Date;Cask;Product;ABV;Temp;Litres;Row\nG-1;13.03.2026;V1;NMS;41,3;12,5;1 000;4\n"
    )
    assert job["preview"]["sample"][0]["values"]["pure_alcohol"] == "444.950312"
    assert job["understood"]["settings"] == {
        "encoding": "utf-8",
        "separator": "semicolon",
        "decimal_mark": "comma",
        "date_order": "day-first",
        "time_zone": "Europe/Warsaw",
    }
    meanings = {each["heading"]: each["meaning"] for each in job["understood"]["columns"]}
    assert (meanings["ABV"], meanings["Row"]) == ("apparent_strength [%vol]", "")
    assert client.delete(f"/api/v1/imports/{job['id']}/").status_code == 204
    assert Entry.objects.count() == entries
    assert StoredFile.objects.count() == StagedChunk.objects.count() == 0


def test_the_original_is_on_the_ledger_and_each_gauging_leads_back_to_it(api):
    client, content = api("operator"), HEADINGS + sheet("G-1") + "\n" + sheet("G-2", "G-3")
    job = record(client, content)
    digest = hashlib.sha256(content.encode()).hexdigest()
    assert Entry.objects.get(kind="imported_file").content["record"]["sha256"] == digest
    first, second, _ = Gauging.objects.order_by("reference").values_list("pk", flat=True)
    assert Entry.objects.get(kind="imported_rows").content["record"]["runs"] == [
        [2, first, 1],
        [4, second, 2],
    ]
    assert [each["id"] for each in client.get(f"/api/v1/imports/?gauging={second}").json()["results"]] == [
        job["id"]
    ]
    address = f"/api/v1/imports/{job['id']}/"
    assert body_of(api("inspector").get(f"{address}original/")) == content.encode()
    assert api("stranger").get(f"{address}original/").status_code == 404
    assert client.delete(address).status_code == 409


def test_one_refused_row_stops_all_unless_only_the_good_ones_are_asked_for(api):
    client = api()
    job = upload(client, HEADINGS + sheet("G-1") + sheet("G-2", strength="413"))
    assert step(client, job, "record").status_code == 400
    assert not Gauging.objects.exists()
    assert counts(step(client, job, "record", good_rows_only=True).json()) == {"new": 1, "refused": 1}
    assert Gauging.objects.get().reference == "G-1"


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_refused_rows_come_back_in_a_file_that_needs_no_options(w1, api, file_format):
    client = api()
    content = (
        "Nr;Date;Time;Cask;ABV;Temp;Litres\n"
        "G-1;13.03.2026;08:00;V1;41,3;12,5;900\nG-2;03.04.2026;09:30;=V9;41,30;54,5 °F;1.000\n"
    )
    options = {"columns": {"Nr": "reference"}, "fixed": {"product": "NMS"}, "time_zone": "UTC"}
    job = record(client, content, options=options, details={"good_rows_only": True})
    handed_back = body_of(client.get(f"/api/v1/imports/{job['id']}/refused/?export={file_format}"))
    create_vessel(actor=w1.manager, site="W1", code="=V9", kind="tank", material="steel")
    assert record(client, handed_back)["recorded"] == 1
    mended = Gauging.objects.get(reference="G-2")
    assert mended.taken_at.isoformat() == "2026-04-03T09:30:00+00:00"
    assert [reading.value for reading in mended.readings.all()] == ["41.30", "54.5", "1000"]
    assert mended.result.values["pure_alcohol"] == "444.950312"


def test_a_number_in_doubt_is_still_refused_when_it_is_handed_back(api):
    client = api()
    job = upload(client, HEADINGS + sheet("G-1", volume='"1,250"') + sheet("G-2", strength='"41,3"'))
    again = upload(client, body_of(client.get(f"/api/v1/imports/{job['id']}/refused/")))
    assert [remark["column"] for remark in remarks(client, again)] == ["volume"]


def test_a_handed_back_figure_keeps_its_meaning_when_another_is_mended_with_a_decimal_comma(api):
    client = api()
    headings = HEADINGS.replace("volume", "volume [m3]")
    job = upload(
        client, headings + sheet("G-1") + sheet("G-2", strength="x", temperature="20", volume="1.250")
    )
    handed_back = body_of(client.get(f"/api/v1/imports/{job['id']}/refused/"))
    record(client, handed_back.replace(b",x,", b',"41,3",'))
    assert [reading.value for reading in Gauging.objects.get().readings.all()] == ["41.3", "20", "1.250"]


def test_an_ambiguity_names_the_option_that_settles_it(api):
    client = api()
    job = upload(client, HEADINGS + sheet("G-1", taken_at="03/04/2026"))
    assert job["understood"]["unsettled"] == ["date_order"]
    job = step(client, job, "check", options={"date_order": "month-first"}).json()
    assert job["preview"]["sample"][0]["taken_at"].startswith("2026-03-04")


def test_the_same_file_twice_records_nothing_twice(api):
    client, content = api(), HEADINGS + sheet("G-1", "G-2", "G-1")
    job = record(client, content)
    assert counts(job) == {"new": 2, "repeated": 1}
    entries = Entry.objects.count()
    assert step(client, job, "record").status_code == 200
    assert counts(record(client, content)) == {"repeated": 3}
    assert Entry.objects.count() == entries


def test_rows_without_references_are_known_again_in_a_later_export(api):
    client = api()
    profile = {"site": "W1", "code": "DM", "options": METER_OPTIONS}
    assert client.post("/api/v1/import-profiles/", profile).status_code == 201
    assert counts(record(client, METER, profile="DM")) == {"new": 1}
    longer = METER + "14.03.2026 08:15;V1;0,94805;20,00;AK\n" * 2
    assert counts(upload(client, longer, profile="DM")) == {"new": 1, "repeated": 2}
    assert counts(record(client, longer, profile="DM")) == {"new": 1, "repeated": 2}
    assert Gauging.objects.count() == 2


def test_a_file_read_in_another_way_is_recorded_again_only_after_a_voiding(w1, api):
    client = api()
    job = record(client, METER, options=METER_OPTIONS)
    again = step(client, job, "check", options={**METER_OPTIONS, "time_zone": "UTC"}).json()
    assert again["id"] != job["id"]
    assert "was recorded as" in remarks(client, again)[0]["cause"]
    void_gauging(actor=w1.manager, target=Gauging.objects.get(), reason="The meter keeps UTC.")
    assert counts(step(client, again, "check").json()) == {"new": 1}


def test_unfilled_rows_of_a_count_sheet_are_passed_over_and_a_vessel_can_be_empty(api):
    client = api()
    content = (
        "reference,taken_at,vessel,product,purpose,method,apparent_strength,volume\n"
        "C-1,2026-03-02,V1,NMS,Stocktake,,41.3,1000\nC-2,,V1,NMS,stocktake,,,\n"
        "C-3,2026-03-02,V1,NMS,stocktake,empty,,\nC-4,2026-03-02,V1,NMS,stocktake,emtpy,,\n"
        "C-5,2026-03-02,V1,NMS,stocktake,alcoholometer,-,\n"
    )
    job = upload(client, content)
    assert [
        (row["label"], row["refused"])
        for row in client.get(f"/api/v1/imports/{job['id']}/rows/").json()["results"]
    ] == [*(("C-1", True), ("C-2", False), ("C-4", True), ("C-5", False))]
    assert step(client, job, "record", good_rows_only=True).json()["recorded"] == 1
    assert Gauging.objects.get().result.values["pure_alcohol"] == "0.000000"
    with_temperature = upload(client, content, options={"fixed": {"sample_temperature": "12.5"}})
    assert with_temperature["passed_over"] == 2


def test_a_change_after_the_preview_leaves_nothing_recorded(w1, api):
    client = api()
    job = upload(client, HEADINGS + sheet("G-1", "G-2"))
    w1.gauge("G-2", volume="5")
    assert step(client, job, "record").status_code == 409
    assert [remark["line"] for remark in remarks(client, job)] == [3]
    assert (Gauging.objects.count(), StoredFile.objects.count()) == (1, 0)


def test_only_those_with_the_duty_and_the_site_can_import(api):
    content = HEADINGS + sheet("G-1")
    job = upload(api("operator"), content)
    for name in ("inspector", "metrologist", "stranger"):
        client = api(name)
        assert send(client, content).status_code == 403
        hidden = 404 if name == "stranger" else 403
        assert {step(client, job, each).status_code for each in ("record", "check", "stop")} == {hidden}
        assert client.delete(f"/api/v1/imports/{job['id']}/").status_code == hidden
    assert send(api("operator"), "code\nV2\n", kind="vessels").status_code == 403


@pytest.mark.parametrize(
    "options",
    [
        [],
        {"é\ud800": 1},
        {"columns": ["a"]},
        {"fixed": {"a": 1}},
        {"sheet": "\x00"},
        {"encoding": "zlib"},
        {"unit": "L"},
        {"abv": ["x"]},
    ],
    ids=repr,
)
def test_options_that_cannot_be_used_are_refused(api, options):
    assert send(api(), HEADINGS, options=options).status_code == 400


@pytest.mark.parametrize(
    "content", [b"PK\x03\x04junk", b"a,b\n1,2\n", HEADINGS.encode() + b"G\x00,\x00,V1,NMS,4\x001,1,1\n"]
)
def test_a_file_that_cannot_be_read_says_why(api, content):
    client = api()
    job = upload(client, content)
    assert job["faults"] or remarks(client, job)
    assert step(client, job, "record").status_code in (400, 409)


def test_a_body_past_the_limit_is_refused_by_its_declared_length(api, browser_of, client):
    body = {"site": "W1", "file": file_of(HEADINGS)}
    huge = {"CONTENT_LENGTH": str(2 * uploads.MOST_FILE_BYTES)}
    assert api().post("/api/v1/imports/", body, format="multipart", **huge).json()["code"] == "too_large"
    assert browser_of().post("/admin/sheets/import/add/", body, **huge).status_code == 413
    assert client.post("/admin/login/", body, CONTENT_LENGTH="20000000").status_code == 413
    assert not Import.objects.exists()
