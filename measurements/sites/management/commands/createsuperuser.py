from typing import Any

from django.core.management.base import BaseCommand, CommandError


class Command(BaseCommand):
    """Stands in for Django's, which knows nothing of roles or the ledger."""

    help = "Use create_user instead."
    needs_database = False

    def handle(self, *args: Any, **options: Any) -> None:
        raise CommandError(
            "There are roles instead of superusers: alcoserver create_user NAME --role manager"
        )
