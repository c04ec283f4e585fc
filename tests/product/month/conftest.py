"""An empty installation with its first manager, and browsers that count what each job costs."""

import shutil

import pytest
from django.db import connections
from playwright.sync_api import expect, sync_playwright

from tests.product.month.hand import Hand

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
SCREENS = {
    "phone": {"viewport": {"width": 390, "height": 844}, "has_touch": True},
    "desk": {"viewport": {"width": 1360, "height": 900}},
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def template(cluster):
    return cluster.name


@pytest.fixture
def hand_of(server, monkeypatch):
    """Gives a `Hand` that is logged in, in a browser of its own. No page may fail in its scripts."""
    if CHROMIUM is None:
        pytest.skip("There is no chromium on PATH")
    # Playwright's event loop would make Django refuse the test's own queries.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
    errors = []
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET) as browser,
    ):
        expect.set_options(timeout=30_000)

        def logged_in(name, password, screen="desk"):
            hand = Hand(browser.new_context(base_url=server, **SCREENS[screen]).new_page())
            hand.page.on("pageerror", lambda error: errors.append(str(error)))
            hand.log_in(name, password)
            return hand

        yield logged_in
        # Under that loop Django opens a connection of its own, which nothing else would close.
        connections.close_all()
    assert errors == []


@pytest.fixture
def password(live):
    """Of `manager`, the installation's only user."""
    made = live.run("create_user", "manager", "--role", "manager")
    assert made.returncode == 0, made.stderr
    return made.stdout.split()[-1]


@pytest.fixture
def manager(password, hand_of):
    return hand_of("manager", password)
