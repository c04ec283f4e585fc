from typing import Any

from celery.apps import beat
from django.core.management import BaseCommand

from alcoserver.celery import app
from alcoserver.serving.installation import check_broker, close_connections


class Command(BaseCommand):
    help = "Run only the scheduler of periodic tasks."
    needs_clean_up = False
    requires_system_checks = []  # Celery runs them itself.

    def handle(self, *args: Any, verbosity: int, **options: Any) -> None:
        check_broker()
        close_connections()
        # Kept in memory: what is due is found in the database, and a file could be corrupt after a crash.
        Beat(
            app=app,
            scheduler="celery.beat:Scheduler",
            loglevel="INFO" if verbosity > 1 else "WARNING",
            quiet=True,
        ).run()


class Beat(beat.Beat):
    def install_sync_handler(self, service: object) -> None:
        """There is no schedule to save on a signal, and Celery's attempt fails if it is still starting."""
