from typing import Any

from django.core.management.base import CommandParser

from measurements.commands import ServiceCommand
from measurements.logins.factors import remove_factor
from measurements.sites.users import find_user


class Command(ServiceCommand):
    help = "Remove a user's second factor, when the phone and the recovery codes are lost."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--reason", required=True, help="It goes on the record.")

    def handle(self, *args: Any, name: str, reason: str, **options: Any) -> None:
        remove_factor(actor=None, user=find_user(name), reason=reason)
        self.say(f"{name} has no second factor now, and is logged out everywhere.")
