from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from alcoserver.backups.making import back_up
from measurements.commands import ServiceCommand


class Command(ServiceCommand):
    help = "Write the records, attachments, keys and checkpoints to one file. The server can keep running."
    needs_migrations = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="It must not exist yet.")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        manifest = back_up(file)
        self.stdout.write(f"Backed up {manifest.entries} ledger entries with their records.")
        self.say(
            f"{file} holds the signing key and is not encrypted. Keep it private, away from this server."
        )
