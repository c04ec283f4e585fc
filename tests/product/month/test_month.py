"""A distillery's first month, from an empty installation, and what each job may cost in pages and fields.

Every sample is read at 20 °C with instruments that need no correction, so the litres can be worked out by
hand. The UK's rules cut 63.55 % vol down to 63.5, and litres to two decimals. By OIML R 22, spirit of that
strength weighs 901.035 kg/m³, so 180 kg in air are 200.006 L.
"""

import os
import re
from contextlib import contextmanager
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from measurements.jobs.models import Job
from measurements.stock.models import Closing, Sighting
from tests.printing import pages_of
from tests.product.month import setting_up
from tests.product.month.setting_up import SITE, opening_day

pytestmark = pytest.mark.browser

TYPED_AT_MOST = {
    1: 60,
    3: 3,
    4: 1 + 3,
    5: 5 + 2 * 24,
    "5, by meter": 5 + 2,
    6: 1,
    7: 2,
    8: 1,
    9: 3 * 5,
    10: 3,
    "11, reducing": 1 + 3,
    11: 3,
    12: 3,
    13: 2,
    14: 6,
    "15, mending": 2,
    "15, undoing": 1,
    # The vats' readings and the cases. The casks are scanned.
    16: 2 * 3 + 2,
    17: 0,
    "20, regauging": 3,
    "20, seeing": 0,
}
FILLED = [f"C{number:03}" for number in range(61, 85)]
DISGORGED = [*(f"C{number:03}" for number in range(11, 20)), "C021"]
SENT = ["C031", "C032", "C033"]
STRENGTH, TEMPERATURE = "Strength as read", "Temperature"


@pytest.fixture
def turn_to(live, tmp_path):
    """Sets the servers' clock to the morning of a day of last month, or with None to the true time."""
    clock = tmp_path / "clock"
    live.environment |= {
        "DJANGO_SETTINGS_MODULE": "tests.product.month.calendar_settings",
        "PYTHONPATH": str(Path(__file__).parents[3]),
        "CLOCK_FILE": str(clock),
    }

    def turn(day):
        now = datetime.now(UTC)
        then = datetime.combine(opening_day().replace(day=day), time(9), UTC) if day else now
        (tmp_path / "next").write_text(str((then - now).total_seconds()))
        (tmp_path / "next").replace(clock)

    turn(2)
    return turn


class Work:
    """The steps that every job has."""

    def __init__(self, hand):
        self.hand, self.page = hand, hand.page

    def tick(self, *vessels, under=None):
        within = self.page.get_by_role("group", name=under, exact=True) if under else self.page
        for vessel in vessels:
            within.get_by_role("checkbox", name=vessel, exact=True).click()

    def scan(self, *vessels):
        """The first has one of Alcoserver's labels, and any others a bar code of their number."""
        for text in (f"https://warehouse.example/admin/scan/?site={SITE}&vessel={vessels[0]}", *vessels[1:]):
            self.hand.scan(text)
            expect(self.page.locator(f".a-vessel[aria-label={text.rpartition('=')[2]}]")).to_be_attached()

    def read(self, vessel="", **typed):
        for label, text in typed.items():
            name = re.compile(rf"^{vessel} ?{label}")
            self.page.get_by_role("textbox", name=name).or_(
                self.page.get_by_role("combobox", name=name)
            ).fill(text)

    def gauge(self, vessel, amount, figure, strength):
        self.read(vessel, **{amount: figure, STRENGTH: strength, TEMPERATURE: "20,0"})

    def shows(self, text):
        """In the bar that stays in view."""
        expect(self.page.locator(".a-tally")).to_contain_text(text)
        expect(self.page.locator(".a-tally")).to_be_in_viewport()

    def save(self, title):
        self.picture()
        self.hand.press("Save")
        expect(self.page.locator("h1")).to_have_text(title)
        self.hand.sees(title)
        self.picture()

    def paper(self, label):
        address = self.page.get_by_role("link", name=label).first.get_attribute("href")
        return " ".join(" ".join(pages_of(self.page.request.get(address).body())).split())

    def picture(self):
        if folder := os.environ.get("ALCOSERVER_TEST_PICTURES"):
            self.page.screenshot(path=f"{folder}/{len([*Path(folder).iterdir()]):02}.png", full_page=True)


@contextmanager
def job(work, name, label):
    work.page.goto("/admin/jobs/job/")
    with work.hand.job(name):
        work.hand.press(re.compile(rf"^{label}$"))
        expect(work.page.locator("#job")).to_be_visible()
        yield


def make_and_fill(phone, turn_to):
    turn_to(3)
    with job(phone, 3, "Produce"):
        phone.tick("V1")
        phone.page.get_by_role("radio", name="New make").check()
        phone.gauge("V1", "Dip", "1000", "70,05")
        phone.shows("3,500.00 LPA")
        phone.save("Production into V1")
    turn_to(4)
    with job(phone, 4, "Reduce"):
        phone.tick("V1")
        phone.read(Target="63.5")
        # 5,000 L at 70 % vol (4,427.8 kg) make 5,511.8 L at 63.5 % vol (4,967.0 kg): 539.2 kg, or 540.15 L.
        phone.hand.sees(re.compile(r"Add 540\.[12] L of water"))
        phone.gauge("V1", "Dip", "1102", "63.55")
        phone.shows("Loss 1.15 LPA")
        phone.save("Reduction in V1")
    turn_to(5)
    with job(phone, 5, "Fill casks"):
        phone.tick("V1")
        phone.read(
            **{STRENGTH: "63.55", TEMPERATURE: "20.0", "How many": "24", "Cask type": "Bourbon barrel"}
        )
        phone.read(Rack="Filling store")
        for cask in FILLED:
            phone.read(cask, Gross="230.0", Tare="50.0")
        phone.shows("3,048.00 LPA")
        phone.save("Filling of 24 casks")
    assert FILLED[-1] in phone.paper("Filling list")
    phone.hand.press("Print 24 labels")
    expect(phone.page.get_by_alt_text("QR code")).to_have_count(24)
    with job(phone, "5, by meter", "Fill casks"):
        phone.tick("V1")
        phone.page.get_by_label("How the casks are measured").select_option("volume")
        phone.read(**{STRENGTH: "63.55", TEMPERATURE: "20.0", "How many": "2"})
        for cask in ("C085", "C086"):
            phone.read(cask, Volume="200")
        phone.save("Filling of 2 casks")


def keep_the_casks(phone, desk, turn_to):
    turn_to(6)
    with job(phone, 6, "Move casks"):
        phone.scan(*FILLED[:23])
        phone.read(Rack="W1-R6")
        phone.save("Move of 23 casks")
    turn_to(14)
    with job(desk, 7, "Sell"):
        desk.tick("C001", "C002", "C061")
        desk.read(Buyer="Owner A")
        desk.page.get_by_label("When").fill(f"{opening_day().replace(day=7)}T12:00")
        desk.save("Sale of 3 casks")
    assert "C061" in desk.paper("Delivery order")
    with job(phone, 8, "Sample"):
        phone.scan("C003")
        phone.read("C003", Sample="200")
        phone.shows("0.13 LPA")
        phone.save("Sample from C003")
    turn_to(16)
    with job(phone, 9, "Regauge"):
        for cask, gross in zip(FILLED[:5], ("229.9", "229.9", "210.0", "229.9", "229.9"), strict=True):
            phone.scan(cask)
            phone.gauge(cask, "Gross", gross, "63.55")
        expect(phone.page.get_by_role("group", name="C063")).to_contain_text("Loss 14.11 LPA")
        phone.shows("Loss 14.39 LPA")
        phone.page.get_by_label("I have checked this").check()
        phone.save("Regauge of 5 casks")
    phone.hand.sees("C063: a loss of 14.11 LPA")


def bottle_and_send(phone, desk, turn_to):
    turn_to(17)
    with job(phone, 10, "Disgorge"):
        phone.tick(*DISGORGED, under="Casks")
        phone.tick("V3", under="Into")
        phone.gauge("V3", "Volume", "1670", "60.05")
        phone.shows("Loss 236.30 LPA")
        phone.save("Disgorging of 10 casks")
    with job(desk, "11, reducing", "Reduce"):
        desk.tick("V3")
        desk.read(Target="46")
        desk.gauge("V3", "Volume", "2175", "46.05")
        desk.save("Reduction in V3")
    with job(desk, 11, "Bottle"):
        desk.tick("V3")
        desk.page.get_by_label("All of it").check()
        expect(desk.page.get_by_role("radio", name="WHISKY")).to_be_checked()
        desk.read(Cases="515", Loose="4", Lot="B-1")
        desk.shows("Loss 4.23 LPA")
        desk.save("Bottling of 515 cases and 4 bottles")
    turn_to(18)
    with job(desk, 12, "Dispatch"):
        desk.page.get_by_role("radio", name="Released").check()
        desk.read(**{"Cases": "100", "To whom": "Made-up Wines", "Document": "INV-1"})
        desk.shows("193.20 LPA")
        desk.save("Dispatch of 100 cases")
    assert "INV-1" in desk.paper("Dispatch note")
    with job(desk, 13, "Dispatch"):
        desk.tick(*SENT)
        desk.page.get_by_role("radio", name="under suspension").check()
        desk.read(**{"To whom": "Made-up Bond", "Document": "ARC-1"})
        desk.save("Dispatch of 3 casks")


def receive_and_mend(phone, turn_to):
    turn_to(20)
    with job(phone, 14, "Receive"):
        phone.tick("V4")
        phone.page.get_by_role("radio", name="Neutral spirit").check()
        phone.gauge("V4", "Volume", "10000", "96.05")
        phone.read(**{"Advised": "9610", "From whom": "Made-up Grain", "Document": "ARC-2"})
        phone.shows("10.00 LPA short of the advice")
        phone.save("Receipt into V4")
    with phone.hand.job("15, mending"):
        phone.hand.press("Correct")
        phone.read("V4", Volume="10005")
        phone.read(Reason="Misread the meter")
        phone.shows("9,604.80 LPA")
        phone.save("Receipt into V4")
    with job(phone, "a wrong one", "Sample"):
        phone.scan("C004")
        phone.read("C004", Sample="700")
        phone.save("Sample from C004")
    with phone.hand.job("15, undoing"):
        phone.hand.press("Void")
        phone.page.get_by_label("Reason").fill("Wrong cask")
        phone.hand.press("Void")
        phone.hand.sees("Voided: Wrong cask")


def take_stock(phone, turn_to):
    turn_to(27)
    casks = [f"C{number:03}" for number in range(1, 86) if f"C{number:03}" not in (*DISGORGED, *SENT, "C060")]
    with job(phone, 16, "Stocktake"):
        phone.tick("V1", "V4")
        phone.gauge("V1", "Dip", "62", "63.55")
        phone.gauge("V4", "Volume", "10000", "96.05")
        phone.scan(*casks[:-2])
        phone.read(Cases="415", Loose="4")
        phone.shows("Loss 4.80 LPA")
        phone.save("Stocktake of 71 vessels")
    for name, label, cask in (("20, regauging", "Regauge", "C084"), ("20, seeing", "Stocktake", "C085")):
        with job(phone, name, label):
            phone.page.context.set_offline(True)
            phone.scan(cask)
            if label == "Regauge":
                phone.gauge(cask, "Gross", "229.9", "63.55")
            phone.shows("Figures will follow")
            phone.hand.press("Save")
            expect(phone.page.locator("#queue")).to_contain_text("Waits for a signal")
            phone.picture()
        phone.page.context.set_offline(False)
        expect(phone.page.locator("#queue")).to_contain_text("Sent")


def close_and_tell(desk, turn_to):
    turn_to(None)
    page = desk.page
    page.goto("/admin/stock/closing/")
    with desk.hand.job(17):
        desk.hand.press("Close a period")
        # The one cask that nobody reached.
        expect(page.locator("#checklist li").filter(has_text="Casks not seen")).to_contain_text("310.00 LPA")
        desk.picture()
        desk.hand.press("Close the period")
        desk.hand.sees("It is on the record")
    last_day = Closing.objects.get().last_day
    page.goto(f"/admin/stock/account/?first_day={opening_day()}&last_day={last_day}")
    for figure in ("3,500.00", "9,604.80", "193.20", "371.40"):
        expect(page.get_by_text(figure).first).to_be_in_viewport()
    desk.picture()
    page.goto("/admin/parties/party/")
    desk.hand.press("Owner A")
    desk.picture()
    assert all(cask in desk.paper("Statement") for cask in ("C001", "C010", "C061"))
    page.get_by_role("link", name="C061").first.click()
    assert "63.5" in desk.paper("certificate")
    desk.picture()


def test_a_first_month_takes_one_page_and_one_save_for_each_job(turn_to, live, manager, hand_of):
    setting_up.set_up(manager)
    setting_up.bring_on_casks(manager)
    desk, phone = Work(manager), Work(hand_of(setting_up.OPERATOR, setting_up.OPERATORS_PASSWORD, "phone"))
    make_and_fill(phone, turn_to)
    keep_the_casks(phone, desk, turn_to)
    bottle_and_send(phone, desk, turn_to)
    receive_and_mend(phone, turn_to)
    take_stock(phone, turn_to)
    close_and_tell(desk, turn_to)

    costs = desk.hand.costs | phone.hand.costs
    assert {
        name: costs[name].fields for name, most in TYPED_AT_MOST.items() if costs[name].typed > most
    } == {}
    # A job's page, and the one that its save leads to. With no signal, that is the same page.
    assert {
        name: (costs[name].pages, costs[name].saves) for name in TYPED_AT_MOST if "20" not in str(name)
    } == {name: (2, 1) for name in TYPED_AT_MOST if "20" not in str(name)}
    assert (costs[2].uploads, costs["20, regauging"].pages, costs["20, seeing"].pages) == (1, 1, 1)

    (total,) = Closing.objects.get().statement["totals"]
    losses = ("1.15", "0.127", "14.3893", "236.3", "1.5", "4.232", "4.8", "0.0699")
    expected = {
        "brought_on": Decimal("8838.2"),
        "produced": 3500,
        "received": Decimal("9604.8"),
        "released": Decimal("193.2"),
        "sent_under_suspension": Decimal("371.4"),
        "losses": sum(map(Decimal, losses)),
        "gains": 0,
        "closing": Decimal("21115.8318"),
    }
    assert {name: Decimal(total[name]) for name in expected} == expected
    assert (Job.objects.standing().count(), Sighting.objects.count()) == (17, 70)
    assert {job.day for job in Job.objects.filter(kind="stocktake")} == {opening_day() + timedelta(26)}
    verified = live.run("verify")
    assert verified.returncode == 0, verified.stdout + verified.stderr
