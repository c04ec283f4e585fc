import base64
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import orjson
from django.core.management.base import BaseCommand, CommandError

from measurements.commands import day_argument
from measurements.inspection.packs.shelf import MALFORMED
from measurements.inspection.packs.verdict import told
from measurements.inspection.packs.verifying import Held, verify_pack
from measurements.ledger import notes, stamps
from measurements.ledger.cosignatures import WitnessKey

T = TypeVar("T")


class Command(BaseCommand):
    help = "Checks an inspection pack, and recomputes its figures. It needs no database and no network."
    needs_database = False
    needs_clean_up = False
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        for flag, text in (
            ("--key", "Public keys that you trust, one a line."),
            ("--checkpoint", "A checkpoint that you have kept. Every one is compared."),
            ("--proof", "The API's consistency proof, for a checkpoint that is newer than the pack."),
            ("--stamp-root", "Root certificates of time-stamping authorities that you trust."),
            ("--witness", "Keys of witnesses that you trust, one a line."),
        ):
            parser.add_argument(
                flag, type=Path, action="append", metavar="FILE", help=f"{text} May be repeated."
            )
        parser.add_argument(
            "--taken-on",
            type=day_argument,
            metavar="DATE",
            help="The day on which you took the newest checkpoint away.",
        )
        parser.add_argument(
            "--all-findings", action="store_true", help="Print every finding, and not only the largest."
        )

    def handle(self, *args: Any, **options: Any) -> None:
        for name in ("proof", "taken_on"):
            if options[name] and not options["checkpoint"]:
                raise CommandError(f"--{name.replace('_', '-')} needs --checkpoint.")
        held = Held(
            _given(options["key"], notes.read_keys),
            checkpoints=_given(options["checkpoint"], notes.read_checkpoints),
            proofs=_given(options["proof"], lambda path: [_proof(notes.read_text(path))]),
            taken_on=options["taken_on"] and day_argument(str(options["taken_on"])),
            stamp_roots=_given(options.get("stamp_root"), stamps.read_roots),
            witnesses=_given(options.get("witness"), lambda path: WitnessKey.all_in(notes.read_text(path))),
        )
        findings = verify_pack(options["file"], held)
        for line in told(findings, held, all_findings=options["all_findings"]):
            self.stdout.write(line or "\n")
        if findings.faults:
            raise CommandError(f"{options['file']} FAILED the check. {findings.faults[0]}")


def _given(paths: Path | str | list[Path] | None, read: Callable[[Path], list[T]]) -> list[T]:
    """A program that calls the command may give one path in place of a list."""
    found = []
    for path in [paths] if isinstance(paths, Path | str) else paths or ():
        try:
            found += read(Path(path))
        except (notes.NoteError, stamps.StampError) as error:
            raise CommandError(f"{path}: {error}") from None
    return found


def _proof(text: str) -> list[bytes]:
    try:
        return [base64.b64decode(node, validate=True) for node in orjson.loads(text)["proof"]]
    except MALFORMED:
        raise notes.NoteError("It is not a consistency proof as the API gives one.") from None
