import logging
import re

import pytest
from django.test import Client

from tests.alcoserver.harness import eventually
from tests.tampering import superuser
from tests.warehouse import gauging_body


@pytest.fixture
def lines(caplog):
    caplog.set_level(logging.INFO, "alcoserver.access")
    return lambda: [record.getMessage() for record in caplog.records if record.name == "alcoserver.access"]


def test_a_request_gets_one_line_with_its_status_time_and_user_and_no_secret(api, browser_of, lines):
    api("operator").get("/api/v1/sites/?cursor=&secret=hunter2")
    browser_of("inspector").get("/admin/")
    Client().post("/admin/login/", {"username": "manager", "password": "hunter2"})
    assert [re.sub(r" \d+ ms", " N ms", line) for line in lines()][1:] == [
        "GET /admin/ 200 N ms user=inspector from=127.0.0.1",
        "POST /admin/login/ 200 N ms user=- from=127.0.0.1",
    ]
    assert re.fullmatch(r"GET /api/v1/sites/ \d{3} \d+ ms user=operator from=127.0.0.1", lines()[0])


def test_an_address_cannot_write_a_line_of_its_own(db, lines):
    Client().get("/x%0AGET%20/y%1B")
    assert [line.split()[:3] for line in lines()] == [["GET", "/x%0AGET%20/y%1B", "404"]]


def test_a_failed_task_is_logged_with_its_name_its_cause_and_the_request_that_woke_it(live, w1, api, fresh):
    answer = api().post("/api/v1/gaugings/", gauging_body())
    superuser("ALTER TABLE gauging_pending RENAME TO gone")
    settings = {name: value for name, value in live.environment.items() if name.startswith("ALCOSERVER_")}
    worker = fresh.start(
        *("worker", "--queue", "results", "--processes", "1"),
        **settings | {"DATABASE_URL": live.database_url, "REDIS_URL": live.redis_url},
    )
    line = worker.wait_for(r".* ERROR .*\n")[0]
    assert f"[{answer['X-Request-ID']}] Task gauging.compute_results" in line
    assert 'relation "gauging_pending" does not exist' in line
    eventually(lambda: "Traceback" in worker.output, "the traceback")
