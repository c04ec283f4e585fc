"""Exporting every gauging, and importing that file at another site, with how long others have to wait."""

import io
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from django.db import connection, transaction

from benchmarks.memory import keeps_pace, verdict
from benchmarks.warehouse import KITS, Warehouse, alone, cask_code
from measurements.ledger.models import Head
from measurements.sheets.exports import gauging_sheet
from measurements.sheets.importing import running, services
from measurements.sheets.models import Import, Kind
from measurements.web.spreadsheets import csv_chunks, xlsx_chunks

CASKS = 100_000
LONGEST_WAIT = 1.0
"""Seconds for which a gauger may be kept from the ledger by an import of gaugings."""


@contextmanager
def _waits() -> Iterator[list[float]]:
    """How long each of a rival's attempts on the ledger's head took."""
    waits: list[float] = []
    done = threading.Event()

    def rival() -> None:
        while not done.wait(0.05):
            start = time.perf_counter()
            with transaction.atomic():
                Head.objects.select_for_update().get()
                waits.append(time.perf_counter() - start)
        connection.close()

    thread = threading.Thread(target=rival)
    thread.start()
    try:
        yield waits
    finally:
        done.set()
        thread.join()


def _import(warehouse: Warehouse, kind: str, stream: IO[bytes]) -> tuple[float, float]:
    """Seconds to check and record it at W2, and the longest wait of a rival."""
    start, actor = time.perf_counter(), warehouse.manager
    with _waits() as waits:
        job = services.upload(actor=actor, site="W2", kind=kind, name=f"{kind}.csv", stream=stream)
        running.advance(job.pk)
        services.record(actor=actor, job=job)
        running.advance(job.pk)
    job = Import.objects.get(pk=job.pk)
    if job.recorded != job.rows:
        raise RuntimeError(f"Only {job.recorded} of {job.rows} {kind} were recorded: {job.faults}")
    return time.perf_counter() - start, max(waits, default=0)


def measure(warehouse: Warehouse) -> bool:
    size, met = warehouse.size, True
    for name, chunks in (("xlsx", xlsx_chunks), ("csv", csv_chunks)):
        start, path = time.perf_counter(), warehouse.folder / f"gaugings.{name}"
        with path.open("wb") as file:
            file.writelines(chunks(gauging_sheet(warehouse.site.gaugings.latest_versions())))
        seconds = time.perf_counter() - start
        print(
            f"       export as {name}: {seconds:.1f} s, {seconds / warehouse.seconds:.2f} times as long as "
            f"recording them; {path.stat().st_size / 1e6:.0f} MB"
        )
        met &= keeps_pace(f"export as {name}", size, size / seconds)

    kinds = {"A": "alcoholometer", "T": "thermometer"}
    kits = "".join(f"{letter}{n},{kind}\n" for n in range(1, KITS + 1) for letter, kind in kinds.items())
    _import(warehouse, Kind.INSTRUMENTS, io.BytesIO(f"code,kind\n{kits}".encode()))
    casks = "".join(f"{cask_code(number)},cask,wood,0\n" for number in range(CASKS))
    seconds, wait = _import(
        warehouse, Kind.VESSELS, io.BytesIO(f"code,kind,material,expansion\n{casks}".encode())
    )
    print(f"       import of {CASKS:,} casks: {seconds:.1f} s; others waited up to {wait:.2f} s")

    with path.open(encoding="utf-8", newline="") as whole, (path.parent / "readings.csv").open("w+b") as file:
        # Without the result columns, which would take a million rows past the limit of a file.
        width = whole.readline().split(",").index("witness")
        whole.seek(0)
        file.writelines(",".join(line.split(",")[:width]).encode() + b"\n" for line in whole)
        seconds, wait = _import(warehouse, Kind.GAUGINGS, file)
    met &= verdict(
        f"import: {seconds:.1f} s, {seconds / warehouse.seconds:.2f} times as long as recording them; "
        f"others waited up to {wait:.2f} s (at most {LONGEST_WAIT})",
        wait <= LONGEST_WAIT,
    )
    return met & keeps_pace("import", size, size / seconds)


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
