from datetime import timedelta

import pytest
from django.utils import timezone

from measurements.sites import users
from tests.measurements.logins.entering import PASSWORD


@pytest.fixture
def people(w1):
    for name in ("operator", "manager", "inspector"):
        users.set_password(actor=None, user=w1.user(name), password=PASSWORD)
    return w1


@pytest.fixture
def wait(monkeypatch):
    """The clock stands still, so that no code runs out halfway through a test, until this moves it."""
    now = [timezone.now()]
    for name in ("django.utils.timezone.now", "axes.handlers.proxy.now"):
        monkeypatch.setattr(name, lambda: now[0])
    monkeypatch.setattr("measurements.logins.admin.entering.time", lambda: now[0].timestamp())

    def move(**span):
        now[0] += timedelta(**span)

    return move
