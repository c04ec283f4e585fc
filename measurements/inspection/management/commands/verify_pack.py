import base64
from argparse import ArgumentParser
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import orjson
from django.core.management.base import BaseCommand, CommandError

from measurements.inspection.packs.findings import Findings, printable
from measurements.inspection.packs.shelf import MALFORMED
from measurements.inspection.packs.verifying import Held, verify_pack
from measurements.ledger import notes

T = TypeVar("T")


class Command(BaseCommand):
    help = "Checks an inspection pack, and recomputes its figures. It needs no database and no network."
    needs_database = False
    needs_clean_up = False
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--key", type=Path, metavar="FILE", help="Public keys that you trust, one a line."
        )
        parser.add_argument(
            "--checkpoint", type=Path, metavar="FILE", help="A checkpoint that you have kept."
        )
        parser.add_argument(
            "--proof",
            type=Path,
            metavar="FILE",
            help="The API's consistency proof, for a checkpoint that is newer than the pack.",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if options["proof"] and not options["checkpoint"]:
            raise CommandError("--proof needs --checkpoint.")
        held = Held(
            _given(options["key"], notes.parse_keys) or (),
            _given(options["checkpoint"], _checkpoint),
            _given(options["proof"], _proof),
        )
        findings = verify_pack(options["file"], held)
        for line in _told(findings, held):
            self.stdout.write(line)
        if findings.faults:
            raise CommandError(f"{options['file']} FAILED the check. {findings.faults[0]}")


def _given(path: Path | None, read: Callable[[str], T]) -> T | None:
    try:
        return None if path is None else read(notes.read_text(path))
    except notes.NoteError as error:
        raise CommandError(f"{path}: {error}") from None


def _checkpoint(note: str) -> str:
    notes.TreeHead.unverified(note)
    return note


def _proof(text: str) -> list[bytes]:
    try:
        return [base64.b64decode(node, validate=True) for node in orjson.loads(text)["proof"]]
    except MALFORMED:
        raise notes.NoteError("It is not a consistency proof as the API gives one.") from None


def _told(findings: Findings, held: Held) -> Iterator[str]:
    if scope := findings.scope:
        place = "all sites" if scope.site is None else f"site {scope.site}"
        yield printable(f"Pack of {place}, {scope.first_day} to {scope.last_day}")
    if head := findings.checkpoint:
        yield printable(f"Checkpoint: {head.size} entries of {head.origin}, root {notes.encoded(head.root)}")
    if findings.key:
        yield f"Key's fingerprint (SHA-256): {findings.key.fingerprint}"
        if findings.key_is_trusted:
            yield "It is a key that you gave, or was handed over to or from one."
        elif not held.keys:
            yield (
                "No trusted key was given, so this does not show who made the pack: anybody can sign one "
                "with a key of their own. Compare the fingerprint with one that you hold, or give --key."
            )
    if own := findings.agreeing_checkpoint:
        yield f"Your checkpoint of {own.size} entries is of the same history."
    yield from (f"Note: {remark}" for remark in findings.remarks)
    counts = findings.counts
    if more := counts["remarks"] - len(findings.remarks):
        yield f"Note: there are {more} more notes."
    yield from (f"FAULT: {fault}" for fault in findings.faults)
    if not findings.faults:
        yield (
            "Checked: " + _counted(counts, "envelopes", "records", "attachments") + ", schedules and report."
        )
        yield "Recomputed: " + _counted(counts, "results", "statements") + "."
        yield "The pack is sound." if held.keys else "The pack is consistent in itself."


def _counted(counts: Mapping[str, int], *plurals: str) -> str:
    return ", ".join(f"{counts[name]} {name[:-1] if counts[name] == 1 else name}" for name in plurals)
