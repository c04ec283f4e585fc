"""What a released version wrote or promised holds in every later one. These files are never replaced.

The keys in a backup here are those of a made-up installation, and sign nothing else.
"""

import copy
import gzip
import json
from pathlib import Path

import pytest
from drf_spectacular.generators import SchemaGenerator

from measurements.gauging.models import Gauging
from measurements.recalculation.models import Difference, Run
from measurements.stock.models import Closing

HERE = Path(__file__).parent


@pytest.mark.parametrize("backup", sorted(HERE.glob("backup-*.zip")), ids=lambda path: path.stem)
def test_a_backup_restores_migrates_verifies_and_recomputes(live, backup):
    restored = live.run("restore", backup)
    assert restored.returncode == 0, restored.stderr
    verified = live.run("verify", "--checkpoint", backup.with_suffix(".checkpoint"))
    assert verified.returncode == 0, verified.stdout
    assert Gauging.objects.get(reference="CHECK").result.values["pure_alcohol"] == "444.950312"
    assert Closing.objects.exists()
    assert live.run("recalculate", "--user", "manager").returncode == 0
    assert sum(run.report["examined"] for run in Run.objects.filter(started_by__username="manager")) > 500
    assert not Difference.objects.filter(causes__contains=[{"code": "unexplained"}]).exists()


def resolved(schema, part):
    while "$ref" in part or len(part.get("allOf", ())) == 1:
        rest = {key: value for key, value in part.items() if key not in ("$ref", "allOf")}
        inner = (
            part["allOf"][0]
            if "allOf" in part
            else schema["components"]["schemas"][part["$ref"].rpartition("/")[2]]
        )
        part = inner | rest
    return part


class Comparison:
    """Finds what would break a program that was written against `old`."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def breaks(self):
        for path, operations in self.old["paths"].items():
            for method, was in operations.items():
                if (now := self.new["paths"].get(path, {}).get(method)) is None:
                    yield f"{method} {path} is gone"
                else:
                    yield from self.operation(f"{method} {path}", was, now)

    def operation(self, where, was, now):
        def parameters(operation):
            listed = operation.get("parameters", [])
            return {
                "properties": {each["name"]: each["schema"] for each in listed},
                "required": [each["name"] for each in listed if each.get("required")],
            }

        yield from self.shape(f"{where} ?", parameters(was), parameters(now), sent=True)
        yield from self.body(
            f"{where} sends", was.get("requestBody", {}), now.get("requestBody", {}), sent=True
        )
        for status, answer in was["responses"].items():
            yield from self.body(f"{where} {status}", answer, now["responses"].get(status, {}), sent=False)

    def body(self, where, was, now, sent):
        for media, content in was.get("content", {}).items():
            if media not in now.get("content", {}):
                yield f"{where} {media} is gone"
            else:
                yield from self.shape(where, content["schema"], now["content"][media]["schema"], sent)

    def shape(self, where, was, now, sent):
        was, now = resolved(self.old, was), resolved(self.new, now)
        narrow, wide = (was, now) if sent else (now, was)
        if was.get("type") != now.get("type"):
            yield f"{where} has another type"
        if narrow.get("nullable") and not wide.get("nullable"):
            yield f"{where} differs on null"
        if not set(wide.get("required", ())) <= set(narrow.get("required", ())):
            yield f"{where} requires other fields"
        if sent and "enum" in now and not ("enum" in was and set(was["enum"]) <= set(now["enum"])):
            yield f"{where} takes fewer values"
        for limit in ("maxLength", "maxItems", "maximum"):
            if sent and now.get(limit, float("inf")) < was.get(limit, float("inf")):
                yield f"{where} has a lower {limit}"
        for name, field in was.get("properties", {}).items():
            if name not in now.get("properties", {}):
                yield f"{where}.{name} is gone"
            else:
                yield from self.shape(f"{where}.{name}", field, now["properties"][name], sent)
        if "items" in was:
            yield from self.shape(f"{where}[]", was["items"], now.get("items", {}), sent)


def released_schemas():
    return [json.loads(gzip.decompress(path.read_bytes())) for path in sorted(HERE.glob("schema-*.json.gz"))]


def test_the_api_keeps_every_released_route_and_field():
    present = json.loads(json.dumps(SchemaGenerator().get_schema(public=True), default=str))
    assert {tuple(Comparison(old, present).breaks()) for old in released_schemas()} == {()}


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda paths, parts: paths.pop("/api/v1/gaugings/"), "is gone"),
        (lambda paths, parts: paths["/api/v1/gaugings/"]["get"]["parameters"].pop(), "is gone"),
        (lambda paths, parts: parts["Result"]["properties"].pop("declared"), ".result.declared is gone"),
        (lambda paths, parts: parts["GaugingRequest"]["required"].append("note"), "requires other fields"),
        (lambda paths, parts: parts["GaugingRequest"]["properties"]["purpose"]["enum"].pop(), "fewer values"),
    ],
)
def test_the_comparison_notices_a_break(damage, words):
    old = released_schemas()[0]
    new = copy.deepcopy(old)
    damage(new["paths"], new["components"]["schemas"])
    assert any(words in found for found in Comparison(old, new).breaks())
