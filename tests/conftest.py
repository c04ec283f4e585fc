"""Real PostgreSQL and a real broker: the embedded ones, unless ALCOSERVER_TEST_* name others.

The triggers refuse TRUNCATE, so nothing here empties a table. A test either works in a transaction that is
rolled back (`db`), or gets a database of its own from a template (`live`).
"""

import gc
import os
import secrets
from contextlib import ExitStack

import pytest
from django.core.management import call_command
from django.db import connection
from rest_framework.test import APIClient

from alcoserver import embedded
from measurements.sites.tokens import issue_token
from tests import warehouse
from tests.servers import Cluster, Live, use_broker, use_database


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"cluster", "db"} & set(item.fixturenames):
            item.add_marker("database")
        # With several processes, a file's tests stay together, and so do all that share the loaded demo.
        item.add_marker(pytest.mark.xdist_group("demo" if "demo" in item.fixturenames else item.path.stem))
    # The longest group goes first, or one process would still be at it when the others have finished.
    items.sort(key=lambda item: "demo" not in item.fixturenames)


def pytest_collection_finish():
    """Every module is loaded by now, and each full collection would go through them all again."""
    gc.freeze()


@pytest.fixture(scope="session")
def cluster(tmp_path_factory, django_db_blocker):
    """The servers, with a migrated template database."""
    with ExitStack() as stack:
        folder = tmp_path_factory.mktemp("servers")
        database_url = os.environ.get("ALCOSERVER_TEST_DATABASE_URL")
        redis_url = os.environ.get("ALCOSERVER_TEST_REDIS_URL")
        database_url = database_url or stack.enter_context(embedded.postgres_server(folder)).url
        redis_url = redis_url or stack.enter_context(embedded.valkey_server(folder)).url
        servers = Cluster(database_url, redis_url, f"alcoserver_test_{secrets.token_hex(4)}")
        template = stack.enter_context(servers.database(servers.name))
        with django_db_blocker.unblock(), use_database(template):
            call_command("migrate", verbosity=0)
        yield servers


@pytest.fixture(scope="session")
def django_db_setup(cluster, django_db_blocker):
    """The names of two databases for `db`: an empty one, and one in which `w1` is built already."""
    with cluster.queue() as prefix, use_broker(cluster.redis_url, prefix), ExitStack() as stack:
        empty, built = stack.enter_context(cluster.copy()), stack.enter_context(cluster.copy())
        with use_database(built), django_db_blocker.unblock():
            warehouse.build()
        with use_database(empty):
            yield [url.rpartition("/")[2].partition("?")[0] for url in (empty, built)]


@pytest.fixture(autouse=True)
def right_database(request):
    """Building `w1` would take longer than most tests. The connection stays open until another is needed."""
    if {"db", "database"} & set(request.fixturenames) and "live" not in request.fixturenames:
        name = request.getfixturevalue("django_db_setup")["built" in request.fixturenames]
        if connection.settings_dict["NAME"] != name:
            connection.close()
            connection.settings_dict["NAME"] = name


@pytest.fixture(autouse=True)
def own_data_folder(settings, tmp_path):
    settings.DATA_DIR = tmp_path / "data"


@pytest.fixture
def template(cluster):
    """The database of which `live` makes a copy."""
    return cluster.name


@pytest.fixture
def live(cluster, template, django_db_blocker, settings):
    """A database and queues of the test's own, where commits are real and other processes can join in."""
    assert not connection.in_atomic_block, (
        "Ask for `live` before any fixture that records, and never with `db`"
    )
    with (
        cluster.copy(template) as url,
        cluster.queue() as prefix,
        django_db_blocker.unblock(),
        use_database(url),
        use_broker(cluster.redis_url, prefix),
        Live(url, cluster.redis_url, prefix, settings.DATA_DIR) as running,
    ):
        yield running


@pytest.fixture
def database(request, cluster):
    """`live` where the test asks for it, and otherwise `db`."""
    return request.getfixturevalue("live" if "live" in request.fixturenames else "db")


@pytest.fixture
def built(request):
    """Whether the test's database holds `w1` from the start."""
    return "live" not in request.fixturenames


@pytest.fixture
def w1(database, built):
    """A site with a user for each role, and enough to gauge with."""
    return warehouse.found() if built else warehouse.build()


@pytest.fixture
def api(w1):
    """Gives an API client with a token of the named user."""

    def client_of(name="manager"):
        client = APIClient()
        _, secret = issue_token(actor=None, user=w1.user(name))
        client.credentials(HTTP_AUTHORIZATION=f"Token {secret}")
        return client

    return client_of


@pytest.fixture
def browser_of(w1):
    """Gives a client that is logged in to the admin as the named user."""

    def client_of(name="manager"):
        client = warehouse.Browser()
        client.force_login(w1.user(name), "django.contrib.auth.backends.ModelBackend")
        return client

    return client_of
