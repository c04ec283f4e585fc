"""Jobs and sightings are evidence like any other: verified, packed, backed up and told."""

import pytest
from django.test import override_settings

from alcoserver.backups import archive
from alcoserver.backups.making import back_up
from alcoserver.backups.restoring import restore
from measurements.inspection.verification import verify
from measurements.jobs.models import Job
from measurements.ledger.appending import log, logged
from measurements.ledger.checkpoints import keyring
from measurements.ledger.models import Entry
from measurements.ledger.wording import tell
from measurements.stock.models import Movement, Sighting
from tests.measurements.inspection import outsider
from tests.measurements.inspection.packing import Pack, clock
from tests.measurements.jobs.floor import all_of, faults, gauged
from tests.measurements.stock.bond import at
from tests.printing import pages_of
from tests.servers import use_database
from tests.tampering import superuser
from tests.warehouse import text_of


def a_month(floor):
    """March, with a corrected job, a voided one and a warning. J1 is of February, and J8 of April."""
    run = floor.produce(at=at(20, month=2).isoformat())
    floor.correct(floor.fill(C1=100, C2=110), into=[gauged("C1", 100), gauged("C2", 101)])
    floor.void(floor.do("sample", 4, source=[gauged("C1", 1)]))
    floor.warned("regauge", 10, vessels=[gauged("C1", 80)])
    floor.do("disgorge", 12, source=all_of("C1"), into=[gauged("V2", 79)])
    floor.correct(floor.do("sight", 13, vessels=["C1", "C2"]), vessels=["C2"])
    floor.correct(run, lot="Late")
    moved_on = floor.correct(floor.do("sight", 14, vessels=["V1"]), at=at(1, month=4).isoformat())
    floor.void(moved_on.json())
    floor.do("sight", vessels=["V2"], at=at(2, month=4).isoformat())


def test_a_month_of_jobs_makes_a_pack_that_verifies_and_lists_the_confirmed_warnings(floor, tmp_path):
    a_month(floor)
    floor.bond.close()
    pack = Pack(tmp_path)
    findings = pack.verify()
    assert (findings.faults, findings.counts["statements"]) == ([], 1)
    assert outsider.verify(pack.path, keyring().public.vkey)
    rows = pack.schedule("jobs")
    assert [(row["reference"], row["state"], row["confirmed"]) for row in rows] == [
        *(("J2", "superseded", ""), ("J2", "current", ""), ("J3", "superseded", ""), ("J3", "voided", "")),
        *(("J4", "current", "large_loss"), ("J5", "current", "")),
        *(("J6", "superseded", ""), ("J6", "current", ""), ("J7", "superseded", "")),
    ]
    assert (rows[1]["gaugings"], rows[1]["movements"], rows[6]["seen"]) == ("J2/1; J2/2", "J2", "C1; C2")
    assert "a loss of 20" in rows[4]["warnings"]
    assert "a loss of 20" in " ".join(pages_of(pack.files["report.pdf"]))
    outside = [(job["reference"], job["voided"]) for job in pack.records("job") if job["day"][5:7] != "03"]
    assert outside == [("J1", False), ("J1", False), ("J7", False), ("J7", True), ("J8", False)]
    changes = {(row["reference"], row["action"]) for row in pack.schedule("changes")}
    assert changes >= {("J3", "job.voided"), ("C1", "sighting.voided"), ("V1", "sighting.voided")}

    pack.replace("schedules/jobs.csv", b"large_loss", b"")
    pack.withhold("job", Job.objects.earliest("id").pk)
    pack.sign()
    assert "jobs.csv disagrees with the records in row 6: confirmed" in pack.faults()
    assert f"J1) depends on job {Job.objects.earliest('id').pk}, which was left out" in pack.faults()


@pytest.mark.parametrize("format", [1, 2])
def test_a_pack_holds_a_jobs_parts_from_other_days(floor, tmp_path, format):
    with clock("2026-04-02"):
        floor.do("sight", 1, vessels=[{"vessel": "C1", "at": at(28, month=2).isoformat()}])
    pack = Pack(tmp_path, format=format)
    assert (pack.faults(), [each["day"] for each in pack.records("sighting")]) == ("", ["2026-02-28"])
    pack.withhold("sighting", Sighting.objects.get().pk)
    pack.sign()
    assert "J1) depends on sighting" in pack.faults()


@pytest.mark.parametrize("model", [Job, Sighting])
def test_a_pack_finds_one_that_is_logged_again_on_another_day(floor, tmp_path, model):
    floor.do("sight", vessels=["C1"])
    superuser(f"UPDATE {model._meta.db_table} SET day = '2026-03-09'")
    with logged():
        log(row := model.objects.get(), "recorded", actor=None)
    found = Pack(tmp_path).faults()
    assert f"records or supersedes {model.ledger_kind} {row.pk} twice" in found
    assert "is put on 2026-03-09, but its time is 2026-03-02" in found


@pytest.mark.parametrize(
    ("tampering", "said"),
    [
        ("UPDATE jobs_job SET warnings = '[]' WHERE reference = 'J2'", "“J2 (stocktake)” at W1 differs"),
        ("DELETE FROM jobs_job WHERE reference = 'J2'", "J2 (stocktake)"),
        ("UPDATE stock_sighting SET seen_at = seen_at + '1 hour'", "“C2 (2026-03-03)” at W1 differs"),
        ("DELETE FROM stock_sighting", "C2 (2026-03-03)"),
    ],
)
def test_verify_names_a_job_or_a_sighting_that_was_tampered_with(floor, tampering, said):
    floor.produce("C1", 100)
    floor.warned("stocktake", 3, vessels=[gauged("C1", 80), "C2"])
    found = []
    assert verify(found=found.append).passed
    superuser(tampering)
    assert not verify(found=found.append).passed
    (finding,) = found
    assert said in finding.message


def test_jobs_come_back_from_a_backup_and_can_still_be_corrected(live, floor, cluster, tmp_path):
    a_month(floor)

    def kept():
        return [model.records(model.objects.order_by("pk")) for model in (Job, Sighting)], floor.stock()

    before = kept()
    back_up(tmp_path / "backup.zip")
    with cluster.copy() as url, use_database(url), override_settings(DATA_DIR=tmp_path / "new"):
        with archive.reading(tmp_path / "backup.zip") as backup:
            backup.check()
            assert restore(backup, found=print).report.passed
        assert kept() == before
        disgorging = {"id": Job.objects.get(reference="J5").pk}
        assert floor.correct(disgorging, into=[gauged("V2", 78)]).status_code == 201
        assert floor.stock()["V2"] == 78


def test_the_timeline_says_what_happened_to_a_job_and_what_its_correction_changed(floor):
    floor.produce()
    filling = floor.fill(C1=100, C2=110)
    floor.correct(filling, into=[gauged("C1", 100), gauged("C2", 101)], lot="F-1")
    floor.void(floor.do("sight", 4, vessels=["C1"]))
    told = tell(list(Entry.objects.filter(kind__in=["job", "sighting"]).order_by("index")))[2:]
    assert [each.sentence for each in told] == [
        "Job J2 (fill) was corrected",
        "Sighting C1 (2026-03-04) was recorded",
        "Job J3 (sight) was recorded",
        "Job J3 (sight) was voided",
        "Sighting C1 (2026-03-04) was voided",
    ]
    assert {(each.field, each.before.strip(), each.after.strip()) for each in told[0].changes} == {
        ("C2: volume", "220", "202"),
        ("lot", "", "F-1"),
    }


def test_a_movement_shows_the_books_figure_and_is_corrected_only_through_its_job(floor, browser_of):
    floor.produce()
    floor.do("transfer", 3, source=all_of("V1"), into=[gauged("V2", 999)])
    client, movement = floor.clients["manager"], Movement.objects.get(reference="J2")
    shown = client.get(f"/api/v1/movements/{movement.pk}/").json()
    assert shown["sources"][0]["book"] == {"quantity": "1000.000", "strength": "50.000", "volume": "2000.000"}
    assert "book" not in shown["destinations"][0]
    again = {name: shown[name] for name in ("site", "kind", "sources", "destinations")}
    refused = client.post("/api/v1/movements/", again | {"supersedes": movement.pk, "reason": "Its lot"})
    advice = "Correct that job instead: search Jobs for “J2”."
    assert faults(refused, 409)[""].endswith(advice)
    browser, form = browser_of("manager"), f"/admin/stock/movement/{movement.pk}/correct/"
    for page in (browser.get(form, follow=True), browser.post(form, {"reason": "Its lot"}, follow=True)):
        assert advice in text_of(page)
        assert "Job: Transfer into V2" in text_of(page)
    assert movement.versions() == [movement]
