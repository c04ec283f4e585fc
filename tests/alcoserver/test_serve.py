import os
import signal
import socket
from contextlib import suppress

import psutil
import psycopg
import pytest

from alcoserver import embedded
from tests.alcoserver.harness import eventually, is_alive, refusal, status_of

pytestmark = pytest.mark.startup

PARTS = ["cli web", "--queue results", "--queue batches", "cli scheduler"]


def test_a_first_run_is_safe_and_a_second_finds_the_data(fresh):
    first = fresh.serve()
    assert status_of(first.url + "health/") == 200
    assert status_of(first.url + "static/admin/css/base.css") == 200
    assert "alcoserver create_user NAME --role manager" in first.output
    assert fresh.listening() == {f"127.0.0.1:{first.port}"}
    assert f"already running at {first.url}" in refusal(fresh.run("serve", "--port", first.port))
    assert fresh.run("create_user", "ann", "--role", "manager", "--token").returncode == 0

    first.signal_group(signal.SIGINT)
    assert first.wait() == 0
    assert fresh.processes() == []
    assert "Traceback" not in first.output
    assert "base.css" not in first.output, "A terminal gets no line for each request"

    # This time it starts and stops while someone else is using the database.
    with embedded.postgres_server(fresh.folder) as postgres, psycopg.connect(postgres.url) as session:
        second = fresh.serve(port=first.port)
        assert second.url == first.url
        assert "create_user" not in second.output
        second.process.terminate()
        assert second.wait() == 0
        assert session.execute("SELECT 1").fetchone() == (1,)
    assert fresh.processes() == []


@pytest.mark.parametrize(
    ("state", "number", "stage"),
    [
        ("fresh", signal.SIGTERM, "keeper"),
        ("blank", signal.SIGINT, "valkey-server"),
        ("installed", signal.SIGTERM, "cli web"),
    ],
    ids=["while creating the database", "while migrating", "while the parts start"],
)
def test_a_signal_during_start_up_leaves_no_process(request, fresh, state, number, stage):
    request.getfixturevalue(state)
    serve = fresh.serve()
    eventually(lambda: fresh.processes(stage), stage)
    serve.signal_group(number)
    assert serve.wait() == 0
    assert fresh.processes() == []
    assert "Traceback" not in serve.output


def test_after_kill_9_it_starts_again_unaided_and_no_orphan_stays(installed):
    serve = installed.serve()
    port = serve.port

    for spare_the_rest in (True, False):
        earlier = installed.processes("alcoserver.cli")
        serve.signal_group(signal.SIGKILL)
        for process in [] if spare_the_rest else installed.processes():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        serve.wait()
        serve = installed.serve(port=port)
        assert status_of(serve.url + "health/") == 200
        assert not any(map(is_alive, earlier))

    serve.process.kill()
    eventually(lambda: not installed.processes(), "the orphans to end")


def test_whatever_dies_is_started_again(installed):
    serve = installed.serve()
    health = serve.url + "health/"
    for victims in ([*PARTS, "valkey-server"], ["keeper postgres"]):
        dead = {words: eventually(lambda w=words: installed.leader(w), words) for words in victims}
        for process in dead.values():
            process.kill()
        for words, process in dead.items():
            eventually(lambda w=words, p=process: installed.leader(w) not in (None, p), f"a new {words}")
        eventually(lambda: status_of(health) == 200, "health")
    serve.process.terminate()
    assert serve.wait() == 0
    assert installed.processes() == []


def test_with_their_urls_it_runs_on_external_servers_with_batches_at_low_priority(fresh, postgres, redis_url):
    serve = fresh.serve(**postgres.both_roles, REDIS_URL=redis_url)
    assert status_of(serve.url + "health/") == 200
    assert postgres.owner_url not in fresh.leader("cli web").environ().values()
    assert not (fresh.folder / "postgres").exists()
    assert not (fresh.folder / "valkey").exists()
    own = os.nice(0)
    eventually(lambda: fresh.leader("--queue batches").nice() == min(own + 10, 19), "a lower priority")
    assert fresh.leader("--queue results").nice() == own


def test_a_busy_port_gets_one_line(fresh):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        assert f"Port {port} is already in use" in refusal(fresh.run("serve", "--port", str(port)))
    assert not (fresh.folder / "postgres").exists()


def test_listening_beyond_loopback_needs_allowed_hosts(fresh):
    assert "ALCOSERVER_ALLOWED_HOSTS" in refusal(fresh.run("serve", "--host", "0.0.0.0", "--port", "0"))
