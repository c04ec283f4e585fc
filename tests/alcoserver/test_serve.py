import os
import signal
import socket
from contextlib import suppress

import psutil
import psycopg
import pytest
from django.core.management import call_command

from alcoserver import embedded
from alcoserver.environment import StartupError
from tests.alcoserver.harness import BEHIND, eventually, is_alive, refusal, status_of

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


def test_it_comes_back_from_any_kill_9_unaided_and_no_orphan_stays(installed):
    """One story, since every start of `serve` is five processes."""
    serve = installed.serve()
    port = serve.port

    def start_again(*, kill_the_rest):
        earlier = installed.processes("alcoserver.cli")
        serve.signal_group(signal.SIGKILL)
        for process in installed.processes() if kill_the_rest else []:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        serve.wait()
        again = installed.serve(port=port)
        assert status_of(again.url + "health/") == 200
        assert not any(map(is_alive, earlier))
        return again

    serve = start_again(kill_the_rest=False)
    serve = start_again(kill_the_rest=True)

    for victims in ([*PARTS, "valkey-server"], ["keeper postgres"]):
        dead = {words: eventually(lambda w=words: installed.leader(w), words) for words in victims}
        for process in dead.values():
            process.kill()
        for words, process in dead.items():
            eventually(lambda w=words, p=process: installed.leader(w) not in (None, p), f"a new {words}")
        eventually(lambda: status_of(serve.url + "health/") == 200, "health")

    serve.process.kill()
    eventually(lambda: not installed.processes(), "the orphans to end")


def test_with_their_urls_it_runs_on_external_servers_with_batches_at_low_priority(
    fresh, migrated_postgres, redis_url
):
    postgres = migrated_postgres
    with psycopg.connect(postgres.owner_url) as owner:
        owner.execute(BEHIND)
    serve = fresh.serve(**postgres.both_roles, REDIS_URL=redis_url)
    assert status_of(serve.url + "health/") == 200
    assert postgres.owner_url not in fresh.leader("cli web").environ().values()
    assert not (fresh.folder / "postgres").exists()
    assert not (fresh.folder / "valkey").exists()
    own = os.nice(0)
    eventually(lambda: fresh.leader("--queue batches").nice() == min(own + 10, 19), "a lower priority")
    assert fresh.leader("--queue results").nice() == own
    with psycopg.connect(postgres.app_url) as running:
        assert running.execute("SELECT count(*) FROM django_session").fetchone() == (0,)

    # A part that was started again is stopped with the rest.
    (first := fresh.leader("cli scheduler")).kill()
    eventually(lambda: fresh.leader("cli scheduler") not in (None, first), "a new scheduler")
    serve.process.terminate()
    assert serve.wait() == 0
    assert fresh.processes() == []


def test_an_address_that_cannot_be_used_is_refused_before_any_server_starts(fresh, monkeypatch):
    monkeypatch.setenv("ALCOSERVER_DATA_DIR", str(fresh.folder))
    monkeypatch.delenv("ALCOSERVER_ALLOWED_HOSTS", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(StartupError, match=f"Port {port} is already in use"):
            call_command("serve", "--port", str(port))
        with pytest.raises(StartupError, match="ALCOSERVER_ALLOWED_HOSTS"):
            call_command("serve", "--host", "0.0.0.0", "--port", str(port))
    assert not (fresh.folder / "postgres").exists()
