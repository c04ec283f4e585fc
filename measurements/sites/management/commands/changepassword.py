from typing import Any

from django.core.management.base import CommandParser

from measurements.commands import ServiceCommand
from measurements.sites import users


class Command(ServiceCommand):
    """Stands in for Django's, which would leave the change off the ledger."""

    help = "Give a user a new generated password, and end a lock-out."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")

    def handle(self, *args: Any, **options: Any) -> None:
        password = users.generated_password()
        users.set_password(actor=None, user=users.find_user(options["name"]), password=password)
        self.stdout.write(f"Password: {password}")
