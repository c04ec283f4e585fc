from argparse import ArgumentParser
from hashlib import sha256
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from measurements.commands import ServiceCommand
from measurements.durable import whole_file
from measurements.inspection.browser import PAGE


class Command(ServiceCommand):
    help = (
        "Writes the verifier: one HTML file that checks an inspection pack in a browser. Needs no database."
    )
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--output", type=Path, required=True, metavar="FILE")

    def handle(self, *args: Any, output: Path, **options: Any) -> None:
        page = PAGE.read_bytes()
        if output.exists() and not output.is_file():
            raise CommandError(f"Cannot write {output}: it is not a file.")
        try:
            with whole_file(output, replace=True, mode=0o644) as file:
                file.write(page)
        except OSError as error:
            raise CommandError(f"Cannot write {output}: {error.strerror}.") from None
        self.say(f"Its SHA-256 is {sha256(page).hexdigest()}.")
        self.say("An inspector should get this file from the project, not from the warehouse.")
        self.stdout.write(str(output))
