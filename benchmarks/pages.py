"""Every list, filter and record page of the admin and the API: python -m benchmarks.pages

The pages are found from the registered listings and the menu, and are fetched from a real `serve`. Each
filter is tried with values that match much, little and nothing, alone and together with a site.
"""

import html
import re
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any
from unittest import mock
from urllib.parse import quote, urlencode, urlsplit

import django_filters
import orjson
from django import test
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import get_resolver, reverse

from benchmarks.memory import verdict
from benchmarks.served import Client, percentile_95, serving
from benchmarks.warehouse import FIRST_DAY, LAST_DAY, Warehouse, alone, cask_code, drafts, is_by_the_old_kit
from measurements.gauging.models import Gauging
from measurements.gauging.recording import record_gauging
from measurements.recalculation.models import Run
from measurements.sites.models import User
from measurements.sites.users import create_user
from measurements.web import pages
from measurements.web.api.views import SiteRegisterViewSet
from measurements.web.cells import admin_url
from measurements.web.listing import Listing
from measurements.web.site import MENU

MOST_SECONDS = 0.3
REPEATS = 20
"""For a page that comes near the limit in either of two tries, and for each list as it first opens."""

_WORDS = {
    "site": ["W1", "W2"],
    "vessel": [cask_code(3)],
    "instrument": ["T1", "T8"],
    "product": ["RUM"],
    "reference": ["G-0000007"],
    "search": ["G", "G-00", "G-000", "G-00000", "G-0000007", cask_code(3)],
    **{name: ["manager"] for name in ("user", "actor")},
}
_NEXT = re.compile(r'rel="next" href="([^"]+)"')


@dataclass(frozen=True)
class Subject:
    """A list, and the pages of its oldest and newest records."""

    url: str
    listing: type[Listing] | None = None
    records: tuple[str, ...] = ()


def _ends(listing: type[Listing], user: User) -> list[Any]:
    rows = listing.visible(user).order_by("pk")
    return [row for row in (rows.first(), rows.last()) if row is not None]


def subjects(user: User) -> Iterator[Subject]:
    found = {}
    for model, own in admin.site._registry.items():
        if listing := getattr(own, "listing", None):
            records = tuple(admin_url(model, "change", row.pk) for row in _ends(listing, user))
            found[admin_url(model, "changelist")] = (listing, records)
    for prefix, viewset, _name in get_resolver().urlconf_module.router.registry:
        if (listing := getattr(viewset, "filterset_class", None)) and hasattr(viewset, "list"):
            url, rows = f"/api/v1/{prefix}/", _ends(listing, user) if hasattr(viewset, "retrieve") else []
            at_site = issubclass(viewset, SiteRegisterViewSet)
            keys = [
                f"{row.site}/{row.code}" if at_site else getattr(row, viewset.lookup_field) for row in rows
            ]
            found[url] = (listing, tuple(f"{url}{quote(str(key))}/" for key in keys))
    for name in ["index", *(item.url_name for item in MENU)]:
        url = reverse(f"admin:{name}")
        # A page with a list of its own filters it as the API's list of the same name does.
        twin = found.get(f"/api/v1/{url.split('/')[-2]}/", (None,))[0]
        found.setdefault(url, (twin, ()))
    # A statement is no list: `benchmarks.account` holds it to a target of its own.
    del found[reverse("admin:stock_account")]
    return (Subject(url, *rest) for url, rest in found.items())


def values_for(name: str, each: django_filters.Filter) -> list[Any]:
    if isinstance(each, django_filters.ChoiceFilter):
        return [value for value, _label in each.field.choices if value]
    if isinstance(each, django_filters.BooleanFilter):
        return ["true", "false"]
    if isinstance(each, django_filters.DateFilter | django_filters.DateTimeFilter):
        return [FIRST_DAY, FIRST_DAY.replace(2021), LAST_DAY, datetime.now(UTC).date()]
    if isinstance(each, django_filters.NumberFilter):
        most_changed = Run.objects.exclude(applied=None).values_list("pk", flat=True)[:1]
        return [1, *most_changed, 10**9]
    return [*_WORDS.get(name, ()), "nothing"]


def addresses(subject: Subject, client: Client) -> Iterator[str]:
    # Not timed: a web process compiles a template the first time that it needs it.
    content = client.ask(subject.url)[1]
    yield subject.url
    yield from subject.records
    if subject.url.startswith("/api/") and (following := orjson.loads(content).get("next")):
        yield f"{subject.url}?{urlsplit(following).query}"
    elif link := _NEXT.search(content.decode()):
        yield subject.url + html.unescape(link[1])
    filters = subject.listing.base_filters if subject.listing else {}
    for name, each in filters.items():
        for value in values_for(name, each):
            yield f"{subject.url}?{urlencode({name: value})}"
            if name != "site" and "site" in filters:
                yield f"{subject.url}?{urlencode({name: value, 'site': 'W1'})}"


def seconds_for(client: Client, url: str, *, thorough: bool) -> float:
    samples: list[float] = []
    while len(samples) < 2 or (len(samples) < REPEATS and (thorough or max(samples) > MOST_SECONDS / 2)):
        start = time.perf_counter()
        status, _content = client.ask(url)
        samples.append(time.perf_counter() - start)
        if status >= 500:
            raise RuntimeError(f"{url} answered {status}")
        if len(samples) > 1 and min(samples) > 3 * MOST_SECONDS:
            break
    return percentile_95(samples)


def query_counts(browser: test.Client, url: str) -> list[int]:
    """With two rows on a page, and with fifty."""
    counts = []
    for size in (2, 50):
        with mock.patch.object(pages, "PAGE_SIZE", size), CaptureQueriesContext(connection) as queries:
            browser.get(url, {"page_size": size} if url.startswith("/api/") else {})
        counts.append(len(queries))
    return counts


def logged_in(user: User) -> test.Client:
    browser = test.Client(headers={"Host": "localhost"})
    browser.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return browser


def measure(warehouse: Warehouse) -> bool:
    # One new row, nine years after the others, is the hardest case for a list of the newest first.
    old = next(filter(is_by_the_old_kit, drafts(warehouse.size)))
    again = replace(
        old, reference=f"S-{Gauging.objects.count()}", taken_at=datetime.now(UTC), purpose="check"
    )
    record_gauging(actor=warehouse.manager, site="W1", draft=again, compute=True)
    local = create_user(actor=None, username=f"W1-{User.objects.count()}", role="manager", sites=["W1"])
    browsers = [logged_in(user) for user in (warehouse.manager, local)]
    times: dict[str, float] = {}
    growing = []
    with serving() as port:
        everywhere, at_one_site = (
            Client(port, {"Cookie": f"sessionid={browser.cookies['sessionid'].value}"})
            for browser in browsers
        )
        print(f"{'':40} pages  queries  list ms  slowest ms")
        for subject in subjects(warehouse.manager):
            own = {
                url: seconds_for(everywhere, url, thorough=url == subject.url)
                for url in addresses(subject, everywhere)
            }
            own[f"{subject.url} for one site's manager"] = seconds_for(
                at_one_site, subject.url, thorough=False
            )
            few, many = query_counts(browsers[0], subject.url)
            # One kind of row may need one query more for the whole page.
            if many > few + 1:
                growing.append(f"{subject.url} ({few} to {many})")
            print(
                f"{subject.url:40} {len(own):5} {many:8} {own[subject.url] * 1000:8.0f} "
                f"{max(own.values()) * 1000:11.0f}",
                flush=True,
            )
            for url, seconds in own.items():
                if seconds > MOST_SECONDS:
                    print(f"{seconds * 1000:8.0f} ms  {url}", flush=True)
            times |= own
    slowest = sorted(times, key=times.__getitem__, reverse=True)
    for url in slowest[:5]:
        print(f"{times[url] * 1000:8.0f} ms  {url}")
    worst = times[slowest[0]]
    text = f"slowest of {len(times)} pages: {worst * 1000:.0f} ms at the 95th percentile (at most 300)"
    fixed = f"lists whose queries grow with their rows: {', '.join(growing) or 'none'}"
    return all([verdict(text, worst <= MOST_SECONDS), verdict(fixed, not growing)])


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
