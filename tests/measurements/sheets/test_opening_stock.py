import csv
import io
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command

from measurements.inspection.verification.running import verify
from measurements.ledger.models import Entry
from measurements.parties.models import Party
from measurements.parties.services import create_party
from measurements.stock.models import Movement
from measurements.stock.movements.drafts import DeclaredDraft, LegDraft
from measurements.stock.movements.recording import void_movement
from measurements.stock.pack_sizes import create_pack_size
from tests.measurements.inspection.packing import Pack
from tests.measurements.stock.bond import MARCH, Bond, amounts, at, figures, got, held
from tests.warehouse import form_values, text_of

CASKS = Path(__file__).parents[2] / "samples/opening_casks.csv"


@pytest.fixture
def bond(w1):
    return Bond(w1)


@pytest.fixture
def run(bond, tmp_path):
    def command(sheet, *flags, user="manager"):
        if isinstance(sheet, str):
            (tmp_path / "list.csv").write_text(sheet)
        said = command.said = io.StringIO()
        named = ["--site", "W1", "--user", user, "--as-of", "2026-03-01", "--fixed", "product=NMS", *flags]
        call_command(
            "import_stock",
            str(tmp_path / "list.csv" if isinstance(sheet, str) else sheet),
            *named,
            stdout=said,
            stderr=said,
        )
        return said.getvalue()

    return command


def test_a_customers_list_is_booked_digit_for_digit(bond, run, api, tmp_path):
    entries = Entry.objects.count()
    assert "NMS: 8838.2 L of pure alcohol, in 60 of the rows." in run(CASKS, "--dry-run")
    assert Entry.objects.count() == entries
    assert "60 recorded" in run(CASKS)
    casks = held(api(), "casks", day="2026-03-01", page_size=100)
    rows = list(csv.DictReader(CASKS.open()))
    assert {code: Decimal(cask["book"]) for code, cask in casks.items()} == {
        r["Cask No"]: Decimal(r["OLA"]) for r in rows
    }
    first = {
        "filled_on": "2018-02-02",
        "age_in_days": (date(2026, 3, 1) - date(2018, 2, 2)).days,
        "original": "122.500",
        "strength_by_volume": "63.500",
        "declared": True,
        "cask_type": "Bourbon barrel",
        "location": "W1-R1-02",
        "owner": "Own stock",
        "loss_a_year": None,
    }
    assert {name: casks["C001"][name] for name in first} == first
    assert set(Party.objects.values_list("name", flat=True)) == {row["Owner"] for row in rows}
    assert figures(bond.total(), "brought_on", "not_gauged", "closing") == amounts(8838.2, 8838.2, 8838.2)
    assert "60 repeated" in run(CASKS)
    assert verify().findings == []
    bond.close()
    findings = Pack(tmp_path, first_day=MARCH[0], last_day=MARCH[1]).verify()
    assert (findings.faults, findings.counts["statements"]) == ([], 1)


def test_the_first_regauge_finds_the_loss_since_the_filling_and_has_its_allowance(bond, run, api):
    bond.allow("WOOD", "year_in_wood", "2", valid_from=date(2000, 1, 1))
    run("Cask,Fill date,OLA\nK1,2021-03-03,120\n")
    bond.gauge("K1", 105, at(2), "regauge")
    cask = held(api(), "casks")["K1"]
    # 1,825 days are five years of 365.
    assert (cask["loss_a_year"], cask["declared"]) == ("2.50", False)
    assert figures(bond.total(), "losses", "allowance", "chargeable") == amounts(15, 12, 3)


def test_the_book_takes_the_latest_figure_that_a_row_gives(bond, run, api):
    run(
        "Cask number;Date filled;OLA;RLA;Regauge date;Bulk litres;ABV;Customer\n"
        "K1;2021-03-02;120,0;108,04;2026-03-01;180;60;\n"
        "K2;2021-03-02;120,0;;;180,5;60,1;\n"
        "K3;2021-03-02;127,0;;;200,1;63,5;\n"
        "K4;;;;;100;40;\n"
    )
    casks = held(api(), "casks")
    assert {code: (cask["book"], cask["regauged"], cask["loss_a_year"]) for code, cask in casks.items()} == {
        "K1": ("108.040", "108.040", "1.99"),
        "K2": ("108.481", "108.481", "1.92"),
        "K3": ("127.000", None, None),
        "K4": ("40.000", None, None),
    }


def test_vats_and_cased_goods_come_with_the_casks(bond, run, api):
    create_pack_size(
        actor=bond.manager, site="W1", code="6x70", product="VOD", bottles=6, size="0.7", strength="46"
    )
    create_party(actor=bond.manager, code="OWN1", name="Owner one")
    run(
        "vessel,product,type,pure_alcohol,strength,cases,loose,bottles,size,pack,owner,location,duty_status\n"
        "T9,Vodka,Steel tank,5000.5,,,,,,,owner ONE,,\n"
        "V1,,,10,,,,,,,A/B Ltd,Hall,\n"
        ",VOD,,,,10,2,,,6x70,OWN1,Bay 1,\n"
        ",,,,40,1,,12,50 cl,,,Shop,Duty paid\n"
    )
    rows = got(api(), "stock")["results"]
    assert {
        (row["vessel"], row["product"], row["book"], row["owner"], row["location"], row["duty_status"])
        for row in rows
    } == {
        ("T9", "VOD", "5000.500", "OWN1", "", "suspended"),
        ("V1", "NMS", "10.000", "A-B Ltd", "Hall", "suspended"),
        (None, "VOD", "19.964", "OWN1", "Bay 1", "suspended"),
        (None, "NMS", "2.400", "", "Shop", "paid"),
    }
    assert bond.site.vessels.filter(code="T9", kind="tank", material="steel").exists()
    assert verify().findings == []


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("K1,2020-01-01,100,,", "line 3, column 'Cask': Line 2 has the same vessel"),
        ("K2,2020-01-01,,,", "line 3.*does not say how much it holds"),
        ("K2,2020-01-01,-5,,", "line 3, column 'OLA': Give a figure above 0"),
        ("K2,2026-03-02,100,,", "line 3, column 'Filled': 2026-03-02 is after the day of the opening stock"),
        ("K2,2020-01-01,lots,,", "line 3, column 'OLA'"),
        ("K2,2020-01-01,100,GIN,", "line 3, column 'Product': There is no product “GIN”"),
        ("K2,2020-01-01,100,,163", "line 3, column 'ABV': Give a figure above 0, up to 100"),
        ("C1,2020-01-01,1000,,", "line 3.*more than its capacity, 250"),
        ("V1,2020-01-01,100,,", "line 3.*The book has this already"),
        (",2020-01-01,100,,", "line 3.*has no vessel"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_nothing_is_stored(bond, run, row, cause):
    bond.receive("V1", 10, at(5))
    entries = Entry.objects.count()
    with pytest.raises(CommandError, match="Nothing was recorded"):
        run(f"Cask,Filled,OLA,Product,ABV,Owner\nK1,2020-01-01,100,,,New\n{row},\n")
    assert re.search(cause, run.said.getvalue().replace("“Cask”", "'Cask'").replace('"', "'")), (
        run.said.getvalue()
    )
    assert (Entry.objects.count(), Party.objects.count()) == (entries, 0)


def test_a_long_list_is_booked_whole_or_not_at_all(bond, run):
    """Long enough for several parts and groups, of which each is stored while the next is made."""
    rows = "".join(f"K{n},2020-01-01,{100 + n / 100:.2f},Owner {n % 7}\n" for n in range(1250))
    sheet, entries = "Cask,Filled,OLA,Owner\n" + rows, Entry.objects.count()
    with pytest.raises(CommandError, match="Nothing was recorded"):
        run(sheet + "K3,2020-01-01,100.03,Owner 3\n")
    assert re.search("line 1252.*Line 5 has the same vessel", run.said.getvalue())
    assert (Entry.objects.count(), Movement.objects.count(), Party.objects.count()) == (entries, 0, 0)
    assert "New vessels: 1,250. New owners: 7." in run(sheet)
    assert figures(bond.total(), "brought_on", "closing") == amounts(132806.25, 132806.25)
    assert verify().findings == []


def test_it_is_a_managers_to_bring_on_correct_and_void(bond, run, browser_of):
    with pytest.raises((CommandError, PermissionDenied), match="may not manage"):
        run("Cask,OLA\nK1,100\n", user="operator")
    run("Cask,OLA,Filled\nK1,100,2020-01-01\n")
    with pytest.raises(CommandError):
        run("Cask,OLA,Filled\nK1,101,2020-01-01\n")
    assert "Correct OPEN-K1" in run.said.getvalue()
    opening = Movement.objects.get()
    with pytest.raises(PermissionDenied):
        void_movement(actor=bond.w1.user("operator"), target=opening, reason="Wrong")
    browser_of().fill(
        f"/admin/stock/movement/{opening.pk}/correct/", {"declared-quantity": "99.5"}, reason="Mistyped"
    )
    corrected = Movement.objects.standing().get()
    assert corrected.destinations[0]["declared"] == opening.destinations[0]["declared"] | {"quantity": "99.5"}
    void_movement(actor=bond.manager, target=corrected, reason="Wrong")
    run("Cask,OLA\nK1,101\n")
    assert bond.total()["closing"] == "101.000"


def test_one_upload_and_one_button_bring_it_on(bond, browser_of):
    browser = browser_of()
    preview = browser.fill(
        "/admin/sheets/import/add/?kind=stock",
        site="W1",
        product="NMS",
        as_of="2026-03-01",
        file=CASKS.open("rb"),
    )
    assert "NMS 60 8,838.2 LPA" in text_of(preview)
    done = browser.post(
        preview.redirect_chain[-1][0], {**form_values(preview), "step": "record"}, follow=True
    )
    assert "See the stock" in text_of(done)
    assert "Declared, not gauged" in text_of(browser.get("/admin/stock/casks/"))


def test_the_api_takes_it_too(bond, api):
    options = '{"as_of": "2026-03-01", "fixed": {"product": "NMS"}}'
    sent = {"site": "W1", "kind": "stock", "file": CASKS.open("rb"), "options": options}
    job = api().post("/api/v1/imports/", sent, format="multipart").json()
    assert job["preview"]["totals"] == {"NMS": {"rows": 60, "quantity": "8838.2", "unit": "L"}}
    assert api().post(f"/api/v1/imports/{job['id']}/record/", {}).json()["state"] == "recorded"
    assert bond.total()["closing"] == "8838.200"


def test_a_received_cask_brings_its_filling_whether_it_is_gauged_or_not(bond, api):
    past = {"filled_on": date(2021, 3, 3), "original": "120"}
    bond.move("receipt", [], [LegDraft(gauging=bond.gauge("C1", 108, at(2)), declared=DeclaredDraft(**past))])
    leg = {"vessel": "C2", "declared": {"quantity": "114", "filled_on": "2021-03-03", "original": "120"}}
    body = {
        "site": "W1",
        "reference": "R",
        "kind": "receipt",
        "product": "NMS",
        "moved_at": at(2).isoformat(),
    }
    answers = [api("operator").post("/api/v1/movements/", {**body, "destinations": [leg]}) for _ in range(2)]
    assert [answer.status_code for answer in answers] == [201, 200]
    assert answers[0].json()["destinations"][0]["declared"] == leg["declared"]
    casks = held(api(), "casks", day="2026-03-02")
    assert [(c["age_in_days"], c["loss_a_year"], c["declared"]) for c in casks.values()] == [
        (1825, "2.00", False),
        (1825, "1.00", True),
    ]


def test_a_list_in_german_hectolitres_and_two_blocks_is_read(bond, run, api):
    headings = "Fass-Nr.;Reiner Alkohol;Fülldatum;Fass-Nr.;Reiner Alkohol;Fülldatum\n;hl;;;hl;\n"
    assert "3 recorded" in run(headings + "F1;1,225;13.02.2018;F3;1,5;13.02.2019\nF2;0,9;13.02.2018;;;\n")
    casks = held(api(), "casks", day="2026-03-01")
    assert {code: Decimal(cask["book"]) for code, cask in casks.items()} == {"F1": 122.5, "F2": 90, "F3": 150}


def test_a_list_may_have_ages_empty_casks_and_one_lot_in_two_sizes_of_case(bond, run, api):
    said = run(
        "Vessel,Type,Filled,Age,RLA,Cases,Bottles per case,Bottle size,ABV\n"
        "OAK,Oak vat,2025-03-01,,900,,,,\n"
        "STEEL,Vat,2025-03-01,12,900,,,,\n"
        "YOUNG,Tank,2025-03-01,,900,,,,\n"
        "K1,Barrel,2023-01-01,3,100,,,,\n"
        "K2,Barrel,2023-01-01,,0,,,,\n"
        ",,,,,1,6,0.5,50\n"
        ",,,,,1,12,0.5,50\n"
    )
    stock = held(api(), day="2026-03-01")
    ages = {vessel: row["age_in_days"] for vessel, row in stock.items()}
    assert ages == {"OAK": 365, "STEEL": 4383, "YOUNG": 0, "K1": 1155, None: 0}
    assert stock[None]["bottles"] == 18
    assert "Warning: line 4: The vessel is not of wood" in said
    assert "The vessel is empty" in said
