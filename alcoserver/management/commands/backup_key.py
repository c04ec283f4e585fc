from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from alcoserver.backups.encryption import create_key
from measurements.commands import ServiceCommand


class Command(ServiceCommand):
    help = (
        "Make a pair of keys for encrypting backups. The private one goes to FILE; the public one is printed."
    )
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="It must not exist yet.")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        self.stdout.write(create_key(file))
        self.say(
            f"Put that public key in ALCOSERVER_BACKUP_KEYS. Move {file} away from this server, and keep "
            "two copies: without it, no backup can be restored."
        )
