"""REDIS_URL, against Debian's Redis with TLS and against one that is too old."""

import json
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
import trustme

from alcoserver.environment import StartupError
from alcoserver.serving import broker
from tests.alcoserver.harness import Visitor, eventually, refusal
from tests.servers import free_port, use_broker
from tests.warehouse import text_of

AS_RELEASED = "DROP TABLE alcoserver_scheduledbackup; DELETE FROM django_migrations WHERE app = 'alcoserver'"


@contextmanager
def redis_server(program, folder, port_option, *options):
    def listens():
        with socket.socket() as probe:
            assert process.poll() is None
            return probe.connect_ex(("127.0.0.1", port)) == 0

    port = free_port()
    command = [program, "--bind", "127.0.0.1", "--port", "0", port_option, str(port), "--save", "", *options]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            eventually(listens, "Redis")
            yield port
        finally:
            process.kill()


@pytest.fixture
def authority(tmp_path):
    return tmp_path / "our authority.pem"


@pytest.fixture
def secured(tmp_path, authority):
    """The URL of a Redis whose certificate, for 127.0.0.1, is from a private authority."""
    if (program := shutil.which("redis-server")) is None:
        pytest.skip("redis-server is not installed")
    issuer = trustme.CA()
    issuer.cert_pem.write_to_path(authority)
    issuer.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    options = (
        "--tls-cert-file server.pem --tls-key-file server.pem --tls-auth-clients no --requirepass hunter2"
    )
    with redis_server(program, tmp_path, "--tls-port", *options.split()) as port:
        yield f"rediss://:hunter2@127.0.0.1:{port}/0"


@pytest.fixture
def refused(monkeypatch):
    """Gives why a URL is refused, or None."""

    def check(url):
        monkeypatch.setenv("REDIS_URL", url)
        try:
            with use_broker(url, "test"):
                broker.check_broker()
        except StartupError as error:
            message = str(error)
        else:
            return None
        assert "hunter2" not in message
        return message

    return check


def test_the_certificate_and_its_name_are_verified_unless_the_url_says_otherwise(secured, authority, refused):
    trusted = f"?ssl_ca_certs={authority}"
    assert "add ?ssl_ca_certs=" in refused(secured)
    assert "add ?ssl_ca_certs=" in refused(secured + "?ssl_cert_reqs=optional")
    assert refused(secured + trusted) is None
    assert "host name" in refused(secured.replace("127.0.0.1", "localhost") + trusted)
    assert f"Cannot read {authority}x" in refused(f"{secured}{trusted}x")
    assert refused(secured + "?ssl_cert_reqs=CERT_NONE") is None
    assert "must be required or none" in refused(secured + "?ssl_cert_reqs=requierd")


@pytest.mark.startup
def test_a_new_installation_refuses_what_an_upgraded_one_connects_to_and_warns_of(
    fresh, migrated_postgres, secured, authority
):
    settings = {**migrated_postgres.both_roles, "REDIS_URL": secured}
    assert "ssl_ca_certs" in refusal(fresh.run("serve", "--port", "0", **settings))

    with psycopg.connect(migrated_postgres.owner_url) as owner:
        owner.execute(AS_RELEASED)
    serve = fresh.serve(**settings)

    def healthy():
        health = json.loads(Visitor(serve.url).get("health/"))
        return not health["problems"] and health

    (warning,) = eventually(healthy, "the workers, which start after the migration")["warnings"]
    assert "does not verify" in warning
    assert "ssl_ca_certs" in refusal(
        fresh.run("scheduler", **settings | {"REDIS_URL": secured + "?ssl_cert_reqs=required"})
    )


@pytest.mark.parametrize(
    ("options", "warns"), [("", False), ("?ssl_cert_reqs=none", True), ("?ssl_check_hostname=no", True)]
)
def test_home_tells_a_manager_when_the_certificate_is_not_verified(
    secured, browser_of, settings, options, warns
):
    settings.CELERY_BROKER_URL = secured + options
    with use_broker(secured + options, "test"):
        assert ("does not verify" in text_of(browser_of().get("/admin/"))) == warns


def test_a_urls_options_reach_the_server(secured, authority, fresh):
    address = secured.replace(":hunter2@", "").removesuffix("/0")
    url = f"{address}?db=3&password=hunter2&client_name=ours&socket_timeout=7.5&ssl_ca_certs={authority}"
    script = (
        "from alcoserver.celery import app; client = app.connection_for_write().default_channel.client; "
        "about = client.client_info(); "
        "print(about['name'], about['db'], client.connection_pool.connection_kwargs['socket_timeout'])"
    )
    finished = fresh.run("-c", script, program=[sys.executable], REDIS_URL=url)
    assert finished.stdout == "ours 3 7.5\n", finished.stderr


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("redis://:hunter2@host?protocl=3", "'protocl', which is not understood"),
        ("redis://host?socket_timeout=hunter2", "socket_timeout, which must be a number of seconds"),
        ("redis://host?socket_keepalive=perhaps", "must be true or false"),
        ("unix:///run/redis.sock?ssl_ca_certs=x", "a socket has no TLS"),
        ("redis://host/first", "must look like"),
        ("redis://:12?hunter2@host", "must look like"),
    ],
)
def test_an_option_that_is_not_understood_is_named(refused, url, words):
    assert words in refused(url)


def test_a_redis_that_would_kill_the_workers_is_refused_at_the_start(tmp_path, refused):
    program = Path(sys.prefix, "old-redis", "redis_server", "bin", "redis-server")
    if not program.exists():
        pytest.skip("Redis 6.0 is not in the virtual environment, where .ci/run puts it")
    with redis_server(program, tmp_path, "--port") as port:
        assert "Redis 6.2 or newer" in refused(f"redis://127.0.0.1:{port}")
