import shutil

import pytest

from alcoserver import embedded
from tests.alcoserver.external import external_postgres
from tests.alcoserver.harness import Installation


@pytest.fixture
def fresh(tmp_path):
    """An installation whose data folder does not exist yet. pytest's own folders above it are private."""
    installation = Installation(tmp_path.resolve() / "my data")
    yield installation
    installation.close()
    shutil.rmtree(installation.folder, ignore_errors=True)


@pytest.fixture(scope="session")
def blank_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blank").resolve() / "data"
    with embedded.postgres_server(folder):
        pass
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def migrated_folder(tmp_path_factory, blank_folder):
    installation = Installation(tmp_path_factory.mktemp("migrated").resolve() / "data")
    shutil.copytree(blank_folder, installation.folder)
    finished = installation.run("migrate")
    assert finished.returncode == 0, finished.stderr
    yield installation.folder
    shutil.rmtree(installation.folder)


@pytest.fixture
def blank(fresh, blank_folder):
    """An installation whose database has no tables: copying is quicker than making one."""
    shutil.copytree(blank_folder, fresh.folder)
    return fresh


@pytest.fixture
def installed(fresh, migrated_folder):
    """An installation with tables and no records: copying is quicker than migrating."""
    shutil.copytree(migrated_folder, fresh.folder)
    return fresh


@pytest.fixture(scope="session")
def external_server():
    with external_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def external_template(external_server, tmp_path_factory):
    """The name of a database that `migrate` has set up for both roles."""
    external_server.renew("template0")
    installation = Installation(tmp_path_factory.mktemp("external").resolve() / "data")
    finished = installation.run("migrate", **external_server.both_roles)
    assert finished.returncode == 0, finished.stderr
    external_server.administer("ALTER DATABASE alcoserver RENAME TO migrated")
    return "migrated"


@pytest.fixture
def postgres(external_server):
    """A server that the installation under test knows only by its URLs. The database is empty."""
    external_server.renew("template0")
    return external_server


@pytest.fixture
def migrated_postgres(external_server, external_template):
    """The same with tables and no records: copying is quicker than migrating."""
    external_server.renew(external_template)
    return external_server


@pytest.fixture
def redis_url(tmp_path):
    with embedded.valkey_server(tmp_path / "elsewhere") as server:
        yield server.url
