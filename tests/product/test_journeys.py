"""A gauger, a manager and an inspector, in a real browser, on a phone and at a desk."""

import shutil
from contextlib import contextmanager
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from measurements.gauging.models import Gauging
from measurements.sites.users import find_user
from measurements.vessels.services import create_vessel

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MARKUP = '<img src=x onerror="console.error(1)"><b>bold</b>'
SCREENS = {
    "phone": {"viewport": {"width": 375, "height": 740}, "color_scheme": "dark", "has_touch": True},
    "desk": {"viewport": {"width": 1360, "height": 900}, "color_scheme": "light"},
}

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(CHROMIUM is None, reason="There is no chromium on PATH"),
]


@pytest.fixture
def visit(server, demo):
    """Opens a browser. On leaving it, no page may have logged an error or asked another host."""

    @contextmanager
    def visiting(role, screen):
        complaints = []
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        with (
            sync_playwright() as playwright,
            playwright.chromium.launch(executable_path=CHROMIUM, args=quiet) as browser,
        ):
            page = browser.new_page(base_url=server, **SCREENS[screen])
            expect.set_options(timeout=30_000)
            page.set_default_timeout(30_000)
            page.on("console", lambda said: said.type == "error" and complaints.append(said.text))
            page.on("pageerror", lambda error: complaints.append(str(error)))
            page.on(
                "request",
                lambda asked: asked.url.startswith((server, "data:")) or complaints.append(asked.url),
            )
            page.goto("/")
            page.get_by_label("User name").fill(f"demo-{role}")
            page.keyboard.press("Tab")
            page.keyboard.type(demo.password)
            page.keyboard.press("Enter")
            fits(page, "Regauge" if role == "operator" else "Pure alcohol in stock")
            yield page
        assert complaints == []

    return visiting


def fits(page, text):
    """The page shows `text`, and is no wider than the screen."""
    expect(page.locator(".a-page").first).to_contain_text(text)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url


def tab_to(page, name):
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.innerText").startswith(
            name
        ):
            return page.keyboard.press("Enter")
    raise AssertionError(f"Tab never reaches {name}")


def leaves_by_keyboard(page, screen):
    page.reload()
    tab_to(page, "Skip the menu")
    page.keyboard.press("Tab")
    expect(page.locator(".a-back")).to_be_focused()
    page.goto("/admin/calculator/")
    if screen == "phone":
        tab_to(page, "Menu")
        expect(page.get_by_role("link", name="Home")).to_be_focused()
    tab_to(page, "demo-manager")
    tab_to(page, "Light" if screen == "phone" else "Dark")
    page.wait_for_function(
        "dark => document.documentElement.classList.contains('dark') == dark", arg=screen == "desk"
    )
    tab_to(page, "Log out")
    page.wait_for_url("**/admin/log*/")
    page.goto("/admin/")
    expect(page.get_by_label("User name")).to_be_visible()


def shows_every_digit(page):
    figure = page.locator("#contents .a-rounded").first
    rounded, exact = figure.inner_text(), figure.get_attribute("data-exact")
    assert rounded != exact
    figure.click()
    expect(figure).to_have_text(exact)
    page.reload()
    tab_to(page, "Show every digit")
    expect(figure).to_have_text(exact)
    page.keyboard.press("Enter")
    expect(figure).to_have_text(rounded)


def click(page, name, role="link"):
    page.locator("#content").get_by_role(role, name=name, exact=True).first.click()


@pytest.mark.parametrize("screen", SCREENS)
def test_a_gauger_scans_a_cask_and_goes_on_to_the_next(visit, screen):
    create_vessel(
        actor=find_user("demo-manager"), site="DEMO", code="V1", kind="tank", material="steel", name=MARKUP
    )
    with visit("operator", screen) as page:
        page.goto("/admin/labels/?site=DEMO&code=C001")
        expect(page.get_by_alt_text("QR code")).to_be_visible()
        page.goto("/admin/gauging/gauging/add/?site=DEMO&vessel=C001")
        opened = page.locator("#id_taken_at").input_value()
        page.evaluate("() => { const now = Date.now; Date.now = () => now() + 120_000 }")
        expect(page.get_by_label("Instrument for Apparent strength")).to_have_value("A1")
        expect(page.locator("#id_apparent_strength")).to_be_focused()
        page.keyboard.type("41,3")
        waited = datetime.fromisoformat(page.locator("#id_taken_at").input_value()) - datetime.fromisoformat(
            opened
        )
        assert timedelta(minutes=2) <= waited < timedelta(minutes=3)
        page.locator("#id_sample_temperature").fill("12,5")
        page.get_by_label("Product").select_option("GNS")
        page.get_by_label("Purpose").select_option("check")
        expect(page.locator("#preview")).to_contain_text("It held NMS")
        page.get_by_label("Product").select_option("NMS")
        expect(page.locator("#preview")).to_contain_text("Check the readings")
        page.get_by_role("button", name="Save and next").dblclick()

        expect(page.locator("#id_vessel")).to_be_focused()
        page.keyboard.type("V1")
        for quantity, value in (("apparent_strength", "413"), ("sample_temperature", "12.5")):
            page.locator(f"#id_{quantity}").fill(value)
            page.locator(f"#id_{quantity}_instrument").select_option("")
        page.keyboard.press("Enter")
        fits(page, "0 to 100")
        expect(page.locator("#id_apparent_strength")).to_be_focused()
        page.locator("#id_apparent_strength").fill("41.3")
        page.locator("#id_volume").fill("1000")
        expect(page.locator("#preview")).to_contain_text("444.95 LPA")
        page.keyboard.press("Enter")
        expect(page.locator("#result")).to_contain_text("444.95 LPA")
        fits(page, "Working")

        click(page, "V1")
        fits(page, MARKUP)
        page.goto("/admin/calculator/")
        page.get_by_label("Value").fill("80")
        page.get_by_label("Scale").select_option("us_proof")
        click(page, "Calculate", "button")
        fits(page, "40.069 % vol")
    assert Gauging.objects.filter(vessel__code="C001", purpose="check").count() == 1


@pytest.mark.parametrize("screen", SCREENS)
def test_a_manager_applies_the_waiting_recalculation(live, visit, screen):
    live.worker("batches")
    with visit("manager", screen) as page:
        assert page.evaluate("document.documentElement.classList.contains('dark')") == (screen == "phone")
        page.wait_for_function("Object.keys(Chart.instances).length")
        assert (
            page.evaluate("Chart.getChart(document.querySelector('canvas')).data.datasets[0].data.length")
            >= 12
        )
        page.locator("details", has_text="Recalculations that wait").locator("tbody a").first.click()
        fits(page, "C-AS-FOUND")
        page.locator("#content").get_by_role("link", name="Apply").first.click()
        page.get_by_label("Reason").fill(MARKUP)
        page.locator(".a-form [type=submit]").click()
        fits(page, "Applied")
        expect(page.locator("#progress")).to_have_count(0)
        fits(page, MARKUP)

        click(page, "T2")
        fits(page, "Drift from certificate to certificate")
        page.goto("/admin/")
        expect(page.locator("#content")).not_to_contain_text("Recalculations that wait")
        if screen == "phone":
            assert page.evaluate(
                "[...document.querySelectorAll('.a-scroll')].every(e => e.scrollWidth <= e.clientWidth)"
            )
        expect(page.locator("#attention")).to_contain_text("C047")
        page.get_by_label("Search everything").click()
        page.keyboard.type("c047\n")
        fits(page, "Possible leak")
        fits(page, "Filling of 20 casks")
        shows_every_digit(page)
        leaves_by_keyboard(page, screen)


@pytest.mark.parametrize("screen", SCREENS)
def test_an_inspector_goes_from_a_figure_to_its_certificate_and_takes_a_pack(live, visit, screen, tmp_path):
    with visit("inspector", screen) as page:
        with page.expect_download() as download:
            page.get_by_role("button", name="Download DEMO").click()
        download.value.save_as(tmp_path / "pack.zip")

        page.goto("/admin/stock/closing/")
        page.locator("tbody a").first.click()
        fits(page, "Opening")
        figure = page.locator("#content a[href*='/stock/postings/'][href*='column=in']").first
        litres = figure.inner_text().strip()
        figure.click()
        fits(page, f"Sum of all that match{litres}")
        page.locator("tbody a[href*='/gauging/gauging/']").first.click()
        fits(page, "As read")
        page.locator("tbody a[href*='/instruments/calibration/']").first.click()
        fits(page, "Points")
        expect(page.locator("#content").get_by_role("link", name="Correct", exact=True)).to_have_count(0)

        page.goto("/api/docs/")
        expect(page.locator('[data-path="/api/v1/account/"]').first).to_be_visible()
    verified = live.run("verify_pack", tmp_path / "pack.zip")
    assert verified.returncode == 0, verified.stdout
