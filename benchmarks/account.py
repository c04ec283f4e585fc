"""A month's account, the cask list and a movement, at a site with a long history."""

import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from statistics import median

from benchmarks.warehouse import FIRST_DAY, LAST_DAY, PRODUCTS, Warehouse, alone, cask_code

# isort: split
from django.db import connection
from django.test import Client

from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gaugings
from measurements.sites.models import Site
from measurements.stock.allowances import create_allowance
from measurements.stock.book import following
from measurements.stock.movements.drafts import LegDraft, MovementDraft
from measurements.stock.movements.recording import record_movement
from measurements.stock.reports import casks
from measurements.stock.reports.account import account

TARGET_SECONDS = 2
MONTH = {"first_day": LAST_DAY.replace(day=1), "last_day": LAST_DAY}


def _seconds(work: Callable[[], object], times: int = 1) -> list[float]:
    taken = []
    for _ in range(times):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return taken


def _sampling(warehouse: Warehouse, samples: int) -> Callable[[], object]:
    """Gauges some samples of one cask, and gives what records the next of them as a movement."""
    start = datetime.combine(LAST_DAY + timedelta(1), datetime.min.time(), UTC)
    read = [
        ReadingDraft("strength", "60"),
        ReadingDraft("vessel_temperature", "20"),
        ReadingDraft("volume", "0.1"),
    ]
    drafts = [
        GaugingDraft(f"S-{n}", cask_code(0), PRODUCTS[0], start + timedelta(hours=n), read, "sample")
        for n in range(samples)
    ]
    record_gaugings(actor=warehouse.manager, site="W1", drafts=drafts)
    movements = (
        MovementDraft(each.reference, "sample", [LegDraft(gauging=each.reference)]) for each in drafts
    )
    return lambda: record_movement(actor=warehouse.manager, site="W1", draft=next(movements))


def measure(warehouse: Warehouse) -> bool:
    manager, sites = warehouse.manager, Site.objects.all()
    rule = {"basis": "daily_balances", "rate": "0.0115", "material": "wood", "valid_from": FIRST_DAY}
    create_allowance(actor=manager, site="W1", code="WOOD", **rule)
    (posting,) = _seconds(lambda: following.rebuild(warehouse.site))
    (marking,) = _seconds(lambda: casks.mark_leaks(sites))
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE stock_posting, stock_holding")
    print(
        f"Posting every gauging once: {posting:.1f} s, {warehouse.size / posting:,.0f} a second, "
        f"{posting / warehouse.seconds:.2f} of the time that recording them took"
    )
    print(f"Looking for leaks among {warehouse.site.holdings.count():,} casks: {marking:.2f} s")

    browser = Client(SERVER_NAME="localhost")
    browser.force_login(manager, "django.contrib.auth.backends.ModelBackend")

    def page(path: str, **query: object) -> Callable[[], None]:
        def fetch() -> None:
            if (status := browser.get(f"/admin/stock/{path}/", {"site": "W1", **query}).status_code) != 200:
                raise RuntimeError(f"{path} answered {status}")

        return fetch

    (total,) = account(actor=manager, site="W1", **MONTH).statement["totals"]
    print(f"The last month opens at {total['opening']} L and closes at {total['closing']} L")
    month = max(_seconds(page("account", **MONTH), 3))
    print(f"A month's account, as a page: {month:.3f} s at worst of 3 (target: under {TARGET_SECONDS} s)")
    for name, work in {
        "One cask's account": page("account", **MONTH, vessel=cask_code(0)),
        "The postings behind the closing stock": page("postings", day_to=LAST_DAY),
        "The cask list": page("casks"),
        "The possible leaks": page("casks", possible_leak="true"),
        "The vessels still to gauge": page("stocktake"),
        "Recording a movement": _sampling(warehouse, 9),
    }.items():
        print(f"{name}: {median(_seconds(work, 9)):.3f} s, the median of 9")
    return month < TARGET_SECONDS


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
