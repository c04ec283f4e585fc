from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings

from alcoserver.backups.making import back_up
from measurements.commands import ServiceCommand


class Command(ServiceCommand):
    help = "Write the records, attachments, keys and checkpoints to one file. The server can keep running."
    needs_migrations = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="It must not exist yet.")
        parser.add_argument(
            "--encrypt-to",
            action="append",
            metavar="KEY",
            help="A public key of age or SSH. May be repeated. Default: those in ALCOSERVER_BACKUP_KEYS.",
        )

    def handle(self, *args: Any, file: Path, encrypt_to: list[str] | None, **options: Any) -> None:
        keys = encrypt_to or settings.BACKUP_KEYS
        manifest = back_up(file, encrypt_to=keys)
        self.stdout.write(f"Backed up {manifest.entries} ledger entries with their records.")
        self.say(
            f"{file} is encrypted. Restoring it needs the private key."
            if keys
            else f"{file} holds the signing key and is not encrypted. Keep it private, away from this server."
        )
