from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from calculations.alcohol.tables import TABLES
from calculations.errors import RefusedError
from measurements.calculator import tables


class Command(BaseCommand):
    help = "Print an alcoholometric table of OIML R 22. Needs no database."
    needs_database = False
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="NAME", help=", ".join(TABLES))
        for part in tables.RANGE:
            axis = "the temperatures, in °C" if part.startswith("temperature") else "the rows"
            parser.add_argument(f"--{part.replace('_', '-')}", metavar="N", help=f"Of {axis}.")
        parser.add_argument(
            "--format", choices=["csv", "text"], default="csv", help="`text` is laid out for print."
        )

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            built = tables.build(options["name"], options)
        except RefusedError as refusal:
            raise CommandError(refusal.message) from refusal
        self.stdout.write(tables.as_csv(built) if options["format"] == "csv" else tables.as_text(built))
