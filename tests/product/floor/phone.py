"""A browser of a phone's size, whose storage outlasts it."""

from playwright.sync_api import expect

from tests.product.month.conftest import QUIET, SCREENS

PASSWORD = "barley and oak"
PLAIN_HOST = "warehouse.test"
"""A browser treats 127.0.0.1 as it does HTTPS, and this other name for it as plain HTTP."""


class Phone:
    def __init__(self, browser_type, executable, profile, relay):
        self._launch = lambda **options: browser_type.launch_persistent_context(
            profile, executable_path=executable, **SCREENS["phone"], **options
        )
        self.relay, self.errors, self.context = relay, [], None

    def switch_on(self, *arguments, host="127.0.0.1", hours_fast=0):
        names = f"--host-resolver-rules=MAP {PLAIN_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        self.address = f"http://{host}:{self.relay.port}"
        self.context = self._launch(
            base_url=self.address, args=[*QUIET, "--no-proxy-server", names, *arguments]
        )
        if hours_fast:
            self.context.add_init_script(
                f"""{{ const now = Date.now; Date = class extends Date {{
                    static now() {{ return now() + {hours_fast} * 3600000; }}
                    constructor(...given) {{ super(...(given.length ? given : [Date.now()])); }}
                }} }}"""
            )
        self.context.on("weberror", lambda raised: self.errors.append(str(raised.error)))
        self.page = self.context.pages[0]

    def switch_off(self):
        if self.context:
            self.context.close()

    def log_in(self, name="operator"):
        if "/login/" not in self.page.url:
            self.page.goto("/admin/login/?next=/admin/jobs/job/add/")
        self.page.get_by_label("User name").fill(name)
        self.page.get_by_label("Password").fill(PASSWORD)
        self.page.keyboard.press("Enter")
        expect(self.page.locator("#menu")).to_be_attached()

    def log_out(self):
        self.page.get_by_role("button", name="Menu", exact=True).click()
        self.page.locator(".a-account summary").click()
        with self.page.expect_navigation():
            self.page.get_by_role("button", name="Log out").click()

    def get_ready(self):
        self.page.goto("/admin/jobs/job/add/")
        expect(self.page.get_by_text("This device is ready")).to_be_visible()

    def walk_in(self, *arguments, signal="none", **options):
        """An operator logs in, opens no job, and loses the signal."""
        self.switch_on(*arguments, **options)
        self.log_in()
        expect(self.page.get_by_text("This device is ready")).to_be_visible()
        self.relay.signal = signal

    def walk_out(self):
        """The signal is back, and the browser says so."""
        self.relay.signal = "good"
        self.page.evaluate("dispatchEvent(new Event('online'))")

    def open(self, kind, query=""):
        self.page.goto(f"/admin/jobs/job/add/?kind={kind}{query}")
        expect(self.page.get_by_role("button", name="Save")).to_be_visible()

    def pick(self, text, end="vessels"):
        self.page.locator(f"#pick-{end}").fill(text)
        self.page.keyboard.press("Enter")

    def type(self, label, text):
        self.page.locator("#job").get_by_label(label).fill(text)

    def gauge(self, vessel, litres):
        """Its strength is carried over."""
        self.page.get_by_label(f"{vessel} is measured").select_option("contents")
        self.type(f"{vessel} Volume in it", str(litres))

    def label(self, vessel, site="W1"):
        return f"{self.address}/admin/scan/?site={site}&vessel={vessel}"

    def scan(self, text):
        """As a handheld scanner does it."""
        self.page.keyboard.type(text + "\n")

    def press(self, name):
        main = self.page.locator("main")
        main.get_by_role("button", name=name).or_(main.get_by_role("link", name=name)).first.click()

    def sees(self, text):
        expect(self.page.locator("#main")).to_contain_text(text, use_inner_text=True)
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), self.page.url

    def has_rows(self, *vessels):
        expect(self.page.locator(".a-vessel-head .a-strong")).to_have_text(list(vessels))

    def has_queue(self, *states):
        expect(self.page.locator("#queue li > :nth-child(2)")).to_have_text(list(states))
