from argparse import ArgumentParser
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from alcoserver import environment
from alcoserver.backups.archive import reading
from alcoserver.backups.folders import Displaced
from alcoserver.backups.restoring import migrations_of, restore
from alcoserver.embedded.locks import Lock
from alcoserver.embedded.server import create_run_folder
from alcoserver.serving import roles, schema
from alcoserver.serving.installation import open_installation
from measurements.commands import ServiceCommand
from measurements.ledger.checkpoints import sign_checkpoint
from measurements.refusals import Conflict


class Command(ServiceCommand):
    help = "Restore a backup into an empty installation, and verify it. All of it is restored, or nothing."
    # It opens the installation itself, once it knows that the file is sound.
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--key", type=Path, metavar="FILE", help="The private key of an encrypted backup."
        )
        parser.add_argument(
            "--despite-findings",
            action="store_true",
            help="Restore it even if it fails verification. The ledger will say that it did.",
        )

    def handle(self, *args: Any, file: Path, despite_findings: bool, **options: Any) -> None:
        with reading(file, options.get("key")) as backup, ExitStack() as stack:
            manifest = backup.manifest
            migrations_of(backup)
            backup.check()
            instance = Lock(create_run_folder(environment.data_dir()) / "serve")
            if not instance.acquire(wait=False):
                raise CommandError(f"Alcoserver is running for {environment.data_dir()}. Stop it first.")
            stack.callback(instance.release)
            instance.path.write_text(" a restore")

            stack.enter_context(open_installation())
            schema.make_usable()
            with schema.migration_lock(), roles.as_owner():
                restored = restore(
                    backup,
                    found=lambda finding: self.stdout.write(str(finding)),
                    despite_findings=despite_findings,
                )
            self.stdout.write(f"Restored the backup of {manifest.made_at}. {restored.report}")
            self._tell_of(restored.displaced, manifest.entries)
            try:
                sign_checkpoint()
            except Conflict as obstacle:
                self.say(str(obstacle))

    def _tell_of(self, displaced: Displaced, entries: int) -> None:
        for folder in sorted(displaced.folders):
            self.say(f"Files that the backup's have replaced are in {folder}.")
        if displaced.signed > entries:
            self.say(
                f"A checkpoint among them covers {displaced.signed} entries, "
                f"so the backup lacks at least {displaced.signed - entries}."
            )
        if displaced.newer_key:
            self.say("The backup's signing key had been retired since. Run `alcoserver rotate_key` now.")
