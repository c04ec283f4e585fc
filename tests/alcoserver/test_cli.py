import os
import signal
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import psycopg
import pytest
from django.core.management import CommandError, call_command

from alcoserver import embedded
from tests.alcoserver.harness import ALCOSERVER, BEHIND, PATIENCE, eventually, refusal

pytestmark = pytest.mark.startup

SHOW_KEY_AND_WAIT = (
    "from django.conf import settings; print(f'key {settings.SECRET_KEY}', flush=True); input()"
)


@pytest.fixture
def closed_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound.getsockname()[1]


def test_the_command_and_manage_py_are_the_same(fresh):
    script = [str(Path(sys.executable).with_name("alcoserver"))]
    for program in (script, ALCOSERVER):
        assert fresh.run("--version", program=program).stdout == f"alcoserver {version('alcoserver')}\n"
    assert "serve " in fresh.run(program=script).stdout


@pytest.mark.parametrize("command", ["makemigrations --dry-run", "create_user --help"])
def test_a_command_that_needs_no_database_creates_nothing(fresh, command):
    finished = fresh.run(*command.split())
    assert (finished.returncode, finished.stderr) == (0, "")
    assert not fresh.folder.exists()


def test_the_production_configuration_passes_the_deployment_checks_which_create_nothing(fresh):
    production = {"ALCOSERVER_HTTPS": "1", "ALCOSERVER_ALLOWED_HOSTS": "records.example.com"}
    finished = fresh.run("check", "--deploy", "--fail-level", "DEBUG", **production)
    assert (finished.returncode, finished.stderr) == (0, "")
    assert "no issues (0 silenced)" in finished.stdout
    assert not fresh.folder.exists()


def test_a_login_setting_that_would_not_protect_is_refused(fresh):
    assert "operator, metrologist" in refusal(fresh.run("check", ALCOSERVER_SECOND_FACTOR_ROLES="managers"))
    plain = {"ALCOSERVER_OIDC_ISSUER": "http://localhost.example.com"}
    assert "CLIENT_ID" in refusal(fresh.run("check", **plain))
    assert "https://" in refusal(fresh.run("check", ALCOSERVER_OIDC_CLIENT_ID="a", **plain))


@pytest.mark.parametrize("name", ["ALCOSERVER_LOG_LEVEL", "ALCOSERVER_SWEEP_SECONDS"])
def test_a_setting_that_makes_no_sense_is_named(fresh, name):
    assert name in refusal(fresh.run("check", **{name: "loud"}))


def test_bad_arguments_are_refused_before_anything_starts(fresh):
    assert "--queue" in refusal(fresh.run("worker"))
    assert not fresh.folder.exists()
    with pytest.raises(CommandError, match="0 to 65535"):
        call_command("serve", "--port", "70000")


def test_an_unknown_command_fails_with_a_suggestion(fresh):
    finished = fresh.run("servve")
    assert finished.returncode == 1
    assert "Did you mean serve?" in finished.stderr


def test_a_closed_pipe_is_quiet(fresh):
    reader, writer = os.pipe()
    os.close(reader)
    finished = subprocess.run(
        [*ALCOSERVER, "help"],
        env=fresh.environment(),
        stdout=writer,
        stderr=subprocess.PIPE,
        timeout=PATIENCE,
    )
    os.close(writer)
    assert (finished.returncode, finished.stderr) == (128 + signal.SIGPIPE, b"")


def test_two_first_commands_at_once_both_work_and_leave_nothing_running(fresh):
    commands = [fresh.start("create_user", name, "--role", "manager", "--token") for name in ("ann", "bob")]
    assert [command.wait() for command in commands] == [0, 0], [command.output for command in commands]
    assert "Applying" not in commands[0].output + commands[1].output
    assert fresh.processes() == []
    with embedded.postgres_server(fresh.folder) as postgres, psycopg.connect(postgres.url) as connection:
        assert sorted(connection.execute("SELECT username FROM sites_user")) == [("ann",), ("bob",)]


def test_a_first_command_signs_with_the_key_that_is_kept_and_its_servers_stop_if_it_is_killed(installed):
    (installed.folder / "secret-key").unlink()
    command = installed.start("shell", "-v", "0", "-c", SHOW_KEY_AND_WAIT)
    assert command.wait_for(r"key (\S+\n)")[1] == (installed.folder / "secret-key").read_text()
    assert installed.processes("bin/postgres")
    command.process.kill()
    eventually(lambda: not installed.processes(), "the servers to stop")


def test_an_older_database_is_migrated_unasked_only_if_it_is_embedded(installed):
    with embedded.postgres_server(installed.folder) as postgres:
        with psycopg.connect(postgres.url) as connection:
            connection.execute(BEHIND)
        assert "alcoserver migrate" in refusal(installed.run("clearsessions", DATABASE_URL=postgres.url))
        assert installed.run("clearsessions").returncode == 0


def test_an_unreachable_database_gets_one_line_without_the_password(fresh, closed_port):
    url = f"postgresql://user:hunter2@127.0.0.1:{closed_port}/records"
    message = refusal(fresh.run("clearsessions", DATABASE_URL=url))
    assert "DATABASE_URL" in message
    assert "hunter2" not in message


def test_an_unreachable_broker_stops_serve_but_not_a_command(installed, closed_port):
    url = f"redis://:hunter2@127.0.0.1:{closed_port}/0"
    message = refusal(installed.run("serve", "--port", "0", REDIS_URL=url))
    assert "REDIS_URL" in message
    assert "hunter2" not in message
    assert installed.run("clearsessions", REDIS_URL=url).returncode == 0
