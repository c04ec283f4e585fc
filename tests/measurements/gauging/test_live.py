"""With real commits, rival writers and worker processes."""

import csv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

from django.db import connection

from calculations.catalogue import QUANTITIES
from measurements.gauging.models import Gauging, Pending, Result
from measurements.gauging.recording import record_gauging
from measurements.gauging.results import compute_pending
from measurements.ledger.models import Entry, Head
from measurements.refusals import Conflict
from measurements.vessels.services import create_vessel
from tests.measurements.ledger.reference import root_of
from tests.servers import eventually, free_port, use_broker
from tests.warehouse import gauging_body, gauging_draft

SAMPLES = Path(__file__).parents[2] / "samples"


def sheet(name):
    with (SAMPLES / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def together(count, work):
    """What `work(n)` gave or raised in each of `count` threads that start at once."""
    barrier = Barrier(count)

    def run(n):
        try:
            connection.ensure_connection()
            barrier.wait()
            return work(n)
        except Conflict as conflict:
            return conflict
        finally:
            connection.close()

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(run, range(count)))


def test_the_sample_sheet_gives_its_expected_values_through_the_api_and_a_worker(live, w1, api):
    live.worker()
    client, rows = api("operator"), sheet("gaugings.csv")
    for code in {row["vessel"] for row in rows} - {"V1"}:
        create_vessel(actor=w1.manager, site="W1", code=code, kind="tank", material="steel")
    for row, expected in zip(rows, sheet("gaugings.expected.csv"), strict=True):
        readings = [
            {"quantity": name, "value": value} for name, value in row.items() if name in QUANTITIES and value
        ]
        body = {name: value for name, value in row.items() if name not in QUANTITIES}
        pk = client.post("/api/v1/gaugings/", {**body, "site": "W1", "readings": readings}).json()["id"]
        result = eventually(lambda pk=pk: client.get(f"/api/v1/gaugings/{pk}/").json()["result"])
        assert result["status"] == "ok"
        assert {"reference": row["reference"], **result["values"]} == {k: v for k, v in expected.items() if v}


def test_with_the_broker_down_recording_succeeds_and_the_sweep_computes_it_later(live, w1, api, client):
    with use_broker(f"redis://127.0.0.1:{free_port()}/0", "nobody"):
        assert api().post("/api/v1/gaugings/", gauging_body()).status_code == 201
        health = client.get("/health/")
    assert (health.status_code, health.json()["broker"], health.json()["backlog"]["size"]) == (503, False, 1)

    live.worker()
    live.start("scheduler", ALCOSERVER_SWEEP_SECONDS="0.2")
    assert eventually(Result.objects.first).values["pure_alcohol"] == "444.950312"
    health = client.get("/health/")
    assert (health.status_code, health.json()["backlog"]["size"]) == (200, 0)


def test_eight_writers_leave_a_ledger_with_no_gap_and_no_fork(live, w1):
    before = Entry.objects.count()

    def write(n):
        for count in range(15):
            record_gauging(actor=w1.manager, site="W1", draft=gauging_draft(f"G-{n}-{count}"))
            compute_pending()

    together(8, write)
    entries = list(Entry.objects.order_by("index"))
    assert [entry.index for entry in entries] == list(range(before + 2 * 8 * 15))
    assert [entry.time for entry in entries] == sorted(entry.time for entry in entries)
    assert Head.objects.get().tree().root() == root_of([bytes(entry.envelope) for entry in entries])
    assert (Result.objects.count(), Pending.objects.count()) == (8 * 15, 0)


def test_of_concurrent_corrections_exactly_one_gets_through(live, w1):
    for attempt in range(5):
        first = w1.gauge(f"G-{attempt}")

        def correct(n, first=first):
            draft = gauging_draft(first.reference, f"4{n}", supersedes=first.pk, reason="Misread")
            return record_gauging(actor=w1.manager, site="W1", draft=draft)

        outcomes = together(4, correct)
        assert sorted(isinstance(outcome, Conflict) for outcome in outcomes) == [False, True, True, True]
    assert Gauging.objects.count() == 10
    assert Entry.objects.filter(action="gauging.corrected").count() == 5


def test_one_gauging_sent_by_several_at_once_is_recorded_once(live, w1):
    outcomes = together(6, lambda n: record_gauging(actor=w1.manager, site="W1", draft=gauging_draft()))
    assert sum(outcome.created for outcome in outcomes) == 1
    assert {outcome.row.pk for outcome in outcomes} == {Gauging.objects.get().pk}
