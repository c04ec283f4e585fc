"""A filling of 200 new casks, and the floor's pages, at a site with a long history and 100,000 casks."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks.warehouse import BATCH, PRODUCTS, Warehouse, alone, cask_code, cask_count

# isort: split
from django.db import connection
from django.test import Client

from benchmarks.memory import verdict
from benchmarks.pages import logged_in
from measurements.jobs.kinds import KINDS
from measurements.jobs.links import page_url
from measurements.ledger.appending import logged
from measurements.sheets.importing.registers import store_all
from measurements.sites.models import Site
from measurements.sites.users import create_user
from measurements.stock.book import following
from measurements.vessels.models import Vessel
from measurements.vessels.services import create_vessel

CASKS, FILLINGS, MOST_SECONDS, MOST_BYTES = 200, 3, 2, 150_000
IN_THE_REGISTER = 100_000
_STRENGTH = [
    {"quantity": "apparent_strength", "value": "61.7", "instrument": "A1"},
    {"quantity": "sample_temperature", "value": "14.5", "instrument": "T1"},
]


def _furnish(warehouse: Warehouse) -> None:
    site, manager = warehouse.site, warehouse.manager
    create_vessel(actor=manager, site="W1", code="VAT", kind="vat", material="steel")
    empty = range(cask_count(warehouse.size), IN_THE_REGISTER)
    for first in range(0, len(empty), BATCH):
        casks = [
            Vessel(site=site, code=cask_code(n), kind="cask", material="wood", location=f"R{n // 500}")
            for n in empty[first : first + BATCH]
        ]
        with logged():
            store_all(Vessel, casks, manager)
    following.catch_up(Site.objects.all())
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def _read(**values: float) -> list[dict[str, str]]:
    return [{"quantity": quantity, "value": f"{value:.1f}"} for quantity, value in values.items()]


def _filling(number: int, gross: float = 226) -> dict[str, Any]:
    into = [
        {
            "vessel": f"N{number}-{cask:03}",
            "new": {"capacity": "200", "cask_type": "Barrel"},
            "readings": _read(gross_weight=gross + cask % 9 / 10, tare_weight=48.2),
        }
        for cask in range(CASKS)
    ]
    ends = {"from": ["VAT"], "into": into}
    return {"reference": f"F-{number}", "kind": "fill", "readings": _STRENGTH, "location": "New rack", **ends}


class _Floor:
    """An operator. The time of a job includes its answer, for which the book has caught up."""

    def __init__(self, browser: Client) -> None:
        self.browser, self.seconds = browser, 0.0

    @contextmanager
    def timing(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds = time.perf_counter() - start

    def post(self, body: dict[str, Any], path: str = "") -> Any:
        with self.timing():
            sent = body if path else {"site": "W1", **body}
            answer = self.browser.post(f"/api/v1/jobs/{path}", sent, "application/json")
        if answer.status_code != (200 if body.get("dry_run") else 201):
            raise RuntimeError(f"A job answered {answer.status_code}: {answer.content[:500]!r}")
        return answer.json()

    def get(self, url: str) -> bytes:
        """The second fetch is timed, since the first also compiles its template."""
        for _ in range(2):
            with self.timing():
                answer = self.browser.get(url)
        if answer.status_code != 200:
            raise RuntimeError(f"{url} answered {answer.status_code}")
        return answer.content


def _time_jobs(floor: _Floor) -> bool:
    run = {"vessel": "VAT", "readings": [*_STRENGTH, *_read(volume=250 * CASKS * (FILLINGS + 1))]}
    floor.post({"reference": "RUN", "kind": "produce", "product": PRODUCTS[0], "into": [run]})
    taken = []
    for number in range(FILLINGS):
        job = floor.post(_filling(number))
        taken.append(floor.seconds)
    text = (
        f"A filling of {CASKS} new casks: {max(taken):.2f} s at worst of {FILLINGS}, {min(taken):.2f} at best"
    )
    met = verdict(f"{text} (at most {MOST_SECONDS})", max(taken) <= MOST_SECONDS)
    weighed = [{"vessel": f"N0-{cask:03}", "readings": _read(gross_weight=225.5)} for cask in range(CASKS)]
    one_wrong = _filling(number)
    one_wrong["into"][0]["readings"] = _read(gross_weight=224, tare_weight=48.2)
    for name, body in {
        "Its dry run": _filling(FILLINGS) | {"dry_run": True},
        "A regauge of as many, with their last tares": {
            **{"reference": "R-1", "kind": "regauge", "readings": _STRENGTH, "vessels": weighed}
        },
        "Correcting one cask of a filling": one_wrong,
        "Correcting all of them": _filling(number, gross=225),
    }.items():
        if name.startswith("Correcting"):
            job = floor.post(body | {"supersedes": job["id"], "reason": "Misread"})
        else:
            floor.post(body)
        print(f"       {name}: {floor.seconds:.2f} s", flush=True)
    floor.post({"reason": "Wrong vat"}, f"{job['id']}/void/")
    print(f"       Voiding it: {floor.seconds:.2f} s", flush=True)
    return met


def _weigh_pages(floor: _Floor) -> bool:
    sizes, times = {}, {}
    for kind in KINDS:
        content = floor.get(page_url(kind, site="W1"))
        sizes[kind], times[kind] = len(content), floor.seconds
        if fetched := re.findall(rb'<(?:script|img)\b[^>]* src="(?!/static/|data:)([^"]*)"', content):
            raise RuntimeError(f"The page also fetches {fetched}, which is no asset and was not weighed")
    print(f"       The slowest floor page: {1000 * max(times.values()):.0f} ms")
    for text in (cask_code(7), "C0", "R1", "nothing"):
        floor.get(f"/admin/jobs/job/vessels/?site=W1&text={text}")
        print(f"       Looking up “{text}”: {1000 * floor.seconds:.0f} ms")
    kind = max(sizes, key=sizes.__getitem__)
    text = f"The largest floor page, {kind}, not compressed: {sizes[kind] / 1000:.0f} kB"
    return verdict(f"{text} (under {MOST_BYTES // 1000})", sizes[kind] < MOST_BYTES)


def measure(warehouse: Warehouse) -> bool:
    _furnish(warehouse)
    print(f"       {warehouse.site.vessels.filter(kind='cask').count():,} casks", flush=True)
    floor = _Floor(logged_in(create_user(actor=None, username="floor", role="operator", sites=["W1"])))
    return all([_time_jobs(floor), _weigh_pages(floor)])


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
