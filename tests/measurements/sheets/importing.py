"""Sending files to the API, as the tests of imports do."""

import csv
import io
import json
from pathlib import Path

from django.core.files.uploadedfile import SimpleUploadedFile

SAMPLES = Path(__file__).parents[2] / "samples"
HEADINGS = "reference,taken_at,vessel,product,apparent_strength,sample_temperature,volume\n"


def sheet(*references, **cells):
    """A row for each reference, by default OIML R 22's worked check: 444.950312 L of pure alcohol."""
    usual = {"taken_at": "2026-03-02 09:30", "vessel": "V1", "product": "NMS", "strength": "41.3"}
    row = ",".join({**usual, "temperature": "12.5", "volume": "1000", **cells}.values())
    return "".join(f"{reference},{row}\n" for reference in references)


def file_of(content, name="sheet.csv"):
    return SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)


def send(client, content, *, options=None, name="sheet.csv", **fields):
    body = {"site": "W1", "file": file_of(content, name), **fields}
    if options is not None:
        body["options"] = json.dumps(options)
    return client.post("/api/v1/imports/", body, format="multipart")


def upload(client, content, **fields):
    answer = send(client, content, **fields)
    assert answer.status_code in (201, 202), answer.json()
    return answer.json()


def step(client, job, name, **body):
    return client.post(f"/api/v1/imports/{job['id']}/{name}/", body)


def record(client, content, *, details=None, **fields):
    job = upload(client, content, **fields)
    answer = step(client, job, "record", **details or {})
    assert answer.status_code == 200, (answer.json(), job["faults"], remarks(client, job))
    return answer.json()


def remarks(client, job):
    rows = client.get(f"/api/v1/imports/{job['id']}/rows/").json()["results"]
    return [remark for row in rows for remark in row["remarks"]]


def counts(job):
    return {name: job[name] for name in ("new", "repeated", "passed_over", "refused") if job[name]}


def body_of(response):
    assert response.status_code == 200
    return b"".join(response.streaming_content)


def table_of(response):
    return list(csv.DictReader(io.StringIO(body_of(response).decode("utf-8-sig"))))
