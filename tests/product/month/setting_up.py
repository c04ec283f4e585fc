"""Jobs 1 and 2 of a first month: a made-up UK whisky and gin distillery is set up, and brings its casks on.

The hand is a manager of all sites, logged in to an empty installation. Afterwards the site `GLEN` has:

- the products WHISKY, NMS, GIN and GNS, and the pack sizes WHISKY-6X70 at 46 % and GIN-6X70 at 40 %;
- the steel vats of `CAPACITIES`, of which V1 has a dip table of 5 L a millimetre;
- the alcoholometer A1, thermometer T1, scale S1, flow meter M1, density meter DM1, and dipstick D1, which
  alone has no certificate;
- the user `OPERATOR`, and the casks C001 to C060, with 8,838.2 LPA of WHISKY.
"""

from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

SITE = "GLEN"
OPERATOR, OPERATORS_PASSWORD = "warehouse-hand", "thick walls, no signal"
CASKS = Path(__file__).parents[2] / "samples/opening_casks.csv"
CAPACITIES = {"Spirit receiver": "10000", "Filling vat": "10000", "Bottling vat": "5000", "Gin vat": "30000"}
"""Of V1 to V4."""
DIP_TABLE = "\n".join(f"{level}\t{5 * level}" for level in range(0, 2001, 100))
INSTRUMENTS = {
    "Alcoholometer": ("0.1", "40 0.00 0.05\n60 0.00 0.05\n80 0.00 0.05\n97 0.00 0.05"),
    "Thermometer": ("0.1", "0 0.00 0.05\n20 0.00 0.05\n40 0.00 0.05"),
    "Scale": ("0.1", "0 0.0 0.1\n500 0.0 0.1\n1000 0.0 0.2"),
    "Flow meter": ("0.1", "0 0.0 0.2\n1000 0.0 1\n30000 0.0 30"),
    "Dipstick or level gauge": ("1", None),
    "Density meter": ("0.1", "780 0.00 0.05\n1000 0.00 0.05"),
}
"""Resolution and points. No correction differs from zero, so that a test can work its litres out."""


def opening_day():
    """The first of last month."""
    today = datetime.now(ZoneInfo("Europe/London")).date()
    return (today.replace(day=1) - timedelta(1)).replace(day=1)


def set_up(hand):
    page, since = hand.page, opening_day() - timedelta(30)

    def part(title):
        return page.locator(".a-part").filter(has=page.get_by_role("checkbox", name=title, exact=True))

    def fill(within, typed):
        for label, text in typed.items():
            within.get_by_label(label).first.fill(str(text))

    with hand.job(1):
        page.get_by_label("Country").select_option(label="United Kingdom")
        page.get_by_label("Trade").select_option(label="Whisky and gin distillery")
        hand.press("Continue")
        fill(page, {"Name": "Glen Made-up Distillery", "Excise number": "GB00000000000"})
        for vat, litres in CAPACITIES.items():
            fill(part(vat), {"Capacity": litres})
        part("Spirit receiver").get_by_text("Dip table").click()
        fill(part("Spirit receiver"), {"Certificate": "DIP-1", "Valid from": since, "Rows": DIP_TABLE})
        for number, (kind, (resolution, points)) in enumerate(INSTRUMENTS.items(), 1):
            fill(part(kind), {"Serial number": 1000 + number, "Resolution": resolution})
            if points:
                part(kind).get_by_text("Calibration").click()
                valid = {"Valid from": since, "Valid until": since + timedelta(364)}
                named = {"Certificate": f"CERT-{number}", "Laboratory": "Made-up laboratory"}
                fill(part(kind), {**named, **valid, "Points": points})
        fill(part("Whisky in cases"), {"Strength": "46"})
        fill(part("Gin in cases"), {"Strength": "40"})
        fill(part("Warehouse hand"), {"User name": OPERATOR, "Password": OPERATORS_PASSWORD})
        hand.press("Set up")
        hand.sees("Glen Made-up Distillery is set up")


def bring_on_casks(hand):
    """From the page to which `set_up` led."""
    with hand.job(2):
        hand.page.get_by_label("Stock as of").fill(opening_day().isoformat())
        hand.page.get_by_label("File").set_input_files(CASKS)
        hand.press("Preview")
        hand.press("Record 60 rows")
        hand.press("See the stock")
        hand.sees("8,838.20 LPA")
