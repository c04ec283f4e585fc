import sys
from typing import Any

from django.core.management.base import CommandParser

from measurements.access import Role
from measurements.commands import ServiceCommand, day_argument
from measurements.ledger.appending import logged
from measurements.sites import tokens, users


class Command(ServiceCommand):
    help = "Add a user, and print a generated password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", required=True, choices=Role.values)
        parser.add_argument(
            "--site",
            action="append",
            default=[],
            metavar="CODE",
            help="Repeat for several. Default: all sites.",
        )
        parser.add_argument("--expires", type=day_argument, metavar="DATE", help="The last day of access.")
        parser.add_argument("--token", action="store_true", help="Also print an API token, as the last line.")
        parser.add_argument(
            "--password-stdin", action="store_true", help="Read the password from standard input."
        )

    def handle(self, *args: Any, **options: Any) -> None:
        given = sys.stdin.readline().rstrip("\r\n") if options["password_stdin"] else ""
        password = given or users.generated_password()
        with logged():
            user = users.create_user(
                actor=None,
                username=options["name"],
                role=options["role"],
                sites=options["site"],
                all_sites=not options["site"],
                expires_on=options["expires"],
                password=password,
            )
            secret = tokens.issue_token(actor=None, user=user)[1] if options["token"] else ""
        self.say(f"Added {user} as {user.role} at {', '.join(options['site']) or 'all sites'}.")
        if not given:
            self.stdout.write(f"Password: {password}")
        if secret:
            self.stdout.write(secret)
