"""A file whose tests start from the same records defines `recipe`, and so has them made only once."""

import shutil
from copy import deepcopy

import pytest
from django.test import override_settings

from measurements.ledger.checkpoints import keyring
from tests.measurements.inspection.vouching import Authority, Witness
from tests.servers import use_database


@pytest.fixture(scope="module")
def prepared(recipe, cluster, django_db_setup, django_db_blocker, tmp_path_factory):
    """A database and a data folder that hold what the function `recipe` recorded, and what it returned."""
    data_dir = tmp_path_factory.mktemp("prepared")
    with cluster.copy() as url:
        with django_db_blocker.unblock(), use_database(url), override_settings(DATA_DIR=data_dir):
            made = recipe()
        yield url, data_dir, made


@pytest.fixture
def copied(prepared, settings):
    """Ask for it before `db`, which then rolls back what the test does to the records."""
    url, data_dir, made = prepared
    shutil.copytree(data_dir, settings.DATA_DIR)
    with use_database(url):
        yield deepcopy(made)


@pytest.fixture
def authority(settings, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Authority(tmp_path / "authority").serving() as service:
        settings.TIME_STAMP_URLS, settings.TIME_STAMP_ROOTS = [service.url], str(service.roots)
        yield service


@pytest.fixture
def witness(settings, monkeypatch):
    """Ask for it after the records: it is given their key."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Witness(keyring().public.vkey).serving() as service:
        settings.WITNESSES = [(service.key, service.url)]
        yield service
