"""The API against its own schema."""

import subprocess
import sys

import pytest
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.validation import validate_schema

from measurements.sites.tokens import issue_token
from measurements.sites.users import find_user
from tests.warehouse import gauging_body


def test_the_schema_builds_without_a_warning():
    GENERATOR_STATS.reset()
    validate_schema(SchemaGenerator().get_schema(public=True))
    assert not GENERATOR_STATS


@pytest.mark.parametrize(
    ("method", "route", "sent"),
    [
        ("post", "calculations", gauging_body()),
        ("get", "gaugings", {"export": "csv"}),
        ("post", "packs", {"site": "W1", "from": "2026-03-01", "to": "2026-03-31"}),
    ],
)
def test_answers_that_generated_requests_seldom_reach_are_in_the_schema(api, method, route, sent):
    path, schema = f"/api/v1/{route}/", SchemaGenerator().get_schema(public=True)
    answer = getattr(api(), method)(path, sent, headers={"Prefer": "respond-async"})
    assert answer.status_code in (200, 202)
    stated = schema["paths"][path][method]["responses"][str(answer.status_code)]["content"][
        "application/json"
    ]
    shape = schema["components"]["schemas"][stated["schema"]["$ref"].rpartition("/")[2]]
    assert set(shape["required"]) <= answer.json().keys() <= shape["properties"].keys()


def test_generated_requests_get_no_500_and_no_answer_outside_the_schema(server, tmp_path):
    _, token = issue_token(actor=None, user=find_user("demo-manager"))
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{server}/api/schema/", "--url", server),
        *("--header", f"Authorization: Token {token}", "--checks", checks, "--phases", "examples,fuzzing"),
        *("--seed", "22", "--max-examples", "5", "--generation-database", "none", "--no-shrink"),
        *("--suppress-health-check", "all", "--request-timeout", "120"),
        # It would end the run by revoking its own token.
        *("--exclude-operation-id", "tokens_revoke_create"),
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=800)
    assert run.returncode == 0, run.stdout.partition("= WARNINGS =")[0][-12000:] + run.stderr
