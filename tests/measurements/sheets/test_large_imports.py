"""Imports that go in batches. The sizes are scaled down, so that a few rows count as many."""

import io
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from measurements.gauging.models import Gauging
from measurements.sheets import tasks
from measurements.sheets.importing import gaugings, running, services
from measurements.sheets.models import Import, StagedChunk
from tests.measurements.sheets.importing import HEADINGS, counts, remarks, sheet, step, upload
from tests.servers import eventually

FIVE = HEADINGS + sheet("G-1", "G-2", "G-3", "G-4", "G-5")


class Killed(Exception):
    pass


@pytest.fixture
def client(api, monkeypatch):
    monkeypatch.setattr(running, "SMALL_ROWS", 2)
    monkeypatch.setattr(gaugings, "BATCH_ROWS", 2)
    return api()


def worked(client, job, **options):
    running.advance(job["id"], **options)
    return client.get(f"/api/v1/imports/{job['id']}/").json()


def recording(client):
    job = worked(client, upload(client, FIVE))
    assert step(client, job, "record").status_code == 202
    return job


def cut_off_in_the_second_batch(job):
    def die(progress):
        if progress.done > 2:
            raise Killed

    with pytest.raises(Killed):
        running.advance(job["id"], progress=die)


def test_a_reference_repeated_in_a_later_batch_is_found_before_anything_is_recorded(client):
    job = upload(client, FIVE + sheet("G-2") + sheet("G-1", volume="5"))
    assert job["state"] == "checking"
    job = worked(client, job)
    assert counts(job) == {"new": 5, "repeated": 1, "refused": 1}
    assert [(remark["line"], remark["cause"][:6]) for remark in remarks(client, job)] == [(8, "Line 2")]
    assert step(client, job, "record").status_code == 400


def test_a_stale_preview_is_checked_again_before_the_first_batch(w1, client):
    job = worked(client, upload(client, FIVE))
    w1.gauge("G-5", volume="5")
    step(client, job, "record")
    job = worked(client, job)
    assert (job["state"], job["refused"], Gauging.objects.count()) == ("checked", 1, 1)


def test_a_recording_that_was_cut_off_goes_on_from_its_last_batch(client):
    job = recording(client)
    cut_off_in_the_second_batch(job)
    assert Gauging.objects.count() == 2
    job = worked(client, job)
    assert (job["state"], job["recorded"], counts(job)) == ("recorded", 5, {"new": 5})
    assert Gauging.objects.count() == 5


def test_a_row_that_is_refused_midway_stops_before_its_batch_and_the_rest_can_follow(w1, client):
    job = recording(client)
    cut_off_in_the_second_batch(job)
    w1.gauge("G-4", volume="5")
    job = worked(client, job)
    assert (job["state"], job["recorded"], job["faults"][1]["line"]) == ("stopped", 2, 5)
    assert not Gauging.objects.filter(reference="G-3").exists()
    assert counts(worked(client, step(client, job, "check").json())) == {
        "repeated": 2,
        "new": 2,
        "refused": 1,
    }
    step(client, job, "record", good_rows_only=True)
    assert worked(client, job)["recorded"] == 4


def test_a_stopped_import_records_no_more(client):
    job = recording(client)
    cut_off_in_the_second_batch(job)
    assert step(client, job, "stop").json()["state"] == "stopped"
    assert worked(client, job)["recorded"] == Gauging.objects.count() == 2


def test_work_that_always_dies_is_given_up(client):
    job = upload(client, FIVE)
    while Import.objects.get().attempts < 5:
        cut_off_in_the_second_batch(job)
    assert worked(client, job)["state"] == "stopped"


def test_a_preview_that_nobody_records_is_discarded_after_a_week(api):
    client = api()
    kept = step(client, upload(client, FIVE), "record").json()
    upload(client, HEADINGS + sheet("G-9"))
    Import.objects.update(touched_at=timezone.now() - timedelta(8))
    tasks.discard_abandoned_imports()
    assert (Import.objects.get().pk, StagedChunk.objects.count()) == (kept["id"], 0)


def test_the_sweep_gives_a_worker_the_import_whose_message_was_lost(live, w1):
    live.worker("batches")
    job = services.upload(actor=w1.manager, site="W1", name="a.csv", stream=io.BytesIO(FIVE.encode()))
    assert running.neglected() == []
    for state, then in (("checked", lambda: services.record(actor=w1.manager, job=job)), ("recorded", dict)):
        Import.objects.update(touched_at=timezone.now() - timedelta(hours=1))
        tasks.sweep()
        eventually(Import.objects.filter(state=state).exists)
        then()
    assert Gauging.objects.count() == 5


def command(tmp_path, content, *options):
    (tmp_path / "in.csv").write_text(content)
    call_command("import_gaugings", tmp_path / "in.csv", "--site", "W1", "--user", "operator", *options)


def test_the_command_records_a_large_file_with_no_worker(client, tmp_path, capsys):
    command(tmp_path, FIVE, "--dry-run")
    assert Gauging.objects.count() == Import.objects.count() == 0
    command(tmp_path, FIVE)
    command(tmp_path, FIVE)
    assert capsys.readouterr().out.splitlines() == [
        *("Rows: 5 new.", "Rows: 5 recorded.", "Rows: 0 recorded; 5 repeated, so not recorded again.")
    ]
    assert (Gauging.objects.count(), Import.objects.get().name) == (5, "in.csv")


def test_the_command_names_each_refusal_and_fails(w1, tmp_path, capsys):
    content = FIVE + sheet("G-6", taken_at="03/04/2026")
    with pytest.raises(CommandError, match="Nothing was recorded"):
        command(tmp_path, content)
    assert 'line 7, column "taken_at"' in (said := capsys.readouterr().err)
    assert "--date-order" in said
    with pytest.raises(CommandError, match="Only the good rows"):
        command(tmp_path, content, "--good-rows-only", "--refused", tmp_path / "out.csv")
    assert Gauging.objects.count() == 5
    assert "G-6" in (tmp_path / "out.csv").read_text()
