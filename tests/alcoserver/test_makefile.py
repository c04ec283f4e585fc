import os
import shutil
import signal
import sys

import pytest

from alcoserver import platforms
from tests.alcoserver.harness import ROOT

pytestmark = [
    pytest.mark.startup,
    pytest.mark.skipif(not shutil.which("make"), reason="make is not installed"),
]

# `serve --demo` itself is started by installed.py, and loading the demo once more would tell nothing new.
STAND_IN = """
import os, signal, sys
print("serving", os.environ["ALCOSERVER_DATA_DIR"], "with", *sys.argv[1:], flush=True)
signal.pause()
"""


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path.resolve() / "my checkout"
    folder.mkdir()
    for name in ("Makefile", "pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, folder)
    (folder / "alcoserver").mkdir()
    shutil.copy(platforms.__file__, folder / "alcoserver")
    (folder / "manage.py").write_text(STAND_IN)
    return folder


def test_make_demo_keeps_to_its_own_folder_and_ends_on_sigterm(fresh, checkout):
    (checkout / ".venv").symlink_to(sys.prefix)
    fresh.folder = checkout / ".demo"
    # --old-file: this environment is installed already, and a test must not change it.
    make = ["make", "-C", str(checkout), "--old-file=.venv/installed"]
    demo = fresh.start("demo", "PORT=0", program=make, ALCOSERVER_DATA_DIR="", XDG_DATA_HOME=str(checkout))
    assert demo.wait_for(r"serving (.*)\n")[1] == f"{fresh.folder} with serve --demo --port 0"
    assert f"ALCOSERVER_DATA_DIR='{fresh.folder}'" in demo.output
    assert fresh.processes("manage.py")

    os.kill(demo.process.pid, signal.SIGTERM)
    demo.wait()
    assert fresh.processes() == []


def test_an_unfit_python_is_named(fresh, checkout):
    finished = fresh.run("install", "PYTHON=false", program=["make", "-C", str(checkout)])
    assert finished.returncode != 0
    assert "needs Python 3.11 or newer" in finished.stderr
    assert not (checkout / ".venv").exists()


@pytest.mark.parametrize(
    ("fact", "value", "words"),
    [
        ("python_version", "3.10.13", "CPython 3.10.13. Name another"),
        ("python_version", "3.15.0", "CPython 3.15.0"),
        ("python_implementation", "PyPy", "PyPy"),
        ("system", "FreeBSD", "FreeBSD"),
        ("machine", "armv7l", "armv7l"),
        ("libc_ver", ("", ""), "without glibc"),
        ("libc_ver", ("glibc", "2.9"), "glibc 2.9"),
    ],
)
def test_a_platform_without_the_embedded_servers_is_named_before_anything_is_installed(
    fresh, checkout, fact, value, words
):
    python = checkout / "python"
    pretence = f"import platform, runpy, sys; platform.{fact} = lambda: {value!r}"
    python.write_text(
        f"#!{sys.executable}\n{pretence}\n"
        "if sys.argv[1] == '-I': runpy.run_path(sys.argv[2], run_name='__main__')\n"
    )
    python.chmod(0o755)
    finished = fresh.run("install", f"PYTHON={python}", program=["make", "-C", str(checkout)])
    assert finished.returncode != 0
    assert platforms.NEEDS in finished.stderr
    assert words in finished.stderr.splitlines()[0]
