import os
import shutil
import signal
import sys

import pytest

from tests.alcoserver.harness import ROOT, status_of

pytestmark = [
    pytest.mark.startup,
    pytest.mark.skipif(not shutil.which("make"), reason="make is not installed"),
]


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path.resolve() / "my checkout"
    folder.mkdir()
    for name in ("Makefile", "manage.py", "pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, folder)
    return folder


def test_make_demo_keeps_to_its_own_folder_and_ends_on_sigterm(fresh, checkout):
    (checkout / ".venv").symlink_to(sys.prefix)
    fresh.folder = checkout / ".demo"
    # --old-file: this environment is installed already, and a test must not change it.
    make = ["make", "-C", str(checkout), "--old-file=.venv/installed"]
    demo = fresh.start("demo", "PORT=0", program=make, ALCOSERVER_DATA_DIR="", XDG_DATA_HOME=str(checkout))
    assert status_of(demo.url + "health/") == 200
    assert f"ALCOSERVER_DATA_DIR='{fresh.folder}'" in demo.output
    assert not (checkout / "alcoserver").exists()
    logins = demo.output.partition(demo.url)[2]
    assert any(name in logins for name in fresh.user_names())

    os.kill(demo.process.pid, signal.SIGTERM)
    demo.wait()
    assert fresh.processes() == []


def test_an_unfit_python_is_named(fresh, checkout):
    finished = fresh.run("install", "PYTHON=false", program=["make", "-C", str(checkout)])
    assert finished.returncode != 0
    assert "needs Python 3.11 or newer" in finished.stderr
    assert not (checkout / ".venv").exists()
