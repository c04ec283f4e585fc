"""Single POSTs from eight clients to a real `serve`: python -m benchmarks.serving

Each client sends its next gauging as soon as the last is answered. A result's delay runs from the sending
of the POST until another connection can read the result.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict

import orjson
import psutil
from django.db import connection
from django.db.models import Max
from django.utils import timezone

from benchmarks.memory import stolen_since, verdict
from benchmarks.served import Client, percentile_95, serving, token_header, wait_for
from benchmarks.warehouse import Warehouse, alone, drafts, is_by_the_old_kit
from measurements.gauging.models import Gauging, Pending
from measurements.recalculation.models import Run
from measurements.recalculation.runs import cancel_run, start_run
from measurements.refusals import Conflict

CLIENTS = 8
SECONDS = 15
LEAST_RATE = 100
_SENT = ("reference", "vessel", "product", "taken_at", "purpose", "readings")


def post_until(deadline: float, client: Client, warehouse: Warehouse, prefix: str) -> list[tuple[int, float]]:
    """For each POST, the gauging's id, or 0 for an error, and when it was sent."""
    sent = []
    for draft in drafts(warehouse.size):
        if (start := time.perf_counter()) > deadline:
            break
        if is_by_the_old_kit(draft):
            continue
        # What only the first year has must stay that old, or `benchmarks.pages` would find it too easily.
        now = {"reference": f"{prefix}-{draft.reference}", "taken_at": timezone.now(), "purpose": "stocktake"}
        stated = asdict(draft) | now
        body = orjson.dumps({"site": "W1", **{name: stated[name] for name in _SENT}})
        status, answer = client.ask("/api/v1/gaugings/", body)
        sent.append((orjson.loads(answer)["id"] if status == 201 else 0, start))
    return sent


def keep_running(warehouse: Warehouse) -> None:
    """Two at a time, so that the workers have chunks even while one run ends and the next is split."""
    if Run.objects.filter(state__in=Run.ACTIVE).count() < 2:
        start_run(actor=warehouse.manager, site="W1", reason="Benchmark")


def plainest_rate(warehouse: Warehouse, port: int) -> float:
    """The yardstick: how often the same clients can fetch one site, which takes a token and one query."""
    headers, start = token_header(warehouse), time.perf_counter()

    def fetch(client: Client) -> int:
        count = 0
        while time.perf_counter() < start + SECONDS / 3:
            count += client.ask("/api/v1/sites/W1/")[0] == 200
        return count

    with ThreadPoolExecutor(CLIENTS) as pool:
        fetched = sum(pool.map(fetch, [Client(port, headers) for _ in range(CLIENTS)]))
    return fetched / (time.perf_counter() - start)


def post(warehouse: Warehouse, port: int, title: str, plainest: float, *, recalculating: bool) -> bool:
    headers, before = token_header(warehouse), Gauging.objects.aggregate(last=Max("pk"))["last"]
    seen: dict[int, float] = {}

    def look() -> None:
        # Ids are not in the order of commits, so it looks some way back.
        with connection.cursor() as cursor:
            since = max(before, before + len(seen) - 200)
            cursor.execute("SELECT gauging_id FROM gauging_result WHERE gauging_id > %s", [since])
            now = time.perf_counter()
            for (pk,) in cursor.fetchall():
                seen.setdefault(pk, now)

    start, times = time.perf_counter(), psutil.cpu_times()
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [
            pool.submit(post_until, start + SECONDS, Client(port, headers), warehouse, f"P{before}-{number}")
            for number in range(CLIENTS)
        ]
        while not all(client.done() for client in clients):
            look()
            if recalculating:
                keep_running(warehouse)
            time.sleep(0.05)
    elapsed, stolen = time.perf_counter() - start, stolen_since(times)
    sent = [each for client in clients for each in client.result()]
    recorded = {pk: at for pk, at in sent if pk}
    wait_for(lambda: look() or not Pending.objects.exists(), 120)
    look()
    # One that the watcher missed counts as having come only now.
    delay = percentile_95([seen.get(pk, time.perf_counter()) - at for pk, at in recorded.items()])
    rate, errors = len(recorded) / elapsed, len(sent) - len(recorded)
    print(f"       {title}: {rate / plainest:.2f} of the rate of the plainest GET ({plainest:.0f} a second)")
    print(f"       {title}: {stolen}")
    return all(
        [
            verdict(f"{title}: {rate:.0f} POSTs a second (at least {LEAST_RATE})", rate >= LEAST_RATE),
            verdict(f"{title}: {errors} errors in {len(sent):,} (none)", not errors),
            verdict(f"{title}: 95 % of results within {delay:.2f} s (at most 1)", delay <= 1),
        ]
    )


def measure(warehouse: Warehouse) -> bool:
    with serving() as port:
        # The first round also warms the web processes and their connections.
        plainest = max(plainest_rate(warehouse, port) for _ in range(2))
        quiet = post(warehouse, port, "alone", plainest, recalculating=False)
        keep_running(warehouse)
        wait_for(Run.objects.filter(state__in=Run.ACTIVE, size__gt=0).exists)
        busy = post(warehouse, port, "during a run", plainest, recalculating=True)
        for run in Run.objects.filter(state__in=Run.ACTIVE):
            with suppress(Conflict):  # it has just ended
                cancel_run(actor=warehouse.manager, run=run)
    return quiet and busy


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
