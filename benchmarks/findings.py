"""The findings of a month and of a year, at a site with a long history."""

import sys
import time
from datetime import date

from benchmarks.warehouse import LAST_DAY, Warehouse, alone

# isort: split
from django.db import connection
from django.test import Client

from measurements.sites.models import Site
from measurements.stock.book import following

TARGET_SECONDS = 5


def measure(warehouse: Warehouse) -> bool:
    following.catch_up(Site.objects.all())
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE stock_step, stock_holding")
    browser = Client(SERVER_NAME="localhost")
    browser.force_login(warehouse.manager, "django.contrib.auth.backends.ModelBackend")

    def seconds(name: str, first_day: date, last_day: date = LAST_DAY) -> float:
        start, spent = time.perf_counter(), time.process_time()
        answer = browser.get("/admin/findings/", {"site": "W1", "first_day": first_day, "last_day": last_day})
        taken, spent = time.perf_counter() - start, time.process_time() - spent
        if answer.status_code != 200:
            raise RuntimeError(f"The findings answered {answer.status_code}")
        gaugings = warehouse.site.gaugings.filter(day__range=(first_day, last_day)).count()
        print(f"{name}, {gaugings:,} gaugings: {taken:.2f} s, with {spent:.2f} s of the web process's own")
        return taken

    seconds("A first page, of one day", LAST_DAY)
    month = seconds(f"A month's findings (target: under {TARGET_SECONDS} s)", LAST_DAY.replace(day=1))
    seconds("The same again", LAST_DAY.replace(day=1))
    seconds("A year's", LAST_DAY.replace(month=1, day=1))
    return month < TARGET_SECONDS


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
