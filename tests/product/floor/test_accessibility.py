"""axe-core finds nothing serious on the floor pages, in light or in dark."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from measurements.jobs.kinds import KINDS

pytestmark = pytest.mark.browser

AXE = Axe().axe_script
RUN = "async (options) => (await axe.run(options)).violations"
# Colours are all that the dark theme changes.
RULES = {"light": {}, "dark": {"runOnly": ["color-contrast", "link-in-text-block"]}}


def serious(page):
    page.add_style_tag(content="* { transition: none !important }")
    page.evaluate("for (const each of document.querySelectorAll('main details')) each.open = true")
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE)
    for theme, rules in RULES.items():
        page.evaluate("(theme) => Alpine.$data(document.documentElement).switchTheme(theme)", theme)
        page.wait_for_function(
            f"document.documentElement.classList.contains('dark') === ('{theme}' === 'dark')"
        )
        for found in page.evaluate(RUN, {"resultTypes": ["violations"], "preload": False, **rules}):
            if found["impact"] in ("serious", "critical"):
                yield from (f"{theme} {found['id']}: {node['html'][:150]}" for node in found["nodes"])


@pytest.fixture
def check(phone):
    """Looks at the page as it stands. `check.found` has each fault once, with its first page."""

    def check(name):
        for fault in serious(phone.page):
            check.found.setdefault(fault, name)

    check.found = {}
    return check


def test_home_and_each_kind_of_job(phone, floor, check):
    floor.do("bottle", 4, source=["V1"], cases=[{"cases": 2, "bottles": 6, "size": "0.7", "strength": "50"}])
    phone.walk_in(signal="good")
    for path in ("/admin/", "/admin/jobs/job/", "/admin/jobs/job/add/"):
        phone.page.goto(path)
        check(path)
    for code, kind in KINDS.items():
        vessels = {"from": "V1", "into": "V2", "vessels": "V1"}
        casks = {"from": "C1", "into": "C2", "vessels": "C1"}
        phone.open(
            code,
            "".join(f"&{end.name}={(casks if end.of_casks else vessels)[end.name]}" for end in kind.ends),
        )
        expect(phone.page.locator(".a-vessel-head .a-menu")).to_have_count(len(kind.ends))
        for field in phone.page.locator(".a-vessel input[inputmode]:visible").all():
            field.fill("20")
        expect(phone.page.locator(".a-tally .a-stale")).to_have_count(0)
        check(code)
    assert check.found == {}


def test_a_warning_a_recorded_job_errors_the_queue_and_the_camera(phone, relay, check):
    phone.walk_in(signal="good")
    phone.open("regauge", "&vessels=C1")
    phone.gauge("C1", 150)
    phone.press("Save")
    phone.page.get_by_label("I have checked this").check()
    check("a warning")
    phone.press("Save")
    phone.sees("It is on the record")
    check("a recorded job")

    relay.signal = "none"
    phone.open("sight", "&vessels=C77")
    phone.press("Save")
    phone.has_rows()
    phone.walk_out()
    phone.has_queue("Not recorded")
    relay.signal = "none"
    phone.open("move", "&vessels=C2")
    phone.press("Save")
    check("errors")
    phone.type("Rack or place", "R1")
    phone.press("Save")
    phone.has_rows()
    phone.page.goto("/admin/")
    phone.has_queue("Not recorded", "Waits for a signal")
    check("the queue")
    phone.open("sight")
    phone.page.evaluate("document.getElementById('viewfinder').showModal()")
    check("the camera")
    assert check.found == {}

    phone.page.evaluate("document.querySelector('#viewfinder .a-primary').textContent = ''")
    assert any("button-name" in fault for fault in serious(phone.page))
