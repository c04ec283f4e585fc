"""The base of the commands that call services."""

from argparse import ArgumentTypeError
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.management.base import BaseCommand, CommandError

from measurements.refusals import Refused


def day_argument(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a day such as 2026-03-31") from None


class ServiceCommand(BaseCommand):
    """A refusal becomes a message and exit status 1."""

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except (Refused, PermissionDenied) as refusal:
            raise CommandError(str(refusal)) from refusal

    def say(self, message: str) -> None:
        """Progress and remarks go to standard error, which leaves standard output to the result."""
        self.stderr.write(message, style_func=str)
