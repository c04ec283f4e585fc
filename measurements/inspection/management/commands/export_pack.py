import os
from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from django.core.management.base import CommandError

from measurements.commands import ServiceCommand
from measurements.inspection.packs.exporting import export_pack
from measurements.sites.users import find_user


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date such as 2026-03-31") from None


class Command(ServiceCommand):
    help = "Writes an inspection pack: one zip for a site and a period, which verify_pack checks."

    def add_arguments(self, parser: ArgumentParser) -> None:
        where = parser.add_mutually_exclusive_group(required=True)
        where.add_argument("--site", metavar="CODE")
        where.add_argument(
            "--all-sites", action="store_true", help="The whole ledger, with nothing withheld."
        )
        parser.add_argument("--from", type=_day, required=True, metavar="DATE", help="The first day.")
        parser.add_argument("--to", type=_day, required=True, metavar="DATE", help="The last day.")
        parser.add_argument("--user", required=True, metavar="NAME", help="A manager or an inspector.")
        parser.add_argument("--output", type=Path, required=True, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        actor, output = find_user(options["user"]), options["output"]
        if output.exists() and not output.is_file():
            raise CommandError(f"Cannot write {output}: it is not a file.")
        try:
            # The file appears whole or not at all, and one that is there survives a refusal.
            draft = NamedTemporaryFile(dir=output.parent, prefix=".pack-", delete=False)  # noqa: SIM115
            try:
                with draft:
                    exported = export_pack(
                        actor=actor,
                        site=options["site"],
                        first_day=options["from"],
                        last_day=options["to"],
                        output=draft.file,
                    )
                    draft.flush()
                    os.fsync(draft.fileno())
                Path(draft.name).replace(output)
            finally:
                Path(draft.name).unlink(missing_ok=True)
        except OSError as error:
            raise CommandError(f"Cannot write {output}: {error.strerror}.") from None
        self.say(
            f"Checkpoint of {exported.checkpoint.size} entries, signed with key {exported.key.fingerprint}."
        )
        self.stdout.write(str(output))
