"""The book of a warehouse with movements: python -m benchmarks.stock [--size N] [--opening-only]

For each ten gaugings it has a cask and two movements. A parcel of 25 casks is filled from a receiver that is
never emptied. Each cask is sampled and regauged, ten are sold, and five are vatted, bottled and dispatched.
"""

import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from benchmarks.warehouse import BATCH, FIRST_DAY, LAST_DAY, Warehouse, cask_code, loaded

# isort: split
from django.db import connection
from django.test import Client

from benchmarks.memory import peaks, verdict
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gaugings
from measurements.ledger.appending import logged
from measurements.ledger.canonical import timestamp
from measurements.sheets.importing.registers import store_all
from measurements.sites.models import Site
from measurements.stock.allowances import create_allowance
from measurements.stock.book import following
from measurements.stock.models import Holding, Movement
from measurements.stock.movements import opening
from measurements.stock.movements.drafts import LegDraft, MovementDraft
from measurements.stock.movements.recording import record_movement
from measurements.stock.reports import casks
from measurements.vessels.models import Product, Vessel

MOST_SECONDS, OPENING_SECONDS = 0.5, 60
PARCEL, GAUGINGS_OF_A_PARCEL, VATS, CUSTOMERS = 25, 250, 8, 200
_START = datetime.combine(FIRST_DAY, datetime.min.time(), UTC) + timedelta(hours=7)
_DAYS = (LAST_DAY - FIRST_DAY).days
_CASES = {"bottles": 6, "size": "0.7", "strength": "60", "rounding": {"mode": "half_up", "places": 3}}


class Parcel:
    """Its gaugings as drafts, and its movements as the records that `record_movement` would store."""

    def __init__(self, number: int, of: int, blank: dict[str, Any]) -> None:
        self.number, self.blank = number, blank
        self.gaugings: list[GaugingDraft] = []
        self.movements: list[dict[str, Any]] = []
        self.filled = _START + timedelta(days=0.6 * _DAYS * number / of)
        codes = [f"K{number * PARCEL + cask:06d}" for cask in range(PARCEL)]
        receiver, vat, self.lot = f"R{number % VATS}", f"V{number % VATS}", f"L{number}"
        heel = 300 if number < VATS else 0
        run = self.gauge(receiver, 0, 200 * PARCEL + heel, "production")
        self.move("production", 0, [], [run], stated=["lot", "owner"])
        fillings = [self.gauge(code, 0.01, 200, "filling") for code in codes]
        self.move("transfer", 0.01, [LegDraft(receiver)], fillings)
        for code in codes:
            self.move("sample", 100, [self.gauge(code, 100, 0.2, "sample")], [])
        for cask, code in enumerate(codes[5:15]):
            buyer = f"OWNER{(number * 10 + cask) % CUSTOMERS}"
            self.move("reclassification", 200, [], [LegDraft(code)], lot="", owner=buyer, stated=["owner"])
        self._bottle(codes[:5], vat)
        for turn in range(GAUGINGS_OF_A_PARCEL - len(self.gaugings)):
            year, cask = divmod(turn, PARCEL)
            code, day = codes[-1 - cask], 125 * (year + 1)
            self.gauge(code, day, 199.8 - day / 100, "regauge")

    def _bottle(self, codes: list[str], vat: str) -> None:
        drawn = [self.gauge(code, 1400, 185, "blending", emptied=True) for code in codes]
        self.move("blending", 1400, drawn, [self.gauge(vat, 1400, 924.5, "blending")])
        self.move("bottling", 1400.01, [LegDraft(vat, emptied=True)], [], cases={**_CASES, "cases": 220})
        for week in range(11):
            sent = {"cases": {**_CASES, "cases": 19}, "dispatched_to": "released", "party": "A shop"}
            self.move("dispatch", 1401 + 5 * week, [], [], document=f"INV-{self.number}-{week}", **sent)

    def gauge(
        self, vessel: str, day: float, litres: float, purpose: str, *, emptied: bool = False
    ) -> LegDraft:
        reference = f"P{self.number}-{len(self.gaugings)}"
        read = [
            ReadingDraft("strength", "60"),
            ReadingDraft("vessel_temperature", "20"),
            ReadingDraft("volume", f"{litres:.2f}"),
        ]
        self.gaugings.append(
            GaugingDraft(reference, vessel, "MALT", self.filled + timedelta(day), read, purpose)
        )
        return LegDraft(vessel, reference, emptied=emptied)

    def move(
        self, kind: str, day: float, sources: list[LegDraft], into: list[LegDraft], **stated: Any
    ) -> None:
        moment, legs = self.filled + timedelta(day), [*sources, *into]
        kept = {"keeps": ["product", "duty_status"]} if kind == "reclassification" else {}
        self.movements.append(
            {
                **self.blank,
                **{"reference": f"M{self.number}-{len(self.movements)}", "kind": kind, "stated": []},
                **{
                    "moved_at": timestamp(moment),
                    "day": moment.date().isoformat(),
                    "lot": self.lot,
                    "owner": "OWN",
                },
                "sources": [leg.record() for leg in sources],
                "destinations": [leg.record() | kept for leg in into],
                "vessels": sorted(leg.vessel for leg in legs),
                "gaugings": sorted(leg.gauging for leg in legs if leg.gauging),
                **stated,
            }
        )


def fill(warehouse: Warehouse, size: int) -> None:
    site, manager, parcels = warehouse.site, warehouse.manager, size // GAUGINGS_OF_A_PARCEL
    rule = {"basis": "daily_balances", "rate": "0.0115", "material": "wood", "valid_from": FIRST_DAY}
    create_allowance(actor=manager, site="W1", code="WOOD", **rule)
    tanks = [
        Vessel(site=site, code=f"{a}{n}", kind="vat", material="steel") for a in "RV" for n in range(VATS)
    ]
    with logged():
        store_all(Vessel, tanks, manager)
    blank = Movement(
        site=site, product=Product.objects.get(code="MALT"), duty_status="suspended"
    ).unsaved_record()
    at_once = BATCH // GAUGINGS_OF_A_PARCEL
    for first in range(0, parcels, at_once):
        batch = [Parcel(number, parcels, blank) for number in range(first, min(first + at_once, parcels))]
        numbers = range(first * PARCEL, (first + len(batch)) * PARCEL)
        wooden = {"kind": "cask", "material": "wood", "properties": {"expansion": "0", "capacity": "200"}}
        with logged():
            store_all(
                Vessel,
                [Vessel(site=site, code=f"K{n:06d}", location=f"R{n // 500}", **wooden) for n in numbers],
                manager,
            )
        for examined in record_gaugings(
            actor=manager, site="W1", drafts=[g for each in batch for g in each.gaugings]
        ):
            if examined.refusal is not None:
                raise examined.refusal
        with logged():
            opening.insert([movement for parcel in batch for movement in parcel.movements], manager)
    _analyse()
    start = time.perf_counter()
    following.catch_up(Site.objects.all())
    print(f"       Posting it all to the book: {time.perf_counter() - start:.0f} s")
    _analyse()
    casks.mark_leaks(Site.objects.all())


def _analyse() -> None:
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def _pages(size: int) -> Iterator[tuple[str, str, dict[str, Any]]]:
    middle = size // GAUGINGS_OF_A_PARCEL // 2
    cask = Vessel.objects.get(site__code="W1", code=f"K{middle * PARCEL + 7:06d}")
    bottling = Movement.objects.get(reference__startswith=f"M{middle}-", kind="bottling")
    yield "A cask's page", f"vessels/vessel/{cask.pk}/change", {}
    yield "A trace back from a cask", "stock/trace", {"vessel": cask.code}
    yield "A trace back from a bottling", "stock/trace", {"movement": bottling.reference}
    yield "A trace forward from a run", "stock/trace", {"movement": f"M{middle}-0"}
    for day in ("2016-03-01", "2021-06-30", "2025-06-30"):
        yield f"Stock on {day}, with its total", "stock/holdings", {"day": day}
    yield "Casks on a past day", "stock/casks", {"day": "2021-06-30"}
    year = {"first_day": "2021-01-01", "last_day": "2021-12-31"}
    yield "A customer's statement for a year", "stock/account", {"owner": "OWNER7", **year}
    yield "A customer's stock", "stock/holdings", {"owner": "OWNER7"}
    yield "A customer's stock on a past day", "stock/holdings", {"owner": "OWNER7", "day": "2021-06-30"}
    yield "The list of movements", "stock/movement", {}
    for text in (cask.code[2:], f"L{middle}", "OWNER7", f"{middle}-1", "1", "nothing"):
        yield f"A search for “{text}”", "find", {"q": text, "all": "1"}


def _slowest(browser: Client, path: str, query: dict[str, Any]) -> float:
    taken = []
    for _ in range(4):
        start = time.perf_counter()
        answer = browser.get(f"/admin/{path}/", {"site": "W1", **query})
        taken.append(time.perf_counter() - start)
        if (
            answer.status_code != 200
            or b"errorlist" in answer.content
            or b"Nothing to show" in answer.content
        ):
            raise RuntimeError(f"{path} {query} showed nothing")
    # The first also compiles its template.
    return max(taken[1:])


def time_pages(warehouse: Warehouse, size: int) -> bool:
    browser = Client(SERVER_NAME="localhost")
    browser.force_login(warehouse.manager, "django.contrib.auth.backends.ModelBackend")
    met = [
        verdict(
            f"{name}: {1000 * (seconds := _slowest(browser, *page)):.0f} ms (at most 500)",
            seconds <= MOST_SECONDS,
        )
        for name, *page in _pages(size)
    ]
    month = {"first_day": "2021-06-01", "last_day": "2021-06-30"}
    for name, query in (
        ("A month's account", month),
        ("The same, of the owner of half the stock", {**month, "owner": "OWN"}),
    ):
        seconds = _slowest(browser, "stock/account", query)
        met.append(verdict(f"{name}: {seconds:.2f} s (under 2)", seconds < 2))
    return all(met)


def time_a_correction(warehouse: Warehouse, size: int) -> None:
    run = Movement.objects.standing().get(reference=f"M{size // GAUGINGS_OF_A_PARCEL // 2}-0")
    into = [LegDraft(gauging=run.gaugings[0])]
    draft = MovementDraft(
        "", run.kind, [], into, lot=run.lot + "B", owner=run.owner, supersedes=run.pk, reason="Mistyped"
    )
    start = time.perf_counter()
    record_movement(actor=warehouse.manager, site="W1", draft=draft)
    following.catch_up(Site.objects.all())
    print(f"       Correcting an old run's lot, and following it: {time.perf_counter() - start:.1f} s")


def time_opening_stock(warehouse: Warehouse, count: int) -> bool:
    """At the empty site, by the command: it checks every row, records them, and brings the book up."""
    sheet = warehouse.folder / "opening.csv"
    with sheet.open("w") as file:
        file.write("Cask No,Type,Fill Date,OLA,RLA,ABV,Lot,Owner,Rack\n")
        for n in range(count):
            figures = f"{120 + n % 97 / 10:.1f},{100 + n % 89 / 10:.1f},{58 + n % 50 / 10:.1f}"
            filled_on = FIRST_DAY + timedelta(n % 3000)
            file.write(
                f"{cask_code(n)},Barrel,{filled_on},{figures},L{n // 25},Customer {n % 500},R{n // 500}\n"
            )
    asked = ["--site", "W2", "--user", "manager", "--as-of", str(LAST_DAY), "--fixed", "product=MALT"]
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "alcoserver.cli", "import_stock", sheet, *asked],
        check=True,
        capture_output=True,
    )
    seconds = time.perf_counter() - start
    booked = Holding.objects.filter(site__code="W2", declared=True).count() == count
    return verdict(
        f"Opening stock of {count:,} casks: {seconds:.0f} s (at most {OPENING_SECONDS})",
        booked and seconds <= OPENING_SECONDS,
    )


def main() -> int:
    parser = ArgumentParser()
    parser.add_argument("--size", type=int, default=1_000_000, help="Gaugings to load. Default: 1000000.")
    parser.add_argument("--opening-only", action="store_true", help="Time opening stock, and load nothing.")
    asked = parser.parse_args()
    size = max(asked.size, 2 * VATS * GAUGINGS_OF_A_PARCEL)
    if asked.opening_only:
        with loaded(0) as warehouse, peaks() as memory:
            in_time = time_opening_stock(warehouse, size // 10)
        return 0 if in_time and memory.met else 1
    with loaded(0) as warehouse, peaks() as memory:
        fill(warehouse, size)
        print(f"       {size:,} gaugings, {Movement.objects.count():,} movements, {size // 10:,} casks")
        met = [time_pages(warehouse, size), time_opening_stock(warehouse, size // 10)]
        time_a_correction(warehouse, size)
    return 0 if all(met) and memory.met else 1


if __name__ == "__main__":
    sys.exit(main())
