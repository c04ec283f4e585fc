"""The manual's commands and examples, run in the order in which a reader would meet them."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from rest_framework.test import APIClient

from measurements.sites.tokens import issue_token
from measurements.sites.users import create_user

ROOT = Path(__file__).parents[2]
FIRST = ["api.md", "importing.md", "recalculation.md", "inspection.md"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES.sort(key=lambda page: FIRST.index(page.name) if page.name in FIRST else len(FIRST))
BLOCK = re.compile(r"^(?:<!-- tested by (\S+) -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(language):
    """Those that need a machine of their own name the test that covers them, and are left out."""
    for page in PAGES:
        for tested_by, kind, text in BLOCK.findall(page.read_text()):
            assert not tested_by or (ROOT / tested_by).exists(), tested_by
            if kind == language and not tested_by:
                yield page.name, text


@pytest.fixture
def template(cluster):
    return cluster.name


def shell(text, folder, environment):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-euo", "pipefail", "-c", text]
    ran = subprocess.run(
        command, cwd=folder, env={**environment, "PATH": path}, capture_output=True, text=True
    )
    assert ran.returncode == 0, f"{text}\n{ran.stdout}\n{ran.stderr}"
    return ran.stdout


def test_every_command_and_request_succeeds(live, server, tmp_path):
    anna = create_user(actor=None, username="anna", role="manager", all_sites=True)
    book = openpyxl.Workbook()
    with (ROOT / "tests/samples/gaugings.csv").open(encoding="utf-8") as sample:
        for row in csv.reader(sample):
            if row[2] in ("vessel", "V1"):
                book.active.append(row)
    book.save(tmp_path / "march.xlsx")
    commands = list(blocks("sh"))
    assert len(commands) >= 6
    for _page, text in commands:
        shell(text, tmp_path, live.environment | {"SERVER": server})

    client = APIClient(headers={"Authorization": f"Token {issue_token(actor=None, user=anna)[1]}"})
    requests = [
        each.split(maxsplit=1)
        for _page, text in blocks("")
        for each in text.split("POST ")[1:]
        if text.startswith("POST ")
    ]
    assert len(requests) >= 6
    for route, body in requests:
        answer = client.post(f"/api/v1/{route}", json.loads(body))
        assert answer.status_code == 201, answer.json()


@pytest.mark.parametrize(("page", "text"), list(blocks("console")), ids=lambda each: each[:12])
def test_a_transcript_is_what_its_commands_print(tmp_path, page, text):
    for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, _, printed = part.partition("\n")
        if command.startswith("cat "):
            (tmp_path / command.removeprefix("cat ")).write_text(printed)
        else:
            assert shell(command, tmp_path, {"HOME": str(tmp_path)}) == printed


def test_the_python_examples_run():
    """The new method in the manual is registered as the manual says, and then calculates."""
    examples = dict(blocks("python"))
    exec(examples.pop("methods-ethane.md"), {})
    brine = examples.pop("architecture.md")
    assert not examples
    script = f"""
import sys, types
from calculations import methods
module = sys.modules["calculations.methods.brine"] = types.ModuleType("brine")
exec({brine!r}, module.__dict__)
methods.MODULES = (*methods.MODULES, "brine")
from calculations import engine, inputs, rounding
readings = [("density", "1100", "kg/m3"), ("sample_temperature", "20", "degC"), ("volume", "10", "L")]
readings = [inputs.Reading(*each) for each in readings]
gauging = inputs.Gauging(readings, inputs.Product("brine"), inputs.Vessel(), rounding.RULES["oiml"])
print(engine.calculate([gauging])[0].values["mass"])
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "11.000000\n"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]
