"""The product as a whole, on its demonstration warehouse. It is loaded once, and each test gets a copy."""

import shutil
import urllib.error
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.servers import Live, eventually, free_port


@dataclass
class Demo:
    database: str
    data_dir: Path
    password: str


@pytest.fixture(scope="session")
def demo(cluster, tmp_path_factory):
    name, folder = f"{cluster.name}_demo", tmp_path_factory.mktemp("demo") / "data"
    with cluster.database(name, cluster.name) as url, cluster.queue() as prefix:
        loaded = Live(url, cluster.redis_url, prefix, folder).run("load_demo")
        assert loaded.returncode == 0, loaded.stderr
        yield Demo(name, folder, loaded.stdout.split()[-1])


@pytest.fixture
def template(demo, settings):
    shutil.copytree(demo.data_dir, settings.DATA_DIR)
    return demo.database


@pytest.fixture
def server(live):
    """The address of a real web server, with a worker for results."""
    port = free_port()
    live.start("web", "--port", port, "--processes", 1)
    live.worker()

    def answers():
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/health/", timeout=30) as answer:
                return answer.status == 200
        except (urllib.error.URLError, ConnectionError):
            return False

    eventually(answers)
    return f"http://127.0.0.1:{port}"
