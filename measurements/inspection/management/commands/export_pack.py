from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from measurements.commands import ServiceCommand, day_argument
from measurements.durable import whole_file
from measurements.inspection.packs.exporting import export_pack
from measurements.inspection.packs.layout import FORMAT, FORMATS
from measurements.sites.users import find_user


class Command(ServiceCommand):
    help = "Writes an inspection pack: one zip for a site and a period, which verify_pack checks."

    def add_arguments(self, parser: ArgumentParser) -> None:
        where = parser.add_mutually_exclusive_group(required=True)
        where.add_argument("--site", metavar="CODE")
        where.add_argument(
            "--all-sites", action="store_true", help="The whole ledger, with nothing withheld."
        )
        parser.add_argument("--from", type=day_argument, required=True, metavar="DATE", help="The first day.")
        parser.add_argument("--to", type=day_argument, required=True, metavar="DATE", help="The last day.")
        parser.add_argument("--user", required=True, metavar="NAME", help="A manager or an inspector.")
        parser.add_argument("--output", type=Path, required=True, metavar="FILE")
        parser.add_argument(
            "--format",
            type=int,
            choices=FORMATS,
            default=FORMAT,
            help="1 proves less, and is for programs that read no other.",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        actor, output = find_user(options["user"]), options["output"]
        if output.exists() and not output.is_file():
            raise CommandError(f"Cannot write {output}: it is not a file.")
        try:
            # The file appears whole or not at all, and one that is there survives a refusal.
            with whole_file(output, replace=True) as file:
                exported = export_pack(
                    actor=actor,
                    site=options["site"],
                    first_day=options["from"],
                    last_day=options["to"],
                    output=file,
                    format=options["format"],
                )
        except OSError as error:
            raise CommandError(f"Cannot write {output}: {error.strerror}.") from None
        self.say(
            f"Checkpoint of {exported.checkpoint.size} entries, signed with key {exported.key.fingerprint}."
        )
        self.stdout.write(str(output))
