"""A verifier of packs, written from docs/pack-format.md. It imports nothing of Alcoserver's.

It checks the signatures, the tree and that nothing was left out, and gives back the records that it found.
"""

import base64
import csv
import io
import json
import zipfile
from datetime import datetime, timedelta
from hashlib import sha256

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey


def signed_lines(note, vkey):
    name, key_id, material = vkey.split("+", 2)
    text, _, signatures = note.decode().rpartition("\n\n")
    for line in signatures.splitlines():
        _dash, signer, signature = line.split(" ")
        signature = base64.b64decode(signature)
        if signer == name and signature[:4].hex() == key_id:
            key = Ed25519PublicKey.from_public_bytes(base64.b64decode(material)[1:])
            key.verify(signature[4:], f"{text}\n".encode())
            return text.split("\n")
    raise AssertionError("not signed by this key")


def in_scope(envelope, manifest):
    return manifest["site"] is None or (
        envelope["site"] == manifest["site"]
        and (
            manifest["format"] == 2
            or envelope["day"] is None
            or manifest["from"] <= envelope["day"] <= manifest["to"]
            or envelope["kind"] in ("calibration", "capacity_table")
            or envelope["action"].endswith(".corrected")
        )
    )


def verify(path, trusted):
    pack = zipfile.ZipFile(path)
    manifest, key = json.loads(pack.read("manifest.json")), trusted
    assert manifest["format"] in (1, 2)
    for note in manifest["handovers"]:
        retired, following = (line.split(" ")[1] for line in note.split("\n")[3:5])
        if retired == key:
            assert signed_lines(note.encode(), retired) == signed_lines(note.encode(), following)
            key = following
    digest = sha256(pack.read("manifest.json")).hexdigest()
    assert signed_lines(pack.read("manifest.sig"), key) == ["alcoserver inspection pack", digest]
    for name, file in manifest["files"].items():
        assert sha256(pack.read(name)).hexdigest() == file["sha256"], name
    origin, size, root = signed_lines(pack.read("checkpoint.txt"), key)[:3]
    assert origin == key.split("+")[0]

    opening = f"{datetime.fromisoformat(manifest['from']) - timedelta(hours=15):%Y-%m-%dT%H:%M:%S.%fZ}"
    stack, leaves, time, after_a_gap, records = [], 0, "", False, {}
    for line in pack.read("ledger.jsonl").split(b"\n")[:-1]:
        item = json.loads(line)
        if "subtree" in item:
            assert manifest["format"] == 1
            assert manifest["site"] is not None
            assert time < opening, "a gap in the run"
            node, start, height, after_a_gap = (
                base64.b64decode(item["subtree"]),
                item["start"],
                item["height"],
                True,
            )
        else:
            exact, _, body = line[len(b'{"envelope":') : -1].partition(b',"body":')
            envelope = item["envelope"]
            assert time <= envelope["time"]
            assert not after_a_gap or envelope["time"] < opening, "the run starts too late"
            node, start, height, after_a_gap = sha256(b"\0" + exact).digest(), envelope["index"], 0, False
            time = envelope["time"]
            if body:
                assert sha256(body).hexdigest() == envelope["body_sha256"], "an altered body"
                assert item["body"]["action"] == envelope["action"]
                records[envelope["kind"], envelope["id"]] = item["body"]["record"]
            else:
                assert not in_scope(envelope, manifest), "a record left out"
        assert start == leaves, "a missing entry"
        assert start % 2**height == 0
        leaves += 2**height
        while stack and stack[-1][0] == height:
            node, height = sha256(b"\1" + stack.pop()[1] + node).digest(), height + 1
        stack.append((height, node))
    node = stack.pop()[1]
    while stack:
        node = sha256(b"\1" + stack.pop()[1] + node).digest()
    assert not after_a_gap
    assert (leaves, node) == (int(size), base64.b64decode(root)), "another root"

    for (kind, _id), record in records.items():
        if kind == "attachment":
            names = [name for name in pack.namelist() if name.startswith(f"attachments/{record['sha256']}.")]
            assert {sha256(pack.read(name)).hexdigest() for name in names} == {record["sha256"]}
    for row in csv.DictReader(
        io.StringIO(pack.read("schedules/results.csv").decode("utf-8-sig"), newline="")
    ):
        result = records["result", int(row["id"])]
        assert row["declared"] == result["declared"].get(row["figure"], ""), "an edited schedule"
    return records
