"""What the writer and the verifier of a pack agree on. A change to any of it is a new `FORMAT`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cached_property
from hashlib import sha256
from typing import Any

Record = Mapping[str, Any]

FORMAT = 2
FORMATS = (1, 2)

MANIFEST, SIGNATURE, CHECKPOINT = "manifest.json", "manifest.sig", "checkpoint.txt"
LEDGER, REPORT = "ledger.jsonl", "report.pdf"
VOUCHERS = "vouchers.json"
"""Optional, from format 2 on."""

ENVELOPE_MARK, BODY_MARK = b'{"envelope":', b',"body":'

HEAD_START = timedelta(hours=15)
"""A day begins at most 14 hours before it does in UTC, and a gauger's clock may run some minutes ahead."""

CERTIFICATES = ("calibration", "capacity_table")
REGISTERS = ("site", "product", "vessel", "instrument")
SHARED = ("product", "party")
"""The registers of no site that a site's pack may show."""

_SUFFIXES = re.compile(r"\.(pdf|xml|png|jpe?g|tiff?|csv|txt|xlsx|ods)\Z")


@dataclass(frozen=True)
class Scope:
    site: str | None
    """None for all sites."""
    first_day: str
    last_day: str
    format: int = field(default=1, compare=False)

    @cached_property
    def opening(self) -> str:
        """The time before which nothing about a day of the period can have been recorded."""
        moment = datetime.combine(date.fromisoformat(self.first_day), time()) - HEAD_START
        return f"{moment.isoformat(timespec='microseconds')}Z"

    def covers(self, day: str) -> bool:
        return self.first_day <= day <= self.last_day

    def must_show(self, envelope: Record) -> bool:
        """Whether an entry must come with its body. Only its labels decide."""
        if self.site is None:
            return True
        return envelope["site"] == self.site and (
            self.format > 1
            or envelope["day"] is None
            or self.covers(envelope["day"])
            or envelope["kind"] in CERTIFICATES
            # Only its body says whether a correction moved something out of the period.
            or envelope["action"].endswith(".corrected")
        )

    def may_show(self, envelope: Record) -> bool:
        """Format 2 leaves the writer no choice that could change a figure."""
        if self.format == 1 or self.site in (None, envelope["site"]):
            return True
        return envelope["site"] is None and envelope["kind"] in SHARED


def signed_text(manifest: bytes) -> str:
    """Of two lines, so that it can never pass for a checkpoint, which the same key signs."""
    return f"alcoserver inspection pack\n{sha256(manifest).hexdigest()}\n"


def entry_line(envelope: bytes, body: bytes | None) -> bytes:
    return b"".join((ENVELOPE_MARK, envelope, *(() if body is None else (BODY_MARK, body)), b"}\n"))


def attachment_path(attachment: Record) -> str:
    """Nothing that a user typed gets into it, and no suffix that a desktop would run."""
    suffix = _SUFFIXES.search(attachment["name"].lower())
    return f"attachments/{attachment['sha256']}{suffix[0] if suffix else '.bin'}"


def references(kind: str, record: Record) -> Iterator[tuple[str, int]]:
    """The kind and id of each record that must be in a pack if this one is."""
    links = [(register, record.get(f"{register}_id")) for register in REGISTERS]
    links.append((kind, record.get("supersedes")))
    if kind == "gauging":
        links += [("instrument", reading["instrument_id"]) for reading in record["readings"]]
    elif kind == "result":
        inputs = record["inputs"]
        links += [("gauging", record["gauging"]), ("capacity_table", inputs["vessel"]["capacity_table"])]
        links += [("calibration", part["calibration"]) for part in inputs["instruments"]]
    elif kind == "attachment":
        links += [(owner, record[owner]) for owner in CERTIFICATES]
    elif kind == "closing":
        links.append((kind, record["previous"]))
    return ((other, pk) for other, pk in links if pk is not None)
