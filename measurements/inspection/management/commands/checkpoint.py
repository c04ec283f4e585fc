from argparse import ArgumentParser
from typing import Any

from measurements.commands import ServiceCommand
from measurements.ledger.checkpoints import checkpoint_folder, keyring, public_keys_text, sign_checkpoint


class Command(ServiceCommand):
    help = "Sign a checkpoint of the ledger and print it. Keep a copy away from this server."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--public-key", action="store_true", help="Sign nothing; print the public keys for an inspector."
        )

    def handle(self, *args: Any, public_key: bool, **options: Any) -> None:
        if public_key:
            self.stdout.write(public_keys_text(keyring()))
            return
        checkpoint = sign_checkpoint()
        self.stdout.write(checkpoint.note)
        self.say(f"It covers {checkpoint.size} entries. A copy is in {checkpoint_folder()}.")
