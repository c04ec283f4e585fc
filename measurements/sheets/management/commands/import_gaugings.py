from argparse import ArgumentParser
from typing import Any

from measurements.sheets.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Record a sheet of gaugings: all of it, or nothing if any row is refused. It needs no worker."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--good-rows-only", action="store_true", help="record those that are not refused")
        parser.add_argument("--saved-profile", default="", metavar="CODE", help="one of the site's profiles")

    def upload_details(self, read_with: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
        return {"options": read_with, "profile": options["saved_profile"]}
