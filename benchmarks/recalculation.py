"""Recalculating on the workers of a real `serve`: python -m benchmarks.recalculation

First everything, with nothing changed. Then a thermometer turns out to have read 0.3 °C high for a year.
"""

import subprocess
import sys
import time
from datetime import date

from benchmarks.memory import keeps_pace, verdict
from benchmarks.served import serving, wait_for
from benchmarks.warehouse import LAST_DAY, Warehouse, alone
from measurements.gauging.models import Gauging, Result
from measurements.instruments.services import CalibrationDraft, record_calibration
from measurements.recalculation.models import Run
from measurements.recalculation.runs import apply_run, start_run

LEAST_RATE = 10_000


def ended(**which: object) -> Run:
    return wait_for(Run.objects.filter(**which).exclude(state__in=Run.ACTIVE).first)


def nothing_changed(warehouse: Warehouse) -> bool:
    gaugings, results = Gauging.objects.standing().count(), Result.objects.count()
    start = time.perf_counter()
    run = ended(pk=start_run(actor=warehouse.manager, site="W1", reason="Benchmark").pk)
    rate = gaugings / (time.perf_counter() - start)
    assert (run.state, run.report["examined"], Result.objects.count()) == ("unchanged", gaugings, results)
    text = f"nothing changed: {rate:,.0f} gaugings a second (at least {LEAST_RATE:,})"
    return all([verdict(text, rate >= LEAST_RATE), keeps_pace("nothing changed", warehouse.size, rate)])


def thermometer_reads_high(warehouse: Warehouse) -> None:
    points = [{"indication": "20", "correction": "-0.30", "uncertainty": "0.05"}]
    as_found = CalibrationDraft("T1", "T1-as-found", date(LAST_DAY.year, 1, 1), LAST_DAY, points)
    start = time.perf_counter()
    run = ended(calibration=record_calibration(actor=warehouse.manager, site="W1", draft=as_found).row)
    reported = time.perf_counter()
    run = ended(pk=apply_run(actor=warehouse.manager, run=run).pk)
    assert run.applied == run.report
    print(
        f"a thermometer's year: {run.applied['changed']:,} changed, by {run.applied['pure_alcohol_change']} L"
    )
    print(f"  reported {reported - start:.1f} s after its certificate was recorded")
    print(f"  applied in {time.perf_counter() - reported:.1f} s")


def without_workers(warehouse: Warehouse) -> None:
    command = [sys.executable, "-m", "alcoserver.cli", "recalculate", "--user", "manager", "--site", "W1"]
    subprocess.run(command, check=True, capture_output=True)
    run = Run.objects.latest("pk")
    rate = run.report["examined"] / (run.state_since - run.started_at).total_seconds()
    print(f"`recalculate` in one process, with no worker: {rate:,.0f} gaugings a second")


def measure(warehouse: Warehouse) -> bool:
    with serving():
        met = nothing_changed(warehouse)
        thermometer_reads_high(warehouse)
    without_workers(warehouse)
    return met


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
