"""Records that a file's tests start from, made once instead of once for each."""

import shutil
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.conf import settings
from django.test import override_settings

from tests.servers import use_database


@dataclass
class Prepared:
    database_url: str
    data_dir: Path
    made: Any

    @contextmanager
    def copied(self):
        """Enter it before `db`, which then rolls back what the test does to the records."""
        if self.data_dir.exists():
            shutil.copytree(self.data_dir, settings.DATA_DIR)
        with use_database(self.database_url):
            yield deepcopy(self.made)


@contextmanager
def prepare(cluster, django_db_blocker, folder, make):
    """Commits what `make` records to a database of its own."""
    data_dir = folder / "data"
    with cluster.copy() as url:
        with django_db_blocker.unblock(), use_database(url), override_settings(DATA_DIR=data_dir):
            made = make()
        yield Prepared(url, data_dir, made)
