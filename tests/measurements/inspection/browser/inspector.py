"""Somebody who opens the verifier from the disk."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from playwright.sync_api import sync_playwright

from measurements.inspection.browser import PAGE
from tests.product.month.conftest import CHROMIUM, QUIET

_READ = """() => ({
    verdict: document.querySelector(".verdict").classList[1] ?? "refused",
    text: document.getElementById("answer").innerText,
    statements: [...document.querySelectorAll("tbody")].map(
        (body) => [...body.rows].map((row) => [...row.cells].map((cell) => cell.textContent))),
})"""


@dataclass
class Answer:
    verdict: str
    text: str
    statements: list[list[list[str]]]
    """The cells of each line of each."""


class Inspector:
    """The browser has a thread of its own, since Django will not query under Playwright's event loop."""

    def __init__(self, thread, page):
        self.thread, self.page = thread, page

    def do(self, action):
        return self.thread.submit(action, self.page).result()

    def run(self, script, argument=None):
        return self.do(lambda page: page.evaluate(script, argument))

    def check(self, pack, key=None, checkpoints=(), taken_on=None, proof=None):
        def fill_in(page):
            page.evaluate("document.forms[0].reset()")
            files = [("#pack", pack), ("#keys", key), ("#proofs", proof)]
            for field, path in files + [("#checkpoints", each) for each in checkpoints]:
                if path:
                    page.set_input_files(field, path)
            if taken_on:
                page.fill("#day", str(taken_on))
            page.press("button", "Enter")
            page.wait_for_selector(".verdict", timeout=120_000)
            return Answer(**page.evaluate(_READ))

        return self.do(fill_in)


@contextmanager
def opened():
    """The page may neither fail in its scripts nor fetch anything."""
    stack, troubles = ExitStack(), []

    def start():
        playwright = stack.enter_context(sync_playwright())
        browser = stack.enter_context(playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET))
        page = browser.new_page()
        page.goto(PAGE.as_uri())
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("requestfinished", lambda request: troubles.append(request.url))
        return page

    with ThreadPoolExecutor(1) as thread:
        try:
            yield Inspector(thread, thread.submit(start).result())
        finally:
            thread.submit(stack.close).result()
    assert troubles == []
