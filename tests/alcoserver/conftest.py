import shutil

import pytest

from alcoserver import embedded
from tests.alcoserver.harness import Installation


@pytest.fixture
def fresh(tmp_path):
    """An installation whose data folder does not exist yet. pytest's own folders above it are private."""
    installation = Installation(tmp_path.resolve() / "my data")
    yield installation
    installation.close()
    shutil.rmtree(installation.folder, ignore_errors=True)


@pytest.fixture(scope="session")
def migrated_folder(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("migrated").resolve() / "data")
    finished = installation.run("migrate")
    assert finished.returncode == 0, finished.stderr
    yield installation.folder
    shutil.rmtree(installation.folder)


@pytest.fixture
def installed(fresh, migrated_folder):
    """An installation with tables and no records: copying is quicker than migrating."""
    shutil.copytree(migrated_folder, fresh.folder)
    return fresh


@pytest.fixture
def external(tmp_path):
    """Servers that the installation under test knows only by their URLs. The database is empty."""
    with embedded.servers(tmp_path / "elsewhere") as servers:
        yield servers
    shutil.rmtree(tmp_path / "elsewhere")
