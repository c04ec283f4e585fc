import csv
import io

import pytest
from django.core.management import CommandError, call_command

from calculations.alcohol.tables import TABLES
from calculations.catalogue import METHODS
from tests.warehouse import text_of


def table(*arguments):
    output = io.StringIO()
    call_command("table", *arguments, stdout=output)
    return output.getvalue()


def test_the_command_prints_the_books_cells_for_a_chosen_range():
    printed = table(
        "I",
        "--start",
        "0",
        "--stop",
        "100",
        "--step",
        "100",
        "--temperature-start",
        "20",
        "--temperature-step",
        "20",
    )
    assert list(csv.reader(io.StringIO(printed))) == [
        ["strength_by_mass", "20", "40"],
        ["0", "998.20", "992.21"],
        ["100", "789.24", "771.93"],
    ]


@pytest.mark.parametrize("name", TABLES)
def test_every_table_is_laid_out_for_print_within_a_page_width(name):
    lines = table(name, "--format", "text").splitlines()
    assert f"Table {name}." in lines[0]
    assert max(map(len, lines[2:])) <= 81


def test_a_printed_tables_legend_keeps_the_sign_of_its_unit():
    assert table("Va", "--format", "text").splitlines()[1] == "Down, density at 20 °C (kg/m³)"


def test_a_range_outside_the_formula_is_refused_with_what_is_allowed():
    with pytest.raises(CommandError, match="-20 to 40"):
        table("I", "--temperature-start", "-30")


def test_the_admin_and_the_api_give_the_same_table_as_the_command(api, browser_of):
    chosen = {"start": "40", "stop": "41"}
    printed = table("IVa", "--start", "40", "--stop", "41")
    browser = browser_of("inspector")
    assert api("inspector").get("/api/v1/tables/IVa/", chosen).content.decode() == printed
    assert browser.get("/admin/tables/", {"name": "IVa", "csv": "", **chosen}).content.decode() == printed
    assert "40.0 948.05" in text_of(browser.get("/admin/tables/", {"name": "IVa", **chosen}))
    assert browser.get("/admin/tables/", {"name": "I", "step": "0"}).context["form"].errors.keys() == {"step"}


def test_dilution_allows_for_contraction(api, browser_of):
    asked = {"strength": "70", "target_strength": "60", "target_volume": "53"}
    water = api("inspector").post("/api/v1/calculator/dilute/", asked).json()["water_volume"]
    assert round(float(water), 2) == 7.97
    page = browser_of("operator").get(
        "/admin/calculator/", {"to": "dilute", "temperature": "20", "water_temperature": "20,0", **asked}
    )
    assert f"Water to add {water} L" in text_of(page)


def test_eighty_proof_is_not_forty_per_cent(api, browser_of):
    asked = {"value": "80", "scale": "us_proof", "temperature": "20"}
    strength = api().post("/api/v1/calculator/convert/", asked).json()["strength_by_volume"]
    assert round(float(strength), 2) == 40.07
    assert f"{strength} % vol" in text_of(browser_of().get("/admin/calculator/", asked))


def test_a_blend_keeps_its_alcohol_and_names_a_bad_component(api, browser_of):
    client = api()
    parts = [{"volume": "100", "strength": "60"}, {"volume": "50", "strength": "0"}]
    assert client.post("/api/v1/calculator/blend/", {"components": parts}).json()["pure_alcohol"] == "60.000"
    typed = {"to": "blend", "volume_2": "100", "strength_2": "600"} | {
        f"temperature_{n}": "20" for n in range(1, 6)
    }
    assert browser_of().get("/admin/calculator/", typed).context["form"].errors.keys() == {"strength_2"}


def test_the_catalogue_lists_every_method_with_its_slots(api):
    methods = api("inspector").get("/api/v1/catalogue/").json()["methods"]
    assert methods.keys() == METHODS.keys()
    assert methods["alcoholometer"]["slots"][0]["quantity"] == "apparent_strength"
