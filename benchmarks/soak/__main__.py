"""Work through the API of a scratch installation, while its workers, broker and database are killed in turn.

Exits 1 if anything that was acknowledged is lost or doubled, memory grows, or `verify` fails.
"""

import os
import random
import socket
import subprocess
import sys
import tempfile
import threading
import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from aiosmtpd.controller import Controller

# It sets Django up, so it comes before anything from `measurements`.
from benchmarks.warehouse import FOLDER, loaded

# isort: split

from alcoserver import embedded
from alcoserver.models import ScheduledBackup
from alcoserver.serving.signals import interrupt_on_signals
from benchmarks.memory import Peaks, verdict
from benchmarks.served import serving, token_header, wait_for
from benchmarks.soak.client import PATIENCE, Persistent
from benchmarks.soak.killing import SERVERS, WORKERS, Killer
from benchmarks.soak.work import KINDS, MAILBOX, Work
from measurements.gauging.models import Pending
from measurements.outbox import sending
from measurements.recalculation.models import Run
from measurements.recalculation.service import service_state
from measurements.sheets.models import Import

SIZE = 10_000
MOST_GROWTH = 1.10
MOST_RECOVERY_SECONDS = 5
_PARTS = 6
"""Memory in the last of so many parts of the run is compared with that in the first half."""


class Soak:
    def __init__(self, works: Sequence[Work], killer: Killer, seconds: float, chance: random.Random) -> None:
        self.works, self.killer = works, killer
        self.kills: Counter[str] = Counter()
        self.kills_amid_batches = 0
        self.memory = [Peaks() for _ in range(_PARTS)]
        self._seconds, self._chance, self._start = seconds, chance, time.monotonic()
        self._over = threading.Event()
        self._cues = {work: threading.Event() for work in works}

    def run(self, pause: float) -> None:
        with ThreadPoolExecutor(len(self.works) + 1) as threads:
            running = [threads.submit(self._sample), *(threads.submit(self._work, w) for w in self.works)]
            try:
                while self._part() < _PARTS and not any(each.done() for each in running):
                    self._kill_the_next()
                    time.sleep(pause * self._chance.uniform(0.5, 1.5))
            finally:
                self._over.set()
                self._cue()
        for each in running:
            each.result()

    def _part(self) -> int:
        return int(_PARTS * (time.monotonic() - self._start) / self._seconds)

    def _kill_the_next(self) -> None:
        # Workers live through the last third, or a leak in them would never have the time to show.
        victims = SERVERS if self._part() >= _PARTS * 2 / 3 else (*WORKERS, *SERVERS)
        victim = victims[self.kills.total() % len(victims)]
        self._cue()
        time.sleep(self._chance.uniform(0, 3))
        busy = _batches_are_busy()
        if self.killer.kill(victim):
            self.kills[victim] += 1
            self.kills_amid_batches += busy
            print(f"{time.monotonic() - self._start:5.0f} s  killed {victim}", file=sys.stderr, flush=True)

    def _cue(self) -> None:
        for cue in self._cues.values():
            cue.set()

    def _work(self, work: Work) -> None:
        while True:
            self._cues[work].wait(work.pause)
            self._cues[work].clear()
            if self._over.is_set():
                return
            work.step()
            work.steps += 1

    def _sample(self) -> None:
        while not self._over.wait(2):
            self.memory[min(self._part(), _PARTS - 1)].sample()


def _batches_are_busy() -> bool:
    return (
        Import.objects.filter(state__in=Import.BUSY).exists()
        or Run.objects.filter(state__in=Run.ACTIVE).exists()
    )


def _has_caught_up() -> bool:
    waiting = _batches_are_busy() or Pending.objects.exists() or sending.undelivered().exists()
    return not (waiting or service_state().problems)


@contextmanager
def _mail_and_backups() -> Iterator[None]:
    """Settings for `serve`, which inherits them."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = {
        "SMTP_HOST": "127.0.0.1",
        "SMTP_PORT": port,
        "SMTP_SECURITY": "none",
        "CHECKPOINT_EMAIL": "inspector@example.org",
        "BACKUP_DIR": FOLDER / "backups",
        "BACKUP_HOURS": 0.1,
    }
    os.environ.update({f"ALCOSERVER_{name}": str(value) for name, value in settings.items()})
    relay = Controller(MAILBOX, "127.0.0.1", port, ready_timeout=60)
    relay.start()
    try:
        yield
    finally:
        relay.stop()


def _verifies() -> bool:
    """Against the last checkpoint that came by mail."""
    mailed = FOLDER / "mailed.txt"
    mailed.write_text([text for text in MAILBOX.texts if "\n— " in text][-1])
    command = [sys.executable, "-m", "alcoserver.cli", "verify", "--checkpoint", str(mailed)]
    verified = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    return verdict(f"verify: {verified.stdout.strip()[-1000:]}", verified.returncode == 0)


def _judge(soak: Soak) -> bool:
    kills = ", ".join(f"{victim} {times}" for victim, times in soak.kills.items())
    amid = f"{soak.kills_amid_batches} of them amid an import or a recalculation"
    met = [verdict(f"kills: {kills}; {amid}", set(soak.kills) == {*WORKERS, *SERVERS})]
    for work in soak.works:
        faults = "; ".join(work.faults())
        met.append(
            verdict(f"{work.summary()}: {faults or 'none lost or doubled'}", work.steps > 0 and not faults)
        )
    statuses = sum((work.client.statuses for work in soak.works), Counter[int]())
    failures = [status for status in statuses if status == 0 or (status >= 500 and status != 503)]
    met.append(verdict(f"answers: {dict(sorted(statuses.items()))} (no failure but 503)", not failures))
    slowest = max(soak.killer.recoveries, default=float("inf"))
    text = (
        f"served again at most {slowest:.2f} s after the database's return (at most {MOST_RECOVERY_SECONDS})"
    )
    met.append(verdict(text, slowest <= MOST_RECOVERY_SECONDS))
    good = ScheduledBackup.objects.filter(error="", finished_at__isnull=False).count()
    met.append(verdict(f"{good} good scheduled backups of {ScheduledBackup.objects.count()} begun", good > 0))
    # The two servers never live for much more than a minute, so their memory tells nothing.
    for kind in sorted(soak.memory[0].megabytes.keys() - {"benchmark", *SERVERS}):
        sizes = [part.megabytes.get(kind, 0) for part in soak.memory]
        growth = sizes[-1] / max(sizes[: _PARTS // 2])
        text = f"{kind}, peak MB in each sixth: {' '.join(f'{size:.0f}' for size in sizes)}"
        met.append(
            verdict(
                f"{text}; {growth:.2f} of the first half's (at most {MOST_GROWTH})", 0 < growth <= MOST_GROWTH
            )
        )
    return all([*met, _verifies()])


def main() -> int:
    parser = ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="Default: 30.")
    parser.add_argument(
        "--pause", type=float, default=25, help="Seconds between kills, on average. Default: 25."
    )
    parser.add_argument("--seed", type=int, default=1, help="For the moments of the kills. Default: 1.")
    options = parser.parse_args()
    chance = random.Random(options.seed)
    interrupt_on_signals()
    with ExitStack() as stack:
        log = stack.enter_context(
            tempfile.NamedTemporaryFile(prefix="alcoserver-soak-", suffix=".log", delete=False)
        )
        print(f"The server's log is {log.name}", file=sys.stderr)
        warehouse = stack.enter_context(loaded(SIZE))
        servers = stack.enter_context(embedded.servers(FOLDER))
        stack.enter_context(_mail_and_backups())
        port = stack.enter_context(serving(log))
        works = [kind(Persistent(port, token_header(warehouse))) for kind in KINDS]
        for work in works:
            work.prepare()
        soak = Soak(works, Killer(servers, port, chance), options.minutes * 60, chance)
        soak.run(options.pause)
        wait_for(_has_caught_up, PATIENCE)
        return 0 if _judge(soak) else 1


if __name__ == "__main__":
    sys.exit(main())
