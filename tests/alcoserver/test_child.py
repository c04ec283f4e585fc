import signal
import subprocess
import sys

import psutil
import pytest

from alcoserver.embedded.child import Child
from alcoserver.embedded.locks import Lock
from alcoserver.environment import StartupError
from tests.alcoserver.harness import eventually, is_alive

pytestmark = pytest.mark.startup

STUBBORN_PAIR = """
import os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.fork()
os.write(1, b"%d\\n" % os.getpid())
signal.pause()
"""


def place(folder):
    return Child(folder / "alive", stop_signal=signal.SIGTERM, orphan_signal=signal.SIGTERM, patience=1)


@pytest.mark.parametrize("by_successor", [False, True])
def test_a_child_that_ignores_the_request_to_stop_is_killed_with_its_forks(tmp_path, by_successor):
    child, pids = place(tmp_path), tmp_path / "pids"
    with pids.open("ab") as output:
        child.start([sys.executable, "-c", STUBBORN_PAIR], stdout=output)
    eventually(lambda: len(pids.read_text().split()) == 2, "both processes")
    pair = [psutil.Process(int(pid)) for pid in pids.read_text().split()]
    if by_successor:
        place(tmp_path).clear()
    else:
        child.stop()
    eventually(lambda: not any(map(is_alive, pair)), "both to end")
    child.stop()


def test_a_stranger_with_the_recorded_id_is_not_signalled(tmp_path):
    command = [sys.executable, "-c", "input()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as stranger:
        with Lock(tmp_path / "alive").held():
            (tmp_path / "alive").write_text(str(stranger.pid))
            with pytest.raises(StartupError, match="earlier run"):
                place(tmp_path).clear()
        stranger.communicate(b"\n")
    assert stranger.returncode == 0
