"""Gaugings that arrive together share a transaction, and nothing else."""

from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event

import pytest
from django.db import connection, transaction

from measurements import request_id
from measurements.gauging import recording
from measurements.gauging.models import Gauging, Pending
from measurements.gauging.pooling import Pool
from measurements.ledger.checking import check_records
from measurements.ledger.models import Entry, Head
from measurements.refusals import Conflict, Refused
from tests.servers import eventually
from tests.warehouse import gauging_draft


def queued(threads, pool, work, jobs):
    """Hands in the jobs in order, while the first is at work on its own and held up."""
    answers = []
    for job in jobs:
        answers.append(threads.submit(work, job))
        eventually(lambda: len(pool._queue) == len(answers) and pool._queue[0].taken)
    return answers


def test_each_keeps_its_own_user_request_site_and_refusal(live, w1):
    def record(job):
        name, site, draft = job
        try:
            with request_id.known_as(f"by-{name}"):
                return recording.record_gauging(actor=w1.user(name), site=site, draft=draft)
        finally:
            connection.close()

    elsewhere = gauging_draft("G-5", vessel="X1")
    for reading in elsewhere.readings:
        reading.instrument = ""
    jobs = [
        ("manager", "W1", gauging_draft("G-0")),
        ("manager", "W1", gauging_draft("G-1")),
        ("manager", "W1", gauging_draft("G-2", "413")),
        ("operator", "W1", gauging_draft("G-3")),
        ("operator", "W1", gauging_draft("G-2")),
        ("operator", "W1", gauging_draft("G-1")),
        ("operator", "W1", gauging_draft("G-3", "50")),
        ("stranger", "W2", elsewhere),
    ]
    with ThreadPoolExecutor(len(jobs)) as threads, transaction.atomic():
        Head.objects.select_for_update().get()
        answers = queued(threads, recording._pool, record, jobs)
        assert not any(answer.done() for answer in answers)

    assert [type(answer.exception()) for answer in answers if answer.exception()] == [Refused, Conflict]
    assert [answer.result().created for answer in answers if not answer.exception()] == [
        *[True] * 4,
        False,
        True,
    ]
    stored = {gauging.reference: gauging for gauging in Gauging.objects.all()}
    assert {name: (g.site.code, g.recorded_by.username) for name, g in stored.items()} == {
        **dict.fromkeys(("G-0", "G-1"), ("W1", "manager")),
        **dict.fromkeys(("G-2", "G-3"), ("W1", "operator")),
        "G-5": ("W2", "stranger"),
    }
    entries = {entry.content["record"]["reference"]: entry for entry in Entry.objects.filter(kind="gauging")}
    assert entries["G-0"].time < entries["G-1"].time == entries["G-3"].time < entries["G-2"].time
    for reference, entry in entries.items():
        name = stored[reference].recorded_by.username
        assert (entry.actor, entry.content["request"]) == (name, f"by-{name}")
    assert check_records(list(stored.values())).faults == []
    assert Pending.objects.count() == 5


def test_a_job_that_fails_takes_no_other_with_it():
    go, batches = Event(), []

    def inverses(numbers):
        go.wait()
        batches.append(numbers)
        return [1 / number for number in numbers]

    pool = Pool(inverses, lambda one, other: True, patience=0)
    with ThreadPoolExecutor(4) as threads:
        try:
            first, second, zero, last = queued(threads, pool, pool.do, [1, 2, 0, 4])
        finally:
            go.set()
    assert (first.result(), second.result(), last.result()) == (1, 0.5, 0.25)
    with pytest.raises(ZeroDivisionError):
        zero.result()
    assert batches[:2] == [[1], [2, 0, 4]]
    assert pool.do(5) == 0.2


def test_a_turn_waits_for_as_many_as_the_last_had_about_it_and_a_lone_client_never_waits():
    go, batches = Event(), []

    def echo(numbers):
        go.wait()
        batches.append(numbers)
        return numbers

    # So long that a needless wait shows as a hang.
    pool = Pool(echo, lambda one, other: True, patience=90)
    with ThreadPoolExecutor(3) as threads:
        go.set()
        assert [threads.submit(pool.do, number).result(60) for number in (1, 2)] == [1, 2]
        go.clear()
        try:
            first, *waiting = queued(threads, pool, pool.do, [3, 4, 5])
        finally:
            go.set()
        assert first.result(60) == 3
        assert not wait(waiting, 0.2).done
        assert threads.submit(pool.do, 6).result(60) == 6
    assert batches == [[1], [2], [3], [4, 5, 6]]
