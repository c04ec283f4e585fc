from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from measurements.commands import ServiceCommand
from measurements.inspection.vouching.outsiders import witnesses
from measurements.ledger import notes
from measurements.ledger.checkpoints import public_keys_text, replace_lost_key, rotate_key


class Command(ServiceCommand):
    help = "Hand the signing of checkpoints over to a new key, and print the public keys."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--reason", default="Routine rotation", help="It goes on the ledger.")
        parser.add_argument(
            "--lost",
            type=Path,
            metavar="FILE",
            help="The private key is gone. FILE holds the public keys so far, such as public-keys.txt.",
        )

    def handle(self, *args: Any, reason: str, lost: Path | None, **options: Any) -> None:
        if lost is None:
            ring = rotate_key(reason=reason)
            self.say("Whoever trusts the old key can follow its handover to the new one.")
        else:
            try:
                earlier = notes.read_keys(lost)
            except notes.NoteError as error:
                raise CommandError(f"{lost}: {error}") from None
            ring = replace_lost_key(earlier=earlier, reason=reason)
            self.say("Nothing vouches for the new key, so give it to everybody who holds the old one.")
        for witness in witnesses():
            self.say(f"The witness {witness.key.name} will refuse checkpoints until it is given the new key.")
        self.say("Make a backup now: earlier ones do not hold the new key.")
        self.stdout.write(public_keys_text(ring))
