"""The published schemas and tables, against what the ledger really holds."""

import csv
import json
import zipfile
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import jsonschema_rs
import pytest

from measurements.ledger.models import Entry
from measurements.ledger.records import layout, recorded_models

ROOT = Path(__file__).parents[2]
SCHEMAS = ROOT / "docs/schemas"
PACKS = sorted((ROOT / "tests/measurements/inspection/released").glob("*.zip"))


def closed(schema):
    """Readers are told to ignore unknown keys. Here each one is a fault, so that none goes undescribed."""
    if schema.get("type") == "object" and "properties" in schema:
        return {"additionalProperties": False, **schema}
    return schema


def load(uri):
    return json.loads(Path(url2pathname(urlsplit(uri).path)).read_text(), object_hook=closed)


@cache
def validator(name):
    uri = (SCHEMAS / name).as_uri()
    return jsonschema_rs.validator_for(load(uri), base_uri=uri, retriever=load)


def faults(entries):
    found = {}
    for envelope, body in entries:
        parts = {"envelope.json": envelope}
        if body:
            parts |= {"body.json": body, f"records/{envelope['kind']}.json": body["record"]}
        for name, part in parts.items():
            for error in validator(name).iter_errors(part):
                found[f"docs/schemas/{name} at {error.schema_path}"] = error.message[:200]
    return found


def entries_of(pack):
    lines = map(json.loads, zipfile.ZipFile(pack).read("ledger.jsonl").splitlines())
    return [(line["envelope"], line.get("body")) for line in lines if "envelope" in line]


def test_every_kind_and_column_has_its_schema():
    advice = []
    for kind, model in recorded_models().items():
        path, columns = SCHEMAS / f"records/{kind}.json", layout(model)[0]
        if not path.exists():
            advice.append(f"Write docs/schemas/records/{kind}.json, like sighting.json, with {columns}.")
        elif lacking := [key for key in columns if key not in json.loads(path.read_text())["properties"]]:
            advice.append(
                f'Add {lacking} to "properties" in docs/schemas/records/{kind}.json. '
                'Leave them out of "required", since older records lack them.'
            )
    assert not advice, "\n".join(advice)


def test_the_demonstration_follows_the_schemas(live):
    stored = Entry.objects.values_list("envelope", "body")
    entries = [(json.loads(bytes(envelope)), json.loads(bytes(body))) for envelope, body in stored]
    assert {"gauging", "result", "movement", "closing"} <= {envelope["kind"] for envelope, _ in entries}
    assert faults(entries) == {}


@pytest.mark.parametrize("pack", PACKS, ids=lambda path: path.stem)
def test_a_released_pack_follows_the_schemas(pack):
    assert faults(entries_of(pack)) == {}


@pytest.mark.parametrize("change", [{"closing": 1.5}, {"closing": "1.5"}, {"undescribed": "1.000"}])
def test_a_fault_deep_in_a_record_is_found(change):
    envelope, body = next(each for each in entries_of(PACKS[0]) if each[1] and each[0]["kind"] == "closing")
    body["record"]["statement"]["lines"][0] |= change
    assert len(faults([(envelope, body)])) == 1


def test_the_manual_prints_the_engines_surface_tensions():
    table = (ROOT / "docs/methods-spirits.md").read_text().partition("| % mass |")[2].partition("\n\n")[0]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
    printed = [
        [strength, str(t), cell]
        for strength, *cells in rows
        for t, cell in zip(range(-20, 41, 10), cells, strict=True)
        if cell
    ]
    with (ROOT / "calculations/alcohol/data/surface_tension.csv").open() as data:
        assert printed == list(csv.reader(data))[1:]
