from argparse import ArgumentParser
from typing import Any

from measurements.commands import ServiceCommand
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.stock.book import following


class Command(ServiceCommand):
    help = "Works out the account's postings again from the records. No record or filed statement changes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", metavar="CODE", help="Default: every site.")

    def handle(self, *args: Any, site: str | None, **options: Any) -> None:
        sites = [each for each in Site.objects.order_by("code") if site in (None, each.code)]
        if site is not None and not sites:
            raise Refused(Fault("site", f"There is no site {site!r}."))
        for each in sites:
            following.rebuild(each)
            self.stdout.write(f"{each.code}: {each.postings.count()} postings")
