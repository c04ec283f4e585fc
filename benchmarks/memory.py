"""The targets that benchmarks share: the peak memory of every process, and time in proportion to size."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

MOST_MEGABYTES = 500
LEAST_PACE = 0.75
_PAUSE = 0.25

_first_rates: dict[str, tuple[int, float]] = {}


def verdict(text: str, met: bool) -> bool:
    """Print a figure beside its target."""
    print(f"{'met   ' if met else 'MISSED'} {text}", flush=True)
    return met


def keeps_pace(work: str, size: int, rate: float) -> bool:
    """Whether time grows in proportion: compares a rate with that of the first size of this run."""
    first_size, first_rate = _first_rates.setdefault(work, (size, rate))
    ratio = rate / first_rate
    text = f"{work}: {ratio:.2f} of the rate at {first_size:,} gaugings (at least {LEAST_PACE})"
    return size <= first_size or verdict(text, ratio >= LEAST_PACE)


def stolen_since(before: Any) -> str:
    """A virtual machine's rates mean little without this."""
    now = psutil.cpu_times()
    stolen = getattr(now, "steal", 0) - getattr(before, "steal", 0)
    return f"the host withheld {stolen / (sum(now) - sum(before) or 1):.0%} of the processors' time"


class Peaks:
    def __init__(self) -> None:
        self.megabytes: dict[str, float] = {}
        """The largest process of each kind."""
        self._kinds: dict[psutil.Process, str] = {}
        self._listed_at = 0.0

    @property
    def met(self) -> bool:
        return max(self.megabytes.values()) <= MOST_MEGABYTES

    def sample(self) -> None:
        # Listing the processes costs enough to slow what is measured.
        if time.monotonic() - self._listed_at > 1:
            self._kinds, self._listed_at = {psutil.Process(): "benchmark"}, time.monotonic()
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    self._kinds[process] = kind_of(process)
        for process, kind in self._kinds.items():
            with suppress(psutil.Error):
                memory = process.memory_info()
                # Every PostgreSQL process maps the one buffer cache, whose size is a setting.
                used = memory.rss - (getattr(memory, "shared", 0) if kind == "postgres" else 0)
                if kind:
                    self.megabytes[kind] = max(self.megabytes.get(kind, 0), used / 1e6)


def kind_of(process: psutil.Process) -> str:
    words = process.cmdline()
    if "alcoserver.cli" in words:
        command = words[words.index("alcoserver.cli") + 1 :]
        return f"{command[2]} worker" if command[0] == "worker" else command[0]
    name = process.name()
    return name if name in ("postgres", "valkey-server") else ""


@contextmanager
def peaks() -> Iterator[Peaks]:
    """Samples resident memory while the block runs, and then prints it."""
    found, done, before = Peaks(), threading.Event(), psutil.cpu_times()

    def watch() -> None:
        while not done.wait(_PAUSE):
            found.sample()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield found
    finally:
        done.set()
        watcher.join()
    found.sample()
    print(f"       {stolen_since(before)}")
    listed = ", ".join(f"{kind} {megabytes:.0f}" for kind, megabytes in found.megabytes.items())
    verdict(f"peak memory in MB: {listed} (at most {MOST_MEGABYTES} each)", found.met)
