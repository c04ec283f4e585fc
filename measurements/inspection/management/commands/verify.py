from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from measurements.commands import ServiceCommand
from measurements.inspection.verification import verify
from measurements.ledger import notes
from measurements.ledger.keys import load_keyring


class Command(ServiceCommand):
    help = "Check the tables against the ledger, and the ledger against its tree and every checkpoint."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--checkpoint",
            type=Path,
            action="append",
            metavar="FILE",
            help="A checkpoint that was kept outside. May be given several times.",
        )
        parser.add_argument(
            "--key", type=Path, metavar="FILE", help="Trust the public keys in FILE, and not this host's own."
        )
        parser.add_argument(
            "--no-accounts",
            action="store_false",
            dest="accounts",
            help="Do not also work out the stock accounts again from the records, which takes longest.",
        )

    def handle(
        self, *args: Any, checkpoint: list[Path] | None, key: Path | None, accounts: bool, **options: Any
    ) -> None:
        brought, keys, path = [], [], None
        try:
            for path in map(Path, checkpoint or ()):
                brought += notes.read_checkpoints(path)
            if key is not None:
                keys = notes.read_keys(path := Path(key))
        except notes.NoteError as error:
            raise CommandError(f"{path}: {error}") from None

        report = verify(
            checkpoints=brought,
            keys=keys,
            accounts=accounts,
            found=lambda finding: self.stdout.write(str(finding)),
        )
        if not report.passed:
            raise CommandError(str(report))
        self.stdout.write(str(report))
        if report.checkpoints and not keys and (ring := load_keyring()):
            self.say(f"No --key was given, so this host's own was trusted: SHA-256 {ring.public.fingerprint}")
