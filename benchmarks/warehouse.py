"""A made-up warehouse in a scratch installation, for the benchmarks that need a database.

Importing this sets Django up for that installation, so import it before anything from `measurements`.
A benchmark defines `measure(warehouse) -> bool`, and its `main` is `return alone(measure)`.
"""

import os
import random
import secrets
import shutil
import sys
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from pathlib import Path

import django

FOLDER = Path(tempfile.gettempdir(), f"alcoserver-bench-{secrets.token_hex(4)}").resolve()

# Made-up records can never be deleted, so no setting of a real installation may reach these processes.
for _name in [name for name in os.environ if name.startswith("ALCOSERVER_")] + ["DATABASE_URL", "REDIS_URL"]:
    os.environ.pop(_name, None)
os.environ.update(ALCOSERVER_DATA_DIR=str(FOLDER), DJANGO_SETTINGS_MODULE="alcoserver.settings")
django.setup()

# ruff: noqa: E402
from django.conf import settings
from django.db import connection

from alcoserver.serving import schema
from alcoserver.serving.installation import open_installation
from benchmarks.memory import peaks
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gaugings
from measurements.instruments.services import CalibrationDraft, create_instrument, record_calibration
from measurements.ledger.appending import logged
from measurements.recalculation.working import work_off
from measurements.sites.models import Site, User
from measurements.sites.services import create_site
from measurements.sites.users import create_user
from measurements.vessels.services import create_product, create_vessel

FIRST_DAY, LAST_DAY = date(2016, 1, 1), date(2025, 12, 31)
PRODUCTS = ("MALT", "GRAIN", "RUM")
KITS = 8
"""Pairs of an alcoholometer, A1 to A8, and a thermometer, T1 to T8. Each has a certificate for every year.

The last pair is used only in the first year.
"""
GAUGINGS_OF_A_CASK = 100
BATCH = 2000

_CASK = {"kind": "cask", "material": "wood", "properties": {"expansion": "0"}}


@dataclass(frozen=True)
class Warehouse:
    """Site W1, with every gauging, and an empty W2. Commands started from this process join its servers."""

    size: int
    site: Site
    manager: User
    """Is called `manager`, and covers all sites."""
    seconds: float
    """Spent in the bulk path to record, log and compute all the gaugings."""
    folder: Path = FOLDER


def cask_count(size: int) -> int:
    return max(size // GAUGINGS_OF_A_CASK, 1)


def cask_code(number: int) -> str:
    return f"C{number:06d}"


def drafts(size: int) -> Iterator[GaugingDraft]:
    """Always the same gaugings, in order of time: casks in turn, each losing volume and strength."""
    chance, casks = random.Random(5), cask_count(size)
    days = (LAST_DAY - FIRST_DAY).days + 1
    start = datetime(FIRST_DAY.year, 1, 1, 7, tzinfo=UTC)
    for number in range(size):
        cask, years = number % casks, 10 * number / size
        kit = chance.randint(1, KITS if years < 1 else KITS - 1)
        day, part = divmod(number * days / size, 1)
        temperature = 12 + 7 * (1 - abs(years % 1 - 0.55) * 3.6) + chance.uniform(-1.5, 1.5)
        strength = 62 + cask % 9 - 0.5 * years + 0.33 * (temperature - 20) + chance.uniform(-0.1, 0.1)
        volume = (190, 245, 490)[cask // 3 % 3] * 0.98**years + chance.uniform(-0.2, 0.2)
        yield GaugingDraft(
            reference=f"G-{number + 1:07d}",
            vessel=cask_code(cask),
            product=PRODUCTS[cask % len(PRODUCTS)],
            taken_at=start + timedelta(days=day, seconds=int(part * 9 * 3600)),
            purpose="filling" if number < casks else "regauge" if number % 7 == 0 else "stocktake",
            readings=[
                ReadingDraft("apparent_strength", f"{strength:.1f}", "%vol", f"A{kit}"),
                ReadingDraft("sample_temperature", f"{temperature:.1f}", "degC", f"T{kit}"),
                ReadingDraft("volume", f"{volume:.1f}", "L"),
            ],
        )


def is_by_the_old_kit(draft: GaugingDraft) -> bool:
    return draft.readings[0].instrument == f"A{KITS}"


def batches(size: int) -> Iterator[list[GaugingDraft]]:
    remaining = drafts(size)
    while batch := list(islice(remaining, BATCH)):
        yield batch


def _furnish(size: int) -> tuple[Site, User]:
    manager = create_user(actor=None, username="manager", role="manager", all_sites=True)
    site = create_site(actor=manager, code="W1", name="Warehouse 1", time_zone="Europe/Warsaw")
    create_site(actor=manager, code="W2", name="Warehouse 2", time_zone="Europe/London")
    for code in PRODUCTS:
        create_product(actor=manager, code=code, name=code.title(), family="spirit")
    for first in range(0, cask_count(size), 50):
        with logged():
            for cask in range(first, min(first + 50, cask_count(size))):
                create_vessel(actor=manager, site="W1", code=cask_code(cask), **_CASK)
    chance = random.Random(7)
    for kit in range(1, KITS + 1):
        for code, kind, marks in (
            (f"A{kit}", "alcoholometer", (40, 55, 65, 80)),
            (f"T{kit}", "thermometer", (-5, 10, 20, 35)),
        ):
            create_instrument(actor=manager, site="W1", code=code, kind=kind)
            for year in range(FIRST_DAY.year, LAST_DAY.year + 1):
                errors = {mark: f"{chance.uniform(-0.1, 0.1):.2f}" for mark in marks}
                points = [
                    {"indication": str(mark), "correction": error, "uncertainty": "0.05"}
                    for mark, error in errors.items()
                ]
                draft = CalibrationDraft(code, f"{code}-{year}", date(year, 1, 1), date(year, 12, 31), points)
                record_calibration(actor=manager, site="W1", draft=draft)
    work_off()
    return site, manager


def fill(size: int) -> Warehouse:
    site, manager = _furnish(size)
    seconds = 0.0
    for batch in batches(size):
        start = time.perf_counter()
        examined = record_gaugings(actor=manager, site="W1", drafts=batch)
        seconds += time.perf_counter() - start
        if refusal := next((each.refusal for each in examined if each.refusal), None):
            raise refusal
    with connection.cursor() as cursor:
        # What autovacuum would have done long ago in a warehouse that grew over ten years.
        cursor.execute("VACUUM ANALYZE")
    return Warehouse(size, site, manager, seconds)


@contextmanager
def loaded(size: int) -> Iterator[Warehouse]:
    """A new installation on the embedded servers with `size` gaugings, deleted on leaving."""
    if settings.DATA_DIR != FOLDER:
        raise RuntimeError("Django was set up for another installation before this module was imported")
    try:
        with open_installation():
            schema.migrate()
            print(f"Loading {size:,} gaugings…", file=sys.stderr, flush=True)
            with peaks():
                warehouse = fill(size)
            yield warehouse
    finally:
        shutil.rmtree(FOLDER, ignore_errors=True)


def alone(measure: Callable[[Warehouse], bool]) -> int:
    """Run one benchmark on a warehouse of its own, and give the exit status."""
    parser = ArgumentParser()
    parser.add_argument("--size", type=int, default=100_000, help="Gaugings to load. Default: 100000.")
    with loaded(parser.parse_args().size) as warehouse, peaks() as memory:
        met = measure(warehouse)
    return 0 if met and memory.met else 1
