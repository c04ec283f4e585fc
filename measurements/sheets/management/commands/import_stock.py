from argparse import ArgumentParser
from typing import Any

from measurements.sheets.importing import services
from measurements.sheets.management.importing import ImportCommand
from measurements.sheets.models import Import, Kind
from measurements.sites.models import Site, User
from measurements.stock.book import following


class Command(ImportCommand):
    help = (
        "Bring on opening stock from a list of casks, vats or cased goods, and add the vessels and owners "
        "that it names: all of it, or nothing if any row is refused. It needs no worker."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--as-of",
            required=True,
            metavar="DATE",
            help="the day on whose morning the book starts: 2026-03-01",
        )

    def upload_details(self, read_with: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
        return {"kind": Kind.STOCK, "options": {**read_with, "as_of": options["as_of"]}}

    def begin(self, actor: User, job: Import, options: dict[str, Any]) -> None:
        if not options["dry_run"]:
            services.record_unseen(actor=actor, job=job)

    def conclude(self, job: Import) -> None:
        for product, total in sorted(job.preview["totals"].items()):
            unit = "L of pure alcohol" if total["unit"] == "L" else total["unit"]
            self.stdout.write(f"{product}: {total['quantity']} {unit}, in {total['rows']:,} of the rows.")
        self.stdout.write(
            f"New vessels: {job.preview['new_vessels']:,}. New owners: {len(job.preview['new_parties']):,}."
        )
        if job.recorded:
            following.catch_up(Site.objects.filter(pk=job.site_id))
