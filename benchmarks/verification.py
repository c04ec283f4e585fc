"""Verifying a whole installation, and proving its entries: python -m benchmarks.verification"""

import random
import statistics
import subprocess
import sys
import time
from hashlib import sha256

from benchmarks.memory import verdict
from benchmarks.warehouse import Warehouse, alone

# isort: split
from measurements.ledger import tree
from measurements.ledger.checkpoints import sign_checkpoint
from measurements.ledger.comparing import stored_entries

LEAST_ENTRIES_A_SECOND = 20_000


def read_and_hash(size: int) -> float:
    """The seconds that any verifier needs: to fetch every entry and hash its bytes."""
    start = time.perf_counter()
    for first in range(0, size, 1000):
        for entry in stored_entries("ledger_entry WHERE index >= %s AND index < %s", [first, first + 1000]):
            sha256(entry.body + entry.envelope).digest()
    return time.perf_counter() - start


def measure(warehouse: Warehouse) -> bool:
    size, chance, times = sign_checkpoint().size, random.Random(3), []
    for _ in range(200):
        start = time.perf_counter()
        tree.inclusion_proof(chance.randrange(size), size)
        times.append(time.perf_counter() - start)
    print(f"       an inclusion proof among {size:,} entries: {statistics.median(times) * 1000:.1f} ms")

    floor = read_and_hash(size)
    start = time.perf_counter()
    # In a process of its own, so that the memory is the command's. The time includes its start.
    command = subprocess.run(
        [sys.executable, "-m", "alcoserver.cli", "verify"], capture_output=True, text=True
    )
    seconds = time.perf_counter() - start
    if command.returncode:
        return verdict(f"verify failed: {command.stdout[:2000]}{command.stderr[-2000:]}", False)
    return verdict(
        f"verify: {size / seconds:,.0f} entries/s (at least {LEAST_ENTRIES_A_SECOND:,}), {seconds:.1f} s, "
        f"{seconds / floor:.1f} times as long as only reading and hashing the entries",
        size / seconds >= LEAST_ENTRIES_A_SECOND,
    )


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
