"""A small warehouse, its web server behind a signal that can be cut, and a phone."""

import shutil
from contextlib import contextmanager
from threading import Thread

import pytest
from django.core.servers.basehttp import ThreadedWSGIServer
from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.test.testcases import QuietWSGIRequestHandler
from playwright.sync_api import expect, sync_playwright

from measurements.sites.models import User
from tests.measurements.jobs.floor import Floor
from tests.measurements.stock.bond import Bond
from tests.product.floor.phone import PASSWORD, PLAIN_HOST, Phone
from tests.product.floor.relay import Relay


@pytest.fixture
def template(cluster):
    return cluster.name


@pytest.fixture
def floor(live, w1, api):
    """V1 holds 1,200 L at 50 % vol, and each of the casks C1 to C4 holds 200 L."""
    floor = Floor(Bond(w1), api)
    for code in ("C3", "C4"):
        floor.bond.cask(code)
    floor.produce()
    floor.fill(C1=100, C2=100, C3=100, C4=100)
    for user in User.objects.filter(username__in=["operator", "manager"]):
        user.set_password(PASSWORD)
        user.save()
    return floor


@contextmanager
def serving(server):
    Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    with server:
        yield server
        server.shutdown()


@pytest.fixture
def relay(floor, settings):
    """The web server is a thread, since a process for each test would take longer than the test."""
    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, PLAIN_HOST]
    web = ThreadedWSGIServer(("127.0.0.1", 0), QuietWSGIRequestHandler)
    web.set_app(get_wsgi_application())
    with serving(web), serving(Relay(web.server_port)) as relay:
        yield relay


@pytest.fixture
def phone(relay, tmp_path, monkeypatch):
    """Not switched on yet. No page may fail in its scripts."""
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("There is no chromium on PATH")
    # Playwright's event loop would make Django refuse the test's own queries.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
    with sync_playwright() as playwright:
        expect.set_options(timeout=30_000)
        phone = Phone(playwright.chromium, chromium, tmp_path / "profile", relay)
        yield phone
        phone.switch_off()
        # Within that loop, Django has opened connections apart from those that `live` closes.
        connections.close_all()
    assert phone.errors == []
