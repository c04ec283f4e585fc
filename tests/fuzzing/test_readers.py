"""A quick run over every reader, the same each time. `python -m tests.fuzzing` makes a long one."""

import random

import pytest

from tests.fuzzing.mutations import mutated
from tests.fuzzing.targets import targets
from tests.measurements.sheets.importing import send, step

RUNS = {"packs": 30, "workbooks": 150, "sheets": 150, "points": 100, "tables": 200}
UPLOADS = 8


@pytest.mark.parametrize("name", list(targets()))
def test_damaged_input_is_read_or_refused_and_never_crashes(name):
    cases = targets()[name]
    for run in range(RUNS.get(name, 400)):
        case = cases[run % len(cases)]
        content = mutated(case.seed, random.Random(run))
        try:
            case.read(content)
        except Exception as error:
            error.add_note(f"Run {run} read: {content[:2000]!r}")
            raise


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("sheets", {}),
        ("tables", {"kind": "capacity_table", "vessel": "V1"}),
        ("points", {"kind": "calibration", "instrument": "T1"}),
        ("digital certificates", {"kind": "calibration", "instrument": "T1"}),
    ],
)
def test_a_damaged_upload_is_previewed_and_recorded_or_refused(api, browser_of, name, fields):
    client, browser, cases = api(), browser_of("manager"), targets()[name]
    details = {"certificate": "C", "valid_from": "2026-01-01", "valid_until": "2026-12-31"} if fields else {}
    for run in range(UPLOADS):
        answer = send(client, mutated(cases[run % len(cases)].seed, random.Random(run)) or b" ", **fields)
        assert answer.status_code == 201
        assert step(client, answer.json(), "record", **details).status_code in (200, 400, 409)
        assert browser.get(f"/admin/sheets/import/{answer.json()['id']}/change/").status_code == 200
