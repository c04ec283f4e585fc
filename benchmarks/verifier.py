"""The verifier in Chromium, on a pack of 100,000 gaugings: python -m benchmarks.verifier [--pack FILE]

Its one statement covers all ten years. Closing them would spoil the shared warehouse, so this loads its own.
"""

import os
import shutil
import sys
import tempfile
import time
from argparse import ArgumentParser
from itertools import pairwise
from pathlib import Path

from benchmarks.warehouse import FIRST_DAY, LAST_DAY, loaded

# isort: split
from playwright.sync_api import sync_playwright

from benchmarks.memory import verdict
from measurements.inspection.browser import PAGE
from measurements.inspection.packs.exporting import export_pack
from measurements.stock.closing import close_period

SIZE, MOST_SECONDS = 100_000, 60
_WATCH_THE_BAR = """() => {
    window.steps = [];
    const note = () => steps.push(performance.now());
    new MutationObserver(note).observe(document.getElementById("progress"), { attributes: true });
}"""


def export(pack: Path) -> None:
    with loaded(SIZE) as warehouse:
        period = {"actor": warehouse.manager, "site": "W1", "first_day": FIRST_DAY, "last_day": LAST_DAY}
        close_period(**period)
        with pack.open("wb") as output:
            export_pack(**period, output=output)


def check(pack: Path, chromium: str) -> bool:
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=quiet) as browser,
    ):
        page = browser.new_page()
        page.goto(PAGE.as_uri())
        page.evaluate(_WATCH_THE_BAR)
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable")
        page.set_input_files("#pack", pack)
        start = time.perf_counter()
        page.click("text=Check the pack")
        page.wait_for_selector(".verdict", timeout=20 * MOST_SECONDS * 1000)
        seconds = time.perf_counter() - start
        answer, steps = page.inner_text("#answer"), page.evaluate("steps")
        used = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
    whole = f"{SIZE:,} results, 1 statement and the schedules were recomputed" in answer
    met = verdict(
        f"a pack of {pack.stat().st_size / 1e6:.1f} MB takes {seconds:.1f} s, of at most {MOST_SECONDS}, "
        f"at a load average of {os.getloadavg()[0]:.1f}",
        whole and seconds < MOST_SECONDS,
    )
    longest = max(after - before for before, after in pairwise(steps)) / 1000
    print(f"       the bar was drawn {len(steps)} times, and stood for at most {longest:.1f} s")
    print(f"       the page's thread worked for {used['ThreadTime']:.1f} s")
    if not whole:
        print(answer)
    return met


def main() -> int:
    parser = ArgumentParser()
    parser.add_argument("--pack", type=Path, metavar="FILE", help="Keep the pack here, and use it again.")
    pack = parser.parse_args().pack
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        print("There is no chromium on PATH.", file=sys.stderr)
        return 1
    with tempfile.TemporaryDirectory() as folder:
        pack = pack or Path(folder, "pack.zip")
        if not pack.exists():
            export(pack)
        return 0 if check(pack, chromium) else 1


if __name__ == "__main__":
    sys.exit(main())
