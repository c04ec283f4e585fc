"""`alcoserver calculate`."""

import csv
import io
import os
import subprocess
import sys
from dataclasses import dataclass
from datetime import datetime

import pytest
from django.core.management import CommandError, call_command

from measurements.sheets.management.commands.calculate import Command
from tests.measurements.sheets.saving import SAMPLES, WORKBOOKS

HEADINGS = "reference,apparent_strength,sample_temperature,volume\n"


@dataclass
class Outcome:
    rows: list[dict[str, str]]
    messages: str
    refused: bool


def run(*arguments):
    out, err, refused = io.StringIO(), io.StringIO(), False
    try:
        call_command(Command(), *map(str, arguments), stdout=out, stderr=err)
    except CommandError as error:
        refused = True
        err.write(str(error))
    return Outcome(list(csv.DictReader(io.StringIO(out.getvalue()))), err.getvalue(), refused)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="sheet"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content.getvalue())
        return tmp_path / name

    return save


def sample(name):
    return list(csv.reader((SAMPLES / name).read_text("utf-8").splitlines()))


def assert_expected(outcome):
    headings, *expected = sample("gaugings.expected.csv")
    assert not outcome.refused
    assert [[row[name] for name in headings] for row in outcome.rows] == expected


@pytest.mark.parametrize("name", ["gaugings.csv", "gaugings_polish_excel.csv", "gaugings_unicode_text.txt"])
def test_each_sample_gives_the_expected_figures(name):
    assert_expected(run(SAMPLES / name))


@pytest.mark.parametrize("save", WORKBOOKS)
def test_the_sample_as_a_workbook_gives_the_expected_figures(save, saved):
    headings, *rows = sample("gaugings.csv")
    typed = [
        [a, datetime.fromisoformat(b), c, d, e, *(x and float(x) for x in rest)]
        for a, b, c, d, e, *rest in rows
    ]
    assert_expected(run(saved(save(Data=[headings, *typed]))))


def test_every_bad_row_is_refused_with_its_line_and_column_in_one_pass():
    outcome = run(SAMPLES / "gaugings_refused.csv")
    *lines, summary = outcome.messages.splitlines()
    assert (outcome.refused, outcome.rows, summary) == (True, [], "Rows refused: 7 of 7.")
    causes = ["413", "68", "0.948", "froz", "temperature", "-5", "NaN"]
    for number, (line, cause) in enumerate(zip(lines, causes, strict=True), 1):
        place, _, message = line.partition(": ")
        assert place.startswith(f'"B-{number}", line {number + 1}, column "')
        assert cause in message


def test_good_rows_are_printed_beside_a_refused_one_that_names_its_option(saved):
    path = saved(HEADINGS + 'A,40,20,840\nB,40,20,"1,250"\n')
    outcome = run(path)
    assert outcome.refused
    assert [row["declared_pure_alcohol"] for row in outcome.rows] == ["336.000"]
    assert "--decimal-mark" in outcome.messages
    assert run(path, "--decimal-mark", "point").rows[1]["pure_alcohol"] == "500.000000"


def test_a_date_in_doubt_does_not_stop_a_calculation(saved):
    assert not run(saved(f"date,{HEADINGS}03/04/2026,A,40,20,840")).refused


def test_the_rules_decide_the_declared_figures():
    assert run(SAMPLES / "gaugings.csv", "--rules", "uk").rows[0]["declared_strength_by_volume"] == "44.2"


@pytest.mark.parametrize(
    "option",
    ["--glass=borosilicate", "--material=wood", "--product=obscuration=0.4", "--vessel=expansion=0.0001"],
)
def test_each_assumption_can_be_changed_for_a_sheet_of_mixed_methods(option):
    changed = run(SAMPLES / "gaugings.csv", option)
    assert not changed.refused
    assert changed.rows[0]["pure_alcohol"] != run(SAMPLES / "gaugings.csv").rows[0]["pure_alcohol"]


def test_a_capacity_table_turns_dips_into_litres(saved):
    table = saved("dip [cm],litres\n0,0\n100,2000\n", "table")
    outcome = run(saved("ref,strength,temp,dip\nA,40,20,500"), "--capacity-table", table)
    assert outcome.rows[0]["pure_alcohol"] == "400.000000"


def test_a_series_is_printed_across_or_a_row_for_each_step(saved):
    path = saved(
        "ref,initial_density,pressure_1 [bar],sound_speed_1,pressure_2 [bar],sound_speed_2,liquid\n"
        "A,998.2,1,1482,500,1566,Water\n"
    )
    [across] = run(path, "--family", "liquid").rows
    first, second = run(path, "--family", "liquid", "--steps").rows
    assert (first["step"], first["step_density"], second["step_pressure"]) == ("1", "998.200000", "50.000000")
    assert second["step_density"] == across["step_2_density"] == across["density"]
    assert float(across["density"]) == pytest.approx(1020, abs=1)


def test_a_flag_is_a_message_and_not_a_refusal(saved):
    outcome = run(saved("ref,hydrometer 1,hydrometer 2,temp\nA,840.0,843.0,20"), "--family", "petroleum")
    assert (outcome.refused, outcome.rows[0]["density_20"]) == (False, "841.500000")
    assert '"A", line 2' in outcome.messages
    assert "repeatability" in outcome.messages


def test_a_row_that_names_its_method_may_have_no_readings(saved):
    assert run(saved("ref,method\nA,empty")).rows[0]["pure_alcohol"] == "0.000000"


def test_the_command_line_adds_to_a_profile_and_wins(saved):
    profile = saved('{"columns": {"Probe": "reference"}, "fixed": {"temp": "5"}}', "profile")
    arguments = ["--profile", profile, "--column", "Skala=apparent_strength", "--fixed", "temp=20"]
    assert run(saved("Probe;Skala\nA;40,0"), *arguments).rows[0]["strength_by_volume"] == "40.000000"


def test_a_reference_that_starts_like_a_formula_stays_text(saved):
    outcome = run(saved(HEADINGS + "=1+1,40,20,1\n@A,40,20,1\n'-1,40,20,1\n"))
    assert [row["reference"] for row in outcome.rows] == ["'=1+1", "'@A", "'-1"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([SAMPLES / "absent.csv"], "cannot be read"),
        ([SAMPLES / "gaugings.csv", "--profile", SAMPLES / "gaugings.csv"], "not JSON"),
        ([SAMPLES / "gaugings.csv", "--product", "colour=1"], "obscuration"),
        ([SAMPLES / "gaugings.csv", "--capacity-table", SAMPLES / "gaugings.csv"], "No table"),
    ],
)
def test_a_wrong_argument_is_refused_with_its_cause(arguments, cause):
    outcome = run(*arguments)
    assert outcome.refused
    assert cause in outcome.messages


def test_the_command_reads_a_pipe_prints_utf8_in_any_locale_and_starts_no_database(tmp_path):
    finished = subprocess.run(
        [sys.executable, "-m", "alcoserver.cli", "calculate", "-"],
        input=f"{HEADINGS}Żółć,40,20,840\nB,413,20,1\n".encode(),
        capture_output=True,
        env=os.environ | {"ALCOSERVER_DATA_DIR": str(tmp_path / "data"), "PYTHONIOENCODING": "ascii"},
        check=False,
    )
    assert finished.returncode == 1
    assert finished.stdout.decode().splitlines()[1].startswith("Żółć,40.000000")
    assert not (tmp_path / "data").exists()
