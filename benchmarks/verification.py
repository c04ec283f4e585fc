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
from measurements.stock.models import Book

LEAST_ENTRIES_A_SECOND = 20_000


def read_and_hash(size: int) -> float:
    """The seconds that any verifier needs: to fetch every entry and hash its bytes."""
    start = time.perf_counter()
    for first in range(0, size, 1000):
        for entry in stored_entries(f"ledger_entry WHERE index >= {first} AND index < {first + 1000}"):
            sha256(entry.body + entry.envelope).digest()
    return time.perf_counter() - start


def timed(*arguments: str) -> float:
    start = time.perf_counter()
    command = subprocess.run(
        [sys.executable, "-m", "alcoserver.cli", *arguments], capture_output=True, text=True
    )
    if command.returncode:
        raise RuntimeError(f"{arguments[0]} failed: {command.stdout[:2000]}{command.stderr[-2000:]}")
    return time.perf_counter() - start


def measure(warehouse: Warehouse) -> bool:
    size, chance, times = sign_checkpoint().size, random.Random(3), []
    for _ in range(200):
        start = time.perf_counter()
        tree.inclusion_proof(chance.randrange(size), size)
        times.append(time.perf_counter() - start)
    print(f"       an inclusion proof among {size:,} entries: {statistics.median(times) * 1000:.1f} ms")

    floor = read_and_hash(size)
    # In a process of its own, so that the memory is the command's.
    starting, seconds = timed("checkpoint", "--public-key"), timed("verify", "--no-accounts")
    rate = size / (seconds - starting)
    print(f"       verify --no-accounts: {seconds:.1f} s, of which {starting:.1f} s to start")
    if Book.objects.exists():
        whole = timed("verify")
        print(f"       verify, with the accounts too: {whole:.1f} s, {size / whole:,.0f} entries/s")
    return verdict(
        f"tables, ledger and checkpoints: {rate:,.0f} entries/s (at least {LEAST_ENTRIES_A_SECOND:,}), "
        f"{(seconds - starting) / floor:.1f} times as long as only reading and hashing the entries",
        rate >= LEAST_ENTRIES_A_SECOND,
    )


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
