"""Exporting packs, and forging them."""

import csv
import io
import json
import zipfile
from contextlib import contextmanager
from datetime import UTC, date, datetime
from hashlib import sha256
from unittest import mock

from measurements.gauging.drafts import ReadingDraft
from measurements.inspection.packs.exporting import export_pack
from measurements.inspection.packs.verifying import Held, verify_pack
from measurements.ledger import notes
from measurements.ledger.checkpoints import keyring
from measurements.sites.models import User
from measurements.stock.movements.drafts import MovementDraft
from measurements.stock.movements.recording import record_movement

MARCH = {"first_day": date(2026, 3, 1), "last_day": date(2026, 3, 31)}


@contextmanager
def clock(moment):
    """The server's own clock, which dates the ledger's entries."""
    with mock.patch("django.utils.timezone.now", return_value=at(moment)):
        yield


def at(moment):
    return datetime.fromisoformat(moment).replace(tzinfo=UTC)


def gauge(w1, reference, vessel, litres, day, purpose="transfer", **changes):
    """At 50 % vol and 20 °C, so that half of it is pure alcohol."""
    readings = [
        ReadingDraft("strength", "50"),
        ReadingDraft("sample_temperature", "20"),
        ReadingDraft("volume", litres),
    ]
    return w1.gauge(reference, vessel=vessel, readings=readings, taken_at=at(day), purpose=purpose, **changes)


def move(w1, reference, kind, **stated):
    return record_movement(actor=w1.manager, site="W1", draft=MovementDraft(reference, kind, **stated)).row


class Pack:
    """A pack's files, to be read or changed."""

    def __init__(self, folder, site="W1", **period):
        output = io.BytesIO()
        export_pack(actor=User.objects.get(username="manager"), site=site, output=output, **MARCH | period)
        self.path = folder / "pack.zip"
        self.path.write_bytes(output.getvalue())
        with zipfile.ZipFile(output) as zipped:
            self.files = {name: zipped.read(name) for name in zipped.namelist()}

    @property
    def lines(self):
        return self.files["ledger.jsonl"].splitlines(keepends=True)

    @lines.setter
    def lines(self, lines):
        self.files["ledger.jsonl"] = b"".join(lines)

    def line_of(self, kind, pk):
        return next(n for n, line in enumerate(self.lines) if _names(json.loads(line)) == (kind, pk))

    def records(self, kind):
        items = map(json.loads, self.lines)
        return [item["body"]["record"] for item in items if "body" in item and _names(item)[0] == kind]

    def schedule(self, name):
        text = self.files[f"schedules/{name}.csv"].decode("utf-8-sig")
        return list(csv.DictReader(io.StringIO(text, newline="")))

    def replace(self, name, old, new):
        assert old in self.files[name]
        self.files[name] = self.files[name].replace(old, new, 1)

    def withhold(self, kind, pk):
        lines, number = self.lines, self.line_of(kind, pk)
        lines[number] = lines[number].partition(b',"body":')[0] + b"}\n"
        self.lines = lines

    def rehash(self, **stated):
        """What anybody can do."""
        manifest = json.loads(self.files["manifest.json"]) | stated
        for name, file in manifest["files"].items():
            file.update(sha256=sha256(self.files[name]).hexdigest(), size=len(self.files[name]))
        self.files["manifest.json"] = json.dumps(manifest).encode()

    def sign(self, signer=None, **stated):
        """What the warehouse can do, since it holds the key."""
        signer = signer or keyring().signer
        checkpoint = notes.split(self.files["checkpoint.txt"].decode())[0]
        self.files["checkpoint.txt"] = notes.sign(checkpoint, signer).encode()
        self.rehash(key=signer.public.vkey, **stated)
        text = f"alcoserver inspection pack\n{sha256(self.files['manifest.json']).hexdigest()}\n"
        self.files["manifest.sig"] = notes.sign(text, signer).encode()

    def save(self):
        with zipfile.ZipFile(self.path, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, content in self.files.items():
                zipped.writestr(name, content)
        return self.path

    def verify(self, **held):
        return verify_pack(self.save(), Held(**{"keys": [keyring().public], **held}))

    def faults(self, **held):
        return "\n".join(self.verify(**held).faults)


def _names(item):
    envelope = item.get("envelope", {})
    return envelope.get("kind"), envelope.get("id")
