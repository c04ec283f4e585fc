"""Sheets that hold their own results, headings with two meanings, and reference temperatures in headings."""

import csv
from datetime import date

import pytest
from django.core.management import call_command

from measurements.gauging.models import Gauging
from measurements.sheets.models import Import
from measurements.vessels.services import CapacityTableDraft, record_capacity_table
from measurements.web.cells import link_to
from measurements.web.pages import PAGE_SIZE
from tests.measurements.sheets.importing import file_of, record, step, table_of, upload
from tests.measurements.sheets.saving import SAMPLES
from tests.measurements.sheets.test_calculate import run
from tests.warehouse import text_of

FIELD = SAMPLES / "field"
ADD = "/admin/sheets/import/add/"
WHERE = {"fixed": {"taken_at": "2026-03-02 09:30", "vessel": "V1", "product": "NMS"}}


@pytest.mark.parametrize(
    ("name", "arguments", "figures", "said"),
    [
        ("unit_above_heading.xlsx", [], {"pure_alcohol": "119.862"}, "lines 1 to 2"),
        ("alcoholometer_60F.csv", ["--reference-temperature=15.56"], {"pure_alcohol": "401.858"}, ""),
        ("apparent_density_meter.csv", [], {"strength_by_volume": "40.65"}, "map it to density_in_air"),
        (
            "apparent_density_meter.csv",
            ["--column=Apparent density [g/cm³]=density_in_air"],
            {"strength_by_volume": "40.00"},
            "",
        ),
        ("analyser_alcohol.csv", [], {"strength_by_volume": "40.00"}, "--abv"),
        ("analyser_alcohol.csv", ["--abv=apparent"], {"strength_by_volume": "37.99"}, ""),
        ("density_at_15.csv", ["--family=petroleum"], {"density_15": "740.4"}, ""),
        (
            "density_at_15.csv",
            ["--family=petroleum", "--column=Density @15=density"],
            {"density_15": "740.4"},
            "15",
        ),
        ("regauge_no_temperature.csv", ["--material=wood"], {"pure_alcohol": "120.000"}, "not corrected"),
        ("gross_tare_net.csv", [], {"pure_alcohol": "124.853"}, "agrees in 1 of 1"),
        ("observed_and_true.csv", [], {"pure_alcohol": "124.853"}, "agrees in 1 of 1"),
        ("decalitres.csv", [], {"strength_by_volume": "95.98", "pure_alcohol": "1439.702"}, ""),
        ("hydrometer_in_percent.csv", [], {"strength_by_volume": "61.84"}, ""),
        ("mean_sd_rows.csv", ["--rows=Rep=Mean"], {"strength_by_volume": "12.43"}, "Not picked"),
    ],
)
def test_a_file_from_the_field_gives_its_right_figures(name, arguments, figures, said):
    outcome = run(FIELD / name, *arguments)
    [row] = outcome.rows
    assert {figure: row[f"declared_{figure}"] for figure in figures} == figures
    assert said in outcome.messages
    assert not outcome.refused


def test_an_instruments_clock_may_add_pm_to_24_hours(api):
    job = upload(api(), (FIELD / "time_24h_pm.csv").read_bytes(), options={"fixed": {"product": "NMS"}})
    assert job["preview"]["sample"][0]["taken_at"] == "2026-03-02T14:05:00+01:00"


@pytest.mark.parametrize(
    "headings",
    [
        "Nr próbki;Moc pozorna [% obj.];Temperatura [°C];Objętość [hl];Moc w 20 °C;Litry 100%",
        "Numer;Wskazanie alkoholomierza;Temp. probki;Ilosc, hl;Moc rzeczywista;Czysty alkohol",
        "№ пробы;Видимая крепость, % об.;Температура, °С;Объём, гл;Крепость при 20 °С;Безводный спирт, л",
        "Proben-Nr.;Alkoholgehalt (abgelesen);Temperatur in °C;Menge in hl;Alkoholgehalt bei 20 °C;l r.A.",
        "Échantillon;Degré apparent;Température (°C);Volume en hl;TAV à 20 °C;Alcool pur (L)",
    ],
)
def test_headings_in_four_other_languages_are_understood(calculate, headings):
    outcome = calculate(f"{headings}\nA;41,3;12,5;10;44,3;444,95\n")
    assert outcome.rows[0]["declared_pure_alcohol"] == "444.950"
    assert outcome.messages.count("agrees in 1 of 1") == 2


@pytest.mark.parametrize(
    ("headings", "cells", "litres"),
    [
        ("Observed ABV 60/60 °F;Temp °F;Litres", "40;60;1000", "401.858"),
        ("Hydrometer @ 60F;Temp °F;Litres", "40 %;60;1000", "401.858"),
        ("ABV at 60 °F;Temp °F;Litres", "40;60;1000", "401.858"),
        ("True ABV;Temp;Litres @ 20°C", "40;5;1000", "400.000"),
        ("True ABV;Temp;Vol 20 (hL)", "40;5;10", "400.000"),
        ("Density (20 °C);Temp;Volume", "940.859;12.5;1000", "444.950"),
    ],
)
def test_a_reference_temperature_in_a_heading_is_used(calculate, headings, cells, litres):
    assert calculate(f"Ref;{headings}\nA;{cells}\n").rows[0]["declared_pure_alcohol"] == litres


def test_a_mapped_column_keeps_its_reference_temperature_unless_every_row_is_at_it(calculate):
    mapped = ("--column=Menge bei 20 °C=volume", "--column=D 25 °C=")
    cold = calculate("Ref;True ABV;Temp;Menge bei 20 °C\nA;40;20;1000\nB;40;5;1000\n", *mapped)
    assert [row["declared_pure_alcohol"] for row in cold.rows] == ["400.000"] * 2
    assert "Warning" not in calculate("Ref;True ABV;Temp;Menge bei 20 °C\nA;40;20;1000\n", *mapped).messages
    other = calculate("Ref;Temp;D 25 °C\nA;20;948\n", "--column=D 25 °C=density")
    assert (other.refused, "at 25 °C" in other.messages) == (True, True)


@pytest.mark.parametrize(
    ("own", "cell", "agrees"),
    [
        ("True ABV", "61.8", True),
        ("True ABV", "61.84", True),
        ("True ABV", "61.83", True),
        ("True ABV", "61.9", False),
        ("True ABV", "62", True),
        ("True ABV", "61", False),
        ("Alcohol (% w/w)", "53.93", True),
        ("Net (lb)", "402.3", True),
        ("Net", "182.4", False),
        ("Bulk litres", "201.9", True),
        ("Bulk litres", "200.4", True),
        ("Bulk litres", "201.0", False),
        ("LPA", "124.853124001", True),
        ("Pure alcohol (hL)", "1.2485", True),
        ("RLA", "124.7", False),
    ],
)
def test_an_own_figure_agrees_if_it_is_ours_rounded_or_cut_off(calculate, own, cell, agrees):
    """182.5 kg of 61.839 % vol: 201.90 L at 20 °C, 200.37 L at 11.5 °C, 124.853 L of alcohol."""
    outcome = calculate(f"Ref;Gross;Tare;Observed ABV;Temp;{own}\nA;228.5;46.0;58.9;11.5;{cell}\n")
    assert outcome.rows[0]["declared_pure_alcohol"] == "124.853"
    assert (f'line 2, column "{own}": The sheet has' not in outcome.messages) == agrees
    assert ("agrees in 1 of 1" in outcome.messages) == agrees
    assert not outcome.refused


def test_each_row_is_calculated_from_the_rawest_readings_that_it_can_use(calculate, tmp_path):
    (tmp_path / "table").write_text("dip [cm],litres\n0,0\n100,2000\n")
    content = (
        "Ref;Dip (cm);Gross;Tare;Litres;Observed ABV;Temp;True ABV\n"
        "A;50;;;990;40;20;45\nB;;0;0;990;40;;45\nC;;;46;990;;20;#DIV/0!\nD;50;;;tbc;40;20;\n"
    )
    with_table = calculate(content, "--capacity-table", tmp_path / "table", "--comparison", tmp_path / "out")
    litres = {row["reference"]: row["declared_pure_alcohol"] for row in with_table.rows}
    assert litres == {"A": "400.000", "B": "445.500", "D": "400.000"}
    assert '"Observed ABV" was not used in 1 row, as it needs a sample temperature.' in with_table.messages
    assert list(csv.reader((tmp_path / "out").read_text("utf-8-sig").splitlines()))[1:] == [
        ["2", "A", "Litres", "L", "990", "1000.0", "10.0", "no"],
        ["2", "A", "True ABV", "%vol", "45", "40.0", "-5.0", "no"],
    ]
    without = calculate(content)
    assert without.rows[0]["declared_pure_alcohol"] == "396.000"
    assert '"Dip (cm)" was not used in 1 row, as there is no capacity table for it.' in without.messages


def test_a_column_that_is_named_outright_is_not_displaced_by_a_looser_word(calculate):
    mapped = calculate("Ref;Gehalt;Dichte;Temperatur\nA;40;990;20\n", "--column=Gehalt=strength")
    assert (mapped.rows[0]["declared_strength_by_volume"], 'Warning: column "Dichte"' in mapped.messages) == (
        "40.00",
        True,
    )
    for heading, cell in (("Weight", "100"), ("Density 20", "990"), ("Volume 20", "10")):
        outcome = calculate(f"Ref;True ABV;Temp;Litres;{heading}\nA;40;20;1000;{cell}\n")
        assert outcome.rows[0]["declared_pure_alcohol"] == "400.000"


def test_independent_readings_still_compete_and_a_result_alone_is_no_reading(calculate):
    assert "--column" in calculate("Ref;Density;Observed ABV;Temp\nA;948;40;20\n").messages.splitlines()[0]
    assert 'Warning: column "RLA": This is a result' in calculate("Ref;ABV;RLA\nA;60;120\n").messages


OWN = "Ref,Gross,Tare,Net,Observed ABV,Temp,LPA\n"


def casks(count):
    return OWN + "".join(
        f"R{n},228.5,46.0,{'182.5' if n == 0 else '185.2'},58.9,11.5,124.85\n" for n in range(count)
    )


def test_an_import_records_the_readings_and_lists_the_rows_that_differ(api):
    client = api()
    job = record(client, casks(3), options=WHERE)
    net, alcohol = job["preview"]["comparison"]["columns"]
    assert (net["differing"], net["largest"], net["total_theirs"], alcohol["differing"]) == (
        2,
        "-2.700",
        "552.900",
        0,
    )
    rows = client.get(f"/api/v1/imports/{job['id']}/differences/").json()["results"]
    assert [(row["line"], row["label"], row["figures"][0]["ours"]) for row in rows] == [
        (3, "R1", "182.50"),
        (4, "R2", "182.50"),
    ]
    recorded = {reading.quantity for reading in Gauging.objects.get(reference="R1").readings.all()}
    assert recorded == {"gross_weight", "tare_weight", "apparent_strength", "sample_temperature"}
    again = upload(client, casks(3), options=WHERE)
    assert (again["repeated"], again["preview"]["comparison"]) == (3, job["preview"]["comparison"])


def test_a_newcomer_sees_the_comparison_before_any_vessel_is_registered(browser_of):
    browser = browser_of("operator")
    shown = text_of(browser.fill(ADD, file=file_of(casks(PAGE_SIZE + 2))))
    assert f"differs from its own readings in {PAGE_SIZE + 1} of {PAGE_SIZE + 2} rows" in shown
    assert "3 R1 Net 185.2 kg 182.50 kg -2.70 kg 228.5 kg 46.0 kg" in shown
    assert "cannot be recorded yet" in shown
    url = link_to(Import.objects.get()).url.replace("change", "comparison")
    assert "Next" in text_of(browser_of("inspector").get(url))
    assert len(table_of(browser.get(url, {"export": "csv"}))) == PAGE_SIZE + 1
    assert browser_of("stranger").get(url).status_code == 404


def test_the_command_reports_the_differences_too(w1, tmp_path, capsys):
    (tmp_path / "sheet").write_text(casks(2))
    fixed = [f"--fixed={name}={value}" for name, value in WHERE["fixed"].items()]
    call_command("import_gaugings", tmp_path / "sheet", "--site=W1", "--user=manager", "--dry-run", *fixed)
    assert 'Differs ("R1"): line 3, column "Net": The sheet has 185.2 kg' in capsys.readouterr().err


def test_a_dip_serves_once_its_vessel_has_a_table_and_the_row_is_never_recorded_twice(w1, api):
    content = "Dip,Litres,True ABV,Temp\n500,990,40,20\n"
    assert (
        record(api(), content, options=WHERE)["preview"]["sample"][0]["declared"]["pure_alcohol"] == "396.000"
    )
    table = CapacityTableDraft("V1", "T-1", date(2026, 1, 1), [("0", "0"), ("1000", "2000")])
    record_capacity_table(actor=w1.manager, site="W1", draft=table)
    later = upload(api(), content + "250,500,40,20\n", options=WHERE)
    assert (later["new"], later["refused"]) == (1, 1)
    assert later["preview"]["sample"][0]["readings"][0]["quantity"] == "dip"


@pytest.mark.parametrize(
    ("content", "first", "second"),
    [
        ((FIELD / "analyser_alcohol.csv").read_text("utf-8"), "37.99 % vol", "40.00 % vol"),
        ((FIELD / "apparent_density_meter.csv").read_text("utf-8"), "40.65 % vol", "40.00 % vol"),
        ("Ref,ABV,Temp\nA,41.3,12.5\n", "44.26 % vol", "41.30 % vol"),
        ("Ref,Strength,Temp\nA,41.3,12.5\n", "44.26 % vol", "41.30 % vol"),
        ("Ref,True ABV,Temp,Volume (gal)\nA,50,20,100\n", "189.271 L", "227.305 L"),
        ("Ref,True ABV,Temp,Volume\nA,50,20,100 gal\n", "189.271 L", "227.305 L"),
    ],
)
def test_the_preview_shows_both_meanings_and_records_nothing_until_one_is_chosen(
    api, browser_of, content, first, second
):
    upload(api("operator"), content, options=WHERE)
    browser, url = browser_of("operator"), link_to(Import.objects.get()).url
    shown = text_of(browser.get(url))
    assert shown.index("Choose one") < shown.index(first) < shown.index("Read it so") < shown.index(second)
    assert "Record 1 row" not in shown
    browser.post(url, {"step": "record", "turn": 0})
    assert not Gauging.objects.exists()
    chosen = text_of(browser.fill(url, step="answer", answer="0-1"))
    assert (second in chosen, first in chosen, "Choose one" in chosen) == (True, False, False)
    assert "1 recorded" in text_of(browser.fill(url, step="record"))


def test_the_api_records_an_abv_as_it_did_but_must_be_told_what_an_analysers_alcohol_is(api):
    client = api()
    assert record(client, "Ref,ABV,Temp\nA,41.3,12.5\n", options=WHERE)["recorded"] == 1
    job = upload(client, (FIELD / "analyser_alcohol.csv").read_bytes(), options=WHERE)
    assert (job["understood"]["unsettled"], step(client, job, "record").status_code) == (["abv"], 400)
    answer = job["preview"]["questions"][0]["answers"][1]
    step(client, job, "check", options=WHERE | answer["options"])
    assert step(client, job, "record").json()["recorded"] == 1


def test_a_warning_stands_above_the_button_that_records(api, browser_of):
    job = upload(api("operator"), "Ref,True ABV,Obscuration\nA,40,0.4\n", options=WHERE)
    assert [warning["column"] for warning in job["understood"]["warnings"]] == ["Obscuration"]
    shown = text_of(browser_of("operator").get(link_to(Import.objects.get()).url))
    assert shown.index("look like readings") < shown.index("Record 1 row")


def test_blocks_side_by_side_are_one_list_and_each_cask_is_recorded_once(api, monkeypatch):
    monkeypatch.setattr("measurements.sheets.importing.gaugings.BATCH_ROWS", 1)
    content = (
        "Ref;ABV;Litres;;Ref;ABV;Litres\n1;2;3;;4;5;6\nA;60;200;;C;50;x\nB;40;100;;;;\nD;50;y;;E;50;10\n"
    )
    client = api()
    job = record(client, content, options=WHERE, details={"good_rows_only": True})
    assert sorted(Gauging.objects.values_list("reference", flat=True)) == ["A", "B", "E"]
    rows = client.get(f"/api/v1/imports/{job['id']}/rows/").json()["results"]
    assert [(row["line"], row["label"]) for row in rows] == [(3, "C"), (5, "D")]
    assert upload(client, content, options=WHERE)["repeated"] == 3


def test_a_cask_list_is_read_by_its_regauge_and_not_by_its_filling(calculate):
    headings = "regauge_strength;regauge_bulk_litres;regauge_rla;original_strength;original_bulk_litres"
    outcome = calculate(f"{headings}\n50.00%;150;75.0;63.50%;250\n")
    assert outcome.rows[0]["declared_pure_alcohol"] == "75.000"
    assert '"regauge_rla", by rows: agrees in 1 of 1' in outcome.messages
