"""Somebody at a browser, and what each job costs them. The browser's own events do the counting."""

import re
from contextlib import contextmanager
from dataclasses import dataclass, field

from playwright.sync_api import expect

# Playwright makes up the events of lists, dates and files. In other fields, made-up ones are a script's.
LISTENER = """
const counted = new WeakSet();
addEventListener("input", ({ target, isTrusted }) => {
  if (window.handScans || counted.has(target) || ["checkbox", "radio"].includes(target.type)) return;
  if (!isTrusted && !/^(select|date|time|month|file)/.test(target.type)) return;
  counted.add(target);
  window.handFilled(target.type === "file", target.name || target.ariaLabel || target.id);
}, true);
"""
TRIAL = re.compile(rb'name="(preview|dry_run)"|"dry_run": ?true|(^|[?&/])(preview|dry_run)\b')


@dataclass
class Cost:
    pages: int = 0
    """Loaded, counting the one that a save leads to."""
    saves: int = 0
    """Requests that may write. Those that only ask for figures while typing are left out."""
    uploads: int = 0
    fields: list[str] = field(default_factory=list)
    """Those that were filled or changed, each once for each page. Ticks and scans are not among them."""

    @property
    def typed(self):
        return len(self.fields)


class Hand:
    """Give it a new page, and then use `page` as usual. What is done outside `job` is not counted."""

    def __init__(self, page):
        self.page, self.costs, self._cost = page, {}, Cost()
        page.expose_function("handFilled", self._filled)
        page.add_init_script(LISTENER)
        page.on("domcontentloaded", self._loaded)
        page.on("request", self._asked)

    @contextmanager
    def job(self, name):
        self._settle()
        self._cost = cost = self.costs.setdefault(name, Cost())
        yield cost
        self._settle()
        self._cost = Cost()

    def _settle(self):
        """The answer comes after every event that the browser has sent."""
        self.page.wait_for_load_state()
        self.page.evaluate("new Promise(requestAnimationFrame)")

    def log_in(self, name, password):
        self.page.goto("/admin/login/")
        self.page.get_by_label("User name").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.page.keyboard.press("Enter")
        expect(self.page.locator("#menu")).to_be_attached()

    def scan(self, text):
        """As a handheld scanner does it: quick keystrokes wherever the focus is, and Enter."""
        self.page.evaluate("window.handScans = true")
        self.page.keyboard.type(text)
        self.page.evaluate("window.handScans = false")
        self.page.keyboard.press("Enter")

    def press(self, name):
        """The page's own button or link of that name."""
        main = self.page.locator("main")
        main.get_by_role("button", name=name).or_(main.get_by_role("link", name=name)).first.click()

    def sees(self, text):
        """The page shows `text`, and is no wider than the screen."""
        expect(self.page.locator("#main")).to_contain_text(text)
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), self.page.url

    def _filled(self, is_file, name):
        if is_file:
            self._cost.uploads += 1
        else:
            self._cost.fields.append(name)

    def _loaded(self, page):
        self._cost.pages += 1

    def _asked(self, request):
        sent = (request.url.encode(), request.post_data_buffer or b"")
        if request.method not in ("GET", "HEAD") and not any(map(TRIAL.search, sent)):
            self._cost.saves += 1
