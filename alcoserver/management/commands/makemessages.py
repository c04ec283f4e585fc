from contextlib import chdir
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.commands import makemessages

import alcoserver

_PACKAGES = ("alcoserver", "calculations", "measurements")


class Command(makemessages.Command):
    help = "Collect the pages' strings into a file to translate. Needs GNU gettext, and no database."
    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=Text"]

    def handle(self, *args: Any, **options: Any) -> None:
        Path(settings.LOCALE_PATHS[0]).mkdir(parents=True, exist_ok=True)
        with chdir(Path(alcoserver.__file__).parents[1]):
            super().handle(*args, **options)

    def find_files(self, root: str) -> list[Any]:
        """Only the product's own, whether it runs from a checkout or lies among other packages."""
        find = super().find_files
        return [file for package in _PACKAGES for file in find(package)]
